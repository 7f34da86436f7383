"""The sum over sources, in blocks, so that memory follows stations plus sources."""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._chunks import Chunks
from jaxfield._sharding import mapped, summed

# Sums a block of station-source pairs over its sources, with the weights of the given row.
Weigh = Callable[[Array, int], Array]
# Takes the stations' and the sources' parameters, shaped to broadcast against each other.
# Returns one weighed sum per output.
Kernel = Callable[[Sequence[Array], Sequence[Array], Weigh], Sequence[Array]]

# Large enough to share among threads, small enough to stay in cache.
PAIRS_PER_BLOCK = 2**16
_SOURCES_PER_BLOCK = 2**9
_FEW_SOURCES = 32


def threaded(block: Array) -> Array:
    """`block` unchanged, in a way that keeps the loop around it on all cores.

    JAX 0.12 compiles a loop that touches little memory into one single-threaded kernel,
    however much it computes. It leaves alone a loop that holds a sort.
    """
    low, high = lax.sort(lax.stop_gradient(block.ravel()[:2]))
    return jnp.where(low > high, jnp.nan, block)


def _sum_block(kernel: Kernel, stations: Array, sources: Array, weights: Array) -> Array:
    # XLA vectorizes along the last axis, so a handful of sources goes first.
    if sources.shape[1] < _FEW_SOURCES:
        sums = kernel(
            list(stations[:, None]), list(sources[..., None]), lambda k, i: weights[i] @ k
        )
    else:
        sums = kernel(
            list(stations[..., None]), list(sources[:, None]), lambda k, i: k @ weights[i]
        )
    return jnp.stack(sums)


def sum_sources(kernel: Kernel, stations: Array, sources: Array, weights: Array) -> Array:
    """`[output, station]` from arrays laid out as `[parameter, station or source]`."""
    n_stations, n_sources = stations.shape[1], sources.shape[1]
    if n_stations * n_sources <= PAIRS_PER_BLOCK:
        return _sum_block(kernel, stations, sources, weights)

    by_source = Chunks.within(n_sources, _SOURCES_PER_BLOCK)
    by_station = Chunks.within(n_stations, PAIRS_PER_BLOCK // by_source.size)
    groups = by_source.split(sources, 1), by_source.split(weights, 1, "constant")
    batches = by_station.split(stations, 1)

    def at_batch(batch: Array, group: tuple[Array, Array]) -> Array:
        return _sum_block(kernel, threaded(batch), *group)

    total = summed(lambda group, batches: mapped(at_batch, batches, group), groups, batches)
    return by_station.join(total, 1)
