"""Tables of a line's shots, receivers or ground, as columns in metres, degrees and seconds."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfield._types import Floats
from jaxfield.io._kinds import recognize
from jaxfield.io._tables.cells import angle_column, numeric_column
from jaxfield.io._tables.table import Table
from jaxfield.io._tables.titles import table_in
from jaxfield.io._text.lines import FilePath
from jaxfield.io._traces.axes import is_no_height, require_heights, require_lengths
from jaxfield.io._traces.columns import is_angle, label_of, stated_factor

# By role, in order of preference
_SPELLINGS = {
    "distance": ("position", "distance"),
    "x": ("x", "easting", "east", "longitude", "lon", "long"),
    "y": ("y", "northing", "north", "latitude", "lat"),
    "height": ("height", "elevation", "z", "elev"),
    "time": ("time", "correction", "static"),
}
_CORRECTIONS = {"delay", "trigger", "pretrigger", "shift", "t0", "uphole", "depth"}
_LONGEST_CORRECTION = 2.0  # s


class LineTable(NamedTuple):
    """Each column is `None` if the table has none. Without `y`, `x` counts along the line."""

    key: str | None
    labels: Any
    x: Floats | None
    y: Floats | None
    height: Floats | None
    time: Floats | None
    in_degrees: bool
    has_header: bool
    metres: float | None  # the unit of x, if its name gives one


def _unnamed_roles(table: Table, is_keyed: bool, path: FilePath) -> dict[str, str]:
    """The usual order is x, height and time, but map coordinates must not be taken for it."""
    names = [str(name) for name in table.frame.columns][is_keyed:]
    columns = [numeric_column(table, name) for name in names[:4]]
    roles: Sequence[str] = ("x", "height", "time")
    if not is_keyed and len(names) > 3:
        along, across = abs(np.diff(columns[0])), np.hypot(*np.diff(columns[1:3]))
        if len(names) > 4 or not abs(np.nansum(along) - np.nansum(across)) < np.nansum(along) / 10:
            raise ValueError(f"{path} has {len(names)} columns. Name those of x and height.")
        roles = ("distance", "easting", "northing", "height")
    elif len(names) > 2:
        is_steep = np.ptp(np.nan_to_num(columns[1])) > np.ptp(np.nan_to_num(columns[0]))
        is_late = (abs(columns[2]) > _LONGEST_CORRECTION).any()
        if not is_keyed or is_no_height(columns[1]) or is_steep or is_late:
            roles = ("x", "y", "height")
    elif is_keyed and len(names) == 2 and is_no_height(columns[1]):
        roles = ("x", "y")
    if "time" not in roles[: len(names)] and roles[1] == "height":
        return dict(zip(roles, names, strict=False))
    warnings.warn(
        f"{path} has no header. Its columns are taken as {'a number, ' * is_keyed}"
        f"{', '.join(roles)}. If they are not, name them.",
        stacklevel=5,
    )
    return dict(zip(roles, names, strict=False))


def _named_roles(names: list[str]) -> dict[str, str]:
    words = {name: label_of(name).words for name in sorted(names, key=len)}
    found = {
        role: [name for first in spellings for name in words if words[name][:1] == (first,)]
        for role, spellings in _SPELLINGS.items()
    }
    return {role: options[0] for role, options in found.items() if options}


def _warn_of_unused(names: list[str], path: FilePath) -> None:
    """Of columns that look as if they would move a time or a height."""
    for name in names:
        label = label_of(name)
        if _CORRECTIONS & set(label.words) or (label.unit and label.unit.quantity == "time"):
            warnings.warn(
                f"The column {name!r} of {path} is not used. To apply it, work it into a column "
                "time, which is added to the times, or into the height.",
                stacklevel=5,
            )


def read_line_table(
    path: FilePath, keys: Sequence[str] = (), *, beside_feet: bool = False
) -> LineTable:
    """`keys` are the names that the column of labels may have; the first if there is no header."""
    table = table_in(recognize(path))
    names = [str(name) for name in table.frame.columns]
    if table.has_header:
        stems, roles = {label_of(name).stem: name for name in names}, _named_roles(names)
    else:
        stems, roles = (
            dict(zip(keys[:1], names, strict=False)),
            _unnamed_roles(table, bool(keys), path),
        )
    # A distance along the line goes before map coordinates, though not before a lone x.
    if "distance" in roles and ("y" in roles or "x" not in roles):
        roles["x"] = roles["distance"]
        roles.pop("y", None)
    if not keys and "height" not in roles and label_of(roles.get("y", "none")).words == ("y",):
        roles["height"] = roles.pop("y")  # a profile, as pyGIMLi names it
    roles = {role: roles[role] for role in ("x", "y", "height", "time") if role in roles}
    key = next((key for key in keys if key in stems), None)
    if (keys and key is None) or not roles.keys() - {"y"}:
        wanted = f"a column {' or '.join(keys)}, and " if keys else ""
        raise ValueError(f"{path} needs {wanted}some of x, height, time; it has {names}.")
    _warn_of_unused([name for name in names if name not in roles.values()], path)
    in_degrees = "x" in roles and is_angle(roles["x"])
    if in_degrees and "y" not in roles:
        raise ValueError(f"{path} has longitudes, so it needs a column of latitudes too.")
    angles = {role: angle_column(table, roles[role]) for role in "xy" if in_degrees}
    quantities = {"x": "length", "y": "length", "height": "length", "time": "time"}
    factors = {
        role: stated_factor(name, quantities[role])
        for role, name in roles.items()
        if role not in angles
    }
    factors["y"] = factors.get("y") or factors.get("x")
    bare = [r for r in ("x", "height") if r in roles and r in factors and factors[r] is None]
    if beside_feet and bare:
        warnings.warn(
            f"The records are in feet, but {path} names no unit for {' and '.join(bare)}, so "
            f"metres are taken. Name the unit in its header, as in {bare[0]} (ft).",
            stacklevel=4,
        )
    elif not in_degrees and factors.get("x") not in (None, 1) and factors.get("height", 1) is None:
        warnings.warn(
            f"{path}: {roles['height']!r} names no unit, so is taken as metres.", stacklevel=4
        )
    x, y, height, time = (
        numeric_column(table, roles[role]) * (factors[role] or 1)
        if role in roles and role not in angles
        else angles.get(role)
        for role in quantities
    )
    if height is not None:
        require_heights(height, f"The heights in {path}")
    if time is not None and not factors["time"] and (abs(time) > _LONGEST_CORRECTION).any():
        raise ValueError(
            f"The times in {path} reach {np.nanmax(abs(time)):g}, too much for a correction in "
            "seconds. Name their unit, as in time (ms)."
        )
    if x is not None and y is not None and not in_degrees:
        require_lengths(x, y)
    labels = table.frame[stems[key]].to_numpy() if key else None
    return LineTable(
        key, labels, x, y, height, time, in_degrees, table.has_header, factors.get("x")
    )
