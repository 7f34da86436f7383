"""Zero-phase wavelets. Each peaks at one, at sample `length // 2`."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfield._operator import Count, NotNegative, Positive, operator


def _times(dt: Array, length: int, highest: Array) -> Array:
    """NaN where the highest frequency is aliased."""
    step = jnp.where(2 * highest * dt <= 1, dt, jnp.nan)
    return step[..., None] * (jnp.arange(length, dtype=dt.dtype) - length // 2)


def ricker_at(frequency: Any, times: Any) -> Array:
    square = (jnp.pi * frequency * times) ** 2
    return (1 - 2 * square) * jnp.exp(-square)


@operator("The frequency must lie below 1 / (2 dt). Is dt in seconds?")
def ricker(frequency: Positive, dt: Positive, length: Count) -> Array:
    """The Ricker wavelet whose spectrum peaks at `frequency`, in Hz."""
    return ricker_at(frequency[..., None], _times(dt, length, frequency))


@operator("The four corners must rise, and lie below 1 / (2 dt). Is dt in seconds?")
def ormsby(corners: NotNegative, dt: Positive, length: Count) -> Array:
    """The wavelet whose spectrum is a trapezoid with four `corners`, in Hz."""
    if corners.shape[-1:] != (4,):
        raise ValueError(f"Give four corners along the last axis, not shape {corners.shape}.")
    is_rising = (jnp.diff(corners) >= 0).all(-1)
    t = _times(dt, length, jnp.where(is_rising, corners[..., 3], jnp.inf))

    def low_pass(flat: Array, zero: Array) -> Array:
        return (zero + flat) * jnp.sinc((zero + flat) * t) * jnp.sinc((zero - flat) * t)

    f1, f2, f3, f4 = (corners[..., i, None] for i in range(4))
    return (low_pass(f3, f4) - low_pass(f1, f2)) / (f3 + f4 - f1 - f2)


@operator("The sweep must lie below 1 / (2 dt). Is dt in seconds?")
def klauder(
    low: NotNegative, high: Positive, duration: Positive, dt: Positive, length: Count
) -> Array:
    """The autocorrelation of a linear sweep from `low` to `high` Hz that lasts `duration` s."""
    t = _times(dt, length, jnp.maximum(low, high))
    overlap = jnp.maximum(1 - abs(t) / duration[..., None], 0)
    carrier = jnp.cos(jnp.pi * (low + high)[..., None] * t)
    return overlap * jnp.sinc((high - low)[..., None] * t * overlap) * carrier
