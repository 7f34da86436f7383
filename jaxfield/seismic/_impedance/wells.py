"""From a well's logs to the time axis, and to the wavelet of the traces at the well."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from jaxfield import forward, signal
from jaxfield._checks import require_level, require_type
from jaxfield._operator import Count, Index, RealSignal, checked
from jaxfield._types import Floats
from jaxfield._workflow import workflow

_SAME_TIE = 0.005  # in correlation


class TimeLog(NamedTuple):
    """A log in layers of one sample. Layer k lies between the times of samples k - 1 and k.

    Attributes:
        impedance: The geometric mean over each layer. Beyond the log its ends are repeated.
        is_logged: Where the log reaches.
        depth: At each sample's time.
    """

    impedance: Floats
    is_logged: np.ndarray
    depth: Floats


class Tie(NamedTuple):
    """A wavelet for `invert_impedance`, with the fit of the well's synthetic trace.

    Attributes:
        wavelet: Scaled and turned in phase, and centred on `len(wavelet) // 2`.
        phase: That turn, in degrees; 180 is reversed polarity.
        shift: The samples by which the trace is later than the log. The wavelet does not hold it.
        correlation: Of the shifted synthetic trace with the real one.
    """

    wavelet: Floats
    phase: float
    shift: int
    correlation: float


@dataclasses.dataclass(frozen=True, eq=False)
class WellTie:
    """What `tie_well` returns.

    Attributes:
        log: The log, moved in time so that it matches the trace.
        wavelet: For `invert_impedance`: scaled and turned in phase.
        phase: That turn, in degrees; 180 is reversed polarity.
        shift: By how many seconds the log was moved down.
        correlation: Of the log's synthetic trace with the real one. Under 0.4 is a poor tie.
    """

    log: TimeLog
    wavelet: Floats
    phase: float
    shift: float
    correlation: float


def _bridged(depth: Floats, values: ArrayLike, name: str) -> Floats:
    values = np.broadcast_to(np.asarray(values, float), depth.shape)
    is_known = np.isfinite(values) & (values > 0)
    if not is_known.any():
        raise ValueError(f"The {name} has no value above zero.")
    return np.interp(depth, depth[is_known], values[is_known])


def require_rock(velocity: ArrayLike, density: ArrayLike | None) -> None:
    """km/s and g/cm³ are known by their size. Gaps and null values do not count."""
    for name, values, unit in (("velocity", velocity, "m/s"), ("density", density, "kg/m³")):
        known = np.asarray(values, float)
        if (known > 0).any() and (usual := np.median(known[known > 0])) < 20:
            raise ValueError(f"The {name} is about {usual:.3g}. Give it in {unit}.")


@workflow()
def gardner_density(velocity: ArrayLike, density: ArrayLike | None = None) -> Floats:
    """Density from the P velocity by Gardner's rule, `310 velocity^(1/4)`, for sedimentary rock.

    Args:
        velocity: In m/s. NaN, and null values such as -999.25, give NaN.
        density: A log in kg/m³ at the same depths, with NaN or a null value where it is
            missing. Its values are kept, and the rule fills only its gaps, scaled by the median
            ratio of the two.

    Returns:
        The density in kg/m³, shaped like `velocity`.

    References:
        Gardner, Gardner and Gregory (1974), Geophysics 39, 770-780.

    >>> gardner_density([1296, 2401]).round().tolist()
    [1860.0, 2170.0]
    >>> gardner_density([1296, 2401], [1800, np.nan]).round().tolist()
    [1800.0, 2100.0]
    """
    speed = np.asarray(velocity, float)
    require_rock(speed, density)
    speed = np.where(speed > 0, speed, np.nan)
    rule = 310 * speed**0.25
    if density is None:
        return rule
    logged = np.asarray(density, float)
    if logged.shape != speed.shape:
        raise ValueError(
            f"density must have the velocity's shape {speed.shape}, not {logged.shape}."
        )
    logged = np.where(logged > 0, logged, np.nan)
    ratios = (logged / rule)[np.isfinite(logged * rule)]
    return np.where(np.isnan(logged), rule * (np.median(ratios) if len(ratios) else 1), logged)


@workflow()
def log_in_time(
    depth: ArrayLike,
    velocity: ArrayLike,
    density: ArrayLike,
    times: ArrayLike,
    *,
    checkshots: tuple[ArrayLike, ArrayLike] | None = None,
) -> TimeLog:
    """Impedance on a trace's time axis. NaN in a log is bridged.

    Args:
        depth: In metres, rising.
        velocity: In m/s.
        density: In kg/m³. The impedance counts as logged where both are.
        times: Of the samples: two-way seconds in even steps.
        checkshots: `(depths, two-way times)`, which the sonic times are stretched to meet. Without
            them time starts at depth zero, and the log's first velocity holds above it.
    """
    z, t = np.asarray(depth, float), np.asarray(times, float)
    if z.ndim != 1 or t.ndim != 1 or min(len(z), len(t)) < 2 or not (np.diff(z) > 0).all():
        raise ValueError("Give two or more depths that rise, and two or more times.")
    speed, rho = _bridged(z, velocity, "velocity"), _bridged(z, density, "density")
    sonic = 2 * z[0] / speed[0] + cumulative_trapezoid(2 / speed, z, initial=0)
    if checkshots is not None:
        if len(checkshots) != 2:
            raise ValueError("Give checkshots as a pair of arrays, (depths, two-way times).")
        shot_depth, shot_time = (np.ravel(part).astype(float) for part in checkshots)
        if not ((np.diff(shot_depth) > 0).all() and (np.diff(shot_time) > 0).all()):
            raise ValueError("The checkshots' depths and times must both rise.")
        is_beside = (shot_depth >= z[0]) & (shot_depth <= z[-1])
        ends = [end for end in z[[0, -1]] if shot_depth[0] <= end <= shot_depth[-1]]
        knots = np.unique([*shot_depth[is_beside], *ends])
        if not len(knots):
            raise ValueError("The checkshots do not reach the log. Are their depths in metres?")
        drift = np.interp(knots, shot_depth, shot_time) - np.interp(knots, z, sonic)
        if abs(np.diff(drift)).sum() > 0.4 * np.ptp(sonic):
            raise ValueError("The checkshots are far from the sonic log. Give two-way seconds.")
        sonic = np.maximum.accumulate(sonic + np.interp(z, knots, drift))
    edges, logs = np.append(2 * t[0] - t[1], t), np.log(speed * rho)
    inside = np.clip(edges, sonic[0], sonic[-1])
    sums = np.interp(inside, sonic, cumulative_trapezoid(logs, sonic, initial=0))
    covered = np.diff(inside) > 0.01 * np.diff(edges)
    if not covered.any():
        raise ValueError(
            f"The log spans {sonic[0]:.3f} to {sonic[-1]:.3f} s, and the traces {t[0]:.3f} to "
            f"{t[-1]:.3f} s. Give checkshots."
        )
    means = np.interp(t, t[covered], np.diff(sums)[covered] / np.diff(inside)[covered])
    both = sonic[np.broadcast_to(np.isfinite(np.add(velocity, density)), z.shape)]
    is_logged = (edges[:-1] >= both.min(initial=np.inf)) & (t <= both.max(initial=-np.inf))
    return TimeLog(np.exp(means), is_logged, np.interp(t, sonic, z))


@workflow()
def low_frequencies(impedance: ArrayLike, dt: float, frequency: float) -> Floats:
    """A background: the logarithm smoothed by a Gaussian that halves this frequency, in Hz."""
    require_level("frequency", frequency)
    width = np.sqrt(2 * np.log(2)) / (2 * np.pi * frequency * dt)
    return np.exp(gaussian_filter1d(np.log(impedance), width, mode="nearest"))


@workflow()
@checked
def estimate_wavelet(traces: RealSignal, length: Count) -> Floats:
    """The zero-phase wavelet with the traces' mean spectrum, peaking at one.

    It assumes that the reflectivity is white.
    """
    if not 3 <= length <= traces.shape[-1] or not np.any(np.asarray(traces)):
        raise ValueError("The wavelet needs 3 samples or more, and live traces at least as long.")
    lags = np.asarray(signal.autocorrelation(traces, length - 1)).reshape(-1, length).mean(0)
    lags = lags * np.cos(np.pi / 2 * np.arange(length) / length) ** 2
    power = 2 * np.fft.rfft(lags, 8 * length).real - lags[0]
    wavelet = np.roll(np.fft.irfft(np.sqrt(np.maximum(power, 0))), length // 2)[:length]
    wavelet *= np.cos(np.pi * (np.arange(length) - length // 2) / (length + 1))
    # Traces hold no zero frequency, and the background is not to be moved by one.
    hump = np.hanning(length + 2)[1:-1]
    wavelet -= hump * wavelet.sum() / hump.sum()
    return wavelet / wavelet[length // 2]


@workflow()
@checked
def tie_wavelet(trace: RealSignal, log: TimeLog, wavelet: RealSignal, max_shift: Index = 0) -> Tie:
    """Scales a wavelet, and turns its phase, so that the log's synthetic trace is like `trace`.

    The scale makes the two equally strong. `max_shift` is in samples.
    """
    if trace.shape != log.impedance.shape or log.is_logged.sum() < len(wavelet):
        raise ValueError(
            "Give one trace on the log's time axis. The log must be longer than the wavelet, and "
            f"covers {log.is_logged.sum()} samples."
        )
    spikes = np.append(forward.reflection_coefficients(log.impedance), 0)
    padded = np.pad(wavelet, 4 * len(wavelet))
    turned = np.asarray(signal.hilbert_transform(padded))[4 * len(wavelet) :][: len(wavelet)]
    pair = np.array([wavelet, turned])
    synthetics = np.asarray(signal.convolve(spikes, pair, "same"))[:, log.is_logged].T
    ties = []
    for shift in sorted(range(-max_shift, max_shift + 1), key=abs):
        seen = np.pad(trace, max_shift)[max_shift + shift :][: len(trace)][log.is_logged]
        weights = np.linalg.lstsq(synthetics, seen)[0]
        if np.any(weights):
            match = float(np.linalg.norm(synthetics @ weights) / np.linalg.norm(seen))
            phase = float(np.degrees(np.arctan2(-weights[1], weights[0])))
            ties.append(Tie(weights @ pair / match, phase, shift, match))
    if not ties:
        raise ValueError("The trace is dead, or the log constant, where the two overlap.")
    # A shift and a turn of phase are much alike, so a small gain is no reason to move the log.
    best = max(tie.correlation for tie in ties)
    return next(tie for tie in ties if tie.correlation >= best - _SAME_TIE)


@workflow()
def tie_well(
    trace: ArrayLike, log: TimeLog, wavelet: ArrayLike, dt: float, *, max_shift: float = 0.012
) -> WellTie:
    """Ties a well to its trace: finds the wavelet's scale and phase, and moves the log to match.

    Args:
        trace: The stacked trace at the well, `[time]`.
        log: From `log_in_time`, on that trace's times.
        wavelet: A zero-phase wavelet, as from `estimate_wavelet` or `jaxfield.signal.ricker`.
        dt: The sample interval, in seconds.
        max_shift: How far the log may move, in seconds; never over a quarter of the trace.

    Returns:
        The moved log and the calibrated wavelet, with the quality of the tie.
    """
    require_type("log", log, TimeLog, "on the trace's times, as log_in_time returns it")
    require_level("dt", dt)
    if not max_shift >= 0:
        raise ValueError(f"max_shift must be zero or above, in seconds, not {max_shift:g}.")
    count = len(log.impedance)
    tie = tie_wavelet(trace, log, wavelet, round(min(max_shift / dt, count / 4)))
    rows = np.clip(np.arange(count) - tie.shift, 0, count - 1)
    moved = TimeLog(*(part[rows] for part in log))
    return WellTie(moved, tie.wavelet, tie.phase, tie.shift * dt, tie.correlation)


def whole_ricker(frequency: float, dt: float) -> Floats:
    """Long enough to have died away, and sampled finely enough."""
    require_level("ricker", frequency)
    require_level("dt", dt)
    if not 1e-4 < frequency * dt <= 1 / 6:
        raise ValueError(
            f"At {dt:g} s between samples, `ricker` must lie between {1e-4 / dt:.3g} and "
            f"{1 / (6 * dt):.3g} Hz, not at {frequency:g}."
        )
    return np.asarray(signal.ricker(frequency, dt, 2 * round(1.5 / (frequency * dt)) + 1))
