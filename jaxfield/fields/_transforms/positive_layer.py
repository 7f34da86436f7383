"""A layer of dipoles that share one direction and are nowhere negative, fitted to a grid by FFT.

A layer of either sign fits any direction. A positive one with little total moment fits only that
of the sources. The data are never divided by a response, so low latitudes need no stabilizer, and
blanks are simply left out of the misfit.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from jaxfield._fourier import padded_size
from jaxfield._types import Floats

_PADDING = 0.5  # of the grid
_MARGIN = 1 / 16  # of the grid, by which the layer reaches beyond each edge
_SPARSITY = 0.005  # of the weight on the total moment that would leave the layer empty
_TRIAL_STEPS, _STEPS = 40, 400
_TURN_EVERY = 5  # steps
_MOMENTUM = 0.95


class LayerFit(NamedTuple):
    direction: Floats  # a unit vector, (east, north, up)
    moments: Floats  # on the padded grid, whose first node is the data's
    residual: Floats  # at the known nodes
    cost: float


class PositiveLayer:
    """The fit of a level grid with NaN for blanks, at a depth in the unit of its steps."""

    def __init__(
        self, values: Floats, steps: Floats, field: Floats, depth: float, noise: float
    ) -> None:
        self._size = size = padded_size(values.shape, _PADDING)
        self._known = np.nonzero(np.isfinite(values))
        places = np.stack([np.ones(len(self._known[0])), *self._known], 1)
        self._plane = np.linalg.qr(places)[0].astype(np.float32)
        self.data = self._less_plane(values[self._known]).astype(np.float32)

        north = 2 * np.pi * fft.fftfreq(size[0], steps[0])
        east, north = np.meshgrid(2 * np.pi * fft.rfftfreq(size[1], steps[1]), north)
        k = np.hypot(east, north)
        slopes = np.stack([1j * east, 1j * north, -k]) / np.where(k > 0, k, 1)
        common = np.tensordot(field, slopes, 1) * k * np.exp(-k * depth)
        # No gain exceeds one, so whole steps down the gradient are stable.
        self._responses = (slopes * common / abs(common).max()).astype(np.complex64)

        rows, columns = (
            (np.arange(m) + int(_MARGIN * n)) % m < n + 2 * int(_MARGIN * n)
            for n, m in zip(values.shape, size, strict=True)
        )
        self._extent = np.outer(rows, columns)
        pulls = self._back(self._responses, self.data)
        # Moments that only fit noise would cover the layer, and then any direction fits.
        by_noise = noise * np.sqrt((abs(self._responses) ** 2).sum(0).mean() / 3)
        strongest = np.linalg.norm(pulls, axis=0).max()
        self._weight = float(max(_SPARSITY * strongest, by_noise))

    def _less_plane(self, values: Any) -> Any:
        return values - (values @ self._plane) @ self._plane.T

    def _fields(self, response: Any, moments: Floats) -> Any:
        fields = fft.irfft2(response * fft.rfft2(moments), self._size)
        return self._less_plane(fields[..., self._known[0], self._known[1]])

    def _back(self, response: Any, residual: Any) -> Any:
        spread = np.zeros(self._size, np.float32)
        spread[self._known] = residual
        return fft.irfft2(response.conj() * fft.rfft2(spread), self._size)

    def _improved(self, direction: Any, moments: Any, count: int) -> LayerFit:
        """Projected gradient steps with momentum, in turns with least squares for the direction."""
        ahead = moments
        for step in range(count):
            if step % _TURN_EVERY == _TURN_EVERY - 1:
                fields = self._fields(self._responses, ahead).astype(float)
                vector = np.linalg.lstsq(fields @ fields.T, fields @ self.data)[0]
                direction = vector / np.linalg.norm(vector) if vector.any() else direction
            response = np.tensordot(direction.astype(np.float32), self._responses, 1)
            residual = self.data - self._fields(response, ahead)
            moved = np.maximum(ahead + self._back(response, residual) - self._weight, 0)
            moved *= self._extent
            ahead, moments = moved + min(step / (step + 3), _MOMENTUM) * (moved - moments), moved
        residual = self.data - self._fields(response, moments)
        cost = float(residual @ residual / 2 + self._weight * moments.sum())
        return LayerFit(direction, moments, residual, cost)

    def fit(self) -> LayerFit:
        """From the best of six starts, since the opposite direction can be a minimum too."""
        empty = np.zeros(self._size, np.float32)
        trials = (self._improved(start, empty, _TRIAL_STEPS) for start in [*np.eye(3), *-np.eye(3)])
        best = min(trials, key=lambda trial: trial.cost)
        return self._improved(best.direction, best.moments, _STEPS)
