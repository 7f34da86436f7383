"""Sliding windows."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, require_static


def sliding_windows(
    values: ArrayLike, size: int | Sequence[int], step: int | Sequence[int] = 1
) -> Array:
    """Windows over the last axis, or over as many as `size` lists, along a new first axis.

    >>> sliding_windows(np.arange(5), 3, step=2).tolist()
    [[0, 1, 2], [2, 3, 4]]
    """
    require_static("size", size)
    require_static("step", step)
    array, sizes = jnp.asarray(as_array(values)), np.atleast_1d(size)
    steps, lengths = np.broadcast_to(step, sizes.shape), array.shape[-len(sizes) :]
    if len(sizes) > array.ndim or min(*sizes, *steps) < 1 or np.any(sizes > lengths):
        raise ValueError(
            f"Windows of size {size} and step {step} do not fit into shape {array.shape}."
        )
    starts = np.meshgrid(*map(np.arange, 0 * sizes, lengths - sizes + 1, steps), indexing="ij")
    offsets = np.indices(tuple(sizes), sparse=True)
    indices = [
        np.add.outer(first.ravel(), offset) for first, offset in zip(starts, offsets, strict=True)
    ]
    return jnp.moveaxis(array[(..., *indices)], array.ndim - len(sizes), 0)
