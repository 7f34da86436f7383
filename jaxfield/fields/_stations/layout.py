"""How stations lie: along a line, on a grid, or scattered."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.spatial import ConvexHull, KDTree, QhullError

from jaxfield._types import Floats
from jaxfield.forward._arguments import any_stations

_STRAIGHT = 0.05  # a line's width over its length
_STEEP = math.sin(math.radians(40))  # of a hole's least dip
_IN_LINE = math.cos(math.radians(10))


class Line(NamedTuple):
    x: Floats  # along it: the easting, if it runs due east; else from its western or southern end
    azimuth: float


def station_rows(coordinates: Any) -> Floats:
    """`[easting, northing or upward, station]`, from a profile's coordinates too."""
    return np.array(
        [part.ravel() for part in np.broadcast_arrays(*any_stations(coordinates))], float
    )


def principal_axes(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The middle of `[x or y, point]`, and unit vectors along and across their best line."""
    offsets = points - points.mean(1, keepdims=True)
    across, along = np.linalg.eigh(offsets @ offsets.T)[1].T
    return points.mean(1), along, across


def as_line(stations: Floats) -> Line | None:
    if not np.ptp(stations[1]):
        return Line(stations[0], 90.0)
    middle, along, across = principal_axes(stations[:2])
    offsets = stations[:2] - middle[:, None]
    along = along * np.sign(along[0] if abs(along[0]) > 1e-9 else along[1])
    x = along @ offsets
    if np.ptp(across @ offsets) > _STRAIGHT * np.ptp(x):
        return None
    return Line(x - x.min(), math.degrees(math.atan2(*along)))


def grid_steps(stations: Floats) -> list[float] | None:
    """The spacings along easting and northing of stations that fill much of a level grid."""
    lines = [np.unique(positions) for positions in stations[:2]]
    if min(map(len, lines)) < 2 or np.ptp(stations[2]):
        return None
    counts = [round(np.ptp(line) / np.diff(line).min()) for line in lines]
    steps = [float(np.ptp(line) / count) for line, count in zip(lines, counts, strict=True)]
    places = [(line - line[0]) / step for line, step in zip(lines, steps, strict=True)]
    is_even = all(abs(place - place.round()).max() < 0.01 for place in places)
    return steps if is_even and math.prod(counts) <= 4 * stations.shape[1] else None


def station_spacing(stations: Floats) -> float:
    """The side of the area that each station covers; on a line, the mean interval."""
    places = np.unique(stations[:2].T - stations[:2].mean(1), axis=0)
    if len(places) < 2:
        raise ValueError("All stations lie at one place. An inversion needs two or more.")
    try:
        area = ConvexHull(places).volume
    except QhullError:
        area = 0.0
    return max(math.sqrt(area / len(places)), math.hypot(*np.ptp(places, axis=0)) / len(places))


def in_holes(stations: Floats) -> NDArray[np.bool_]:
    """Which stations lie in a run along a steep line, as none do on rough ground or in the air."""
    places, copies = np.unique(stations.T, axis=0, return_inverse=True)
    if len(places) < 5 or not np.ptp(places[:, 2]):
        return np.zeros(stations.shape[1], bool)
    distances, rows = KDTree(places).query(places, range(2, 6))
    toward = (places[rows] - places[:, None]) / distances[..., None]
    is_along = abs(toward @ toward.swapaxes(1, 2)) > _IN_LINE
    in_line = is_along.sum(2) * (abs(toward[..., 2]) > _STEEP)
    axes, is_deep = toward[np.arange(len(places)), in_line.argmax(1)], in_line.max(1) >= 3
    is_deep &= is_deep[rows].sum(1) >= 2
    # Near a collar the neighbours are those on the surface, so follow each hole upward.
    while len(rest := np.flatnonzero(~is_deep & is_deep[rows].any(1))):
        goes_on = is_deep[rows[rest]] & (abs((toward[rest] * axes[rows[rest]]).sum(2)) > _IN_LINE)
        if not goes_on.any():
            break
        axes[rest], is_deep[rest] = axes[rows[rest, goes_on.argmax(1)]], goes_on.any(1)
    return is_deep[copies.ravel()]


def at_places(points: Floats, easting: Floats, northing: Floats) -> Floats:
    """The third row at these places: linear between the points, level beyond them."""
    if not np.ptp(points[2]):
        return np.full(easting.shape, points[2, 0])
    middle = points[:2].mean(1)
    places, nodes = points[:2].T - middle, np.stack([easting, northing], -1) - middle
    nearest = NearestNDInterpolator(places, points[2])(nodes)
    try:
        linear = LinearNDInterpolator(places, points[2])(nodes)
    except QhullError:
        return nearest
    return np.where(np.isnan(linear), nearest, linear)


def on_grid(points: Floats, easting: Floats, northing: Floats) -> Floats:
    """As `at_places`, at `[northing, easting]`."""
    return at_places(points, *np.meshgrid(easting, northing))
