"""The kernel of a right rectangular prism; `point.py` defines kernels and axes.

Every field is made of two things: the potential of an edge (a logarithm) and the solid
angle of a face. Terms with a common coefficient share one logarithm or one angle.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield.forward._kernels.elementary import angle, complex_product, log_ratio
from jaxfield.forward._kernels.point import Axes, point_kernel

Span = tuple[Array, Array]  # offsets of the lower and the upper face along one axis
Box = tuple[Span, Span, Span]


def hair(dtype: np.dtype) -> float:
    """A length that stands in for zero: no survey resolves it, and its powers stay normal."""
    return 1e-30 if dtype == np.float64 else 1e-10


def _span(lower: Array, upper: Array, station: Array) -> Span:
    """Offsets that are never zero: a station in a face's plane lies a hair outside it."""
    low, high = lower - station, upper - station
    tiny = hair(low.dtype)
    return (
        low + jnp.where(low == 0, tiny, 0.0),
        high + jnp.where(high == 0, jnp.where(lower == upper, tiny, -tiny), 0.0),
    )


def _distance(x: Array, y: Array, z: Array) -> Array:
    return jnp.sqrt(x * x + y * y + z * z)


class _Corners:
    """The eight corners, addressed as `{axis: side}` with side 0 lower and 1 upper."""

    def __init__(self, box: Box) -> None:
        self.box = box
        self._radii = [[[_distance(x, y, z) for z in box[2]] for y in box[1]] for x in box[0]]

    def radius(self, corner: dict[int, int]) -> Array:
        return self._radii[corner[0]][corner[1]][corner[2]]

    def edge(self, along: int, place: dict[int, int]) -> tuple[Array, Array, Array]:
        """Distance plus |offset| at both ends, and the squared distance from the line."""
        first, second = (self.box[axis][side] for axis, side in place.items())
        low, high = (abs(self.box[along][s]) + self.radius({along: s, **place}) for s in (0, 1))
        return low, high, first * first + second * second

    def edge_potentials(self, along: int, *signed: tuple[bool, dict[int, int]]) -> Array:
        """The sum of ±log((x₂ + r₂)/(x₁ + r₁)) over parallel edges.

        For negative x, `x + r` cancels; there it is taken as `ρ²/(r - x)`.
        """
        ahead, behind = self.box[along][0] > 0, self.box[along][1] < 0
        numerators, denominators = [], []
        for positive, place in signed:
            low, high, across = self.edge(along, place)
            top = jnp.where(ahead, high, jnp.where(behind, low, low * high))
            bottom = jnp.where(ahead, low, jnp.where(behind, high, across))
            numerators.append(top if positive else bottom)
            denominators.append(bottom if positive else top)
        return log_ratio(numerators, denominators)

    def edge_pull(self, along: int, place: dict[int, int]) -> Array:
        """The integral of `1/r³` along an edge, finite in line with it."""
        low, high, across = self.edge(along, place)
        r_low, r_high = (self.radius({along: side, **place}) for side in (0, 1))
        start, end = self.box[along]
        one_sided = 1 / (r_low * low) - 1 / (r_high * high)
        alongside = (start < 0) & (end > 0)
        abreast = (end / r_high - start / r_low) / jnp.where(alongside, across, 1.0)
        return jnp.where(alongside, abreast, jnp.where(start > 0, one_sided, -one_sided))


def _others(axis: int) -> tuple[int, int]:
    return (axis + 1) % 3, (axis + 2) % 3


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def _solid_angle(box: Box, normal: int, side: int) -> Array:
    """The solid angle of a face, with the sign of its offset."""
    corners, (a, b) = _Corners(box), _others(normal)
    height = box[normal][side]
    real, imaginary = complex_product(
        [
            (
                abs(height) * corners.radius({a: i, b: j, normal: side}),
                box[a][i] * box[b][j] if i == j else -box[a][i] * box[b][j],
            )
            for i in (0, 1)
            for j in (0, 1)
        ]
    )
    # Only a face that the station is over can fill more than half of the half-space.
    over = (box[a][0] < 0) & (box[a][1] > 0) & (box[b][0] < 0) & (box[b][1] > 0)
    size = angle(real, abs(imaginary))
    size = jnp.where(over & (imaginary <= 0), 2 * math.pi - size, size)
    return jnp.where(height < 0, -size, size)


@_solid_angle.defjvp
def _solid_angle_jvp(
    normal: int, side: int, primals: tuple[Box], tangents: tuple[Box]
) -> tuple[Array, Array]:
    # Biot and Savart's law around the rim. The angle's own derivative cancels
    # catastrophically in line with an edge.
    (box,), (moves,) = primals, tangents
    corners, (a, b) = _Corners(box), _others(normal)
    terms = [
        (2 * rim - 1)
        * corners.edge_pull(along, {across: rim, normal: side})
        * (box[normal][side] * moves[across][rim] - box[across][rim] * moves[normal][side])
        for along, across in ((a, b), (b, a))
        for rim in (0, 1)
    ]
    return _solid_angle(box, normal, side), sum(terms[1:], terms[0])


def _face_term(box: Box, axes: Axes, normal: int, side: int) -> Array:
    """The kernel of a face as a thin sheet: how the prism's grows as the face moves up."""
    corners = _Corners(box)
    if not axes:
        a, b = _others(normal)
        rims = [
            (2 * rim - 1)
            * box[across][rim]
            * corners.edge_potentials(along, (True, {across: rim, normal: side}))
            for along, across in ((a, b), (b, a))
            for rim in (0, 1)
        ]
        return sum(rims, -box[normal][side] * _solid_angle(box, normal, side))
    (axis,) = axes
    if axis == normal:
        return _solid_angle(box, normal, side)
    return corners.edge_potentials(
        3 - axis - normal, (True, {axis: 0, normal: side}), (False, {axis: 1, normal: side})
    )


def _over_faces(box: Box, axes: Axes, *weights: Box) -> list[Array]:
    terms = [[_face_term(box, axes, normal, side) for side in (0, 1)] for normal in range(3)]
    sums = []
    for weight in weights:
        x, y, z = (w[1] * t[1] - w[0] * t[0] for w, t in zip(weight, terms, strict=True))
        sums.append(x + y + z)
    return sums


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def _potential_or_acceleration(box: Box, axes: Axes) -> Array:
    """By Euler's theorem on homogeneous functions, the face terms give the value too."""
    return _over_faces(box, axes, box)[0] / (2 - len(axes))


@_potential_or_acceleration.defjvp
def _potential_or_acceleration_jvp(
    axes: Axes, primals: tuple[Box], tangents: tuple[Box]
) -> tuple[Array, Array]:
    value, change = _over_faces(primals[0], axes, primals[0], tangents[0])
    return value / (2 - len(axes)), change


def _tensor(box: Box, axes: Axes) -> Array:
    a, b = axes
    if a == b:
        return _solid_angle(box, a, 0) - _solid_angle(box, a, 1)
    edges = [(i == j, {a: i, b: j}) for i in (0, 1) for j in (0, 1)]
    return _Corners(box).edge_potentials(3 - a - b, *edges)


def _far_distance(sizes: Sequence[Array]) -> Array:
    """Where the closed form's rounding, `eps R³/V`, overtakes the quadrupole's `(L/R)⁴`."""
    dx, dy, dz = map(lax.stop_gradient, sizes)
    eps = float(jnp.finfo(dx.dtype).eps)
    reach = _distance(dx, dy, dz) / 2 + hair(dx.dtype)
    fullness = abs(dx / reach * (dy / reach) * (dz / reach))
    return reach * jnp.maximum((fullness / eps) ** (1 / 7), eps**-0.1)


def prism_kernel(station: Sequence[Array], prism: Sequence[Array]) -> Callable[[Axes], Array]:
    """The kernel for any axes. On a face, and on an edge, it is the limit from outside."""
    lowers, uppers = prism[0::2], prism[1::2]
    x, y, z = map(_span, lowers, uppers, station)
    sizes = [upper - lower for lower, upper in zip(lowers, uppers, strict=True)]
    centre = [(low - s) + size / 2 for low, size, s in zip(lowers, sizes, station, strict=True)]
    is_far = centre[0] ** 2 + centre[1] ** 2 + centre[2] ** 2 > _far_distance(sizes) ** 2
    centre[0] = jnp.where(is_far, centre[0], 1.0)  # keeps the unused branch's gradient finite
    volume, variances = sizes[0] * sizes[1] * sizes[2], [size * size / 12 for size in sizes]

    def component(axes: Axes) -> Array:
        near = (_tensor if len(axes) == 2 else _potential_or_acceleration)((x, y, z), axes)
        return jnp.where(is_far, volume * point_kernel(centre, axes, variances), near)

    return component


def is_inside(station: Sequence[Array], prism: Sequence[Array]) -> Array:
    x, y, z = ((prism[2 * a] < station[a]) & (station[a] < prism[2 * a + 1]) for a in range(3))
    return x & y & z


def is_on_edge(station: Sequence[Array], prism: Sequence[Array], axes: Axes = ()) -> Array:
    """Whether the station is on an edge; given `axes`, one where that component has no limit."""
    x, y, z = ((prism[2 * a] <= station[a]) & (station[a] <= prism[2 * a + 1]) for a in range(3))
    level = [(prism[2 * a] == station[a]) | (station[a] == prism[2 * a + 1]) for a in range(3)]
    if not axes:
        return x & y & z & (level[0] & (level[1] | level[2]) | level[1] & level[2])
    a, b = axes
    second = level[b] if a != b else level[_others(a)[0]] | level[_others(a)[1]]
    return x & y & z & level[a] & second
