"""Tracking regions, from the branches of the first arrivals and the coherence along them."""

from typing import Any

import numpy as np

from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.seismic._head_waves.regions import Region, cut_of, to_spectra
from jaxfield.seismic._head_waves.spread import Spread, as_spread
from jaxfield.seismic._refraction.branches import by_distance, straight_branches
from jaxfield.seismic._refraction.picking import FirstBreaks, pick_first_breaks

_MOST_BRANCHES = 4
_LEAST = 0.05  # coherence, beyond three standard errors, since neighbouring values share traces
_COHERENT = 0.4  # of the branch's usual coherence


def _coherence(rows: Floats, spread: Spread, region: Region, dt: float) -> Floats:
    """Per trace, how well it closes the head waves' identity with three neighbours; else NaN."""
    spectra = np.asarray(to_spectra(rows, *cut_of(region, spread, dt, rows.shape[1])))
    source = np.unique(spread.source, return_inverse=True)[1]
    width = spread.receiver.max() + 2
    keys = source * width + spread.receiver
    order = np.argsort(keys)
    wanted = keys + np.array([[1], [width], [width + 1]])
    others = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    is_whole = (
        (keys[others] == wanted) & ((spread.offset[others] >= 0) == (spread.offset >= 0))
    ).all(0)
    first, second = spectra * spectra[others[2]], spectra[others[0]] * spectra[others[1]]
    sizes = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.where(
        is_whole & (sizes > 0), (first * second.conj()).real.sum(1) / (sizes + 1e-300), np.nan
    )


def _coherent_part(rows: Floats, spread: Spread, region: Region, dt: float) -> Region | None:
    """The region without the ends at which the identity fails."""
    distance = abs(spread.offset)
    inside = (distance >= region.offsets[0]) & (distance <= region.offsets[1])
    values, distance = _coherence(rows[inside], spread.take(inside), region, dt), distance[inside]
    if (is_known := np.isfinite(values)).sum() < 8:
        return None
    values, distance = values[is_known], distance[is_known]
    bins = by_distance(distance, spread.spacing, min(max(len(values) // 20, 1), 20))
    means = np.array([values[part].mean() for part in bins])
    if values.mean() < _LEAST + 3 * values.std() / np.sqrt(len(values)):
        return None
    first, *_, last = np.flatnonzero(means >= _COHERENT * np.median(means))[[0, -1]]
    low = region.offsets[0] if first == 0 else distance[bins[first]].min()
    high = region.offsets[1] if last == len(bins) - 1 else distance[bins[last]].max()
    return region._replace(offsets=(float(low), float(high))) if low < high else None


@workflow()
def suggest_regions(
    traces: Any,
    source_x: Any,
    receiver_x: Any,
    dt: float,
    *,
    t0: Any = 0.0,
    shots: Any = None,
    period: float | None = None,
    picks: FirstBreaks | None = None,
) -> list[Region]:
    """A region with a velocity and a window for each head wave among the first arrivals.

    The direct wave gets none, nor do offsets without coherence, so the list may be empty. The
    arguments are those of `pick_first_breaks`. If you have called that already, give its result
    as `picks`, and the traces are not picked again.
    """
    rows, spread = as_spread(traces, source_x, receiver_x, dt, t0, shots)
    if picks is None:
        picks = pick_first_breaks(
            traces, source_x, receiver_x, dt, t0=t0, shots=shots, period=period
        )
    elif picks.times.size != len(rows):
        raise ValueError(f"picks must hold one time for each of the {len(rows):,} traces.")
    is_picked = np.isfinite(picks.times.ravel())
    distance, times = abs(spread.offset)[is_picked], picks.times.ravel()[is_picked]
    if len(times) < 8:
        return []
    bins = by_distance(distance, spread.spacing)
    x, t = (np.array([np.median(values[part]) for part in bins]) for values in (distance, times))
    # A branch must explain more than a fortieth of a period does.
    fits = straight_branches(x, t, _MOST_BRANCHES)
    floor = len(x) * (picks.period / 40) ** 2
    best = min(fits, key=lambda fit: np.log(fit[0] + floor) + 0.4 * len(fit[1]), default=(0, []))[1]
    edges, regions = (
        np.concatenate([[0], (x[1:] + x[:-1]) / 2 + 1e-6, [abs(spread.offset).max()]]),
        [],
    )
    for branch in best:
        if branch is best[0] and branch.intercept < picks.period / 4:
            continue
        low, high = edges[branch.points.start], edges[branch.points.stop]
        reduced = (times - branch.slowness * distance)[(distance >= low) & (distance <= high)]
        early, late = np.percentile(reduced, [10, 90])
        window = float(early - 0.6 * picks.period), float(late + 0.6 * picks.period)
        region = Region((float(low) + 1e-6, float(high)), float(1 / branch.slowness), window)
        regions.append(_coherent_part(np.asarray(rows), spread, region, dt))
    return [region for region in regions if region]
