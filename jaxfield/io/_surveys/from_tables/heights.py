"""A table's heights in metres: the sensor's, and those of the ground below it."""

import numpy as np
import pandas as pd

from jaxfield._meaning.blanks import find_dummies
from jaxfield._meaning.heights import (
    is_a_height,
    is_clearance,
    is_collar,
    is_downward,
    is_flown,
    is_ground,
    is_water_depth,
    reference_of,
)
from jaxfield._meaning.names import Label, factor_of, parse_label
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.units import parse_unit, size_of
from jaxfield._projection import height_unit_size
from jaxfield._types import Floats
from jaxfield.io._surveys.boreholes import in_boreholes
from jaxfield.io._surveys.from_tables.columns import Columns
from jaxfield.io._surveys.stations import warn_of_height_unit
from jaxfield.io._tables.cells import numeric_column
from jaxfield.io._tables.columns import candidates

_HIGHEST_FLIGHT = 2e4  # m
_STEEPEST = 0.6  # a profile's relief over its length
_GEOID = 120.0  # m, the most by which heights above the sea and above the ellipsoid differ
_DEPTHS = ("depth", "sensor_depth", "md", "measured_depth", "downhole_depth", "tvd")
_POLE = 10.0  # m, the most by which a sensor is carried above the ground


def _is_elevation(label: Label) -> bool:
    return (
        bool({"elevation", "elev"} & {*label.words})
        and not is_flown(label)
        and "gps" not in label.words
    )


def _without_dummies(columns: Columns, name: str, stored: Floats) -> Floats:
    if (dummies := find_dummies(stored, on_nodes=False)).values:
        columns.stations.notes.append(
            f"Warning: took {dummies.values[0]:.8g} in {name!r}, far from all else, for a blank."
        )
    heights = np.where(dummies.marked, np.nan, stored)
    others = heights[np.isfinite(heights) & (heights != 0)]
    if 0 < (zeros := (heights == 0).sum()) < len(others) and others.min() > max(
        _GEOID, np.ptp(others)
    ):
        columns.stations.notes.append(
            f"Warning: {name!r} is 0 in {zeros:,} row(s), and at least {others.min():,.0f} in all "
            "others. If that stands for no reading, leave those cells blank."
        )
    return heights


def _require_no_northing(columns: Columns, heights: Floats) -> None:
    if columns.table.has_header or "height" in columns.request.columns:
        return
    low, high, rows = np.nanmin(heights), np.nanmax(heights), columns.stations.rows
    is_profile = "northing" in columns.chosen and not columns.name("northing")
    is_steep = is_profile and high - low > _STEEPEST * (
        rows["easting"].max() - rows["easting"].min()
    )
    if is_steep or np.nanmedian(abs(heights)) > _HIGHEST_FLIGHT:
        raise ValueError(
            f"Without a header, {columns.name('height')} would be the height, but it runs from "
            f"{low:,.0f} to {high:,.0f} m. Is it a northing? Give the table a header, such as: "
            "easting, northing, height, gravity."
        )


def _sensor(columns: Columns, name: str) -> float:
    """Reads its heights, and returns the size of their unit."""
    stations, request, label = columns.stations, columns.request, parse_label(name)
    given = parse_unit(request.height_unit or "")
    flag = "--topography-unit" if request.is_ground else "--height-unit"
    size = given.factor if given else columns.metres("height", flag)
    if not size and columns.sidecar.units and columns.sidecar.name.lower().endswith(".prj"):
        size = size_of(columns.sidecar.units, "length", f"By {columns.sidecar.name}, the height")
    size = size or height_unit_size(request.system or stations.own_crs)
    heights = _without_dummies(columns, name, columns.numbers("height")) * (size or 1)
    stations.are_heights_converted = size not in (None, 1)
    if size is None and np.nan_to_num(heights).any():
        warn_of_height_unit(stations, request)
    if stations.are_heights_converted:
        stations.notes.append(f"Converted {name!r} to metres, by a factor of {size:g}.")
    if is_downward(label, heights):
        heights = -heights
        stations.notes.append(f"It gives {name!r} as a depth, so the heights are its negative.")
    _require_no_northing(columns, heights)
    tag = columns.sidecar.tags.get("height_reference")
    stations.reference = HeightReference(tag) if tag else reference_of(label)
    stations.rows["height"], stations.is_flown = heights, is_flown(label)
    return size or 1


def _lengths(columns: Columns) -> list[str]:
    """The unused columns that can hold heights."""
    frame, labels = columns.table.frame, {name: parse_label(name) for name in columns.unused}
    return [
        name
        for name, label in labels.items()
        if (label.unit.quantity == "length" if label.unit else not label.spelled)
        and (is_a_height(label) or is_water_depth(label))
        and pd.to_numeric(frame[name], errors="coerce").notna().any()
    ]


def _in_metres(columns: Columns, name: str, default: float) -> Floats:
    """A cell of text counts as blank, since the survey may do without this column."""
    stored = pd.to_numeric(columns.table.frame[name], errors="coerce").to_numpy(float)
    size, sensor = factor_of(name, "length"), columns.name("height")
    if (
        size is None
        and default != 1
        and parse_label(sensor or "").unit
        and not columns.request.height_unit
        and name != columns.request.topography
    ):
        columns.stations.notes.append(
            f"Warning: {name!r} names no unit, and is taken to be in that of {sensor!r}. If it is "
            f"not, say --topography {name} --topography-unit m, or end its name with its unit."
        )
    values = _without_dummies(columns, name, stored) * (size or default)
    return -values if is_downward(parse_label(name), values) else values


def _counts_from(ground: Floats, heights: Floats, label: Label) -> bool:
    """Whether heights are a clearance although their name does not say so, as `altitude` may be."""
    if (
        _is_elevation(label)
        or label.stem in ("", "z", "upward")
        or np.nanmin(heights) < 0
        or not np.nanmedian(heights)
    ):
        return False
    gap = float(np.nanmedian(ground - heights))
    # Heights on another datum may lie below the ground too, but those follow it.
    is_buried = (
        np.mean(heights < ground - _POLE) > 0.25 and np.nanstd(heights) < np.nanstd(ground) / 2
    )
    return (
        gap > _GEOID
        or bool(is_buried)
        or ("sensor" in label.words and float(np.nanmedian(heights)) < min(_POLE, gap))
    )


def _ground(columns: Columns, size: float) -> None:
    stations, request, name = columns.stations, columns.request, columns.name("height")
    label, others, heights = parse_label(name or ""), _lengths(columns), stations.rows["height"]
    grounds = [other for other in others if name and is_ground(parse_label(other))]
    if name and not _is_elevation(label) and label.stem not in ("z", "upward"):
        grounds += [n for n in candidates("height", others) if _is_elevation(parse_label(n))]
    if name and (is_flown(label) or abs(heights.median()) < _GEOID):  # and on no mountain lake
        grounds += [other for other in others if is_water_depth(parse_label(other))]
    if request.topography in columns.unused:
        grounds, given = [str(request.topography)], parse_unit(request.topography_unit or "")
        size = given.factor if given else size
    clearances = [other for other in others if name and is_clearance(parse_label(other))]
    if grounds:
        ground = _in_metres(columns, grounds[0], size)
        if (
            _counts_from(ground, heights.to_numpy(), label)
            and not in_boreholes(stations.rows).any()
        ):
            stations.reference = HeightReference.GROUND
        stations.rows["ground"], stations.ground_column = ground, grounds[0]
    elif clearances and stations.reference != HeightReference.GROUND:
        if _is_elevation(label):
            stations.notes.append(
                f"Warning: {name!r} is taken as the sensor's height. If it is the ground's, say "
                f"--height {clearances[0]} --topography {name}."
            )
        stations.rows["ground"] = heights - _in_metres(columns, clearances[0], size)
        stations.ground_column = f"{name} less {clearances[0]}"
    stations.is_aloft = bool(clearances)


def _go_down_holes(columns: Columns, size: float) -> bool:
    """Where rows differ in their depth alone, their height is that of the collar."""
    stations, name, rows = columns.stations, columns.name("height"), columns.stations.rows
    depths = [n for n in columns.unused if parse_label(n).stem in _DEPTHS]
    if not depths or stations.is_flown:
        return False
    stored = pd.to_numeric(columns.table.frame[depths[0]], errors="coerce").to_numpy(float)
    places = rows.assign(depth=stored).dropna().drop_duplicates()
    shared = places.duplicated(list(rows.columns), keep=False).sum()
    if not is_collar(parse_label(name or "")) and (shared < 3 or 20 * shared < len(places)):
        return False
    for other in columns.unused:
        is_dip = parse_label(other).stem in ("dip", "hole_dip", "collar_dip")
        if is_dip and (abs(abs(numeric_column(columns.table, other)) - 90) > 0.5).any():
            raise ValueError(
                f"By {other!r} the holes are not vertical, and only their collars are given. "
                "Give each reading its own easting, northing and height."
            )
    if np.nanmin(stored) < 0 < np.nanmax(stored):
        raise ValueError(f"{depths[0]!r} has both signs. Count it down from the collar.")
    rows["height"] -= abs(numeric_column(columns.table, depths[0])) * (
        factor_of(depths[0], "length") or size
    )
    stations.notes.append(f"The stations lie {depths[0]!r} below their collars, in vertical holes.")
    return True


def _warn_of_depths(columns: Columns) -> None:
    """A borehole's height is its collar's. A towed sensor's altitude counts from the sea floor."""
    stations, name = columns.stations, columns.name("height")
    depths = [n for n in columns.unused if parse_label(n).stem in ("depth", "sensor_depth", "md")]
    if not name or not depths or "height" in columns.request.columns:
        return
    if stations.is_flown or stations.rows.duplicated().mean() > 0.5:
        stations.notes.append(
            f"Warning: the stations are put at {name!r}, and {depths[0]!r} is not used. If the "
            "sensor lay that deep, give its own height, or name that column with --height."
        )


def read_heights(columns: Columns) -> None:
    size = 1.0
    if name := columns.name("height"):
        size = _sensor(columns, name)
    else:
        columns.stations.rows["height"] = columns.numbers("height")
        columns.stations.is_height_assumed = "height" not in columns.request.columns
    if columns.request.has_sensor and not columns.request.is_ground:
        if not _go_down_holes(columns, size):
            _warn_of_depths(columns)
        _ground(columns, size)
