"""Grids in degrees, rotated or distorted, resampled onto a north-up grid in metres."""

from typing import Any

import numpy as np
import pyproj
import xarray as xr
from scipy.ndimage import map_coordinates

from jaxfield._checks import require_level
from jaxfield._memory import require_memory
from jaxfield._projection import local_crs, metric_crs
from jaxfield.fields import fill_gaps
from jaxfield.fields._grids.labels import (
    SCALE_ERROR,
    ascending,
    coordinate_steps,
    in_degrees,
    require_known_unit,
)
from jaxfield.fields._grids.north import crs_of, crs_units_per_unit
from jaxfield.io._grids.raster import Raster, to_array


def _places(grid: xr.DataArray) -> Any:
    """The first node and the step along each axis, as east plus i times north."""
    if grid.attrs.get("rotation"):
        east, north = (
            ("longitude", "latitude") if "longitude" in grid.coords else ("easting", "northing")
        )
        corner = (grid[east][:2, :2] + 1j * grid[north][:2, :2]).to_numpy()
        return corner[0, 0], corner[1, 0] - corner[0, 0], corner[0, 1] - corner[0, 0]
    (north_step, east_step), (y, x) = coordinate_steps(grid), (float(grid[n][0]) for n in grid.dims)
    return x + 1j * y, 1j * north_step, east_step + 0j


def middle_in_degrees(grid: xr.DataArray, crs: pyproj.CRS) -> tuple[float, float]:
    east, north = (
        float(grid[name].mean()) * crs_units_per_unit(grid, crs) for name in grid.dims[::-1]
    )
    return pyproj.Proj(crs)(east, north, inverse=True)


def distortion(grid: xr.DataArray) -> float:
    """By how much the projection's metres are off in the middle, if that matters; else 0."""
    crs = crs_of(grid)
    if grid.ndim != 2 or crs is None or not crs.is_projected:
        return 0.0
    try:
        factors = pyproj.Proj(crs).get_factors(*middle_in_degrees(grid, crs))
    except (pyproj.exceptions.ProjError, ValueError):
        return 0.0
    error = max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))
    return error if SCALE_ERROR < error < np.inf else 0.0


def project_grid(
    grid: xr.DataArray, crs: str | None = None, *, spacing: float | None = None
) -> xr.DataArray:
    """The grid on square cells in metres, with north up, by cubic splines.

    Args:
        grid: As from `read_grid`. Degrees without a CRS count as WGS84.
        crs: The projection. By default the grid's own if its scale is true, else the local UTM
            zone or a projection about its middle.
        spacing: In metres; by default that of the grid's closer nodes.
    """
    require_level("spacing", spacing)
    if grid.ndim != 2:
        raise ValueError("Only a grid can be projected, not a profile.")
    grid = ascending(grid)
    require_known_unit(grid)
    source = crs_of(grid) or (pyproj.CRS("EPSG:4326") if in_degrees(grid) else None)
    first, per_row, per_column = (part * crs_units_per_unit(grid, source) for part in _places(grid))
    rows, columns = np.meshgrid(*(np.linspace(0, n - 1, 41) for n in grid.shape), indexing="ij")
    outline = first + rows * per_row + columns * per_column
    if source is None and crs is not None:
        raise ValueError("The grid has no CRS to project from. Give it one in read_grid (--crs).")
    target = metric_crs(crs) if crs else source
    is_metric = source and source.is_projected and source.axis_info[0].unit_conversion_factor == 1
    if source and not crs and (not is_metric or distortion(grid)):
        to_degrees = pyproj.Transformer.from_crs(source, source.geodetic_crs, always_xy=True)
        try:
            target = local_crs(*to_degrees.transform(outline.real.ravel(), outline.imag.ravel()))
        except ValueError:
            raise ValueError(
                "The grid is too wide for a flat earth. Cut out a part (--region)."
            ) from None

    def moved(places: Any, start: Any, end: Any) -> Any:
        if start is None:
            return places
        x, y = pyproj.Transformer.from_crs(start, end, always_xy=True).transform(
            places.real, places.imag
        )
        return np.where(np.isfinite(x), x, np.nan) + 1j * np.where(np.isfinite(y), y, np.nan)

    flat = moved(outline, source, target)
    if np.isnan(flat).any():
        raise ValueError("Part of the grid lies outside that projection. Choose another.")
    cells = [
        abs(np.diff(flat, axis=axis)).mean() * 40 / (n - 1) for axis, n in enumerate(grid.shape)
    ]
    step = spacing or float(f"{min(cells):.3g}")
    ends = [
        (np.ceil(part.min() / step - 1e-6), part.max() / step + 1e-6)
        for part in (flat.real, flat.imag)
    ]
    require_memory(
        120 * float(np.prod(np.diff(ends))), "The projected grid", "Give a wider spacing."
    )
    east, north = (step * np.arange(low, high) for low, high in ends)
    offsets = moved(east + 1j * north[:, None], target, source) - first
    if in_degrees(grid):  # the grid may count longitudes to 360, or across the date line
        centre = (outline.mean() - first).real
        offsets = offsets - 360 * np.rint((offsets.real - centre) / 360)
    indices = np.nan_to_num([(offsets / per_row).real, (offsets / per_column).real], nan=-9)
    values = map_coordinates(fill_gaps(grid.to_numpy()), indices, mode="nearest")
    inside = [
        (index > -0.01) & (index < n - 0.99) for index, n in zip(indices, grid.shape, strict=True)
    ]
    known = map_coordinates(grid.notnull().to_numpy(), indices, order=0, mode="nearest")
    values = np.where(known & inside[0] & inside[1], values, np.nan)
    name, attrs = None if grid.name is None else str(grid.name), grid.attrs
    return to_array(
        Raster(
            values,
            east,
            north,
            target,
            "m",
            name,
            attrs.get("units"),
            long_name=attrs.get("long_name"),
        )
    )
