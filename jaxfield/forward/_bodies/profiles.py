"""Simple bodies under a profile. Stations, fields and vectors are as for the polygon."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import float_dtype, is_concrete
from jaxfield.forward._arguments import (
    Triple,
    extent,
    matching,
    profile_stations,
    scalar_property,
    two,
)
from jaxfield.forward._bodies.polygons import polygon_arguments
from jaxfield.forward._bodies.shape import Shape, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.profile import (
    cylinder_kernel,
    line_kernel,
    plate_kernel,
    step_kernel,
)

_LINE = Shape(line_kernel, "a line source", ("e",), unbounded=("potential",))
_CYLINDER = Shape(cylinder_kernel, "a cylinder without a radius", ("e",), unbounded=("potential",))
_PLATE = Shape(plate_kernel, "the end of a thin plate", ("e", "-", "e"), unbounded=("potential",))
_STEP = Shape(step_kernel, "a fault's corner", ("e", "-", "e"), unbounded=("potential", "g_e", "g"))


def _cylinders(centre: Any, radius: ArrayLike) -> list[Any]:
    return matching("the cylinders", [*two("centre", centre), extent("radius", radius)])


def _plates(start: Any, end: Any, thickness: ArrayLike) -> list[Any]:
    parts = [*two("start", start), *two("end", end), extent("thickness", thickness)]
    return matching("the plates", parts)


def dipping_face(x: Any, top: Any, bottom: Any, dip: Any, *more: Any) -> list[Any]:
    """The x and the height of its upper and its lower end, and `more`, in one shape."""
    named = {"x": x, "top": top, "bottom": bottom, "dip": dip}
    parts = matching("the bodies", [*(scalar_property(*item) for item in named.items()), *more])
    x, top, bottom, dip = parts[:4]
    if is_concrete(top, bottom) and np.any(np.less(top, bottom)):
        raise ValueError("top lies below bottom. Both are heights, negative underground.")
    if is_concrete(dip) and not np.all(np.greater(dip, 0) & np.less(dip, 180)):
        raise ValueError(
            "dip must lie between 0 and 180 degrees, both excluded; below 90 it is toward "
            "positive x."
        )
    dtype = float_dtype(parts)
    # Plain numbers have to stay so, to adapt to the stations' precision.
    typed = any(hasattr(part, "dtype") for part in parts)
    x, top, bottom, dip, *rest = jnp.broadcast_arrays(
        *(jnp.asarray(p, dtype) if typed else p for p in parts)
    )
    return [x, top, x + (top - bottom) * jnp.tan((90 - dip) * (np.pi / 180)), bottom, *rest]


def _dyke_outline(x: Any, top: Any, bottom: Any, width: Any, dip: Any) -> Array:
    x, top, foot, bottom, width = dipping_face(x, top, bottom, dip, extent("width", width))
    xs = jnp.stack([x + width / 2, x - width / 2, foot - width / 2, foot + width / 2], -1)
    return jnp.stack([xs, jnp.stack([top, top, bottom, bottom], -1)], -1)


def _dykes(coordinates: Any, strike: Any, *sizes: Any) -> tuple[Shape, list[Any], list[Any]]:
    """The way round follows from the sizes, since one without an area does not show it."""
    outline = _dyke_outline(*sizes)
    crossed = (outline[..., 0, 0] < outline[..., 1, 0]) ^ (outline[..., 1, 1] < outline[..., 2, 1])
    return polygon_arguments(coordinates, outline, strike, jnp.where(crossed, -1, 1))


def line_gravity(
    coordinates: Any, centre: Any, linear_density: ArrayLike, field: str = "g_z"
) -> Array:
    """Gravity of line masses at `centre = (x, upward)`: kg/m in, mGal out, positive down.

    >>> round(float(line_gravity((0, 0), (0, -100), 1e7)), 4)
    1.3349
    """
    stations = profile_stations(coordinates)
    return shape_gravity(
        _LINE, stations, two("centre", centre), linear_density, field, "linear_density"
    )


def line_magnetic(coordinates: Any, centre: Any, linear_moment: Triple, field: str = "b") -> Array:
    """Magnetic field of lines of dipoles: magnetization times cross-section in A m in, nT out."""
    stations = profile_stations(coordinates)
    return shape_magnetic(
        _LINE, stations, two("centre", centre), linear_moment, field, "linear_moment"
    )


def cylinder_gravity(
    coordinates: Any, centre: Any, radius: ArrayLike, density: ArrayLike, field: str = "g_z"
) -> Array:
    """Gravity of level cylinders about `centre = (x, upward)`: kg/m³ in, mGal out.

    >>> round(float(cylinder_gravity((0, 0), (0, -100), 50, 1000)), 4)
    1.0484
    """
    return shape_gravity(
        _CYLINDER, profile_stations(coordinates), _cylinders(centre, radius), density, field
    )


def cylinder_magnetic(
    coordinates: Any, centre: Any, radius: ArrayLike, magnetization: Triple, field: str = "b"
) -> Array:
    """Magnetic field of level cylinders: A/m in, nT out."""
    return shape_magnetic(
        _CYLINDER, profile_stations(coordinates), _cylinders(centre, radius), magnetization, field
    )


def plate_gravity(
    coordinates: Any,
    start: Any,
    end: Any,
    thickness: ArrayLike,
    density: ArrayLike,
    field: str = "g_z",
) -> Array:
    """Gravity of thin plates between two points `(x, upward)`: kg/m³ in, mGal out.

    Only the product of thickness and density has a field.

    >>> round(float(plate_gravity((0, 0), (-1e7, -50), (1e7, -50), 10, 2670)), 2)
    1.12
    """
    return shape_gravity(
        _PLATE, profile_stations(coordinates), _plates(start, end, thickness), density, field
    )


def plate_magnetic(
    coordinates: Any,
    start: Any,
    end: Any,
    thickness: ArrayLike,
    magnetization: Triple,
    field: str = "b",
) -> Array:
    """Magnetic field of thin plates: A/m in, nT out."""
    return shape_magnetic(
        _PLATE, profile_stations(coordinates), _plates(start, end, thickness), magnetization, field
    )


def dyke_gravity(
    coordinates: Any,
    x: ArrayLike,
    top: ArrayLike,
    bottom: ArrayLike,
    width: ArrayLike,
    dip: ArrayLike,
    density: ArrayLike,
    field: str = "g_z",
    *,
    strike: Any = None,
) -> Array:
    """Gravity of dipping dykes: kg/m³ in, mGal out, positive down.

    Args:
        coordinates: The stations' `(x, upward)` in metres.
        x: The middle of the top.
        top: Its height.
        bottom: The height of the bottom.
        width: Measured level.
        dip: In degrees; below 90 toward positive x, above 90 toward negative x.
        density: One per dyke, or one for all.
        field: As for `polygon_gravity`.
        strike: As for `polygon_gravity`.

    >>> round(float(dyke_gravity((0, 0), 0, -50, -500, 20, 90, 300)), 3)
    0.184
    """
    return shape_gravity(*_dykes(coordinates, strike, x, top, bottom, width, dip), density, field)


def dyke_magnetic(
    coordinates: Any,
    x: ArrayLike,
    top: ArrayLike,
    bottom: ArrayLike,
    width: ArrayLike,
    dip: ArrayLike,
    magnetization: Triple,
    field: str = "b",
    *,
    strike: Any = None,
) -> Array:
    """Magnetic field of dipping dykes: A/m in, nT out; see `dyke_gravity`."""
    return shape_magnetic(
        *_dykes(coordinates, strike, x, top, bottom, width, dip), magnetization, field
    )


def fault_gravity(
    coordinates: Any,
    x: ArrayLike,
    top: ArrayLike,
    bottom: ArrayLike,
    dip: ArrayLike,
    density: ArrayLike,
    field: str = "g_z",
) -> Array:
    """Gravity of a slab that runs from a dipping fault toward positive x without end.

    `x` is the fault's upper end; the rest is as for `dyke_gravity`. A slab on the other side
    has the opposite density, and a constant more.

    >>> round(float(fault_gravity((0, 0), 0, -50, -150, 90, 2670)), 2)  # half a slab
    5.6
    """
    return shape_gravity(
        _STEP, profile_stations(coordinates), dipping_face(x, top, bottom, dip), density, field
    )


def fault_magnetic(
    coordinates: Any,
    x: ArrayLike,
    top: ArrayLike,
    bottom: ArrayLike,
    dip: ArrayLike,
    magnetization: Triple,
    field: str = "b",
) -> Array:
    """Magnetic field of a faulted slab: A/m in, nT out; see `fault_gravity`."""
    return shape_magnetic(
        _STEP,
        profile_stations(coordinates),
        dipping_face(x, top, bottom, dip),
        magnetization,
        field,
    )
