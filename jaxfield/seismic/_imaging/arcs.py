"""Migration by summing along hyperbolas, which spreads each sample over an arc."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._fourier import padded_size
from jaxfield._sharding import summed
from jaxfield.seismic._waves.time_steps import times_to_tops

_FINER = 4  # times, so that straight lines serve between samples
_FADING = math.cos(math.radians(60)), math.cos(math.radians(80))


def migrate(section: Array, velocity: Array, dt: float, dx: float, dz: float) -> Array:
    """`velocity` is halved already, `[x or 1, depth]`. Rays are straight, at its RMS."""
    count, samples = section.shape
    (size,) = padded_size([samples], 1)
    omega = 2 * np.pi * np.fft.rfftfreq(size)[1:]  # per sample
    # A half derivative that looks ahead in time, and an integral: a difference of the result is
    # the mean over the time that the hyperbola spends at one trace, which keeps aliases out.
    response = np.pad(np.sqrt(-1j * omega) / (1j * omega), (1, 0)) * dt**0.5
    spectrum = jnp.fft.rfft(section, size) * response.astype(np.result_type(section.dtype, 1j))
    last, fine = _FINER * samples, dt / _FINER
    integral = _FINER * jnp.fft.irfft(spectrum, _FINER * size)[:, : last + 2]
    vertical = times_to_tops(1 / velocity, dz) + fine * 1e-3
    square = (times_to_tops(velocity, dz) + fine * 1e-3 * velocity**2) / vertical
    places = dx * jnp.arange(count, dtype=section.dtype)

    def spread(
        item: tuple[Array, Array],
        places: Array,
        vertical: Array,
        square: Array,
        dt: float,
        dx: float,
    ) -> Array:
        trace, distance, fine = item[0], places[:, None] - item[1], dt / _FINER

        def at(time: Array) -> Array:
            place = jnp.clip(time / fine, 0, last)
            first = jnp.floor(place)
            before, after = (trace.at[first.astype("int32") + n].get(mode="clip") for n in (0, 1))
            return before + (place - first) * (after - before)

        time = jnp.sqrt(vertical**2 + distance**2 / square)
        stay = jnp.sqrt((dx * distance / (square * time)) ** 2 + fine**2)
        cosine = vertical / time
        fading = jnp.clip((cosine - _FADING[1]) / (_FADING[0] - _FADING[1]), 0, 1)
        weight = dx * cosine * lax.rsqrt(2 * jnp.pi * square * (time + dt))
        mean = (at(time + stay / 2) - at(time - stay / 2)) / stay
        return weight * fading**2 * (3 - 2 * fading) * mean

    return summed(spread, (integral, places), places, vertical, square, dt, dx)
