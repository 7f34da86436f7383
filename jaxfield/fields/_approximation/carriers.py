"""What all carriers share: layers of given variance, and a kernel that can be differentiated."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield._checks import require_choice

Place = Sequence[Any]  # three Cartesian coordinates, which broadcast
Kernel = Callable[[Place, Place], Array]  # of a point and a station
_DIRECTIONS = {"east": (0, 1.0), "north": (1, 1.0), "up": (2, 1.0), "down": (2, -1.0)}


@dataclasses.dataclass(frozen=True, eq=False)
class Carriers:
    """Surfaces below the stations, each with a simple and a double layer of least norm.

    Attributes:
        heights: Of the planes, in metres; for spheres their radii, and in four dimensions their
            fourth coordinates.
        simple: The variance that each one's simple layer gives the field at `reference`.
        double: The same for its double layer. The F-approximation has this layer's kernel.
        reference: The stations' mean on the axis of `heights`.
    """

    heights: Any
    simple: Any
    double: Any
    reference: Any

    geometry: ClassVar[str]

    def __call__(self, point: Place, station: Place) -> Array:
        """The kernel: the integral of the two places' sensitivities to the layers."""
        raise NotImplementedError

    def sensitivities(self, node: Place, station: Place) -> tuple[Array, Array]:
        """To the two layers at a node of the first carrier, each times its layer's strength."""
        raise NotImplementedError

    def background(self, point: Place) -> Any:
        """The field of which an approximation's `level` is the size."""
        return 1 + 0 * point[2]

    @staticmethod
    def check(stations: Any) -> None:
        """Refuses or warns of stations that do not suit these carriers."""

    @staticmethod
    def places(coordinates: Any) -> Any:
        """Cartesian, from the user's `[coordinate, point]`."""
        return coordinates

    @staticmethod
    def levels(coordinates: Any) -> Any:
        """The points on the axis of `heights`."""
        return coordinates[2]

    @staticmethod
    def axes(point: Place) -> Sequence[Place]:
        """Unit vectors east, north and up."""
        return ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

    @property
    def top(self) -> Any:
        """The third coordinate above which the field exists."""
        return self.heights.max()

    def one(self, index: int) -> Self:
        parts = (values[index : index + 1] for values in (self.heights, self.simple, self.double))
        return type(self)(*parts, self.reference)  # type: ignore[call-arg]


def _slope(kernel: Kernel, along: Place, point: Place, station: Place) -> Array:
    # Constant zeros stay out of the tangent, where they would cost as much as any number.
    moving = [a for a, part in enumerate(along) if not isinstance(part, float) or part]

    def moved(step: Array) -> Array:
        return kernel(
            [p + step * along[a] if a in moving else p for a, p in enumerate(point)], station
        )

    zero = jnp.zeros((), point[0].dtype)
    return jax.jvp(moved, (zero,), (zero + 1,))[1]


def _along(kernel: Kernel, axes: Sequence[Place], directions: Sequence[str]) -> Kernel:
    for name in directions:
        require_choice("direction", name, _DIRECTIONS)
        axis, sign = _DIRECTIONS[name]
        kernel = partial(_slope, kernel, [sign * part for part in axes[axis]])
    return kernel


def derivative(
    carriers: Carriers, directions: Sequence[str], point: Place, station: Place
) -> Array:
    """Of the kernel, along the point's own axes. They are held fixed, as a tensor's are."""
    return _along(carriers, carriers.axes(point), directions)(point, station)


@partial(jax.jit, static_argnums=2)
def background(carriers: Carriers, coordinates: Array, directions: tuple[str, ...]) -> Array:
    point = list(carriers.places(coordinates))
    return _along(lambda p, _: carriers.background(p), carriers.axes(point), directions)(point, ())


@jax.jit
def kernel_matrix(carriers: Carriers, points: Array, stations: Array) -> Array:
    """`[point, station]`, from Cartesian places."""
    return carriers(list(points[:, :, None]), list(stations[:, None]))
