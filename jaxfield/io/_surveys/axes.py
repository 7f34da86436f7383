"""Checks of a table's eastings and northings: their unit, their order and their north."""

import numpy as np
import pyproj

from jaxfield._projection import WGS84, crs_name, in_metres, moved, near
from jaxfield.io._surveys.stations import Stations

_UNLIKE = 0.1  # by which a map's distances differ from the earth's, if its unit is mistaken
_MISFIT = 0.02  # of a survey's size, within which its degrees and its map agree
_MARGIN = 3.0  # degrees, by which a map may be used beyond its area


def _warn_of_scale(stations: Stations) -> None:
    """A table that has both kinds of position shows whether its unit of length is right."""
    rows = stations.rows
    far = int(np.argmax(np.hypot(*(rows[n] - rows[n].median() for n in ("easting", "northing")))))
    lon, lat = (rows[name].to_numpy() for name in ("longitude", "latitude"))
    true = pyproj.Geod(ellps="WGS84").inv(0 * lon + lon[far], 0 * lat + lat[far], lon, lat)[2]
    flat = np.hypot(*(rows[name] - rows[name].iloc[far] for name in ("easting", "northing")))
    if not (apart := true > 200).any():
        return
    ratio = float(np.median(flat[apart] / true[apart]))
    if abs(ratio - 1) > _UNLIKE:
        stations.notes.append(
            f"Warning: distances by easting and northing are {ratio:.3g} times those by longitude "
            "and latitude. Give their unit with --length-unit, or use --longitude and --latitude."
        )


def _swapped(stations: Stations, reason: str) -> ValueError:
    x, y = stations.bare_axes or ("", "")
    return ValueError(
        f"By {reason}, {x!r} points north and {y!r} east, as surveyors count. Say so with "
        f"--easting {y} --northing {x}; or, if they do not, the reverse."
    )


def compare_with_degrees(stations: Stations) -> float | None:
    """Checks the map's scale and the order of its axes. Returns its true north, if that shows."""
    rows = stations.rows
    lon, lat = (rows[name].to_numpy() for name in ("longitude", "latitude"))
    if abs(lat).max() > 90 or len(rows) < 4 or not rows["northing"].any():
        return None
    _warn_of_scale(stations)
    middle = np.median(near(lon, lon[0])), np.median(lat)
    east, north = pyproj.Proj(proj="aeqd", lon_0=middle[0], lat_0=middle[1])(lon, lat)
    true, flat = east + 1j * north, (rows["easting"] + 1j * rows["northing"]).to_numpy()
    true, flat = true - true.mean(), flat - flat.mean()
    if not (np.isfinite(true).all() and true.any()):
        return None
    # Each is the turn and the scale that take the earth to the map, or to its mirror image.
    direct, mirrored = (np.vdot(true, z) / np.vdot(true, true) for z in (flat, flat.conj()))
    if np.std(flat - direct * true) < _MISFIT * np.std(flat):
        return -float(np.angle(direct, deg=True))
    if stations.bare_axes and np.std(flat.conj() - mirrored * true) < _MISFIT * np.std(flat):
        raise _swapped(stations, "the longitudes and latitudes")
    return None


def _is_within(crs: pyproj.CRS, easting: float, northing: float) -> bool:
    assert crs.area_of_use is not None
    west, south, east, north = crs.area_of_use.bounds
    lon, lat = moved(in_metres(crs), WGS84, easting, northing)
    width = (east - west) % 360 or 360
    is_between = (lon - west + _MARGIN) % 360 <= width + 2 * _MARGIN
    return bool(is_between and south - _MARGIN <= lat <= north + _MARGIN)


def require_east_first(stations: Stations, crs: pyproj.CRS) -> None:
    """On many national maps x is the northing, though most programs write the easting there."""
    if not stations.bare_axes or not crs.area_of_use:
        return
    x, y = stations.rows[["easting", "northing"]].median()
    first = crs.axis_info[0]
    if first.direction != "north" or not _is_within(crs, y, x):
        return
    if not _is_within(crs, x, y):
        raise _swapped(stations, f"the area of {crs_name(crs)}")
    if first.abbrev.lower() == "x":
        stations.notes.append(
            f"Warning: on {crs_name(crs)} x is the northing, but column {stations.bare_axes[0]!r} "
            "is taken as the easting. Confirm or correct that with --easting and --northing."
        )
