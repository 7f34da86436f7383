"""Where the samples of a table lie: at points, between two ends, or along drill holes."""

import dataclasses
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfield._meaning.names import factor_of, parse_label
from jaxfield._meaning.units import size_of
from jaxfield._projection import metric_crs
from jaxfield._types import Floats
from jaxfield.io._surveys.from_tables.roles import named_column
from jaxfield.io._surveys.loading import load_points
from jaxfield.io._surveys.request import POSITION, Request
from jaxfield.io._surveys.stations import Stations, first_lines
from jaxfield.io._tables.cells import numeric_column
from jaxfield.io._tables.table import Table
from jaxfield.io._text.lines import FilePath

_AXES = {"easting": "x|east|easting", "northing": "y|north|northing"}
_AXES |= {"height": "z|rl|elev|elevation|height|upward"}
_SIDES = {"": "from|start|top", "end_": "to|end|bottom|base"}
_NAMES = {
    "hole": r"(?:drill|bore|dh|b|d)?_?(?:hole|well)_?(?:id|name|no|number)?|bhid|dhid",
    "from": r"(?:depth_?|md_|sample_|samp_?|m_?)?from(?:_?depth)?|top_depth|depth_top",
    "to": r"(?:depth_?|md_|sample_|samp_?|m_?)?to(?:_?depth)?|"
    r"(?:bottom|base)_depth|depth_(?:bottom|base)",
    "depth": r"(?:sample_|measured_|downhole_)?depth|md|at",
    "dip": r"(?:hole_|collar_)?dip",
    "azimuth": r"(?:\w+_)?(?:azimuth|azim|azi|az|bearing)(?:_\w+)?",
    "rock": r"rock_?(?:type|class|name|code)?|lith\w*|class",
}
ROLES = (*POSITION, *_NAMES, *(f"end_{role}" for role in _AXES))


class Places(NamedTuple):
    """`[3, row]` for every row of the table, with NaN where it has no place."""

    starts: Floats
    ends: Floats | None
    holes: list[str] | None


def _found(pattern: str, names: list[str]) -> str | None:
    found = [name for name in names if re.fullmatch(pattern, parse_label(name).stem)]
    if len(found) > 1:
        raise ValueError(f"{found} could hold the same thing. Choose one with `columns`.")
    return next(iter(found), None)


def roles_of(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    """Plain positions are left to the readers of stations."""
    names = list(table.frame.columns)
    roles = {role: named_column(name, role, names) for role, name in given.items()}
    patterns = dict(_NAMES)
    for prefix, side in _SIDES.items():
        for role, axis in _AXES.items():
            patterns[prefix + role] = f"(?:{axis})_?(?:{side})|(?:{side})_?(?:{axis})"
    free = [name for name in names if name not in roles.values()]
    for role, pattern in patterns.items():
        if role not in roles and (name := _found(pattern, free)):
            roles[role] = name
    for role, axis in _AXES.items():
        if role not in roles and (name := _found(f"collar_?(?:{axis})|(?:{axis})_?collar", free)):
            roles[role] = name
    unused = {parse_label(name).stem: name for name in names if name not in roles.values()}
    for stem, name in unused.items():
        if re.fullmatch(r"inc|incl|inclination|plunge", stem) and "dip" not in roles:
            raise ValueError(
                f"{name!r} may count from the horizontal or from the vertical. Give the angle "
                "below the horizontal, in a column named dip."
            )
        if stem in ("top", "bottom", "base") and not {"to", "end_height"} & {*roles}:
            raise ValueError(
                f"{name!r} may be a depth or a height. Name the columns from and to, or top_z and "
                "bottom_z."
            )
    return roles


def labels(table: Table, name: str) -> list[str]:
    cells = table.frame[name]
    return ["" if pd.isna(c) else f"{c:.15g}" if isinstance(c, float) else c.strip() for c in cells]


def _load(
    path: FilePath, table: Table, request: Request, columns: dict[str, str]
) -> tuple[Stations, Floats]:
    request = dataclasses.replace(request, columns=columns)
    system = request.system
    stations = load_points(path, request, None if system is None else metric_crs(system))
    if not all(isinstance(name, str) for name in stations.chosen.values()):
        raise ValueError(
            "Samples need an easting, a northing and a height. Name them in `columns`."
        )
    rows = stations.rows.reindex(table.lines)
    return stations, rows[["easting", "northing", "height"]].to_numpy(float).T


def _depths(table: Table, roles: dict[str, str], stations: Stations, request: Request) -> Floats:
    """`[2, row]`, in metres along the hole."""
    if ("from" in roles) != ("to" in roles):
        raise ValueError("An interval needs both from and to. Name the other in `columns`.")
    names = [roles.get(role) or roles["depth"] for role in ("from", "to")]
    sizes = [factor_of(name, "length") for name in names]
    usual = next(filter(None, sizes), None)
    if usual is None and request.height_unit:
        usual = size_of(request.height_unit, "length", "The height")
    if usual is None and stations.are_heights_converted:
        raise ValueError(
            f"The heights are not in metres, and {names[0]!r} names no unit. End its name with "
            "one, as (ft), or give `height_unit` for both."
        )
    depths = np.array(
        [
            numeric_column(table, n) * (size or usual or 1)
            for n, size in zip(names, sizes, strict=True)
        ]
    )
    if (wrong := (depths[0] < 0) | (depths[1] < depths[0])).any():
        raise ValueError(
            f"The depths on line(s) {first_lines(table.lines[wrong])} are negative or run upward. "
            "Count them down the hole from its collar."
        )
    return depths


def _directions(
    table: Table,
    roles: dict[str, str],
    holes: Floats,
    stations: Stations,
    north: str | None,
    notes: list[str],
) -> Floats:
    """`[3, row]`, down the hole."""
    if "dip" not in roles:
        if "azimuth" in roles:
            raise ValueError("There is an azimuth but no dip. Name its column in `columns`.")
        notes.append("There is no dip, so the holes are taken as vertical.")
        return np.tile([[0.0], [0.0], [-1.0]], len(holes))

    def angles(role: str) -> Floats:
        """One that is given once holds for the rows that follow in its hole."""
        given = numeric_column(table, roles[role]) * (factor_of(roles[role], "angle") or 1)
        return np.array(pd.Series(given).groupby(holes).ffill(), float)

    dip = angles("dip")
    if (abs(dip) > 90).any() or ((dip < 0).any() and (dip > 0).any()):
        raise ValueError(
            "The dips have both signs or exceed 90°, so it is not clear which holes go down. "
            "Give all from the horizontal with one sign, or give the ends of each interval."
        )
    notes.append(
        f"Dips count from the horizontal, {'negative' if (dip < 0).any() else 'positive'} down."
    )
    if (dip == 0).any():
        notes.append("Warning: a dip of 0 is taken as horizontal. A vertical hole has 90.")
    azimuth = angles("azimuth") if "azimuth" in roles else np.full(len(dip), np.nan)
    if "azimuth" not in roles and (abs(dip) < 90).any():
        raise ValueError("Some holes are inclined, but there is no azimuth. Name it in `columns`.")
    if (abs(dip) < 90).any():
        words = {*parse_label(roles["azimuth"]).words}
        if north is None and words & {"mag", "magnetic", "local", "mine"}:
            raise ValueError(
                f"{roles['azimuth']!r} counts from neither true north nor the map's. Convert it."
            )
        north = north or ("grid" if words & {"grid", "utm", "mga"} else "true")
        turn = stations.carried_turn if north == "grid" else stations.meaning().true_north
        azimuth = azimuth + turn
        notes.append(f"Azimuths count from {north} north, {turn:.2f}° east of the northing axis.")
    dip, azimuth = np.radians(abs(dip)), np.radians(np.where(abs(dip) == 90, 0, azimuth))
    return np.array([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)])


def _desurveyed(depths: Floats, directions: Floats, holes: Floats) -> Floats:
    """`[2, 3, row]` from the collar. Between intervals, a hole turns from one to the next."""
    offsets = np.full((2, *directions.shape), np.nan)
    known = np.flatnonzero(np.isfinite(depths).all(0) & np.isfinite(directions).all(0))
    for members in pd.Series(known).groupby(holes[known]).indices.values():
        rows = known[members]
        given = depths[:, rows].ravel()
        knots = np.unique([0.0, *given])
        # An interval keeps its own direction up to both of its ends.
        inner = (depths[:, rows] + [[1e-6], [-1e-6]]).ravel()
        order, middles = np.argsort(inner), (knots[1:] + knots[:-1]) / 2
        steps = np.array(
            [np.interp(middles, inner[order], np.tile(d, 2)[order]) for d in directions[:, rows]]
        )
        steps *= np.diff(knots) / np.linalg.norm(steps, axis=0)
        track = np.c_[np.zeros(3), steps.cumsum(1)]
        offsets[:, :, rows] = track[:, np.searchsorted(knots, depths[:, rows])].swapaxes(0, 1)
    return offsets


def read_places(
    path: FilePath,
    table: Table,
    roles: dict[str, str],
    request: Request,
    north: str | None,
    notes: list[str],
) -> Places:
    columns = {role: roles[role] for role in POSITION if role in roles}
    stations, starts = _load(path, table, request, columns)
    notes += [note for note in stations.notes if "could also be" not in note]
    names = labels(table, roles["hole"]) if "hole" in roles else None
    if ends := {role: roles[f"end_{role}"] for role in _AXES if f"end_{role}" in roles}:
        if "height" not in ends or len(ends) == 2:
            raise ValueError(
                "The intervals' ends need a height, alone or with easting and northing."
            )
        if any(parse_label(roles.get(r, "")).unit != parse_label(n).unit for r, n in ends.items()):
            raise ValueError("Name both ends of the intervals alike, as z_from (m) and z_to (m).")
        return Places(starts, _load(path, table, request, columns | ends)[1], names)
    if not {"from", "to", "depth"} & {*roles}:
        return Places(starts, None, names)
    depths, frame = _depths(table, roles, stations, request), pd.DataFrame(starts.T).round(2)
    groups = frame.groupby(np.array(names) if names and all(names) else [0, 1])
    holes, is_moving = np.array(groups.ngroup().fillna(-1), float), groups.nunique().max(axis=1) > 1
    is_collar = "collar" in str(stations.chosen["height"]).lower()
    if is_moving.any():
        if is_collar or (~is_moving & (groups.size() > 1)).any():
            raise ValueError(
                f"The collar of hole {is_moving.idxmax()!r} differs from row to row. Give each "
                "hole one collar and a name of its own, or each sample its own position."
            )
        notes.append(
            "Warning: the positions change down the holes, so they are taken as the samples' own, "
            "and the depths are not used. For intervals, give x_from to z_to."
        )
        return Places(starts, None, names)
    if not is_collar:
        doubt = (
            "Warning: each hole has one row, and its" if groups.size().max() == 1 else "Each row's"
        )
        notes.append(f"{doubt} position is taken as the collar, from which the depths count.")
    directions = _directions(table, roles, holes, stations, north, notes)
    top, bottom = (starts + offset for offset in _desurveyed(depths, directions, holes))
    return Places(top, bottom if "to" in roles else None, names)
