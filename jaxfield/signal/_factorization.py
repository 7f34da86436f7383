"""The minimum-phase signal that has a given spectrum."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._checks import require_choice
from jaxfield._fourier import padded_size, squared_size
from jaxfield._operator import Count, NotNegative, Positive, Signal, operator
from jaxfield._tracing.slopes import root
from jaxfield.signal._arrays import energy, epsilon, ratio, real_like, resized
from jaxfield.signal._filtering import autocorrelation, causal_inverse
from jaxfield.signal._prediction import levinson


def _size(length: int, size: int | None, least: int) -> int:
    if size is not None and size < least:
        raise ValueError(f"size must be {least} or more, not {size}.")
    return size or padded_size([max(32 * length, 2048)], 0)[0]


def _power(lags: Array, size: int) -> Array:
    return 2 * jnp.fft.fft(lags, size).real - lags[..., :1].real


def _causal_half(logarithm: Array) -> Array:
    """The cepstrum of the minimum-phase factor, from the logarithm of the power."""
    lags = 2 * np.arange(logarithm.shape[-1])
    shares = np.where(lags % len(lags) == 0, 0.5, lags < len(lags))
    return jnp.fft.ifft(logarithm) * shares.astype(logarithm.dtype)


def _kolmogorov(power: Array) -> Array:
    """The factor's spectrum."""
    peak = power.max(-1, keepdims=True)
    # A zero between two nodes would weigh about as much as this floor on one.
    around = jnp.minimum(jnp.roll(power, 1, -1), jnp.roll(power, -1, -1)) / (2 * jnp.pi) ** 2
    filled = jnp.where(power > epsilon(power) * peak, power, around)
    logarithm = jnp.log(jnp.maximum(ratio(filled, peak), epsilon(power) ** 2))
    return root(peak) * jnp.exp(jnp.fft.fft(_causal_half(logarithm)))


def _by_kolmogorov(lags: Array, size: int) -> Array:
    return jnp.fft.ifft(_kolmogorov(_power(lags, size)))


def _by_roots(lags: Array, size: int) -> Array:
    order, tiny = lags.shape[-1] - 1, 10 * epsilon(lags)
    # The first keeps the degree; the second parts double roots on the circle across it.
    lags = lags.at[..., -1].add(tiny * (abs(lags[..., -1]) < tiny)).at[..., 0].add(4 * tiny)
    row = -jnp.concatenate([lags[..., -2::-1], lags[..., 1:].conj()], -1) / lags[..., -1:]
    companion = jnp.eye(2 * order, k=-1, dtype=row.dtype) + jnp.zeros_like(row)[..., None]
    roots = jnp.linalg.eigvals(companion.at[..., 0, :].set(row))
    # The outer roots of this polynomial in the delay are the better conditioned.
    outer = jnp.take_along_axis(roots, jnp.argsort(-abs(roots))[..., :order], -1)
    delays = jnp.exp(-2j * jnp.pi * jnp.arange(order + 1, dtype=lags.real.dtype) / (order + 1))
    factor = jnp.fft.ifft((1 - delays[:, None] / outer[..., None, :]).prod(-1))
    return factor / jnp.sqrt(energy(factor))[..., None]


def _by_levinson(lags: Array, size: int) -> Array:
    found = levinson(resized(lags, size + 1), size)
    return jnp.sqrt(found.power)[..., None] * causal_inverse(found.filter, lags.shape[-1])


def _by_whittle(lags: Array, size: int) -> Array:
    power, count = _power(lags, size), lags.shape[-1]
    middle = (power.max(-1, keepdims=True) + power.min(-1, keepdims=True)) / 2
    rest = 1 - power / middle

    def horner(total: Array, k: Array) -> tuple[Array, None]:
        return rest * (1 / k + total), None

    series = lax.scan(horner, jnp.zeros_like(rest), jnp.arange(size, 0, -1, rest.dtype))[0]
    has_converged = abs(rest).max(-1, keepdims=True) ** size < epsilon(rest) ** 0.5
    cepstrum = _causal_half(jnp.log(middle) - series)[..., :count]
    weighted = cepstrum * jnp.arange(count, dtype=rest.dtype)

    def exponential(past: Array, k: Array) -> tuple[Array, None]:
        past = resized(past, count, 1)
        return past.at[..., 0].set((past * weighted).sum(-1) / k), None

    first = resized(jnp.exp(cepstrum[..., :1]), count)
    reverse = lax.scan(exponential, first, jnp.arange(1, count, dtype=rest.dtype))[0]
    return jnp.where(has_converged, reverse[..., ::-1], jnp.nan)


_METHODS = {
    "kolmogorov": _by_kolmogorov,
    "levinson": _by_levinson,
    "roots": _by_roots,
    "whittle": _by_whittle,
}


@operator(
    "No factor was found. Either the spectrum is negative somewhere, so taper the lags or raise "
    "lag 0; or its range is too wide for Whittle's series, so use another method."
)
def spectral_factor(
    autocorrelation: Signal, method: str = "kolmogorov", *, size: Count | None = None
) -> Array:
    """The minimum-phase signal with this autocorrelation, which is given from lag 0 on.

    Args:
        autocorrelation: `[..., lag]`. The factor has the same shape, and starts above zero.
        method: `"kolmogorov"`, by FFTs; `"levinson"`; `"roots"`, exact but for a few dozen lags
            only; or `"whittle"`, by power series, for a spectrum within about 20 dB.
        size: The FFTs' length, Levinson's order and the terms of Whittle's logarithm. Zeros near
            the unit circle need more than the default of 32 per lag.

    >>> spectral_factor([5, 2]).round(9).tolist()
    [2.0, 1.0]
    """
    require_choice("method", method, _METHODS)
    count, power = autocorrelation.shape[-1], autocorrelation[..., :1].real
    size = _size(count, size, 2 * count)
    lags = resized(ratio(autocorrelation, power), max(count, 2)).at[..., 0].set(1)
    is_spectrum = (
        _power(autocorrelation, size).min(-1, keepdims=True) >= -(epsilon(lags) ** 0.6) * power
    )
    factor = real_like(_METHODS[method](lags, size)[..., :count], lags)
    return jnp.where(is_spectrum, root(power) * factor, jnp.nan)


@operator()
def minimum_phase(
    wavelet: Signal, *, prewhitening: NotNegative = 0.0, size: Count | None = None
) -> Array:
    """The wavelet of the same spectrum whose energy comes earliest, by Kolmogorov's method.

    Args:
        wavelet: `[..., time]`.
        prewhitening: Is added to the power, as a share of its mean. A band-limited wavelet needs
            about 1e-4, or its empty frequencies decide the phase.
        size: Of the FFTs; by default 32 per sample.
    """
    count = wavelet.shape[-1]
    power = squared_size(jnp.fft.fft(wavelet, _size(count, size, count)))
    spectrum = _kolmogorov(power + (prewhitening * energy(wavelet))[..., None])
    return real_like(jnp.fft.ifft(spectrum)[..., :count], wavelet)


@operator()
def balance_spectra(
    traces: Signal, length: Count = 32, *, causal: bool = False, prewhitening: Positive = 1e-4
) -> Array:
    """Gives each trace the geometric mean of the live traces' smoothed amplitude spectra.

    Args:
        traces: `[..., trace, time]`.
        length: The lags of the autocorrelation that count. Fewer give a smoother spectrum.
        causal: Use minimum-phase filters, in place of zero-phase ones.
        prewhitening: Limits the gain at weak frequencies, as a share of the mean power.
    """
    if traces.ndim < 2:
        raise ValueError("Balancing needs several traces, as [..., trace, time].")
    count = traces.shape[-1]
    (size,), share = padded_size([count + 8 * length], 0), np.arange(length) / length
    # Bohman's lag window keeps the spectrum positive, and leaks little.
    taper = (1 - share) * np.cos(np.pi * share) + np.sin(np.pi * share) / np.pi
    lags = autocorrelation(traces, length - 1) * taper.astype(traces.real.dtype)
    is_live = lags[..., :1].real > 0
    power = _power(lags, size) + prewhitening[..., None] * lags[..., :1].real
    logarithm = jnp.log(jnp.where(is_live, power, 1))
    live = is_live.sum(-2, keepdims=True).astype(power.dtype)
    change = ratio(logarithm.sum(-2, keepdims=True), live) - logarithm
    gain = jnp.exp(jnp.fft.fft(_causal_half(change)) if causal else change / 2)
    return real_like(jnp.fft.ifft(jnp.fft.fft(traces, size) * gain)[..., :count], traces)
