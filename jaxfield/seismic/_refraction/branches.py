"""Straight branches of a travel-time curve."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxfield._types import Floats

_FEWEST = 3  # points on a branch


class Branch(NamedTuple):
    points: slice
    slowness: float
    intercept: float


def by_distance(distance: Floats, width: float, most: int = 80) -> list[np.ndarray]:
    """The indices in each bin of distance that has any."""
    bins = np.round(distance / max(width, np.ptp(distance) / most))
    order = np.argsort(bins, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(bins[order])) + 1)


def straight_branches(
    distance: Floats, times: Floats, most: int
) -> list[tuple[float, list[Branch]]]:
    """The best fit by one line, by two and so on, each with its sum of squares.

    The distances rise, and each line is faster than the one before.
    """
    count = len(distance)
    best: list[dict[int, tuple[float, list[Branch]]]] = [{0: (0.0, [])}, *({} for _ in range(most))]
    for stop in range(2, count + 1):
        for start in [0, *range(2, stop - _FEWEST + 1)]:
            x, t = distance[start:stop], times[start:stop]
            slowness = (x - x.mean()) @ t / ((x - x.mean()) @ (x - x.mean()))
            line = Branch(slice(start, stop), slowness, t.mean() - slowness * x.mean())
            squares = ((t - line.intercept - slowness * x) ** 2).sum()
            for fewer, more in pairwise(best):
                if start in fewer and slowness > 0:
                    cost, lines = fewer[start]
                    is_faster = not lines or slowness < lines[-1].slowness / 1.1
                    if is_faster and cost + squares < more.get(stop, (np.inf,))[0]:
                        more[stop] = cost + squares, [*lines, line]
    return [fits[count] for fits in best[1:] if count in fits]
