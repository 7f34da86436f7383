"""Simple and double layers on level planes."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfield._checks import warn
from jaxfield._pytree import record
from jaxfield.fields._approximation.carriers import Carriers, Place
from jaxfield.fields._approximation.judging import ONE_LINE
from jaxfield.fields._stations.layout import as_line


@record
class Planes(Carriers):
    geometry = "planes"

    @staticmethod
    def check(stations: Any) -> None:
        if as_line(stations):
            warn(ONE_LINE)

    def strengths(self) -> tuple[Array, Array]:
        """The variances as factors of `exp(-k z)` and `k² exp(-k z)` in the kernel's spectrum."""
        z = 2 * (self.reference - self.heights)
        return 2 * math.pi * self.simple * z**2, math.pi / 3 * self.double * z**4

    def __call__(self, point: Place, station: Place) -> Array:
        squared = (point[0] - station[0]) ** 2 + (point[1] - station[1]) ** 2
        total = jnp.zeros((), squared.dtype)
        for height, simple, double in zip(self.heights, *self.strengths(), strict=True):
            z = point[2] + station[2] - 2 * height
            distance2 = z**2 + squared
            shape = simple * distance2**2 + 3 * double * (2 * z**2 - 3 * squared)
            total = total + z * shape / (distance2**3 * jnp.sqrt(distance2))
        return total / (2 * math.pi)

    def sensitivities(self, node: Place, station: Place) -> tuple[Array, Array]:
        z = station[2] - node[2]
        distance2 = (node[0] - station[0]) ** 2 + (node[1] - station[1]) ** 2 + z**2
        simple, double = (s[0] / (2 * math.pi) ** 2 / distance2**1.5 for s in self.strengths())
        return simple * z, double * (3 * z**2 / distance2 - 1)
