"""The one place where the bytes of a text file become lines."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from pathlib import Path
from typing import Any

from jaxfield._memory import available_bytes, gigabytes
from jaxfield.io._text import spreadsheets

FilePath = str | os.PathLike[str]

_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_COMPRESSORS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|[!%/])+\s*")
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0x1A: None, 0x2212: "-", 0xA0: " ", 0x202F: " "}


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) > 0:
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Cyrillic words are runs of high bytes; Western accents stand alone.
        return raw.decode("cp1251" if re.search(rb"[\xc0-\xff]{4}", raw) else "cp1252", "replace")


def _damaged(path: FilePath, error: Exception) -> ValueError:
    return ValueError(f"{path} is damaged or cut short ({error}). Copy it again.")


def _unpacked(stream: Any, path: FilePath) -> bytes:
    """Counted before it is kept, since a small file may unpack to any size."""
    limit, size = available_bytes() // 4, 0
    while chunk := stream.read(2**24):
        if (size := size + len(chunk)) > limit:
            raise MemoryError(
                f"{path} unpacks to over {gigabytes(limit)}, a quarter of the free memory. Cut it."
            )
    stream.seek(0)
    return bytes(stream.read())


def read_bytes(path: FilePath) -> bytes:
    """The file's content, whatever its compression. A workbook's is its table, as text."""
    raw = Path(path).read_bytes()
    try:
        for magic, unpack in _COMPRESSORS.items():
            if raw.startswith(magic):
                raw = _unpacked(unpack(io.BytesIO(raw)), path)
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as error:
        raise _damaged(path, error) from None
    try:
        return spreadsheets.sheet_as_text(raw) if raw.startswith(spreadsheets.MAGIC) else raw
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"{path} is no whole workbook ({error}). Save it again.") from None


def read_lines(path: FilePath) -> list[str]:
    """The file's lines, whatever its compression, encoding and line ends."""
    return as_lines(read_bytes(path), path)


def as_lines(raw: bytes, path: FilePath) -> list[str]:
    try:
        text = _decode(raw)
    except ValueError as error:
        raise _damaged(path, error) from None
    if raw.startswith(_OLD_EXCEL):
        raise ValueError(f"{path} is an old Excel file. Save it as xlsx or CSV.")
    if "\0" in text.rstrip("\0"):
        raise ValueError(f"{path} is not a text file. Export it as CSV.")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_INVISIBLE)
    return re.split(r"\r*\n|\r", text.rstrip("\0"))
