"""Grids and profiles as one row per node: ICGEM's files, and plain tables."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfield._meaning.units import OUR_UNITS
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import DEGREES
from jaxfield.fields._stations.layout import as_line, grid_steps
from jaxfield.io._grids.raster import Raster, choose
from jaxfield.io._surveys.roles import numeric_column
from jaxfield.io._tables.columns import find_column, split_unit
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
    for roles in (("easting", "northing"), ("longitude", "latitude"), ("easting",)):
        if all(found := [find_column(role, names) for role in roles]):
            return [str(name) for name in found]
    raise ValueError(f"It is no known grid, and none of its columns {names} is an easting or an x.")


def read_nodes(table: Table, variable: str | None, convert: bool) -> Raster:
    """With `convert`, the units in the columns' names become metres, mGal and nT."""
    names = [name for name, column in table.frame.items() if column.map(np.isreal).mean() >= 0.5]
    position = _positions(table, [str(name) for name in names])
    rest = [str(name) for name in names if name not in position]
    if not position or not rest:
        raise ValueError("It is no known grid, and no table of positions and values.")
    usual = [name for role in ("gravity", "magnetic", "value") if (name := find_column(role, rest))]
    name = choose(variable, list(dict.fromkeys(usual)) if usual and variable is None else rest)
    units = [split_unit(column)[1] for column in (*position, name)]
    *places, values = (
        numeric_column(table, column) * (unit.factor if unit and convert else 1)
        for column, unit in zip((*position, name), units, strict=True)
    )
    placed = np.isfinite(places).all(0)
    if not placed.all():
        warnings.warn(f"Left out {(~placed).sum():,} row(s) without a position.", stacklevel=3)
    x, *north = np.array(places)[:, placed]
    quantity = units[0] and units[0].quantity
    in_degrees = quantity == "angle" or find_column("longitude", position) is not None
    line = as_line(np.array([x, north[0] if north else 0 * x]))
    if line is None or (north and grid_steps(np.array([x, north[0], 0 * x]))):
        unit = (
            DEGREES if in_degrees else "m" if quantity or "easting" in position[0].lower() else None
        )
        raster = _on_nodes(x, north[0], values[placed])._replace(axis_unit=unit)
    elif in_degrees:
        raise ValueError("The profile is in degrees. Give it a column of distances, named x.")
    else:
        raster, first = _along(line.x, values[placed], line.azimuth), line.x.argmin()
        if north and np.ptp(north[0]):
            raster = raster._replace(
                origin=f"easting {x[first]:.10g}, northing {north[0][first]:.10g}"
            )
    stem, unit_of_values = split_unit(name)
    return raster._replace(
        name=stem, units=OUR_UNITS.get(unit_of_values.quantity) if unit_of_values else None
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
    write_csv(file, columns, blank="NaN")


def read_icgem(lines: list[str], variable: str | None) -> Raster:
    end = next(n for n, line in enumerate(lines) if line.strip().lower().startswith("end_of_head"))
    head = [line.split() for line in lines[:end] if line.strip()]
    header = {words[0].lower(): words[1] for words in head if len(words) > 1}
    count = parse_number(header.get("number_of_gridpoints", ""))
    names, units = head[-2:] if len(head) > 1 else ([], [])
    if not count or len(names) < 3 or len(names) != len(units):
        raise ValueError("Its header lacks number_of_gridpoints, or the columns' names and units.")
    columns = parse_block(lines[end + 1 :], int(count) * len(names)).reshape(-1, len(names)).T
    name = choose(variable, names[2:])
    values, unit = columns[names.index(name)], units[names.index(name)].strip("[]")
    values[values == parse_block([header.get("gapvalue", "nan")], 1)] = np.nan
    x, y = columns[1::-1] if names[0].lower().startswith("lat") else columns[:2]
    crs = "EPSG:4326" if header.get("refsysname", "").upper() == "WGS84" else None
    described: dict[str, Any] = {"name": name, "units": _ICGEM_UNITS.get(unit.lower(), unit)}
    return _on_nodes(x, y, values)._replace(crs=crs, axis_unit=DEGREES, **described)
