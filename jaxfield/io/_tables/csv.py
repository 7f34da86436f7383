"""Tables, written so that a spreadsheet runs none of their text as a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference, Meaning
from jaxfield._projection import parse_crs
from jaxfield.io._atomic import staging
from jaxfield.io._sidecars import Sidecar, write_sidecars
from jaxfield.io._text.lines import FilePath


def _inert(cell: Any) -> Any:
    return re.sub(r"^(?=[=+\-@\t\r])", "'", cell) if isinstance(cell, str) else cell


def write_csv(path: Path, table: Any, digits: int | None = None, blank: str = "") -> None:
    frame = pd.DataFrame(table).rename(columns=_inert)
    frame = frame.apply(
        lambda column: column if column.dtype.kind in "biuf" else column.map(_inert)
    )
    frame.to_csv(path, index=False, float_format=f"%.{digits}g" if digits else None, na_rep=blank)


def describe_table(file: Path, meaning: Meaning) -> None:
    """Writes its sidecar, unless a reader would take the table rightly without one."""
    is_usual = meaning.quantity in (Quantity.UNKNOWN, Quantity.G_Z, Quantity.TOTAL_FIELD)
    is_usual &= meaning.unit in (None, "mGal", "nT")
    if is_usual and not meaning.crs and meaning.height_reference == HeightReference.UNKNOWN:
        return
    tags = {"columns": "observed predicted residual regional value", "units": meaning.unit}
    if meaning.quantity != Quantity.UNKNOWN:
        tags["quantity"] = meaning.quantity
    if meaning.height_reference != HeightReference.UNKNOWN:
        tags["height_reference"] = meaning.height_reference
    known = {key: str(text) for key, text in tags.items() if text}
    write_sidecars(file, Sidecar(parse_crs(meaning.crs) if meaning.crs else None, tags=known))


def write_table(
    path: FilePath,
    table: Any,
    *,
    digits: int | None = None,
    overwrite: bool = False,
    meaning: Meaning | None = None,
) -> None:
    """Write a table as CSV, so that no spreadsheet runs its text as a formula.

    Text that starts with `=`, `+`, `-` or `@` gets an apostrophe. NaN becomes an empty cell.

    Args:
        path: The file.
        table: A pandas `DataFrame`, or a dict of columns by name.
        digits: How many significant digits to write; by default all.
        overwrite: Replace a file that exists.
        meaning: That of the survey which the table comes from. Its CRS then goes into `.aux.xml`
            beside the file, where the readers find it. So do its quantity and its unit, for the
            columns `observed`, `predicted`, `residual`, `regional` and `value`.
    """
    with staging(Path(path).parent, overwrite) as folder:
        write_csv(folder / Path(path).name, table, digits)
        describe_table(folder / Path(path).name, meaning or Meaning())
