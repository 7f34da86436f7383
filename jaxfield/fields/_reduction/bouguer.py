"""From absolute gravity to the Bouguer disturbance."""

import math

import boule
import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfield._checks import require_finite
from jaxfield._constants import GRAVITATIONAL_CONSTANT, MGAL
from jaxfield._workflow import workflow

_SEA_WATER = 1030.0  # kg/m³


@workflow()
def bouguer_disturbance(
    gravity: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    density: float = 2670.0,
    *,
    ground: ArrayLike | None = None,
) -> NDArray[np.float64]:
    """Absolute gravity in mGal, less WGS84's normal gravity and a slab up to the ground.

    It makes no terrain correction. Heights above sea level in place of ellipsoidal ones add a
    smooth offset, which a regional trend takes up.

    Args:
        gravity: In mGal.
        latitude: Geodetic, in degrees.
        height: Of the stations, in metres.
        density: Of the slab, in kg/m³.
        ground: Its height below each station in metres, for a survey in the air or at sea. By
            default the stations stand on it. Where it is below zero and the station is not, it
            is a sea floor, and the slab replaces water of 1,030 kg/m³ with rock.

    >>> round(float(bouguer_disturbance(978_032.53, 0, 0)), 1)
    -0.0
    """
    given = {"gravity": gravity, "latitude": latitude, "height": height, "density": density}
    given["ground"] = height if ground is None else ground
    for name, values in given.items():
        require_finite(name, values)
    observed, latitudes, heights, top = np.broadcast_arrays(
        *(np.asarray(values, float) for values in (gravity, latitude, height, given["ground"]))
    )
    if np.any(abs(latitudes) > 90):
        raise ValueError("latitude must lie between -90 and 90 degrees. Is it the longitude?")
    # The closed form holds above the ellipsoid only; below, the free-air gradient goes on.
    normal = boule.WGS84.normal_gravity((None, latitudes, np.maximum(heights, 0)))
    normal = normal - 0.3086 * np.minimum(heights, 0)
    contrast = density - _SEA_WATER * ((top < 0) & (heights >= 0))
    return observed - normal - 2 * math.pi * GRAVITATIONAL_CONSTANT * contrast * top / MGAL
