"""The ground, from any grid or table, as points on the map of a survey."""

import math

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from scipy.spatial import KDTree

from jaxfield._projection import WGS84, in_metres, moved, unbroken
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import coordinate_steps, crs_of, in_degrees, metres_per_unit
from jaxfield.fields._grids.north import origin_of
from jaxfield.io._grids.ground import relief_of
from jaxfield.io._grids.loading import load_grid
from jaxfield.io._grids.raster import Wanted
from jaxfield.io._grids.region import cut_grid
from jaxfield.io._grids.resample import project_grid
from jaxfield.io._kinds import Source
from jaxfield.io._surveys.grid_stations import node_stations
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations, warn_of_height_unit

# Around a survey: a margin as a share of its width, and the most nodes that are kept within it
_NEAR, _FAR = (0.15, 160_000), (1.5, 40_000)


def load_ground(source: Source, request: Request) -> xr.DataArray:
    """What the grid does not say of its place, the request's CRS does."""
    grid = load_grid(source, Wanted.GROUND)
    if crs_of(grid) is None and not in_degrees(grid) and (request.crs or request.length_unit):
        is_unclear = grid[grid.dims[-1]].attrs["units"] == "unknown"
        if is_unclear and request.system is not None:
            raise ValueError(
                f"The coordinates of {source.path} may be degrees or metres. Put its CRS beside "
                "it, in a .prj file that holds a code such as EPSG:4326."
            )
        is_own = grid[grid.dims[-1]].attrs["units"] not in ("m", "unknown")
        grid = load_grid(
            source, Wanted.GROUND, request.crs, None if is_own else request.length_unit
        )
    return project_grid(grid) if grid.attrs.get("rotation") else grid


def _box(grid: xr.DataArray, around: Floats, crs: pyproj.CRS | None, margin: float) -> Floats:
    """About the stations, in the grid's coordinates."""
    reach = margin * np.ptp(around, axis=1).max()
    lines = np.linspace(around.min(1) - reach, around.max(1) + reach, 21).T
    x, y = (part.ravel() for part in np.meshgrid(*lines))
    own = crs_of(grid) or (pyproj.CRS(WGS84) if in_degrees(grid) else None)
    if own and crs:
        x, y = moved(crs, own if in_degrees(grid) else in_metres(own), x, y)
        x, y = x[np.isfinite(x)], y[np.isfinite(y)]
    x, y = (unbroken(x), y) if in_degrees(grid) else np.array([x, y]) / metres_per_unit(grid)
    steps = 2 * np.array(coordinate_steps(grid))[::-1, None] * [-1, 1]
    return (np.array([[x.min(), x.max()], [y.min(), y.max()]]) + steps).ravel()


def _parts(grid: xr.DataArray, around: Floats, crs: pyproj.CRS | None) -> list[xr.DataArray]:
    """Densely under the survey and sparsely around it, so that a DEM of any size will do."""
    parts: list[xr.DataArray] = []
    for margin, most in (_NEAR, _FAR):
        try:
            part = cut_grid(grid, _box(grid, around, crs, margin).tolist())
        except ValueError as error:
            raise ValueError(
                f"The topography does not lie under the stations. Put both in one coordinate "
                f"system, or give each its CRS. {error}"
            ) from None
        stride = math.ceil(math.sqrt(part.size / most))
        if stride == 1 and parts:
            return [part]
        parts.append(part[::stride, ::stride])
    return parts


def ground_stations(
    grid: xr.DataArray, request: Request, around: Floats | None, crs: pyproj.CRS | None
) -> Stations:
    """`around` holds the easting and northing in `crs` of the stations whose ground is wanted."""
    relief = relief_of(grid, request.height_unit)
    parts = [grid]
    if around is not None and grid.ndim == 2 and (crs or not in_degrees(grid)):
        parts = _parts(grid, around, crs)
    stations = node_stations(parts[0])
    each = (
        node_stations(p).rows.assign(height=relief.factor * p.to_numpy().ravel().astype(float))
        for p in parts
    )
    rows = stations.rows = pd.concat(each).dropna().drop_duplicates()
    if rows.empty:
        raise ValueError("It is blank around the stations.")
    if not relief.has_unit:
        warn_of_height_unit(stations, request)
    if relief.factor < 0:
        stations.notes.append("It holds depths, so the heights are their negative.")
    if grid.ndim == 1 and (origin := origin_of(grid)):
        heading, along = math.radians(grid.attrs["azimuth"]), rows["easting"].to_numpy()
        rows["easting"] = origin[0] + along * math.sin(heading)
        rows["northing"] = origin[1] + along * math.cos(heading)
        stations.own_crs = crs_of(grid)
    stations.reference = relief.reference
    return stations


def share_uncovered(points: Floats, around: Floats) -> float:
    """Of the stations, those with no node of the ground near them."""
    if points.shape[1] < 2:
        return 0.0
    tree, sample = KDTree(points[:2].T), around[:, :: around.shape[1] // 5000 + 1].T
    distance, nearest = tree.query(sample)
    spacing = tree.query(points[:2].T[nearest], min(4, points.shape[1]))[0][:, -1]
    return float(np.mean(distance > 2 * spacing))
