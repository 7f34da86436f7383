"""A recognized file as a grid, with what its sidecars and its user say of it."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from jaxfield._meaning.heights import UPWARD
from jaxfield._meaning.named import named
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.units import parse_unit
from jaxfield._meaning.values import grid_measure
from jaxfield._projection import crs_name, height_unit_size, parse_crs
from jaxfield.fields._grids.labels import crs_of, unit_under
from jaxfield.io._grids import gdal, geosoft, gxf, netcdf, nodes, text
from jaxfield.io._grids.arrays import has_cells_of_degrees, to_array
from jaxfield.io._grids.blanks import blanked
from jaxfield.io._grids.raster import LOCAL, Raster, SeveralGrids, Variable
from jaxfield.io._grids.tags import with_tags
from jaxfield.io._kinds import FileKind, Source
from jaxfield.io._sidecars import Sidecar, is_ours, read_sidecars, unpacked_name
from jaxfield.io._surveys.ubc import read_stations

_WANTED = "a grid, such as netCDF or GeoTIFF, or a table of its nodes"


def _with_sidecar(raster: Raster, sidecar: Sidecar) -> Raster:
    if raster.is_ours:
        return raster
    is_taken = sidecar.crs and (sidecar.overrides or not raster.crs)
    raster = raster._replace(
        crs=sidecar.crs if is_taken else raster.crs,
        axis_unit=raster.axis_unit or (sidecar.axis_unit if is_taken or not raster.crs else None),
        name=raster.name or sidecar.tags.get("name"),
    )
    if "columns" in sidecar.tags:  # that of a table of results, which is not in our grids' layout
        is_meant = raster.name in sidecar.tags["columns"].split()
        tags = {
            key: sidecar.tags[key]
            for key in ("units", "quantity")
            if is_meant and key in sidecar.tags
        }
        return with_tags(raster, tags)
    return with_tags(raster._replace(units=raster.units or sidecar.units), sidecar.tags)


def _text_grid(raster: Raster, sidecar: Sidecar) -> Raster:
    values = np.where(raster.values == sidecar.blank, np.nan, raster.values)
    return raster._replace(values=values * (sidecar.scale or 1) + (sidecar.offset or 0))


def _stored(source: Source, sidecar: Sidecar, variable: Variable, unit: str | None) -> Raster:
    """`unit` is that of a table's positions, where their names give none."""
    match source.kind:
        case FileKind.NETCDF:
            return netcdf.read_netcdf(source.raw, variable)
        case FileKind.RASTER if source.raster:
            return gdal.read_gdal(source.raster, sidecar, variable)
        case FileKind.GEOSOFT:
            return geosoft.read_geosoft(source.raw)
        case FileKind.GXF:
            return gxf.read_gxf(source.lines)
        case FileKind.ICGEM:
            return nodes.read_icgem(source.lines, variable)
        case FileKind.ESRI:
            return _text_grid(text.read_esri(source.lines), sidecar)
        case FileKind.SURFER:
            return _text_grid(text.read_surfer(source.lines), sidecar)
        case FileKind.UBC_STATIONS:
            return nodes.read_nodes(read_stations(source.lines, "It").table, variable, "m", False)
        case FileKind.TEXT:
            as_stored = is_ours(sidecar.tags) and "registration" in sidecar.tags
            return nodes.read_nodes(source.table(), variable, unit, as_stored)
    raise ValueError(f"It is {source.kind}. Give {_WANTED}.")


def _is_in_degrees(raster: Raster) -> bool:
    """Names such as `lon` are also found on axes in metres."""
    size, own = parse_unit(raster.axis_unit or ""), raster.crs and parse_crs(raster.crs)
    if raster.y is None:
        return False
    if size and size.quantity == "angle":
        return bool(abs(raster.y).max() * size.factor <= 90.001)
    return own.is_geographic if own else not size and has_cells_of_degrees(raster)


def _with_crs(raster: Raster, crs: str, keeps_degrees: bool) -> Raster:
    """The file's CRS is replaced, but its lengths keep a unit that it has stated."""
    size, own = parse_unit(raster.axis_unit or ""), raster.crs and parse_crs(raster.crs)
    if str(crs).lower() == LOCAL:
        if size and size.quantity == "angle":
            raster = raster._replace(axis_unit=None, y_unit=None)
        unit = unit_under(own if own and own.is_projected else None, raster.axis_unit)
        return raster._replace(crs=None, axis_unit=unit or "m")
    system = parse_crs(crs)
    if system.is_projected and _is_in_degrees(raster):
        if keeps_degrees:
            return raster
        raise ValueError(
            f"It is in degrees, so its coordinates are not those of {crs_name(crs)}. Leave the "
            "CRS out, and resample the grid with `jaxfield.io.project_grid`."
        )
    if (
        own
        and not own.equals(system, ignore_axis_order=True)
        and own.to_epsg() != (system.to_epsg() or 0)
    ):
        warnings.warn(
            f"{crs_name(crs)} replaces the file's {crs_name(own)}, and no node is moved.",
            stacklevel=4,
        )
    return raster._replace(crs=system)


def require_length_unit(unit: str | None) -> None:
    size = parse_unit(unit or "m")
    if size is None or size.quantity not in ("length", "angle"):
        raise ValueError(
            f"length_unit must be a unit such as m, km, ft, ftUS, degrees or arcsec, not {unit!r}."
        )


def load_grid(
    source: Source,
    variable: Variable = None,
    crs: str | None = None,
    length_unit: str | None = None,
    valid: tuple[float, float] | None = None,
    keeps_degrees: bool = False,
) -> xr.DataArray:
    """With `keeps_degrees`, a projection is no CRS for a grid in degrees, but where it will go."""
    require_length_unit(length_unit)
    path = source.raster.path if source.raster else source.path
    try:
        sidecar = read_sidecars(path, needs_crs=crs is None)
        system = (
            sidecar.crs if crs is None else None if str(crs).lower() == LOCAL else parse_crs(crs)
        )
        unit = length_unit or sidecar.tags.get("axis_unit") or unit_under(system, sidecar.axis_unit)
        raster = _with_sidecar(_stored(source, sidecar, variable, unit), sidecar)
        if length_unit and source.kind != FileKind.TEXT:
            raster = raster._replace(axis_unit=length_unit, y_unit=None)
        if crs is not None:
            raster = _with_crs(raster, crs, keeps_degrees)
        grid = to_array(raster._replace(values=blanked(raster.values, valid, raster.is_ours)))
    except SeveralGrids as error:
        raise SeveralGrids(f"{source.path}: {error}", error.names) from None
    except ValueError as error:
        is_named = str(error).startswith(str(source.path))
        raise ValueError(f"{source.path}: " * (not is_named) + str(error)) from None
    # Many formats have no place for a name, and then only the file's says what it holds.
    stem = Path(unpacked_name(path)).stem
    if (
        source.kind != FileKind.TEXT
        and named(stem).quantity != Quantity.UNKNOWN
        and "quantity" not in grid.attrs
    ):
        grid.attrs["source_file"] = stem
    # GDAL gives any band the unit of the CRS's heights.
    own, is_field = (
        parse_unit(str(grid.attrs.get("units"))),
        any(
            named(name).quantity.kind or named(name).quantity == Quantity.DERIVED
            for name in (str(grid.name), stem)
        ),
    )
    vertical = height_unit_size(crs_of(grid))
    if (
        is_field
        and own
        and vertical
        and own.quantity == "length"
        and np.isclose(own.factor, vertical)
    ):
        del grid.attrs["units"]
    if grid_measure(grid).quantity in (Quantity.HEIGHT, Quantity.DEPTH):
        grid = grid.drop_vars(UPWARD, errors="ignore")
    return grid
