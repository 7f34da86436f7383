"""The wavelet, from the sea floor's primary and its first multiple."""

import math

import jax.numpy as jnp
from jax import Array

from jaxfield import signal
from jaxfield._fourier import squared_size
from jaxfield._operator import Count, Positive, RealSignal, Spacing, operator
from jaxfield._tracing.slopes import root
from jaxfield.seismic._multiples.removal import diffracted
from jaxfield.seismic._waves.band import Band
from jaxfield.signal._arrays import ratio, transforms

_STRONG = 0.4  # of the trace's peak


def _floor_samples(traces: Array, length: int) -> Array:
    """The peak of each trace's first strong arrival."""
    size, samples = signal.envelope(traces), jnp.arange(traces.shape[-1])
    first = (size >= _STRONG * size.max(-1, keepdims=True)).argmax(-1, keepdims=True)
    return jnp.where(samples <= first + length // 4, size, 0).argmax(-1, keepdims=True)


@operator(
    "The traces hold no multiple of the sea floor: they end before twice its time. Give a wavelet."
)
def sea_floor_wavelet(
    traces: RealSignal,
    dt: Spacing,
    length: Count,
    *,
    floor_time: Positive | None = None,
    velocity: Positive | None = None,
    dx: Spacing | None = None,
    max_frequency: Spacing | None = None,
) -> Array:
    """The wavelet for `remove_multiples`, with its true size, sign and delay.

    The sea floor's primary, convolved with itself, is minus the wavelet convolved with the first
    multiple. Both must stand clear of other events, by half of `length` samples.

    Args:
        traces: `[..., time]`, without the direct wave. All share the wavelet.
        dt: In seconds.
        length: Of the result, and of the windows about the two events.
        floor_time: Two-way, per trace; by default that of the first strong arrival.
        velocity: Of the water. With `dx`, the multiple is predicted with its diffractions.
        dx: Between the traces of `[x, time]`.
        max_frequency: For that prediction.
    """
    if (velocity is None) != (dx is None):
        raise ValueError("For a sea floor that is not flat, give both velocity and dx.")
    count = traces.shape[-1]
    floor = _floor_samples(traces, length) if floor_time is None else floor_time[..., None] / dt

    def about(centre: Array) -> Array:
        away = abs(jnp.arange(count) - centre).astype(traces.dtype) / (length / 2)
        return jnp.sin(jnp.pi / 2 * jnp.clip(4 * (1 - away), 0, 1)) ** 2

    primary, window = traces * about(floor), about(2 * floor)
    if velocity is None or dx is None:
        predicted = -signal.convolve(primary, primary, "causal")
    else:
        band = Band(count, dt, max_frequency, traces.dtype, damped=False)
        predicted = diffracted(primary, velocity, band, dt, dx, False)[0]
    there, back = transforms(count + length, traces)
    whole = (2 * floor + length / 2 <= count) * window
    squared, multiple, first = (
        there(part).reshape(math.prod(traces.shape[:-1]), -1)
        for part in (whole * predicted, whole * traces, primary)
    )
    # The primary gives the amplitude spectrum, and the multiple only the phase and one scale. It
    # holds the noise, so it is the side that is fitted.
    shape, cross = root(squared_size(first).sum(0)), (squared * multiple.conj()).sum(0)
    match = root(squared_size(cross))
    wavelet = back(shape * ratio(cross, match)) * squared_size(squared).sum() / (match @ shape)
    return jnp.roll(wavelet, length // 2)[:length]
