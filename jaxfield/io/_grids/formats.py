"""Grids in the field's formats, told apart by their content."""

import contextlib
import warnings
from pathlib import Path

import xarray as xr

from jaxfield._checks import require_choice
from jaxfield.fields._grids.labels import DEGREES
from jaxfield.io._atomic import staging
from jaxfield.io._grids import gdal, geosoft, gxf, netcdf, nodes, text
from jaxfield.io._grids.raster import LOCAL, Raster, to_array, to_raster
from jaxfield.io._grids.resample import distortion
from jaxfield.io._grids.sidecars import has_our_sidecar, with_sidecars, write_sidecars
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath, as_lines, read_bytes

SUFFIXES = {
    "netcdf": (".nc", ".nc4", ".cdf"),
    "geotiff": (".tif", ".tiff"),
    "esri": (".asc",),
    "surfer": (".grd",),
    "surfer7": (".grd",),
    "csv": (".csv",),
}
_HEAD = 8000  # bytes


def grid_format(raw: bytes) -> str | None:
    """`None` for anything else, such as a table."""
    if raw.startswith(netcdf.MAGIC):
        return "netcdf"
    if driver := gdal.DRIVERS.get(raw[:4]):
        return "geotiff" if driver == "GTiff" else "surfer7"
    if geosoft.is_geosoft(raw):
        return "geosoft"
    head: list[str] = []
    with contextlib.suppress(ValueError):
        head = [line.strip().upper() for line in as_lines(raw[:_HEAD], "") if line.strip()]
    if any(line.rstrip(",;") == "DSAA" for line in head[:12]):
        return "surfer"
    if text.is_esri(head[:12]):
        return "esri"
    labels = {line[:5] for line in head if len(line.split()) == 1}
    if {"#POIN", "#ROWS"} <= labels:
        return "gxf"
    return "icgem" if any(line.startswith("END_OF_HEAD") for line in head) else None


def _read(raw: bytes, path: Path, variable: str | None) -> Raster:
    kind = grid_format(raw)
    if kind == "netcdf":
        return netcdf.read_netcdf(raw, variable)
    if kind == "geotiff":
        return gdal.read_gdal(raw, path, variable)
    if kind == "geosoft":
        return geosoft.read_geosoft(raw, path)
    if kind == "surfer7":
        return with_sidecars(gdal.read_gdal(raw, path, variable), path)
    try:
        lines = as_lines(raw, "It")
    except ValueError:
        raise ValueError(
            "It is no grid in a known format. Export it as netCDF or GeoTIFF."
        ) from None
    if kind == "gxf":
        return gxf.read_gxf(lines)
    if kind == "icgem":
        return nodes.read_icgem(lines, variable)
    if kind is None:
        table, convert = parse_table(lines, "the file"), not has_our_sidecar(path)
        return with_sidecars(nodes.read_nodes(table, variable, convert), path)
    return with_sidecars((text.read_esri if kind == "esri" else text.read_surfer)(lines), path)


def read_grid(
    path: FilePath, *, variable: str | None = None, crs: str | None = None
) -> xr.DataArray:
    """A grid as `[northing, easting]` or `[latitude, longitude]`, ascending, with NaN for blanks.

    It reads netCDF, GeoTIFF, ESRI ASCII, Surfer, GXF, Geosoft, ICGEM, and tables of nodes. A table
    of points along a line gives a profile. Coordinates are the nodes', so the middles of pixels.
    The attributes hold `units`, `crs` and `registration`, where the file does.

    Args:
        path: The file.
        variable: The variable, band or column, where there are several.
        crs: That of the coordinates, in place of the file's; `"local"` for metres without one.
    """
    raw = read_bytes(path)
    try:
        raster = _read(raw, Path(path), variable)
        if crs is not None:
            is_local = str(crs).lower() == LOCAL
            length = None if raster.axis_unit == DEGREES else raster.axis_unit
            unit = length or ("m" if is_local else None)
            raster = raster._replace(crs=None if is_local else crs, axis_unit=unit)
        grid = to_array(raster)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if error_of_scale := distortion(grid):
        warnings.warn(
            f"The grid's projection distorts distances by {error_of_scale:.0%}. Resample it with "
            "jaxfield.io.project_grid (--project).",
            stacklevel=2,
        )
    return grid


def write_grid(
    path: FilePath, grid: xr.DataArray, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write a grid with its CRS, units and registration; in `.aux.xml` if the format has no room.

    Args:
        path: The file. Its suffix names the format: `.nc`, `.tif`, `.asc`, `.grd` or `.csv`.
        grid: As from `read_grid`. A profile can be netCDF or CSV.
        format: In place of the suffix: `"netcdf"`, which GMT reads, `"geotiff"`, `"esri"`,
            `"surfer"`, which is text, `"surfer7"` or `"csv"`.
        overwrite: Replace a file that exists.
    """
    path = Path(path)
    by_suffix = {suffix: name for name in reversed(SUFFIXES) for suffix in SUFFIXES[name]}
    if format is None:
        require_choice("suffix", path.suffix.lower(), by_suffix)
    kind = format or by_suffix[path.suffix.lower()]
    require_choice("format", kind, SUFFIXES)
    raster = to_raster(grid)
    if raster.y is None and kind not in ("netcdf", "csv"):
        raise ValueError("A profile can be written as netCDF or CSV only.")
    with staging(path.parent, overwrite) as folder:
        file = folder / path.name
        if kind == "netcdf":
            netcdf.write_netcdf(file, raster)
        elif kind in ("geotiff", "surfer7"):
            gdal.write_gdal(file, raster, "GTiff" if kind == "geotiff" else "GS7BG")
        else:
            writers = {"esri": text.write_esri, "surfer": text.write_surfer}
            writers.get(kind, nodes.write_nodes)(file, raster)
        if kind not in ("netcdf", "geotiff"):
            write_sidecars(file, raster, with_projection=kind == "esri")
