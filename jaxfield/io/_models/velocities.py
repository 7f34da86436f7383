"""Seismic velocities in tables, grids and SEG-Y."""

import dataclasses
import re
from typing import Any

import numpy as np

from jaxfield._checks import require_choice
from jaxfield._constants import FOOT
from jaxfield._types import Floats
from jaxfield.io._grids.formats import grid_format, read_grid
from jaxfield.io._surveys.roles import numeric_column, whole_rows
from jaxfield.io._tables.columns import split_unit
from jaxfield.io._tables.table import Table, parse_table
from jaxfield.io._text.lines import FilePath, as_lines, read_bytes
from jaxfield.io._traces.formats import read_traces
from jaxfield.io._traces.segy import segy_order

KINDS = ("depth", "time", "rms")
_NAMES = {
    "velocity": r"v$|v_|vel|vp|vint|vrms|vnmo|vstack|.*veloc|speed",
    "vertical": r"depth|z$|tvd|time|t$|t0|twt|two_way",
    "x": r"x$|dist|midpoint|position",
}
_FINE = 4000  # samples, on which functions are integrated


@dataclasses.dataclass(frozen=True, eq=False)
class VelocityModel:
    """Functions of depth or time at places along a line, linear between values and level beyond.

    Attributes:
        kind: `"depth"` or `"time"` for interval velocities, and `"rms"` for those against time.
        x: The places, in metres from the line's first trace or midpoint. `None` spreads the
            functions evenly from its start to its end.
        functions: For each place, its depths in metres or two-way times in seconds, and its
            velocities in m/s.
    """

    kind: str
    x: Floats | None
    functions: tuple[tuple[Floats, Floats], ...]

    def _along(self, rows: list[Floats], x: Any) -> Floats:
        if len(rows) == 1:
            return rows[0]
        places = np.linspace(np.min(x), np.max(x), len(rows)) if self.x is None else self.x
        return np.stack([np.interp(x, places, column) for column in np.transpose(rows)], -1)

    def _log(self, axis: Floats, velocity: Floats) -> tuple[Floats, Floats, Floats]:
        """Depth, two-way time and the integral of v² over it, on to far beyond the last value."""
        fine = np.union1d(axis, np.linspace(0, axis[-1], _FINE))
        fine = np.append(fine, fine[-1] + (1e6 if self.kind == "depth" else 1e3))
        if self.kind == "rms":
            known = np.union1d(0, axis)
            squares = np.diff(np.interp(known, axis, velocity) ** 2 * known) / np.diff(known)
            if (squares <= 0).any():
                raise ValueError(
                    f"At {known[1:][squares <= 0][0]:g} s the RMS velocity falls too fast for any "
                    "interval velocity. Smooth it, or pick again."
                )
            layers = np.searchsorted(known[1:], fine[:-1], "right").clip(0, len(squares) - 1)
            speeds = np.sqrt(squares[layers]) if len(squares) else velocity
        else:
            speeds = np.interp((fine[1:] + fine[:-1]) / 2, axis, velocity)
        lapses = np.diff(fine) * (2 / speeds if self.kind == "depth" else 1)
        depth, time, power = (
            np.append(0, np.cumsum(lapses * w)) for w in (speeds / 2, 1, speeds**2)
        )
        return depth, time, power

    def in_depth(self, x: Any, dz: float, n_depths: int) -> Floats:
        """For `migrate`: `[x, depth]`, or `[depth]` if there is one function."""
        edges = dz * np.arange(n_depths + 1)
        logs = [self._log(*function) for function in self.functions]
        return self._along([2 * dz / np.diff(np.interp(edges, *log[:2])) for log in logs], x)

    def rms(self, x: Any, dt: float, n_samples: int) -> Floats:
        """For `normal_moveout`: `[x, time]`, or `[time]` if there is one function."""
        times = dt * np.maximum(np.arange(n_samples), 0.5)
        if self.kind == "rms":
            return self._along([np.interp(times, *function) for function in self.functions], x)
        logs = [self._log(*function) for function in self.functions]
        return self._along([np.sqrt(np.interp(times, *log[1:]) / times) for log in logs], x)

    def depth_at(self, time: float) -> float:
        """The greatest depth that this two-way time reaches."""
        logs = [self._log(*function) for function in self.functions]
        return float(max(np.interp(time, log[1], log[0]) for log in logs))


def _factor(name: str) -> float:
    unit = split_unit(re.sub(r"\s*/\s*s(ec)?\b|_?per_s\w*|(?<=m)_s$|(?<=ft)_s$", "", name))[1]
    return unit.factor if unit else 1.0


def _from_table(table: Table, kind: str | None) -> tuple[str | None, Any, Any, Any]:
    names = [str(name) for name in table.frame.columns]
    stems = {name: split_unit(re.sub(r"[(\[\uff08].*", "", name))[0] for name in names}
    found = {
        role: [name for name in names if re.match(pattern, stems[name])]
        for role, pattern in _NAMES.items()
    }
    if not table.has_header and len(names) in (2, 3):
        found = {"x": names[:-2], "vertical": names[-2:-1], "velocity": names[-1:]}
    if not len(found["velocity"]) == len(found["vertical"]) == 1:
        raise ValueError(
            f"It needs one column of velocity and one of depth or time, and may have x; it has "
            f"{', '.join(names)}. Rename them."
        )
    (speed,), (vertical,) = found["velocity"], found["vertical"]
    if kind is None and table.has_header:
        if re.match("depth|z|tvd", stems[vertical]):
            kind = "depth"
        elif re.search("rms|nmo|stack|int", stems[speed]):
            kind = "time" if "int" in stems[speed] else "rms"
    used = [*found["x"][:1], vertical, speed]
    rows = whole_rows([numeric_column(table, name) * _factor(name) for name in used], "Velocities")
    return kind, rows[0] * (len(used) == 3), rows[-2], rows[-1]


def _from_grid(path: FilePath, kind: str | None) -> tuple[str | None, Any, Any, Any]:
    grid = read_grid(path, crs="local")
    if grid.ndim != 2 or not np.isfinite(grid).all():
        raise ValueError("A grid of velocity has x across and depth or time down, and no blanks.")
    vertical, x = np.meshgrid(*(grid[name].to_numpy() for name in grid.dims), indexing="ij")
    if vertical.max() <= 0:  # heights
        vertical = -vertical
    scale = FOOT if "ft" in str(grid.attrs.get("units", "")).lower() else 1
    if kind is None and vertical.max() > 20:
        kind = "depth"
    return kind, x.ravel(), vertical.ravel(), scale * grid.to_numpy().ravel()


def _model(kind: str | None, x: Any, vertical: Floats, velocity: Floats) -> VelocityModel:
    if kind is None:
        raise ValueError(
            "It does not say what its velocities are. Give kind (--velocity-kind): depth or time "
            "for interval velocities against those, or rms."
        )
    if not len(velocity):
        raise ValueError("Every row lacks a value. Check the columns.")
    if velocity.min() <= 0 or vertical.min() < 0:
        raise ValueError(
            "Every velocity must be above zero, and no depth or time below zero. It holds "
            f"velocities from {velocity.min():g}, at "
            f"{vertical.min():g} and on."
        )
    velocity = velocity * (1e3 if velocity.max() < 20 else 1)
    vertical = vertical * (1e-3 if kind != "depth" and vertical.max() > 20 else 1)
    order = np.lexsort((vertical, x))
    places, starts = np.unique(x[order], return_index=True)
    rows = np.split(order, starts[1:])
    return VelocityModel(kind, places, tuple((vertical[r], velocity[r]) for r in rows))


def read_velocity(path: FilePath, *, kind: str | None = None) -> VelocityModel:
    """A table of depth or time and velocity, with x if it varies; a grid; or SEG-Y.

    Milliseconds and km/s are known by their size. In a table, two rows of one depth make a step.
    SEG-Y traces are spread evenly along the line, and in depth a millisecond stands for a metre.

    Args:
        path: The file.
        kind: That of `VelocityModel`, where the file does not tell. A grid deeper than 20 counts
            as in metres.
    """
    require_choice("kind", kind, (*KINDS, None))
    raw = read_bytes(path)
    try:
        if grid_format(raw):
            return _model(*_from_grid(path, kind))
        if b"\0" in raw[3200:3600] and segy_order(raw):
            traces = read_traces(path)
            axis = traces.select(0).times * (1e3 if kind == "depth" else 1)
            x, vertical = np.meshgrid(np.arange(len(traces.samples)), axis, indexing="ij")
            model = _model(kind, x.ravel(), vertical.ravel(), traces.samples.ravel())
            return dataclasses.replace(model, x=None)
        return _model(*_from_table(parse_table(as_lines(raw, "It"), "the file"), kind))
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
