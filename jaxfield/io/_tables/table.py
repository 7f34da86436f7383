"""Tables in text files."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxfield._checks import require_choice
from jaxfield.io._tables.columns import is_unit
from jaxfield.io._text.lines import COMMENT
from jaxfield.io._text.numbers import decimal_mark, looks_numeric, parse_column

_DELIMITERS = ("\t", ";", ",", "|", " ")
_FLIGHT = re.compile(r"\s*(?:line|tie)(?:\s+[\w.:-]+|[,;]+\d[\w.:-]*)[\s,;]*$", re.IGNORECASE)
_TOTAL = re.compile(r'\s*"?(?:totals?|sum|mean|average):?"?[\s,;|"]+[-+\d.]', re.IGNORECASE)
_NO_STATION = re.compile(f"{_FLIGHT.pattern}|{_TOTAL.pattern}", re.IGNORECASE)
_SAMPLE = 300


class Table(NamedTuple):
    frame: pd.DataFrame
    lines: NDArray[np.int64]  # of the file, one per row
    has_header: bool
    commented: list[int]  # lines among the data that look like data behind a comment mark
    flights: NDArray[np.int64]  # per row, how many of Geosoft's Line and Tie rows came before


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def _count_numbers(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def _records(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines. A quoted cell may hold line breaks."""
    number = 0
    while number < len(lines):
        span = 1
        if lines[number].count('"') % 2 and re.search(r'(?:^|[,;\t|])"[^"]*$', lines[number]):
            ahead = lines[number + 1 : number + 10]
            span += next((n + 1 for n, line in enumerate(ahead) if line.count('"') % 2), 0)
        yield number + 1, " ".join(lines[number : number + span])
        number += span


def _delimiter(sample: list[str]) -> str:
    """The one that leaves the most numbers, and the fewest other cells with digits in them."""

    def score(delimiter: str) -> float:
        cells = [cell for line in sample for cell in _split(line, delimiter)]
        numbers = _count_numbers(cells)
        broken = sum(
            bool(re.search(r"\d\s*[\t;,|]\s*[-+\d]", c)) for c in cells if not looks_numeric(c)
        )
        # Spaces also group thousands, so any other delimiter that works goes first.
        return (numbers - broken) * (
            0.45 if delimiter == " " else 1 if len(cells) > len(sample) else 0.8
        )

    return max(_DELIMITERS, key=score)


def _names(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line as a header of this many columns, if it is one."""
    line = line[marker.end() :] if (marker := COMMENT.match(line)) else line
    readings = [_split(line, delimiter)]
    if delimiter in " \t":
        readings.append(re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line))
        readings.append(re.split(r"\s{2,}|\t", line.strip()))
        readings += [_split(line, ",")] if marker else []
    for cells in readings:
        names = cells + [""] * (width - len(cells) == 1 and delimiter != " ")
        named = [name for name in names[:width] if re.search(r"[^\W\d_]", name)]
        if len(names) >= width and 2 * len(named) > width and not _count_numbers(named):
            extra = any(names[width:])
            if not extra or (delimiter != " " and not marker):
                return names if extra else names[:width]
    return None


def _header(above: list[str], delimiter: str, width: int) -> list[str] | None:
    """The nearest line of names above the data; a line of units below it joins them."""
    # A line that is no comment goes before comments, which may only look like names.
    ordered = sorted(above, key=lambda line: not COMMENT.match(line))[::-1]
    found = [names for line in ordered if (names := _names(line, delimiter, width))]
    if len(found) > 1 and 2 * sum(map(is_unit, found[0])) > width:
        pairs = zip(found[1], found[0], strict=False)
        return [
            f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name for name, unit in pairs
        ]
    return found[0] if found else None


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for position, given in enumerate(names, 1):
        name = given or f"column{position}"
        result.append(f"{name}.{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return result


def parse_table(lines: list[str], source: str, decimal: str | None = None) -> Table:
    require_choice("decimal", decimal, (None, ".", ","))
    records = [(n, line) for n, line in _records(lines) if line.strip(' \t,;|"')]
    body = [(n, s) for n, s in records if not COMMENT.match(s) and not _NO_STATION.match(s)]
    sample = [line for _, line in body[:: len(body) // _SAMPLE + 1]]
    delimiter = _delimiter(sample)
    shapes = [(len(row), _count_numbers(row)) for row in (_split(s, delimiter) for s in sample)]
    if not any(numbers for _, numbers in shapes):
        raise ValueError(f"{source} holds no rows of numbers. Is it the right file?")
    # Of equally common shapes the last wins: titles come first.
    width, numbers = Counter(shape for shape in shapes[::-1] if shape[1]).most_common(1)[0][0]

    def is_data(cells: list[str]) -> bool:
        return 2 * _count_numbers(cells) >= numbers and len(cells) >= width - (delimiter != " ")

    first = next(n for n, line in body if is_data(_split(line, delimiter)))
    header = _header([line for n, line in records if n < first], delimiter, width)
    width = len(header) if header else width
    numbered = []
    for number, line in body:
        cells = _split(line, delimiter) if number >= first else []
        if len(cells) != width or not looks_numeric(cells[-1]):
            cells = _split(re.sub(r"\s+[#!].*", "", line), delimiter) if cells[width:] else cells
            if not _count_numbers(cells):
                continue  # a footer, or the header again
            if any(cells[width:]):
                raise ValueError(
                    f"Line {number} of {source} has {len(cells)} values where the table has "
                    f"{width}. Mend it; text or numbers that hold the delimiter need quotes."
                )
            # Where spaces delimit, nothing says which value is the missing one.
            cells = [] if delimiter == " " and len(cells) < width else cells[:width]
        numbered.append((number, cells + [""] * (width - len(cells))))

    rows = [cells for _, cells in numbered]
    decimal = decimal or decimal_mark(c for row in rows[:: len(rows) // _SAMPLE + 1] for c in row)
    if decimal is None and delimiter != ";":
        raise ValueError(
            f"In {source}, from line {first} on, a comma as in 1,234 may mark decimals or "
            'thousands. Say which is the decimal mark: decimal="," or "." (--decimal).'
        )
    names = _distinct(header or [""] * width)
    columns = {
        name: parse_column(cells, decimal or ",")
        for position, (name, cells) in enumerate(zip(names, zip(*rows, strict=True), strict=True))
        if any(cells) or (header and header[position])
    }
    hidden = ((n, line) for n, line in records if n >= first - 1 and COMMENT.match(line))
    commented = [n for n, line in hidden if is_data(_split(line.lstrip(" #!%/"), delimiter))]
    where = np.array([n for n, _ in numbered])
    flights = np.searchsorted([n for n, line in records if _FLIGHT.match(line)], where)
    return Table(pd.DataFrame(columns), where, header is not None, commented, flights)
