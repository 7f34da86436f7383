"""One row of a table as cells."""

import csv

from jaxfield.io._text.numbers import looks_numeric


def split_row(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def count_numbers(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))
