"""The grids that GDAL handles: GeoTIFF, ER Mapper, Surfer's binary forms and other rasters."""

import contextlib
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxfield._meaning.heights import UPWARD, Heights, is_of_sensor, level_if_even
from jaxfield._meaning.units import parse_unit, size_of
from jaxfield._meaning.values import unless_placeholder
from jaxfield._memory import require_memory
from jaxfield._projection import WGS84, parse_crs
from jaxfield.fields._grids.labels import DEGREES
from jaxfield.io._gdal import opened
from jaxfield.io._grids.raster import Raster, Variable, choose, nodes, require_counts, step_of
from jaxfield.io._grids.tags import tags_of, with_tags
from jaxfield.io._rasters import RasterFiles
from jaxfield.io._sidecars import Sidecar, placed_by

# What GDAL leaves out of a header, or gets wrong
_AXIS_UNIT = {
    "RST": r"^ref\. units\s*:\s*(\w+)",
    "ERS": r'CoordinateSpace Begin[^}]*?Units\s*=\s*"(\w+)"[^}]*CoordinateSpace End',
}
_VALUE_UNIT = {
    "SAGA": r"^UNIT[ \t]*=[ \t]*(\S.*?)\s*$",
    "ENVI": r"^data units\s*=\s*\{?\s*([^}\r\n]+)",
    "EHdr": r"^zunits\s+(f\w+)",
}
_CRS = {"ENVI": r"^coordinate system string\s*=\s*\{([^}]+)\}"}
_ALWAYS_METRES = ("HF2", "BT")  # by GDAL's word, whatever they hold


def _in_header(patterns: dict[str, str], source: RasterFiles) -> str | None:
    found = source.driver in patterns and re.search(
        patterns[source.driver], source.header, re.M | re.I
    )
    return found[1].strip() if found else None


def gxf_crs(header: list[str]) -> str | None:
    files = {"grid.gxf": "\n".join([*header, "0 " * 40]).encode()}
    with contextlib.suppress(ValueError), opened(files, "GXF") as file:
        return file.crs.to_wkt() if file.crs else None
    return None


def _band(file: Any, band: int, sidecar: Sidecar) -> Any:
    # Only a GeoTIFF has a mask of its own. Looking for one makes GDAL follow links to overviews.
    has_mask = file.driver == "GTiff" and not file.tags(ns="OVERVIEWS")
    stored: Any = np.ma.asarray(file.read(band + 1, masked=has_mask))
    values = stored.astype(stored.dtype if stored.dtype.kind == "f" else float).filled(np.nan)
    for blank in (file.nodatavals[band], sidecar.blank):
        if blank is not None and abs(blank) < np.finfo(values.dtype).max:
            values[values == values.dtype.type(blank)] = np.nan
    scale, offset = sidecar.scale or file.scales[band], sidecar.offset or file.offsets[band]
    return values * scale + offset


def _require_values(file: Any, source: RasterFiles) -> None:
    is_coloured = file.count in (3, 4) or any(c.name == "palette" for c in file.colorinterp)
    if is_coloured and file.dtypes[0] == "uint8":
        raise ValueError("It is a picture, with colours for values. Export the values.")
    if not file.count or "complex" in file.dtypes[0]:
        raise ValueError("It holds no band of real numbers. Export one.")
    require_counts(*file.shape)
    promised = math.prod(file.shape) * sum(np.dtype(kind).itemsize for kind in file.dtypes)
    if source.size is not None and source.size < promised:
        raise ValueError(f"It holds {source.size:,} of {promised:,} bytes. Is it cut short?")
    require_memory(24 * math.prod(file.shape), "The grid", "Export a part of it.")


def _lines(file: Any, sidecar: Sidecar) -> tuple[Any, Any, float]:
    """The nodes' x and y, and the grid's rotation in degrees."""
    transform = (
        file.transform.from_gdal(*sidecar.transform) if sidecar.transform else file.transform
    )
    if transform.is_identity and file.driver not in ("GSBG", "GS7BG"):
        raise ValueError("It is not georeferenced. Export it as a GeoTIFF.")
    a, b, c, d, e, f = transform[:6]
    if abs(a * b + d * e) > 1e-6 * math.hypot(a, d) * math.hypot(b, e):
        raise ValueError("Its axes are sheared. Warp it to a north-up grid.")
    turn = math.atan(d / a) if a else math.pi / 2
    return (
        nodes(c + (a + b) / 2, a * math.cos(turn) + d * math.sin(turn), file.width),
        nodes(f + (d + e) / 2, e * math.cos(turn) - b * math.sin(turn), file.height),
        math.degrees(turn),
    )


def read_gdal(source: RasterFiles, sidecar: Sidecar, variable: Variable) -> Raster:
    # A ZMap header gives the outer nodes, but GDAL writes the outer edges there.
    on_nodes = source.driver == "ZMap" and "Created by GDAL" not in source.header
    with opened(source.files, source.driver, ZMAP_PIXEL_IS_POINT=on_nodes) as file:
        _require_values(file, source)
        names = [name or str(number) for number, name in enumerate(file.descriptions, 1)]
        band = names.index(choose(variable, names)) if file.count > 1 else 0
        x, y, angle = _lines(file, sidecar)
        on_nodes |= (
            source.driver in ("GSBG", "GS7BG") or file.tags().get("AREA_OR_POINT") == "Point"
        )
        text = _in_header(_CRS, source) or (file.crs and file.crs.to_wkt())
        place, unit = placed_by(parse_crs(text) if text else None), _in_header(_AXIS_UNIT, source)
        size = parse_unit(unit or "")
        units = (
            file.units[band]
            if source.driver not in _ALWAYS_METRES or file.units[band] != "m"
            else None
        )
        heights = None
        for other in (n for n, name in enumerate(names) if n != band and is_of_sensor(name)):
            metres = size_of(file.units[other] or "m", "length", f"Its band {names[other]}")
            heights = level_if_even(Heights(metres * _band(file, other, Sidecar()).astype(float)))
        raster = Raster(
            _band(file, band, sidecar),
            x,
            y,
            place.crs,
            unit if size and size.quantity == "length" and size.factor != 1 else place.axis_unit,
            name=None
            if re.fullmatch(r"(Band|Layer)[ _]\d+", names[band])
            else file.descriptions[band],
            units=unless_placeholder(units) or _in_header(_VALUE_UNIT, source),
            registration="gridline" if on_nodes else "pixel",
            angle=angle,
            heights=heights,
        )
        if names[band] == UPWARD:
            return raster
        return with_tags(raster, file.tags(band + 1) | file.tags())


def write_gdal(file: Path, raster: Raster, driver: str) -> None:
    import rasterio

    assert raster.y is not None
    dx, dy, is_tiff = step_of(raster.x), step_of(raster.y), driver == "GTiff"
    blank = np.nan if is_tiff else 1.701410009187828e38
    values = raster.values if is_tiff else np.nan_to_num(raster.values.astype(float), nan=blank)
    bands = [(raster.name or "", raster.units or "", values)]
    if is_tiff and raster.heights and np.ndim(raster.heights.metres):
        bands.append((UPWARD, "m", raster.heights.metres.astype(values.dtype)))
    layout = {
        "height": len(raster.y),
        "width": len(raster.x),
        "count": len(bands),
        "dtype": values.dtype,
        "nodata": blank,
        "transform": rasterio.Affine(dx, 0, raster.x[0] - dx / 2, 0, -dy, raster.y[-1] + dy / 2),
    }
    if is_tiff:
        crs = raster.crs.to_wkt() if raster.crs else WGS84 if raster.axis_unit == DEGREES else None
        layout |= {"crs": crs, "compress": "deflate", "bigtiff": "if_safer"}
    names, units, arrays = zip(*bands, strict=True)
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.open(file, "w", driver, **layout) as target:
        target.write(np.array(arrays)[:, ::-1])
        if is_tiff:
            place = "Area" if raster.registration == "pixel" else "Point"
            target.update_tags(AREA_OR_POINT=place, **tags_of(raster))
            target.units, target.descriptions = units, names
