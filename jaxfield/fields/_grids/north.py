"""Which way north lies on a grid or a profile, and declinations counted from there."""

import contextlib
import warnings
from typing import Any, Literal

import pyproj

from jaxfield._checks import require_choice
from jaxfield._projection import parse_crs, true_north
from jaxfield.fields._grids.labels import (
    ascending,
    in_degrees,
    is_labelled,
    metres_per_unit,
    require_north_up,
)
from jaxfield.fields.responses import Direction

North = Literal["true", "grid"] | None

_NOTICEABLE = 0.5  # degrees


def crs_of(grid: Any) -> pyproj.CRS | None:
    if grid.attrs.get("crs"):
        return parse_crs(grid.attrs["crs"])
    for name in ("crs", "spatial_ref"):
        if name in grid.coords and "crs_wkt" in grid[name].attrs:
            return parse_crs(grid[name].attrs["crs_wkt"])
    return None


def crs_units_per_unit(grid: Any, crs: pyproj.CRS | None) -> float:
    """The CRS's units in one of the grid's, which may be kilometres."""
    if in_degrees(grid):
        return 1.0
    return metres_per_unit(grid[grid.dims[-1]]) / (
        crs.axis_info[0].unit_conversion_factor if crs else 1
    )


def grid_declination(grid: Any, declination: Any, *, azimuth: float | None = None) -> Any:
    """A declination from true north, as the IGRF gives it, counted from the grid's north instead.

    Operators count angles from the northing axis. On a projected map that axis differs from true
    north by the meridian convergence, which is taken at the middle of the grid. A profile's x
    counts as the easting, whichever way it runs.

    Args:
        grid: An xarray grid or profile, as from `jaxfield.io.read_grid`. On a grid in degrees, or
            one without a `crs` attribute, the two norths are taken as the same.
        declination: In degrees east of true north.
        azimuth: For a profile, where its x runs, in degrees east of north. By default it is the
            profile's `azimuth` attribute, or else 90.

    Returns:
        The declination in degrees east of the grid's north.

    >>> import xarray as xr
    >>> axes = {"northing": [7774e3, 7776e3], "easting": [701e3, 703e3]}
    >>> grid = xr.DataArray([[0, 0], [0, 0]], axes, attrs={"crs": "EPSG:32633"})
    >>> round(grid_declination(grid, 12))
    7
    """
    if not is_labelled(grid):
        raise ValueError(
            "A plain array does not say where true north lies. Give an xarray grid with its CRS, "
            "as read_grid returns it, or a declination from the northing axis."
        )
    if grid.ndim == 1:
        return declination + 90 - (grid.attrs.get("azimuth", 90) if azimuth is None else azimuth)
    if azimuth is not None:
        raise ValueError("`azimuth` applies to a profile only.")
    require_north_up(grid := ascending(grid))
    crs = crs_of(grid)
    if crs is None or not crs.is_projected:
        return declination
    east, north = (grid[dim].to_numpy() * crs_units_per_unit(grid, crs) for dim in grid.dims[::-1])
    return declination + true_north(crs, east, north)


def on_grid_north(
    grid: Any, north: North, declination: Any, magnetization: Direction | None
) -> tuple[Any, Direction | None]:
    """The main field's declination and the magnetization's direction, as operators take them."""
    require_choice("north", north, ("true", "grid", None))
    if north is None:
        _warn_if_norths_differ(grid)
    if north != "true":
        return declination, magnetization
    if magnetization is not None and not isinstance(magnetization, str):
        magnetization = magnetization[0], grid_declination(grid, magnetization[1])
    return grid_declination(grid, declination), magnetization


def _warn_if_norths_differ(grid: Any) -> None:
    turn = 0.0
    with contextlib.suppress(ValueError):  # the grid may tell nothing
        turn = (grid_declination(grid, 0.0) + 180) % 360 - 180
    if abs(turn) > _NOTICEABLE:
        warnings.warn(
            f"The declination is counted from the grid's north, which here is {abs(turn):.1f}° "
            'from true north. For one from the IGRF give `north="true"`; if it is turned '
            'already, `north="grid"`.',
            stacklevel=4,
        )
