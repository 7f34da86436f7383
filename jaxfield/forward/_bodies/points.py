"""Point masses and dipoles."""

from collections.abc import Sequence
from functools import partial

from jax import Array
from jax.typing import ArrayLike

from jaxfield.forward._arguments import Triple, three
from jaxfield.forward._bodies.shape import Element, Shape, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.point import point_kernel


def _kernel(station: Sequence[Array], point: Sequence[Array]) -> Element:
    return partial(point_kernel, [p - s for p, s in zip(point, station, strict=True)]), None


_POINT = Shape(_kernel, "a point source", ("e", "n"))


def point_gravity(
    coordinates: Triple, points: Triple, masses: ArrayLike, field: str = "g_z"
) -> Array:
    """Gravity of point masses: kg in; J/kg, mGal or Eötvös out; z is positive down.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        points: The masses' `(easting, northing, upward)`.
        masses: One per point, or one for all.
        field: As for `prism_gravity`.

    >>> round(float(point_gravity((0, 0, 0), (0, 0, -100), 1e9)), 5)
    0.66743
    """
    stations = three("coordinates", coordinates)
    return shape_gravity(_POINT, stations, three("points", points), masses, field, "masses")


def dipole_magnetic(
    coordinates: Triple, dipoles: Triple, magnetic_moments: Triple, field: str = "b"
) -> Array:
    """Magnetic field of dipoles: A m² in, nT out; both are (east, north, up).

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        dipoles: The dipoles' `(easting, northing, upward)`.
        magnetic_moments: `(east, north, up)`, each one per dipole or one for all.
        field: As for `prism_magnetic`.

    >>> round(float(dipole_magnetic((0, 0, 0), (0, 0, -10), (0, 0, 1e3), "b_u")), 3)
    200.0
    """
    stations, places = three("coordinates", coordinates), three("dipoles", dipoles)
    return shape_magnetic(_POINT, stations, places, magnetic_moments, field, "magnetic_moments")
