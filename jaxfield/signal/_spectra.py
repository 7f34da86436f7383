"""Averaged spectra and coherence, with confidence limits for Gaussian noise."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jax.scipy.stats import chi2
from scipy import special

from jaxfield._checks import as_array, is_concrete, require_choice
from jaxfield._fourier import squared_size
from jaxfield._operator import Channels, Count, Gather, Positive, Signal, operator
from jaxfield._tracing.slopes import root, with_slope_of
from jaxfield._windows import sliding_windows
from jaxfield.signal._arrays import epsilon, ratio

_TAPERS = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "boxcar": (1,),
}


class Spectrum(NamedTuple):
    """Power per Hz. A real signal's lies on the positive frequencies alone, so it is doubled.

    Attributes:
        frequencies: In Hz, rising; for a complex signal from minus Nyquist's on.
        power: `[..., frequency]`, or from `spectral_matrix` `[..., frequency, channel, channel]`.
        low, high: The confidence limits of the power, or of each channel's.
        freedom: The degrees of freedom: twice the number of independent averages. At zero and at
            Nyquist's frequency a real signal has half as many, and wider limits than these.
    """

    frequencies: Array
    power: Array
    low: Array
    high: Array
    freedom: Array


class RunningSpectrum(NamedTuple):
    """`power[..., frequency, time]`, with `times` at the middles of the segments averaged."""

    times: Array
    frequencies: Array
    power: Array
    low: Array
    high: Array


class Coherence(NamedTuple):
    """Each is `[..., frequency]`.

    Attributes:
        squared: The share of `y`'s power that a filter on `x` explains.
        low, high: Its confidence limits, by Fisher's transformation.
        threshold: What unrelated signals stay below, at the same confidence.
        phase: Of `y` against `x`, in radians. It falls with frequency where `y` is late.
        phase_error: Its standard error, at most π.
    """

    frequencies: Array
    squared: Array
    low: Array
    high: Array
    threshold: Array
    phase: Array
    phase_error: Array


def require_confidence(confidence: float) -> None:
    if is_concrete(confidence) and not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence}.")


class _Segments:
    """Tapered segments that overlap by half, and how much averaging them is worth."""

    def __init__(self, x: Array, dt: Array, segment: int | None, taper: str) -> None:
        require_choice("taper", taper, _TAPERS)
        count, self._is_real, self._dt = x.shape[-1], not jnp.iscomplexobj(x), dt
        self.size = size = segment or min(count, max(16, count // 8 * 2))
        if not 2 <= size <= count or dt.ndim:
            raise ValueError(f"Give one dt, and a segment of 2 to {count} samples, not {size}.")
        self.step = size if taper == "boxcar" else size - size // 2
        self.count, self._dtype = (count - size) // self.step + 1, x.real.dtype
        turns = 2 * np.pi * np.arange(size) / size
        weights = sum((-1) ** k * a * np.cos(k * turns) for k, a in enumerate(_TAPERS[taper]))
        self._taper = weights / np.linalg.norm(weights)
        cycles = np.fft.rfftfreq(size) if self._is_real else np.fft.fftshift(np.fft.fftfreq(size))
        self.frequencies = cycles.astype(self._dtype) / dt
        self._sides = (1 + self._is_real * (cycles % 0.5 != 0)).astype(self._dtype)

    def spectra(self, x: Array) -> Array:
        """`[segment, ..., frequency]`, whose squares are densities. Each loses its mean."""
        pieces = sliding_windows(x, self.size, self.step)
        pieces = (pieces - pieces.mean(-1, keepdims=True)) * self._taper.astype(self._dtype)
        there = jnp.fft.rfft(pieces) if self._is_real else jnp.fft.fftshift(jnp.fft.fft(pieces), -1)
        return there * jnp.sqrt(self._sides * self._dt)

    def freedom(self, segments: int, bins: int = 1) -> float:
        """From the correlation between neighbouring segments and frequencies."""
        offsets, shared = np.arange(1 - bins, bins), 0.0
        for apart, pairs in ((0, segments), (self.step, 2 * (segments - 1))):
            product = self._taper[apart:] * self._taper[: self.size - apart]
            leak = abs(np.fft.fft(product, self.size)[offsets]) ** 2
            shared += pairs * float(leak @ (bins - abs(offsets)))
        return 2 * (segments * bins) ** 2 / shared

    def smoothed(self, values: Array, bins: int) -> Array:
        if bins % 2 == 0 or bins > len(self._sides):
            raise ValueError(f"bins must be odd, and at most the {len(self._sides)} frequencies.")
        edges = [(0, 0)] * (values.ndim - 1) + [(bins // 2, bins // 2)]
        return sliding_windows(jnp.pad(values, edges, "reflect"), values.shape[-1]).mean(0)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _exceeded(freedom: float, shares: Array) -> Array:
    """The chi² that is exceeded this often. JAX has no inverse of the distribution."""
    return jax.pure_callback(
        lambda p: special.chdtri(freedom, np.asarray(p)).astype(p.dtype),
        jax.ShapeDtypeStruct(shares.shape, shares.dtype),
        shares,
        vmap_method="expand_dims",
    )


@_exceeded.defjvp
def _exceeded_jvp(freedom: float, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    values = _exceeded(freedom, *primals)
    return values, -tangents[0] / chi2.pdf(values, float(freedom))


def _limits(power: Array, freedom: float, confidence: float) -> tuple[Array, Array]:
    require_confidence(confidence)
    shares = as_array([(1 - confidence) / 2, (1 + confidence) / 2])
    inverse = special.chdtri if is_concrete(shares) else _exceeded
    low, high = (freedom / inverse(freedom, shares)).astype(power.dtype)
    return low * power, high * power


@operator()
def power_spectrum(
    x: Signal,
    dt: Positive = 1.0,
    segment: Count | None = None,
    *,
    taper: str = "hann",
    bins: Count = 1,
    confidence: float = 0.95,
) -> Spectrum:
    """Welch's average of periodograms, each without its mean.

    Args:
        x: `[..., time]`.
        dt: The sample interval, in seconds.
        segment: In samples; a quarter of the signal by default. Shorter ones give a steadier and
            coarser spectrum.
        taper: `"hann"`, `"hamming"` or `"blackman"`, which overlap by half; or `"boxcar"`.
        bins: How many neighbouring frequencies to average too, an odd number.
        confidence: Of the limits.
    """
    parts = _Segments(x, dt, segment, taper)
    power = parts.smoothed(squared_size(parts.spectra(x)).mean(0), bins)
    freedom: Any = parts.freedom(parts.count, bins)
    limits = _limits(power, freedom, confidence)
    return Spectrum(parts.frequencies, power, *limits, jnp.asarray(freedom, power.dtype))


@operator()
def mean_spectrum(traces: Gather, dt: Positive = 1.0, segment: Count | None = None) -> Spectrum:
    """One `power_spectrum` for a gather or a section: the mean over its live traces.

    Args:
        traces: `[..., trace, time]`. Traces of zeros do not count.
        dt: The sample interval, in seconds.
        segment: The length of Welch's segments in samples; a quarter of a trace by default.

    Returns:
        The power per Hz, `[..., frequency]`. Its 95% limits are those of a single trace,
        because neighbouring traces are not independent.
    """
    found, live = power_spectrum(traces, dt, segment), (traces != 0).any(-1).sum(-1, keepdims=True)
    count = jnp.maximum(live, 1).astype(found.power.dtype)
    power, low, high = (part.sum(-2) / count for part in (found.power, found.low, found.high))
    return found._replace(power=power, low=low, high=high)


@operator()
def running_spectrum(
    x: Signal,
    dt: Positive,
    segment: Count,
    *,
    taper: str = "hann",
    average: Count = 1,
    confidence: float = 0.95,
) -> RunningSpectrum:
    """The spectrum against time, each from `average` segments. The rest is as `power_spectrum`."""
    parts = _Segments(x, dt, segment, taper)
    if average > parts.count:
        raise ValueError(f"There are {parts.count} segments. Average fewer, or make them shorter.")
    each = jnp.moveaxis(squared_size(parts.spectra(x)), 0, -1)
    power = sliding_windows(each, parts.count - average + 1).mean(0)
    starts = (jnp.arange(power.shape[-1], dtype=dt.dtype) + (average - 1) / 2) * parts.step
    limits = _limits(power, parts.freedom(average), confidence)
    return RunningSpectrum((starts + segment / 2) * dt, parts.frequencies, power, *limits)


def _matrix(parts: _Segments, channels: Array, bins: int) -> Array:
    each = parts.spectra(channels)
    products = jnp.einsum("s...if,s...jf->...ijf", each.conj(), each) / parts.count
    return jnp.moveaxis(parts.smoothed(products, bins), -1, -3)


@operator()
def spectral_matrix(
    channels: Channels,
    dt: Positive = 1.0,
    segment: Count | None = None,
    *,
    taper: str = "hann",
    bins: Count = 1,
    confidence: float = 0.95,
) -> Spectrum:
    """The mean of `conj(X[i]) * X[j]` for `[..., channel, time]`, averaged as `power_spectrum`."""
    parts = _Segments(channels, dt, segment, taper)
    matrix, freedom = _matrix(parts, channels, bins), parts.freedom(parts.count, bins)
    limits = _limits(jnp.diagonal(matrix, 0, -2, -1).real, freedom, confidence)
    return Spectrum(parts.frequencies, matrix, *limits, jnp.asarray(freedom, dt.dtype))


def phase_error(squared: Array, averages: Any) -> Array:
    """The standard error of a phase, or of a relative amplitude, at this squared coherence."""
    error = root(ratio(1 - squared, 2 * averages * squared))
    return jnp.where(squared > 0, jnp.minimum(error, jnp.pi), jnp.pi)


@operator()
def coherence(
    x: Signal,
    y: Signal,
    dt: Positive = 1.0,
    segment: Count | None = None,
    *,
    taper: str = "hann",
    bins: Count = 1,
    confidence: float = 0.95,
) -> Coherence:
    """How alike two signals are at each frequency, averaged as `power_spectrum` is."""
    require_confidence(confidence)
    if x.shape[-1] != y.shape[-1]:
        raise ValueError(f"x has {x.shape[-1]} samples, and y has {y.shape[-1]}. Cut the longer.")
    pair = jnp.stack(jnp.broadcast_arrays(x, y), -2)
    parts = _Segments(pair, dt, segment, taper)
    averages = float(parts.freedom(parts.count, bins)) / 2
    if averages < 1.5:
        raise ValueError("Without averaging, any coherence is 1. Give a shorter segment, or bins.")
    matrix = _matrix(parts, pair, bins)
    cross = matrix[..., 0, 1]
    squared = ratio(squared_size(cross), (matrix[..., 0, 0] * matrix[..., 1, 1]).real)
    squared = with_slope_of(squared, jnp.minimum(squared, 1))
    variance = 1 / (2 * averages - 2)
    fisher = jnp.arctanh(jnp.minimum(root(squared), 1 - epsilon(squared))) - variance
    reach = ndtri(jnp.asarray((1 + confidence) / 2, squared.dtype)) * variance**0.5
    low, high = (jnp.tanh(jnp.maximum(fisher + side, 0)) ** 2 for side in (-reach, reach))
    threshold = jnp.full_like(squared, 1 - (1 - confidence) ** (1 / (averages - 1)))
    phase = jnp.angle(jnp.where(cross == 0, 1, cross))
    errors = phase_error(squared, averages)
    return Coherence(parts.frequencies, squared, low, high, threshold, phase, errors)
