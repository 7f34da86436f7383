"""A table's positions, in metres or degrees, and the CRS that they are in."""

import re

import numpy as np
import pyproj

from jaxfield._meaning.names import datum_in, parse_label
from jaxfield._meaning.units import length_name, parse_unit, size_of
from jaxfield._projection import parse_crs
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import DEGREES, unit_under
from jaxfield.io._surveys.boreholes import in_boreholes
from jaxfield.io._surveys.from_tables.columns import Columns
from jaxfield.io._tables.cells import angle_column

_PLANE, _GLOBE = ("easting", "northing"), ("longitude", "latitude")
_STEEPEST = 2.0  # a survey's relief over its width


def _looks_like_degrees(x: Floats, y: Floats) -> bool:
    """Within their range, and unlike local metres not next to the origin."""
    lows, highs = np.nanmin([x, y], 1), np.nanmax([x, y], 1)
    is_apart = abs(lows + highs).max() / 2 > 1.5 * (highs - lows).max()
    return bool((np.nanmax(np.abs([x, y]), 1) <= [360, 90]).all() and is_apart)


def _hold_angles(columns: Columns, own: pyproj.CRS | None) -> bool:
    """Of the columns that are called x and y."""
    request, (x, y) = columns.request, map(columns.name, _PLANE)
    if not x or not y:
        return False
    if unit := parse_unit(request.length_unit or "") or parse_label(x).unit:
        return unit.quantity == "angle"
    if request.system is not None and request.system.is_geographic:
        return True
    if "longitude" in columns.chosen or "easting" in request.columns or request.is_local:
        return False
    east, north = map(columns.numbers, _PLANE)
    if own and own.is_geographic and np.nanmax(abs(north)) <= 90:
        return True
    if _looks_like_degrees(east, north):
        remedy = f"Say --longitude {x} --latitude {y}, or, if they are metres, "
        remedy += f"--easting {x} --northing {y}."
        if "value" not in request.roles:
            remedy = "Call them longitude and latitude; or, if they are metres, x (m) and y (m)."
        raise ValueError(f"Columns {x!r} and {y!r} look like degrees. {remedy}")
    return False


def _degrees(columns: Columns, role: str) -> Floats:
    name, unit = str(columns.name(role)), parse_unit(columns.request.length_unit or "")
    if unit and unit.quantity == "angle" and not columns.request.prefers_own_crs:
        return columns.numbers(role, unit.factor)
    if not re.search(
        r"(?i)dms|dd\.?mm|[(\[°] ?[news][)\]]|west|south", name
    ) and columns.has_remark(role):
        return columns.numbers(role)
    return angle_column(columns.table, name)


def _datum(columns: Columns, own: pyproj.CRS | None) -> pyproj.CRS | None:
    datums = {datum_in(str(columns.name(role))) for role in _GLOBE} - {None}
    if len(datums) > 1:
        raise ValueError(
            "The longitude and the latitude are on different datums. Name a pair with "
            "--longitude and --latitude."
        )
    return parse_crs(datums.pop()) if datums else own if own and own.is_geographic else None


def _is_bare(name: str) -> bool:
    words = {*parse_label(name).words}
    return "x" in words and not words & {"east", "easting"}


def _read_lengths(columns: Columns, own: pyproj.CRS | None) -> None:
    """The unit is the user's, else that in the names, else the sidecar's, else the CRS's."""
    request, stations, sidecar = columns.request, columns.stations, columns.sidecar
    system, stated, sizes = request.system or own, request.length_unit, [None, None]
    if request.prefers_own_crs and own:
        system, stated = own, None
    if request.prefers_own_crs or not stated:
        sizes = [columns.metres(role, "--length-unit") for role in _PLANE]  # type: ignore[misc]
    if shared := next(filter(None, sizes), None):
        stated = length_name(shared)
    unit = unit_under(system, stated or sidecar.axis_unit or sidecar.tags.get("axis_unit"))
    usual = size_of(unit or "m", "length", "The table", "Give its unit with --length-unit.")
    for role, size in zip(_PLANE, sizes, strict=True):
        stations.rows[role] = columns.numbers(role, size if size and size != shared else usual)
    x, y = map(columns.name, _PLANE)
    if x and y and "easting" not in request.columns and _is_bare(x):
        stations.bare_axes = x, y
    stations.own_crs, stations.length_unit = own, None if usual == 1 else length_name(usual)


def read_positions(columns: Columns) -> None:
    stations, chosen = columns.stations, columns.chosen
    own = None if columns.request.is_local else columns.sidecar.crs
    if _hold_angles(columns, own):
        chosen["longitude"], chosen["latitude"] = chosen.pop("easting"), chosen.pop("northing")
    for role in (role for role in _GLOBE if role in chosen):
        stations.rows[role] = _degrees(columns, role)
    if "easting" in chosen:
        _read_lengths(columns, own if own and own.is_projected else None)
    else:
        stations.own_crs, stations.length_unit = _datum(columns, own), DEGREES


def warn_of_small_map(columns: Columns) -> None:
    """Kilometres that nothing names show beside heights in metres: no ground is that steep."""
    stations, request, names = columns.stations, columns.request, map(columns.name, _PLANE)
    is_told = request.length_unit or request.crs or stations.own_crs or stations.length_unit
    if is_told or "easting" not in stations.rows or any(parse_label(n or "").unit for n in names):
        return
    ranges = stations.rows.quantile(0.95) - stations.rows.quantile(0.05)
    width = np.hypot(ranges["easting"], ranges["northing"])
    if not (request.has_sensor and ranges["height"] > _STEEPEST * width > 0):
        return
    is_vertical = stations.rows.duplicated(list(_PLANE)).mean() > 0.5
    # A profile in kilometres has steep, straight stretches too.
    is_inclined = columns.name("northing") and in_boreholes(stations.rows).mean() > 0.9
    if not (is_vertical or is_inclined):
        stations.notes.append(
            f"Warning: most stations lie within {width:,.3g} m on the map, and yet their heights "
            f"differ by {ranges['height']:,.3g} m. Give the positions' unit with --length-unit: "
            "km, or m if that is right."
        )
