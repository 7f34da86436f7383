"""Directions of magnetization."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._pytree import record, static
from jaxfield._types import Floats

_STRONG = 0.25  # of the peak amplitude
_TRIED = 200  # directions
_ROUNDED = 0.1  # the sine of an inclination, below which a corner is rounded


@record
class Fairness:
    """The factor on the amplitude's penalty, without which steep directions would always win.

    A vertical magnetization needs less amplitude for the same anomaly. Over all azimuths of a
    wave, the geometric mean of a direction's effect is `(1 + |sin(inclination)|) / 2`. Weighted by
    its square, no wrong direction explains sources without a strike more cheaply than the true.
    """

    properties: int = static()  # of which the magnetic one is the last

    def __call__(self, params: dict[str, Array]) -> Array:
        squares = params["direction"] ** 2
        effect = (1 + jnp.sqrt(squares[2] / squares.sum() + _ROUNDED**2)) / 2
        return jnp.ones(self.properties, effect.dtype).at[-1].set(effect**2)


def angles_of(vectors: Floats) -> tuple[Floats, Floats]:
    """Inclination and declination in degrees, from `[east, north or up, ...]`."""
    east, north, up = vectors
    return np.degrees(np.arctan2(-up, np.hypot(east, north))), np.degrees(np.arctan2(east, north))


def main_direction(vectors: Floats, volumes: Floats) -> tuple[Floats, float]:
    """The summed moment of the strong cells, and its length over the sum of theirs."""
    amplitude = np.linalg.norm(vectors, axis=0)
    strong = np.where(amplitude > _STRONG * amplitude.max(), volumes, 0)
    moment = (vectors * strong).sum((1, 2, 3))
    return moment, float(np.linalg.norm(moment) / ((amplitude * strong).sum() or np.inf))


def likely_direction(slopes: Floats) -> Floats:
    """The unit vector along which positive amplitudes gain the most, from `[axis, cell]`."""
    height, turn = np.linspace(-1, 1, _TRIED), np.pi * (3 - 5**0.5) * np.arange(_TRIED)
    radius = np.sqrt(1 - height**2)
    tried = np.array([radius * np.cos(turn), radius * np.sin(turn), height]).T
    # Whitened, or the direction that the data feel best would always win.
    gains = [
        (np.maximum(along := unit @ slopes, 0) ** 4).sum() / ((along**2).sum() ** 2 or 1)
        for unit in tried
    ]
    return tried[np.argmax(gains)]
