"""Migration before stack, in moveout coordinates."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._operator import Count, Number, Positive, RealSignal, Spacing, operator
from jaxfield._sharding import mapped
from jaxfield.seismic._velocity.conversion import dix_squares
from jaxfield.seismic._velocity.moveout import down_traces, require_gathers, times_of
from jaxfield.seismic._waves.medium import OneWay, medium
from jaxfield.seismic._waves.time_steps import sweep

_NEAR = 6  # levels about the one that is being read
_FARTHEST = 3.0  # offset over twice the depth, beyond which traces are muted anyway


@operator()
def migrate_gathers(
    gathers: RealSignal,
    offsets: Number,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    *,
    stride: Count = 4,
) -> Array:
    """Gathers after `normal_moveout`, migrated in time, offset by offset, at 15°.

    Diffractions then no longer bias `semblance`; give it `applied=velocity`.

    Args:
        gathers: `[midpoint, offset, time]`.
        offsets: `[offset]` or `[midpoint, offset]`.
        velocity: That of the moveout: a number, `[time]` or `[midpoint, time]`.
        dt: In seconds.
        dx: Between midpoints.
        stride: The samples per step of the continuation, 2 or more.
    """
    require_gathers(gathers, offsets)
    if gathers.ndim != 3 or stride < 2:
        raise ValueError("Give gathers as [midpoint, offset, time], and a stride of 2 or more.")
    count, _, samples = gathers.shape
    scheme, levels = OneWay("15_time"), max(math.ceil(samples / stride) + 1, _NEAR)
    sides = medium(jnp.ones((), gathers.dtype), (count, 1), 1.0, 1.0, scheme)
    rms = jnp.broadcast_to(down_traces(velocity, gathers)[..., 0, :], (count, samples))
    rms = jnp.pad(rms, [sides.sides, (0, 0)], "edge")
    squares = jnp.pad(
        jnp.maximum(dix_squares(rms), 0), [(0, 0), (0, levels * stride - samples)], "edge"
    )
    half = squares.reshape(-1, levels, stride).mean(-1) * (stride * dt**2 / (32 * dx**2))
    reach = (rms * jnp.maximum(times_of(gathers, dt), dt)).T
    sponge = (sides.sponge ** min(stride / 8, 1))[:, None]

    def read(image: Array, field: Array, turned: Array) -> tuple[Array, None]:
        """Time runs backwards. A sample is taken between the two levels about its own time."""
        times = samples - 1 - turned
        first = jnp.clip(times[0] // (stride - 1) - _NEAR // 2 + 1, 0, levels - _NEAR)
        times, near = lax.dynamic_slice_in_dim(times, first, _NEAR), first + np.arange(_NEAR)
        weights = jnp.maximum(1 - abs(times - stride * near).astype(field.dtype) / stride, 0)
        values = lax.dynamic_slice_in_dim(field, first, _NEAR, 1) * weights
        return image.at[jnp.where(times < 0, samples, times)].add(values.T, mode="drop"), None

    def one_offset(item: tuple[Array, Array], half: Array, reach: Array, dt: float) -> Array:
        section, offset = sides.padded(item[0]), jnp.pad(item[1], sides.sides, "edge")[:, None]

        def spreading(turned: Array) -> Array:
            ratio = offset / reach[jnp.clip(samples - 1 - turned, 0, samples - 1)].T
            return half * (1 + jnp.minimum(ratio**2, _FARTHEST**2))

        empty = jnp.zeros_like(section.T)
        image, _ = sweep(
            section[:, ::-1], levels, spreading, read, empty, scheme=scheme, dt=dt, sponge=sponge
        )
        return sides.cropped(image.T)

    items = gathers.swapaxes(0, 1), jnp.broadcast_to(offsets, gathers.shape[:2]).T
    return mapped(one_offset, items, half, reach, dt).swapaxes(0, 1)
