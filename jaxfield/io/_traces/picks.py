"""First breaks, in pyGIMLi's unified format (`.sgt`)."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning, meaning_of
from jaxfield._projection import local_crs, project
from jaxfield._types import Floats
from jaxfield.io._atomic import staging
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._text.numbers import parse_word, without_dummies, words_of
from jaxfield.io._traces.axes import (
    BLANK_HEIGHTS,
    along_line,
    blank_heights,
    filled_heights,
    is_dummy,
    northing_and_height,
    require_heights,
    require_lengths,
)
from jaxfield.io._traces.columns import is_angle, label_of, stated_factor
from jaxfield.io._traces.trace_set import height_range

_OUR_TITLE = "# shot and geophone points"  # below which y is surely the height
_EARLIEST = 0.1  # s before the shot
_NO_PICK = (9999, 99999, 999.25, 999.99, 9999.99)
_AT_THE_SHOT = 2.0  # m, within which a time may be rounded to zero
_ROLES = {
    spelling: role
    for role, spellings in {
        "x": "easting distance longitude lon",
        "y": "northing latitude lat",
        "z": "height elevation elev",
        "t": "time",
        "err": "error std",
    }.items()
    for spelling in spellings.split()
}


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


@meaning_of.register
def _meaning_of_picks(picks: Picks) -> Meaning:
    heights = height_range(picks.sources[1], picks.receivers[1])
    return Meaning(Quantity.TRAVEL_TIME, "s", heights=heights)


def _names(comments: list[str], width: int) -> list[str]:
    """Those of the last comment that names columns, with their units in brackets."""
    for comment in comments[::-1]:
        text = re.sub(r"/([^\s,;(\[]+)", r"(\1)", comment.lower())
        names = re.findall(r"[^\s,;(\[/]+(?:[\s/]*[(\[][^)\]]*[)\]])?", text)
        firsts = [next(iter(label_of(name).words), "") for name in names]
        roles = [_ROLES.get(first, first) for first in firsts]
        known = [role for role in roles if role in (*"xyzsgt", "depth", "err", "valid")]
        # A remark may hold such words too, among more words than there are columns.
        is_list = len(known) == len(names) or (len(names) <= width and len(known) > 1)
        if {"x", "s", "g"} & set(known) and (is_list or known[:3] == roles[:3] == [*"sgt"]):
            return names
    return []


def _block(
    lines: list[tuple[int, str]], what: str
) -> tuple[list[str], Floats, list[tuple[int, str]]]:
    """A count, perhaps a comment with the columns' names, and that many rows. Also what is left."""
    rows: list[list[float]] = []
    comments: list[str] = []
    count = None
    for place, (number, line) in enumerate(lines):
        text, _, comment = line.replace('"', "").partition("#")
        if not (cells := words_of(text)):
            comments += [comment] * (count is not None and not rows)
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
            names = _names(comments, len(numbers))
            return names, without_dummies(np.array(rows).T), lines[place + 1 :]
    raise ValueError(f"It ends after {len(rows)} of its {what}. Is it cut short, or no .sgt file?")


def _columns(names: list[str], rows: Floats, usual: Sequence[str]) -> dict[str, tuple[str, Floats]]:
    """By role, each column's name and values."""
    found: dict[str, tuple[str, Floats]] = {}
    for name, row in zip(names or usual, rows, strict=False):
        first = next(iter(label_of(name).words), "")
        found.setdefault(_ROLES.get(first, first), (name, row))
    return found


def _profile(names: list[str], rows: Floats, is_ours: bool) -> tuple[Floats, Floats]:
    """The positions' distances along the line and their heights, in metres."""
    columns = _columns(names, rows, "xyz")
    in_degrees = "x" in columns and is_angle(columns["x"][0])
    if not {"x", "y" if in_degrees else "x"} <= columns.keys():
        raise ValueError("Its positions need a column x, or longitude and latitude. Name them.")
    factors = {
        axis: stated_factor(columns[axis][0], "angle" if in_degrees and axis != "z" else "length")
        for axis in "xyz"
        if axis in columns
    }
    if not in_degrees and None in factors.values() and set(factors.values()) - {None, 1}:
        warnings.warn(
            "Only some positions name a unit. The others are taken as metres.", stacklevel=4
        )
    given = {axis: columns[axis][1] * (factor or 1) for axis, factor in factors.items()}
    vertical = None if "depth" in columns or (in_degrees and "z" not in given) else max(given)
    placing = [values for axis, values in given.items() if axis != vertical or axis == "x"]
    if not (is_whole := np.isfinite(placing).all(0)).all():
        raise ValueError(f"Position {is_whole.argmin() + 1} is blank, or a dummy. Mend it.")
    given = {axis: np.nan_to_num(values, nan=BLANK_HEIGHTS[0]) for axis, values in given.items()}
    x, y, height = (given.get(axis, 0 * given["x"]) for axis in "xyz")
    if is_ours and "z" not in given and not is_dummy(y).any():
        return x, y
    if in_degrees:
        x, y = project(local_crs(x, y), x, y)
    else:
        require_lengths(x, y)
        if "y" in given and label_of(columns["y"][0]).words[0] == "y":
            y, height = northing_and_height(x, y, given.get("z"))
    if "depth" in columns:
        name, depths = columns["depth"]
        if not np.isfinite(depths).all():
            raise ValueError("A depth is blank, or a dummy. Mend it.")
        if not (factor := stated_factor(name, "length")) and factors["x"] not in (None, 1):
            warnings.warn("The depths name no unit, so are taken as metres.", stacklevel=4)
        height = height - depths * (factor or 1)
    require_heights(height, "The positions' last values")
    x = along_line(x, y, "Give the distance along the line and the height.")
    if "depth" not in columns and (is_blank := blank_heights(x, height)).any():
        warnings.warn(
            f"Took the height of position {is_blank.argmax() + 1} for a blank. It and "
            f"{is_blank.sum() - 1:,} more get that of their neighbours.",
            stacklevel=4,
        )
        height = filled_heights(x, height, ~is_blank)
    return x, height


def _errors(name: str, values: Floats, times: Floats, time_factor: float) -> Floats | None:
    if "%" in name:
        errors = values / 100 * abs(times)
        # A time of zero has no share. It gets the least error of the others.
        errors = np.where(times == 0, min(errors[errors > 0], default=0), errors)
    elif factor := stated_factor(name, "time"):
        errors = values * factor
    elif time_factor != 1 and np.median(values) > np.median(times):
        warnings.warn(
            "In seconds the errors would exceed the times, so they are taken in the times' unit.",
            stacklevel=4,
        )
        errors = values * time_factor
    else:
        errors = values
    if (errors > 0).all():
        return errors
    if (errors > 0).any():
        warnings.warn("Some errors are blank or zero, so none is used.", stacklevel=4)
    return None


def _check_rest(lines: list[tuple[int, str]], picks: int) -> None:
    """After the picks there may be a count of further points, which outline the ground."""
    rows = (cells for _, line in lines if (cells := words_of(line.partition("#")[0])))
    numbers = [parse_word(cell) for cell in next(rows, [])]
    if len(numbers) > 2 and None not in numbers:
        raise ValueError(f"More picks follow the {picks} that it announces. Mend that number.")
    if len(numbers) == 1 and numbers[0]:
        warnings.warn(
            "The points of topography after the picks are not used. Heights are the positions'.",
            stacklevel=4,
        )


def _parse(lines: list[str]) -> Picks:
    numbered = [(n, re.sub(r"^\s*[!%/]", "#", line)) for n, line in enumerate(lines, 1)]
    axes, places, rest = _block(numbered, "positions")
    names, rows, rest = _block(rest, "picks")
    _check_rest(rest, rows.shape[1])
    columns = _columns(names, rows, ("s", "g", "t", "err"))
    if not {"s", "g", "t"} <= set(columns):
        raise ValueError("Its picks need the columns s, g and t.")
    pairs = np.array([columns["s"][1], columns["g"][1]])
    time_factor = stated_factor(columns["t"][0], "time") or 1.0
    times = columns["t"][1] * time_factor
    # Pickers write -1 for no pick. Only beside the shot may a true one be a little early.
    is_early = (columns["t"][1] == -1) | (times < -_EARLIEST)
    if _OUR_TITLE not in lines[0]:
        times[is_early | np.isin(columns["t"][1], _NO_PICK)] = np.nan
    elif is_early.any():
        warnings.warn(
            f"{is_early.sum()} time(s) lie before the shot, and are kept, since write_picks marks "
            "no pick that way. If they stand for none, delete their rows.",
            stacklevel=3,
        )
    is_used = np.isfinite(times) & (columns["valid"][1] != 0 if "valid" in columns else True)
    if not np.isin(pairs[:, is_used], np.arange(1, places.shape[1] + 1)).all():
        raise ValueError(f"s and g must number the positions, from 1 to {places.shape[1]}.")
    if not is_used.any():
        raise ValueError("All its picks are blank or not valid. Check the columns t and valid.")
    x, height = _profile(axes, places, _OUR_TITLE in lines[0])
    if _OUR_TITLE not in lines[0]:  # nothing arrives at once, so there zero is no pick either
        offsets = np.diff(x[np.where(is_used, pairs, 1).astype(int) - 1], axis=0)[0]
        is_used &= (times != 0) | (abs(offsets) < _AT_THE_SHOT) | ~times[is_used].any()
    if not is_used.all():
        warnings.warn(
            f"Left out {(~is_used).sum()} pick(s) that are blank or not valid.", stacklevel=3
        )
    sources, receivers = ((x[k], height[k]) for k in pairs[:, is_used].astype(int) - 1)
    sigma = None
    if "err" in columns:
        name, values = columns["err"]
        sigma = _errors(name, values[is_used], times[is_used], time_factor)
    return Picks(sources, receivers, times[is_used], sigma)


def read_picks(path: FilePath) -> Picks:
    """A `.sgt` file: positions, and then `s g t`, perhaps with `err` and `valid`.

    The height is z, or y if z is missing or zero. Positions on a map become distances along the
    line. Columns may name their units, as in `x/ft`, `t/ms` or `err/%`, a share of the time.

    Args:
        path: The file.

    Returns:
        The picks, in metres and seconds.
    """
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
            header=f"{places.shape[1]} {_OUR_TITLE}\n#x y",
            comments="",
        )
        np.savetxt(
            file,
            rows.T,
            "%.9g",
            header=f"{rows.shape[1]} # measurements\n#s g t" + " err" * len(errors),
            comments="",
        )
