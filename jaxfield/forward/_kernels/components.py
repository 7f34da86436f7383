"""From a body's kernel to the named components of its field, with signs and units."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfield._constants import EOTVOS, GRAVITATIONAL_CONSTANT, MGAL, NANOTESLA, VACUUM_PERMEABILITY
from jaxfield.forward._arguments import as_rows, common_shape
from jaxfield.forward._kernels.point import Axes
from jaxfield.forward._kernels.sum import Kernel, Weigh, sum_sources

NANOTESLA_PER_KERNEL = VACUUM_PERMEABILITY / (4 * math.pi) / NANOTESLA


class Field(NamedTuple):
    """The components that a field's name asks for, and the leading shape they form."""

    components: tuple[Axes, ...]
    shape: tuple[int, ...] = ()


_PAIRS = tuple((min(a, b), max(a, b)) for a in range(3) for b in range(3))

GRAVITY_FIELDS = {
    "potential": Field(((),)),
    **{f"g_{'enz'[a]}": Field(((a,),)) for a in range(3)},
    **{f"g_{'enz'[a]}{'enz'[b]}": Field(((a, b),)) for a, b in _PAIRS},
    "g": Field(((0,), (1,), (2,)), (3,)),
    "tensor": Field(_PAIRS, (3, 3)),
}
GRAVITY_SUMS = {"g_uv": {"g_nn": 0.5, "g_ee": -0.5}}  # what the Falcon gradiometer measures
MAGNETIC_FIELDS = {
    **{f"b_{'enu'[a]}": Field(((a,),)) for a in range(3)},
    "b": Field(((0,), (1,), (2,)), (3,)),
}


def gravity_factor(axes: Axes) -> float:
    """From a kernel to J/kg, mGal or Eötvös, with z pointing down."""
    return GRAVITATIONAL_CONSTANT * (-1) ** axes.count(2) / (1.0, MGAL, EOTVOS)[len(axes)]


def induction(
    field: str, tensor: Callable[[Axes], Array], weigh: Weigh, inside: Array | None = None
) -> list[Array]:
    """The components of B, in kernel units, where the weights are the magnetization.

    Within a body B is µ₀(H + M): `inside` is 4π there and zero elsewhere.
    """
    wanted = [axis for (axis,) in MAGNETIC_FIELDS[field].components]
    kernel = functools.cache(tensor)

    def own(a: int) -> Array | float:
        return 0.0 if inside is None else weigh(inside, a)

    def term(a: int, b: int) -> Array:
        if a == b == 2 and len(wanted) == 3:  # Poisson's equation saves the third diagonal term
            return -weigh(kernel((0, 0)), 2) - weigh(kernel((1, 1)), 2) - own(2)
        return weigh(kernel((min(a, b), max(a, b))), b)

    return [term(a, 0) + term(a, 1) + term(a, 2) + own(a) for a in wanted]


def gravity_field(
    kernel: Callable[[Sequence[Array], Sequence[Array]], Callable[[Axes], Array]],
    field: str,
    stations: Sequence[Any],
    sources: Array,
    weights: Array,
) -> Array:
    components, shape = GRAVITY_FIELDS[field]
    distinct = sorted(set(components))
    sums = sum_sources(
        lambda station, source, weigh: [
            weigh(k, 0) for k in map(kernel(station, source), distinct)
        ],
        as_rows(stations, weights.dtype),
        sources,
        weights,
    )
    values = [gravity_factor(axes) * sums[distinct.index(axes)] for axes in components]
    return jnp.stack(values).reshape(shape + common_shape(stations))


def magnetic_field(
    kernel: Kernel, field: str, stations: Sequence[Any], sources: Array, weights: Array
) -> Array:
    sums = sum_sources(kernel, as_rows(stations, weights.dtype), sources, weights)
    shape = MAGNETIC_FIELDS[field].shape + common_shape(stations)
    return NANOTESLA_PER_KERNEL * sums.reshape(shape)
