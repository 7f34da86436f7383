"""An xlsx workbook's table, as text with tabs, so that every text reader takes it."""

import io
import warnings
import zipfile
from typing import Any

from jaxfield._memory import require_memory

MAGIC = b"PK\x03\x04"


def _cell(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        text = " ".join(str("" if value is None else value).split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    return repr(value)


def sheet_as_text(raw: bytes) -> bytes:
    """The first sheet that holds a number. Formulas give the values that were saved with them."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile("a zip archive, but no xlsx workbook: unpack it")
        size = sum(entry.file_size for entry in archive.infolist())
    require_memory(4 * size, "The workbook", "Save the sheet as CSV.")
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        tables = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the size that a sheet claims may be anything
            tables[sheet.title] = list(sheet.iter_rows(values_only=True))
    numeric = [
        name
        for name, rows in tables.items()
        if any(type(v) in (int, float) for r in rows for v in r)
    ] or list(tables)
    if len(numeric) > 1:
        warnings.warn(
            f"Read the sheet {numeric[0]!r}, and not {', '.join(map(repr, numeric[1:]))}. To read "
            "another, move it to the front.",
            stacklevel=4,
        )
    rows = tables[numeric[0]]
    width = max(map(len, rows), default=0)
    return "\n".join(
        "\t".join(map(_cell, [*row, *[None] * (width - len(row))])) for row in rows
    ).encode()
