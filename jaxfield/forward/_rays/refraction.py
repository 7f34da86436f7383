"""First arrivals in layers with undulating interfaces, by Fermat's principle."""

from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import is_concrete
from jaxfield._operator import Number, Positive, checked, operator, with_axes
from jaxfield._tracing.slopes import magnitude
from jaxfield.forward._rays.delay import Trip, along, delay

Nodes = Annotated[Number, with_axes("node")]
Interfaces = Annotated[Number, with_axes("interface", "node")]


def time_terms(
    stations: Array, x: Array, interfaces: Array, slowness: Array
) -> tuple[Array, Array]:
    """Delays, and where rays meet the refractor, as `[refractor, (+x, -x), ...]` for `[2, ...]`."""
    senses, flat = jnp.array([1, -1], x.dtype), stations.reshape(2, -1)

    def one(above: Array, station: Array, sense: Array) -> tuple[Array, Array]:
        return delay(Trip(x, above, slowness, station, sense))

    each = jax.vmap(jax.vmap(one, (None, 1, None)), (None, None, 0))
    terms = [each(interfaces[: count + 1], flat, senses) for count in range(len(interfaces))]
    delays, places = (
        jnp.stack(p).reshape(-1, 2, *stations.shape[1:]) for p in zip(*terms, strict=True)
    )
    return delays, places


def arrivals(
    sources: Array, receivers: Array, from_source: Any, from_receiver: Any, x: Array, top: Array
) -> Array:
    """`[wave, ...]`: the direct wave, then each head wave; infinite where it does not exist."""
    is_rightward = receivers[0] >= sources[0]
    down, start = (jnp.where(is_rightward, part[:, 0], part[:, 1]) for part in from_source)
    up, end = (jnp.where(is_rightward, part[:, 1], part[:, 0]) for part in from_receiver)
    heads = jnp.where(jnp.where(is_rightward, end >= start, end <= start), down + up, jnp.inf)
    level = jnp.zeros_like(x)
    across = along(x, level, top, receivers[0]) - along(x, level, top, sources[0])
    rise = (receivers[1] - sources[1]) * jnp.interp(sources[0], x, top)
    return jnp.concatenate([magnitude(across, rise)[None], heads])


def earliest(times: Array) -> Array:
    # The gradient of `min` finds it by equality, which fails where XLA computes the times twice.
    return jnp.take_along_axis(times, times.argmin(0)[None], 0)[0]


@operator()
def _times(
    source_x: Number,
    source_z: Number,
    receiver_x: Number,
    receiver_z: Number,
    x: Nodes,
    interfaces: Interfaces,
    velocities: Positive,
    first_only: bool,
) -> Array:
    slowness = jnp.broadcast_to(
        1 / velocities.reshape(len(velocities), -1), (len(velocities), len(x))
    )
    rank = max(part.ndim for part in (source_x, source_z, receiver_x, receiver_z))
    ends = [
        jnp.stack(jnp.broadcast_arrays(*pair, jnp.zeros((1,) * rank))[:2])
        for pair in ((source_x, source_z), (receiver_x, receiver_z))
    ]
    terms = [time_terms(stations, x, interfaces, slowness) for stations in ends]
    times = arrivals(ends[0], ends[1], terms[0], terms[1], x, slowness[0])
    return earliest(times) if first_only else times


@checked
def refraction_times(
    sources: Any,
    receivers: Any,
    x: Nodes,
    interfaces: Interfaces,
    velocities: Positive,
    *,
    first_only: bool = True,
) -> Array:
    """The time of the first arrival, in seconds: the direct wave or a head wave.

    Rays are straight within a layer, and a head wave follows its refractor. Where a refractor
    bulges upward by slopes of s, the true wave cuts through and is about `s² / 2` faster.

    Args:
        sources: `(x, upward)` in metres, in the top layer. So topography is the stations' heights.
        receivers: Likewise. They broadcast with the sources.
        x: The interfaces' nodes, rising. Beyond them the interfaces are level.
        interfaces: Heights `[interface, node]`, from the top down.
        velocities: `[layer]` or `[layer, node]` in m/s, one more than the interfaces.
        first_only: If false, `[wave, ...]`: the direct wave and each head wave, which is infinite
            before its critical distance.

    >>> round(float(refraction_times((0, 0), (50, 0), [0, 1], [[-4, -4]], [300, 500])), 6)
    0.121333
    """
    shapes = (len(interfaces) + 1,), (len(interfaces) + 1, len(x))
    if (
        x.ndim != 1
        or len(x) < 2
        or interfaces.shape[1:] != x.shape
        or velocities.shape not in shapes
    ):
        raise ValueError(
            "Give two nodes or more, interfaces as [interface, node], and a velocity per layer; "
            f"the shapes are {x.shape}, {interfaces.shape} and {velocities.shape}."
        )
    if len(sources) != 2 or len(receivers) != 2:
        raise ValueError("sources and receivers must each be (x, upward).")
    if is_concrete(x, interfaces):
        nodes, heights = jax.device_get((x, interfaces))
        if (nodes[1:] <= nodes[:-1]).any() or (heights[1:] > heights[:-1]).any():
            raise ValueError("x must rise, and the interfaces must be heights, from the top down.")
        if is_concrete(sources, receivers):
            for place, height in (sources, receivers):
                if (np.asarray(height) < np.interp(place, nodes, heights[0])).any():
                    raise ValueError(
                        "A station lies below the first interface. Give heights, not depths."
                    )
    return _times(*sources, *receivers, x, interfaces, velocities, first_only)  # type: ignore[call-arg]
