"""Grids as netCDF, in the CF and GMT layouts."""

import contextlib
import io
import re
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from jaxfield._meaning.heights import Heights, heights_of, is_of_sensor
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.units import parse_unit
from jaxfield._meaning.values import measure_of
from jaxfield._memory import require_memory
from jaxfield._projection import unit_size
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import DEGREES, is_transposed, stated_unit
from jaxfield.io._grids.arrays import to_array
from jaxfield.io._grids.raster import Raster, Variable, choose, nodes, require_counts, step_of
from jaxfield.io._grids.tags import tags_of, with_tags
from jaxfield.io._kinds import NETCDF_MAGIC
from jaxfield.io._sidecars import VERSION_TAG

_CRS_ATTRIBUTES = ("crs", "crs_wkt", "spatial_ref", "epsg", "epsg_code", "proj4", "projection")


def open_stored(raw: bytes) -> xr.Dataset:
    """With the values as they are stored, still packed."""
    options: dict[str, Any] = {"decode_cf": False}
    if raw.startswith(NETCDF_MAGIC[:2]):  # the C library would read zeros beyond a cut
        return xr.open_dataset(io.BytesIO(raw), engine="scipy", **options)
    import netCDF4

    return xr.open_dataset(
        xr.backends.NetCDF4DataStore(netCDF4.Dataset("grid", memory=raw)), **options
    )


def _invalid(stored: xr.DataArray, values: Any) -> Any:
    """What CF counts as missing and xarray does not: default fills, and all beyond valid_range."""
    import netCDF4

    attrs, packed = stored.attrs, stored.to_numpy()
    found = np.zeros(packed.shape, bool)
    if "_FillValue" not in attrs and packed.dtype.itemsize > 1:
        found |= packed == netCDF4.default_fillvals.get(packed.dtype.str[1:])
    ends = np.ravel(attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")]))
    for end, beyond in zip(ends, (np.less, np.greater), strict=False):
        if np.asarray(end).dtype.kind not in "fiu":
            continue
        # A range should be in the packed type; one in the unpacked type means unpacked values.
        is_unpacked = np.asarray(end).dtype.kind == "f" and packed.dtype.kind != "f"
        if str(attrs.get("_Unsigned")).lower() == "true" and not is_unpacked:
            unsigned = f"u{packed.dtype.itemsize}"
            found |= beyond(packed.astype(unsigned), np.asarray(end).astype(unsigned))
        else:
            found |= beyond(values if is_unpacked else packed, end)
    return found


def _masked(stored: xr.Dataset, dataset: xr.Dataset, name: str) -> xr.DataArray:
    require_memory(24 * dataset[name].size, "The grid", "Cut out a part with xarray or GMT.")
    values = dataset[name].to_numpy()
    return (
        dataset[name].copy(data=np.where(_invalid(stored[name], values), np.nan, values)).squeeze()
    )


def _crs(dataset: xr.Dataset, grid: xr.DataArray, unit: str | None) -> Any:
    mapping = str(grid.attrs.get("grid_mapping")).partition(":")[0]
    size = parse_unit(unit or "m")
    for name in (mapping, "crs", "spatial_ref", "grid_mapping"):
        if name not in dataset.variables:
            continue
        attrs = dict(dataset[name].attrs)
        for key in {"false_easting", "false_northing"} & set(
            attrs
        ):  # CF has them in the axes' unit
            attrs[key] = attrs[key] * (size.factor if size else 1)
        with contextlib.suppress(pyproj.exceptions.CRSError, KeyError):
            return pyproj.CRS.from_cf(attrs)
    for attrs in (grid.attrs, dataset.attrs, dataset[mapping].attrs if mapping in dataset else {}):
        for key in (key for key in attrs if str(key).lower() in _CRS_ATTRIBUTES):
            text = str(attrs[key])
            with contextlib.suppress(pyproj.exceptions.CRSError):
                if re.search(r"[:\[+]|^\d+$", text) or key == "crs":  # and no mere name
                    return pyproj.CRS(int(text) if text.isdecimal() else text)
    return None


def _heights(stored: xr.Dataset, dataset: xr.Dataset, grid: xr.DataArray) -> Heights | None:
    """From a coordinate of the grid, or from a variable beside it."""
    for name, other in dataset.data_vars.items():
        fits = set(other.squeeze().dims) <= set(grid.dims) and other.dtype.kind in "fiu"
        if fits and name != grid.name and is_of_sensor(str(name)):
            grid = grid.assign_coords({name: _masked(stored, dataset, str(name)).variable})
    return heights_of(grid)


def _even(axis: xr.DataArray) -> Floats:
    """Without the rounding of coordinates that were stored in single precision."""
    line = axis.to_numpy().astype(float)
    even = np.linspace(line[0], line[-1], len(line))
    is_rounded = axis.dtype == np.float32 and abs(line - even).max() <= 2e-7 * abs(line).max()
    return even if is_rounded else line


def _old_gmt(stored: xr.Dataset, dataset: xr.Dataset) -> Raster:
    """One row of values, from the north-west corner on."""
    is_pixel = bool(dataset["z"].attrs.get("node_offset", 0))
    counts, steps = dataset["dimension"].to_numpy(), dataset["spacing"].to_numpy()
    x, y = (
        nodes(float(dataset[f"{axis}_range"][0]) + is_pixel * step / 2, step, count)
        for axis, step, count in zip("xy", steps, counts, strict=True)
    )
    # Its units are free text, such as "Longitude [degrees_east]" or "user_x_unit".
    texts = (
        str(dataset[name].attrs.get("units", ""))
        for name in ("x_range", "z_range")
        if name in dataset
    )
    unit, *units = (text if parse_unit(text) else parse_label(text).spelled for text in texts)
    is_angle = re.search("deg|lon", str(dataset["x_range"].attrs.get("units")), re.IGNORECASE)
    return Raster(
        _masked(stored, dataset, "z").to_numpy().reshape(len(y), len(x))[::-1],
        x,
        y,
        axis_unit=DEGREES if is_angle else unit,
        name="z",
        units=dataset["z"].attrs.get("units") or next(iter(units), None),
        registration="pixel" if is_pixel else "gridline",
    )


def _unit_of(variable: xr.DataArray) -> str | None:
    """GMT writes it into the long name, as in "Bouguer [mGal]"."""
    label = parse_label(str(variable.attrs.get("long_name", "")))
    return label.spelled if label.unit and label.is_bracketed else None


def _variable_name(name: str, taken: Container[Any]) -> str:
    plain = re.sub(r"[^\w.-]+", "_", name).strip("_.-")
    return plain if plain and plain not in taken else "value"


def _raster(stored: xr.Dataset, variable: Variable) -> Raster:
    dataset = xr.decode_cf(stored, decode_times=False, decode_timedelta=False)
    if {"x_range", "y_range", "spacing", "dimension", "z"} <= set(dataset.variables):
        return _old_gmt(stored, dataset)
    arrays = {str(name): array.squeeze() for name, array in dataset.data_vars.items()}
    placed = {
        n: a for n, a in arrays.items() if set(a.dims) <= set(a.coords) and a.dtype.kind in "fiu"
    }
    names = [n for n, a in placed.items() if a.ndim == 2] or [
        n for n, a in placed.items() if a.ndim == 1
    ]
    if not names:
        raise ValueError("It holds no grid of two axes with coordinates. Select one with xarray.")
    name = choose(variable, names)
    require_counts(*placed[name].shape)
    grid = _masked(stored, dataset, name)
    if is_transposed(grid):
        grid = grid.transpose()
    *north, east = (grid[name] for name in grid.dims)
    unit, *y_unit = (stated_unit(axis) or _unit_of(axis) for axis in (east, *north))
    is_pixel = any(each.attrs.get("node_offset", 0) == 1 for each in (dataset, grid))
    is_depth = (
        str(grid.attrs.get("positive")).lower() == "down"
        and not measure_of(name, grid.attrs.get("units")).quantity.kind
    )
    raster = Raster(
        grid.to_numpy(),
        _even(east),
        _even(north[0]) if north else None,
        _crs(dataset, grid, unit),
        unit,
        None if name.startswith("__xarray") else name,
        grid.attrs.get("units") or _unit_of(grid),
        "pixel" if is_pixel or grid.attrs.get("registration") == "pixel" else "gridline",
        0.0 if north else float(grid.attrs.get("azimuth", 90)),
        grid.attrs.get("long_name") or grid.attrs.get("standard_name"),
        quantity=str(Quantity.DEPTH) if is_depth else None,
        heights=_heights(stored, dataset, grid),
        y_unit=next((other for other in y_unit if other != unit), None),
    )
    own = {key: value for key, value in grid.attrs.items() if key != VERSION_TAG}
    raster = with_tags(raster, own)
    # The variable may have been changed or joined by others since we wrote the file's attributes.
    said = [key for key in ("units", "quantity", "axis_unit") if getattr(raster, key)]
    if (
        VERSION_TAG in dataset.attrs
        and _variable_name(str(dataset.attrs.get("name")), grid.coords) != name
    ):
        said += ["name", "long_name", "units", "quantity"]
    return with_tags(raster, {k: v for k, v in dataset.attrs.items() if k not in said})


def read_netcdf(raw: bytes, variable: Variable) -> Raster:
    damaged = ValueError("It is damaged or cut short. Copy it again.")
    try:
        dataset = open_stored(raw)
    except (OSError, ValueError, TypeError, IndexError, KeyError, RuntimeError):
        raise damaged from None
    with dataset:
        try:
            return _raster(dataset, variable)
        except (OSError, RuntimeError):
            raise damaged from None


def write_netcdf(file: Path, raster: Raster) -> None:
    grid, is_pixel = to_array(raster), raster.registration == "pixel"
    grid.attrs["actual_range"] = [np.nanmin(raster.values), np.nanmax(raster.values)]
    for name, axis in zip(grid.dims[::-1], "XY", strict=False):
        line = grid[name].to_numpy()
        # GMT tells the registration by this range.
        extent = line[[0, -1]] + is_pixel * step_of(line) * np.array([-0.5, 0.5])
        grid[name].attrs |= {"axis": axis, "actual_range": extent}
        if raster.crs and raster.y is not None:  # without these GDAL may drop the CRS's unit
            kind = name if raster.crs.is_geographic else f"projection_{axis.lower()}_coordinate"
            grid[name].attrs["standard_name"] = kind
    if raster.crs and unit_size(raster.crs) != 1:
        del grid.attrs["crs"]  # with it, GDAL takes the false easting in feet for metres
    name = _variable_name(str(grid.name), grid.coords)
    dataset = grid.to_dataset(name=name)
    dataset.attrs = {"Conventions": "CF-1.8", "node_offset": np.int32(is_pixel), **tags_of(raster)}
    encoding: dict[Any, Any] = {axis: {"_FillValue": None} for axis in grid.dims}
    dataset.to_netcdf(
        file, engine="netcdf4", encoding=encoding | {name: {"zlib": True, "complevel": 1}}
    )
