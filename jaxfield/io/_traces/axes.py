"""Which of a line's coordinates is the height, and distances along the line from the others."""

import warnings

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line, principal_axes
from jaxfield.io._traces.headers import are_on_the_globe

_HIGHEST = 11_000.0  # m: no ground lies farther from the sea level


def is_no_height(values: Floats) -> bool:
    return bool((abs(values) > _HIGHEST).any())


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


def northing_and_height(x: Floats, y: Floats, z: Floats | None) -> tuple[Floats, Floats]:
    """In pyGIMLi's 2-D files the height is y, and z is left out or zero. Elsewhere it is z."""
    if z is not None and z.any():
        return y, z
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
    warnings.warn(
        f"Positions are taken along the line, which runs toward {line.azimuth:.0f}°.", stacklevel=4
    )
    return line.x.round(3)
