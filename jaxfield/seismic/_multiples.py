"""Multiples of the free surface, on plane-wave traces that start at time zero.

The wave that goes down is the source less the record, so `record = primaries (1 - record /
source)`.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield import signal
from jaxfield._fourier import squared_size
from jaxfield._loops import long_scan
from jaxfield._operator import Count, Positive, RealSignal, Step, operator
from jaxfield.seismic._waves.band import Band
from jaxfield.seismic._waves.depth_steps import decayed, vertical
from jaxfield.seismic._waves.medium import Section, require_plane
from jaxfield.signal._arrays import impulse, ratio, resized, root, transforms

_DIVERGED = (
    "The multiples grow without bound: an unstable step. The wavelet must be what a reflection "
    "coefficient of one would record, in the traces' units. Is it too weak, or of the wrong sign?"
)
_RUNAWAY = 20  # times the input's peak
_STRONG = 0.4  # of the trace's peak
_GRAZING = 0.5  # the cosine below which obliquity is no longer made up for


def _deconvolved(traces: Array, wavelet: Array | None, prewhitening: Array) -> Array:
    if wavelet is None:
        return traces
    count, length = traces.shape[-1], wavelet.shape[-1]
    there, back = transforms(2 * (count + length), traces)
    spectrum = there(wavelet)
    power = squared_size(spectrum)
    floor = prewhitening[..., None] * power.max(-1, keepdims=True)
    delayed = there(resized(traces, count + length, length // 2))
    return back(delayed * ratio(spectrum.conj(), power + floor))[..., :count]


def _bounded(result: Array, traces: Array) -> Array:
    return jnp.where(abs(result) <= _RUNAWAY * abs(traces).max(), result, jnp.nan)


def _fed_back(traces: Array, echo: Array) -> Array:
    """Over `1 + echo`. Time zero of the echo is left out: nothing comes back at once."""
    one = impulse(traces.shape[-1], traces)
    return _bounded(signal.feedback_filter(traces, one[:1], one + (1 - one) * echo), traces)


@operator(_DIVERGED)
def add_multiples(
    primaries: RealSignal, wavelet: RealSignal | None = None, *, prewhitening: Positive = 1e-4
) -> Array:
    """The record under a free surface in 1-D: `p / (1 + p)` for primaries p, seen from above.

    The arguments are those of `remove_multiples`.

    >>> add_multiples([0, 0.5, 0, 0]).round(9).tolist()
    [0.0, 0.5, -0.25, 0.125]
    """
    return _fed_back(primaries, _deconvolved(primaries, wavelet, prewhitening))


@operator(_DIVERGED)
def remove_multiples(
    traces: RealSignal, wavelet: RealSignal | None = None, *, prewhitening: Positive = 1e-4
) -> Array:
    """The traces without the surface's multiples, each as if over flat layers. Others stay.

    Args:
        traces: `[..., time]`, upcoming waves without the direct one.
        wavelet: What a reflection coefficient of one would record, centred on
            `len(wavelet) // 2`; by default a unit impulse.
        prewhitening: For the division by the wavelet, a share of its peak power.
    """
    return _fed_back(traces, -_deconvolved(traces, wavelet, prewhitening))


class Demultiple(NamedTuple):
    """What `remove_diffracted_multiples` returns.

    Attributes:
        traces: `[x, time]`, without the multiples.
        reflectivity: `[x, time]`, at the depths of the samples' vertical times, in the
            wavelet's band.
    """

    traces: Array
    reflectivity: Array


def _diffracted(
    response: Array, velocity: Array, band: Band, dt: float, dx: float, recursive: bool
) -> tuple[Array, Array]:
    """The multiples and the reflectivity. Without recursion, the response counts as primaries."""
    require_plane("section", response)
    count, samples = response.shape
    if velocity.shape not in ((), (samples,)):
        raise ValueError(f"Give one velocity, or {samples}: one per sample. It cannot vary in x.")
    wavenumbers = (2 * np.pi * np.fft.fftfreq(2 * count, dx)).astype(response.dtype)
    omega = jnp.asarray(band.omega)[:, None]
    recorded = jnp.fft.fft(band.spectrum(jnp.concatenate([response, response[::-1]])).T)
    cosine = jnp.sqrt(
        jnp.maximum(1 - ratio(wavenumbers * velocity.ravel()[0], omega) ** 2, _GRAZING**2)
    )
    weights = (band.weights * band.taper)[:, None] * (1 + 1 / cosine) / 2

    def across_layer(speed: Array) -> Array:
        parts = vertical(band.damping * dt / 2, omega * dt / 2, (wavenumbers * speed * dt / 2) ** 2)
        return lax.complex(*decayed(*parts))

    uniform = across_layer(velocity.ravel()[0])

    def deeper(state: tuple[Array, Array], layer: Array) -> tuple[tuple[Array, Array], Array]:
        shift, multiples = state
        # The first arrival is flat, so it has the shift of wavenumber zero.
        arrival = weights * (shift * shift[:, :1]).conj()
        primaries = recorded - multiples if recursive else recorded
        reflectivity = jnp.fft.ifft((arrival * primaries).sum(0)).real
        multiples -= shift * jnp.fft.fft(reflectivity * jnp.fft.ifft(shift * recorded))
        shift *= across_layer(velocity[layer]) if velocity.ndim else uniform
        return (shift, multiples), reflectivity[:count]

    start = jnp.ones_like(recorded), jnp.zeros_like(recorded)
    (_, multiples), reflectivity = long_scan(deeper, start, samples)
    return band.traces(jnp.fft.ifft(multiples)[:, :count].T), reflectivity.T


@operator(_DIVERGED)
def remove_diffracted_multiples(
    section: Section,
    velocity: Positive,
    dt: Step,
    dx: Step,
    wavelet: RealSignal | None = None,
    *,
    prewhitening: Positive = 1e-4,
    max_frequency: Step | None = None,
) -> Demultiple:
    """Removes the surface's multiples under a sea floor that is not flat.

    Depth by depth, the reflectivity is what meets the first downgoing arrival, less the multiples
    of the reflectors above. `model_shots` with `multiples` is the forward problem.

    Args:
        section: `[x, time]`, from a vertical plane wave. Its sides count as mirrors.
        velocity: A number, or the interval velocity at each sample.
        dt: In seconds.
        dx: In metres.
        wavelet: As for `remove_multiples`.
        prewhitening: As for `remove_multiples`.
        max_frequency: In Hz; Nyquist's by default. The time taken follows it.
    """
    band = Band(section.shape[-1], dt, max_frequency, section.dtype, damped=False)
    response = _deconvolved(section, wavelet, prewhitening)
    multiples, reflectivity = _diffracted(response, velocity, band, dt, dx, True)
    if wavelet is not None:
        multiples = signal.convolve(multiples, wavelet, "same")
    return Demultiple(_bounded(section - multiples, section), reflectivity)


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
    dt: Step,
    length: Count,
    *,
    floor_time: Positive | None = None,
    velocity: Positive | None = None,
    dx: Step | None = None,
    max_frequency: Step | None = None,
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
        predicted = _diffracted(primary, velocity, band, dt, dx, False)[0]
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
