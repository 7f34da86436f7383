"""Which of a line's coordinates is the height, and distances along the line from the others."""

import warnings
from typing import Any

import numpy as np

from jaxfield._constants import FOOT
from jaxfield._meaning.blanks import DUMMIES
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line, principal_axes
from jaxfield.io._traces.headers import are_on_the_globe

_HIGHEST = 11_000.0  # m: no ground lies farther from the sea level
_FAR_FROM_ORIGIN = 10  # lengths of the line
_PIT = 2.0  # the slope of walls that no valley has on both sides
_HIGHEST_CLIFF = 50.0  # m, that a line is laid across
_SURVEY_FOOT = 1200 / 3937  # m
BLANK_HEIGHTS = (*DUMMIES, -999, -999.9, -999.99, 9999, -32768, -32767, 32767)


def is_dummy(heights: Floats) -> Any:
    """Of heights in metres, which their file may have given in either foot."""
    dummies = np.outer([1, FOOT, _SURVEY_FOOT], BLANK_HEIGHTS).ravel()
    return np.isin(np.round(heights, 6), dummies.round(6))


def is_no_height(values: Floats) -> bool:
    return bool(((abs(values) > _HIGHEST) & ~is_dummy(values)).any())


def require_heights(values: Floats, what: str) -> None:
    if is_no_height(values):
        raise ValueError(
            f"{what} reach {np.nanmax(abs(values)):,.0f} m, so they are no heights. Are they "
            "northings? Name the columns x, y and z."
        )


def require_lengths(x: Floats, y: Floats) -> None:
    """No line is a few centimetres long and yet metres from its origin."""
    span = max(np.ptp(x), np.ptp(y))
    if 0 < span < 0.05 and are_on_the_globe(x, y) and abs(y).min() > 1 and x.all():
        raise ValueError(
            f"The positions span only {span:.2g} m. If they are degrees, name their columns "
            "longitude and latitude."
        )


def require_places(points: Floats, remedy: str) -> None:
    """Headers that were never filled in hold 0, 0. `points` are the sources, then the receivers."""
    placed = points[:, (is_placed := points.any(0))]
    if is_placed.all() or not placed.size or not (length := np.hypot(*np.ptp(placed, axis=1))):
        return
    lengths_away = np.hypot(*placed).min() / length
    if lengths_away > _FAR_FROM_ORIGIN and placed[1].any():
        raise ValueError(
            f"{(~is_placed).sum():,} source(s) or receiver(s) lie at 0, 0, far from the others, so "
            f"they have no position. {remedy}"
        )
    # Along a line, a far shot may well be the origin.
    if lengths_away > _FAR_FROM_ORIGIN or (
        lengths_away > 1 and not np.split(is_placed, 2)[1].all()
    ):
        warnings.warn(
            f"{(~is_placed).sum():,} source(s) or receiver(s) lie at 0, far from the others. If "
            "their position was left blank, mend it or leave those traces out.",
            stacklevel=4,
        )


def blank_heights(along: Floats, heights: Floats) -> Any:
    """Which are dummies, or zeros at the foot of a drop that no ground has.

    Zero above the others is a true height, as of the sea or of a borehole's top.
    """
    is_blank = is_dummy(heights) | np.isnan(heights)
    if not (is_given := ~is_blank & (heights != 0)).any():
        return is_blank
    x = np.unique(along[is_given])
    drop = heights_at(along, along[is_given], heights[is_given])
    after = np.searchsorted(x, along).clip(max=len(x) - 1)
    before = (after - 1).clip(0)
    distances = abs(x[[before, after]] - along)
    is_pit = (x[before] < along) & (along < x[after]) & (drop > _PIT * distances.max(0))
    is_cliff = drop > np.maximum(_HIGHEST_CLIFF, distances.min(0) / 2)
    return is_blank | ((heights == 0) & (is_pit | is_cliff))


def heights_at(x: Floats, along: Floats, heights: Floats) -> Floats:
    """Between the stations that lie at `along`; zero if there are none."""
    places, rows = np.unique(along, return_index=True)
    return np.interp(x, places, heights[rows]) if len(rows) else 0 * x


def filled_heights(along: Floats, heights: Floats, is_known: Any) -> Floats:
    return np.where(is_known, heights, heights_at(along, along[is_known], heights[is_known]))


def northing_and_height(x: Floats, y: Floats, z: Floats | None) -> tuple[Floats, Floats]:
    """In pyGIMLi's 2-D files the height is y, and z is left out or zero. Elsewhere it is z."""
    if z is not None and z.any():
        return y, z
    if is_dummy(y).any() and not is_no_height(y):
        return 0 * y, y
    is_straight = len(x) > 2 and as_line(np.array([x, y])) is not None
    # What is steeper than 45° is no ground, but below zero it may be a borehole.
    if is_no_height(y) or (is_straight and np.ptp(y) > np.ptp(x) and y.max() > 0):
        warnings.warn(
            "y is too large or too steep for a height, so it is taken as a northing, and the "
            "ground as level. If it is the height, name it z.",
            stacklevel=5,
        )
        return y, 0 * y
    if z is not None and is_straight and np.ptp(y):
        points = np.array([x, y])
        if np.ptp(principal_axes(points)[2] @ points) < 1e-3 * np.ptp(x):
            warnings.warn(
                "z is zero, so y is taken as the height of an even slope. If it is a northing, "
                "give z the ground's height.",
                stacklevel=5,
            )
    return 0 * y, y


def along_line(x: Floats, y: Floats, remedy: str) -> Floats:
    """Distances from the line's western end, in metres; x itself if the line runs along x."""
    if not np.ptp(y):
        return x
    if (line := as_line(np.array([x, y]))) is None:
        raise ValueError(f"The shots and receivers do not lie on one straight line. {remedy}")
    end = "southern" if line.azimuth < 45 else "northern" if line.azimuth > 135 else "western"
    warnings.warn(
        f"Positions are taken along the line, which runs toward {line.azimuth:.0f}°, so x is 0 at "
        f"its {end} end.",
        stacklevel=4,
    )
    return line.x.round(3)
