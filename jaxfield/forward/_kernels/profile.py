"""Kernels of bodies that run without end along the northing.

With `w = x + iz` from station to source, the acceleration is `a_x - i a_z = 2 ∫ dA/w`. Complex
numbers are (real, imaginary) pairs, which XLA vectorizes.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfield._tracing.rules import WithRule
from jaxfield.forward._bodies.shape import Element
from jaxfield.forward._kernels.elementary import angle, is_short, log_ratio, opening_length
from jaxfield.forward._kernels.point import Axes
from jaxfield.forward._kernels.prism import hair

Complex = tuple[Array, Array]


def _components(first: Complex, along_x: Complex, inside: Array | None) -> Element:
    """From `∫ dA/w` and its derivative along the station's x."""
    zero = jnp.zeros_like(first[0])
    xx = 2 * along_x[0]
    table = {
        (0,): 2 * first[0],
        (2,): -2 * first[1],
        (0, 0): xx,
        (0, 2): -2 * along_x[1],
        (2, 2): -xx if inside is None else -xx - inside,
    }
    component: Callable[[Axes], Array] = lambda axes: table.get(axes, zero)  # noqa: E731
    return component, inside


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _scaled(factor: Array, w: Complex) -> Complex:
    return factor * w[0], factor * w[1]


def _reciprocal(w: Complex) -> Complex:
    return _scaled(1 / (w[0] * w[0] + w[1] * w[1]), (w[0], -w[1]))


def _offset(station: Sequence[Array], x: Array, z: Array) -> tuple[Complex, Array]:
    """Never zero: a station on a vertex lies a hair above it. Also whether it did."""
    dx, dz = x - station[0], z - station[2]
    on_vertex = (dx == 0) & (dz == 0)
    return (dx, dz + jnp.where(on_vertex, -hair(dz.dtype), 0.0)), on_vertex


def _logarithm(start: Complex, end: Complex, side: Array | float) -> tuple[Complex, Array]:
    """`log(end/start)` and their cross product. On the segment, `side` 1 takes its left."""
    cross = start[0] * end[1] - start[1] * end[0]
    dot = start[0] * end[0] + start[1] * end[1]
    tilted = cross + jnp.where((cross == 0) & (dot <= 0), side * hair(cross.dtype) ** 3, 0.0)
    squares = [[w[0] * w[0] + w[1] * w[1]] for w in (end, start)]
    return (log_ratio(*squares) / 2, angle(dot, tilted)), cross


def _means(start: Complex, step: Complex, logarithm: Complex) -> tuple[Complex, Complex]:
    """The means of `1/w` and of `t/w` along a segment, over which t runs from 0 to 1."""
    middle = start[0] + step[0] / 2, start[1] + step[1] / 2
    squares = [w[0] * w[0] + w[1] * w[1] for w in (step, middle)]
    short = is_short(squares[0], 4 * squares[1])

    def either(series: Complex, closed: Complex) -> Complex:
        return jnp.where(short, series[0], closed[0]), jnp.where(short, series[1], closed[1])

    inverse = _reciprocal(either(middle, step))
    u = _times((step[0] / 2, step[1] / 2), inverse)
    square = _times(u, u)

    def series(first: float, second: float, third: float) -> Complex:
        rest = _times(square, (second + third * square[0], third * square[1]))
        return first + rest[0], rest[1]

    mean = _times(inverse, either(series(1, 1 / 3, 1 / 5), logarithm))
    near, even = _times(start, mean), series(1 / 2, 1 / 6, 1 / 10)
    odd = _times(u, series(1 / 6, 1 / 10, 1 / 14))
    later = either((even[0] - odd[0], even[1] - odd[1]), (1 - near[0], -near[1]))
    return mean, _times(inverse, later)


def line_kernel(station: Sequence[Array], line: Sequence[Array]) -> Element:
    first = _reciprocal((line[0] - station[0], line[1] - station[2]))
    return _components(first, _times(first, first), None)


def cylinder_kernel(station: Sequence[Array], cylinder: Sequence[Array]) -> Element:
    x, z, radius = cylinder[0] - station[0], cylinder[1] - station[2], cylinder[2]
    within = x * x + z * z < radius * radius
    inverse = _reciprocal((jnp.where(within, 1.0, x), z))
    first = _scaled(math.pi * radius * radius, inverse)
    second = _times(first, inverse)
    return _components(
        (jnp.where(within, math.pi * x, first[0]), jnp.where(within, -math.pi * z, first[1])),
        (jnp.where(within, -math.pi, second[0]), jnp.where(within, 0.0, second[1])),
        jnp.where(within, jnp.full_like(radius, 4 * math.pi), 0),
    )


def plate_kernel(station: Sequence[Array], plate: Sequence[Array]) -> Element:
    x1, z1, x2, z2, thickness = plate
    start, end = (x1 - station[0], z1 - station[2]), (x2 - station[0], z2 - station[2])
    step = x2 - x1, z2 - z1
    area = thickness * opening_length(step[0], -step[1])
    logarithm, _ = _logarithm(start, end, jnp.where(step[0] < 0, -1.0, 1.0))
    first = _scaled(area, _means(start, step, logarithm)[0])
    at_end = ((start[0] == 0) & (start[1] == 0)) | ((end[0] == 0) & (end[1] == 0))
    first = first[0] + jnp.where(at_end, jnp.nan, 0.0), first[1] + jnp.where(at_end, jnp.nan, 0.0)
    return _components(first, _scaled(area, _reciprocal(_times(start, end))), None)


@WithRule
def _area_share(start: Complex, end: Complex, step: Complex, side: Array) -> Complex:
    """An edge's share of `∫ dA/w`."""
    logarithm, cross = _logarithm(start, end, side)
    return _scaled(cross, _means(start, step, logarithm)[0])


@_area_share.defjvp
def _area_share_jvp(primals: Any, tangents: Any) -> tuple[Complex, Complex]:
    # The area that the edge sweeps, weighted by 1/w. It differs from the share's own derivative
    # by terms that cancel around a closed outline, and is cheaper.
    start, end, step, side = primals
    mean, far = _means(start, step, _logarithm(start, end, side)[0])
    first, last = (move[0] * step[1] - move[1] * step[0] for move in tangents[:2])
    real, imaginary = (first * (m - f) + last * f for m, f in zip(mean, far, strict=True))
    return _area_share(*primals), (real, imaginary)


def edge_kernel(station: Sequence[Array], edge: Sequence[Array]) -> Element:
    """One edge's share of the area on its left. `corner` is 1 if it starts at one."""
    x1, z1, x2, z2, side, corner = edge
    (start, on_start), (end, _) = _offset(station, x1, z1), _offset(station, x2, z2)
    step = x2 - x1, z2 - z1
    logarithm, _ = _logarithm(start, end, side)
    mean, _ = _means(start, step, logarithm)
    singular = jnp.where(on_start & (corner > 0), jnp.nan, 0.0)
    along_x = _scaled(singular - step[1], mean)
    return _components(_area_share(start, end, step, side), along_x, 2 * logarithm[1])


def step_kernel(station: Sequence[Array], step: Sequence[Array]) -> Element:
    """A face from its upper to its lower end, and the slab from there toward positive x."""
    x1, z1, x2, z2 = step
    (top, on_top), (bottom, on_bottom) = _offset(station, x1, z1), _offset(station, x2, z2)
    face = x2 - x1, z2 - z1
    logarithm, cross = _logarithm(top, bottom, -1.0)
    mean, _ = _means(top, face, logarithm)
    tiny = hair(x1.dtype) ** 3
    upper = angle(top[0], top[1] + jnp.where(top[1] == 0, -tiny, 0.0))
    outward = jnp.where(z1 == z2, -tiny, tiny)  # a slab without thickness is seen from above
    lower = angle(bottom[0], bottom[1] + jnp.where(bottom[1] == 0, outward, 0.0))
    first = jnp.zeros_like(cross), cross * mean[1] + bottom[1] * lower - top[1] * upper
    singular = jnp.where(on_top | on_bottom, jnp.nan, 0.0)
    return _components(first, _scaled(singular - face[1], mean), 2 * (logarithm[1] + upper - lower))
