"""Tables, written so that a spreadsheet runs none of their text as a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd


def _inert(cell: Any) -> Any:
    return re.sub(r"^(?=[=+\-@\t\r])", "'", cell) if isinstance(cell, str) else cell


def write_csv(path: Path, table: Any, digits: int | None = None, blank: str = "") -> None:
    frame = pd.DataFrame(table).rename(columns=_inert)
    frame = frame.apply(
        lambda column: column if column.dtype.kind in "biuf" else column.map(_inert)
    )
    frame.to_csv(path, index=False, float_format=f"%.{digits}g" if digits else None, na_rep=blank)
