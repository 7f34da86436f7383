"""The small files beside a grid or a table whose format has no place for a CRS or units."""

import contextlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pyproj

from jaxfield._meaning.units import length_name, parse_unit
from jaxfield._projection import parse_crs
from jaxfield.io._gdal import opened
from jaxfield.io._text.lines import read_lines
from jaxfield.io._text.numbers import parse_number

FORMAT_VERSION = 1
VERSION_TAG = "jaxfield_format_version"
_SMALLEST_GRID = b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n0 0\n0 0\n"
_ARC_INFO_UNITS = {"dd": "degrees", "ds": "arcsec", "dm": "arcmin", "feet": "US_survey_foot"}


class Sidecar(NamedTuple):
    """What the files beside one say of it."""

    crs: pyproj.CRS | None = None
    axis_unit: str | None = None
    units: str | None = None
    tags: Mapping[str, str] = {}
    blank: float | None = None
    scale: float | None = None
    offset: float | None = None
    transform: tuple[float, ...] | None = None  # in GDAL's order
    overrides: bool = False  # whether its CRS counts before one in the file, as in GDAL
    name: str = ""


def unpacked_name(path: Path) -> str:
    return re.sub(r"\.(?:gz|xz|bz2)$", "", path.name, flags=re.IGNORECASE)


def beside(path: Path, *names: str) -> Path | None:
    """The first of these files that is in the same folder, with its suffix in either case."""
    for name in filter(None, names):
        stem, dot, suffix = name.rpartition(".")
        for spelled in (name, stem + dot + suffix.upper()) if dot else (name,):
            if (file := path.parent / spelled).is_file():
                return file
    return None


def is_ours(tags: Mapping[str, object]) -> bool:
    if (version := str(tags.get(VERSION_TAG, ""))) == "":
        return False
    if not version.isdecimal() or int(version) > FORMAT_VERSION:
        raise ValueError(f"It has format {version}, which needs a newer jaxfield.")
    return True


def placed_by(crs: pyproj.CRS | None) -> Sidecar:
    """A local system is on no map, but it still has a unit."""
    if crs is None or crs.is_projected or crs.is_geographic:
        return Sidecar(crs)
    size = crs.axis_info[0].unit_conversion_factor if crs.is_engineering and crs.axis_info else 1
    return Sidecar(axis_unit=length_name(size) if size != 1 else None)


def _arc_info_unit(word: str) -> str | None:
    """A name, or how many of the unit make a metre."""
    if count := parse_number(word):
        return f"{1 / count:.15g} m"
    return None if word in ("", "no", "meters") else _ARC_INFO_UNITS.get(word, word)


def _arc_info(lines: list[str]) -> Sidecar:
    """The .prj of ArcInfo's time: a keyword and its value on each line."""
    rows = (line.lower().split() for line in lines)
    said = {words[0]: words[1] for words in rows if len(words) > 1}
    if said.get("projection") == "utm" and said.get("zone", "").startswith("-"):
        # GDAL does not know that a negative zone is a southern one.
        lines = [re.sub(r"(?i)^(\s*zone\s+)-", r"Yshift 10000000\n\1", line) for line in lines]
        lines = [line for line in lines if not re.match(r"(?i)\s*yshift\s+0", line)]
    files = {"grid.asc": _SMALLEST_GRID, "grid.prj": "\n".join(lines).encode()}
    with opened(files, "AAIGrid") as file:
        crs = placed_by(parse_crs(file.crs.to_wkt()) if file.crs else None).crs
    axis_unit = _arc_info_unit(said.get("units", ""))
    return Sidecar(crs, axis_unit, _arc_info_unit(said.get("zunits", "")))


def _projection(file: Path) -> Sidecar:
    lines = [line.strip() for line in read_lines(file) if line.strip()]
    if not lines:
        return Sidecar()
    if re.match(r"projection\s", lines[0], re.IGNORECASE):
        return _arc_info(lines)
    # ESRI puts a vertical system after the horizontal one, which PROJ reads too.
    with contextlib.suppress(ValueError):
        return placed_by(parse_crs(" ".join(lines)))
    raise ValueError(f"{file.name} names no known CRS. Mend or remove it, or give --crs.")


def _xml(file: Path) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(file.read_bytes())
    except ElementTree.ParseError as error:
        raise ValueError(f"{file.name} is damaged ({error}). Mend or remove it.") from None


def _auxiliary(file: Path) -> Sidecar:
    """GDAL's, in which ArcGIS may keep the CRS in its own way."""
    root = _xml(file)

    def number(name: str) -> float | None:
        return parse_number(root.findtext(f"PAMRasterBand/{name}") or "")

    text = root.findtext("SRS") or root.findtext(".//SpatialReference/WKT")
    numbers = [parse_number(part) for part in (root.findtext("GeoTransform") or "").split(",")]
    known = tuple(value for value in numbers if value is not None)
    tags = {str(tag.get("key")): tag.text or "" for tag in root.iterfind("Metadata/MDI")}
    if name := root.findtext("PAMRasterBand/Description"):
        tags.setdefault("name", name)
    return placed_by(parse_crs(text) if text else None)._replace(
        units=root.findtext("PAMRasterBand/UnitType"),
        tags=tags,
        blank=number("NoDataValue"),
        scale=number("Scale"),
        offset=number("Offset"),
        transform=known if len(known) == 6 else None,
        overrides=True,
    )


def crs_named(name: str) -> pyproj.CRS | None:
    """Only by its exact name, since PROJ would also offer one that is merely like it."""
    with contextlib.suppress(ValueError):
        if (crs := parse_crs(name)).name == name:
            return crs
    return None


def geosoft_unit(name: str, metres: float | None) -> str:
    if name.lower().startswith("deg"):
        return "degrees"
    return length_name(metres) if metres and not parse_unit(name) else name


def _geosoft(file: Path) -> Sidecar:
    text = " ".join(read_lines(file))
    code = re.search(r'wellknown_epsg="(\d+)"', text)
    name = re.search(r'<projection [^>]*\bname="([^"]+)"', text)
    unit = re.search(r'<units name="([^"]+)"(?: unit_scale="([^"]+)")?', text)
    return Sidecar(
        parse_crs(f"EPSG:{code[1]}") if code else crs_named(name[1]) if name else None,
        unit and geosoft_unit(unit[1], parse_number(unit[2] or "")),
    )


def read_sidecars(path: Path, *, needs_crs: bool = True) -> Sidecar:
    """Without `needs_crs`, a .prj that cannot be read is passed over."""
    name, found = unpacked_name(path), Sidecar()
    if file := beside(path, path.name + ".aux.xml", name + ".aux.xml"):
        found = _auxiliary(file)._replace(name=file.name)
        if is_ours(found.tags):  # then a .prj of the same name is another file's
            return found
    other = Sidecar()
    if file := beside(path, name + ".xml"):
        other = _geosoft(file)._replace(name=file.name)
    if not other.crs and (file := beside(path, Path(name).stem + ".prj", name + ".prj")):
        with contextlib.suppress(*(() if needs_crs and not found.crs else (ValueError,))):
            read = _projection(file)
            other = read._replace(axis_unit=other.axis_unit or read.axis_unit, name=file.name)
    if found.crs or not (other.crs or other.axis_unit or other.units):
        return found
    return found._replace(
        crs=other.crs,
        axis_unit=found.axis_unit or other.axis_unit,
        units=found.units or other.units,
        overrides=False,
        name=other.name,
    )


def write_sidecars(file: Path, sidecar: Sidecar, *, with_projection: bool = False) -> None:
    root = ElementTree.Element("PAMDataset")
    if sidecar.crs:
        ElementTree.SubElement(root, "SRS").text = sidecar.crs.to_wkt()
        if with_projection:
            text = sidecar.crs.to_wkt("WKT1_ESRI") or ""
            file.with_suffix(".prj").write_text(text, encoding="utf-8")
    metadata = ElementTree.SubElement(root, "Metadata")
    for key, text in {VERSION_TAG: str(FORMAT_VERSION), **sidecar.tags}.items():
        ElementTree.SubElement(metadata, "MDI", key=key).text = text
    if sidecar.units:
        band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
        ElementTree.SubElement(band, "UnitType").text = sidecar.units
    ElementTree.ElementTree(root).write(file.with_name(file.name + ".aux.xml"), "utf-8")
