"""Grids in degrees, rotated or distorted, resampled onto a north-up grid in metres."""

from typing import Any

import numpy as np
import pyproj
import xarray as xr
from scipy.ndimage import map_coordinates

from jaxfield._checks import require_level
from jaxfield._meaning.heights import heights_of
from jaxfield._meaning.values import grid_measure
from jaxfield._memory import require_memory
from jaxfield._projection import (
    SCALE_ERROR,
    WGS84,
    in_metres,
    local_crs,
    metric_crs,
    moved,
    near,
    scale_error,
    unit_size,
    warn_of_turned_axes,
    warn_of_unknown_shift,
)
from jaxfield.fields import fill_gaps
from jaxfield.fields._grids.labels import (
    ascending,
    coordinate_steps,
    crs_of,
    in_degrees,
    metres_per_unit,
    require_known_unit,
)
from jaxfield.io._grids.arrays import described_like, to_array
from jaxfield.io._grids.raster import Raster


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


def distortion(grid: xr.DataArray) -> float:
    """By how much the projection's metres are off in the middle, if that matters; else 0."""
    crs = crs_of(grid)
    if grid.ndim != 2 or crs is None or not crs.is_projected:
        return 0.0
    try:
        middle = (float(grid[dim].mean()) * metres_per_unit(grid, dim) for dim in grid.dims[::-1])
        error = scale_error(crs, *middle)
    except (pyproj.exceptions.ProjError, ValueError):
        return 0.0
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
    own = crs_of(grid) or (pyproj.CRS(WGS84) if in_degrees(grid) else None)
    source = own if own is None or in_degrees(grid) else in_metres(own)
    first, per_row, per_column = (
        part * (1 if in_degrees(grid) else metres_per_unit(grid)) for part in _places(grid)
    )
    rows, columns = np.meshgrid(*(np.linspace(0, n - 1, 41) for n in grid.shape), indexing="ij")
    outline = first + rows * per_row + columns * per_column
    if source is None and crs is not None:
        raise ValueError("The grid has no CRS to project from. Give it one in read_grid (--crs).")
    target = metric_crs(crs) if crs else source
    is_metric = own and own.is_projected and unit_size(own) == 1
    if source and not crs and (not is_metric or distortion(grid)):
        degrees = moved(source, WGS84, outline.real.ravel(), outline.imag.ravel())
        try:
            target = local_crs(*degrees)
        except ValueError:
            raise ValueError(
                "The grid is too wide for a flat earth. Cut out a part (--region)."
            ) from None

    def carried(places: Any, start: Any, end: Any) -> Any:
        if start is None:
            return places
        x, y = moved(start, end, places.real, places.imag)
        return x + 1j * y

    flat = carried(outline, source, target)
    if source:
        warn_of_unknown_shift(source, target, first.real, first.imag)
    if np.isnan(flat).any():
        raise ValueError("Part of the grid lies outside that projection. Choose another.")
    if (quantity := grid_measure(grid).quantity).is_horizontal:
        warn_of_turned_axes(quantity, float(np.angle(flat[21, 20] - flat[19, 20], deg=True)) - 90)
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
    places = carried(east + 1j * north[:, None], target, source)
    if in_degrees(grid):  # the grid may count longitudes to 360, or across the date line
        places = near(places.real, outline.real.mean()) + 1j * places.imag
    offsets = places - first
    indices = np.nan_to_num([(offsets / per_row).real, (offsets / per_column).real], nan=-9)
    values = map_coordinates(fill_gaps(grid.to_numpy()), indices, mode="nearest")
    inside = [
        (index > -0.01) & (index < n - 0.99) for index, n in zip(indices, grid.shape, strict=True)
    ]
    known = map_coordinates(grid.notnull().to_numpy(), indices, order=0, mode="nearest")
    values = np.where(known & inside[0] & inside[1], values, np.nan)
    heights = heights_of(grid)
    if heights and np.ndim(heights.metres):
        draped = map_coordinates(fill_gaps(heights.metres), indices, order=1, mode="nearest")
        heights = heights._replace(metres=draped)
    raster = Raster(values, east, north, target, "m", heights=heights)
    lost = {key: grid.attrs[key] for key in ("heights",) if key in grid.attrs}
    return to_array(described_like(grid, raster)).assign_attrs(lost)
