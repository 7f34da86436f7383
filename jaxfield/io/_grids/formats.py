"""Reading and writing grids in the field's formats."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from jaxfield._checks import require_choice, require_finite
from jaxfield._meaning.heights import UPWARD, Heights, as_coordinate
from jaxfield._meaning.named import stated
from jaxfield._meaning.values import grid_measure
from jaxfield.io._atomic import staging
from jaxfield.io._grids import gdal, netcdf, nodes, text
from jaxfield.io._grids.arrays import to_raster
from jaxfield.io._grids.loading import load_grid
from jaxfield.io._grids.resample import distortion
from jaxfield.io._grids.tags import tags_of
from jaxfield.io._kinds import recognize
from jaxfield.io._sidecars import Sidecar, write_sidecars
from jaxfield.io._text.lines import FilePath

SUFFIXES = {
    "netcdf": (".nc", ".nc4", ".cdf"),
    "geotiff": (".tif", ".tiff"),
    "esri": (".asc",),
    "surfer": (".grd",),
    "surfer7": (".grd",),
    "csv": (".csv",),
}


def read_grid(
    path: FilePath,
    *,
    variable: str | None = None,
    crs: str | None = None,
    length_unit: str | None = None,
    valid: tuple[float, float] | None = None,
    quantity: str | None = None,
    units: str | None = None,
    height: float | None = None,
) -> xr.DataArray:
    """A grid as `[northing, easting]` or `[latitude, longitude]`, ascending, with NaN for blanks.

    It reads netCDF, GeoTIFF, ER Mapper, ESRI, Surfer, GXF, Geosoft, ICGEM, other plain rasters,
    and tables of nodes. A table of points along a line gives a profile. It warns of undeclared
    dummies, which it blanks, and of values far from all the rest, which it keeps.

    Args:
        path: The file. For a format with a header beside the values, either of the two.
        variable: The variable, band or column, where there are several.
        crs: That of the coordinates, in place of the file's; `"local"` for lengths without one.
        length_unit: That of the coordinates, such as `"ft"`, where the file does not say.
        valid: `(low, high)` in the file's unit. Values outside are blank, and no others are
            taken for dummies.
        quantity: What the values are, in place of what the file says: a `Quantity`,
            such as `"g_zz"`.
        units: Their unit, likewise. They are not converted.
        height: The grid's height in metres, likewise.

    Returns:
        The values in the file's unit, at the nodes, which are the middles of pixels. The
        attributes hold `units`, `quantity`, `crs` and `registration`, each axis has its `units`,
        and the coordinate `upward` is the height in metres: all where the file tells.
        `meaning_of` sums that up.
    """
    grid = load_grid(recognize(path), variable, crs, length_unit, valid)
    if quantity:
        stated(quantity)
    grid.attrs |= {
        key: str(text) for key, text in (("quantity", quantity), ("units", units)) if text
    }
    if height is not None:
        require_finite("height", height)
        grid.attrs.pop("heights", None)
        grid = grid.assign_coords({UPWARD: as_coordinate(Heights(float(height)), ())})
    if remark := grid_measure(grid).remark:
        warnings.warn(remark.removeprefix("Warning: "), stacklevel=2)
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
    """Write a grid with its quantity, unit, CRS, height and registration.

    What the format has no room for goes into `.aux.xml` beside it. Coordinates are written in the
    unit of the CRS. Uneven heights fit into netCDF, GeoTIFF and CSV only; else it warns.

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
    if raster.heights and np.ndim(raster.heights.metres) and kind.startswith(("esri", "surfer")):
        warnings.warn(
            "The grid's heights are uneven, and this format has no room for them. To keep them, "
            "write netCDF, GeoTIFF or CSV.",
            stacklevel=2,
        )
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
            sidecar = Sidecar(raster.crs, units=raster.units, tags=tags_of(raster))
            write_sidecars(file, sidecar, with_projection=kind == "esri")
