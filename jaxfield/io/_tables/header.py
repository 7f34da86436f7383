"""A table's header: the line of its columns' names, and that of their units."""

import re
import warnings

from jaxfield.io._tables.columns import is_unit
from jaxfield.io._tables.rows import count_numbers, split_row
from jaxfield.io._text.lines import COMMENT

_NO_UNIT = {"", "-", "--", "---", "*", "#", "none", "n/a", "na"}


def _uncommented(line: str) -> str:
    return line[marker.end() :] if (marker := COMMENT.match(line)) else line


def _names(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line as a header of this many columns, if it is one."""
    marker, line = COMMENT.match(line), _uncommented(line)
    readings = [split_row(line, delimiter)]
    if delimiter in " \t":
        readings.append(re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line))
        readings.append(re.split(r"\s{2,}|\t", line.strip()))
        readings += [split_row(line, ",")] if marker else []
    for cells in readings:
        names = cells + [""] * (width - len(cells) == 1 and delimiter != " ")
        named = [name for name in names[:width] if re.search(r"[^\W\d_]", name)]
        if len(names) >= width and 2 * len(named) > width and not count_numbers(named):
            extra = any(names[width:])
            if not extra or (delimiter != " " and not marker):
                return names if extra else names[:width]
    return None


def _as_units(cells: list[str]) -> list[str] | None:
    """One for each cell, if they are a row of units. Labels and counts have none."""
    units = ["" if cell.strip("()[] ").lower() in _NO_UNIT else cell for cell in cells]
    known = [unit for unit in units if is_unit(unit) and unit != "in"]
    # Single letters, as in "e n t g", may be names.
    is_sure = any(len(unit) > 1 or unit == "m" for unit in known)
    return units if is_sure and (len(known) > 2 or 2 * len(known) > sum(map(bool, units))) else None


def _aligned_units(line: str, heading: str, names: list[str]) -> list[str] | None:
    """Where spaces delimit and some columns have no unit, each stands below its name."""
    spans, start = [], 0
    for name in names:
        if (start := heading.find(name, start)) < 0:
            return None
        spans.append((start, start := start + len(name)))
    cells = [""] * len(names)
    for word in re.finditer(r"[^\s#!%/]\S*", line):
        below = [
            n for n, (left, right) in enumerate(spans) if word.start() < right and left < word.end()
        ]
        if len(below) != 1 or cells[below[0]]:
            return None
        cells[below[0]] = word[0]
    return _as_units(cells)


def _joined(names: list[str], units: list[str]) -> list[str]:
    pairs = zip(names, units + [""] * len(names), strict=False)
    return [f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name for name, unit in pairs]


def _with_units(heading: str, line: str, delimiter: str, width: int) -> list[str] | None:
    """A line of names joined with the line of units below it, if they are those."""
    names = _names(heading, delimiter, width)
    units = _as_units(split_row(_uncommented(line), delimiter))
    if not names or not units or any(units[len(names) :]):
        return None
    if delimiter == " " and len(units) < len(names):
        units = _aligned_units(line, heading, names)
    elif 2 * len(units) <= len(names):
        units = None
    if units is None:
        warnings.warn(
            f"The units {line.strip()!r} are not applied, since they do not line up with the "
            "columns. Put a - for each column that has none.",
            stacklevel=5,
        )
    return _joined(names, units or [])


def header_in(above: list[str], delimiter: str, width: int) -> list[str] | None:
    """The nearest line of names above the data; a line of units below it joins them."""
    worded = [line for line in above if re.search(r"[^\W_]", line)]  # and no ruled ones
    if len(worded) > 1 and (joined := _with_units(worded[-2], worded[-1], delimiter, width)):
        return joined
    # A line that is no comment goes before comments, which may only look like names.
    ordered = sorted(above, key=lambda line: not COMMENT.match(line))[::-1]
    found = [names for line in ordered if (names := _names(line, delimiter, width))]
    if len(found) > 1 and 2 * sum(map(is_unit, found[0])) > width:
        return _joined(found[1], found[0])
    return found[0] if found else None
