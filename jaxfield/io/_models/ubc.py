"""The UBC-GIF formats for meshes and models."""

import itertools
import re

import numpy as np

from jaxfield._meaning.units import size_of
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.forward import Mesh
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._text.numbers import parse_word, without_dummies

NO_DATA = -100.0
_MAX_CELLS_PER_AXIS = 100_000


def numbered_words(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Numbered lines, without titles, comments and blank lines."""
    stripped = (re.sub(r"[!#].*|^\s*[/%].*", "", line).replace(";", " ").split() for line in lines)
    rows = [(number, words) for number, words in enumerate(stripped, 1) if words]
    return list(
        itertools.dropwhile(
            lambda row: row[1][0][0].isalpha() and parse_word(row[1][0]) is None, rows
        )
    )


def numbers_of(words: list[str], line: int, source: FilePath) -> list[float]:
    values = [parse_word(word) for word in words]
    if None in values:
        word = words[values.index(None)]
        raise ValueError(f"Line {line} of {source} holds {word!r} where a number belongs.")
    return [value for value in values if value is not None]


def is_mesh(lines: list[str]) -> bool:
    """Three counts, a corner, and then as many widths as they add up to."""
    rows = [words for _, words in numbered_words(lines)]
    if len(rows) < 3 or (
        {len(row) for row in rows} == {3} and not any("*" in "".join(r) for r in rows)
    ):
        return False
    words = [word for row in rows for word in row]
    if not all(word.isdecimal() for word in words[:3]) or len(rows[0]) != 3:
        return False
    repeats = [parse_word(word.partition("*")[0]) if "*" in word else 1 for word in words[6:]]
    return len(rows[1]) == 3 and sum(n or 0 for n in repeats) == sum(map(int, words[:3]))


def is_model(lines: list[str]) -> bool:
    rows = [words for _, words in numbered_words(lines[:200])]
    is_column = all(len(row) == 1 and parse_word(row[0]) is not None for row in rows)
    return len(rows) > 1 and is_column and not re.search("[,;]", "".join(lines[:200]))


def read_mesh(path: FilePath, *, length_unit: str = "m") -> Mesh:
    """A UBC-GIF tensor mesh.

    Args:
        path: The file.
        length_unit: That of its corner and its widths, such as `"ft"`. The format names none.

    Returns:
        The mesh, in metres.
    """
    metres = size_of(length_unit, "length", "The mesh", "Give one such as m, ft or ftUS.")
    words = [(line, word) for line, row in numbered_words(read_lines(path)) for word in row]
    head = [numbers_of([word], line, path)[0] for line, word in words[:6]]
    if len(head) < 6 or not all(1 <= n <= _MAX_CELLS_PER_AXIS and n == int(n) for n in head[:3]):
        raise ValueError(
            f"{path} is not a UBC tensor mesh, which starts with three cell counts (up to "
            f"{_MAX_CELLS_PER_AXIS:,} each) and the top south-west corner."
        )
    counts = [int(n) for n in head[:3]]
    require_memory(8 * np.prod(counts, dtype=float), f"A model on {path}", "Are its counts right?")
    runs = [numbers_of(word.split("*", 1), line, path) for line, word in words[6:]]
    repeats = [run[0] if len(run) == 2 else 1 for run in runs]
    if (
        sum(repeats) != sum(counts)
        or any(n < 1 or n % 1 for n in repeats)
        or not all(run[-1] > 0 for run in runs)
    ):
        raise ValueError(
            f"{path} must list {' + '.join(map(str, counts))} cell widths above zero, and it "
            f"lists {sum(repeats):g}. Is it cut short, or an octree mesh?"
        )
    widths = np.repeat([run[-1] for run in runs], np.array(repeats, int))
    east, north, down = (np.append(0, w.cumsum()) for w in np.split(widths, np.cumsum(counts[:2])))
    edges = head[3] + east, head[4] + north, head[5] - down[::-1]
    return Mesh(*(metres * line for line in edges))


def format_mesh(mesh: Mesh) -> str:
    corner = mesh.easting[0], mesh.northing[0], mesh.upward[-1]
    widths = np.diff(mesh.easting), np.diff(mesh.northing), np.diff(mesh.upward)[::-1]
    rows = [np.array(mesh.shape[::-1]), np.array(corner), *widths]
    return "".join(" ".join(f"{value:.14g}" for value in row) + "\n" for row in rows)


def format_model(values: Floats) -> str:
    """Downward fastest, then eastward, then northward."""
    ordered = np.nan_to_num(values[::-1].transpose(1, 2, 0).ravel(), nan=NO_DATA)
    return "".join(f"{value:.9g}\n" for value in ordered)


def read_model_values(lines: list[str], path: FilePath, mesh: Mesh) -> Floats:
    """As stored, with NaN for no data."""
    values = [v for line, words in numbered_words(lines) for v in numbers_of(words, line, path)]
    layers, rows, columns = mesh.shape
    if len(values) != layers * rows * columns:
        raise ValueError(
            f"{path} holds {len(values):,} values, and the mesh has {layers * rows * columns:,} "
            "cells. Use the mesh that the model was made on."
        )
    cells = np.reshape(values, (rows, columns, layers)).transpose(2, 0, 1)[::-1]
    return np.where(cells <= NO_DATA, np.nan, without_dummies(cells))
