"""From a table's columns to the stations of a survey, by role."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_float_dtype

from jaxfield._checks import require_choice
from jaxfield.io._surveys.stations import Stations, first_lines
from jaxfield.io._tables.columns import (
    candidates,
    find_column,
    find_errors,
    split_unit,
    unknown_unit,
)
from jaxfield.io._tables.table import Table
from jaxfield.io._text.numbers import parse_number

ROLES = ("easting", "northing", "longitude", "latitude", "height", "value", "sigma")
KINDS = ("gravity", "magnetic")
_FLAGS = {role: f"--{role}" for role in ROLES} | {"sigma": "--sigma-column"}
_PLAIN_ORDER = ("easting", "northing", "height", "value", "sigma")


def named_column(name: str, role: str, names: list[str]) -> str:
    matches = [n for n in names if n == name] or [
        n for n in names if n.casefold() == name.casefold()
    ]
    if not matches:
        raise ValueError(f"There is no column {name!r} for the {role}. The columns are {names}.")
    return matches[0]


def _value_column(names: list[str], kind: str | None) -> str | None:
    found = {k: name for k in KINDS if kind in (None, k) and (name := find_column(k, names))}
    if len(set(found.values())) > 1:
        raise ValueError(
            f"There are gravity and magnetic columns, {list(found.values())}. Choose with --kind."
        )
    return next(iter(found.values()), None) or find_column("value", names)


def _assign(
    table: Table,
    given: Mapping[str, str | float],
    kind: str | None,
    roles: tuple[str, ...],
    profile: bool,
) -> dict[str, str | float]:
    """Each role's column, or for the northing and the height perhaps a number."""
    names = list(table.frame.columns)
    chosen: dict[str, str | float] = {}
    for role, name in given.items():
        require_choice("column role", role, roles)
        level = (
            parse_number(str(name))
            if role in ("northing", "height") and name not in names
            else None
        )
        chosen[role] = named_column(str(name), role, names) if level is None else level
    free = [n for n in names if n not in chosen.values() and table.frame[n].notna().any()]
    placed = {"easting", "northing"} if "longitude" in chosen else set()
    if not table.has_header:
        order = [role for role in _PLAIN_ORDER if role in roles and role not in {*chosen, *placed}]
        if profile and len(free) < len(order) - ("sigma" in order):
            order = [
                role
                for role in order
                if role not in ("northing", "height")[: len(order) - ("sigma" in order) - len(free)]
            ]
        if len(order) - ("sigma" in order) <= len(free) <= len(order):
            chosen |= zip(order, free, strict=False)
    for role in roles:
        if role not in {*chosen, *placed}:
            if role == "sigma":
                found = find_errors(str(chosen.get("value", "")), free)
            else:
                found = _value_column(free, kind) if role == "value" else find_column(role, free)
            if found is not None:
                if unit := unknown_unit(found):
                    raise ValueError(
                        f"Column {found!r} is in {unit!r}, which is no known unit. Convert it; or, "
                        f"if it holds metres, degrees, mGal or nT, name it with {_FLAGS[role]}."
                    )
                chosen[role] = found
                free.remove(found)

    geographic = {"longitude", "latitude"} & set(chosen)
    if len(geographic) == 2 and not {"easting", "northing"} <= set(chosen):
        chosen = {
            role: name for role, name in chosen.items() if role not in ("easting", "northing")
        }
    by_degrees = geographic and not {"easting", "northing"} & set(chosen)
    if profile and "easting" in chosen and "northing" not in chosen:
        chosen = {"northing": 0.0, "height": 0.0, **chosen}
    position = ("longitude", "latitude") if by_degrees else ("easting", "northing")
    if missing := [r for r in (*position, "height", "value") if r in roles and r not in chosen]:
        raise ValueError(
            f"Found no column for the {' or the '.join(missing)} among {names}. Name it with "
            f"{' and '.join(_FLAGS[role] for role in missing)}"
            f"{', or give one number for all' * bool({'height', 'northing'} & {*missing})}."
        )
    return chosen


def numeric_column(table: Table, name: str) -> NDArray[np.float64]:
    column = table.frame[name]
    if is_float_dtype(column):
        return column.to_numpy()
    values = [parse_number(cell or "0") if isinstance(cell, str) else cell for cell in column]
    if None in values:
        row = values.index(None)
        raise ValueError(
            f"Line {table.lines[row]} holds {column.iloc[row]!r} in column {name!r}, where a "
            "number belongs. Mend it, or leave it blank to skip the row."
        )
    return np.where(column == "", np.nan, np.array(values, float))


def _looks_like_degrees(x: pd.Series, y: pd.Series) -> bool:
    """Within their range, and unlike local metres not next to the origin."""
    span = max(x.max() - x.min(), y.max() - y.min())
    apart = max(abs(v.max() + v.min()) / 2 for v in (x, y)) > 1.5 * span
    return bool(x.abs().max() <= 360 and y.abs().max() <= 90 and apart)


def from_table(
    table: Table,
    given: Mapping[str, str | float],
    kind: str | None,
    roles: tuple[str, ...] = ROLES,
    profile: bool = False,
) -> Stations:
    chosen = _assign(table, given, kind, roles, profile)
    rows, notes = pd.DataFrame(index=table.lines), []
    units = {role: split_unit(name)[1] for role, name in chosen.items() if isinstance(name, str)}
    if "sigma" in units:
        units["sigma"] = units["sigma"] or units.get("value")
    for role, name in chosen.items():
        rows[role] = numeric_column(table, name) if isinstance(name, str) else name
        if (unit := units.get(role)) and unit.factor != 1:
            rows[role] *= unit.factor
            notes.append(
                f"Converted {name!r} to metres, mGal or nT, by a factor of {unit.factor:g}."
            )
    listed = ", ".join(f"{role} = {chosen[role]}" for role in roles if role in chosen)
    notes.insert(0, f"Columns{'' if table.has_header else ' (no header)'}: {listed}.")

    unused = [name for name in table.frame.columns if name not in chosen.values()]
    for role, like in (("height", ["height"]), ("value", KINDS if kind is None else [kind])):
        rivals = [name for each in like for name in candidates(each, unused)]
        if rivals and role in roles and role not in given:
            notes.append(f"The {role} could also be {', '.join(rivals)} (see --{role}).")
    if table.commented:
        notes.append(
            f"Skipped {len(table.commented):,} row(s) behind a comment mark: line(s) "
            f"{first_lines(table.commented)}."
        )

    is_map = isinstance(chosen.get("northing"), str)
    if is_map and "easting" not in given and "longitude" not in rows:
        unit = units["easting"]
        if (
            unit.quantity == "angle"
            if unit
            else _looks_like_degrees(rows["easting"], rows["northing"])
        ):
            x, y = chosen["easting"], chosen["northing"]
            raise ValueError(
                f"Columns {x!r} and {y!r} look like degrees. Say --longitude {x} --latitude {y}, "
                f"or, if they are metres, --easting {x} --northing {y}."
            )
    if kind is None and isinstance(name := chosen.get("value", 0), str):
        kind = next((k for k in KINDS if find_column(k, [name])), None)
    return Stations(rows, kind, notes)


def whole_rows(columns: list[Any], source: object) -> NDArray[np.float64]:
    """`[column, row]`, without the rows that have a blank. A warning counts those."""
    rows = np.array(columns, float)
    if not (is_whole := np.isfinite(rows).all(0)).all():
        warnings.warn(
            f"{source}: Left out {(~is_whole).sum():,} row(s) with a blank.", stacklevel=3
        )
    return rows[:, is_whole]
