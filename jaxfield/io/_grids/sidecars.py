"""The small files beside a grid whose format has no place for a CRS or units."""

from pathlib import Path
from xml.etree import ElementTree

from jaxfield.io._grids.raster import Raster, tags_of, with_tags
from jaxfield.io._text.lines import read_lines


def sidecars(file: Path) -> tuple[Path, Path]:
    """GDAL's and ESRI's."""
    return file.with_name(file.name + ".aux.xml"), file.with_suffix(".prj")


def has_our_sidecar(file: Path) -> bool:
    auxiliary = sidecars(file)[0]
    return auxiliary.is_file() and b"jaxfield_format_version" in auxiliary.read_bytes()


def with_sidecars(raster: Raster, file: Path) -> Raster:
    auxiliary, projection = sidecars(file)
    if projection.is_file() and "[" in (text := " ".join(read_lines(projection))):
        raster = raster._replace(crs=text.strip())
    if not auxiliary.is_file():
        return raster
    try:
        root = ElementTree.fromstring(auxiliary.read_bytes())
    except ElementTree.ParseError as error:
        raise ValueError(f"{auxiliary.name} is damaged ({error}). Mend or remove it.") from None
    tags = {tag.get("key"): tag.text for tag in root.iterfind("Metadata/MDI")}
    # Where ours has no CRS, a .prj of the same name is another file's.
    crs = root.findtext("SRS") or (None if "jaxfield_format_version" in tags else raster.crs)
    return with_tags(raster._replace(crs=crs, units=root.findtext("PAMRasterBand/UnitType")), tags)


def write_sidecars(file: Path, raster: Raster, with_projection: bool) -> None:
    auxiliary, projection = sidecars(file)
    root = ElementTree.Element("PAMDataset")
    if raster.crs:
        ElementTree.SubElement(root, "SRS").text = raster.crs.to_wkt()
        if with_projection:
            projection.write_text(raster.crs.to_wkt("WKT1_ESRI") or "", encoding="utf-8")
    metadata = ElementTree.SubElement(root, "Metadata")
    for key, text in tags_of(raster).items():
        ElementTree.SubElement(metadata, "MDI", key=key).text = text
    if raster.units:
        band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
        ElementTree.SubElement(band, "UnitType").text = raster.units
    ElementTree.ElementTree(root).write(auxiliary, "utf-8")
