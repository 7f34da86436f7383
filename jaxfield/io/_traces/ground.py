"""The heights of a line's stations, from a table of points or from a grid."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from jaxfield._meaning.units import parse_unit, size_of
from jaxfield._projection import parse_crs, project
from jaxfield._types import Floats
from jaxfield.io._grids.formats import grid_format, read_grid
from jaxfield.io._tables.cells import whole_rows
from jaxfield.io._text.lines import FilePath, read_bytes
from jaxfield.io._traces.axes import northing_and_height, require_heights
from jaxfield.io._traces.line_tables import read_line_table

_BESIDE = 0.1  # of the line's length: how far from it a point of its ground may lie


class Stations(NamedTuple):
    """All the sources, and then all the receivers."""

    along: Floats  # metres along the line
    on_map: Floats  # [x or y, station], in metres
    degrees: Floats | None = None  # the same as longitudes and latitudes, if they were given so
    crs: str | None = None  # to which those were projected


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


def _from_table(path: FilePath, stations: Stations) -> Floats:
    table = read_line_table(path)
    if table.x is None or table.height is None:
        raise ValueError(f"{path} needs the columns x and height.")
    y = 0 * table.x if table.y is None else table.y
    x, y, height = whole_rows([table.x, y, table.height], path)
    if not len(x):
        raise ValueError(f"Every row of {path} lacks x or the height. Check the columns.")
    if table.in_degrees:
        if stations.crs is None:
            raise ValueError(
                f"{path} is in degrees, and the line is not. Give x as the distance along the line."
            )
        x, y = project(parse_crs(stations.crs), x, y)
    elif not (table.has_header or stations.on_map[1].any()):
        y, height = northing_and_height(x, y, height)
    if np.ptp(y) or (y.any() and stations.on_map[1].any()):
        x = _onto_line(np.array([x, y]), stations, path)
    receivers = np.split(stations.along, 2)[1]
    if x.min() > receivers.max() or x.max() < receivers.min():
        raise ValueError(f"{path} does not reach the receivers. Is its x along the line?")
    return np.interp(stations.along, np.sort(x), height[x.argsort()])


def _from_grid(path: FilePath, stations: Stations) -> Floats:
    grid = read_grid(path)
    axes = [grid[name].to_numpy().astype(float) for name in grid.dims]
    unit = parse_unit(str(grid[grid.dims[-1]].attrs.get("units", "m")))
    in_degrees = unit is not None and unit.quantity == "angle"
    if grid.attrs.get("rotation") or in_degrees != (stations.degrees is not None):
        raise ValueError(
            f"The grid {path} must be in the coordinates of the shots and receivers, and not "
            "rotated. Resample it, or give a table of x and height."
        )
    if stations.degrees is not None:
        longitude, latitude = stations.degrees
        places = [latitude, (longitude - axes[-1][0]) % 360 + axes[-1][0]]
    else:
        places = list(stations.on_map[::-1] / (unit.factor if unit else 1))
    sampled = RegularGridInterpolator(axes, grid.to_numpy().astype(float), bounds_error=False)
    heights = sampled(np.transpose(places[-grid.ndim :]))
    if np.isnan(heights).any():
        raise ValueError(
            f"The grid {path} has no height under some stations. Are they in its coordinates? "
            "Give those in tables (--shots, --receivers)."
        )
    heights = heights * size_of(str(grid.attrs.get("units", "m")), "length", f"The grid {path}")
    require_heights(heights, f"The values of {path}")
    return heights


def ground_heights(path: FilePath, stations: Stations) -> Floats:
    """In metres, per station."""
    return (_from_grid if grid_format(read_bytes(path)) else _from_table)(path, stations)
