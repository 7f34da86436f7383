"""Between depth and two-way time, and between interval and RMS velocities."""

from functools import partial

import jax.numpy as jnp
from jax import Array

from jaxfield._operator import Count, Positive, RealSignal, Spacing, operator
from jaxfield.seismic._interpolation import sampled
from jaxfield.seismic._waves.time_steps import times_to_tops

interpolated = partial(jnp.vectorize, signature="(m),(n),(n)->(m)")(jnp.interp)


def _counts(values: Array) -> Array:
    if not values.ndim:
        raise ValueError("Give one velocity per sample, along the last axis.")
    return jnp.arange(1, values.shape[-1] + 1, dtype=values.dtype)


def dix_squares(rms: Array) -> Array:
    return jnp.diff(rms**2 * _counts(rms), prepend=0)


@operator()
def rms_velocity(interval: Positive) -> Array:
    """From interval velocities at even steps of time: the RMS down to the foot of each."""
    counts = _counts(interval)
    return jnp.sqrt(jnp.cumsum(interval**2, -1) / counts)


@operator("The RMS velocity falls too fast for any interval velocity. Smooth it, or pick again.")
def interval_velocity(rms: Positive) -> Array:
    """Dix's formula, the inverse of `rms_velocity`.

    >>> interval_velocity([1000, 5000]).round().tolist()
    [1000.0, 7000.0]
    """
    return jnp.sqrt(dix_squares(rms))


@operator()
def depth_to_time(
    image: RealSignal, velocity: Positive, dt: Spacing, dz: Spacing, n_samples: Count
) -> Array:
    """`[..., depth]` at even steps of vertical two-way time; zero below its end.

    The velocity is a number or `[..., depth]`. To keep aliases out, dt should be no more than the
    time of the image's thinnest features.
    """
    slowness = 2 / velocity * jnp.ones(image.shape[-1], image.dtype)
    tops = times_to_tops(
        jnp.concatenate([slowness, slowness[..., -1:], slowness[..., -1:]], -1), dz
    )
    times = dt * jnp.arange(n_samples, dtype=image.dtype)
    return sampled(image, interpolated(times, tops, _counts(tops) - 1))
