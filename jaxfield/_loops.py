"""Long loops whose gradients stay small in memory."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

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
