"""Positions between longitude and latitude, map projections and datums."""

import contextlib
import functools
import math
import warnings
from typing import Any

import numpy as np
import pyproj

from jaxfield._types import Floats

WGS84 = "EPSG:4326"
SCALE_ERROR = 0.02  # what a flat earth may get wrong in a distance
_NOTICEABLE_TURN = 1.0  # degrees; it moves 2% of one horizontal component into the other
_MAX_HALF_WIDTH = 30.0  # degrees of longitude


def parse_crs(name: Any) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"Unknown CRS {str(name)[:60]!r}. Give a code such as EPSG:32735."
        ) from None


def crs_of_code(code: str) -> pyproj.CRS | None:
    """A header may also give the code of a datum or of a vertical system."""
    with contextlib.suppress(ValueError):
        crs = parse_crs(f"EPSG:{code}")
        return crs if crs.is_projected or crs.is_geographic else None
    return None


def crs_name(name: Any) -> str:
    """Short enough for a sentence."""
    crs = parse_crs(name)
    if code := crs.to_authority(min_confidence=100):
        return f"{':'.join(code)} ({crs.name})"
    text = crs.to_string().removesuffix(" +type=crs")
    if not text.startswith("+") and crs.name.lower().startswith(("unnamed", "unknown")):
        method = crs.coordinate_operation.method_name if crs.coordinate_operation else "degrees"
        place = f"UTM zone {crs.utm_zone}" if crs.utm_zone else method
        return f"{place} on {crs.datum.name}" if crs.datum else place
    return text if text.startswith("+") else crs.name


def unit_size(crs: pyproj.CRS) -> float:
    """One of its horizontal units, in metres or in degrees."""
    size = crs.axis_info[0].unit_conversion_factor if crs.axis_info else 1.0
    return round(math.degrees(size), 12) if crs.is_geographic else size


def height_unit_size(crs: pyproj.CRS | None) -> float | None:
    """In metres, if it has a vertical axis."""
    axes = [axis for axis in (crs.axis_info if crs else []) if axis.direction in ("up", "down")]
    return axes[0].unit_conversion_factor if axes else None


def in_metres(crs: pyproj.CRS) -> pyproj.CRS:
    """The same map with its coordinates in metres, on which a regular grid stays regular."""
    if unit_size(crs) == 1:
        return crs
    whole = (crs.sub_crs_list[0] if crs.is_compound else crs).to_json_dict()
    projected = whole.get("source_crs", whole)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    for part in (projected, projected["coordinate_system"]):
        part.pop("id", None)
    projected["name"] += ", in metres"
    return pyproj.CRS(pyproj.CRS.from_json_dict(whole).to_wkt())


def metric_crs(name: Any) -> pyproj.CRS:
    if not (crs := parse_crs(name)).is_projected:
        raise ValueError(
            f"{crs_name(crs)} is not a map projection. Give one, such as a UTM zone; "
            "for a file in degrees, leave it out."
        )
    return in_metres(crs)


def scale_error(crs: pyproj.CRS, easting: float, northing: float) -> float:
    """By what share the map's distances are off at a place, which is given in metres."""
    projection = pyproj.Proj(in_metres(crs))
    factors = projection.get_factors(*projection(easting, northing, inverse=True))
    return max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))


def near(longitude: Any, middle: float) -> Any:
    """The same meridians, counted to within 180° of this one."""
    return longitude - 360 * np.rint((longitude - middle) / 360)


def unbroken(longitude: Floats) -> Floats:
    """Without a jump of 360° among them, at Greenwich or at 180°."""
    if np.ptp(longitude) <= 180:
        return longitude
    around = np.unique(longitude % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if 360 - gaps.max() > np.ptp(longitude) - 1.5 * np.median(gaps):
        return longitude
    west = around[(gaps.argmax() + 1) % len(around)]
    middle = (west + (360 - gaps.max()) / 2 + 90) % 360 - 90
    return near(longitude, middle)


def local_crs(longitude: Floats, latitude: Floats) -> pyproj.CRS:
    """The UTM zone; for a survey too wide for one, or polar, a projection about its middle."""
    rough = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    offsets = (longitude - rough + 180) % 360 - 180
    middle = (rough + (offsets.min() + offsets.max()) / 2 + 180) % 360 - 180
    parallel = (latitude.min() + latitude.max()) / 2
    if abs(latitude).min() > 70 and (np.ptp(offsets) > 6 or abs(latitude).max() > 80):
        return pyproj.CRS(f"+proj=stere +lon_0={middle:.2f} +lat_0={parallel:.2f} +datum=WGS84")
    if np.ptp(offsets) > 2 * _MAX_HALF_WIDTH:
        raise ValueError(
            f"The stations span {np.ptp(offsets):.0f}° of longitude, too much for a flat earth. "
            "Look for stray positions such as 0, 0, or cut the survey into parts."
        )
    if np.ptp(offsets) <= 6:
        return pyproj.CRS.from_epsg(
            (32601 if parallel >= 0 else 32701) + int(middle + 180) // 6 % 60
        )
    return pyproj.CRS(f"+proj=tmerc +lon_0={middle:.2f} +lat_0={parallel:.2f} +datum=WGS84")


@functools.lru_cache(32)
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(
            f"Nothing leads from {crs_name(source)} to {crs_name(target)}. Check the CRS."
        ) from None


def moved(source: Any, target: Any, x: Any, y: Any) -> tuple[Floats, Floats]:
    """Positions in another CRS, with the shift between the datums; NaN where there are none."""
    source, target = parse_crs(source), parse_crs(target)
    if source.is_geographic and unit_size(source) == 1:
        x = near(x, 0)  # datum shifts are listed by area, within ±180°
    places = np.array(_transformer(source, target).transform(x, y), float)
    east, north = np.where(np.isfinite(places), places, np.nan)
    return east, north


def warn_of_unknown_shift(source: Any, target: Any, x: float, y: float) -> None:
    """Where PROJ knows no shift between two datums, it silently makes none."""
    source, target = parse_crs(source), parse_crs(target)
    if not source.ellipsoid or not target.ellipsoid:
        return
    if abs(source.ellipsoid.semi_major_metre - target.ellipsoid.semi_major_metre) < 1:
        return
    moved(source, target, x, y)
    transformer = _transformer(source, target)
    try:
        description = transformer.get_last_used_operation().description
    except pyproj.exceptions.ProjError:  # it has one operation only
        description = transformer.description
    if "Ballpark" in description:
        warnings.warn(
            f"No datum shift is known here from {crs_name(source)} to {crs_name(target)}, so "
            "positions may be off by a few hundred metres. Give the CRS by its EPSG code, or "
            "with +towgs84.",
            stacklevel=3,
        )


def transformed(source: Any, target: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """As `moved`, for stations, all of which must have a place."""
    east, north = moved(source, target, x, y)
    if np.isnan(east).any():
        map_crs = target if parse_crs(target).is_projected else source
        raise ValueError(f"Some stations lie outside {crs_name(map_crs)}. Choose another CRS.")
    return east, north


def project(crs: pyproj.CRS, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """From degrees on WGS84."""
    return transformed(WGS84, crs, longitude, latitude)


def true_north(crs: pyproj.CRS, easting: Floats, northing: Floats) -> float:
    """Its azimuth on the map at the middle of the survey, in degrees. Positions are in metres."""
    crs, middle = in_metres(crs), (easting.mean(keepdims=True), northing.mean(keepdims=True))
    longitude, latitude = transformed(crs, crs.geodetic_crs, *middle)
    south = latitude - np.array([1e-4, 0]) + 1e-4 * (latitude < 0)
    east = longitude + np.array([0, 0, 1e-4])
    x, y = transformed(crs.geodetic_crs, crs, east, south[[0, 1, 0]])
    if (x[2] - x[0]) * (y[1] - y[0]) < (y[2] - y[0]) * (x[1] - x[0]):
        warnings.warn(
            f"The axes of {crs_name(crs)} give a mirrored map, on which magnetic anomalies and "
            "horizontal components come out wrong. Use its form with east and north axes.",
            stacklevel=3,
        )
    return math.degrees(math.atan2(x[1] - x[0], y[1] - y[0]))


def warn_of_turned_axes(component: str, turn: float) -> None:
    if abs(turn := (turn + 180) % 360 - 180) > _NOTICEABLE_TURN:
        warnings.warn(
            f"The values stay {component} along the file's own axes, from which those of the new "
            f"map are turned by {abs(turn):.1f}°. Use a projection with the same north, or a "
            "vertical component.",
            stacklevel=3,
        )
