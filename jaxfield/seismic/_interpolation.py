"""Values between a trace's samples, smooth in the place."""

from typing import Any

import jax.numpy as jnp
from jax import Array


def cubic(distance: Array) -> Array:
    """Keys' weight of a sample this far away."""
    d = abs(distance)
    near, far = (1.5 * d - 2.5) * d * d + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2
    return jnp.where(d < 1, near, jnp.where(d < 2, far, 0))


def sampled(traces: Any, places: Any) -> Array:
    """At these sample numbers along the last axis; zero beyond the ends. Other axes broadcast."""
    count = traces.shape[-1]
    batch = jnp.broadcast_shapes(traces.shape[:-1], places.shape[:-1])
    traces, places = (jnp.broadcast_to(a, (*batch, a.shape[-1])) for a in (traces, places))
    total = jnp.zeros_like(places)
    for step in range(-1, 3):
        node = jnp.floor(places) + step
        values = jnp.take_along_axis(traces, node.astype(int).clip(0, count - 1), -1, mode="clip")
        total += jnp.where((node >= 0) & (node < count), values * cubic(places - node), 0)
    return total
