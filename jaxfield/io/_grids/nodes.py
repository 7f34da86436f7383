"""Grids and profiles as one row per node: ICGEM's files, and plain tables."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfield._meaning.heights import UPWARD, Heights, level_if_even, reference_of
from jaxfield._meaning.names import factor_of, parse_label
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.units import size_of
from jaxfield._meaning.values import measure_of
from jaxfield._projection import WGS84, unbroken
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import DEGREES
from jaxfield.fields._stations.layout import as_line, grid_steps
from jaxfield.io._grids.raster import Raster, Variable, choose
from jaxfield.io._tables.cells import angle_column, numeric_column
from jaxfield.io._tables.columns import field_columns, find_column
from jaxfield.io._tables.csv import write_csv
from jaxfield.io._tables.table import Table
from jaxfield.io._text.numbers import parse_block, parse_number

_ICGEM_UNITS = {"mgal": "mGal", "meter": "m", "meters": "m"}


def _on_nodes(x: Floats, y: Floats, values: Floats) -> Raster:
    steps = grid_steps(np.array([x, y, 0 * x]))
    if steps is None:
        raise ValueError(
            "Its points do not lie on a regular grid or along a line. Grid them first."
        )
    i, j = (
        np.rint((p - p.min()) / step).astype(int) for p, step in zip((x, y), steps, strict=True)
    )
    grid = np.full((j.max() + 1, i.max() + 1), np.nan)
    grid[j, i] = values
    if not np.array_equal(grid[j, i], values, equal_nan=True):
        raise ValueError("Some nodes occur twice, with different values. Keep one of each.")
    east, north = (np.linspace(p.min(), p.max(), n.max() + 1) for p, n in ((x, i), (y, j)))
    return Raster(grid, east, north)


def _along(x: Floats, values: Floats, azimuth: float) -> Raster:
    """A gap of over two usual intervals stays blank."""
    means = pd.Series(values).groupby(x).mean()
    x, values = np.array(means.index, np.float64), np.array(means, np.float64)
    if len(x) < 4:
        raise ValueError("A profile needs four points or more.")
    step = np.median(np.diff(x))
    if np.ptp(x) / step > 100 * len(x):
        raise ValueError("Some points lie far from the rest of the profile. Remove them.")
    even = np.linspace(x[0], x[-1], round(np.ptp(x) / step) + 1)
    places = np.interp(even, x, np.arange(len(x)))
    nearest = places.round().astype(int)
    if abs(even[np.rint((x - x[0]) / (even[1] - even[0])).astype(int)] - x).max() < 0.01 * step:
        resampled = np.where(abs(x[nearest] - even) < 0.01 * step, values[nearest], np.nan)
    else:
        warnings.warn(f"The points are uneven. Resampled them {step:.4g} m apart.", stacklevel=4)
        resampled = np.where(abs(x[nearest] - even) <= step, np.interp(even, x, values), np.nan)
    return Raster(resampled, even, None, axis_unit="m", angle=azimuth)


def _positions(table: Table, names: list[str]) -> list[str]:
    if not table.has_header:
        return names[: min(len(names) - 1, 2)]
    every = [str(name) for name in table.frame.columns]  # angles may be text
    for roles in (("easting", "northing"), ("longitude", "latitude"), ("easting",)):
        if all(
            found := [find_column(role, every if "latitude" in roles else names) for role in roles]
        ):
            return [str(name) for name in found]
    raise ValueError(f"It is no known grid, and none of its columns {names} is an easting or an x.")


def _places(table: Table, position: list[str], default: str | None) -> tuple[Floats, str | None]:
    """`[axis, row]`, and their unit if it is known."""
    own = next(filter(None, (parse_label(name).unit for name in position)), None)
    if find_column("longitude", position) or (own and own.quantity == "angle"):
        return np.array([angle_column(table, name) for name in position]), DEGREES
    sizes = [factor_of(name, "length", "Give it with --length-unit.") for name in position]
    places = np.array([numeric_column(table, name) for name in position])
    if shared := next(filter(None, sizes), None):
        return places * np.array([[size or shared] for size in sizes]), "m"
    return places, default or ("m" if "easting" in position[0].lower() else None)


def _value_column(variable: Variable, names: list[str]) -> str:
    usual = [
        name for role in ("gravity", "magnetic", "value") if (name := find_column(role, names))
    ]
    usual = usual or field_columns(names)
    return choose(variable, list(dict.fromkeys(usual)) if usual and variable is None else names)


def _heights(table: Table, names: list[str]) -> Heights | None:
    if not (name := find_column("height", names)):
        return None
    metres = numeric_column(table, name) * (factor_of(name, "length") or 1)
    return Heights(metres, reference_of(parse_label(name)))


def read_nodes(table: Table, variable: Variable, default: str | None, as_stored: bool) -> Raster:
    """`default` is the unit of positions whose names give none.

    Unless `as_stored`, as in the grids that we write, the units in names become ours.
    """
    names = [str(n) for n, column in table.frame.items() if column.map(np.isreal).mean() >= 0.5]
    position = _positions(table, names)
    if not position or not (rest := [name for name in names if name not in position]):
        raise ValueError("It is no known grid, and no table of positions and values.")
    name = _value_column(variable, rest)
    places, unit = _places(table, position, default)
    if as_stored:
        places, unit = np.array([numeric_column(table, name) for name in position]), default
    placed = np.isfinite(places).all(0)
    if not placed.all():
        warnings.warn(f"Left out {(~placed).sum():,} row(s) without a position.", stacklevel=4)
    x, *north = places[:, placed]
    x = unbroken(x) if unit == DEGREES else x
    line = as_line(np.array([x, north[0] if north else 0 * x]))
    is_grid = line is None or bool(north and grid_steps(np.array([x, north[0], 0 * x])))
    if not is_grid and unit == DEGREES:
        raise ValueError("The profile is in degrees. Give it a column of distances, named x.")
    metres = 1 if is_grid or as_stored else size_of(unit or "m", "length", "The profile")

    def on_axes(values: Floats) -> Raster:
        if line is None or is_grid:
            return _on_nodes(x, north[0], values[placed])._replace(axis_unit=unit)
        return _along(line.x * metres, values[placed], line.azimuth)

    measure = measure_of(name)
    converts = bool(measure.spelled and measure.unit) and not as_stored
    raster = on_axes(numeric_column(table, name) * (abs(measure.factor) if converts else 1))
    if heights := _heights(table, [other for other in rest if other != name]):
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
            raster = raster._replace(
                heights=level_if_even(heights._replace(metres=on_axes(heights.metres).values))
            )
    if line and not is_grid and north and north[0].any():
        first = line.x.argmin()
        east = x[first] if np.ptp(north[0]) else 0  # along a line due east, x is the easting
        raster = raster._replace(
            origin=f"easting {east * metres:.10g}, northing {north[0][first] * metres:.10g}"
        )
    return raster._replace(
        name=parse_label(name).stem, units=measure.unit if converts else measure.spelled
    )


def write_nodes(file: Path, raster: Raster) -> None:
    axes = ["longitude", "latitude"] if raster.axis_unit == DEGREES else ["easting", "northing"]
    places: Any = {"x": raster.x}
    if raster.y is not None:
        places = dict(zip(axes, (p.ravel() for p in np.meshgrid(raster.x, raster.y)), strict=True))
    suffix = f" ({raster.axis_unit})" if raster.axis_unit not in (None, DEGREES) else ""
    name = raster.name or "value"
    columns = {axis + suffix: place for axis, place in places.items()}
    columns[f"{name} ({raster.units})" if raster.units else name] = raster.values.ravel()
    if raster.heights and np.isfinite(raster.heights.metres).any():
        columns[f"{UPWARD} (m)"] = np.broadcast_to(
            raster.heights.metres, raster.values.shape
        ).ravel()
    write_csv(file, columns, blank="NaN")


def read_icgem(lines: list[str], variable: Variable) -> Raster:
    end = next(n for n, line in enumerate(lines) if line.strip().lower().startswith("end_of_head"))
    head = [line.split() for line in lines[:end] if line.strip()]
    header = {words[0].lower(): words[1] for words in head if len(words) > 1}
    count = parse_number(header.get("number_of_gridpoints", ""))
    names, units = head[-2:] if len(head) > 1 else ([], [])
    if not count or len(names) < 3 or len(names) != len(units):
        raise ValueError("Its header lacks number_of_gridpoints, or the columns' names and units.")
    columns = parse_block(lines[end + 1 :], int(count) * len(names)).reshape(-1, len(names)).T
    columns[2:][columns[2:] == parse_block([header.get("gapvalue", "nan")], 1)] = np.nan
    x, y = columns[1::-1] if names[0].lower().startswith("lat") else columns[:2]
    # Its last column is the functional, which may itself be called a height anomaly.
    name = names[-1] if variable is None else choose(variable, names[2:])
    values, unit, heights = columns[names.index(name)], units[names.index(name)].strip("[]"), None
    if (level := parse_number(header.get("height_over_ell", ""))) is not None:
        heights = Heights(level, HeightReference.ELLIPSOID)
    for other in (other for other in names[2:] if other != name and other.startswith("h_over")):
        draped = _on_nodes(unbroken(x), y, columns[names.index(other)]).values
        heights = level_if_even(Heights(draped, reference_of(parse_label(other))))
    return _on_nodes(unbroken(x), y, values)._replace(
        crs=WGS84 if header.get("refsysname", "").upper() == "WGS84" else None,
        axis_unit=DEGREES,
        name=name,
        units=_ICGEM_UNITS.get(unit.lower(), unit),
        heights=heights,
    )
