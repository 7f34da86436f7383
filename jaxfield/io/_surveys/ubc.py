"""UBC-GIF's files of stations: gravity, gradients, magnetics, bare locations and topography."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfield._types import Floats
from jaxfield.io._models.ubc import numbered_words, numbers_of
from jaxfield.io._tables.table import Table
from jaxfield.io._text.lines import FilePath
from jaxfield.io._text.numbers import parse_word, without_dummies

_PLACE = ("easting (m)", "northing (m)", "upward (m)")
# UBC's x points north, its y east and its z down. So does our z, so that no sign changes.
_GRADIENTS = {
    **{"xx": "g_nn", "xy": "g_en", "xz": "g_nz", "yy": "g_ee", "yz": "g_ez", "zz": "g_zz"},
    **{"ne": "g_en", "uv": "g_uv"},
}
_MAGNETIC = 3  # lines of header


class UbcStations(NamedTuple):
    table: Table  # with columns that are named for what they hold
    inducing_field: tuple[float, float, float] | None = None  # intensity, inclination, declination
    measured_direction: tuple[float, float] | None = None

    @property
    def has_data(self) -> bool:
        return self.table.frame.shape[1] > len(_PLACE)


def header_of(lines: list[str]) -> int:
    """How many lines of numbers come before the stations; 0 if this is no such file."""
    head = [[parse_word(word) for word in words] for _, words in numbered_words(lines[:200])[:4]]
    counts = [0 if None in row else len(row) for row in head]
    if counts[:1] == [1] and counts[1:2] >= [3]:
        return 1
    return _MAGNETIC if counts[:3] in ([3, 2, 1], [3, 3, 1]) else 0


def _components(lines: list[str], source: FilePath) -> list[str]:
    pattern = re.compile(r"[\s\"]*datacomp\s*=([^!]*)", re.IGNORECASE)
    said = next(filter(None, map(pattern.match, lines[:200])), None)
    names = re.findall(r"\w+", said[1].lower()) if said else []
    if unknown := [name for name in names if name not in _GRADIENTS]:
        raise ValueError(
            f"{source} holds the component {unknown[0]!r}, which is not read. Export some of "
            f"{', '.join(_GRADIENTS)}."
        )
    return [_GRADIENTS[name] for name in names]


def _named(body: Floats, lines: list[int], names: list[str], unit: str) -> Table:
    columns = [*_PLACE, *(f"{name}{end} ({unit})" for end in ("", " error") for name in names)]
    frame = pd.DataFrame(body, columns=columns[: body.shape[1]])
    return Table(
        frame.loc[:, ~frame.columns.duplicated()],
        np.array(lines),
        True,
        [],
        np.zeros(len(body), int),
    )


def read_stations(lines: list[str], source: FilePath) -> UbcStations:
    header, numbered = header_of(lines), numbered_words(lines)
    rows = [numbers_of(words, line, source) for line, words in numbered]
    gradients = _components(lines, source)
    promised, body, where = rows[header - 1][0], rows[header:], [n for n, _ in numbered[header:]]
    own_directions = header == _MAGNETIC and rows[1][2:] == [0]
    place, count = 3 + 2 * own_directions, len(gradients) or 1
    if promised != len(body) or not body:
        message = (
            f"{source} promises {promised:g} observations and holds {len(body)}. If it is whole, "
            f"correct the count on line {numbered[header - 1][0]}."
        )
        if not body or len(body[0]) != place:
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)
    for line, row in zip(where, body, strict=True):
        if len(row) not in (place, place + count, place + 2 * count) or len(row) != len(body[0]):
            raise ValueError(
                f"Line {line} of {source} has {len(row)} values. Every row needs easting, "
                f"northing, elevation{', inclination, declination' * own_directions} and "
                f"{count} value(s), and all or none their errors."
            )
    table = without_dummies(np.array(body))
    if header != _MAGNETIC:
        return UbcStations(
            _named(table, where, gradients or ["g_z"], "Eotvos" if gradients else "mGal")
        )
    inclination, declination, intensity = rows[0]
    measured = rows[1][0], rows[1][1]
    if own_directions:
        if table.shape[1] > place and np.ptp(table[:, 3:5], axis=0).any():
            raise ValueError(f"{source} mixes measured directions. Split it into one file each.")
        measured, table = (table[0, 3], table[0, 4]), np.delete(table, [3, 4], axis=1)
    is_total = measured == (inclination, declination)
    return UbcStations(
        _named(table, where, ["total_field_anomaly" if is_total else "b_along"], "nT"),
        (intensity, inclination, declination),
        None if is_total else measured,
    )
