"""Simple and double layers on planes, and the kernel of their densities of least norm."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield._checks import require_choice
from jaxfield._pytree import record

# Of the offsets east and north from a station to a point, and of the sum of their heights
Kernel = Callable[[Array, Array, Array], Array]
_DIRECTIONS = {"east": (0, 1.0), "north": (1, 1.0), "up": (2, 1.0), "down": (2, -1.0)}


@record
class Carriers:
    """Level planes below the stations.

    Attributes:
        heights: Of the planes, in metres.
        simple: The variance that each plane's simple layer gives the field at `reference`.
        double: The same for its double layer. The F-approximation has this layer's kernel.
        reference: A height: the stations' mean.
    """

    heights: Any
    simple: Any
    double: Any
    reference: Any

    def strengths(self) -> tuple[Array, Array]:
        """The variances as factors of `exp(-k z)` and `k² exp(-k z)` in the kernel's spectrum."""
        z = 2 * (self.reference - self.heights)
        return 2 * math.pi * self.simple * z**2, math.pi / 3 * self.double * z**4

    def plane(self, index: int) -> "Carriers":
        parts = (values[index : index + 1] for values in (self.heights, self.simple, self.double))
        return Carriers(*parts, self.reference)  # type: ignore[call-arg]

    def __call__(self, east: Array, north: Array, both_heights: Array) -> Array:
        squared, total = east**2 + north**2, jnp.zeros((), east.dtype)
        for height, simple, double in zip(self.heights, *self.strengths(), strict=True):
            z = both_heights - 2 * height
            distance2 = z**2 + squared
            shape = simple * distance2**2 + 3 * double * (2 * z**2 - 3 * squared)
            total = total + z * shape / (distance2**3 * jnp.sqrt(distance2))
        return total / (2 * math.pi)


def _slope(kernel: Kernel, name: str, *offsets: Array) -> Array:
    axis, sign = _DIRECTIONS[name]

    def along(value: Array) -> Array:
        return kernel(*(value if a == axis else offset for a, offset in enumerate(offsets)))

    return jax.jvp(along, (offsets[axis],), (jnp.full_like(offsets[axis], sign),))[1]


def differentiated(kernel: Kernel, directions: Sequence[str]) -> Kernel:
    """With respect to the point's position."""
    for name in directions:
        require_choice("direction", name, _DIRECTIONS)
        kernel = partial(_slope, kernel, name)
    return kernel


@jax.jit
def kernel_matrix(carriers: Carriers, points: Array, stations: Array) -> Array:
    """`[point, station]`."""
    east, north = (points[a][:, None] - stations[a][None] for a in range(2))
    return carriers(east, north, points[2][:, None] + stations[2][None])
