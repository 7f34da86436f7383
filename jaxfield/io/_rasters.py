"""The rasters that GDAL reads for us, and the files that each consists of.

These formats hold their own values. GDAL is shown copies of their files and nothing else, since a
VRT, or a mask or an overview beside a grid, could send it to any address.
"""

import re
from pathlib import Path
from typing import NamedTuple

from jaxfield.io._sidecars import beside, unpacked_name
from jaxfield.io._text.lines import as_lines, read_bytes

_MAGIC = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GTiff"),
    b"DSBB": "GSBG",
    b"DSRB": "GS7BG",
    b"EHFA_HEADER_TAG": "HFA",
    b"binterr1.": "BT",
    b"HF2\0": "HF2",
    b"SIGDEM": "SIGDEM",
    b"UHL1": "DTED",
}
_IN_TEXT = {
    "ZMap": r"^@.*,\s*GRID\s*,",
    "GRASSASCIIGrid": r"\A\s*(?:(?:north|south|east|west|rows|cols|proj|zone):.*\n){6}",
    "USGSDEM": r"\A(?=.{860}).{150} {5}[14] {4}[ -][0-3]",
}
_BY_SUFFIX = {".hgt": "SRTMHGT", ".gtx": "GTX"}  # they have no signature
_WORLD_FILES = (".tfw", ".tifw", ".wld", ".tab")


class _Pair(NamedTuple):
    """A format with bare values in one file, and a header of text in another."""

    signature: str
    header: str
    values: tuple[str, ...]


_PAIRS = {
    "ERS": _Pair(r"\A\s*DatasetHeader\s+Begin", ".ers", ("",)),
    "ENVI": _Pair(
        r"\AENVI\s", ".hdr", ("", ".dat", ".img", ".bil", ".bsq", ".bip", ".raw", ".bin")
    ),
    "EHdr": _Pair(
        r"\A(?=(?s:.*)^\s*ncols\s)(?s:.*)^\s*(?:byteorder|nbits|layout|ulxmap)\s",
        ".hdr",
        (".bil", ".flt", ".bip", ".bsq", ".dem"),
    ),
    "SAGA": _Pair(r"^CELLCOUNT_X\s*=", ".sgrd", (".sdat",)),
    "RST": _Pair(r"\Afile format\s*:\s*IDRISI", ".rdc", (".rst",)),
    "RRASTER": _Pair(r"^\[georeference\]", ".grd", (".gri",)),
}


class RasterFiles(NamedTuple):
    driver: str
    files: dict[str, bytes]  # by the names that GDAL sees; it opens the first
    path: Path  # the file that sidecars are named after
    header: str = ""
    size: int | None = None  # of the bare values, in bytes


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.MULTILINE | re.IGNORECASE))


def _paired(driver: str, header: Path, values: Path | None) -> RasterFiles:
    pair, text = _PAIRS[driver], read_bytes(header).decode("latin-1")
    if driver == "ERS" and _says(r"DataSetType\s*=\s*\"?Translated", text):
        raise ValueError(f"{header} only points at a file in another format. Give that file.")
    if driver == "ERS" and _says(r"^\s*Rotation\s*=[-+\s0:.]*[1-9]", text):  # which GDAL ignores
        raise ValueError(f"{header} is of a rotated grid, which is not read. Export it north-up.")
    if driver == "ERS":  # GDAL loses the sign of -0:30:0
        text = re.sub(
            r"-0+:(\d+):([\d.]+)", lambda m: f"{-int(m[1]) / 60 - float(m[2]) / 3600}", text
        )
    # ER Mapper may name the file of values, and only one in the same folder is followed.
    data_file = re.compile(r"^\s*DataFile\s*=\s*\"?(?:.*[/\\])?([^\"\r\n]*).*$", re.M | re.I)
    if values is None and (named := data_file.search(text)):
        values = beside(header, named[1])
    stem = Path(unpacked_name(header)).stem
    values = values or beside(header, *(stem + suffix for suffix in pair.values))
    if values is None:
        raise ValueError(
            f"{header} is the header of a grid, and {stem + pair.values[0]}, which holds its "
            "values, is not beside it. Copy both."
        )
    suffix = Path(unpacked_name(values)).suffix.lower()
    raw = read_bytes(values)
    files = [
        ("grid" + (suffix if suffix in pair.values else pair.values[0]), raw),
        ("grid" + pair.header, data_file.sub("", text).encode("latin-1")),
    ]
    opens_header = driver in ("ERS", "RRASTER")
    ordered = dict(files[::-1] if opens_header else files)
    return RasterFiles(driver, ordered, header if opens_header else values, text, len(raw))


def raster_files(path: Path, raw: bytes, head: list[str] | None) -> RasterFiles | None:
    """`head` holds the first lines, if the file is text."""
    name, text = Path(unpacked_name(path)), "\n".join((head or [])[:200])
    driver = next((driver for magic, driver in _MAGIC.items() if raw.startswith(magic)), None)
    driver = driver or next((d for d, pattern in _IN_TEXT.items() if _says(pattern, text)), None)
    if driver:
        content = raw
        if driver in ("ZMap", "GRASSASCIIGrid"):  # GDAL knows neither encodings nor loose ends
            content = "".join(
                f"{line.rstrip()}\n" for line in as_lines(raw, path) if line.strip()
            ).encode()
        world = {suffix: beside(path, name.stem + suffix) for suffix in _WORLD_FILES}
        others = {f"grid{suffix}": file.read_bytes() for suffix, file in world.items() if file}
        return RasterFiles(driver, {"grid.tif": content} | others, path, text)
    if driver := _BY_SUFFIX.get(name.suffix.lower()):
        return RasterFiles(driver, {name.name: raw}, path)
    for driver, pair in _PAIRS.items():
        if _says(pair.signature, text):
            return _paired(driver, path, None)
    # Bare values may pass for text, but seldom for lines of it.
    if head is not None and not re.search(r"[\x00-\x08\x0e-\x19\ufffd]", text) and len(head) > 1:
        return None
    for driver, pair in _PAIRS.items():
        header = beside(path, name.name + pair.header, name.stem + pair.header)
        if (
            header
            and header != path
            and _says(pair.signature, header.read_bytes()[:9000].decode("latin-1"))
        ):
            return _paired(driver, header, path)
    return None
