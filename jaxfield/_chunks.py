"""Many items, cut into chunks of one size so that one shape is compiled."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

Fill = Literal["edge", "constant"]  # copies of the last item, or zeros


class Chunks(NamedTuple):
    """`number` chunks of `size` places. Copies of the last item fill the places left over."""

    items: int
    number: int
    size: int

    @classmethod
    def among(cls, items: int, number: int) -> Self:
        return cls(items, number, -(-items // number))

    @classmethod
    def within(cls, items: int, most: int, multiple_of: int = 1) -> Self:
        """The fewest chunks of up to `most` items, as even as they can be."""
        return cls.among(items, max(-(-items // (most * multiple_of)), 1) * multiple_of)

    @classmethod
    def of(cls, items: int, size: int) -> Self:
        """Exactly this size, so that other counts of items share the compiled code."""
        return cls(items, -(-items // size), size)

    @property
    def order(self) -> NDArray[np.intp]:
        """The item at each `[chunk, place]`."""
        places = np.arange(self.number * self.size).reshape(self.number, self.size)
        return np.minimum(places, self.items - 1)

    def slices(self) -> Iterator[slice]:
        """For loops on the host that compile nothing: the last is short, and nothing is copied."""
        return (slice(n * self.size, (n + 1) * self.size) for n in range(self.number))

    def split(self, array: Any, axis: int = 0, fill: Fill = "edge") -> Array:
        """With the chunks along a new first axis."""
        edges = [(0, 0)] * array.ndim
        edges[axis] = 0, self.number * self.size - self.items
        shape = (*array.shape[:axis], self.number, self.size, *array.shape[axis + 1 :])
        return jnp.moveaxis(jnp.pad(array, edges, fill).reshape(shape), axis, 0)

    def join(self, array: Any, axis: int = 0) -> Array:
        """Undoes `split`."""
        moved = jnp.moveaxis(array, 0, axis)
        shape = (*moved.shape[:axis], self.number * self.size, *moved.shape[axis + 2 :])
        return lax.slice_in_dim(moved.reshape(shape), 0, self.items, axis=axis)

    def map(self, function: Callable[[Any], Any], items: Any, fill: Fill = "edge") -> Any:
        """One compiled loop of a function of whole chunks, over the first axis of a pytree."""
        chunks = jax.tree.map(lambda leaf: self.split(leaf, 0, fill), items)
        return jax.tree.map(self.join, lax.map(function, chunks))
