"""Short feedback filters."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial.polynomial import polyfromroots

from jaxfield._operator import Count, Number, Positive, Signal, operator
from jaxfield._windows import sliding_windows
from jaxfield.signal._arrays import resized
from jaxfield.signal._filtering import convolve

_NYQUIST = "The frequency and the bandwidth must lie below 1 / (2 dt). Is dt in seconds?"


class Rational(NamedTuple):
    """Coefficients of rising delays, `[..., lag]`, as `feedback_filter` and SciPy take them."""

    numerator: Array
    denominator: Array


@operator()
def all_pass(denominator: Signal) -> Rational:
    """The filter of unit gain with this denominator, which must be minimum phase to be stable."""
    return Rational(denominator[..., ::-1].conj(), denominator)


def _band(frequency: Array, bandwidth: Array, dt: Array, one_sided: bool) -> Rational:
    """Half of one less an all-pass filter whose phase turns over at the frequency."""
    turn, width = jnp.broadcast_arrays(2 * jnp.pi * frequency * dt, jnp.pi * bandwidth * dt)
    width = jnp.where((abs(turn) <= jnp.pi) & (width < jnp.pi / 2), width, jnp.nan)
    k, one = jnp.tan(jnp.pi / 4 - (width / 2 if one_sided else width)), jnp.ones_like(turn)
    if one_sided:
        above, below = [one + 0j, jnp.exp(1j * turn)], [one + 0j, -k * jnp.exp(1j * turn)]
    else:
        above, below = [one, 0 * one, -one], [one, -(1 + k) * jnp.cos(turn), k]
    return Rational(jnp.stack(above, -1) * (1 - k[..., None]) / 2, jnp.stack(below, -1))


@operator(_NYQUIST)
def narrow_band(
    frequency: Number, bandwidth: Positive, dt: Positive, *, one_sided: bool = False
) -> Rational:
    """A resonator with unit gain at `frequency` and half power `bandwidth` apart, both in Hz.

    `one_sided` gives the complex filter of one pole, which does not pass minus the frequency.
    """
    return _band(frequency, bandwidth, dt, one_sided)


@operator(_NYQUIST)
def notch(
    frequency: Number,
    bandwidth: Positive,
    dt: Positive,
    *,
    gain: Number = 0.0,
    one_sided: bool = False,
) -> Rational:
    """Passes all but what `narrow_band` does. A `gain` above one gives a peak on a pedestal."""
    above, below = _band(frequency, bandwidth, dt, one_sided)
    return Rational(below + (gain[..., None] - 1) * above, below)


@operator("The denominator is zero at s = 2 / dt. Is the analogue filter stable?")
def bilinear(numerator: Signal, denominator: Signal, dt: Positive) -> Rational:
    """The sampled form of an analogue filter, given in falling powers of `s = 2πi f`.

    It keeps stability and minimum phase. What happened at f now does at `arctan(π f dt) / (π dt)`.

    >>> [part.tolist() for part in bilinear([1], [1, 0], 1.0)]  # an integrator
    [[0.5, 0.5], [1.0, -1.0]]
    """
    order = max(numerator.shape[-1], denominator.shape[-1]) - 1
    # Row k is (1 - Z)^k (1 + Z)^(order - k).
    rows = [(-1) ** k * polyfromroots([1] * k + [-1] * (order - k)) for k in range(order + 1)]
    scales = (2 / dt[..., None]) ** jnp.arange(order + 1, dtype=dt.dtype)
    above, below = (
        (resized(part[..., ::-1], order + 1) * scales) @ np.array(rows, dt.dtype)
        for part in (numerator, denominator)
    )
    return Rational(above / below[..., :1], below / below[..., :1])


@operator()
def rational_fit(series: Signal, numerator_length: Count, denominator_length: Count) -> Rational:
    """The filter whose impulse response begins like `series`, by Prony's least squares.

    The denominator need not come out minimum phase.
    """
    count, poles = series.shape[-1], denominator_length - 1
    if not poles or count < numerator_length + poles:
        raise ValueError(
            f"Give 2 terms or more below, and {numerator_length + poles} samples or more."
        )
    rows = sliding_windows(resized(series, count + poles, poles), poles + 1)[numerator_length:]
    rows = jnp.moveaxis(rows[..., ::-1], 0, -2)
    tail = -(jnp.linalg.pinv(rows[..., 1:]) @ rows[..., :1])[..., 0]
    below = jnp.concatenate([jnp.ones_like(tail[..., :1]), tail], -1)
    return Rational(convolve(series[..., :numerator_length], below, "causal"), below)
