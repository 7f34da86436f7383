"""Kernels of spheres, rods and the edges of plane faces."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax

from jaxfield.forward._bodies.shape import Element
from jaxfield.forward._kernels.elementary import (
    angle,
    is_short,
    log_ratio,
    opening_length,
    quotient,
)
from jaxfield.forward._kernels.point import Axes, point_kernel
from jaxfield.forward._kernels.prism import hair

Vector = Sequence[Array]


def _minus(a: Vector, b: Vector) -> list[Array]:
    return [a[i] - b[i] for i in range(3)]


def _dot(a: Vector, b: Vector) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> list[Array]:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def _length(a: Vector) -> Array:
    return jnp.sqrt(_dot(a, a) + hair(a[0].dtype) ** 2)


def sphere_kernel(station: Vector, sphere: Vector) -> Element:
    offsets, radius = _minus(sphere, station), sphere[3]
    squared = _dot(offsets, offsets)
    within = squared < radius * radius
    outside = [jnp.where(within, 1.0, offset) for offset in offsets]
    third = 4 * math.pi / 3

    def component(axes: Axes) -> Array:
        inner: Array | float
        if not axes:
            inner = third * (3 * radius * radius - squared) / 2
        else:
            inner = third * offsets[axes[0]] if len(axes) == 1 else -third * (axes[0] == axes[1])
        return jnp.where(within, inner, third * radius**3 * point_kernel(outside, axes))

    return component, jnp.where(within, jnp.full_like(radius, 4 * math.pi), 0)


def _clearance(a: Vector, b: Vector, r_a: Array, r_b: Array) -> Array:
    """`|a||b| + a·b`, which vanishes on the segment from a to b, without cancellation."""
    dot, across = _dot(a, b), _cross(a, b)
    wide = r_a * r_b + abs(dot)
    return jnp.where(dot < 0, quotient(_dot(across, across), wide), wide)


def rod_kernel(station: Vector, rod: Vector) -> Element:
    a, b = _minus(rod[:3], station), _minus(rod[3:], station)
    east, north, up = _minus(rod[3:], rod[:3])
    r_a, r_b, length = _length(a), _length(b), opening_length(east, north, -up)
    clearance = _clearance(a, b, r_a, r_b)
    on_rod = (clearance == 0) | (_dot(a, a) == 0) | (_dot(b, b) == 0)
    clearance = jnp.where(on_rod, jnp.nan, clearance)
    to_a, to_b = jnp.sqrt(1 / (r_a * r_a)), jnp.sqrt(1 / (r_b * r_b))
    pull = [a[i] * to_a + b[i] * to_b for i in range(3)]

    def component(axes: Axes) -> Array:
        if not axes:
            return jnp.log1p(length * (r_a + r_b + length) / clearance)
        i, j = axes[0], axes[-1]
        if len(axes) == 1:
            return length * pull[i] / clearance
        bend = a[i] * a[j] * to_a**3 + b[i] * b[j] * to_b**3 - float(i == j) * (to_a + to_b)
        return length / clearance * ((r_a + r_b) * pull[i] * pull[j] / clearance + bend)

    return component, None


def _mean_reciprocal(squared: Array, span: Array, clearance: Array) -> Array:
    """The mean of `1/r` along a segment, from its length squared and its ends' summed distances."""
    short = is_short(squared, span * span)
    length = jnp.sqrt(jnp.where(short, span * span, squared))
    inverse = 1 / length
    u = squared * inverse * inverse
    line = log_ratio([(span + length) ** 2], [2 * clearance])
    return inverse * jnp.where(short, 2 + u * (2 / 3 + u * (2 / 5)), line)


def face_edge_kernel(station: Vector, edge: Vector) -> Element:
    """One edge's share of a face. `Face.edge` makes the rows."""
    a, b = _minus(edge[:3], station), _minus(edge[3:6], station)
    normal, flux, (lever, crease, side) = edge[6:9], edge[9:12], edge[12:]
    step = _minus(edge[3:6], edge[:3])
    r_a, r_b, outward = _length(a), _length(b), _cross(step, normal)
    # Within rounding of the plane, the station counts as on the given side.
    margin = _length(lax.stop_gradient(step)) * float(jnp.finfo(r_a.dtype).eps) ** 0.7
    height = _dot(normal, a)
    height -= lax.stop_gradient(jnp.where(abs(height) <= margin, height - side * margin, 0))
    swept = _dot(normal, _cross(a, b))
    clearance = _clearance(a, b, r_a, r_b)
    singular = jnp.where((clearance <= margin * margin) & (crease > 0), jnp.nan, 0.0)
    clearance = clearance + margin * margin + hair(r_a.dtype) ** 2
    mean = _mean_reciprocal(_dot(step, step), r_a + r_b, clearance)
    seen = 2 * angle(clearance + abs(height) * (r_a + r_b), swept)
    solid_angle = jnp.where(height < 0, -seen, seen)
    sheet = swept * mean - height * solid_angle

    def component(axes: Axes) -> Array:
        if not axes:
            return (_dot(flux, a) + lever) * sheet / 2
        if len(axes) == 1:
            return -flux[axes[0]] * sheet
        return flux[axes[0]] * (outward[axes[1]] * mean - normal[axes[1]] * solid_angle) + singular

    return component, _dot(flux, normal) * solid_angle - _dot(flux, outward) * mean
