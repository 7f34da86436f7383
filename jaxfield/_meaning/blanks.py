"""Values that stand for no reading although no header says so, and values far from the rest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from jaxfield._types import Floats

# No survey reads exactly these, so in a table they are always blank.
DUMMIES = (-999.25, -9999, -9999.9, -9999.99, -99999, -99999.9, -99999.99, -999999, -9999999)
# These are blank where they lie far from all else.
LIKELY_DUMMIES = (
    *DUMMIES,
    *(
        sign * (10.0**power - gap)
        for sign in (-1, 1)
        for power in range(3, 10)
        for gap in (1, 0.1, 0.01)
    ),
    *(sign * 10.0**power for sign in (-1, 1) for power in (6, 7, 8, 9, 10, 12, 15, 20)),
    *(value for bits in (15, 31) for value in (-(2**bits), 1 - 2**bits, 2**bits - 1)),
    2**16 - 1,
    2**32 - 1,
)
_FEWEST = 10  # values, to tell what is usual
# In usual deviations from the median: where the background ends, and what is far from it
_BACKGROUND, _FAR, _VERY_FAR = 5, 20, 200
_GAP = 6  # by how many times the far values exceed the next
_BEYOND = 8  # times the range of all but the outer hundredths
_UNHEARD_OF = 2e4  # as an anomaly in nT, mGal or Eötvös, or as a height in metres
_RINGING = 0.02  # of a dummy, on its plateau
_RING_GAP = 3  # nodes
_AROUND = 8
_FILLED = 0.05  # of all values

Mask = NDArray[np.bool_]


class Dummies(NamedTuple):
    values: list[float]
    marked: Mask
    smeared: Mask  # blends of a dummy and its neighbours, from a resampling


def _deviations(values: Floats) -> tuple[Floats, float]:
    """From the median; and a usual one, which a third of wild values does not change much."""
    away = abs(values - np.nanmedian(values))
    half, most = np.nanpercentile(away, [50, 75])
    return away, float(min(most, 4 * half) or most)


def _neighbours(away: Floats, which: Mask, places: Floats | None) -> Floats:
    """`[chosen, 8]`, by the stations' `[station, axis]` or else on a grid's nodes."""
    if places is not None:
        nearest = KDTree(places).query(places[which], _AROUND + 1)[1]
        return away[nearest[:, 1:]]
    padded = np.pad(np.atleast_2d(away), 1, constant_values=np.nan)
    rows, columns = np.nonzero(np.atleast_2d(which))
    shifts = [(i, j) for i in range(3) for j in range(3) if (i, j) != (1, 1)]
    return np.stack([padded[rows + i, columns + j] for i, j in shifts], 1)


def _is_abrupt(away: Floats, which: Mask, usual: float, places: Floats | None) -> bool:
    """Whether a third of some value's neighbours lie in the background."""
    nearby = np.sort(_neighbours(away, which, places), 1)
    low = nearby[np.arange(len(nearby)), np.isfinite(nearby).sum(1) // 3]
    return not (low > np.maximum(_BACKGROUND * usual, away[which] / _VERY_FAR)).all()


def _is_one_peak(which: Mask, is_blank: Mask) -> bool:
    """And one that touches no blank, where gridding overshoots."""
    joined = ndimage.binary_dilation(which, np.ones((3,) * which.ndim), _RING_GAP)
    return ndimage.label(joined)[1] == 1 and not (joined & is_blank).any()


def _beyond_a_gap(away: Floats, usual: float) -> Mask:
    is_unusual = away > _BACKGROUND * usual
    ordered = np.sort(np.append(away[is_unusual], np.nanmax(np.where(is_unusual, 0, away))))
    gaps = np.flatnonzero((ordered[1:] > _GAP * ordered[:-1]) & (ordered[1:] > _FAR * usual))
    return away > (ordered[gaps[0]] if len(gaps) else np.inf)


def _far_majority(values: Floats) -> Mask:
    """A survey may fill less than half of its grid, and a dummy the rest. Zero is no dummy."""
    is_same = values == (most := np.nanmedian(values))
    rest = values[np.isfinite(values) & ~is_same]
    if len(rest) < _FEWEST or abs(most) <= abs(np.median(rest)):
        return np.zeros_like(is_same)
    return is_same & (abs(most - np.median(rest)) > _FAR * _deviations(rest)[1] > 0)


def filler(values: Floats) -> float | None:
    """One value that fills a part of a survey whose others vary, as a clip may leave zeros."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(levels) <= _FEWEST:
        return None
    second, most = np.sort(counts)[-2:]
    is_filler = most >= max(_FEWEST, _FILLED * counts.sum(), _FEWEST * second)
    return float(levels[counts.argmax()]) if is_filler else None


def far_from_the_rest(values: Floats, places: Floats | None = None) -> Mask:
    """Values that no field gives: far out, and without a slope that leads up to them.

    The peak of an anomaly can be hundreds of times the usual value. But a field falls off no
    faster than the cube of the distance, so that there are always more values on its flanks.
    """
    none = np.zeros(values.shape, bool)
    if np.isfinite(values).sum() < _FEWEST:
        return none
    if (level := filler(values)) is not None:
        rest = values[np.isfinite(values) & (values != level)]
        if abs(rest - level).min() > np.ptp(np.percentile(rest, [1, 99])):
            return values == level
    away, usual = _deviations(values)
    if 2 * np.count_nonzero(away == 0) > np.isfinite(values).sum():
        if (majority := _far_majority(values)).any():
            return majority
        usual = float(np.median(away[away > 0])) if (away > 0).sum() >= _FEWEST else 0.0
    if not usual or (peak := np.nanmax(away)) < _FAR * usual:
        return none
    foot = max(_BACKGROUND * usual, peak / 100)
    high = away > (middle := np.sqrt(foot * peak))
    if peak > max(_UNHEARD_OF, _VERY_FAR * usual):
        return high
    if (apart := _beyond_a_gap(away, usual)).any():
        return apart
    beyond = away > _BEYOND * np.ptp(np.nanpercentile(values, [1, 99]))
    if places is None and beyond.any() and not _is_one_peak(beyond, np.isnan(values)):
        return beyond
    # A cube's law gives `(peak / foot) ** (1 / 3) - 1` values on the flanks for each high one.
    flanks = np.count_nonzero((away > foot) & (away <= middle)) / high.sum()
    is_bare = flanks < ((peak / foot) ** (1 / 3) - 1) / 4 and high.sum() >= _FEWEST
    return high if is_bare and _is_abrupt(away, high, usual, places) else none


def _outside(values: Any, rest: Floats) -> Any:
    margin = np.ptp(rest) / 2
    return (values < rest.min() - margin) | (values > rest.max() + margin)


def _smear(values: Floats, marked: Mask, dummy: float) -> Mask:
    rest = np.where(marked, np.nan, values)
    if not (abrupt := far_from_the_rest(rest)).any():
        return abrupt
    away, usual = _deviations(rest)
    side = np.sign(dummy - np.nanmedian(rest))
    # Cubic resampling rings: it overshoots the dummy and the field, and crosses zero between.
    rings, around = (side * (rest - dummy) > 0).any(), np.ones((3,) * values.ndim)
    unusual = marked | (away > _BACKGROUND * usual)
    joined = ndimage.binary_dilation(unusual, around, _RING_GAP) if rings else unusual
    parts = ndimage.label(joined, around)[0]
    touching = np.isin(parts, parts[marked]) & unusual & ~marked
    toward = side * (rest - np.nanmedian(rest)) > 0
    if not (touching & abrupt & toward).any():
        return np.zeros_like(marked)
    return touching & (toward | rings) & _outside(rest, rest[np.isfinite(rest) & ~touching])


def smear_beside_blanks(values: Floats) -> Mask:
    """Where a header has declared the dummy, only what was smeared of it is left."""
    if not (is_blank := np.isnan(values)).any():
        return is_blank
    away, usual = _deviations(values)
    if np.nanmax(away) <= max(_UNHEARD_OF, _VERY_FAR * usual):
        return np.zeros_like(is_blank)
    # Just short of the farthest value, which makes ringing count too
    return _smear(values, is_blank, 0.99 * values.flat[np.nanargmax(away)])


def _blurred(values: Floats, usual: Sequence[float]) -> list[float]:
    """The dummy about which the far values lie, where cubic resampling has left none exact."""
    far = values[far_from_the_rest(values.astype(float))]
    if not len(far):
        return []
    dummy = min(usual, key=lambda value: abs(value - float(np.median(far))))
    return [float(dummy)] * bool(
        np.isclose(far, dummy, _RINGING).sum() > max(len(far) / 4, _FEWEST)
    )


def find_dummies(
    values: Floats, *, on_nodes: bool, usual: Sequence[float] = LIKELY_DUMMIES
) -> Dummies:
    """The usual dummies that lie far outside all else; `on_nodes`, also their smear."""
    found = Dummies([], np.zeros(values.shape, bool), np.zeros(values.shape, bool))
    single = np.clip(values, -1e38, 1e38).astype(np.float32)
    present = np.unique(single[np.isin(single, np.array(usual, np.float32))]).tolist()
    blurred = _blurred(values, usual) if on_nodes and not present else []
    for dummy in sorted(present or blurred, key=abs, reverse=True):
        left = np.where(found.marked | found.smeared, np.nan, values).astype(float)
        marked = np.isclose(left, dummy, _RINGING if blurred else 1e-6)
        if not (np.isfinite(left) & ~marked).any() or not marked.any():
            continue
        smeared = _smear(left, marked, dummy) if on_nodes else np.zeros_like(marked)
        rest = left[np.isfinite(left) & ~marked & ~smeared]
        # Few values say little about what is usual.
        if _outside(dummy, rest) and (
            len(rest) >= _FEWEST or np.isclose(dummy, DUMMIES, 1e-7).any()
        ):
            found = Dummies([*found.values, dummy], found.marked | marked, found.smeared | smeared)
    return found
