"""Traces as blocks of complex frequencies.

The frequencies' imaginary part damps what would wrap around in time, and keeps the vertical
wavenumber smooth where waves turn evanescent.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import is_concrete, numpy_for
from jaxfield._chunks import Chunks
from jaxfield._fourier import padded_size
from jaxfield._sharding import device_count
from jaxfield.signal._arrays import resized

_WRAP = math.log(100)  # of the damping over one period
_TAPERED = 0.2  # of the band: an abrupt end would ring, and the gain would lift that
_BLOCK = 64


class Band:
    """Spectra are `[..., frequency]`; `split` makes `[block, ..., frequency]` of them."""

    def __init__(
        self,
        samples: int,
        dt: float,
        max_frequency: float | None,
        dtype: Any,
        *,
        damped: bool = True,
    ) -> None:
        (self.size,) = padded_size([samples + 8], 0.25 if damped else 1)
        self.samples = samples
        self.damping = (_WRAP if damped else 1e-3) / (self.size * dt)
        numpy, top = numpy_for(dt, max_frequency), 0.5 / dt
        top = top if max_frequency is None else numpy.where(max_frequency < top, max_frequency, top)
        if is_concrete(top):
            hertz: Any = np.fft.rfftfreq(self.size, dt)
            hertz = hertz[hertz < top]
            if len(hertz) < 2:
                raise ValueError(f"max_frequency must be above {1 / (self.size * dt):.3g} Hz.")
        else:  # all are carried, and the taper takes out those above the top
            hertz = jnp.arange((self.size + 1) // 2, dtype=dtype) / (self.size * dt)
        fading = numpy.clip((1 - hertz / top) / _TAPERED, 0, 1)
        self.taper = (numpy.sin(np.pi / 2 * fading) ** 2).astype(dtype)
        self.weights = (numpy.where(hertz > 0, 2, 1) / self.size).astype(dtype)
        self.gain = numpy.exp(self.damping * dt * np.arange(samples)).astype(dtype)
        self.omega = (2 * np.pi * hertz).astype(dtype)
        self._blocks = Chunks.within(len(hertz), _BLOCK, device_count())

    @property
    def omegas(self) -> Any:
        return self.omega[self._blocks.order]

    def split(self, spectrum: Array) -> Array:
        return self._blocks.split(spectrum, spectrum.ndim - 1, "constant")

    def joined(self, blocks: Array) -> Array:
        return self._blocks.join(blocks, blocks.ndim - 2)

    def spectrum(self, traces: Array) -> Array:
        traces = resized(traces, self.samples)
        return jnp.fft.rfft(traces / self.gain, self.size)[..., : len(self.omega)]

    def traces(self, spectrum: Array) -> Array:
        return jnp.fft.irfft(spectrum * self.taper, self.size)[..., : self.samples] * self.gain

    def reversed(self, traces: Array) -> Array:
        """The transpose of `traces`: delayed and summed, its real part is the sample then."""
        spectrum = jnp.fft.rfft(traces * self.gain, self.size)[..., : len(self.omega)]
        return spectrum.conj() * (self.taper * self.weights)
