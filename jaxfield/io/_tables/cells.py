"""A table's columns as numbers, and as angles however those are written."""

import re
import warnings
from typing import Any

import numpy as np
from pandas.api.types import is_float_dtype

from jaxfield._meaning.names import factor_of
from jaxfield._meaning.units import plain, unpacked_degrees
from jaxfield._types import Floats
from jaxfield.io._tables.columns import minutes_and_seconds
from jaxfield.io._tables.table import Table
from jaxfield.io._text.numbers import parse_number

_PART = r"(\d+(?:[.,]\d+)?)"
_BETWEEN = r"[\s°º˚:dm'’′\"”″_-]"
_SEXAGESIMAL = re.compile(
    rf"([-+]?)\s*([NSEW]?)\s*{_PART}(?:{_BETWEEN}+{_PART})?(?:{_BETWEEN}+{_PART}s?)?{_BETWEEN}*([NSEW]?)"
)


def _parsed(table: Table, name: str, parse: Any, wanted: str) -> Floats:
    column = table.frame[name]
    if is_float_dtype(column):
        return column.to_numpy()
    values = [parse(cell or "0") if isinstance(cell, str) else cell for cell in column]
    if None in values:
        row = values.index(None)
        raise ValueError(
            f"Line {table.lines[row]} holds {column.iloc[row]!r} in column {name!r}, where "
            f"{wanted} belongs. Mend it, or leave it blank to skip the row."
        )
    return np.where(column == "", np.nan, np.array(values, float))


def numeric_column(table: Table, name: str) -> Floats:
    return _parsed(table, name, parse_number, "a number")


def _degrees(text: str) -> float | None:
    """From such as `25°30'15"S`, `W 105 30.5` or `-25:30:15`."""
    if (number := parse_number(text)) is not None:
        return number
    if not (match := _SEXAGESIMAL.fullmatch(re.sub("[new]", lambda m: m[0].upper(), text.strip()))):
        return None
    sign, before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if max(minutes, seconds) > 60 or (before and after):
        return None
    is_negative = sign == "-" or (before or after) in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def _unpacked(packed: Floats, layout: str, name: str) -> Floats:
    """From DDMMSS.ss, DDMM.mm or DD.MMSSss."""
    size = abs(packed)
    is_fraction = "." in layout.partition("m")[0] or (layout == "dms" and np.nanmax(size) <= 360)
    size = (size * (1e4 if is_fraction else 1)).round(6)
    if "s" not in layout:  # the minutes' fraction becomes seconds
        size = 100 * np.floor(size) + 60 * (size % 1)
    angles = np.sign(packed) * unpacked_degrees(size)
    if (np.isnan(angles) & np.isfinite(packed)).any():
        raise ValueError(
            f"Column {name!r} is named as degrees, minutes and seconds, but some of those exceed "
            "60. If it holds plain degrees, rename it."
        )
    return angles


def _hemispheres(table: Table, name: str) -> Any:
    """Which rows lie south or west, if a column of letters says so."""
    letters = "NS" if "lat" in name else "EW"
    for other, column in table.frame.items():
        is_named = re.search(r"(?i)hem|lat|lon|^(?:n\W?s|e\W?w|s\W?n|w\W?e)$", str(other))
        if is_named and not is_float_dtype(column):
            first = column.astype(str).str[:1].str.upper()
            if (
                first.isin([*letters, ""]).all()
                and not column.astype(str).str.contains(r"\d").any()
            ):
                return (first == letters[1]).to_numpy()
    return None


def angle_column(table: Table, name: str) -> Floats:
    """In degrees east or north."""
    angles, text = _parsed(table, name, _degrees, "an angle"), plain(name)
    side = re.search(r"(?<![a-z])([news]|north|east|west|south)[)\]]?$", text)
    layout = re.search(r"(?<![a-z])(dms|d{2,3}\.?mm(?:ss)?)", text)
    if layout and is_float_dtype(table.frame[name]):
        angles = _unpacked(angles, layout[1], name)
    elif not layout and not side and not re.search(r"(?<![a-z])(?:dd?\.d+|decimal)", text):
        angles = angles * (factor_of(name, "angle", "Convert it to degrees.") or 1)
    others = minutes_and_seconds(name, list(table.frame.columns))
    for other, share in zip(others, (60, 3600), strict=False):
        angles = np.copysign(abs(angles) + abs(numeric_column(table, other)) / share, angles)
    if np.nanmin(angles) >= 0 and (is_far_side := _hemispheres(table, text)) is not None:
        return np.where(is_far_side, -angles, angles)
    # Where such a column has negative values, they carry the sign already.
    is_reversed = side and side[1][0] in "ws" and np.nanmin(angles) >= 0
    return -angles if is_reversed else angles


def whole_rows(columns: list[Any], source: object) -> Floats:
    """`[column, row]`, without the rows that have a blank. A warning counts those."""
    rows = np.array(columns, float)
    if not (is_whole := np.isfinite(rows).all(0)).all():
        warnings.warn(
            f"{source}: Left out {(~is_whole).sum():,} row(s) with a blank.", stacklevel=3
        )
    return rows[:, is_whole]
