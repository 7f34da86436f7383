"""Separation by sweeping each body's sources onto a contour around it."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield import forward
from jaxfield._checks import is_concrete, numpy_for, require_finite, require_static, warn
from jaxfield._tracing.slopes import magnitude
from jaxfield.fields._separation.regression import polynomial_terms
from jaxfield.fields._stations.readings import as_readings
from jaxfield.findings import Code, Finding
from jaxfield.inverse._linear.ridge import ridge

_STATIONS = 2000  # that are fitted
_LEFT, _CANCELLING = 0.05, 2.0  # of the anomaly's RMS


class Sweeping(NamedTuple):
    """`parts[i]` is the field of what contour i encloses; the three add up to the data."""

    parts: Array
    trend: Array
    residual: Array

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Reasons to distrust the parts, each with a `code`."""
        parts, residual, found = np.asarray(self.parts), np.asarray(self.residual), []
        whole, left = np.nanstd(parts.sum(0) + residual), np.nanstd(residual)
        # Neighbours in the array differ by √2 times the size of white noise.
        steps = np.diff(residual[np.isfinite(residual)])
        if left > _LEFT * whole and steps.std() < left:
            sentence = (
                f"The contours leave {left / whole:.0%} of the anomaly, and that is not noise."
            )
            remedy = "A source lies outside them. Enlarge or add one, or raise the trend's degree."
            found.append(Finding(Code.RESIDUALS_NOT_NOISE, sentence, remedy))
        if (largest := max(map(np.nanstd, parts))) > _CANCELLING * whole:
            sentence = f"The parts cancel each other: one is {largest / whole:.1f} times their sum."
            remedy = "Move the contours apart, and see that each holds its whole body."
            found.append(Finding(Code.UNDETERMINED, sentence, remedy))
        return tuple(found)


class _Layer(NamedTuple):
    places: Array  # [easting, northing or upward, element]
    normals: Array  # as long as the element is large


def _on_polygon(vertices: Array, count: int) -> _Layer:
    closed = jnp.concatenate([vertices, vertices[:1]])
    sides = jnp.sqrt((jnp.diff(closed, axis=0) ** 2).sum(1) + 1e-12)
    reached = jnp.concatenate([0 * sides[:1], jnp.cumsum(sides)])
    along = jnp.linspace(0, reached[-1], 8 * count + 1, dtype=vertices.dtype)
    x, z = (jnp.interp(along, reached, part) for part in closed.T)
    places = jnp.stack([x[1:] + x[:-1], 0 * x[1:], z[1:] + z[:-1]]) / 2
    return _Layer(places, jnp.stack([jnp.diff(z), 0 * x[1:], -jnp.diff(x)]))


def _on_box(bounds: Array, count: int) -> _Layer:
    """The top has the most elements, and those of the sides grow with depth."""
    shares, normals = [], []
    for axis, side in itertools.product(range(3), (0, 1)):
        across = count if (axis, side) == (2, 1) else 3 if axis == 2 else 2 * count // 3
        edges = [np.linspace(0, 1, across + 1)] * 2 + [1 - np.linspace(1, 0, count // 3 + 1) ** 2]
        middles, sizes = [(e[1:] + e[:-1]) / 2 for e in edges], [np.diff(e) for e in edges]
        middles[axis], sizes[axis] = np.array([side]), np.ones(1)
        shares.append(np.reshape(np.meshgrid(*middles), (3, -1)))
        normals.append(np.outer(np.eye(3)[axis], np.prod(np.meshgrid(*sizes), 0)) * (2 * side - 1))
    low, spans = bounds[::2, None], (bounds[1::2] - bounds[::2])[:, None]
    places, areas = (jnp.asarray(np.hstack(parts), low.dtype) for parts in (shares, normals))
    return _Layer(low + spans * places, areas * spans.prod() / spans)


def _field(stations: Array, layer: _Layer, density: Array, direction: Any, flat: bool) -> Array:
    """Of a simple layer; with the main field's direction, of a double layer."""
    at, places = (stations[::2], layer.places[::2]) if flat else (stations, layer.places)
    if direction is None:
        masses = density * jnp.linalg.norm(layer.normals, axis=0)
        return (forward.line_gravity if flat else forward.point_gravity)(at, places, masses)
    dipoles = forward.line_magnetic if flat else forward.dipole_magnetic
    return direction @ dipoles(at, places, layer.normals * density[None])


def _deviations(layer: _Layer) -> Array:
    """Patches of density `[patch, element]`, in which the stabilizer counts a layer's deviation.

    With single elements, a shallow layer would ripple between the stations.
    """
    offsets = layer.places - layer.places.mean(1, keepdims=True)
    reach = jnp.sqrt((offsets**2).sum(0).mean())
    distances = magnitude(*(offsets[:, None] - offsets[..., None]))
    return jnp.sqrt(jnp.linalg.norm(layer.normals, axis=0))[:, None] * jnp.exp(-distances / reach)


@partial(jax.jit, static_argnums=(6, 7))
def _sweep(
    stations: Array,
    values: Array,
    fitted: Array,
    contours: list[Array],
    terms: Array,
    direction: Any,
    flat: bool,
    elements: int,
) -> tuple[Array, Array]:
    each = ((_on_polygon if flat else _on_box)(contour, elements) for contour in contours)
    layers = jax.tree.map(lambda *parts: jnp.stack(parts), *each)

    def column(place: Array, normal: Array) -> Array:
        element = _Layer(place[:, None], normal[:, None])
        return _field(stations[:, fitted], element, jnp.ones(1, values.dtype), direction, flat)

    columns = jax.vmap(jax.vmap(column, (1, 1)))(*layers)  # [contour, element, station]
    # Each contour's deviations are weighed by their field, so that a deep one is not the dearer.
    shapes = jax.vmap(_deviations)(layers)
    fields = shapes @ columns
    units = 1 / jnp.linalg.norm(fields, axis=(1, 2), keepdims=True)
    means = columns.sum(1) if direction is None else 0 * columns[:0, 0]  # a double one has no field
    sizes = jnp.linalg.norm(means, axis=1)
    free = jnp.hstack([terms[fitted], means.T / sizes[None]])
    solved = ridge((fields * units).reshape(-1, len(fitted)).T, values[fitted], free)
    densities = (solved.damped.reshape(len(shapes), 1, -1) @ (shapes * units))[:, 0]
    levels = solved.free
    if direction is None:
        densities = densities + (levels[terms.shape[1] :] / sizes)[:, None]
    parts = jax.lax.map(
        lambda p: _field(stations, p[0], p[1], direction, flat), (layers, densities)
    )
    return parts, terms @ levels[: terms.shape[1]]


def _checked(contour: ArrayLike, stations: Array, flat: bool, elements: int) -> Array:
    shape = numpy_for(contour).asarray(contour)
    require_finite("A contour", shape)
    if flat and (shape.ndim != 2 or shape.shape[1] != 2 or len(shape) < 3):
        raise ValueError("Under a profile, each contour is three or more vertices (x, upward).")
    if not flat and (shape.shape != (6,) or (is_concrete(shape) and any(np.diff(shape)[::2] <= 0))):
        raise ValueError("On a map, each contour is a box (west, east, south, north, bottom, top).")
    top = shape[:, 1].max() if flat else shape[5]
    if is_concrete(top, stations) and float(top) >= float(stations[2].min()):
        raise ValueError(
            f"A contour reaches up to {float(top):g} m, and the stations down to "
            f"{float(stations[2].min()):g} m. Heights are upward: put it below them."
        )
    if is_concrete(shape, stations):
        width = np.ptp(shape[:, 0]) / 2 if flat else max(shape[1] - shape[0], shape[3] - shape[2])
        if (
            needed := math.ceil(1.2 * float(width) / (float(stations[2].min()) - float(top)))
        ) > elements:
            warn(
                Finding(
                    Code.ALIASING,
                    "A contour lies too near the stations for its elements, which then show in the "
                    "field.",
                    f"Lower its top, or pass elements={needed}.",
                ),
                RuntimeWarning,
            )
    return jnp.asarray(shape, stations.dtype)


def separate_by_sweeping(
    coordinates: Any,
    data: ArrayLike,
    contours: Sequence[ArrayLike],
    *,
    trend: int = 0,
    field_direction: tuple[ArrayLike, ArrayLike] | None = None,
    elements: int = 14,
) -> Sweeping:
    """The field of each of several bodies, given only a contour around each.

    A simple layer on each contour is fitted to at most 2,000 of the stations, or for magnetic
    data a double layer. Moving the contours a little must not move the result: try it.

    Args:
        coordinates: As for `separate_trend`, like `data`.
        contours: Under a profile, polygons of `(x, upward)`; on a map, boxes as for prisms.
        trend: The degree of a polynomial that is fitted with them.
        field_direction: For a total-field anomaly, the main field's `(inclination, declination)`.
        elements: Across the top of a box; a polygon gets 8 times as many in all.
    """
    readings = as_readings(coordinates, data, fewest=10)
    require_static("trend", trend)
    require_static("elements", elements)
    if not len(contours) or not 3 <= elements <= 60:
        raise ValueError("Give one contour or more, and from 3 to 60 elements.")
    stations, flat, direction = readings.stations, readings.on_profile, None
    if field_direction is not None:
        direction = forward.magnetic_vector(1.0, *field_direction).astype(stations.dtype)
    parts, level = _sweep(
        stations,
        readings.values,
        readings.sample(_STATIONS),
        [_checked(contour, stations, flat, elements) for contour in contours],
        polynomial_terms(readings, trend),
        direction,
        flat,
        int(elements),
    )
    return Sweeping(*map(readings.shaped, (parts, level, readings.values - level - parts.sum(0))))
