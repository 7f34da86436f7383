"""The grids that GDAL handles: GeoTIFF and Surfer's binary forms."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxfield._memory import require_memory
from jaxfield.fields._grids.labels import DEGREES
from jaxfield.io._grids.raster import (
    Raster,
    choose,
    nodes,
    require_counts,
    step_of,
    tags_of,
    with_tags,
)

DRIVERS = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GTiff"),
    b"DSBB": "GSBG",
    b"DSRB": "GS7BG",
}


@contextlib.contextmanager
def _opened(source: Path | bytes, driver: str) -> Iterator[Any]:
    import rasterio  # it takes as long to load as the rest of this package

    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            if isinstance(source, bytes):
                memory = stack.enter_context(rasterio.MemoryFile(source, ext=f".{driver.lower()}"))
                yield stack.enter_context(memory.open(driver=driver))
            else:
                yield stack.enter_context(rasterio.open(source.absolute(), driver=driver))
        except rasterio.errors.RasterioError:
            raise ValueError("It is damaged or cut short. Copy it again.") from None


def gxf_crs(header: list[str]) -> str | None:
    with (
        contextlib.suppress(ValueError),
        _opened("\n".join([*header, "0 " * 40]).encode(), "GXF") as file,
    ):
        return file.crs.to_wkt() if file.crs else None
    return None


def read_gdal(raw: bytes, path: Path, variable: str | None) -> Raster:
    driver = DRIVERS[raw[:4]]
    # By its path, GDAL also finds a world file.
    with _opened(path if len(raw) == path.stat().st_size else raw, driver) as file:
        if file.count in (3, 4) and file.dtypes[0] == "uint8":
            raise ValueError("It is a picture, with colours for values. Export the values.")
        if driver == "GTiff" and file.transform.is_identity:
            raise ValueError("It is not georeferenced. Export it as a GeoTIFF.")
        require_counts(*file.shape)
        require_memory(24 * math.prod(file.shape), "The grid", "Export a part of it.")
        names = [name or str(number) for number, name in enumerate(file.descriptions, 1)]
        band = names.index(choose(variable, names)) if file.count > 1 else 0
        stored = file.read(band + 1, masked=True)
        values = stored.astype(stored.dtype if stored.dtype.kind == "f" else float).filled(np.nan)
        a, b, _, d, e, _ = file.transform[:6]
        if abs(a * b + d * e) > 1e-6 * math.hypot(a, d) * math.hypot(b, e):
            raise ValueError("Its axes are sheared. Warp it to a north-up grid.")
        turn, (x, y) = math.atan(d / a) if a else math.pi / 2, file.xy(0, 0)
        is_pixel = driver == "GTiff" and file.tags().get("AREA_OR_POINT") != "Point"
        raster = Raster(
            values * file.scales[band] + file.offsets[band],
            nodes(x, a * math.cos(turn) + d * math.sin(turn), file.width),
            nodes(y, e * math.cos(turn) - b * math.sin(turn), file.height),
            file.crs.to_wkt()
            if file.crs and (file.crs.is_projected or file.crs.is_geographic)
            else None,
            name=file.descriptions[band],
            units=file.units[band],
            registration="pixel" if is_pixel else "gridline",
            angle=math.degrees(turn),
        )
        return with_tags(raster, file.tags())


def write_gdal(file: Path, raster: Raster, driver: str) -> None:
    import rasterio

    assert raster.y is not None
    dx, dy, is_tiff = step_of(raster.x), step_of(raster.y), driver == "GTiff"
    blank = np.nan if is_tiff else 1.701410009187828e38
    values = raster.values if is_tiff else np.nan_to_num(raster.values.astype(float), nan=blank)
    layout = {
        "height": len(raster.y),
        "width": len(raster.x),
        "count": 1,
        "dtype": values.dtype,
        "nodata": blank,
        "transform": rasterio.Affine(dx, 0, raster.x[0] - dx / 2, 0, -dy, raster.y[-1] + dy / 2),
    }
    if is_tiff:
        crs = (
            raster.crs.to_wkt()
            if raster.crs
            else "EPSG:4326"
            if raster.axis_unit == DEGREES
            else None
        )
        layout |= {"crs": crs, "compress": "deflate", "bigtiff": "if_safer"}
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.open(file, "w", driver, **layout) as target:
        target.write(values[::-1], 1)
        if is_tiff:
            place = "Area" if raster.registration == "pixel" else "Point"
            target.update_tags(AREA_OR_POINT=place, **tags_of(raster))
            target.units, target.descriptions = [raster.units or ""], [raster.name or ""]
