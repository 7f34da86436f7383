"""The power spectrum by rings, and the noise and source depth that it shows."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.signal.windows import tukey

from jaxfield._fourier import squared_size, wavenumbers
from jaxfield._pytree import record
from jaxfield._tracing.slopes import magnitude
from jaxfield.fields._grids.extension import Prepared, prepare
from jaxfield.fields._grids.grid import as_grid

_TAPERED = 0.4  # of each axis
_NOISY = 0.3  # of the rings, the outermost
_SIGNAL = 1.5  # times the noise's power
_LEAKAGE = 1e-6  # of the peak power, below which the slope is the edges' and not the sources'


@record
class Spectrum:
    """Mean power in rings of wavenumber.

    Attributes:
        wavenumber: In radians per metre, evenly spaced up to the Nyquist's.
        power: In the grid's unit squared, scaled so that white noise shows its variance.
        noise: The RMS of white noise, from the outer rings. Where gridding has smoothed the
            data, it is below the survey's error.
        depth: Of the shallowest sources that show above the noise, in metres below the grid,
            from the slope of the log spectrum: that of a point mass which decays alike. A wide
            body's top lies higher. It is NaN if nothing shows.
    """

    wavenumber: Array
    power: Array
    noise: Array
    depth: Array

    def at(self, per_ring: Array, k: Array) -> Array:
        """Values of the rings, linear between them and level beyond."""
        place = jnp.clip(k / self.wavenumber[0] - 1, 0, len(per_ring) - 1)
        below = jnp.minimum(place.astype(np.int32), len(per_ring) - 2)
        share = place - below.astype(place.dtype)
        return per_ring[below] * (1 - share) + per_ring[below + 1] * share


def steadied(power: Array, axes: int) -> Array:
    """Bridges the notches of a body's own spectrum, and the scatter of a profile's rings."""
    reach = 1 if axes == 2 else 2
    padded = jnp.pad(power, reach, "edge")
    return jnp.stack([padded[i : i + len(power)] for i in range(2 * reach + 1)]).mean(0)


def before_sinking(power: Array, floor: Array) -> Array:
    """The rings up to where the power, past its peak, first falls to the floor."""
    sunk = (jnp.arange(len(power)) >= power.argmax()) & (power <= floor)
    return jnp.cumsum(sunk) == 0


def signal_rings(power: Array, noise: Array, axes: int) -> Array:
    return before_sinking(steadied(power, axes), _SIGNAL * noise**2)


def _depth(k: Array, power: Array, noise: Array, axes: int) -> Array:
    steady = steadied(power, axes)
    clear = before_sinking(steady, jnp.maximum(4 * noise**2, _LEAKAGE * power.max()))
    ring, last = jnp.arange(len(k)), clear.sum() - 1
    first = jnp.minimum((power.argmax() + last) // 2, last - 3)
    weights = (clear & (ring >= first)).astype(k.dtype)
    offsets = weights * (k - weights @ k / jnp.maximum(weights.sum(), 1))
    logarithm = jnp.log(jnp.maximum(steady - noise**2, jnp.finfo(k.dtype).tiny ** 0.4))
    slope = offsets @ logarithm / jnp.where(last > 0, offsets @ offsets, 1)
    return jnp.where(last > 0, jnp.maximum(-slope / 2, 0), jnp.nan)


@jax.jit
def ring_spectrum(ready: Prepared, steps: Array) -> Spectrum:
    shape, dtype = ready.known.shape, ready.anomaly.dtype
    tapers = [jnp.asarray(tukey(n + 2, _TAPERED)[1:-1], dtype) for n in shape]
    taper = jnp.outer(tapers[0], tapers[1]) if len(shape) == 2 else tapers[0]
    transformed = jnp.fft.rfftn(taper * ready.anomaly)
    energy = jnp.where(ready.known, taper**2, 0).sum()
    periodogram = squared_size(transformed) / energy

    count = max(math.isqrt(math.prod(shape)) // 2 if len(shape) == 2 else shape[0] // 4, 2)
    width = math.pi / steps.min() / count
    k = lax.stop_gradient(magnitude(*wavenumbers(shape, steps)) / width)
    rings = jnp.floor(k + 0.499).astype(np.int32).ravel()
    tiny = jnp.finfo(dtype).tiny ** 0.4
    sums, logs, counts = (
        jax.ops.segment_sum(values.ravel(), rings, count + 1)[1:]
        for values in (periodogram, jnp.log(periodogram + tiny), jnp.ones_like(periodogram))
    )
    # By the geometric mean, which leakage along the axes hardly moves.
    outer = math.ceil(_NOISY * count)
    noise = jnp.exp(
        (logs[-outer:].sum() / jnp.maximum(counts[-outer:].sum(), 1) + np.euler_gamma) / 2
    )
    held = lax.cummax(jnp.where(counts > 0, jnp.arange(count), 0))  # an empty ring takes the last
    wavenumber, power = (
        width * jnp.arange(1, count + 1, dtype=dtype),
        (sums / jnp.maximum(counts, 1))[held],
    )
    return Spectrum(wavenumber, power, noise, _depth(wavenumber, power, noise, len(shape)))


def radial_spectrum(grid: Any, spacing: Any) -> Spectrum:
    """The spectrum of a profile or grid, less its trend, with gaps filled and edges tapered.

    >>> x = np.arange(-200, 200) * 20.0
    >>> line_mass = 150 / (x**2 + 150**2)
    >>> round(float(radial_spectrum(line_mass, 20).depth), -1)
    150.0
    """
    given = as_grid(grid, spacing)
    return ring_spectrum(prepare(given), given.steps)
