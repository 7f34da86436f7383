"""Between what a format holds and an xarray grid."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from jaxfield._meaning.heights import (
    UPWARD,
    Heights,
    as_coordinate,
    heights_of,
)
from jaxfield._meaning.units import parse_unit
from jaxfield._meaning.values import quantity_attribute
from jaxfield._projection import parse_crs, unbroken, unit_size
from jaxfield.fields._grids.labels import (
    DEGREES,
    UNKNOWN,
    ascending,
    axis_unit,
    coordinate_steps,
    could_be_degrees,
    crs_of,
    in_degrees,
    metres_per_unit,
    unit_of_crs,
    unit_under,
)
from jaxfield.io._grids.raster import UNEVEN, Raster

_SURELY_DEGREES = 0.02  # no survey in metres has cells this small


def _in_one_unit(raster: Raster) -> Raster:
    """With y in the unit of x, angles in degrees, and longitudes that rise without a jump."""
    size, y_size = (parse_unit(unit or "") for unit in (raster.axis_unit, raster.y_unit))
    if raster.y is None:
        return raster
    if size and y_size and size.quantity == y_size.quantity:
        raster = raster._replace(y=raster.y * (y_size.factor / size.factor), y_unit=None)
    if not size or size.quantity != "angle":
        return raster
    assert raster.y is not None
    x, order = unbroken(raster.x * size.factor), slice(None)
    if not ((np.diff(x) > 0).all() or (np.diff(x) < 0).all()):
        x, order = np.unique(x.round(10), return_index=True)  # type: ignore[assignment]
    heights = raster.heights
    if heights and np.ndim(heights.metres):
        heights = heights._replace(metres=heights.metres[:, order])
    return raster._replace(
        values=raster.values[:, order],
        x=x,
        y=raster.y * size.factor,
        axis_unit=DEGREES,
        y_unit=None,
        heights=heights,
    )


def has_cells_of_degrees(raster: Raster) -> bool:
    is_fine = np.median(abs(np.diff(raster.x))) < _SURELY_DEGREES
    return bool(is_fine) and could_be_degrees(raster.x, raster.y)


def _with_unit(raster: Raster) -> Raster:
    """From the file's own word, else from its CRS, else from the size of the numbers."""
    crs, unit = raster.crs, raster.axis_unit
    if raster.y is None:
        return raster._replace(axis_unit=unit or "m")
    if crs and crs.is_geographic and unit_size(crs) != 1:
        raise ValueError("Its CRS counts angles in grads. Export it in degrees, or projected.")
    size = parse_unit(unit or "")
    if crs and bool(size and size.quantity == "angle") != crs.is_geographic:
        unit = None
    unit = unit_under(crs, unit)
    if not unit and could_be_degrees(raster.x, raster.y):
        unit = DEGREES if has_cells_of_degrees(raster) else UNKNOWN
        if unit == DEGREES:
            warnings.warn(
                'The grid has no CRS, and is taken as degrees. If not, say `crs="local"`.',
                stacklevel=4,
            )
    return _in_one_unit(raster._replace(axis_unit=unit or "m"))


def to_array(raster: Raster) -> xr.DataArray:
    crs = None if raster.crs is None else parse_crs(raster.crs)
    raster = _with_unit(raster._replace(crs=crs))
    attrs: dict[str, Any] = {
        key: getattr(raster, key) for key in ("units", "long_name", "quantity")
    }
    attrs = {
        key: value for key, value in (attrs | {"crs": crs and crs.to_string()}).items() if value
    }
    name, unit, heights = raster.name or "value", raster.axis_unit, raster.heights
    if heights and np.isnan(heights.metres).all():
        attrs["heights"], heights = UNEVEN, None
    if raster.y is None:
        origin = {"origin": raster.origin} if raster.origin else {}
        along: dict[str, Any] = {"x": ("x", raster.x, {"units": unit})}
        along |= {UPWARD: as_coordinate(heights, "x")} if heights else {}
        return xr.DataArray(
            raster.values, along, "x", name, attrs | {"azimuth": raster.angle} | origin
        )

    names, labels = ("northing", "easting"), [{"units": raster.y_unit or unit}, {"units": unit}]
    if unit == DEGREES:
        if abs(raster.y).max() > 90.001:
            raise ValueError("Its coordinates go beyond 90°, so they are no degrees. Give its CRS.")
        names = "latitude", "longitude"
        labels = [{"units": f"degrees_{side}"} for side in ("north", "east")]
    dims = ("y", "x") if raster.angle else names
    coords: dict[str, Any] = {
        d: (d, v, a) for d, v, a in zip(dims, (raster.y, raster.x), labels, strict=True)
    }
    if raster.angle:
        offsets = raster.x - raster.x[0] + 1j * (raster.y - raster.y[0])[:, None]
        places = raster.x[0] + 1j * raster.y[0] + offsets * np.exp(1j * np.radians(raster.angle))
        coords |= {
            names[0]: (dims, places.imag, labels[0]),
            names[1]: (dims, places.real, labels[1]),
        }
    if heights:
        coords[UPWARD] = as_coordinate(heights, dims)
    if crs:  # as a coordinate, the CRS outlives arithmetic
        coords["crs"], attrs["grid_mapping"] = ((), 0, crs.to_cf()), "crs"
    extra = {"registration": raster.registration} | (
        {"rotation": raster.angle} if raster.angle else {}
    )
    return ascending(xr.DataArray(raster.values, coords, dims, name, attrs | extra))


def described_like(grid: xr.DataArray, raster: Raster) -> Raster:
    """With the grid's names, unit and quantity."""
    return raster._replace(
        name=None if grid.name is None else str(grid.name),
        units=grid.attrs.get("units"),
        long_name=grid.attrs.get("long_name"),
        quantity=quantity_attribute(grid),
    )


def to_raster(grid: xr.DataArray) -> Raster:
    if (
        not isinstance(grid, xr.DataArray)
        or grid.ndim not in (1, 2)
        or grid.dtype.kind not in "fiub"
    ):
        raise ValueError("Give an xarray.DataArray of real numbers, with coordinates on its axes.")
    if grid.attrs.get("rotation"):
        raise ValueError("The grid is rotated. Turn it to the north with project_grid first.")
    grid = ascending(grid)
    coordinate_steps(grid)
    *north, east = (grid[name].to_numpy().astype(float) for name in grid.dims)
    values = grid.to_numpy().astype(np.float32 if grid.dtype == np.float32 else np.float64)
    if np.isinf(values).any() or np.isnan(values).all():
        raise ValueError("The grid holds infinite values, or only blanks. Mark blanks with NaN.")
    crs, unit, y_unit = crs_of(grid), axis_unit(grid), axis_unit(grid, grid.dims[0])
    # Other programs take the coordinates to be in the unit of the CRS.
    if north and crs and crs.is_projected and not in_degrees(grid):
        north[0], east = (
            line * (metres_per_unit(grid, dim) / unit_size(crs))
            if axis_unit(grid, dim) != unit_of_crs(crs)
            else line
            for line, dim in zip((north[0], east), grid.dims, strict=True)
        )
        unit = y_unit = unit_of_crs(crs)
    lost = Heights(np.nan) if grid.attrs.get("heights") == UNEVEN else None
    raster = Raster(
        values,
        east,
        north[0] if north else None,
        crs,
        unit,
        registration="pixel" if grid.attrs.get("registration") == "pixel" else "gridline",
        angle=0.0 if north else grid.attrs.get("azimuth", 90.0),
        origin=grid.attrs.get("origin"),
        heights=heights_of(grid) or lost,
        y_unit=None if y_unit == unit else y_unit,
    )
    return _in_one_unit(described_like(grid, raster))
