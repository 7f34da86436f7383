"""The UBC-GIF formats for observations, meshes and models."""

import itertools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.forward import Mesh
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._text.numbers import parse_word, without_dummies

NO_DATA = -100.0
_MAX_CELLS_PER_AXIS = 100_000


class Observations(NamedTuple):
    rows: Floats  # easting, northing, upward, value and perhaps its error
    lines: NDArray[np.int64]
    inducing_field: tuple[float, float, float] | None  # intensity, inclination, declination
    measured_direction: tuple[float, float] | None


def _words(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Numbered lines, without titles, comments and blank lines."""
    stripped = (re.sub(r"[!#].*|^\s*[/%].*", "", line).replace(";", " ").split() for line in lines)
    rows = [(number, words) for number, words in enumerate(stripped, 1) if words]
    return list(
        itertools.dropwhile(
            lambda row: row[1][0][0].isalpha() and parse_word(row[1][0]) is None, rows
        )
    )


def _numbers(words: list[str], line: int, source: FilePath) -> list[float]:
    values = [parse_word(word) for word in words]
    if None in values:
        word = words[values.index(None)]
        raise ValueError(f"Line {line} of {source} holds {word!r} where a number belongs.")
    return [value for value in values if value is not None]


def parse_observations(lines: list[str], source: FilePath) -> Observations | None:
    """Gravity or magnetic observations, or `None` if the lines start like neither."""
    head = [[parse_word(word) for word in words] for _, words in _words(lines[:200])[:4]]
    counts = [0 if None in row else len(row) for row in head]
    if counts[:1] == [1] and counts[1:2] >= [3]:
        header = 1
    elif counts[:3] in ([3, 2, 1], [3, 3, 1]):
        header = 3
    else:
        return None
    numbered = _words(lines)
    rows = [_numbers(words, line, source) for line, words in numbered]
    promised, body = rows[header - 1][0], rows[header:]
    if promised != len(body) or not body:
        raise ValueError(
            f"{source} promises {promised:g} observations and holds {len(body)}. If it is whole, "
            f"correct the count on line {numbered[header - 1][0]}."
        )
    own_directions = header == 3 and rows[1][2:] == [0]
    widths = (6, 7) if own_directions else (4, 5)
    for (line, _), row in zip(numbered[header:], body, strict=True):
        if len(row) not in widths or len(row) != len(body[0]):
            raise ValueError(
                f"Line {line} of {source} has {len(row)} values. Every row needs easting, "
                f"northing, elevation{', inclination, declination' * own_directions} and the "
                "datum, and all or none its error."
            )
    table = without_dummies(np.array(body))
    where = np.array([line for line, _ in numbered[header:]])
    if header == 1:
        return Observations(table, where, None, None)
    inclination, declination, intensity = rows[0]
    measured = rows[1][0], rows[1][1]
    if own_directions:
        if np.ptp(table[:, 3:5], axis=0).any():
            raise ValueError(f"{source} mixes measured directions. Split it into one file each.")
        measured, table = (table[0, 3], table[0, 4]), np.delete(table, [3, 4], axis=1)
    is_total = measured == (inclination, declination)
    return Observations(
        table, where, (intensity, inclination, declination), None if is_total else measured
    )


def read_mesh(path: FilePath) -> Mesh:
    """A UBC-GIF tensor mesh."""
    words = [(line, word) for line, row in _words(read_lines(path)) for word in row]
    head = [_numbers([word], line, path)[0] for line, word in words[:6]]
    if len(head) < 6 or not all(1 <= n <= _MAX_CELLS_PER_AXIS and n == int(n) for n in head[:3]):
        raise ValueError(
            f"{path} is not a UBC tensor mesh, which starts with three cell counts (up to "
            f"{_MAX_CELLS_PER_AXIS:,} each) and the top south-west corner."
        )
    counts = [int(n) for n in head[:3]]
    require_memory(8 * np.prod(counts, dtype=float), f"A model on {path}", "Are its counts right?")
    runs = [_numbers(word.split("*", 1), line, path) for line, word in words[6:]]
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
    return Mesh(head[3] + east, head[4] + north, head[5] - down[::-1])


def format_mesh(mesh: Mesh) -> str:
    corner = mesh.easting[0], mesh.northing[0], mesh.upward[-1]
    widths = np.diff(mesh.easting), np.diff(mesh.northing), np.diff(mesh.upward)[::-1]
    rows = [np.array(mesh.shape[::-1]), np.array(corner), *widths]
    return "".join(" ".join(f"{value:.14g}" for value in row) + "\n" for row in rows)


def format_model(values: Floats) -> str:
    """Downward fastest, then eastward, then northward."""
    ordered = np.nan_to_num(values[::-1].transpose(1, 2, 0).ravel(), nan=NO_DATA)
    return "".join(f"{value:.9g}\n" for value in ordered)


def read_model_values(path: FilePath, mesh: Mesh) -> Floats:
    """As stored, with NaN for no data."""
    values = [v for line, words in _words(read_lines(path)) for v in _numbers(words, line, path)]
    layers, rows, columns = mesh.shape
    if len(values) != layers * rows * columns:
        raise ValueError(
            f"{path} holds {len(values):,} values, and the mesh has {layers * rows * columns:,} "
            "cells. Use the mesh that the model was made on."
        )
    cells = np.reshape(values, (rows, columns, layers)).transpose(2, 0, 1)[::-1]
    return np.where(cells <= NO_DATA, np.nan, without_dummies(cells))
