"""First breaks, in pyGIMLi's unified format (`.sgt`)."""

import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfield._meaning.units import parse_unit
from jaxfield._types import Floats
from jaxfield.io._atomic import staging
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._text.numbers import parse_word, without_dummies, words_of

_UNITS = {"": 1.0, "s": 1.0, "ms": 1e-3}


class Picks(NamedTuple):
    """Per pick, in the order that `jaxfield.seismic.invert_refraction` takes.

    Attributes:
        sources: `(x, upward)` in metres.
        receivers: Likewise.
        times: In seconds.
        sigma: Their errors, or None.
    """

    sources: Any
    receivers: Any
    times: Any
    sigma: Any = None


def _block(
    lines: list[tuple[int, str]], what: str
) -> tuple[list[str], Floats, list[tuple[int, str]]]:
    """A count, perhaps a comment with the columns' names, and that many rows. Also what is left."""
    rows: list[list[float]] = []
    names: list[str] = []
    count = None
    for place, (number, line) in enumerate(lines):
        text, _, comment = line.replace('"', "").partition("#")
        if not (cells := words_of(text)):
            words = re.findall(r"[^\s,;]+", re.sub(r"\s*[(\[](\w+)[)\]]", r"/\1", comment.lower()))
            is_header = (
                count is not None
                and not rows
                and any(word.partition("/")[0] in ("x", "s", "g") for word in words)
            )
            names = words if is_header else names
            continue
        numbers: list[Any] = [parse_word(cell) for cell in cells]
        if None in numbers:
            if count is None and what == "positions":
                continue  # a title
            raise ValueError(f"Line {number} should hold numbers, but is {line.strip()!r}.")
        if count is None:
            count = numbers[0]
            if len(numbers) > 1 or not count.is_integer() or count < 1:
                raise ValueError(
                    f"Line {number} should hold the number of {what}, but is {line.strip()!r}."
                )
            continue
        rows.append(numbers)
        if len(numbers) != len(rows[0]):
            raise ValueError(
                f"Line {number} has {len(numbers)} values, not {len(rows[0])}. "
                f"Is the number of {what} right?"
            )
        if len(rows) == count:
            return names, without_dummies(np.array(rows).T), lines[place + 1 :]
    raise ValueError(f"It ends after {len(rows)} of its {what}. Is it cut short, or no .sgt file?")


def _parse(lines: list[str]) -> Picks:
    numbered = [(n, re.sub(r"^\s*[!%/]", "#", line)) for n, line in enumerate(lines, 1)]
    axes, places, rest = _block(numbered, "positions")
    for row, name in zip(places, axes, strict=False):
        row *= unit.factor if (unit := parse_unit(name.partition("/")[2])) else 1
    if not np.isfinite(places).all():
        raise ValueError("A position is blank, or a dummy. Mend it.")
    names, rows, rest = _block(rest, "picks")
    if any(len(words_of(line.partition("#")[0])) == len(rows) > 2 for _, line in rest[:2]):
        raise ValueError(
            f"More picks follow the {rows.shape[1]} that it announces. Mend that number."
        )
    columns = {}
    for name, row in zip(names or ["s", "g", "t", "err"], rows, strict=False):
        stem, _, time_unit = name.partition("/")
        columns[stem] = row * _UNITS.get(time_unit, 1.0)
    if not {"s", "g", "t"} <= set(columns):
        raise ValueError("Its picks need the columns s, g and t.")
    pairs = np.array([columns["s"], columns["g"]])
    if not np.isin(pairs, np.arange(1, places.shape[1] + 1)).all():
        raise ValueError(f"s and g must number the positions, from 1 to {places.shape[1]}.")
    varying = [row for row in places[1:] if np.ptp(row)]
    if len(varying) > 1:
        raise ValueError(
            "Its positions vary in x, y and z. Give the distance along the line and the height."
        )
    height = (varying or [row for row in places[:0:-1] if row.any()] or [0 * places[0]])[0]
    is_used = np.isfinite(columns["t"]) & (columns.get("valid", 1) != 0)
    if not is_used.all():
        warnings.warn(
            f"Left out {(~is_used).sum()} pick(s) that are blank or not valid.", stacklevel=3
        )
    sources, receivers = ((places[0, k], height[k]) for k in pairs[:, is_used].astype(int) - 1)
    sigma = (
        columns["err"][is_used]
        if "err" in columns and (columns["err"][is_used] > 0).all()
        else None
    )
    return Picks(sources, receivers, columns["t"][is_used], sigma)


def read_picks(path: FilePath) -> Picks:
    """A `.sgt` file: positions as x and height, then `s g t`, perhaps with `err` and `valid`."""
    lines = read_lines(path)
    try:
        return _parse(lines)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_picks(path: FilePath, picks: Picks, *, overwrite: bool = False) -> None:
    """Write a `.sgt` file, as pyGIMLi and Refrapy read it. Times that are NaN are left out."""
    path, errors = Path(path), [] if picks.sigma is None else [picks.sigma]
    parts = np.broadcast_arrays(*picks.sources, *picks.receivers, picks.times, *errors)
    table = np.array([part.ravel() for part in parts], float)
    table = table[:, np.isfinite(table[4])]
    if not table.size or not np.isfinite(table).all():
        raise ValueError("There must be a pick, and each needs finite positions and errors.")
    places, which = np.unique(np.hstack([table[:2], table[2:4]]), axis=1, return_inverse=True)
    rows = np.vstack([which.reshape(2, -1) + 1, table[4:]])
    with staging(path.parent, overwrite) as folder, (folder / path.name).open("w") as file:
        np.savetxt(
            file,
            places.T,
            "%.12g",
            header=f"{places.shape[1]} # shot and geophone points\n#x y",
            comments="",
        )
        np.savetxt(
            file,
            rows.T,
            "%.9g",
            header=f"{rows.shape[1]} # measurements\n#s g t" + " err" * len(errors),
            comments="",
        )
