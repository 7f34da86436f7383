"""Seismic velocities in tables, grids and SEG-Y."""

import dataclasses
import re
from typing import Any

import numpy as np

from jaxfield._checks import require_choice, require_type
from jaxfield._constants import FOOT
from jaxfield._types import Floats
from jaxfield.io._grids.formats import read_grid
from jaxfield.io._kinds import recognize
from jaxfield.io._tables.cells import numeric_column, whole_rows
from jaxfield.io._tables.columns import split_unit
from jaxfield.io._tables.csv import write_table
from jaxfield.io._tables.table import Table, parse_table
from jaxfield.io._text.lines import FilePath, as_lines, read_bytes
from jaxfield.io._traces.formats import read_traces
from jaxfield.io._traces.segy import segy_order
from jaxfield.seismic._velocity.model import VelocityModel

KINDS = ("depth", "time", "rms")
_COLUMNS = {
    "depth": ("depth (m)", "velocity (m/s)"),
    "time": ("time (s)", "interval velocity (m/s)"),
    "rms": ("time (s)", "RMS velocity (m/s)"),
}
_NAMES = {
    "velocity": r"v$|v_|vel|vp|vint|vrms|vnmo|vstack|.*veloc|speed",
    "vertical": r"depth|z$|tvd|time|t$|t0|twt|two_way",
    "x": r"x$|dist|midpoint|position",
}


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
        if recognize(path).is_grid:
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


def write_velocity(path: FilePath, model: VelocityModel, *, overwrite: bool = False) -> None:
    """Write velocities as a CSV table, which `read_velocity` and `--velocity` take.

    Args:
        path: The file.
        model: From `read_velocity`, or the `model` of a velocity analysis.
        overwrite: Replace a file that exists.
    """
    require_type("model", model, VelocityModel, "a VelocityModel, such as an analysis's model")
    if model.x is None and len(model.functions) > 1:
        raise ValueError("The functions have no places along the line. Give the model its x.")
    axes, speeds = zip(*model.functions, strict=True)
    x = np.repeat(0.0 if model.x is None else model.x, list(map(len, axes)))
    columns = x, np.concatenate(axes), np.concatenate(speeds)
    table = dict(zip(("x (m)", *_COLUMNS[model.kind]), columns, strict=True))
    write_table(path, table, digits=7, overwrite=overwrite)
