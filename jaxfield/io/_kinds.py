"""The one place where a file is recognized, which is by its content."""

import contextlib
import dataclasses
import enum
import functools
import re
import struct
from pathlib import Path

from jaxfield.io._models.ubc import is_mesh, is_model
from jaxfield.io._rasters import RasterFiles, raster_files
from jaxfield.io._surveys.ubc import header_of
from jaxfield.io._tables.table import Table, parse_table
from jaxfield.io._text.lines import FilePath, as_lines, read_bytes
from jaxfield.io._traces.seg2 import seg2_order
from jaxfield.io._traces.segy import segy_order
from jaxfield.io._traces.su import su_order

NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
GEOSOFT_HEADER = 512  # bytes
ESRI_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata_?value|nodata)\b[\s,;=:]*(\S+)",
    re.IGNORECASE,
)
_HEAD = 2**16  # bytes


class FileKind(enum.StrEnum):
    """Each value completes the sentence "It is ..."."""

    NETCDF = "a netCDF file"
    RASTER = "a raster"
    GEOSOFT = "a Geosoft grid"
    SURFER = "a Surfer grid"
    ESRI = "an ESRI grid"
    GXF = "a GXF grid"
    ICGEM = "an ICGEM grid"
    UBC_STATIONS = "a UBC-GIF file of stations"
    UBC_MESH = "a UBC-GIF mesh"
    UBC_MODEL = "one column of numbers, as a UBC-GIF model is"
    TRACES = "a file of seismic traces"
    LOG = "a LAS well log"
    XML = "XML, which may point at other files or at the network and is not followed"
    TEXT = "text"
    BINARY = "not a text file, and no grid in a known format"


_GRIDS = {
    FileKind[name] for name in ("NETCDF", "RASTER", "GEOSOFT", "SURFER", "ESRI", "GXF", "ICGEM")
}


@dataclasses.dataclass(frozen=True)
class Source:
    """A file, unpacked and recognized."""

    path: Path
    raw: bytes
    kind: FileKind
    raster: RasterFiles | None = None

    @property
    def is_grid(self) -> bool:
        return self.kind in _GRIDS

    @functools.cached_property
    def lines(self) -> list[str]:
        return as_lines(self.raw, self.path)

    def refusal(self, wanted: str) -> ValueError:
        return ValueError(f"{self.path} is {self.kind}. Give {wanted}.")

    def table(self, decimal: str | None = None, wanted: str = "a table") -> Table:
        """Any other kind of file would give columns of the wrong numbers."""
        if self.kind == FileKind.BINARY:
            _ = self.lines  # which names the cause, if it can
        if self.kind not in (FileKind.TEXT, FileKind.UBC_STATIONS):
            raise self.refusal(wanted)
        return parse_table(self.lines, str(self.path), decimal)


def _is_geosoft(raw: bytes) -> bool:
    if len(raw) < GEOSOFT_HEADER:
        return False
    size, kind, _, _, order = struct.unpack_from("<5i", raw)
    return size in (1, 2, 4, 8, 1025, 1026, 1028, 1032) and 0 <= kind <= 3 and abs(order) == 1


def _kind_of_text(lines: list[str]) -> FileKind:
    head = [line.strip().upper() for line in lines if line.strip()]
    if any(line.rstrip(",;") == "DSAA" for line in head[:12]):
        return FileKind.SURFER
    if sum(bool(ESRI_KEY.match(line)) for line in head[:12]) >= 4:
        return FileKind.ESRI
    if {"#POIN", "#ROWS"} <= {line[:5] for line in head if len(line.split()) == 1}:
        return FileKind.GXF
    if any(line.startswith("END_OF_HEAD") for line in head):
        return FileKind.ICGEM
    if head and re.match(r"<(?:\?XML|VRT|GDAL|WCS|MRF)", head[0]):
        return FileKind.XML
    if {"~V", "~W", "~C", "~A"} & {line[:2] for line in head}:
        return FileKind.LOG
    if is_mesh(lines):
        return FileKind.UBC_MESH
    if header_of(lines):
        return FileKind.UBC_STATIONS
    return FileKind.UBC_MODEL if is_model(lines) else FileKind.TEXT


def recognize(file: FilePath) -> Source:
    path = Path(file)
    raw, head = read_bytes(path), None
    if raw.startswith(NETCDF_MAGIC):
        return Source(path, raw, FileKind.NETCDF)
    if _is_geosoft(raw):
        return Source(path, raw, FileKind.GEOSOFT)
    with contextlib.suppress(ValueError):
        head = as_lines(raw[:_HEAD], path)
        head = (head[:-1] or head) if len(raw) > _HEAD else head  # whose last line is cut
    if raster := raster_files(path, raw, head):
        return Source(path, raw, FileKind.RASTER, raster)
    if head is not None:
        return Source(path, raw, _kind_of_text(head))
    is_seismic = any(order(raw) for order in (su_order, seg2_order, segy_order))
    return Source(path, raw, FileKind.TRACES if is_seismic else FileKind.BINARY)
