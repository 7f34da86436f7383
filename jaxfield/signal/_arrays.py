"""Small steps on signals, which the operators share."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._chunks import Chunks
from jaxfield._fourier import padded_size, squared_size


def resized(x: Array, length: int, delay: int = 0) -> Array:
    """Delayed, then cut or padded with zeros to this length."""
    edges = [(0, 0, 0)] * (x.ndim - 1) + [(delay, length - delay - x.shape[-1], 0)]
    return lax.pad(x, jnp.zeros((), x.dtype), edges)


def impulse(length: int, like: Array, delay: int = 0) -> Array:
    return (jnp.arange(length) == delay).astype(like.dtype)


def ratio(above: Any, below: Array) -> Array:
    """Zero where `below` is, in the gradient too."""
    return jnp.where(below == 0, 0, above / jnp.where(below == 0, 1, below))


def energy(x: Array) -> Array:
    return squared_size(x).sum(-1)


def epsilon(x: Array) -> float:
    return float(jnp.finfo(x.dtype).eps)


def transforms(
    least: int, *signals: Array
) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """An FFT of at least this size and its inverse; the real pair if all signals are real."""
    (size,) = padded_size([least], 0)
    if any(map(jnp.iscomplexobj, signals)):
        return lambda x: jnp.fft.fft(x, size), jnp.fft.ifft
    return lambda x: jnp.fft.rfft(x, size), lambda spectrum: jnp.fft.irfft(spectrum, size)


def real_like(values: Array, x: Array) -> Array:
    return values if jnp.iscomplexobj(x) else values.real


def in_blocks(function: Callable[..., Any], block: int, *signals: Array) -> Any:
    """Maps a function of `[time, trace]` arrays over blocks of traces that stay in the cache.

    Its results have the trace as their last axis, and come back with the signals' leading axes.
    """
    batch = jnp.broadcast_shapes(*(x.shape[:-1] for x in signals))
    count = math.prod(batch)
    chunks = Chunks.within(count, block)

    def one(parts: list[Array]) -> Any:
        return jax.tree.map(lambda out: out.T, function(*(part.T for part in parts)))

    rows = [jnp.broadcast_to(x, (*batch, x.shape[-1])).reshape(count, -1) for x in signals]
    results = chunks.map(jax.checkpoint(one), rows, "constant")
    return jax.tree.map(lambda out: out.reshape((*batch, *out.shape[1:])), results)
