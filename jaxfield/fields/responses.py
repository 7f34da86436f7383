"""Filters as functions of the wavenumber, for `jaxfield.fields.transform`.

They multiply, add and subtract, with each other and with numbers. Lengths are in metres. A
direction is `"east"`, `"north"`, `"up"`, `"down"`, or `(inclination, declination)` in degrees.
Along a profile, x counts as the easting.

>>> edges = derivative("up") * continuation(100.0)
>>> round(float(edges(0.01, 0.0)), 6)
-0.003679
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import (
    float_dtype,
    is_concrete,
    require_choice,
    require_positive,
    require_static,
)
from jaxfield._fourier import squared_size
from jaxfield._pytree import as_argument, record, static
from jaxfield._tracing.slopes import magnitude
from jaxfield.forward import magnetic_vector
from jaxfield.forward._arguments import scalar_property

__all__ = [
    "Response",
    "band_pass",
    "box_mean",
    "component",
    "continuation",
    "derivative",
    "directional",
    "high_pass",
    "low_pass",
    "matched",
    "to_pole",
    "wiener",
]

_AXES = {"east": (1, 0, 0), "north": (0, 1, 0), "up": (0, 0, 1), "down": (0, 0, -1)}
Direction = str | tuple[ArrayLike, ArrayLike]


@record
class Response:
    """`function(k_east, k_north, *parameters)`, with wavenumbers in radians per metre.

    It is a pytree of its parameters, so new values compile nothing, and gradients reach them.
    """

    function: Callable[..., Any] = static()
    parameters: tuple[Any, ...] = ()

    __array_ufunc__ = None  # so that a NumPy number leaves the product to us

    def __call__(self, k_east: ArrayLike, k_north: ArrayLike = 0.0) -> Array:
        dtype = float_dtype(k_east, k_north)
        east, north = jnp.broadcast_arrays(jnp.asarray(k_east, dtype), jnp.asarray(k_north, dtype))
        parameters = jax.tree.map(
            lambda p: jnp.asarray(p, np.result_type(dtype, 1j) if jnp.iscomplexobj(p) else dtype),
            self.parameters,
        )
        with jax.numpy_dtype_promotion("standard"):  # real and complex factors mix
            return jnp.broadcast_to(self.function(east, north, *parameters), east.shape)

    def __mul__(self, other: Any) -> "Response":
        return Response(_product, (self, as_response(other)))

    def __add__(self, other: Any) -> "Response":
        return Response(_sum, (self, as_response(other)))

    def __neg__(self) -> "Response":
        return self * -1.0

    def __sub__(self, other: Any) -> "Response":
        return self + -as_response(other)

    def __rsub__(self, other: Any) -> "Response":
        return -self + other

    def __truediv__(self, number: Any) -> "Response":
        return self * (1 / number)

    __rmul__, __radd__ = __mul__, __add__


def _combined(operation: Any, east: Array, north: Array, one: Response, other: Response) -> Array:
    return operation(one(east, north), other(east, north))


_product, _sum = partial(_combined, operator.mul), partial(_combined, operator.add)


def _plain(east: Array, north: Array, given: Any) -> Array:
    return given(east, north) if callable(given) else given


def as_response(given: Any) -> Response:
    if isinstance(given, Response):
        return given
    if callable(given):
        return Response(_plain, (as_argument(given),))
    if isinstance(given, str | list | tuple) or np.ndim(given):
        raise TypeError(
            "A response is one from jaxfield.fields.responses, a function of (k_east, k_north) "
            f"or a number; not {type(given).__name__}."
        )
    return Response(_plain, (given,))


def _number(name: str, value: Any, *, positive: bool = False) -> Any:
    number = scalar_property(name, value)
    if np.ndim(number):
        raise ValueError(f"{name} must be one number. For several, use vmap.")
    if positive:
        require_positive(name, number)
    return number


def _unit_vector(direction: Direction) -> Any:
    if isinstance(direction, str):
        require_choice("direction", direction, _AXES)
        return np.array(_AXES[direction], float)
    if not hasattr(direction, "__len__") or len(direction) != 2:
        raise ValueError(f"A direction is one of {list(_AXES)}, or (inclination, declination).")
    return magnetic_vector(1.0, *(_number("The direction's angle", angle) for angle in direction))


def _along(east: Array, north: Array, unit: Array) -> Array:
    """The derivative along a unit vector, of a field that is harmonic above."""
    return lax.complex(-unit[2] * magnitude(east, north), unit[0] * east + unit[1] * north)


def _over(east: Array, north: Array, unit: Array) -> Array:
    """`|k|` over that derivative; zero where the derivative is."""
    k = magnitude(east, north)
    factor = _along(east, north, unit) / jnp.where(k == 0, 1, k)
    return factor.conj() / (squared_size(factor) + jnp.finfo(k.dtype).eps)


def _continuation(east: Array, north: Array, height: Array) -> Array:
    # Downward, the gain's fourth power has to stay finite for the stabilizers.
    largest = 0.2 * math.log(jnp.finfo(east.dtype).max)
    return jnp.exp(jnp.minimum(-height * magnitude(east, north), largest))


def continuation(height: ArrayLike) -> Response:
    """Upward by this height, `exp(-|k| h)`. Downward it needs a stabilizer."""
    return Response(_continuation, (_number("height", height),))


def _height_of(response: Response) -> Any:
    """How far up the factors of a product continue, together."""
    if response.function is _product:
        return sum(map(_height_of, response.parameters))
    return response.parameters[0] if response.function is _continuation else 0.0


def _power(east: Array, north: Array, order: Array) -> Array:
    k = magnitude(east, north)
    return jnp.where(k == 0, order == 0, jnp.where(k == 0, 1, k) ** order)


def derivative(direction: Direction, order: float = 1) -> Response:
    """Per metre, to this order. `"down"` also takes fractions, and negative orders integrate."""
    is_down = isinstance(direction, str) and direction == "down"
    if is_down and not is_concrete(order):
        return Response(_power, (_number("order", order),))
    require_static("order", order, 'counts factors in any direction but "down"')
    order = float(order)
    if order == 0:
        return as_response(1.0)
    if order < 0 or order != int(order):
        if not is_down:
            raise ValueError('A fractional or negative order needs the direction "down".')
        return Response(_power, (order,))
    once = Response(_along, (_unit_vector(direction),))
    if isinstance(direction, str) and direction in ("up", "down"):
        once = Response(_vertical, (float(_AXES[direction][2]),))
    return math.prod([once] * (int(order) - 1), start=once)


def _vertical(east: Array, north: Array, upward: Array) -> Array:
    return -upward * magnitude(east, north)


def _component(east: Array, north: Array, wanted: Array, measured: Array) -> Array:
    k = magnitude(east, north)
    ratio = _along(east, north, wanted) / jnp.where(k == 0, 1, k) * _over(east, north, measured)
    return jnp.where(k == 0, wanted @ measured, ratio)


def component(direction: Direction, of: Direction = "down") -> Response:
    """The field along one direction from that along another, such as `g_e` from `g_z`.

    For a total-field anomaly, `of` is the main field's `(inclination, declination)`.
    """
    return Response(_component, (_unit_vector(direction), _unit_vector(of)))


def _to_pole(east: Array, north: Array, field: Array, magnetization: Array) -> Array:
    ratio = _over(east, north, field) * _over(east, north, magnetization)
    return jnp.where((east == 0) & (north == 0), 1, ratio)


def to_pole(
    inclination: ArrayLike,
    declination: ArrayLike,
    magnetization_direction: Direction | None = None,
) -> Response:
    """The bare reduction to the pole; `jaxfield.fields.reduce_to_pole` stabilizes it."""
    field = _unit_vector((inclination, declination))
    if magnetization_direction is None:
        return Response(_to_pole, (field, field))
    return Response(_to_pole, (field, _unit_vector(magnetization_direction)))


def _gaussian(east: Array, north: Array, wavelength: Array) -> Array:
    return jnp.exp(-(east**2 + north**2) * (wavelength / (2 * math.pi)) ** 2 / 2)


def _butterworth(east: Array, north: Array, wavelength: Array, order: Array) -> Array:
    ratio = magnitude(east, north) * wavelength / (2 * math.pi)
    return jnp.where(ratio == 0, 1, jax.nn.sigmoid(-2 * order * jnp.log(ratio + (ratio == 0))))


def low_pass(wavelength: ArrayLike, order: ArrayLike | None = None) -> Response:
    """Harmonica's Gaussian, 0.61 at this wavelength; or with an order, Butterworth's, 0.5 there."""
    cut = _number("wavelength", wavelength, positive=True)
    if order is None:
        return Response(_gaussian, (cut,))
    return Response(_butterworth, (cut, _number("order", order, positive=True)))


def high_pass(wavelength: ArrayLike, order: ArrayLike | None = None) -> Response:
    """What `low_pass` removes."""
    return 1.0 - low_pass(wavelength, order)


def band_pass(shortest: ArrayLike, longest: ArrayLike, order: ArrayLike | None = 4) -> Response:
    """The wavelengths between these two."""
    if is_concrete(shortest, longest) and not np.all(np.less(shortest, longest)):
        raise ValueError("The band's shortest wavelength must lie below its longest. Swap them.")
    return low_pass(shortest, order) * high_pass(longest, order)


def _directional(east: Array, north: Array, strike: Array, width: Array) -> Array:
    k = magnitude(east, north)
    along = east * jnp.sin(jnp.radians(strike)) + north * jnp.cos(jnp.radians(strike))
    sine = along / jnp.where(k == 0, 1, k)
    return jnp.where(k == 0, 0, 0.5 ** ((sine / jnp.sin(jnp.radians(width))) ** 4))


def directional(strike: ArrayLike, width: ArrayLike = 20.0) -> Response:
    """Keeps features that strike this many degrees east of north; half at `width` degrees off.

    `1 - directional(strike)` removes them, such as stripes along flight lines.
    """
    angle = _number("width", width)
    if is_concrete(angle) and not 0 < float(angle) < 90:
        raise ValueError("width must lie between 0 and 90 degrees.")
    return Response(_directional, (_number("strike", strike), angle))


def _box(east: Array, north: Array, width: Array, length: Array) -> Array:
    return jnp.sinc(east * width / (2 * math.pi)) * jnp.sinc(north * length / (2 * math.pi))


def box_mean(width: ArrayLike, length: ArrayLike | None = None) -> Response:
    """The mean over a box this wide along the easting and this long along the northing."""
    sides = width, width if length is None else length
    return Response(_box, tuple(_number("The box's side", s, positive=True) for s in sides))


def _wiener(east: Array, north: Array, signal: Response, noise: Response) -> Array:
    wanted, unwanted = squared_size(signal(east, north)), squared_size(noise(east, north))
    lost = wanted + unwanted < jnp.finfo(east.dtype).tiny ** 0.4
    return jnp.where(lost, 0, wanted / jnp.where(lost, 1, wanted + unwanted))


def wiener(signal: Any, noise: Any) -> Response:
    """The estimate of least squared error, given the amplitude spectra of signal and noise.

    Sources at one depth have `amplitude * continuation(depth)`, and white noise a number.
    """
    return Response(_wiener, (as_response(signal), as_response(noise)))


def _matched(east: Array, north: Array, signal: Response, noise: Response) -> Array:
    power = squared_size(noise(east, north))
    return jnp.where(power == 0, 0, jnp.conj(signal(east, north)) / jnp.where(power == 0, 1, power))


def matched(signal: Any, noise: Any = 1.0) -> Response:
    """The highest peak over the noise, for an anomaly with the spectrum `signal`."""
    return Response(_matched, (as_response(signal), as_response(noise)))
