"""Contacts between layers, and terrain, exactly: by polygons on a profile, by prisms on a grid."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.interpolate import interpn

from jaxfield._checks import is_concrete
from jaxfield.forward._arguments import (
    Triple,
    about_stations,
    any_stations,
    is_profile,
    scalar_property,
    three,
)
from jaxfield.forward._bodies.prisms import MAGNETIZED_COLUMN, MASSIVE_COLUMN
from jaxfield.forward._bodies.shape import Shape, shape_gravity, shape_magnetic
from jaxfield.forward._contacts.arguments import Contrast, Layer, gauss_points, layers
from jaxfield.forward._kernels.profile import edge_kernel

_LEVELS = 6  # of the quadrature, where the contrast varies with height

_EDGES = Shape(edge_kernel, "a contact", ("e", "-", "e"), unbounded=("potential",))


def _uniform_slices(layer: Layer) -> tuple[Array, Array, Array]:
    """Layers from the reference up to `[slice, *nodes]` heights, whose sum is the given one.

    By parts, `∫ ρ dK = ρ(h) K(h) - ∫ ρ'(z) K(z) dz`, where K is a uniform layer's field.
    """
    base, top = layer.surfaces()
    tops, contrasts = [top], [layer.contrast_at(top)]
    if layer.varies_with_height:
        for share, weight in zip(*gauss_points(_LEVELS), strict=True):
            tops.append(base + float(share) * (top - base))
            contrasts.append(
                jax.jvp(layer.contrast_at, (tops[-1],), (float(weight) * (base - top),))[1]
            )
    return base, jnp.stack(tops), jnp.stack(contrasts, 1)


@jax.jit
def _trapezoids(x: Array, base: Array, tops: Array, contrasts: Array) -> tuple[list[Array], Array]:
    """The edges of one trapezoid per interval. Neighbours share the upright between them."""
    x, base = (jnp.broadcast_to(v.astype(tops.dtype), tops.shape) for v in (x, base))
    mean = (contrasts[..., 1:] + contrasts[..., :-1]) / 2
    jump = -jnp.diff(jnp.pad(mean, ((0, 0), (0, 0), (1, 1))))
    one = jnp.ones_like(x)
    # The fifth row puts a station on an edge above it.
    groups = [
        (x[:, :-1], base[:, :-1], x[:, 1:], base[:, 1:], one[:, 1:]),
        (x[:, 1:], tops[:, 1:], x[:, :-1], tops[:, :-1], -one[:, 1:]),
        (x, base, x, tops, one),
    ]
    rows = [jnp.concatenate(parts, -1) for parts in zip(*groups, strict=True)]
    return [*rows, jnp.zeros_like(rows[0])], jnp.concatenate([mean, mean, jump], -1)


@jax.jit
def _columns(nodes: list[Array], base: Array, tops: Array) -> Array:
    """One prism per node, out to halfway to its neighbours. A top below the base subtracts."""
    east, north = (
        jnp.concatenate(
            [1.5 * v[:1] - v[1:2] / 2, (v[1:] + v[:-1]) / 2, 1.5 * v[-1:] - v[-2:-1] / 2]
        )
        for v in (jnp.asarray(line, tops.dtype) for line in nodes)
    )
    bounds = []
    for edges, shape in ((east, (1, -1)), (north, (-1, 1))):
        ends = edges[:-1].reshape(shape), edges[1:].reshape(shape)
        bounds += [jnp.minimum(*ends), jnp.maximum(*ends)]
    return jnp.stack([jnp.broadcast_to(b, tops.shape) for b in (*bounds, base, tops)], -1)


def _lines(nodes: Any, on_profile: bool, shape: tuple[int, ...]) -> list[Any]:
    """The nodes' coordinates, easting first."""
    lines = [scalar_property("nodes", line) for line in ([nodes] if on_profile else nodes)]
    if [np.shape(line) for line in lines[::-1]] != [(n,) for n in shape] or min(shape) < 2:
        raise ValueError(
            f"The heights have shape {shape}, which does not match the nodes. Give "
            f"{'x' if on_profile else '(easting, northing), with heights [northing, easting]'}, "
            "with two or more nodes per axis."
        )
    for line in filter(is_concrete, lines):
        steps = np.diff(np.asarray(line))
        if not ((steps > 0).all() or (steps < 0).all()):
            raise ValueError("The nodes must ascend or descend, without repeats. Sort them.")
    return lines


def _require_below(stations: list[Any], lines: list[Any], heights: Any) -> None:
    if not is_concrete(stations, lines, heights):
        return
    *places, upward = (np.ravel(v).astype(float) for v in np.broadcast_arrays(*stations))
    grid = [np.asarray(line, float) for line in lines[::-1]]
    method = "linear" if len(lines) == 1 else "nearest"
    under = interpn(
        grid,
        np.asarray(heights, float),
        np.stack(places[: len(lines)][::-1], -1),
        method,
        False,
        -np.inf,
    )
    if (buried := under > upward + 1e-6).any():
        raise ValueError(
            f"The contact rises above {buried.sum()} station(s), by up to "
            f"{(under - upward).max():g} m. Heights are upward, so negative underground. For the "
            "ground itself use terrain_gravity."
        )


def _contact_field(
    coordinates: Any, nodes: Any, stack: tuple[Any, Any, Any], field: str, is_magnetic: bool
) -> Array:
    on_profile, given = is_profile(coordinates), any_stations(coordinates)
    fields = []
    for layer in layers(*stack, 1 if on_profile else 2, is_magnetic):
        lines = _lines(nodes, on_profile, layer.heights.shape)
        stations, lines = about_stations(given, lines, "en")
        _require_below(stations, lines, layer.heights)
        base, tops, contrasts = _uniform_slices(layer)
        if on_profile:
            flip = lines[0][0] > lines[0][-1]
            ascending = (
                jnp.where(flip, v[..., ::-1], v) for v in (lines[0], base, tops, contrasts)
            )
            shape, (geometry, contrasts) = _EDGES, _trapezoids(*ascending)
        else:
            shape, geometry = (
                MAGNETIZED_COLUMN if is_magnetic else MASSIVE_COLUMN,
                [_columns(lines, base, tops)],
            )
        if is_magnetic:
            fields.append(shape_magnetic(shape, stations, geometry, contrasts, field))
        else:
            fields.append(shape_gravity(shape, stations, geometry, contrasts[0], field))
    return sum(fields[1:], fields[0])


def contact_gravity(
    coordinates: Any,
    nodes: Any,
    heights: ArrayLike,
    reference: Any,
    contrast: Contrast,
    field: str = "g_z",
) -> Array:
    """Gravity of a contact's departure from a reference level: kg/m³ in, mGal out, down.

    With a denser layer below, a rise gives a positive anomaly and a basin a negative one.
    Beyond the nodes the contact lies at the reference.

    Args:
        coordinates: The stations' `(x, upward)` on a profile, or `(easting, northing, upward)`.
        nodes: `x`, between which the contact is straight; or a grid's `(easting, northing)`,
            each along its own axis, around which it is level.
        heights: Of the contact at the nodes; `[northing, easting]` on a grid. With a leading
            axis it is a stack, and `reference` and `contrast` are lists of one entry each.
        reference: The height of the undisturbed contact; one, or one per node.
        contrast: Density below less density above: one, one per node, or a smooth function
            from heights like `heights` to those.
        field: As for `prism_gravity`.

    >>> x = np.array([-1e7, 1e7])
    >>> round(float(contact_gravity((0, 0), x, [-1000, -1000], 0, 400)), 1)  # a wide basin
    -16.8
    """
    return _contact_field(coordinates, nodes, (heights, reference, contrast), field, False)


def contact_magnetic(
    coordinates: Any,
    nodes: Any,
    heights: ArrayLike,
    reference: Any,
    magnetization: Contrast,
    field: str = "b",
) -> Array:
    """Magnetic field of a contact: A/m in, nT out; see `contact_gravity`.

    `magnetization` is that below less that above: `(east, north, up)`, each one or one per
    node, or a function of height that returns those.
    """
    return _contact_field(coordinates, nodes, (heights, reference, magnetization), field, True)


def terrain_gravity(
    coordinates: Triple,
    nodes: Any,
    heights: ArrayLike,
    density: ArrayLike = 2670.0,
    field: str = "g_z",
    *,
    water_density: ArrayLike = 1030.0,
) -> Array:
    """Gravity of the relief about height zero, from a DEM: kg/m³ in, mGal out, positive down.

    Subtract it from a gravity disturbance for the complete Bouguer disturbance.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres, at any height.
        nodes: The DEM's `(easting, northing)`, each along its own axis.
        heights: `[northing, easting]`.
        density: Of the rock; one, or one per node.
        field: As for `prism_gravity`.
        water_density: Of what fills the ground below zero; 0 for a dry depression.

    >>> wide = np.array([-1e7, 0, 1e7])
    >>> round(float(terrain_gravity((0, 0, 100), (wide, wide), np.full((3, 3), 100))), 2)
    11.2
    """
    layer = Layer(scalar_property("heights", heights), 0.0, density, False)
    lines = _lines(nodes, False, np.shape(layer.heights))
    base, tops, contrasts = _uniform_slices(layer)
    stations, lines = about_stations(three("coordinates", coordinates), lines, "en")
    # Ground at height zero can only sink under stations on the sea, and is taken to rise otherwise.
    is_sea = (tops < 0) | (tops == 0) & jnp.any(jnp.asarray(stations[2]) <= 0)
    water = jnp.where(is_sea, layer.per_node("water_density", water_density, tops.dtype)[None], 0)
    return shape_gravity(
        MASSIVE_COLUMN, stations, [_columns(lines, base, tops)], contrasts[0] - water, field
    )
