"""Synthetic seismograms at normal incidence, from a well log or from layers."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from jaxfield import forward, signal
from jaxfield._checks import require_choice, require_finite, require_level, require_positive
from jaxfield._constants import MOST_IN_SEGY
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.findings import WithFindings
from jaxfield.seismic._impedance.inversion import MULTIPLES, synthetic_trace
from jaxfield.seismic._impedance.wells import log_in_time, require_rock, whole_ricker
from jaxfield.seismic._judging import OfRocks, implausible
from jaxfield.signal._wavelets import ricker_at

_SPIKES = 1e-3  # of a log's samples, which the averaging into layers takes care of


@dataclasses.dataclass(frozen=True, eq=False)
class Synthetic(WithFindings):
    """A synthetic seismogram. Each array has one value per sample.

    Attributes:
        times: Two-way, in seconds from zero.
        depth: That each time reaches, in metres.
        impedance: There, in kg/m²s.
        primaries: The reflection coefficients convolved with the wavelet, without any losses.
        trace: With the multiples and the noise that were asked for.
        duration: In seconds, as given or as chosen.
        notes: The `findings`, if a velocity or a density is one that no rock has.
    """

    times: Floats
    depth: Floats
    impedance: Floats
    primaries: Floats
    trace: Floats
    duration: float
    notes: tuple[str, ...] = ()


def _unlike_rock(velocity: ArrayLike, density: ArrayLike, share: float = 0.0) -> tuple[str, ...]:
    remedy = "Check its unit, and look for spikes and undeclared null values."
    return (
        *implausible("The velocity", velocity, OfRocks.VELOCITY, remedy, share),
        *implausible("The density", density, OfRocks.DENSITY, remedy, share),
    )


def _checked_wavelet(ricker: float, dt: float, multiples: str, noise: float) -> Floats:
    require_choice("multiples", multiples, MULTIPLES)
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise must be zero or above, as a share of the trace, not {noise:g}.")
    return whole_ricker(ricker, dt)


def _time_axis(
    duration: float | None, last: float, ricker: float, dt: float
) -> tuple[Floats, float]:
    require_level("duration", duration)
    duration = duration or round(1.1 * float(last) + 3 / ricker, 3)
    if not 3 <= (count := round(duration / dt) + 1) <= MOST_IN_SEGY:
        raise ValueError(f"That makes {count:,} samples. `dt` and `duration` are in seconds.")
    return dt * np.arange(count, dtype=np.float64), duration


def _with_noise(trace: Floats, wavelet: Floats, share: float, seed: int) -> Floats:
    if not share:
        return trace
    white = np.random.default_rng(seed).normal(size=len(trace))
    coloured = np.asarray(signal.convolve(white, wavelet, "same"))
    return trace + share * trace.std() * coloured / coloured.std()


@workflow(instead="`jaxfield.forward.layered_reflection` with `jaxfield.signal.convolve`")
def synthetic_from_log(
    depth: ArrayLike,
    velocity: ArrayLike,
    density: ArrayLike,
    *,
    checkshots: tuple[ArrayLike, ArrayLike] | None = None,
    ricker: float = 30.0,
    dt: float = 0.002,
    duration: float | None = None,
    multiples: str = "internal",
    noise: float = 0.0,
    seed: int = 0,
) -> Synthetic:
    """The seismogram of a well, whose log is averaged into layers of one sample each.

    Args:
        depth: In metres, rising.
        velocity: In m/s. NaN is bridged.
        density: In kg/m³. NaN is bridged; `gardner_density` fills long gaps better.
        checkshots: `(depths, two-way times)` in metres and seconds, which the sonic times are
            stretched to meet. Without them time starts at depth zero.
        ricker: The peak frequency of the Ricker wavelet, in Hz.
        dt: The sample interval, in seconds.
        duration: In seconds. By default the trace runs a little past the end of the log.
        multiples: `"none"`, `"internal"`, or `"all"`, which adds a free surface at time zero.
        noise: The RMS of Gaussian noise in the wavelet's band, as a share of the trace's.
        seed: Of the random numbers.

    Returns:
        The trace and its primaries, with the depth and the impedance at each sample.
    """
    wavelet = _checked_wavelet(ricker, dt, multiples, noise)
    require_rock(velocity, density)
    log = log_in_time(depth, velocity, density, dt * np.arange(MOST_IN_SEGY), checkshots=checkshots)
    last = dt * np.flatnonzero(log.is_logged).max(initial=0)
    times, duration = _time_axis(duration, last, ricker, dt)
    # Layer 1 starts at time zero, under the free surface.
    layers = np.append(log.impedance, log.impedance[-1])[1 : len(times) + 1]

    def trace(kind: str) -> Floats:
        late = np.asarray(synthetic_trace(layers, wavelet, kind, False))  # type: ignore[arg-type]
        return np.append(0, late)[: len(times)]

    impedance = np.sqrt(log.impedance[: len(times)] * layers)
    noisy = _with_noise(trace(multiples), wavelet, noise, seed)
    notes = _unlike_rock(velocity, density, _SPIKES)
    return Synthetic(
        times, log.depth[: len(times)], impedance, trace("none"), noisy, duration, notes
    )


@workflow(instead="`jaxfield.forward.layered_seismogram`")
def synthetic_from_layers(
    thickness: ArrayLike,
    velocity: ArrayLike,
    density: ArrayLike,
    *,
    quality: ArrayLike | None = None,
    ricker: float = 30.0,
    dt: float = 0.002,
    duration: float | None = None,
    multiples: str = "internal",
    noise: float = 0.0,
    seed: int = 0,
) -> Synthetic:
    """The seismogram of flat layers over a half-space.

    Args:
        thickness: Of each layer from the top down, in metres.
        velocity: In m/s: one per layer, and one more for the half-space.
        density: In kg/m³, like `velocity`.
        quality: The quality factor Q, like `velocity`. With `multiples="none"` it has no effect.
        ricker: The peak frequency of the Ricker wavelet, in Hz.
        dt: The sample interval, in seconds.
        duration: In seconds. By default the trace runs a little past the last interface.
        multiples: `"none"`, `"internal"`, or `"all"`, which adds a free surface at time zero.
        noise: The RMS of Gaussian noise in the wavelet's band, as a share of the trace's.
        seed: Of the random numbers.

    Returns:
        The trace and its primaries, with the depth and the impedance at each sample.

    >>> found = synthetic_from_layers([100], [2000, 3000], [2000, 2000])
    >>> found.times[found.trace.argmax()].item(), found.trace.max().round(3).item()
    (0.1, 0.2)
    """
    wavelet = _checked_wavelet(ricker, dt, multiples, noise)
    require_rock(velocity, density)
    sizes, speeds, densities = (np.array(p, float, ndmin=1) for p in (thickness, velocity, density))
    if not (sizes.size and speeds.shape == densities.shape == (sizes.size + 1,)):
        raise ValueError(
            "Give one thickness per layer, and a velocity and a density for each layer and for "
            "the half-space below them."
        )
    for name, values in (("thickness", sizes), ("velocity", speeds), ("density", densities)):
        require_finite(name, values)
        require_positive(name, values)
    arrivals, impedance = np.cumsum(2 * sizes / speeds[:-1]), speeds * densities
    times, duration = _time_axis(duration, arrivals[-1], ricker, dt)
    steps = np.asarray(forward.reflection_coefficients(impedance))
    trace = primaries = np.asarray(ricker_at(ricker, times[:, None] - arrivals)) @ steps
    if multiples != "none":
        trace = np.asarray(
            forward.layered_seismogram(
                wavelet,
                dt,
                len(times),
                sizes,
                speeds,
                densities,
                quality=quality,
                reference_frequency=ricker,
                free_surface=multiples == "all",
            )
        )
    layer = np.searchsorted(arrivals, times)
    tops, starts = np.append(0, sizes.cumsum())[layer], np.append(0, arrivals)[layer]
    depth = tops + (times - starts) * speeds[layer] / 2
    noisy = _with_noise(trace, wavelet, noise, seed)
    notes = _unlike_rock(speeds, densities)
    return Synthetic(times, depth, impedance[layer], primaries, noisy, duration, notes)
