"""Polygons on a profile, without end along the strike or with two."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_finite
from jaxfield._chunks import Chunks
from jaxfield.forward._arguments import Triple, profile_stations, three
from jaxfield.forward._bodies.polyhedra import CREASE, unit
from jaxfield.forward._bodies.shape import Shape, Weights, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.profile import edge_kernel
from jaxfield.forward._kernels.space import face_edge_kernel


def _turn(a: Any, b: Any) -> Any:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _outline(vertices: Array) -> tuple[Array, Array, Array]:
    """`[polygon, edge]`: where edges start and end, anticlockwise, and if they start a corner."""
    rings = vertices.reshape(-1, *vertices.shape[-2:])
    local = rings - rings[:, :1]
    clockwise = _turn(local, jnp.roll(local, -1, 1)).sum(1) < 0
    starts = jnp.where(clockwise[:, None, None], rings[:, ::-1], rings)
    ends = jnp.roll(starts, -1, 1)
    along = unit(ends - starts)
    bend = along - jnp.roll(along, 1, 1)
    return starts, ends, ((bend * bend).sum(-1) > CREASE**2).astype(rings.dtype)


def _per_edge(rows: Array, weights: Array) -> tuple[Array, Array]:
    """From rows laid out as `[polygon, ..., parameter]`."""
    flat = rows.reshape(-1, rows.shape[-1]).T
    return flat, jnp.repeat(weights, flat.shape[1] // weights.shape[1], axis=1)


def _edges(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
    starts, ends, corners = _outline(geometry[0])
    outside = -jnp.ones_like(corners)
    rows = jnp.concatenate([starts, ends, outside[..., None], corners[..., None]], -1)
    return _per_edge(rows, weights(geometry[0].shape[:-2]))


def _extruded_edges(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
    vertices, south, north = geometry
    starts, ends, corners = _outline(vertices)
    one = jnp.ones_like(corners)

    def place(points: Array, northing: Array | float) -> Array:
        if isinstance(northing, Array):
            northing = jnp.broadcast_to(northing, vertices.shape[:-2]).reshape(-1, 1)
        return jnp.stack([points[..., 0], northing * one, points[..., 1]], -1)

    a, b, c, d = place(starts, south), place(ends, south), place(ends, north), place(starts, north)
    along = unit(ends - starts)
    side = place(jnp.stack([along[..., 1], -along[..., 0]], -1), 0.0)
    cap = place(jnp.zeros_like(starts), 1.0)
    edges = [
        (a, b, -cap, one),
        (c, d, cap, one),
        (b, a, side, one),
        (d, c, side, one),
        (a, d, side, corners),
        (c, b, side, 0 * one),  # the next side marks this corner
    ]
    rows = [jnp.concatenate([*edge[:3], edge[3][..., None]], -1) for edge in edges]
    return _per_edge(jnp.stack(rows, 1), weights(vertices.shape[:-2]))


_ENDLESS = Shape(edge_kernel, "a polygon's corner", ("e-",), _edges, ("potential",))
_EXTRUDED = Shape(face_edge_kernel, "a body's edge or corner", ("e-",), _extruded_edges)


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


def _checked(vertices: Any, strike: Any) -> tuple[Shape, list[Any]]:
    vertices = as_array(vertices)
    if vertices.ndim < 2 or vertices.shape[-1] != 2 or vertices.shape[-2] < 3:
        raise ValueError(
            f"vertices has shape {vertices.shape}. Give three or more rows of (x, upward)."
        )
    require_finite("vertices", vertices)
    if is_concrete(vertices):
        for ring in np.asarray(vertices, float).reshape(-1, *vertices.shape[-2:]):
            _require_simple(ring)
    if strike is None:
        return _ENDLESS, [vertices]
    south, north = three("strike", strike, "from, to")
    if is_concrete(south, north) and np.any(np.greater_equal(south, north)):
        raise ValueError("strike must be (from, to) in ascending order, with the profile at 0.")
    return _EXTRUDED, [vertices, south, north]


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
        vertices: Rows of `(x, upward)`, in either direction. Leading axes hold more polygons.
        density: One per polygon, or one for all.
        field: As for `prism_gravity`, with x as the easting.
        strike: `(from, to)` across the profile, which lies at 0; positive is to its left.
            By default the body has no end.

    >>> slab = [[-1e7, 0], [1e7, 0], [1e7, -100], [-1e7, -100]]
    >>> round(float(polygon_gravity((0, 0), slab, 2670)), 2)
    11.2
    """
    shape, geometry = _checked(vertices, strike)
    return shape_gravity(shape, profile_stations(coordinates), geometry, density, field)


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
    shape, geometry = _checked(vertices, strike)
    return shape_magnetic(shape, profile_stations(coordinates), geometry, magnetization, field)
