"""Right rectangular prisms."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_finite
from jaxfield.forward._arguments import Triple, three
from jaxfield.forward._bodies.shape import Element, Shape, Weights, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.point import Axes
from jaxfield.forward._kernels.prism import is_inside, is_on_edge, prism_kernel

_BOUNDS = ("west", "east", "south", "north", "bottom", "top")
_EDGE = "a prism's edge or corner"


def checked_prisms(prisms: Any) -> Any:
    prisms = as_array(prisms)
    if prisms.ndim == 0 or prisms.shape[-1] != 6:
        raise ValueError(
            f"prisms has shape {prisms.shape}. Its last axis must be ({', '.join(_BOUNDS)})."
        )
    require_finite("prisms", prisms)
    if is_concrete(prisms):
        rows = np.asarray(prisms).reshape(-1, 6)
        for index, axis in np.argwhere(rows[:, 0::2] > rows[:, 1::2])[:1]:
            low, high = 2 * axis, 2 * axis + 1
            raise ValueError(
                f"Prism {index} has {_BOUNDS[low]} = {rows[index, low]:g} beyond {_BOUNDS[high]} "
                f"= {rows[index, high]:g}. The order is ({', '.join(_BOUNDS)}), upward positive."
            )
    return prisms


def _sources(geometry: list[Array], properties: Weights) -> tuple[Array, Array]:
    """Rows of bounds and a flag for prisms that hold anything, with their weights.

    Bounds that cross during a fit give a negative volume, so the field stays smooth.
    """
    (prisms,) = geometry
    weights = properties(prisms.shape[:-1])
    bounds = prisms.reshape(-1, 3, 2).transpose(1, 2, 0)
    crossed = bounds[:, 0] > bounds[:, 1]
    ordered = jnp.where(crossed[:, None], bounds[:, ::-1], bounds).reshape(6, bounds.shape[-1])
    filled = (bounds[:, 0] != bounds[:, 1]).all(0) & (weights != 0).any(0)
    mirrored = crossed[0] ^ crossed[1] ^ crossed[2]
    return (
        jnp.concatenate([ordered, filled[None].astype(weights.dtype)]),
        jnp.where(mirrored[None], -weights, weights),
    )


def _gravity_element(above: bool, station: Sequence[Array], source: Sequence[Array]) -> Element:
    prism, filled = source[:6], source[6]
    limit = prism_kernel(station, prism, above)

    def component(axes: Axes) -> Array:
        if len(axes) < 2:
            return limit(axes)
        return limit(axes) + jnp.where(is_on_edge(station, prism, axes) & (filled > 0), jnp.nan, 0)

    return component, None


def _magnetic_element(above: bool, station: Sequence[Array], source: Sequence[Array]) -> Element:
    """The edges' NaN rides on the term for the inside, so that it is computed once."""
    prism, filled = source[:6], source[6]
    inside = jnp.where(is_inside(station, prism, above), jnp.full_like(filled, 4 * math.pi), 0)
    singular = is_on_edge(station, prism) & (filled > 0)
    return prism_kernel(station, prism, above), jnp.where(singular, jnp.nan, inside)


_MASSIVE = Shape(partial(_gravity_element, False), _EDGE, ("eenn--",), _sources)
_MAGNETIZED = Shape(partial(_magnetic_element, False), _EDGE, ("eenn--",), _sources)
# A station on a contact stands above it, whether that is its column's top or its bottom.
MASSIVE_COLUMN = _MASSIVE._replace(kernel=partial(_gravity_element, True))
MAGNETIZED_COLUMN = _MAGNETIZED._replace(kernel=partial(_magnetic_element, True))


def prism_gravity(
    coordinates: Triple, prisms: ArrayLike, density: ArrayLike, field: str = "g_z"
) -> Array:
    """Gravity of prisms: kg/m³ in; J/kg, mGal or Eötvös out; z is positive down.

    Stations may be anywhere, inside a prism too. On a face the tensor is its limit from
    outside; on an edge its singular components are NaN, with a warning.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        prisms: `(west, east, south, north, bottom, top)` along the last axis.
        density: One per prism, or one for all.
        field: `"potential"`; `"g_e"`, `"g_n"`, `"g_z"`, or `"g"` for the three along a
            leading axis; `"g_ee"`, `"g_en"`, `"g_ez"`, `"g_nn"`, `"g_nz"`, `"g_zz"`, or
            `"tensor"` for all along two leading axes.

    >>> slab = [-1e6, 1e6, -1e6, 1e6, -100, 0]
    >>> round(float(prism_gravity((0, 0, 0), slab, 2670)), 2)
    11.2
    """
    stations = three("coordinates", coordinates)
    return shape_gravity(_MASSIVE, stations, [checked_prisms(prisms)], density, field)


def prism_magnetic(
    coordinates: Triple, prisms: ArrayLike, magnetization: Triple, field: str = "b"
) -> Array:
    """Magnetic field of prisms: A/m in, nT out; both are (east, north, up).

    Inside a prism the field is B = µ₀(H + M). On a face it is the limit from outside;
    on an edge it is NaN, with a warning.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        prisms: `(west, east, south, north, bottom, top)` along the last axis.
        magnetization: `(east, north, up)`, each one per prism or one for all.
        field: `"b_e"`, `"b_n"`, `"b_u"`, or `"b"` for the three along a leading axis.

    >>> cube = [-5, 5, -5, 5, -5, 5]
    >>> round(float(prism_magnetic((0, 0, 0), cube, (0, 0, 1), "b_u")), 1)  # 2/3 µ₀ M
    837.8
    """
    stations = three("coordinates", coordinates)
    return shape_magnetic(_MAGNETIZED, stations, [checked_prisms(prisms)], magnetization, field)
