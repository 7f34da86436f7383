"""A grid's nodes as the stations of a survey."""

import numpy as np
import pandas as pd
import xarray as xr

from jaxfield._meaning.axes import axes_in
from jaxfield._meaning.heights import Heights, height_coordinate, heights_of
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.values import grid_measure
from jaxfield.fields._grids.labels import (
    axis_unit,
    crs_of,
    in_degrees,
    metres_per_unit,
    require_known_unit,
)
from jaxfield.fields._grids.north import turn_of
from jaxfield.io._grids.loading import load_grid
from jaxfield.io._grids.raster import UNEVEN
from jaxfield.io._grids.resample import distortion, project_grid
from jaxfield.io._kinds import Source
from jaxfield.io._sidecars import read_sidecars
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations
from jaxfield.io._text.numbers import parse_number


def node_stations(grid: xr.DataArray) -> Stations:
    """With their places alone, in metres or degrees."""
    require_known_unit(grid)
    axes = ("latitude", "longitude") if in_degrees(grid) else ("northing", "easting")[-grid.ndim :]
    lines = [
        grid[dim].to_numpy() * (1 if in_degrees(grid) else metres_per_unit(grid, dim))
        for dim in grid.dims
    ]
    places = dict(zip(axes, (p.ravel() for p in np.meshgrid(*lines, indexing="ij")), strict=True))
    rows, unit = pd.DataFrame(places, np.arange(1, grid.size + 1)), axis_unit(grid)
    stations = Stations(rows, [], format="grid", length_unit=None if unit == "m" else unit)
    if grid.ndim == 2:
        stations.own_crs = crs_of(grid)
    else:  # x runs along the profile, and is no easting of the map
        stations.rows["northing"], stations.turn = 0.0, turn_of(grid)[0]
    return stations


def _heights(grid: xr.DataArray, given: float | None, notes: list[str]) -> Heights:
    own = heights_of(grid)
    if given is not None:
        if own and not np.allclose(own.metres, given, atol=0.5, equal_nan=True):
            notes.append(f"A height of {given:g} m replaces the grid's own.")
        return Heights(given)
    if grid.attrs.get("heights") == UNEVEN:
        raise ValueError(
            "The grid lay on an uneven surface, whose heights its format could not hold. Use a "
            "copy in netCDF or GeoTIFF, or give one --height."
        )
    if own is None:
        notes.append("The grid does not give its height, which is taken as 0 m (see --height).")
    elif own.reference == HeightReference.ORIGINAL:
        notes.append("The grid's height counts from that of its input, which was not known.")
    return own or Heights(0.0)


def from_grid(source: Source, request: Request) -> Stations:
    given = request.columns
    height = parse_number(str(given["height"])) if "height" in given else None
    if set(given) - {"height", "value"} or ("height" in given and height is None):
        raise ValueError(
            "A grid has no columns. Give only one --height, and --value for a variable."
        )
    variable = str(given["value"]) if "value" in given else None
    grid = load_grid(source, variable, request.crs, request.length_unit, request.valid, True)
    require_known_unit(grid)
    tags = read_sidecars(source.path, needs_crs=False).tags
    axes = request.axes or axes_in(
        [str(grid.attrs.get("long_name", "")), *map(" ".join, tags.items())]
    )
    measure, notes = grid_measure(grid, request.units, request.quantity, axes), []
    called = grid_measure(grid, request.units, None, axes).quantity
    if grid.attrs.get("rotation") or distortion(grid):
        grid = project_grid(grid)
        notes.append("Resampled the grid onto north-up cells in true metres.")
    stations, heights = node_stations(grid), _heights(grid, height, notes)
    values = grid.to_numpy().ravel().astype(float) * measure.factor
    notes.insert(
        0,
        f"The grid has {' × '.join(map(str, grid.shape[::-1]))} nodes, {np.isnan(values).sum():,} "
        "of them blank.",
    )
    upward = np.broadcast_to(heights.metres, grid.shape).ravel()
    stations.rows = stations.rows.assign(height=upward, value=values).dropna(subset="value")
    stations.measure, stations.reference, stations.notes = measure, heights.reference, notes
    stations.is_height_assumed = height is None and height_coordinate(grid) is None
    stations.called, stations.axes, stations.chosen = called, axes, {"value": str(grid.name)}
    stations.is_crs_settled = not in_degrees(grid)
    return stations
