"""First breaks: a rise of energy that neighbouring shots and receivers agree on, then its onset."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, uniform_filter1d

from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.seismic._head_waves.regions import faded_in, one_sided
from jaxfield.seismic._head_waves.spread import Spread, as_spread
from jaxfield.seismic._refraction.branches import by_distance

_SLOWEST, _FASTEST = 80.0, 9000.0  # m/s
_FAINTEST = 0.01  # of the peak that follows, below which a ripple is no arrival
_CLEAR = 1.5  # amplitude after a pick over that before it
_EARLY = 0.05  # of the usual rise, per period
# In periods: the windows of the rise, the reach of the onset, and the smoothing against hiss
_AHEAD, _MEMORY, _REACH, _SMOOTH = 0.5, 0.6, 0.4, 0.03
_PER_PERIOD = 16  # samples, that are enough to find the rise of energy


class FirstBreaks(NamedTuple):
    """Per trace.

    Attributes:
        times: In seconds; NaN where the trace is dead, or no arrival stands out.
        sigma: A rough standard error, from the noise and the period.
        period: Of the arrivals, in seconds, as given or as measured.
    """

    times: Floats
    sigma: Floats
    period: float


def _usual_period(rows: Floats, dt: float) -> float:
    """From the frequency that halves the power of evened traces, which noise hardly moves."""
    some = rows[np.ptp(rows, axis=1) > 0][:: len(rows) // 500 + 1]
    powers = abs(np.fft.rfft(some - some.mean(1, keepdims=True))) ** 2
    powers = (powers / powers.sum(1, keepdims=True)).mean(0)
    powers = np.maximum(powers - np.median(powers), 0)
    return rows.shape[1] * dt / max(np.searchsorted(powers.cumsum(), powers.sum() / 2), 2)


def _pieces(rows: Floats, first: Any, count: int) -> Floats:
    """NaN beyond the traces' ends."""
    times = first[:, None] + np.arange(count)
    inside = np.take_along_axis(rows, times.clip(0, rows.shape[1] - 1), 1)
    return np.where((times >= 0) & (times < rows.shape[1]), inside, np.nan)


def _rises(rows: Floats, spread: Spread, dt: float, period: float) -> tuple[Floats, Floats]:
    """The logarithm of the energy after each time over that before, and those times."""
    stride = max(int(period / dt / _PER_PERIOD), 1)
    half, lead = max(round(_AHEAD * period / dt / stride), 2), 2 * period
    latest = min(
        spread.t0.max() + rows.shape[1] * dt, abs(spread.offset).max() / _SLOWEST + 2 * period
    )
    count = max(int((latest + lead) / dt / stride), 6 * half)
    pieces = _pieces(rows, np.rint((-lead - spread.t0) / dt).astype(int), count * stride)
    energies = (pieces**2).reshape(len(rows), count, stride).mean(2)
    is_recorded, energies = np.isfinite(energies), np.nan_to_num(energies)

    def mean(values: Any, size: int, is_after: bool) -> Floats:
        origin = -(size // 2) if is_after else (size - 1) // 2
        means = uniform_filter1d(values.astype(float), size, 1, mode="constant", origin=origin)
        return np.maximum(means if is_after else np.pad(means[:, :-1], [(0, 0), (1, 0)]), 0)

    after = mean(energies, half, True)
    floor = _FAINTEST**2 * maximum_filter1d(after, 3 * half, 1, origin=-(3 * half // 2))
    floor += 1e-3 * _FAINTEST**2 * after.max(1, keepdims=True) + 1e-300
    known = mean(is_recorded, round(_MEMORY * period / dt / stride), False)
    before = mean(energies, round(_MEMORY * period / dt / stride), False) / np.maximum(known, 1e-3)
    times, distance = -lead + stride * dt * np.arange(count), abs(spread.offset)[:, None]
    is_possible = (times > distance / _FASTEST - period / 4) & (
        times < distance / _SLOWEST + period
    )
    # Where a record has just begun, little is known of the quiet before.
    weights = is_possible * np.minimum(4 * known, 1)
    return weights * np.log(np.maximum((after + floor) / (before + floor), 1)), times


def _typical_curve(
    rises: Floats, times: Floats, spread: Spread, period: float
) -> tuple[Floats, Floats]:
    """Distances and times: the path of greatest rise through the traces' means, never falling."""
    distance, step = abs(spread.offset), times[1] - times[0]
    bins = by_distance(distance, spread.spacing)
    x = np.array([distance[rows].mean() for rows in bins])
    scores = np.array([rises[rows].mean(0) for rows in bins])
    # Of two paths that are about as good, the earlier is the first arrival.
    scores -= _EARLY * scores.max(1).mean() * times / period
    totals, reaches = [scores[0]], (np.diff(x) / x[1:])
    for score, growth in zip(scores[1:], reaches, strict=True):
        most = _lateness(times, growth, period, step)
        totals.append(score + _best_before(totals[-1], most))
    path = [int(totals[-1].argmax())]
    for total, growth in zip(totals[-2::-1], reaches[::-1], strict=True):
        start = max(path[-1] - _lateness(times, growth, period, step)[path[-1]], 0)
        path.append(start + int(total[start : path[-1] + 2].argmax()))
    return x, times[path[::-1]]


def _lateness(times: Floats, growth: float, period: float, step: float) -> Any:
    """In samples. Apparent velocity rises with distance, so time grows more slowly than it."""
    return np.ceil((np.maximum(times, 0) * growth + period / 8) / step).astype(int)


def _best_before(totals: Floats, most: Any) -> Floats:
    edges = np.arange(len(totals))
    spans = np.stack([np.maximum(edges - most, 0), np.minimum(edges + 2, len(totals))], 1)
    return np.maximum.reduceat(np.append(totals, -np.inf), spans.ravel())[::2]


def _near(rises: Floats, times: Floats, guide: Floats, reach: Any) -> Floats:
    closeness = np.exp(-0.5 * ((times - guide[:, None]) / np.reshape(reach, (-1, 1))) ** 2)
    return times[((rises + 1e-6) * closeness).argmax(1)]


def _consistent(picks: Floats, guide: Floats, spread: Spread) -> Floats:
    """The guide, plus the running median of each shot's departures from it."""
    order, result = np.lexsort((spread.offset, spread.source)), guide.copy()
    for rows in np.split(order, np.flatnonzero(np.diff(spread.source[order])) + 1):
        result[rows] += median_filter((picks - guide)[rows], 7, mode="mirror")
    return result


def _onsets(rows: Floats, starts: Floats, count: int) -> tuple[Floats, Floats]:
    """The sample that parts quiet from loud, by Akaike's criterion; and their amplitude ratio."""
    pieces = _pieces(rows, starts, count)
    is_recorded, pieces = np.isfinite(pieces), np.nan_to_num(pieces)
    is_early = is_recorded & (
        is_recorded.cumsum(1) <= np.maximum(is_recorded[:, : count // 2].sum(1), 2)[:, None]
    )
    levels = (pieces * is_early).sum(1) / np.maximum(is_early.sum(1), 1)
    squares = is_recorded * (pieces - levels[:, None]) ** 2
    sums, counts = squares.cumsum(1), is_recorded.cumsum(1)
    before, after = counts[:, :-1], counts[:, -1:] - counts[:, :-1]
    floor = _FAINTEST**2 * squares.max(1, keepdims=True) + 1e-300
    quiet = sums[:, :-1] / np.maximum(before, 1) + floor
    loud = np.maximum((sums[:, -1:] - sums[:, :-1]) / np.maximum(after, 1) + floor, quiet)
    costs = before * np.log(quiet) + after * np.log(loud)
    best = costs[:, count // 3 :].argmin(1) + count // 3
    return starts + best, np.sqrt(loud / quiet)[np.arange(len(rows)), best]


def _rough_breaks(rows: Floats, spread: Spread, dt: float, period: float) -> Floats:
    rises, times = _rises(rows, spread, dt, period)
    guide = np.interp(abs(spread.offset), *_typical_curve(rises, times, spread, period))
    guide = _consistent(_near(rises, times, guide, period / 2 + 0.15 * abs(guide)), guide, spread)
    return _near(rises, times, guide, period / 4)


@workflow()
def pick_first_breaks(
    traces: Any,
    source_x: Any,
    receiver_x: Any,
    dt: float,
    *,
    t0: Any = 0.0,
    shots: Any = None,
    period: float | None = None,
    regions: Any = (),
) -> FirstBreaks:
    """The onset of each trace's first arrival, with time zero at the shot.

    The arguments are those of `convert_head_waves`. `period`, in seconds, is that of the arrivals;
    give it where ground roll of a much lower frequency rules the records. For restored traces
    give their `regions`, or the start of a window is taken for an arrival.
    """
    require_level("period", period)
    rows, spread = as_spread(traces, source_x, receiver_x, dt, t0, shots)
    is_live = np.ptp(rows := np.asarray(rows, float), axis=1) > 0
    if not is_live.any():
        raise ValueError("All the traces are dead.")
    rows, spread = rows[is_live], spread.take(is_live)
    period = period or _usual_period(rows, dt)
    if not 2 * dt <= period <= rows.shape[1] * dt:
        raise ValueError(f"A period of {period:g} does not suit these traces. Give it in seconds.")
    is_cut = (rows[:, :1] == 0) | (rows[:, -1:] == 0)
    rows = gaussian_filter1d(rows, _SMOOTH * period / dt, mode="nearest")
    begins = np.full(len(rows), np.inf)
    for region in one_sided(regions, None, None) if len(regions) else ():
        begins = np.where(
            region.holds(spread.offset), np.minimum(begins, faded_in(region, spread)), begins
        )
    is_faded = (
        dt * np.arange(rows.shape[1]) < np.where(begins < np.inf, begins - spread.t0, 0)[:, None]
    )
    # Traces that no other shot could restore are whole.
    rows[is_faded & is_cut] = np.nan
    count = max(round(2 * _REACH * period / dt), 9)
    starts = np.rint((_rough_breaks(rows, spread, dt, period) - spread.t0) / dt - count / 2)
    onsets, clarity = _onsets(rows, starts.astype(int), count)
    times = spread.t0 + dt * onsets
    found = np.full((2, len(is_live)), np.nan)
    found[:, is_live] = times, np.hypot(dt / 2, period * (0.05 + 0.15 / np.maximum(clarity, 1)))
    found[:, np.flatnonzero(is_live)[clarity < _CLEAR]] = np.nan
    times, sigma = found.reshape(2, *np.shape(traces)[:-1])
    return FirstBreaks(times, sigma, period)
