"""Tables in text files."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxfield._checks import require_choice
from jaxfield.io._tables.header import header_in
from jaxfield.io._tables.rows import count_numbers, split_row
from jaxfield.io._text.lines import COMMENT
from jaxfield.io._text.numbers import decimal_mark, looks_numeric, parse_column

_DELIMITERS = ("\t", ";", ",", "|", " ")
_FLIGHT = re.compile(r"\s*(?:line|tie)(?:\s+[\w.:-]+|[,;]+\d[\w.:-]*)[\s,;]*$", re.IGNORECASE)
_TOTAL = re.compile(r'\s*"?(?:totals?|sum|mean|average):?"?[\s,;|"]+[-+\d.]', re.IGNORECASE)
_NO_STATION = re.compile(f"{_FLIGHT.pattern}|{_TOTAL.pattern}", re.IGNORECASE)
_SAMPLE = 300
_DECLARED_BLANK = re.compile(
    r"(?i)\b(?:null|no[ _]?data|dummy|missing|blank)s?(?:[ _](?:values?|data))?"
    r"(?:\s*[:=]|\s+is|\s+are)?(?:\s+(?:flagged|marked|coded) (?:as|by))?\s*"
    r"(-\d+(?:\.\d+)?(?:e[-+]?\d+)?|9{2,}(?:\.\d+)?)(?![\w,])"
)


class Table(NamedTuple):
    frame: pd.DataFrame
    lines: NDArray[np.int64]  # of the file, one per row
    has_header: bool
    commented: list[int]  # lines among the data that look like data behind a comment mark
    flights: NDArray[np.int64]  # per row, how many of Geosoft's Line and Tie rows came before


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
        cells = [cell for line in sample for cell in split_row(line, delimiter)]
        numbers = count_numbers(cells)
        broken = sum(
            bool(re.search(r"\d\s*[\t;,|]\s*[-+\d]", c)) for c in cells if not looks_numeric(c)
        )
        # Spaces also group thousands, so any other delimiter that works goes first.
        return (numbers - broken) * (
            0.45 if delimiter == " " else 1 if len(cells) > len(sample) else 0.8
        )

    return max(_DELIMITERS, key=score)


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
    shapes = [(len(row), count_numbers(row)) for row in (split_row(s, delimiter) for s in sample)]
    if not any(numbers for _, numbers in shapes):
        raise ValueError(f"{source} holds no rows of numbers. Is it the right file?")
    # Of equally common shapes the last wins: titles come first.
    width, numbers = Counter(shape for shape in shapes[::-1] if shape[1]).most_common(1)[0][0]

    def is_data(cells: list[str]) -> bool:
        return 2 * count_numbers(cells) >= numbers and len(cells) >= width - (delimiter != " ")

    first = next(n for n, line in body if is_data(split_row(line, delimiter)))
    header = header_in([line for n, line in records if n < first], delimiter, width)
    width = len(header) if header else width
    numbered = []
    for number, line in body:
        cells = split_row(line, delimiter) if number >= first else []
        if len(cells) != width or not looks_numeric(cells[-1]):
            cells = split_row(re.sub(r"\s+[#!].*", "", line), delimiter) if cells[width:] else cells
            if not count_numbers(cells):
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
    frame, titles = pd.DataFrame(columns), " ".join(line for n, line in records if n < first)
    if blanks := [float(number) for number in _DECLARED_BLANK.findall(titles)]:
        frame = frame.mask(frame.isin(blanks))
    hidden = ((n, line) for n, line in records if n >= first - 1 and COMMENT.match(line))
    commented = [n for n, line in hidden if is_data(split_row(line.lstrip(" #!%/"), delimiter))]
    where = np.array([n for n, _ in numbered])
    flights = np.searchsorted([n for n, line in records if _FLIGHT.match(line)], where)
    return Table(frame, where, header is not None, commented, flights)
