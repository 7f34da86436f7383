"""From absolute gravity to the Bouguer disturbance."""

import math

import boule
import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfield._checks import require_finite
from jaxfield._constants import GRAVITATIONAL_CONSTANT, MGAL


def bouguer_disturbance(
    gravity: ArrayLike, latitude: ArrayLike, height: ArrayLike, density: float = 2670.0
) -> NDArray[np.float64]:
    """Absolute gravity in mGal, less WGS84's normal gravity and a slab up to the station.

    It is meant for stations on land, and makes no terrain correction. Heights above sea
    level in place of ellipsoidal ones add a smooth offset, which a regional trend takes up.

    Args:
        gravity: In mGal.
        latitude: Geodetic, in degrees.
        height: Of the stations, in metres.
        density: Of the slab, in kg/m³.

    >>> round(float(bouguer_disturbance(978_032.53, 0, 0)), 1)
    -0.0
    """
    given = {"gravity": gravity, "latitude": latitude, "height": height, "density": density}
    for name, values in given.items():
        require_finite(name, values)
    observed, latitudes, heights = np.broadcast_arrays(
        *(np.asarray(values, float) for values in (gravity, latitude, height))
    )
    if np.any(abs(latitudes) > 90):
        raise ValueError("latitude must lie between -90 and 90 degrees. Is it the longitude?")
    # The closed form holds above the ellipsoid only; below, the free-air gradient goes on.
    normal = boule.WGS84.normal_gravity((None, latitudes, np.maximum(heights, 0)))
    normal = normal - 0.3086 * np.minimum(heights, 0)
    return observed - normal - 2 * math.pi * GRAVITATIONAL_CONSTANT * density * heights / MGAL
