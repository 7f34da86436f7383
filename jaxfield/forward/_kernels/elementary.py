"""Logarithms, angles and sines: the costly part of every body's kernel, and of waves.

On a CPU, XLA calls the scalar C library for `log`, `atan2` and `sin` in float64. These
branch-free polynomials vectorize, take one division at most, and are good to a few ulp.
"""

import math
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import Chebyshev, Polynomial

from jaxfield._tracing.rules import WithRule

_MANTISSA_BITS = np.uint64(52)
_HALF_OCTAVE = np.uint64(1 << 51)
_SIGN_BIT = np.uint64(1 << 63)  # as an exponent, 2048 octaves
_TWO_TO_THE_52 = np.float64(2**52).view(np.uint64)
_TAN_PI_8 = math.tan(math.pi / 8)


def _economized(taylor: Sequence[float], reach: float, terms: int) -> list[float]:
    """Shorten a series in u, on `0 <= u <= reach²`; lowest power first."""
    short = Polynomial(taylor).convert(kind=Chebyshev, domain=[0, reach**2]).truncate(terms)
    return [float(c) for c in short.convert(kind=Polynomial).coef]


_ATANH_TAIL = _economized([1 / (2 * n + 3) for n in range(30)], 0.202, terms=7)
_ATAN_TAIL = _economized([(-1) ** n / (2 * n + 3) for n in range(30)], _TAN_PI_8, terms=10)
_COSINE, _SINC = (
    _economized([(-1) ** n / math.factorial(2 * n + odd) for n in range(14)], math.pi / 2, terms=9)
    for odd in (0, 1)
)


def quotient(top: Array, bottom: Array) -> Array:
    """`top / bottom`, in a form that XLA fuses: it stores a division that is used twice."""
    return top * (1 / bottom)


def is_short(length_squared: Array, span_squared: Array) -> Array:
    """Whether a segment is short enough for three terms of a series; `span` is twice its distance.

    Closed forms lose their derivatives' digits there, and at no length they divide by zero.
    """
    return length_squared <= float(jnp.finfo(span_squared.dtype).eps) ** (1 / 3) * span_squared


def opening_length(*step: Array) -> Array:
    """The length of a step. At zero its slopes are those of growth along each part in turn."""
    squared = reduce(operator.add, (part * part for part in step))
    return jnp.where(
        squared == 0, reduce(operator.add, step), jnp.sqrt(jnp.where(squared == 0, 1.0, squared))
    )


def _polynomial(coefficients: Sequence[Any], u: Array) -> Array:
    """Estrin's scheme: unlike Horner's, its products do not wait for one another."""
    terms = list(coefficients)
    while len(terms) > 1:
        pairs = [terms[i] + terms[i + 1] * u for i in range(0, len(terms) - 1, 2)]
        terms, u = pairs + terms[2 * len(pairs) :], u * u
    return terms[0]


@WithRule
def log_ratio(numerators: Sequence[Array], denominators: Sequence[Array]) -> Array:
    """`log(prod(numerators) / prod(denominators))` for equally many positive factors."""
    if numerators[0].dtype != np.float64:
        # The products would overflow float32, whose logarithm XLA does vectorize.
        return jnp.log(reduce(operator.mul, map(operator.truediv, numerators, denominators)))
    top, bottom = reduce(operator.mul, numerators), reduce(operator.mul, denominators)
    top_bits, bottom_bits = (lax.bitcast_convert_type(v, np.uint64) for v in (top, bottom))
    # A float's bits are its base-2 logarithm to within 0.09. The count of octaves stays
    # unsigned and becomes a float through its bits: AVX2 has no vector form of the rest.
    count = (top_bits - bottom_bits + _HALF_OCTAVE + _SIGN_BIT) >> _MANTISSA_BITS
    bottom = lax.bitcast_convert_type(bottom_bits + (count << _MANTISSA_BITS) + _SIGN_BIT, float)
    octaves = lax.bitcast_convert_type(count | _TWO_TO_THE_52, float) - (2.0**52 + 2048)
    s = quotient(top - bottom, top + bottom)
    u = s * s
    return 2 * (s + s * u * _polynomial(_ATANH_TAIL, u)) + octaves * math.log(2)


@log_ratio.defjvp
def _log_ratio_jvp(
    primals: tuple[Sequence[Array], Sequence[Array]],
    tangents: tuple[Sequence[Array], Sequence[Array]],
) -> tuple[Array, Array]:
    up, down = (
        reduce(operator.add, map(operator.truediv, changes, factors))
        for changes, factors in zip(tangents, primals, strict=True)
    )
    return log_ratio(*primals), up - down


def complex_product(factors: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """A (real, imaginary) pair with the angle of the product of such pairs."""
    if factors[0][0].dtype != np.float64:
        sizes = [abs(re) + abs(im) for re, im in factors]
        factors = [(re / n, im / n) for (re, im), n in zip(factors, sizes, strict=True)]
    return reduce(lambda a, b: (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]), factors)


@jax.custom_jvp
def angle(real: Array, imaginary: Array) -> Array:
    """`atan2(imaginary, real)`, for numbers that are not both zero."""
    x, y = abs(real), abs(imaginary)
    low, steep = y < _TAN_PI_8 * x, x < _TAN_PI_8 * y
    # Turn by 0, 45 or 90 degrees, to within 22.5 degrees of the real axis.
    t = quotient(
        jnp.where(low, y, jnp.where(steep, -x, y - x)),
        jnp.where(low, x, jnp.where(steep, y, y + x)),
    )
    u = t * t
    rest = t - t * u * _polynomial(_ATAN_TAIL, u)
    acute = rest + jnp.where(low, 0.0, jnp.where(steep, math.pi / 2, math.pi / 4))
    upper = jnp.where(real < 0, math.pi - acute, acute)
    return jnp.where(imaginary < 0, -upper, upper)


@angle.defjvp
def _angle_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (real, imaginary), (d_real, d_imaginary) = primals, tangents
    inverse = 1 / (real * real + imaginary * imaginary)
    return angle(real, imaginary), real * inverse * d_imaginary - imaginary * inverse * d_real


@jax.custom_jvp
def cos_sin(x: Array) -> tuple[Array, Array]:
    """Their error is that of rounding `x`."""
    turns = jnp.floor(x * (1 / math.pi) + 0.5)
    rest = x - turns * math.pi
    sign, u = 1 - 2 * turns + 4 * jnp.floor(turns / 2), rest * rest
    return sign * _polynomial(_COSINE, u), sign * rest * _polynomial(_SINC, u)


@cos_sin.defjvp
def _cos_sin_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    cosine, sine = cos_sin(*primals)
    return (cosine, sine), (-sine * tangents[0], cosine * tangents[0])
