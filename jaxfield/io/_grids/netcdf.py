"""Grids as netCDF, in the CF and GMT layouts."""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from jaxfield._meaning.units import parse_unit
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import DEGREES, METRES_PER, axis_unit, is_transposed
from jaxfield.io._grids.raster import (
    Raster,
    choose,
    nodes,
    require_counts,
    step_of,
    tags_of,
    to_array,
    with_tags,
)

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def _open(raw: bytes) -> xr.Dataset:
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    if raw.startswith(MAGIC[:2]):  # the C library would read zeros beyond a cut
        return xr.open_dataset(io.BytesIO(raw), engine="scipy", **options)
    import netCDF4

    return xr.open_dataset(
        xr.backends.NetCDF4DataStore(netCDF4.Dataset("grid", memory=raw)), **options
    )


def _crs(dataset: xr.Dataset, grid: xr.DataArray) -> Any:
    for name in (grid.attrs.get("grid_mapping"), "crs", "spatial_ref", "grid_mapping"):
        if name in dataset.variables:
            with contextlib.suppress(pyproj.exceptions.CRSError, KeyError):
                return pyproj.CRS.from_cf(dataset[name].attrs)
    for attrs in (grid.attrs, dataset.attrs):
        with contextlib.suppress(pyproj.exceptions.CRSError, KeyError):
            return pyproj.CRS(attrs["crs"])
    return None


def _even(axis: xr.DataArray) -> Floats:
    """Without the rounding of coordinates that were stored in single precision."""
    line = axis.to_numpy().astype(float)
    even = np.linspace(line[0], line[-1], len(line))
    is_rounded = axis.dtype == np.float32 and abs(line - even).max() <= 2e-7 * abs(line).max()
    return even if is_rounded else line


def _old_gmt(dataset: xr.Dataset) -> Raster:
    """One row of values, from the north-west corner on."""
    is_pixel = bool(dataset["z"].attrs.get("node_offset", 0))
    counts, steps = dataset["dimension"].to_numpy(), dataset["spacing"].to_numpy()
    x, y = (
        nodes(float(dataset[f"{axis}_range"][0]) + is_pixel * step / 2, step, count)
        for axis, step, count in zip("xy", steps, counts, strict=True)
    )
    unit = str(dataset["x_range"].attrs.get("units", "")).lower()
    length = DEGREES if "deg" in unit else unit if unit in METRES_PER else None
    values = dataset["z"].to_numpy().reshape(len(y), len(x))[::-1]
    return Raster(values, x, y, None, length, "z", registration="pixel" if is_pixel else "gridline")


def _raster(dataset: xr.Dataset, variable: str | None) -> Raster:
    if {"x_range", "y_range", "spacing", "dimension", "z"} <= set(dataset.variables):
        return _old_gmt(dataset)
    arrays = {str(name): array.squeeze() for name, array in dataset.data_vars.items()}
    placed = {
        n: a for n, a in arrays.items() if set(a.dims) <= set(a.coords) and a.dtype.kind in "fiu"
    }
    names = [n for n, a in placed.items() if a.ndim == 2] or [
        n for n, a in placed.items() if a.ndim == 1
    ]
    if not names:
        raise ValueError("It holds no grid of two axes with coordinates. Select one with xarray.")
    grid = placed[choose(variable, names)]
    if is_transposed(grid):
        grid = grid.transpose()
    require_counts(*grid.shape)
    require_memory(24 * grid.size, "The grid", "Cut out a part with xarray or GMT.")
    *north, east = (grid[name] for name in grid.dims)
    is_pixel = any(each.attrs.get("node_offset", 0) == 1 for each in (dataset, grid))
    in_name = re.search(r"\[(.+)\]", str(grid.attrs.get("long_name", "")))  # as GMT writes units
    in_name = in_name if in_name and parse_unit(in_name[1]) else None
    raster = Raster(
        grid.to_numpy(),
        _even(east),
        _even(north[0]) if north else None,
        _crs(dataset, grid),
        axis_unit(east),
        None if str(grid.name).startswith("__xarray") else str(grid.name),
        grid.attrs.get("units") or (in_name and in_name[1]),
        "pixel" if is_pixel or grid.attrs.get("registration") == "pixel" else "gridline",
        0.0 if north else float(grid.attrs.get("azimuth", 90)),
        grid.attrs.get("long_name"),
    )
    return with_tags(raster, dataset.attrs)


def read_netcdf(raw: bytes, variable: str | None) -> Raster:
    damaged = ValueError("It is damaged or cut short. Copy it again.")
    try:
        dataset = _open(raw)
    except (OSError, ValueError, TypeError, IndexError, KeyError, RuntimeError):
        raise damaged from None
    with dataset:
        try:
            return _raster(dataset, variable)
        except (OSError, RuntimeError):
            raise damaged from None


def write_netcdf(file: Path, raster: Raster) -> None:
    grid, is_pixel = (
        to_array(raster._replace(values=np.zeros_like(raster.values))),
        raster.registration == "pixel",
    )
    grid.data = raster.values
    grid.attrs["actual_range"] = [np.nanmin(raster.values), np.nanmax(raster.values)]
    for name, axis in zip(grid.dims[::-1], "XY", strict=False):
        line = grid[name].to_numpy()
        # GMT tells the registration by this range.
        extent = line[[0, -1]] + is_pixel * step_of(line) * np.array([-0.5, 0.5])
        grid[name].attrs |= {"axis": axis, "actual_range": extent}
    name = re.sub(r"[^\w.-]+", "_", str(grid.name)).strip("_.-")
    name = name if name and name not in grid.coords else "value"
    dataset = grid.to_dataset(name=name)
    dataset.attrs = {"Conventions": "CF-1.8", "node_offset": np.int32(is_pixel), **tags_of(raster)}
    encoding: dict[Any, Any] = {axis: {"_FillValue": None} for axis in grid.dims}
    dataset.to_netcdf(
        file, engine="netcdf4", encoding=encoding | {name: {"zlib": True, "complevel": 1}}
    )
