"""The kernel of a right rectangular prism; `point.py` defines kernels and axes.

Every field is made of two things: the potential of an edge (a logarithm) and the solid
angle of a face. Terms with a common coefficient share one logarithm or one angle.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._tracing.rules import WithRule
from jaxfield.forward._kernels.elementary import angle, complex_product, log_ratio, quotient
from jaxfield.forward._kernels.point import Axes, point_kernel

Span = tuple[Array, Array]  # offsets of the lower and the upper face along one axis
Box = tuple[Span, Span, Span]

_TENSOR: tuple[Axes, ...] = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))


def hair(dtype: np.dtype) -> float:
    """A length that stands in for zero: no survey resolves it, and its powers stay normal."""
    return 1e-30 if dtype == np.float64 else 1e-10


def _lift(dtype: np.dtype) -> float:
    """The vertical hair. It is far longer, so a station between two tops sees half of each."""
    return 1e-15 if dtype == np.float64 else 1e-6


def _span(lower: Array, upper: Array, station: Array) -> Span:
    """Offsets that are never zero: a station in a face's plane lies a hair outside it."""
    low, high = lower - station, upper - station
    tiny = 1e-45 if low.dtype == np.float64 else hair(low.dtype)
    return (
        low + jnp.where(low == 0, tiny, 0.0),
        high + jnp.where(high == 0, jnp.where(lower == upper, tiny, -tiny), 0.0),
    )


def _vertical_span(bottom: Array, top: Array, station: Array, above: bool) -> Span:
    low, high = bottom - station, top - station
    tiny = _lift(low.dtype)
    return (
        low + jnp.where(low == 0, jnp.where(above | (bottom == top), -tiny, tiny), 0.0),
        high + jnp.where(high == 0, -tiny, 0.0),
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
        r_start, r_end = (self.radius({along: side, **place}) for side in (0, 1))
        return _pull(*self.box[along], r_start, r_end, self.edge(along, place)[2])


def _pull(start: Array, end: Array, r_start: Array, r_end: Array, across: Array) -> Array:
    """The integral of `1/r³` along an edge, finite in line with it."""
    alongside = (start < 0) & (end > 0)
    abreast = end * r_start - start * r_end
    top = jnp.where(alongside, abreast, (end - start) * (end + start))
    bottom = jnp.where(alongside, across, end * r_start + start * r_end)
    return quotient(top, bottom * (r_start * r_end))


def _others(axis: int) -> tuple[int, int]:
    return (axis + 1) % 3, (axis + 2) % 3


@partial(WithRule, nondiff_argnums=(1, 2))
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
    # Seen edge-on it is exactly nothing: a fit would take a hair's worth for a real sensitivity.
    lift = _lift(height.dtype)
    size = jnp.where((abs(height) <= lift) & (size < 1e3 * lift), 0.0, size)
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


@partial(WithRule, nondiff_argnums=(1,))
def _potential_or_acceleration(box: Box, axes: Axes) -> Array:
    """By Euler's theorem on homogeneous functions, the face terms give the value too."""
    return _over_faces(box, axes, box)[0] / (2 - len(axes))


@_potential_or_acceleration.defjvp
def _potential_or_acceleration_jvp(
    axes: Axes, primals: tuple[Box], tangents: tuple[Box]
) -> tuple[Array, Array]:
    value, change = _over_faces(primals[0], axes, primals[0], tangents[0])
    return value / (2 - len(axes)), change


def _near_tensor(box: Box, axes: Axes) -> Array:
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


class _View:
    """A prism as a station sees it."""

    def __init__(self, station: Sequence[Array], prism: Sequence[Array], above: bool) -> None:
        lowers, uppers = prism[0::2], prism[1::2]
        x, y = map(_span, lowers[:2], uppers[:2], station[:2])
        self.box: Box = x, y, _vertical_span(lowers[2], uppers[2], station[2], above)
        self.sizes = [upper - lower for lower, upper in zip(lowers, uppers, strict=True)]
        x0, y0, z0 = (
            (low - s) + size / 2 for low, size, s in zip(lowers, self.sizes, station, strict=True)
        )
        self.is_far = x0 * x0 + y0 * y0 + z0 * z0 > _far_distance(self.sizes) ** 2
        # The 1 keeps the unused branch's gradient finite.
        self._centre = jnp.where(self.is_far, x0, 1.0), y0, z0

    def kernel(self, axes: Axes) -> Array:
        near = (_near_tensor if len(axes) == 2 else _potential_or_acceleration)(self.box, axes)
        dx, dy, dz = self.sizes
        far = dx * dy * dz * point_kernel(self._centre, axes, [d * d / 12 for d in self.sizes])
        return jnp.where(self.is_far, far, near)


def _sheet_tensors(height: Array, a: Span, b: Span, is_far: Array) -> dict[Axes, Array]:
    """The tensor of a thin rectangle, in the axes of its normal and its two sides."""
    radii = [[_distance(height, x, y) for y in b] for x in a]
    along_b = [_pull(*b, radii[i][0], radii[i][1], height * height + a[i] * a[i]) for i in (0, 1)]
    along_a = [_pull(*a, radii[0][j], radii[1][j], height * height + b[j] * b[j]) for j in (0, 1)]
    near = {
        (1, 1): a[0] * along_b[0] - a[1] * along_b[1],
        (2, 2): b[0] * along_a[0] - b[1] * along_a[1],
        (1, 2): 1 / radii[0][0] - 1 / radii[0][1] - 1 / radii[1][0] + 1 / radii[1][1],
        (0, 1): height * (along_b[0] - along_b[1]),
        (0, 2): height * (along_a[0] - along_a[1]),
    }
    sizes = [0 * height, a[1] - a[0], b[1] - b[0]]
    centre = jnp.where(is_far, height, 1.0), (a[0] + a[1]) / 2, (b[0] + b[1]) / 2
    variances = [size * size / 12 for size in sizes]
    tensors = {
        axes: jnp.where(is_far, sizes[1] * sizes[2] * point_kernel(centre, axes, variances), value)
        for axes, value in near.items()
    }
    return tensors | {(0, 0): -tensors[1, 1] - tensors[2, 2]}


@partial(WithRule, nondiff_argnums=(2,))
def _tensor(station: list[Array], prism: list[Array], above: bool) -> list[Array]:
    return list(map(_View(station, prism, above).kernel, _TENSOR))


@_tensor.defjvp
def _tensor_jvp(above: bool, primals: Any, tangents: Any) -> tuple[list[Array], list[Array]]:
    # A face that moves adds a thin sheet. The six go through one formula, along a leading axis,
    # because XLA's time to compile follows the count of arrays.
    (station, prism), (d_station, d_prism) = primals, tangents
    view = _View(station, prism, above)
    normals = np.repeat(np.arange(3), 2).reshape(6, *[1] * view.is_far.ndim)

    def turned(by: int, side: int | None) -> Array:
        return jnp.stack(
            [view.box[(n + by) % 3][s if side is None else side] for n in range(3) for s in (0, 1)]
        )

    a, b = ((turned(by, 0), turned(by, 1)) for by in (1, 2))
    sheets = _sheet_tensors(turned(0, None), a, b, view.is_far[None])
    moves = jnp.stack(d_prism) - jnp.stack([d_station[n] for n in normals.ravel()])
    outward = np.array([-1, 1] * 3, moves.dtype).reshape(normals.shape)

    def change(axes: Axes) -> Array:
        x, y, z = (sheets[tuple(sorted((axis - n) % 3 for axis in axes))] for n in range(3))
        return (outward * jnp.where(normals == 0, x, jnp.where(normals == 1, y, z)) * moves).sum(0)

    return _tensor(station, prism, above), list(map(change, _TENSOR))


def prism_kernel(
    station: Sequence[Array], prism: Sequence[Array], above: bool = False
) -> Callable[[Axes], Array]:
    """The kernel for any axes. On a face, and on an edge, it is the limit from outside.

    With `above`, and for a prism without thickness, a level face is seen from above.
    """
    view = cache(lambda: _View(station, prism, above))
    tensor = cache(lambda: _tensor(list(station), list(prism), above))
    return lambda axes: tensor()[_TENSOR.index(axes)] if len(axes) == 2 else view().kernel(axes)


def is_inside(station: Sequence[Array], prism: Sequence[Array], above: bool = False) -> Array:
    x, y, z = ((prism[2 * a] < station[a]) & (station[a] < prism[2 * a + 1]) for a in range(3))
    return x & y & ((prism[4] <= station[2]) & (station[2] < prism[5]) if above else z)


def is_on_edge(station: Sequence[Array], prism: Sequence[Array], axes: Axes = ()) -> Array:
    """Whether the station is on an edge; given `axes`, one where that component has no limit."""
    x, y, z = ((prism[2 * a] <= station[a]) & (station[a] <= prism[2 * a + 1]) for a in range(3))
    level = [(prism[2 * a] == station[a]) | (station[a] == prism[2 * a + 1]) for a in range(3)]
    if not axes:
        return x & y & z & (level[0] & (level[1] | level[2]) | level[1] & level[2])
    a, b = axes
    second = level[b] if a != b else level[_others(a)[0]] | level[_others(a)[1]]
    return x & y & z & level[a] & second
