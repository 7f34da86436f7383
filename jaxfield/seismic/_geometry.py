"""Small facts about the places of traces."""

from typing import Any

import numpy as np

from jaxfield._types import Floats


def usual_step(places: Floats, groups: Floats) -> float:
    """The median gap between neighbours of one group; zero if there are none."""
    order = np.lexsort((places, groups))
    gaps = np.diff(places[order])[np.diff(groups[order]) == 0]
    gaps = gaps[gaps > 1e-9 * np.ptp(places)]
    return float(np.median(gaps)) if len(gaps) else 0.0


def repeats(keys: Any) -> Any:
    """How often each key has come before."""
    order, counts = np.argsort(keys, kind="stable"), np.empty(len(keys), int)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts
