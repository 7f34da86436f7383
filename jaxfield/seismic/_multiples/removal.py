"""Multiples of the free surface, on plane-wave traces that start at time zero.

The wave that goes down is the source less the record, so `record = primaries (1 - record /
source)`.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield import signal
from jaxfield._fourier import squared_size
from jaxfield._loops import long_scan
from jaxfield._operator import Positive, RealSignal, Spacing, operator
from jaxfield.seismic._waves.band import Band
from jaxfield.seismic._waves.depth_steps import decayed, vertical
from jaxfield.seismic._waves.medium import Section, require_plane
from jaxfield.signal._arrays import impulse, ratio, resized, transforms

_DIVERGED = (
    "The multiples grow without bound: an unstable step. The wavelet must be what a reflection "
    "coefficient of one would record, in the traces' units. Is it too weak, or of the wrong sign?"
)
_RUNAWAY = 20  # times the input's peak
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


def diffracted(
    response: Array, velocity: Array, band: Band, dt: float, dx: float, recursive: bool
) -> tuple[Array, Array]:
    """The multiples and the reflectivity. Without recursion, the response counts as primaries."""
    require_plane("section", response)
    count, samples = response.shape
    if velocity.shape not in ((), (samples,)):
        raise ValueError(f"Give one velocity, or {samples}: one per sample. It cannot vary in x.")
    wavenumbers = (2 * np.pi * np.fft.fftfreq(2 * count) / dx).astype(response.dtype)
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
    dt: Spacing,
    dx: Spacing,
    wavelet: RealSignal | None = None,
    *,
    prewhitening: Positive = 1e-4,
    max_frequency: Spacing | None = None,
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
    multiples, reflectivity = diffracted(response, velocity, band, dt, dx, True)
    if wavelet is not None:
        multiples = signal.convolve(multiples, wavelet, "same")
    return Demultiple(_bounded(section - multiples, section), reflectivity)
