"""Which stations lie down boreholes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

_LEAST_STEP = 0.2  # m; readings of one station differ by less in their height
_STEEP = 0.8  # a hole's drop over its advance, which hardly any ground keeps up
_DEGREE = 1e5  # m, roughly


def _places(rows: pd.DataFrame) -> NDArray[np.float64]:
    if "easting" in rows:
        return rows[["easting", "northing", "height"]].to_numpy(float)
    return rows[["longitude", "latitude", "height"]].to_numpy(float) * [_DEGREE, _DEGREE, 1]


def in_boreholes(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Stations in a steep, straight row with their two nearest neighbours, and those."""
    places, found = _places(rows), np.zeros(len(rows), bool)
    known = np.isfinite(places).all(1)
    distinct, back = np.unique(places[known], axis=0, return_inverse=True)
    if len(distinct) < 3 or not np.ptp(distinct[:, 2]):
        return found
    distance, nearest = (part[:, 1:] for part in KDTree(distinct).query(distinct, 3))
    steps = distinct[nearest] - distinct[:, None]
    drop, advance = abs(steps[..., 2]), np.hypot(steps[..., 0], steps[..., 1])
    is_straight = abs((steps[:, 0] * steps[:, 1]).sum(1)) > 0.995 * distance.prod(1)
    is_down = (drop > np.maximum(_LEAST_STEP, _STEEP * advance)).all(1) & is_straight
    is_down[nearest[is_down]] = True
    found[known] = is_down[back.ravel()]
    return found
