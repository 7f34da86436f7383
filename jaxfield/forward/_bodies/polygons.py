"""Polygons on a profile, without end along the strike or with two."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_finite
from jaxfield._chunks import Chunks
from jaxfield.forward._arguments import Triple, as_rows, profile_stations, three
from jaxfield.forward._bodies.faces import (
    CREASE,
    Face,
    is_rounding,
    least_width,
    norm,
    side_above,
    unit,
)
from jaxfield.forward._bodies.shape import Shape, Weights, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.profile import edge_kernel
from jaxfield.forward._kernels.space import face_edge_kernel


def _turn(a: Any, b: Any) -> Any:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class _Outline(NamedTuple):
    """`[polygon, edge]`, anticlockwise."""

    starts: Array
    ends: Array
    sides: Array  # -1 puts a station on the edge outside it, and 1 inside
    corners: Array  # whether the edge starts at one


def _outward(steps: Array) -> Array:
    return jnp.stack([steps[..., 1], -steps[..., 0]], -1)


def _winding(rings: Array, upward: Array) -> tuple[Array, Array]:
    """Whether each is clockwise, and whether it has no area.

    Without an area it counts as anticlockwise. But a basin that lies level with the stations can
    only open downward, from its longest edge.
    """
    local = rings - rings[:, :1]
    ahead = jnp.roll(local, -1, 1)
    area = _turn(local, ahead).sum(1)
    # The vertices themselves are rounded, the more the farther they lie from the origin.
    blur = abs(rings).max(1, keepdims=True) * abs(ahead - local)[..., ::-1]
    is_flat = is_rounding(area, (abs(local * ahead[..., ::-1]) + blur).sum((1, 2)))
    is_basin = (local[..., 1] == 0).all(1) & (rings[:, 0, 1] >= upward.min(initial=jnp.inf))
    runs = (ahead - local)[..., 0]
    return jnp.where(is_flat, is_basin & (runs.max(1) > -runs.min(1)), area < 0), is_flat


def _corners(steps: Array) -> Array:
    """Repeated vertices make no corner: each edge is compared with the last that has a length."""
    has_length, count = (steps != 0).any(-1), steps.shape[1]
    latest = lax.cummax(jnp.where(has_length, jnp.arange(count)[None], -1), 1)
    before = jnp.roll(jnp.where(latest < 0, latest[:, -1:], latest), 1, 1)
    along = unit(steps)
    bend = along - jnp.take_along_axis(along, before[..., None], 1)
    return has_length & ((bend * bend).sum(-1) > CREASE**2)


def _outline(vertices: Array, upward: Array, turn: Array) -> _Outline:
    """`turn` is 1 for anticlockwise and -1 for clockwise where that is known, and else 0."""
    rings = vertices.reshape(-1, *vertices.shape[-2:])
    clockwise, is_flat = _winding(rings, upward)
    turn = jnp.broadcast_to(turn, vertices.shape[:-2]).ravel()
    clockwise = jnp.where(turn == 0, clockwise, turn < 0)
    starts = jnp.where(clockwise[:, None, None], rings[:, ::-1], rings)
    ends = jnp.roll(starts, -1, 1)
    steps = lax.stop_gradient(ends - starts)
    # Where the floor has met the roof, outside would be above the one and below the other.
    on_top = jnp.minimum(starts[..., 1], ends[..., 1]) == rings[..., 1].max(1, keepdims=True)
    sides = jnp.where(is_flat[:, None] | on_top, side_above(_outward(steps)), -1)
    return _Outline(starts, ends, sides, _corners(steps))


def _per_edge(rows: Array, weights: Array) -> tuple[Array, Array]:
    """From rows laid out as `[polygon, ..., parameter]`."""
    flat = rows.reshape(-1, rows.shape[-1]).T
    return flat, jnp.repeat(weights, flat.shape[1] // weights.shape[1], axis=1)


def _edges(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
    vertices, _, upward, turn = geometry
    starts, ends, sides, corners = _outline(vertices, upward, turn)
    marks = jnp.stack([sides, corners.astype(sides.dtype)], -1)
    return _per_edge(jnp.concatenate([starts, ends, marks], -1), weights(vertices.shape[:-2]))


def _extruded_edges(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
    vertices, x, upward, turn, *strike = geometry
    starts, ends, sides, corners = _outline(vertices, upward, turn)
    one, always = jnp.ones_like(sides), jnp.ones_like(corners)
    south, north = (jnp.broadcast_to(y, vertices.shape[:-2]).reshape(-1, 1) * one for y in strike)

    def place(points: Array, northing: Array) -> Array:
        return jnp.stack([points[..., 0], northing, points[..., 1]], -1)

    steps = lax.stop_gradient(ends - starts)
    least = least_width(
        as_rows([x, 0.0, upward], one.dtype).T,
        place(starts, south).reshape(-1, 3),
        place(starts, north).reshape(-1, 3),
        norm(steps).ravel(),
        abs(vertices).max(),
    ).reshape(*one.shape, 1)
    along = jnp.where((steps == 0).all(-1, keepdims=True), 0.5**0.5, unit(steps))
    spread = along * jnp.maximum(least - norm(steps), 0) / 2
    first, last = starts - spread, ends + spread
    normal, flux = (
        place(_outward(step) / norm(last - first), 0 * one)
        for step in (last - first, ends - starts)
    )
    a, b, c, d = place(first, south), place(last, south), place(last, north), place(first, north)
    wall = Face(normal, flux, place(starts, south), sides)
    rows = [wall.edge(b, a, always), wall.edge(d, c, always), wall.edge(a, d, corners)]
    rows.append(wall.edge(c, b, ~always))  # the next wall marks this corner

    ahead = place(jnp.zeros_like(starts), one)
    a, b, c, d = place(starts, south), place(ends, south), place(ends, north), place(starts, north)
    rows.append(Face(-ahead, -ahead, a, jnp.where(south == north, one, -one)).edge(a, b, always))
    rows.append(Face(ahead, ahead, c, -one).edge(c, d, always))
    return _per_edge(jnp.stack(rows, 1), weights(vertices.shape[:-2]))


_ENDLESS = Shape(edge_kernel, "a polygon's corner", ("e-", "e"), _edges, ("potential",))
_EXTRUDED = Shape(face_edge_kernel, "a body's edge or corner", ("e-", "e"), _extruded_edges)


def _require_simple(ring: np.ndarray) -> None:
    """Edges may touch, but not cross, and no part may be wound against the rest."""
    ring = ring - ring[0]
    steps = np.roll(ring, -1, 0) - ring
    noise = 1e-12 * np.ptp(ring) ** 2
    for block in Chunks.of(len(ring), 256).slices():
        gaps = ring[None] - ring[block, None]
        own, other = steps[block, None], steps[None]
        sides = [
            (_turn(own, gaps), _turn(own, gaps + other)),
            (_turn(other, gaps), _turn(other, gaps - own)),
        ]
        split = [(a * b < 0) & (np.minimum(abs(a), abs(b)) > noise) for a, b in sides]
        for i, j in np.argwhere(split[0] & split[1])[:1]:
            raise ValueError(
                f"The polygon crosses itself: the edge from vertex {block.start + i} meets the "
                f"edge from vertex {j}. List the vertices in order around the outline."
            )
    if len(ring) <= 2000:
        # A crossing at a vertex shows as areas that are wound in opposite ways.
        probes = ring + steps / 2 + 1e-7 * steps[:, ::-1] * np.array([[[-1, 1]], [[1, -1]]])
        rays = (ring @ [1, 1j])[None] - (probes[:, steps.any(1)].reshape(-1, 2) @ [1, 1j])[:, None]
        windings = np.angle(np.roll(rays, -1, 1) * rays.conj()).sum(1) / (2 * np.pi)
        if len(windings) and np.ptp(windings.round()) > 1:
            raise ValueError(
                "The polygon crosses itself at a vertex. List the vertices in order around it."
            )


def polygon_arguments(
    coordinates: Any, vertices: Any, strike: Any, turn: Any = 0
) -> tuple[Shape, list[Any], list[Any]]:
    """The shape, the stations and the geometry, checked. `_outline` explains `turn`."""
    vertices = as_array(vertices)
    if vertices.ndim < 2 or vertices.shape[-1] != 2 or vertices.shape[-2] < 3:
        raise ValueError(
            f"vertices has shape {vertices.shape}. Give three or more rows of (x, upward)."
        )
    require_finite("vertices", vertices)
    if is_concrete(vertices):
        for ring in np.asarray(vertices, float).reshape(-1, *vertices.shape[-2:]):
            _require_simple(ring)
    stations = profile_stations(coordinates)
    geometry = [vertices, stations[0], stations[2], turn]
    if strike is None:
        return _ENDLESS, stations, geometry
    south, north = three("strike", strike, "from, to")
    if is_concrete(south, north) and np.any(np.greater(south, north)):
        raise ValueError("strike must be (from, to) in ascending order, with the profile at 0.")
    return _EXTRUDED, stations, [*geometry, south, north]


def polygon_gravity(
    coordinates: Any,
    vertices: ArrayLike,
    density: ArrayLike,
    field: str = "g_z",
    *,
    strike: Any = None,
) -> Array:
    """Gravity of a polygon under a profile: kg/m³ in, mGal or Eötvös out, z positive down.

    Args:
        coordinates: The stations' `(x, upward)` in metres; they may lie inside.
        vertices: Rows of `(x, upward)`, in either direction. Leading axes hold more polygons;
            pad the shorter ones by repeating a vertex. List one without area anticlockwise.
        density: One per polygon, or one for all.
        field: As for `prism_gravity`, with x as the easting.
        strike: `(from, to)` across the profile, which lies at 0; positive is to its left.
            By default the body has no end.

    >>> slab = [[-1e7, 0], [1e7, 0], [1e7, -100], [-1e7, -100]]
    >>> round(float(polygon_gravity((0, 0), slab, 2670)), 2)
    11.2
    """
    return shape_gravity(*polygon_arguments(coordinates, vertices, strike), density, field)


def polygon_magnetic(
    coordinates: Any,
    vertices: ArrayLike,
    magnetization: Triple,
    field: str = "b",
    *,
    strike: Any = None,
) -> Array:
    """Magnetic field of a polygon: A/m in, nT out; see `polygon_gravity`.

    Vectors are (along x, along the strike, up). For a profile whose x runs toward `azimuth`,
    add `90 - azimuth` to every declination.
    """
    return shape_magnetic(*polygon_arguments(coordinates, vertices, strike), magnetization, field)
