"""Layers on copies of the whole space, set off along a fourth axis. The stations lie at its zero.

The field is harmonic in four dimensions, so in our three it may have sources anywhere.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._pytree import record
from jaxfield.fields._approximation.carriers import Carriers, Place


@record
class Hyperplanes(Carriers):
    geometry = "4d"

    def __call__(self, point: Place, station: Place) -> Array:
        offsets = [a - b for a, b in zip(point, station, strict=True)]
        squared = offsets[0] ** 2 + offsets[1] ** 2 + offsets[2] ** 2
        total = jnp.zeros((), squared.dtype)
        for height, simple, double in zip(self.heights, self.simple, self.double, strict=True):
            # t / (d² + t²)² and its second derivative in t, each over its peak
            near = 1 / (1 + squared / (2 * height) ** 2)
            total = total + near**2 * (simple + double * near * (2 * near - 1))
        return total

    def sensitivities(self, node: Place, station: Place) -> tuple[Array, Array]:
        raise ValueError(
            'Layers in four dimensions have no density in ours. Use geometry="planes".'
        )

    @staticmethod
    def levels(coordinates: Any) -> Any:
        return np.zeros_like(coordinates[2])

    @property
    def top(self) -> Any:
        return -np.inf
