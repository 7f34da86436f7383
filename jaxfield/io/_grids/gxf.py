"""The Grid eXchange File, plain or in base 90. GDAL leaves out its scale and most of its senses."""

import csv
from typing import Any

import numpy as np

from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.io._grids.gdal import gxf_crs
from jaxfield.io._grids.raster import Raster, nodes, require_counts
from jaxfield.io._sidecars import crs_named, geosoft_unit
from jaxfield.io._text.numbers import parse_block, parse_number

_BY_COLUMNS = (-1, 2, -3, 4)  # senses in which a stored row runs north or south


def _objects(lines: list[str]) -> tuple[dict[str, list[str]], int]:
    """The lines under each label, by its first four letters, and where the values start."""
    objects: dict[str, list[str]] = {}
    current: list[str] = []
    for number, line in enumerate(lines):
        label = line.strip().upper()
        if label.startswith("#GRID"):
            return objects, number + 1
        if label.startswith("#"):
            current = objects[label[1:6] if label.startswith("#MAP_") else label[1:5]] = []
        elif label:
            current.append(line.strip())
    raise ValueError("It has no #GRID. Is it cut short?")


def _base_90(lines: list[str], digits: int, count: int) -> Floats:
    text = "".join(line.strip() for line in lines if not line.startswith("$"))
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    codes = codes[: len(codes) // digits * digits].reshape(-1, digits)
    numbers = (codes - 37.0) @ 90.0 ** np.arange(digits)[::-1]
    numbers[codes[:, 0] == ord("!")] = np.nan
    # A run is a mark, a count and a value.
    marks, repeats = np.flatnonzero(codes[:-2, 0] == ord('"')), np.ones(len(codes))
    repeats[marks], repeats[marks + 1], repeats[marks + 2] = 0, 0, numbers[marks + 1]
    if repeats.sum() != count or repeats.min() < 0:
        raise ValueError(f"It does not hold the {count:,} values that its header promises.")
    require_memory(24 * count, "The grid", "Export a part of it.")
    return np.repeat(numbers, repeats.astype(int))


def _crs(objects: dict[str, list[str]], header: list[str]) -> Any:
    if not objects.get("MAP_P"):
        return None
    return crs_named(objects["MAP_P"][0].strip('"')) or gxf_crs(header)


def read_gxf(lines: list[str]) -> Raster:
    objects, start = _objects(lines)

    def words(key: str) -> list[str]:
        line = (objects.get(key) or [""])[0]
        return next(csv.reader([" ".join(line.replace(",", " ").split())], delimiter=" "), [])

    def number(key: str, default: float) -> float:
        return parse_block(objects[key][:1], 1)[0] if objects.get(key) else default

    require_counts(number("ROWS", 0), number("POIN", 0))
    shape, sense, digits = (
        (int(number("ROWS", 0)), int(number("POIN", 0))),
        number("SENS", 1),
        number("GTYP", 0),
    )
    if abs(sense) not in (1, 2, 3, 4) or digits not in range(9):
        raise ValueError(f"Its #SENSE is {sense:g} and its #GTYPE {digits:g}. Mend them.")
    if digits:
        values = _base_90(lines[start:], int(digits), shape[0] * shape[1])
    else:
        body = [line for line in lines[start:] if not line.lstrip().startswith("#")]
        values = parse_block(body, shape[0] * shape[1])
        values[values == number("DUMM", np.nan)] = np.nan
    scale, offset = parse_block(words("TRAN")[:2], 2) if words("TRAN") else (1, 0)
    values, steps = (values * scale + offset).reshape(shape), [number("RWSE", 1), number("PTSE", 1)]
    if sense in _BY_COLUMNS:
        values, steps = values.T, steps[::-1]
    values = values[:: -1 if abs(sense) in (2, 3) else 1, :: -1 if abs(sense) in (3, 4) else 1]
    y, x = map(nodes, (number("YORI", 0), number("XORI", 0)), steps, values.shape)
    length, metres, *_ = *words("UNIT"), "", ""
    return Raster(
        values,
        x,
        y,
        _crs(objects, lines[:start]),
        geosoft_unit(length, parse_number(metres)) if length else None,
        units=" ".join(words("TRAN")[2:]) or None,
        angle=number("ROTA", 0),
        long_name=" ".join(objects.get("TITL", [])).strip('" ') or None,
    )
