"""Seismic velocities in tables, grids and SEG-Y."""

import dataclasses
import warnings

import numpy as np

from jaxfield._checks import require_choice, require_level, require_type
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning, meaning_of
from jaxfield._meaning.units import length_name
from jaxfield._types import Floats
from jaxfield.io._kinds import FileKind, recognize
from jaxfield.io._models.velocity_points import SMALL, Points, from_grid, from_table
from jaxfield.io._models.velocity_traces import from_traces, places_along
from jaxfield.io._tables.csv import write_table
from jaxfield.io._tables.titles import table_in
from jaxfield.io._text.lines import FilePath
from jaxfield.io._traces.formats import read_traces
from jaxfield.io._traces.trace_set import Traces
from jaxfield.seismic._velocity.model import VelocityModel

KINDS = ("depth", "time", "rms")
_COLUMNS = {
    "depth": ("depth (m)", "velocity (m/s)"),
    "time": ("time (s)", "interval velocity (m/s)"),
    "rms": ("time (s)", "RMS velocity (m/s)"),
}
_FASTEST = 9000  # m/s, in the crust and the mantle just below it
_IN_SI = Meaning(Quantity.VELOCITY, "m/s")


@dataclasses.dataclass(frozen=True, eq=False)
class _ReadModel(VelocityModel):
    """A model that remembers the units of its file."""

    meaning: Meaning = dataclasses.field(default=_IN_SI, repr=False)


@meaning_of.register
def _meaning_of_model(model: VelocityModel) -> Meaning:
    return model.meaning if isinstance(model, _ReadModel) else _IN_SI


def _factors(points: Points, path: FilePath) -> tuple[float, float, float]:
    """Those that the file states, and guesses for the rest, each of which is said."""
    _, x, vertical, velocity = points
    guesses, down, speed = [], vertical.factor or 1.0, velocity.factor or 1.0
    if velocity.factor is None and velocity.values.max() < SMALL:
        speed = 1e3
        guesses.append("by their size, velocities are taken as km/s")
    if points.kind != "depth" and vertical.factor is None and vertical.values.max() > SMALL:
        down = 1e-3
        guesses.append("by their size, times are taken as milliseconds")
    lengths = {"depths": vertical} if points.kind == "depth" else {}
    lengths |= {"places": x} if np.ptp(x.values) else {}
    if any(c.factor not in (None, 1) for c in (x, velocity, *lengths.values())) or speed != 1:
        guesses += [f"{name} are taken as metres" for name, c in lengths.items() if not c.factor]
        guesses += ["velocities are taken as m/s"] * (velocity.factor is None and speed == 1)
    if guesses:
        warnings.warn(f"{path} leaves a unit open: {'; '.join(guesses)}.", stacklevel=4)
    return x.factor or 1.0, down, speed


def _model(points: Points, path: FilePath) -> VelocityModel:
    if not len(points.velocity.values):
        raise ValueError("Every row lacks a value. Check the columns.")
    x, vertical, velocity = points.x.values, points.vertical.values, points.velocity.values
    if velocity.min() <= 0 or vertical.min() < 0:
        raise ValueError(
            "Every velocity must be above zero, and no depth or time below zero. It holds "
            f"velocities from {velocity.min():g}, at {vertical.min():g} and on."
        )
    across, down, speed = _factors(points, path)
    x, vertical, velocity = x * across, vertical * down, velocity * speed
    if velocity.max() < SMALL:
        raise ValueError(
            f"Its velocities reach {velocity.max():,.4g} m/s, as no rock's do. Mend their unit."
        )
    if velocity.max() > _FASTEST:
        warnings.warn(
            f"{path}: Velocities reach {velocity.max():,.0f} m/s. If they are in ft/s, say so in "
            "the column's name or the grid's units.",
            stacklevel=3,
        )
    order = np.lexsort((vertical, x))
    places, starts = np.unique(x[order], return_index=True)
    functions = tuple((vertical[rows], velocity[rows]) for rows in np.split(order, starts[1:]))
    length = down if points.kind == "depth" else across
    meaning = dataclasses.replace(
        _IN_SI,
        file_unit=f"{length_name(speed)}/s" if speed != 1 else None,
        length_unit=length_name(length) if length != 1 else None,
    )
    return _ReadModel(str(points.kind), places, functions, meaning)


def _placed(model: VelocityModel, x: Floats | None) -> VelocityModel:
    if x is None:
        return dataclasses.replace(model, x=None)
    x, rows = np.unique(x, return_index=True)
    return dataclasses.replace(model, x=x, functions=tuple(model.functions[k] for k in rows))


def read_velocity(
    path: FilePath,
    *,
    kind: str | None = None,
    section: Traces | None = None,
    dx: float | None = None,
) -> VelocityModel:
    """A table of depth or time and velocity, with x if it varies; a grid; or SEG-Y.

    Units come from the columns' names, the grid's attributes or SEG-Y's measurement system.
    Where none is given, milliseconds and km/s are known by their size, with a warning. In a
    table, two rows of one depth make a step. In SEG-Y a millisecond of depth stands for a metre,
    or for a foot if the file is in feet.

    Args:
        path: The file.
        kind: That of `VelocityModel`, where the file does not tell. A grid deeper than 20 counts
            as in metres.
        section: The traces that the velocities are for. If both have coordinates, those of SEG-Y
            or SU are placed along it. Otherwise they are spread evenly, in the file's order.
        dx: The section's spacing in metres, if it is not that of its headers.

    Returns:
        The model, in metres, seconds and m/s.
    """
    require_choice("kind", kind, (*KINDS, None))
    require_level("dx", dx)
    if section is not None:
        require_type("section", section, Traces, "jaxfield.io.Traces, which hold the positions")
    source = recognize(path)
    try:
        if source.is_grid:
            return _model(from_grid(source, kind), path)
        if source.kind == FileKind.TRACES:
            traces = read_traces(path)
            model = _model(from_traces(traces, path, kind), path)
            return _placed(model, places_along(traces, section, dx, path))
        return _model(from_table(table_in(source, "a table, a grid or SEG-Y"), kind), path)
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
