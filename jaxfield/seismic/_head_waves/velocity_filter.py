"""A velocity filter for shots with any spacing."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._checks import as_array, is_concrete, numpy_for
from jaxfield._fourier import padded_size
from jaxfield._operator import Count, checked, mixing
from jaxfield.seismic._head_waves.spread import as_spread
from jaxfield.signal._arrays import ratio


@partial(jax.jit, static_argnums=5)
@mixing
def _mixed(
    rows: Array, near: Array, weights: Array, delays: Array, spreads: Array, size: int
) -> Array:
    spectra, cycles = jnp.fft.rfft(rows, size), jnp.fft.rfftfreq(size, dtype=rows.dtype)
    # If all are zero, the slope is that of the live traces nearby.
    is_live = (rows != 0).any(1) | (rows == 0).all()
    weights = weights * is_live[near]

    def one(given: tuple[Array, ...]) -> Array:
        indices, weight, delay, spread = (part[:, None] for part in given)
        # A Gaussian in distance is one in slowness, here with half its gain at the limits.
        shares = weight * jnp.exp(-((jnp.pi * cycles * spread) ** 2) / np.log(2).item())
        total = (shares * jnp.exp(-2j * jnp.pi * cycles * delay) * spectra[indices[:, 0]]).sum(0)
        return jnp.fft.irfft(ratio(total, shares.sum(0)), size)[: rows.shape[1]]

    out = lax.map(one, (near, *(part.astype(rows.dtype) for part in (weights, delays, spreads))))
    return jnp.where(is_live[:, None], out, 0)


@checked
def velocity_filter(
    traces: Any,
    source_x: Any,
    receiver_x: Any,
    dt: float,
    velocities: tuple[float, float],
    *,
    reach: Count = 4,
    t0: Any = 0.0,
    shots: Any = None,
) -> Array:
    """Passes waves that leave each shot with an apparent velocity between the two given.

    Each trace is mixed with up to `reach` neighbours on either hand, which also smooths statics.
    The gain is one midway in slowness, and a half at the limits where the neighbours span enough
    wavelengths. The faster may be infinite. The rest is as for `convert_head_waves`.
    """
    numpy, limits = numpy_for(dt, velocities, t0), numpy_for(velocities).asarray(velocities)
    if limits.shape != (2,) or (is_concrete(limits) and not 0 < limits[0] < limits[1]):
        raise ValueError(f"velocities must be two rising numbers above zero, not {velocities!r}.")
    rows, spread = as_spread(traces, source_x, receiver_x, dt, t0, shots)
    order, steps = np.lexsort((spread.offset, spread.source)), np.arange(-reach, reach + 1)
    ranks = np.argsort(order)[:, None] + steps
    near, gather = (
        order[np.clip(ranks, 0, len(order) - 1)],
        2 * spread.source + (spread.offset >= 0),
    )
    is_used = (ranks >= 0) & (ranks < len(order)) & (gather[near] == gather[:, None])
    dt, is_used = numpy.asarray(dt, float), is_used.astype(float)
    apart = is_used * (abs(spread.offset)[:, None] - abs(spread.offset)[near]) / dt
    slow, fast = 1 / numpy.asarray(limits, float)
    delays = apart * (slow + fast) / 2 + is_used * (spread.t0[near] - spread.t0[:, None]) / dt
    weights = is_used * np.cos(np.pi / 2 * steps / (reach + 1)) ** 2
    longest = abs(delays).max() if is_concrete(delays) else np.inf
    (size,) = padded_size([rows.shape[1] + min(longest, 2 * rows.shape[1])], 0.1)
    return _mixed(rows, near, weights, delays, apart * (slow - fast) / 2, size).reshape(
        as_array(traces).shape
    )
