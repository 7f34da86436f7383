"""Long loops whose gradients stay small in memory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

# Reverse mode computes these again instead of storing their insides.
recomputed = partial(jax.checkpoint, prevent_cse=False)


def long_scan(step: Callable[[Any, Array], tuple[Any, Any]], state: Any, count: int) -> Any:
    """`lax.scan` over `range(count)`, whose gradient keeps about `2 √count` states."""
    inner = math.isqrt(count - 1) + 1

    def within(state: Any, index: Array) -> tuple[Any, Any]:
        new, output = step(state, index)
        return jax.tree.map(partial(jnp.where, index < count), new, state), output

    @recomputed
    def run(state: Any, indices: Array) -> tuple[Any, Any]:
        return lax.scan(recomputed(within), state, indices)

    state, outputs = lax.scan(run, state, jnp.arange(-(-count // inner) * inner).reshape(-1, inner))
    return state, jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[:count], outputs)


def transposed(linear: Callable[[Array], Array], shape: tuple[int, ...], output: Array) -> Array:
    """The adjoint of a linear function of arrays of this shape, applied to `output`."""
    return jax.vjp(linear, jnp.zeros(shape, output.dtype))[1](output)[0]


@custom_vmap
def any_in_batch(flag: Array) -> Array:
    """The flag; but under `vmap`, one for all items, which says whether any of them has it.

    A loop that runs on it spares `vmap` a copy of the whole state at each turn. Its body must then
    leave the finished items as they are.
    """
    return flag


@any_in_batch.def_vmap
def _any_of_items(size: int, is_batched: list[bool], flags: Array) -> tuple[Array, bool]:
    return any_in_batch(flags.any()), False
