"""The 15° equation in retarded time, by Crank-Nicolson in time and depth.

A point needs the one above it and the one before it, so all depths advance together, each a sample
behind the one above. They are the batch of the tridiagonal solver.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfield._loops import long_scan
from jaxfield.seismic._waves.medium import Medium, OneWay, viscous_step
from jaxfield.seismic._waves.stepping import crank_nicolson, rational_bend
from jaxfield.signal._arrays import resized

LEAD = 2  # samples that run on after the last, for the interpolation


def sweep(
    traces: Array,
    levels: int,
    spreading: Callable[[Array], Array],
    read: Callable[[Any, Array, Array], tuple[Any, Any]],
    gathered: Any,
    *,
    scheme: OneWay,
    dt: float,
    viscous: float | None = None,
    sponge: Any = 1.0,
) -> tuple[Any, Any]:
    """Diffracts `[x, time]` through the levels, of which the first is the traces themselves.

    Args:
        traces: Padded at the sides.
        levels: How many.
        spreading: From each level's sample number to `v dz dt / (8 dx²)` below it, `[x, level]`.
        read: Takes what is gathered, the field `[x, level]` and each level's sample number;
            returns as a step of `lax.scan` does.
        gathered: At the start.
        scheme: For the correction and the dip filter.
        dt: In seconds.
        viscous: From `viscous_step`.
        sponge: What a level lets through, `[x, 1]`.
    """
    loss = scheme.dip_filter * dt / 2
    count = traces.shape[1] + levels - 1 + LEAD
    columns = resized(traces, count).T

    def advance(state: tuple[Array, Array, Any], index: Array) -> tuple[Any, Any]:
        earlier, below, gathered = state
        passed = below if viscous is None else crank_nicolson(below, viscous, scheme.correction)
        field = jnp.concatenate([columns[index][:, None], (sponge * passed)[:, :-1]], 1)
        samples = index - jnp.arange(levels)
        half = spreading(samples) / (1 + loss)
        change = (1 - loss) / (1 + loss) * (below - earlier)
        # No level diffracts where the velocity is nil, and the root has no slope there.
        root = jnp.sqrt(jnp.maximum(half, 1e-30))
        pushed = root * (change + 2 * field + below + earlier)
        below = field + change - root * rational_bend(pushed, half - scheme.correction)
        gathered, output = read(gathered, field, samples)
        return (field, below, gathered), output

    rest = jnp.zeros((len(traces), levels), traces.dtype)
    (_, _, gathered), outputs = long_scan(advance, (rest, rest, gathered), count)
    return gathered, outputs


def sweep_layers(
    traces: Array, layers: Medium, scheme: OneWay, dt: float, dx: float, dz: float, *reading: Any
) -> tuple[Any, Any]:
    """Level k is the top of layer k."""
    half = dz * dt / (8 * dx**2) / layers.slowness.T
    return sweep(
        layers.padded(traces),
        len(layers.reference),
        lambda _: half,
        *reading,
        scheme=scheme,
        dt=dt,
        viscous=viscous_step(scheme, dx, dz),
        sponge=layers.sponge[:, None],
    )


def times_to_tops(slowness: Array, dz: float) -> Array:
    """Straight down to the top of each layer, along the last axis."""
    return dz * (jnp.cumsum(slowness, -1) - slowness)
