"""Tables, written so that a spreadsheet runs none of their text as a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfield.io._atomic import staging
from jaxfield.io._text.lines import FilePath


def _inert(cell: Any) -> Any:
    return re.sub(r"^(?=[=+\-@\t\r])", "'", cell) if isinstance(cell, str) else cell


def write_csv(path: Path, table: Any, digits: int | None = None, blank: str = "") -> None:
    frame = pd.DataFrame(table).rename(columns=_inert)
    frame = frame.apply(
        lambda column: column if column.dtype.kind in "biuf" else column.map(_inert)
    )
    frame.to_csv(path, index=False, float_format=f"%.{digits}g" if digits else None, na_rep=blank)


def write_table(
    path: FilePath, table: Any, *, digits: int | None = None, overwrite: bool = False
) -> None:
    """Write a table as CSV, so that no spreadsheet runs its text as a formula.

    Text that starts with `=`, `+`, `-` or `@` gets an apostrophe. NaN becomes an empty cell.

    Args:
        path: The file.
        table: A pandas `DataFrame`, or a dict of columns by name.
        digits: How many significant digits to write; by default all.
        overwrite: Replace a file that exists.
    """
    with staging(Path(path).parent, overwrite) as folder:
        write_csv(folder / Path(path).name, table, digits)
