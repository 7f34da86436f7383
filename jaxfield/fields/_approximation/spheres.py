"""Simple and double layers on spheres. The field is their attraction toward the centre.

With `t = R² / (r r')` and `m = 2n + 1`, the kernels are sums over the degree `n` of
`t^(n+2) P_n`, times `(n + 1)² / m` for the simple layer and `n² (n + 1)² / m` for the double.
"""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._pytree import record
from jaxfield.fields._approximation.carriers import Carriers, Place

_DUPLICATIONS = 5


def _sum_over_m(t: Array, chord2: Array) -> Array:
    """The sum of `t^n P_n / m`: Carlson's R_F of 1 and the pair `1 - t exp(±i angle)`."""
    one: Any = 1.0
    real, imaginary2 = 1 - t + t * chord2 / 2, t**2 * chord2 * (1 - chord2 / 4)
    for _ in range(_DUPLICATIONS):
        size = jnp.sqrt(real**2 + imaginary2)
        shift = size + jnp.sqrt(2 * one * (size + real))
        one, real, imaginary2 = (one + shift) / 4, (real + shift) / 4, imaginary2 / 16
    inverse = 3 / (one + 2 * real)
    own = 1 - one * inverse
    pair = own**2 / 4 + imaginary2 * inverse**2
    second, third = pair - own**2, own * pair
    series = 1 - second / 10 + third / 14 + second**2 / 24 - 3 * second * third / 44
    return series * jnp.sqrt(inverse)


def _kernels(root: Array, chord2: Array) -> tuple[Array, Array]:
    """Of the simple and the double layer, from the root of `t` and the unit sphere's chord."""
    t = root**2
    odd, even = 1 / t - t, 1 / t + t
    inverse2 = 1 / ((1 / root - root) ** 2 + chord2)
    # Sums of t^(n + 1/2) P_n, times 1, m, m³ and 1 / m
    plain = jnp.sqrt(inverse2)
    times_m = odd * inverse2 * plain
    times_m3 = times_m * (4 + inverse2 * (15 * odd**2 * inverse2 - 18 * even))
    over_m = root * _sum_over_m(t, chord2)
    simple, double = (times_m + 2 * plain + over_m) / 4, (times_m3 - 2 * times_m + over_m) / 16
    return root**3 * simple, root**3 * double


def _radii_and_chord(first: Place, second: Place) -> tuple[Array, Array, Array]:
    one, other = (jnp.sqrt(p[0] ** 2 + p[1] ** 2 + p[2] ** 2) for p in (first, second))
    offsets = [a / one - b / other for a, b in zip(first, second, strict=True)]
    return one, other, offsets[0] ** 2 + offsets[1] ** 2 + offsets[2] ** 2


@record
class Spheres(Carriers):
    geometry = "spheres"

    def strengths(self) -> tuple[Array, Array]:
        roots = self.heights / self.reference
        simple, double = _kernels(roots, jnp.zeros_like(roots))
        return self.simple / simple, self.double / double

    def __call__(self, point: Place, station: Place) -> Array:
        one, other, chord2 = _radii_and_chord(point, station)
        total, scale = jnp.zeros((), chord2.dtype), 1 / jnp.sqrt(one) / jnp.sqrt(other)
        for radius, simple, double in zip(self.heights, *self.strengths(), strict=True):
            kernels = _kernels(radius * scale, chord2)
            total = total + simple * kernels[0] + double * kernels[1]
        return total

    def sensitivities(self, node: Place, station: Place) -> tuple[Array, Array]:
        radius, outer, chord2 = _radii_and_chord(node, station)
        distance2 = (outer - radius) ** 2 + outer * radius * chord2
        cosine = 1 - chord2 / 2
        toward, outward = outer - radius * cosine, outer * cosine - radius
        simple, double = (
            s[0] * radius**2 / (4 * math.pi) / distance2**1.5 for s in self.strengths()
        )
        return simple * toward, double * radius**2 * (3 * toward * outward / distance2 - cosine)

    def background(self, point: Place) -> Any:
        """That of a mass at the centre."""
        return self.reference**2 / (point[0] ** 2 + point[1] ** 2 + point[2] ** 2)

    @staticmethod
    def check(stations: Any) -> None:
        radii = stations[2]
        if abs(stations[0]).max() > 360 or abs(stations[1]).max() > 90:
            raise ValueError(
                "On spheres, give (longitude, latitude, radius), the angles in degrees."
            )
        if radii.min() <= radii.max() / 2:
            raise ValueError(
                f"The radii run from {radii.min():g} to {radii.max():g}. Are they heights? "
                "Add the planet's radius."
            )

    @staticmethod
    def places(coordinates: Any) -> Any:
        xp = np if isinstance(coordinates, np.ndarray) else jnp
        east, north = xp.radians(coordinates[:2])
        across = coordinates[2] * xp.cos(north)
        return xp.stack(
            [across * xp.cos(east), across * xp.sin(east), coordinates[2] * xp.sin(north)]
        )

    @staticmethod
    def axes(point: Place) -> Sequence[Place]:
        x, y, z = point
        across = jnp.hypot(x, y)  # not zero even at a pole, since cos(pi / 2) is rounded
        radius, cos, sin = jnp.hypot(across, z), x / across, y / across
        north = (-cos * z / radius, -sin * z / radius, across / radius)
        return (-sin, cos, 0.0), north, (x / radius, y / radius, z / radius)
