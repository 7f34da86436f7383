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
_FAR = 20  # times the distance from the median within which three values in four lie
_ABRUPT = 15  # times as far out as three of the eight neighbours
_BEYOND_GEOLOGY = 50  # times the range of the middle 98%
_AROUND = 8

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


def far_from_the_rest(values: Floats, places: Floats | None = None) -> Mask:
    """Values that no field gives: far out, and without a slope that leads up to them.

    The peak of an anomaly can be hundreds of times the usual value, but its neighbours follow it.
    """
    found = np.zeros(values.shape, bool)
    if np.isfinite(values).sum() < _FEWEST:
        return found
    away, usual = _deviations(values)
    if not usual or not (far := away > _FAR * usual).any():
        return found
    nearby = np.sort(_neighbours(away, far, places), 1)
    low = nearby[np.arange(len(nearby)), np.isfinite(nearby).sum(1) // 3]
    found[far] = ~(away[far] < _ABRUPT * np.maximum(low, usual))
    found |= away > _BEYOND_GEOLOGY * np.ptp(np.nanpercentile(values, [1, 99]))
    if not (away[found] > 0.1 * np.nanmax(away)).any():  # a steep flank of a larger anomaly
        return np.zeros_like(found)
    return away >= away[found].min()


def _outside(values: Any, rest: Floats) -> Any:
    margin = np.ptp(rest) / 2
    return (values < rest.min() - margin) | (values > rest.max() + margin)


def _smear(values: Floats, marked: Mask, dummy: float) -> Mask:
    rest = np.where(marked, np.nan, values)
    if not (abrupt := far_from_the_rest(rest)).any():
        return abrupt
    away, usual = _deviations(rest)
    parts = ndimage.label(marked | (away > 4 * usual), np.ones((3,) * values.ndim))[0]
    touching = np.isin(parts, parts[marked]) & ~marked
    side = np.sign(dummy - np.nanmedian(rest))
    toward = side * (rest - np.nanmedian(rest)) > 0
    if not (touching & abrupt & toward).any():
        return np.zeros_like(marked)
    # Cubic resampling rings, and so overshoots both the dummy and the field.
    rings = (side * (rest - dummy) > 0).any()
    return touching & (toward | rings) & _outside(rest, rest[np.isfinite(rest) & ~touching])


def find_dummies(
    values: Floats, *, on_nodes: bool, usual: Sequence[float] = LIKELY_DUMMIES
) -> Dummies:
    """The usual dummies that lie far outside all else; `on_nodes`, also their smear."""
    found = Dummies([], np.zeros(values.shape, bool), np.zeros(values.shape, bool))
    single = np.clip(values, -1e38, 1e38).astype(np.float32)
    present = np.unique(single[np.isin(single, np.array(usual, np.float32))])
    for dummy in sorted(present.tolist(), key=abs, reverse=True):
        left = np.where(found.marked | found.smeared, np.nan, values).astype(float)
        marked = np.isclose(left, dummy, 1e-6)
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
