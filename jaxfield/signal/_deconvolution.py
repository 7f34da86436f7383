"""Spiking, gapped and time-varying deconvolution."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import require_choice, require_static
from jaxfield._operator import Count, NotNegative, Signal, operator
from jaxfield._pytree import record
from jaxfield._tracing.slopes import with_slope_of
from jaxfield._windows import sliding_windows
from jaxfield.signal._arrays import energy, epsilon, impulse, resized
from jaxfield.signal._filtering import autocorrelation, convolve
from jaxfield.signal._prediction import burg, require_samples
from jaxfield.signal._status import HasStatus, Status
from jaxfield.signal._wiener import solve_normal


@record
class Deconvolution(HasStatus):
    """Traces less what their past predicts.

    Attributes:
        traces: Like the input.
        filter: The prediction-error filters, `[..., lag]` or `[..., window, lag]`.
        status: The value of a `Status`, per filter.
    """

    traces: Array
    filter: Array
    status: Array


def _by_levinson(x: Array, length: int, gap: int, prewhitening: Array) -> tuple[Array, Array]:
    lags = autocorrelation(x, gap + length - 1)
    return solve_normal(lags[..., :length], lags[..., gap:], prewhitening)


def _by_burg(x: Array, length: int, gap: int, prewhitening: Array) -> tuple[Array, Array]:
    if gap > 1:
        raise ValueError("Burg's filter has no gap. Use the method 'levinson' or 'covariance'.")
    found = burg(x, length)
    return -found.filter[..., 1:], found.status


def _by_covariance(x: Array, length: int, gap: int, prewhitening: Array) -> tuple[Array, Array]:
    rows = jnp.moveaxis(sliding_windows(x, gap + length)[..., ::-1], 0, -2)
    products = rows[..., gap:].conj().mT @ rows
    power = energy(x)
    share = with_slope_of(prewhitening, jnp.maximum(prewhitening, 10 * epsilon(x)))
    damping = jnp.where(power > 0, power, 1) * share
    normal = products[..., gap:] + damping[..., None, None] * jnp.eye(length, dtype=x.dtype)
    status = (int(Status.DEAD) * (power == 0)).astype(jnp.int32)
    return jnp.linalg.solve(normal, products[..., :1])[..., 0], status


_METHODS = {"levinson": _by_levinson, "burg": _by_burg, "covariance": _by_covariance}


def _blended(traces: Array, filters: Array, window: int, starts: np.ndarray) -> Array:
    """Each filter's output over its window, faded into its neighbours'."""
    history, times = filters.shape[-1] - 1, starts[:, None] + np.arange(window)
    padded = resized(traces, traces.shape[-1] + history, history)
    pieces = padded[..., starts[:, None] + np.arange(window + history)]
    outputs = convolve(pieces, filters, "causal")[..., history:]
    fades = np.broadcast_to(np.sin(np.pi * (np.arange(window) + 0.5) / window) ** 2, times.shape)
    weights = fades / np.bincount(times.ravel(), fades.ravel())[times]
    blank = jnp.zeros((*outputs.shape[:-2], traces.shape[-1]), outputs.dtype)
    return blank.at[..., times].add(outputs * weights.astype(traces.real.dtype))


@operator()
def deconvolve(
    traces: Signal,
    length: Count,
    *,
    gap: Count = 1,
    prewhitening: NotNegative = 1e-3,
    method: str = "levinson",
    design: tuple[int, int] | None = None,
    window: Count | None = None,
) -> Deconvolution:
    """Removes from each trace what `length` earlier samples predict. Sizes are in samples.

    Args:
        traces: `[..., time]`. Dead ones stay zero, with a status.
        length: Of the prediction filter.
        gap: How far ahead it predicts. 1 spikes a minimum-phase wavelet; a longer gap keeps that
            much of the wavelet, and removes the multiples beyond it.
        prewhitening: Raises the autocorrelation's lag 0 by this share. Burg's method takes none.
        method: `"levinson"`, which assumes zeros beyond the ends; `"burg"`; or `"covariance"`,
            from whole rows of data only, whose filter need not be minimum phase.
        design: `(start, stop)`: the samples that the filter is designed on; all by default.
        window: Design a filter for each window of this many samples. They overlap by half or more.
    """
    require_choice("method", method, _METHODS)
    count = traces.shape[-1]
    require_static("design", design)
    start, stop = design or (0, count)
    if not 0 <= start < stop <= count or (design and window) or (window or 0) > count:
        raise ValueError(f"Give either design or window, within the traces' {count} samples.")
    require_samples(
        "the window" if design or window else "a trace", window or stop - start, gap + length
    )
    pieces = traces[..., start:stop]
    if window:
        windows = math.ceil(2 * (count - window) / window) + 1
        starts = np.linspace(0, count - window, windows).round().astype(int)
        pieces = jnp.moveaxis(sliding_windows(traces, window)[starts], 0, -2)
        prewhitening = prewhitening[..., None]
    predictor, status = _METHODS[method](pieces, length, gap, prewhitening)
    filter = impulse(gap + length, predictor) - resized(predictor, gap + length, gap)
    out = _blended(traces, filter, window, starts) if window else convolve(traces, filter, "causal")
    return Deconvolution(out, filter, status)
