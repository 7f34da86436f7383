"""Which way north lies on a grid or a profile, and declinations counted from there."""

import contextlib
import re
from typing import Any, Literal

import numpy as np

from jaxfield._checks import require_choice, warn
from jaxfield._projection import true_north
from jaxfield.fields._grids.labels import (
    ascending,
    crs_of,
    in_degrees,
    is_labelled,
    metres_per_unit,
    require_north_up,
)
from jaxfield.fields.responses import Direction
from jaxfield.findings import Code, Finding

North = Literal["true", "grid"] | None

_ORIGIN = re.compile(r"easting (\S+), northing (\S+)")  # as read_grid describes it, in metres
_NOTICEABLE = 0.5  # degrees


def origin_of(profile: Any) -> tuple[float, float] | None:
    """Where on the map a profile's x is zero, in metres."""
    place = _ORIGIN.fullmatch(str(profile.attrs.get("origin")))
    return place and (float(place[1]), float(place[2]))


def _profile_turn(profile: Any, azimuth: float | None) -> tuple[float, str | None]:
    if azimuth is not None:
        return 90 - azimuth, None
    if "azimuth" not in profile.attrs:
        return 0.0, "The profile has no azimuth attribute, so it is taken to run due east."
    turn, crs = 90 - profile.attrs["azimuth"], crs_of(profile)
    if crs is None or not crs.is_projected:
        return turn, None
    # With a CRS, the azimuth was measured on the map.
    if not (place := origin_of(profile)):
        return turn, "The profile's place on the map is not known, so its azimuth is taken as true."
    along, heading = (
        float(profile[profile.dims[0]].mean()) * metres_per_unit(profile),
        np.radians(90 - turn),
    )
    middle = np.array(place) + along * np.array([np.sin(heading), np.cos(heading)])
    return turn + true_north(crs, *middle[:, None]), None


def turn_of(grid: Any, azimuth: float | None = None) -> tuple[float, str | None]:
    """What a declination from true north gains, and any reason to doubt that."""
    if not is_labelled(grid):
        raise ValueError(
            "A plain array does not say where true north lies. Give an xarray grid with its CRS, "
            "as read_grid returns it, or a declination from the northing axis."
        )
    if grid.ndim == 1:
        return _profile_turn(grid, azimuth)
    if azimuth is not None:
        raise ValueError("`azimuth` applies to a profile only.")
    require_north_up(grid := ascending(grid))
    crs = crs_of(grid)
    if crs is None and not in_degrees(grid):
        return 0.0, "The grid has no CRS, so its north is taken as true north."
    if crs is None or not crs.is_projected:
        return 0.0, None
    east, north = (grid[dim].to_numpy() * metres_per_unit(grid, dim) for dim in grid.dims[::-1])
    return true_north(crs, east, north), None


def grid_declination(grid: Any, declination: Any, *, azimuth: float | None = None) -> Any:
    """A declination from true north, as the IGRF gives it, counted from the grid's north instead.

    Operators count angles from the northing axis. On a projected map that axis differs from true
    north by the meridian convergence, which is taken at the middle of the grid. A profile's x
    counts as the easting, whichever way it runs.

    Args:
        grid: An xarray grid or profile, as from `jaxfield.io.read_grid`. On a grid in degrees, or
            one without a `crs` attribute, the two norths are taken as the same.
        declination: In degrees east of true north.
        azimuth: For a profile, where its x runs, in degrees east of true north. By default it
            is the profile's `azimuth` attribute, or else 90. For a profile that was read with its
            CRS from eastings and northings, that attribute is corrected for the convergence too.

    Returns:
        The declination in degrees east of the grid's north.

    >>> import xarray as xr
    >>> axes = {"northing": [7774e3, 7776e3], "easting": [701e3, 703e3]}
    >>> grid = xr.DataArray([[0, 0], [0, 0]], axes, attrs={"crs": "EPSG:32633"})
    >>> round(grid_declination(grid, 12))
    7
    """
    return declination + turn_of(grid, azimuth)[0]


def on_grid_north(
    grid: Any, north: North, declination: Any, magnetization: Direction | None
) -> tuple[Any, Direction | None]:
    """The main field's declination and the magnetization's direction, as operators take them."""
    require_choice("north", north, ("true", "grid", None))
    if north is None:
        _warn_if_norths_differ(grid)
    if north != "true":
        return declination, magnetization
    turn, doubt = turn_of(grid)
    if doubt:
        warn(Finding(Code.DOUBTFUL_INPUT, doubt, "See `grid_declination`."))
    if magnetization is not None and not isinstance(magnetization, str):
        magnetization = magnetization[0], magnetization[1] + turn
    return declination + turn, magnetization


def _warn_if_norths_differ(grid: Any) -> None:
    turn = 0.0
    with contextlib.suppress(ValueError):  # the grid may tell nothing
        turn = (turn_of(grid)[0] + 180) % 360 - 180
    if abs(turn) > _NOTICEABLE:
        axis = "the grid's north" if grid.ndim == 2 else "90° left of the profile"
        warn(
            Finding(
                Code.DOUBTFUL_INPUT,
                f"The declination is counted from {axis}, which here is {abs(turn):.1f}° from "
                "true north.",
                'For one from the IGRF give `north="true"`; if it is turned already, '
                '`north="grid"`.',
            )
        )
