"""From a file's positions to metres on one map."""

import pyproj

from jaxfield._projection import (
    SCALE_ERROR,
    WGS84,
    crs_name,
    in_metres,
    local_crs,
    scale_error,
    transformed,
    true_north,
    unit_size,
    warn_of_turned_axes,
    warn_of_unknown_shift,
)
from jaxfield.io._surveys.axes import compare_with_degrees, require_east_first
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations


def carry(stations: Stations, source: pyproj.CRS, target: pyproj.CRS) -> None:
    """Onto another map, from degrees or from the metres of this one."""
    rows = stations.rows
    axes = ("longitude", "latitude") if source.is_geographic else ("easting", "northing")
    x, y = (rows[axis].to_numpy() for axis in axes)
    source = source if source.is_geographic else in_metres(source)
    if source != target:
        warn_of_unknown_shift(source, target, x[0], y[0])
        rows["easting"], rows["northing"] = transformed(source, target, x, y)
        quantity = stations.measure.quantity
        if quantity.is_horizontal or stations.ubc or stations.has_azimuths:
            before = 0 if source.is_geographic else true_north(source, x, y)
            after = true_north(target, rows["easting"].to_numpy(), rows["northing"].to_numpy())
            stations.carried_turn += after - before
            if quantity.is_horizontal:
                warn_of_turned_axes(quantity, after - before)
    stations.crs = target


def require_degrees(stations: Stations) -> None:
    rows = stations.rows
    longitude, latitude = rows["longitude"].to_numpy(), rows["latitude"].to_numpy()
    if (wrong := (abs(latitude) > 90) | (abs(longitude) > 540)).any():
        raise ValueError(
            f"Line {rows.index[wrong][0]} has longitude {longitude[wrong][0]:g} and latitude "
            f"{latitude[wrong][0]:g}. Are the columns swapped, or in metres? For other angles, "
            "end the columns' names with their unit, such as (arcsec) or (ddmmss)."
        )


def _scale_error(stations: Stations) -> float:
    assert stations.crs is not None
    return scale_error(stations.crs, *stations.rows[["easting", "northing"]].median())


def _require_true_scale(stations: Stations) -> None:
    if not (error := _scale_error(stations)) < SCALE_ERROR:
        raise ValueError(
            f"{crs_name(stations.crs)} distorts distances here by {error:.0%}. Use the local UTM "
            "zone; for a file in degrees, leave the CRS out."
        )


def _from_degrees(stations: Stations, given: pyproj.CRS | None, shared: pyproj.CRS | None) -> None:
    require_degrees(stations)
    is_datum = given is not None and given.is_geographic
    own = given if is_datum else stations.own_crs
    source = own or pyproj.CRS(WGS84)
    if unit_size(source) != 1:
        raise ValueError(f"{crs_name(source)} counts angles in grads. Give a CRS in degrees.")
    degrees = transformed(source, WGS84, *stations.rows[["longitude", "latitude"]].to_numpy().T)
    target = shared or (local_crs(*degrees) if given is None or is_datum else in_metres(given))
    carry(stations, source, target)
    if given is not None:
        _require_true_scale(stations)
    datum = f"on {source.name}" if own else "taken as WGS 84"
    stations.notes.append(f"Projected longitude and latitude, {datum}, to {crs_name(target)}.")


def place_on_map(stations: Stations, request: Request, shared: pyproj.CRS | None = None) -> None:
    """Adds metres where there are degrees, and degrees where the CRS gives them.

    `shared` is the map of other surveys, which these stations are to join.
    """
    rows, given, own = stations.rows, request.system, stations.own_crs
    if given is not None and not (given.is_projected or given.is_geographic):
        raise ValueError(f"{crs_name(given)} is neither a map projection nor in degrees.")
    if "easting" not in rows:
        return _from_degrees(stations, given, shared)
    has_degrees = {"longitude", "latitude"} <= set(rows)
    turn = compare_with_degrees(stations) if has_degrees else None
    system = own if stations.is_crs_settled else given or own
    if system is None or not system.is_projected:
        if turn is not None:
            stations.turn = turn
        if shared is not None:
            stations.crs = shared
            stations.notes.append(
                f"Warning: the file names no CRS, and is taken to be on {crs_name(shared)} like "
                "the others. Confirm or correct that with --crs."
            )
        return None
    if (
        given
        and own
        and not stations.is_crs_settled
        and not given.equals(own, ignore_axis_order=True)
    ):
        stations.notes.append(f"Warning: {crs_name(given)} replaces the file's {crs_name(own)}.")
    stations.own_crs, stations.crs = system, in_metres(system)
    if not has_degrees:
        require_east_first(stations, system)
    degrees = transformed(stations.crs, WGS84, *rows[["easting", "northing"]].to_numpy().T)
    if not has_degrees:
        rows["longitude"], rows["latitude"] = degrees
    if shared is not None:
        if not stations.crs.equals(shared, ignore_axis_order=True):
            carry(stations, system, shared)
            stations.notes.append(f"Moved from {crs_name(system)} to {crs_name(shared)}.")
        stations.crs = shared
        return None
    if not _scale_error(stations) < SCALE_ERROR and given is None:
        carry(stations, system, local_crs(*degrees))
        stations.notes.append(f"Moved to {crs_name(stations.crs)}, whose distances are true.")
    return _require_true_scale(stations)
