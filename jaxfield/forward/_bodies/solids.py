"""Spheres and rods."""

from typing import Any

from jax import Array
from jax.typing import ArrayLike

from jaxfield.forward._arguments import Triple, extent, matching, three
from jaxfield.forward._bodies.shape import Shape, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.space import rod_kernel, sphere_kernel

_SPHERE = Shape(sphere_kernel, "a sphere without a radius", ("e", "n"))
_ROD = Shape(rod_kernel, "a rod", ("e", "n", "-", "e", "n"))


def _spheres(centre: Triple, radius: ArrayLike) -> list[Any]:
    return matching("the spheres", [*three("centre", centre), extent("radius", radius)])


def _rods(start: Triple, end: Triple) -> list[Any]:
    return matching("the rods", three("start", start) + three("end", end))


def sphere_gravity(
    coordinates: Triple, centre: Triple, radius: ArrayLike, density: ArrayLike, field: str = "g_z"
) -> Array:
    """Gravity of spheres, inside them too; units and `field` as for `prism_gravity`.

    >>> round(float(sphere_gravity((0, 0, 0), (0, 0, -100), 50, 1000)), 4)
    0.3495
    """
    return shape_gravity(
        _SPHERE, three("coordinates", coordinates), _spheres(centre, radius), density, field
    )


def sphere_magnetic(
    coordinates: Triple, centre: Triple, radius: ArrayLike, magnetization: Triple, field: str = "b"
) -> Array:
    """Magnetic field of spheres, inside them too; units and `field` as for `prism_magnetic`."""
    return shape_magnetic(
        _SPHERE, three("coordinates", coordinates), _spheres(centre, radius), magnetization, field
    )


def rod_gravity(
    coordinates: Triple, start: Triple, end: Triple, linear_density: ArrayLike, field: str = "g_z"
) -> Array:
    """Gravity of thin straight rods: kg/m in; `field` as for `prism_gravity`.

    >>> round(float(rod_gravity((0, 0, 0), (0, 0, -100), (0, 0, -200), 1e7)), 4)
    0.3337
    """
    stations = three("coordinates", coordinates)
    return shape_gravity(_ROD, stations, _rods(start, end), linear_density, field, "linear_density")


def rod_magnetic(
    coordinates: Triple, start: Triple, end: Triple, linear_moment: Triple, field: str = "b"
) -> Array:
    """Magnetic field of thin rods: magnetization times cross-section in A m in, nT out."""
    stations = three("coordinates", coordinates)
    return shape_magnetic(_ROD, stations, _rods(start, end), linear_moment, field, "linear_moment")
