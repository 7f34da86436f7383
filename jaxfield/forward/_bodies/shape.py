"""What every shape's operators share: from checked arguments to the sum over its elements."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfield._checks import float_dtype, require_choice
from jaxfield._tracing.compiling import wide_jit
from jaxfield.forward._arguments import (
    about_stations,
    as_rows,
    common_shape,
    property_rows,
    scalar_property,
    three,
    warn_if_singular,
)
from jaxfield.forward._kernels.components import (
    GRAVITY_FIELDS,
    MAGNETIC_FIELDS,
    gravity_field,
    induction,
    magnetic_field,
)
from jaxfield.forward._kernels.point import Axes
from jaxfield.forward._kernels.sum import Weigh

# An element's kernel for any axes, and its share of the 4π that marks the inside of a body.
Element = tuple[Callable[[Axes], Array], Array | None]
# The rows of the physical property, for bodies of this shape of array.
Weights = Callable[[tuple[int, ...]], Array]


def one_element_each(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
    rows = weights(common_shape(geometry))
    return as_rows(geometry, rows.dtype), rows


class Shape(NamedTuple):
    kernel: Callable[[Sequence[Array], Sequence[Array]], Element]
    singular_place: str
    places: tuple[str, ...]  # see `about_stations`
    elements: Callable[[list[Array], Weights], tuple[Array, Array]] = one_element_each
    unbounded: tuple[str, ...] = ()  # gravity fields that its endless extent makes infinite


def _sources(
    shape: Shape, name: str, stations: Any, geometry: Any, parts: Any
) -> tuple[Array, Array]:
    dtype = float_dtype(stations, geometry, parts)
    arrays = [jnp.asarray(part, dtype) for part in geometry]
    return shape.elements(arrays, partial(property_rows, name, parts, dtype=dtype))


@partial(wide_jit, static_argnums=(0, 1, 2))
def _gravity(
    shape: Shape, name: str, field: str, stations: Any, geometry: Any, density: Any
) -> Array:
    sources = _sources(shape, name, stations, geometry, [density])
    return gravity_field(lambda *pair: shape.kernel(*pair)[0], field, stations, *sources)


@partial(wide_jit, static_argnums=(0, 1, 2))
def _magnetic(
    shape: Shape, name: str, field: str, stations: Any, geometry: Any, vectors: Any
) -> Array:
    def kernel(station: Sequence[Array], source: Sequence[Array], weigh: Weigh) -> list[Array]:
        tensor, inside = shape.kernel(station, source)
        return induction(field, tensor, weigh, inside)

    return magnetic_field(
        kernel, field, stations, *_sources(shape, name, stations, geometry, vectors)
    )


def shape_gravity(
    shape: Shape,
    stations: list[Any],
    geometry: list[Any],
    density: Any,
    field: str,
    name: str = "density",
) -> Array:
    if field in shape.unbounded:
        raise ValueError(f"A body without end has no finite {field!r}. Ask for another field.")
    require_choice("field", field, GRAVITY_FIELDS)
    values = scalar_property(name, density)
    values = _gravity(shape, name, field, *about_stations(stations, geometry, shape.places), values)
    return warn_if_singular(values, common_shape(stations), shape.singular_place)


def shape_magnetic(
    shape: Shape,
    stations: list[Any],
    geometry: list[Any],
    vectors: Any,
    field: str,
    name: str = "magnetization",
) -> Array:
    require_choice("field", field, MAGNETIC_FIELDS)
    parts = three(name, vectors, "east, north, up")
    values = _magnetic(shape, name, field, *about_stations(stations, geometry, shape.places), parts)
    return warn_if_singular(values, common_shape(stations), shape.singular_place)
