"""From longitude and latitude to metres."""

import math
from typing import Any

import numpy as np
import pyproj

from jaxfield._types import Floats

_MAX_HALF_WIDTH = 30.0  # degrees of longitude


def parse_crs(name: Any) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"Unknown CRS {str(name)[:60]!r}. Give a code such as EPSG:32735."
        ) from None


def crs_name(name: Any) -> str:
    """Short enough for a sentence."""
    crs = parse_crs(name)
    if code := crs.to_authority(min_confidence=100):
        return f"{':'.join(code)} ({crs.name})"
    text = crs.to_string().removesuffix(" +type=crs")
    return text if text.startswith("+") else crs.name


def metric_crs(name: str) -> pyproj.CRS:
    crs = parse_crs(name)
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise ValueError(
            f"{name} is not a projection in metres. Give one, such as a UTM zone; "
            "for a file in degrees, leave it out."
        )
    return crs


def require_true_scale(crs: pyproj.CRS, longitude: Floats, latitude: Floats) -> None:
    factors = pyproj.Proj(crs).get_factors(longitude[:1], latitude[:1])
    error = np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max()
    if not error < 0.02:
        raise ValueError(
            f"{crs.to_string()} distorts distances here by {error:.0%}. Use the local UTM zone; "
            "for a file in degrees, leave the CRS out."
        )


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


def project(crs: pyproj.CRS, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    easting, northing = pyproj.Proj(crs)(longitude, latitude)
    if not np.isfinite([easting, northing]).all():
        raise ValueError(f"Some stations lie outside {crs.to_string()}. Choose another CRS.")
    return easting, northing


def unproject(crs: pyproj.CRS, easting: Floats, northing: Floats) -> tuple[Floats, Floats]:
    longitude, latitude = pyproj.Proj(crs)(easting, northing, inverse=True)
    if not np.isfinite([longitude, latitude]).all():
        raise ValueError(f"Some stations lie outside {crs.to_string()}. Choose another CRS.")
    return longitude, latitude


def true_north(crs: pyproj.CRS, easting: Floats, northing: Floats) -> float:
    """Its azimuth on the map at the middle of the survey, in degrees."""
    longitude, latitude = unproject(crs, easting.mean(keepdims=True), northing.mean(keepdims=True))
    x, y = project(crs, longitude.repeat(2), latitude - np.array([1e-4, 0]))
    return math.degrees(math.atan2(x[1] - x[0], y[1] - y[0]))
