"""The heights of a line's stations, from a table of points or from a grid."""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from jaxfield._constants import FOOT
from jaxfield._projection import (
    WGS84,
    crs_name,
    in_metres,
    metric_crs,
    moved,
    near,
    parse_crs,
    project,
    transformed,
    unit_size,
)
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import DEGREES, axis_unit, crs_of, in_degrees, metres_per_unit
from jaxfield.io._grids.ground import relief_of
from jaxfield.io._grids.loading import load_grid
from jaxfield.io._grids.raster import Wanted
from jaxfield.io._grids.resample import project_grid
from jaxfield.io._kinds import Source, recognize
from jaxfield.io._tables.cells import whole_rows
from jaxfield.io._text.lines import FilePath
from jaxfield.io._traces.axes import blank_heights, northing_and_height, require_heights
from jaxfield.io._traces.line_tables import read_line_table

_BESIDE = 0.1  # of the line's length: how far from it a point of its ground may lie
_BEYOND = 0.01  # likewise: how far a station may lie past the last of those points


class Stations(NamedTuple):
    """All the sources, and then all the receivers."""

    along: Floats  # metres along the line
    on_map: Floats  # [x or y, station], in metres
    degrees: Floats | None = None  # the same as longitudes and latitudes, if they were given so
    crs: str | None = None  # to which those were projected
    in_feet: bool = False  # whether all were given in feet, of a kind that nothing names
    is_on_map: bool = False  # whether the degrees come from map coordinates, and not the reverse
    beside_feet: bool = False  # whether any record is in feet


def _is_foot(metres: float) -> bool:
    """The international foot, or a surveyor's."""
    return abs(metres / FOOT - 1) < 1e-4


def _unit_on(stations: Stations, metres: float) -> float:
    """Feet differ by metres at a map's large coordinates, so both sides must take the same."""
    return FOOT if stations.in_feet and _is_foot(metres) else metres


def on_known_map(stations: Stations, crs: str | None) -> Stations:
    """With their degrees, by which they can be found on any other map."""
    if crs is None or stations.degrees is not None:
        return stations
    metric, unit = metric_crs(crs), unit_size(parse_crs(crs))
    if unit != 1 and not stations.in_feet:
        raise ValueError(
            f"{crs_name(crs)} is not in metres, but the stations are taken to be. Name their unit "
            "in tables (--shots, --receivers), as in x (ft)."
        )
    on_map = stations.on_map * (unit / _unit_on(stations, unit))
    degrees = np.array(transformed(metric, WGS84, *on_map))
    return stations._replace(
        on_map=on_map, degrees=degrees, crs=metric.to_wkt(), in_feet=False, is_on_map=True
    )


def _onto_line(points: Floats, stations: Stations, path: FilePath) -> Floats:
    """The distances along the line of points that lie on its map."""
    middle, along = stations.on_map.mean(1, keepdims=True), stations.along - stations.along.mean()
    east, north = (stations.on_map - middle) @ along / (along @ along or 1)
    x, across = np.array([[east, north], [-north, east]]) @ (points - middle)
    if abs(across).max() > _BESIDE * max(np.ptp(along), np.ptp(x)):
        raise ValueError(
            f"The points of {path}, by their x and y, lie up to {abs(across).max():,.0f} m beside "
            "the line. Give two columns, the distance along the line and the height; or give the "
            "shots and receivers the same map coordinates (--shots, --receivers)."
        )
    return x + stations.along.mean()


def _covered(x: Floats, stations: Stations) -> int:
    return int(((stations.along >= x.min()) & (stations.along <= x.max())).sum())


def _from_table(path: FilePath, stations: Stations) -> Floats:
    table = read_line_table(path, beside_feet=stations.beside_feet)
    if table.x is None or table.height is None:
        raise ValueError(f"{path} needs the columns x and height.")
    y = 0 * table.x if table.y is None else table.y
    x, y, height = whole_rows([table.x, y, table.height], path)
    if not len(x):
        raise ValueError(f"Every row of {path} lacks x or the height. Check the columns.")
    if table.metres:
        x, y = np.array([x, y]) * (_unit_on(stations, table.metres) / table.metres)
    if table.in_degrees:
        if stations.crs is None:
            raise ValueError(
                f"{path} is in degrees, and the line is not. Give the line's --crs, or x as the "
                "distance along the line."
            )
        x, y = project(parse_crs(stations.crs), x, y)
    elif not (table.has_header or stations.on_map[1].any()):
        y, height = northing_and_height(x, y, height)
    if np.ptp(y) or (y.any() and stations.on_map[1].any()):
        x = _onto_line(np.array([x, y]), stations, path)
    elif stations.on_map[1].any() and _covered(x + stations.along.min(), stations) > _covered(
        x, stations
    ):
        # Along a line that runs due east, x may be an easting or a distance.
        warnings.warn(f"The x of {path} is counted from the line's western end.", stacklevel=4)
        x = x + stations.along.min()
    if (is_blank := blank_heights(x, height)).any() and not is_blank.all():
        warnings.warn(
            f"{path}: Took the height {height[is_blank][0]:g}, far from those beside it, for a "
            f"blank, and left out {is_blank.sum():,} point(s).",
            stacklevel=4,
        )
        x, height = x[~is_blank], height[~is_blank]
    receivers = np.split(stations.along, 2)[1]
    if x.min() > receivers.max() or x.max() < receivers.min():
        raise ValueError(f"{path} does not reach the receivers. Is its x along the line?")
    first, last = stations.along.min(), stations.along.max()
    if max(x.min() - first, last - x.max()) > _BEYOND * (last - first):
        warnings.warn(
            f"{path} covers x from {x.min():,.1f} to {x.max():,.1f} m, and the stations lie from "
            f"{first:,.1f} to {last:,.1f} m. The ground beyond it is taken as level. If it is "
            "not, add points there.",
            stacklevel=4,
        )
    return np.interp(stations.along, np.sort(x), height[x.argsort()])


def _on_grid(grid: xr.DataArray, stations: Stations) -> Floats | None:
    """The stations' `[x or y, station]` in the grid's coordinates, if they can be brought there."""
    crs = crs_of(grid)
    if stations.degrees is None or (stations.is_on_map and not (crs or in_degrees(grid))):
        if in_degrees(grid):
            return None
        return stations.on_map / _unit_on(stations, metres_per_unit(grid))
    if not in_degrees(grid):
        return (
            np.array(moved(WGS84, in_metres(crs), *stations.degrees)) / metres_per_unit(grid)
            if crs
            else None
        )
    longitude, latitude = moved(WGS84, crs or WGS84, *stations.degrees)
    return np.array([near(longitude, float(grid.longitude.mean())), latitude])


def _from_grid(source: Source, stations: Stations) -> Floats:
    path, grid = source.path, load_grid(source, Wanted.GROUND)
    grid = project_grid(grid) if grid.attrs.get("rotation") else grid
    try:
        relief = relief_of(grid)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if (places := _on_grid(grid, stations)) is None:
        raise ValueError(
            f"The grid {path} must be in the coordinates of the shots and receivers. Give theirs "
            "with --crs, resample it, or give a table of x and height."
        )
    axes = [grid[name].to_numpy().astype(float) for name in grid.dims]
    sampled = RegularGridInterpolator(axes, grid.to_numpy().astype(float), bounds_error=False)
    heights = relief.factor * sampled(places[::-1][-grid.ndim :].T)
    if np.isnan(heights).any():
        raise ValueError(
            f"The grid {path} has no height under some stations. Fill its blanks; or, if they are "
            "on another map, give their --crs."
        )
    if (is_blank := blank_heights(stations.along, heights)).any():
        warnings.warn(
            f"{path} gives {heights[is_blank][0]:g} m under some stations, far below those beside "
            "them. If that stands for a blank, fill it in.",
            stacklevel=4,
        )
    if not relief.has_unit and (unit := axis_unit(grid)) not in ("m", "km", DEGREES, None):
        warnings.warn(
            f"{path} is in {unit}, but its heights have no unit and are taken as metres.",
            stacklevel=4,
        )
    elif stations.beside_feet and not (relief.has_unit or crs_of(grid)):
        warnings.warn(
            f"The records are in feet, but {path} names no unit for its heights, so metres are "
            "taken. If they are feet, give the grid its units.",
            stacklevel=4,
        )
    require_heights(heights, f"The values of {path}")
    return heights


def ground_heights(path: FilePath, stations: Stations) -> Floats:
    """In metres, per station."""
    source = recognize(path)
    return _from_grid(source, stations) if source.is_grid else _from_table(path, stations)
