"""A contact's arguments, as the exact operators and Parker's series share them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import as_array, float_dtype
from jaxfield.forward._arguments import scalar_property, three


class Layer(NamedTuple):
    """What lies between a reference level and a contact."""

    heights: Any
    reference: Any
    contrast: Any  # values, or a function of height; for magnetization, of three parts
    is_vector: bool

    @property
    def varies_with_height(self) -> bool:
        return callable(self.contrast)

    def contrast_at(self, upward: Array) -> Array:
        """`[part, *nodes]` at one height per node."""
        given = self.contrast(upward) if callable(self.contrast) else self.contrast
        parts = three("magnetization", given, "east, north, up") if self.is_vector else [given]
        return jnp.stack([self.per_node("The contrast", part, upward.dtype) for part in parts])

    def per_node(self, name: str, value: Any, dtype: np.dtype) -> Array:
        values = scalar_property(name, value)
        if np.shape(values) not in ((), self.heights.shape):
            raise ValueError(
                f"{name} has shape {np.shape(values)}. Give one value, or one per node, "
                f"{self.heights.shape}."
            )
        return jnp.broadcast_to(jnp.asarray(values, dtype), self.heights.shape)

    def surfaces(self) -> tuple[Array, Array]:
        dtype = float_dtype(self.heights)
        return self.per_node("reference", self.reference, dtype), jnp.asarray(self.heights, dtype)


def layers(heights: Any, reference: Any, contrast: Any, axes: int, is_vector: bool) -> list[Layer]:
    """One per contact. A stack has a leading axis, and a reference and a contrast for each."""
    surfaces = scalar_property("heights", heights)
    if np.ndim(surfaces) == axes:
        return [Layer(surfaces, reference, contrast, is_vector)]
    if np.ndim(surfaces) != axes + 1:
        raise ValueError(
            f"heights has shape {np.shape(surfaces)}. Give {axes} axes, or one more for a stack."
        )

    def each(name: str, value: Any) -> list[Any]:
        listed = isinstance(value, list | tuple) or (not callable(value) and np.ndim(value) > 0)
        if not listed or len(value) != len(surfaces):
            raise ValueError(f"A stack of {len(surfaces)} contacts needs a {name} for each.")
        return list(value)

    rows = zip(surfaces, each("reference", reference), each("contrast", contrast), strict=True)
    return [Layer(as_array(h), level, value, is_vector) for h, level, value in rows]


def gauss_points(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


Contrast = Any | Callable[[Array], Any]
