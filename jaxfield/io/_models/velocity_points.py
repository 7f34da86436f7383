"""The points in a table or a grid of velocities, with the units that the file states."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from jaxfield._meaning.units import size_of
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import is_transposed, stated_unit
from jaxfield.io._grids.loading import load_grid
from jaxfield.io._grids.netcdf import open_stored
from jaxfield.io._grids.raster import LOCAL
from jaxfield.io._kinds import FileKind, Source
from jaxfield.io._tables.cells import numeric_column, whole_rows
from jaxfield.io._tables.table import Table
from jaxfield.io._traces.columns import is_one_way, label_of, stated_factor

_NAMES = {
    "velocity": r"v$|v_|vel|vp|vint|vrms|vnmo|vstack|.*veloc|speed",
    "vertical": r"depth|z$|tvd|time|t$|t0|twt|two_way|owt|one_way",
    "x": r"x$|dist|midpoint|position",
}
_HEIGHTS = r"elev|height|alt|upward"
_UPSIDE_DOWN = 1.1  # the velocity at the top over that at the bottom
SMALL = 20  # no velocity is below this in m/s, and no time above it in seconds


class Column(NamedTuple):
    values: Floats  # as in the file
    factor: float | None = None  # to metres, seconds or m/s, if the file says


class Points(NamedTuple):
    kind: str | None
    x: Column
    vertical: Column
    velocity: Column


def _kind_named(vertical: str, speed: str) -> str | None:
    unit, stem = label_of(vertical).unit, label_of(vertical).stem
    speed = label_of(speed).stem
    is_rms = "int" not in speed and re.search("rms|nmo|stack", speed)
    if unit.quantity == "length" if unit else re.match("depth|z|tvd", stem):
        if is_rms:
            raise ValueError("RMS velocities must be given against two-way time, not depth.")
        return "depth"
    return "rms" if is_rms else "time" if "int" in speed else None


def _vertical_factor(name: str, kind: str | None) -> float | None:
    return stated_factor(name, "length" if kind == "depth" else "time")


def require_kind(kind: str | None) -> None:
    if kind is None:
        raise ValueError(
            "It does not say what its velocities are. Give kind (--velocity-kind): depth or time "
            "for interval velocities against those, or rms."
        )


def from_table(table: Table, kind: str | None) -> Points:
    names = [str(name) for name in table.frame.columns]
    found = {
        role: [name for name in names if re.match(pattern, label_of(name).stem)]
        for role, pattern in _NAMES.items()
    }
    if not table.has_header and len(names) in (2, 3):
        found = {"x": names[:-2], "vertical": names[-2:-1], "velocity": names[-1:]}
    if not len(found["velocity"]) == len(found["vertical"]) == 1:
        raise ValueError(
            f"It needs one column of velocity and one of depth or time, and may have x; it has "
            f"{', '.join(names)}. Rename them."
        )
    (speed,), (vertical,), across = found["velocity"], found["vertical"], found["x"][:1]
    numbered = [
        n for n in names if re.match("cdp|cmp", label_of(n).stem) and table.frame[n].nunique() > 1
    ]
    if numbered and not across:
        raise ValueError(
            f"Its functions are told apart by {numbered[0]!r}, which is no place. Add a column x, "
            "in metres from the line's first trace."
        )
    kind = kind or _kind_named(vertical, speed)
    require_kind(kind)
    *x, axis, velocity = whole_rows(
        [numeric_column(table, name) for name in (*across, vertical, speed)], "Velocities"
    )
    return Points(
        kind,
        Column(x[0], stated_factor(across[0], "length")) if x else Column(0 * axis),
        Column(axis * (1 + is_one_way(vertical)), _vertical_factor(vertical, kind)),
        Column(velocity, stated_factor(speed, "velocity")),
    )


def _axis_name(axis: xr.DataArray) -> str:
    name = label_of(str(axis.name)).stem
    is_up = str(axis.attrs.get("positive")).lower() == "up" and not re.match("t(?!vd)|owt", name)
    is_height = re.match(_HEIGHTS, name) or re.match(_HEIGHTS, str(axis.attrs.get("standard_name")))
    is_down = str(axis.attrs.get("positive")).lower() == "down"
    is_depth = is_height or (is_down and name == "z")
    return "elevation" if is_up or (is_height and not is_down) else "depth" if is_depth else name


def _axis_names(grid: xr.DataArray, source: Source) -> list[str]:
    """With their units. Only netCDF names its axes, and a section's may run either way."""
    names, units = [str(name) for name in grid.dims], [grid[name].units for name in grid.dims]
    has_unit = [unit != "m" for unit in units]  # as any grid without a unit is labelled
    if source.kind == FileKind.NETCDF:
        with xr.decode_cf(
            open_stored(source.raw), decode_times=False, decode_timedelta=False
        ) as dataset:
            arrays = {name: array.squeeze() for name, array in dataset.data_vars.items()}
            planes = [a for a in arrays.values() if a.ndim == 2 and set(a.dims) <= set(a.coords)]
            if (array := arrays.get(grid.name, next(iter(planes), grid))).ndim == 2:
                axes = [array[name] for name in array.dims[:: -1 if is_transposed(array) else 1]]
                names = [_axis_name(axis) for axis in axes]
                has_unit = [bool(stated_unit(axis)) for axis in axes]
    return [
        name + f" ({unit})" * has for name, unit, has in zip(names, units, has_unit, strict=True)
    ]


def from_grid(source: Source, kind: str | None) -> Points:
    grid = load_grid(source, crs=LOCAL)
    if grid.ndim != 2 or not np.isfinite(grid).all():
        raise ValueError("A grid of velocity has x across and depth or time down, and no blanks.")
    down, across = _axis_names(grid, source)
    vertical, x = np.meshgrid(*(grid[name].to_numpy() for name in grid.dims), indexing="ij")
    is_vertical = [
        bool(re.match(f"{_NAMES['vertical']}|elevation", label_of(n).stem)) for n in (down, across)
    ]
    if is_vertical == [False, True]:
        down, across, vertical, x = across, down, x, vertical
    if down.startswith("elevation"):
        down = down.replace("elevation", "depth")
        if (top := vertical.max()) > 0:
            warnings.warn(
                f"The grid's vertical axis is an elevation, so depths count from its top, at "
                f"{top:g}. If the traces' datum is another, give the grid in depth below that.",
                stacklevel=3,
            )
            vertical = top - vertical
    if vertical.max() <= 0:  # heights
        vertical = -vertical
    if down == "northing (m)" or (down == "y (m)" and kind):
        down = "down"  # writers of maps call any axis metres
    kind = kind or _kind_named(down, str(grid.name))
    is_time = re.match("t|owt", down, re.IGNORECASE) or label_of(down).unit
    if kind is None and not is_time and vertical.max() > SMALL:
        kind = "depth"
        warnings.warn(
            "By its size, the grid is taken to be in depth. If it is in time, give kind "
            "(--velocity-kind).",
            stacklevel=3,
        )
    require_kind(kind)
    top, bottom = (
        grid.to_numpy()[vertical == end].mean() for end in (vertical.min(), vertical.max())
    )
    if top > _UPSIDE_DOWN * bottom and not re.match("depth|t|owt", down):
        warnings.warn(
            "The grid is faster at its top than at its bottom. Its vertical axis is taken to point "
            "down; if it is an elevation, give the grid in depth below the traces' datum.",
            stacklevel=3,
        )
    unit = grid.attrs.get("units")
    return Points(
        kind,
        Column(x.ravel(), stated_factor(across, "length")),
        Column(vertical.ravel(), _vertical_factor(down, kind)),
        Column(grid.to_numpy().ravel(), size_of(unit, "velocity", "The grid") if unit else None),
    )
