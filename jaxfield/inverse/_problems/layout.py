"""Pytrees as flat vectors, and options given for a whole pytree or for parts of it."""

import dataclasses
import itertools
import math
import numbers
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxfield._checks import as_array, numpy_for
from jaxfield._tracing.settings import Hidden, children


def is_number_list(value: Any) -> bool:
    return isinstance(value, list) and all(
        isinstance(item, numbers.Number) or is_number_list(item) for item in value
    )


def _is_leaf(tree: Any) -> bool:
    return tree is not None and jax.tree_util.all_leaves([tree])


def spread(name: str, given: Any, tree: Any, default: Any) -> list[Any]:
    """One array per leaf of `tree`, in its shape.

    A value stands for everything below its place; `None` or a missing key, for `default`.
    """
    if tree is None or isinstance(tree, Hidden):
        return []
    if _is_leaf(tree):
        if isinstance(given, list | tuple):
            given = [default if item is None else item for item in given]
        elif given is not None and not _is_leaf(given):
            raise ValueError(f"{name} is a {type(given).__name__} where an array is expected.")
        value = as_array(default if given is None else given)
        try:
            return [numpy_for(value).broadcast_to(value, np.shape(tree))]
        except ValueError:
            raise ValueError(
                f"{name} has shape {value.shape} where {np.shape(tree)} or a scalar is expected."
            ) from None

    keys, branches, structure = children(tree)
    if isinstance(given, dict):
        if unknown := [key for key in given if key not in keys]:
            raise ValueError(f"{name} names {unknown}, but the keys are {keys}.")
        parts = [given.get(key) for key in keys]
    elif given is None or (_is_leaf(given) and np.ndim(given) == 0):
        parts = [given] * len(branches)
    elif isinstance(tree, list | tuple) and (_is_leaf(given) or isinstance(given, list | tuple)):
        parts = list(given)
    else:
        parts = children(given)[1] if type(given) is type(tree) else []
    if len(parts) != len(branches):
        raise ValueError(f"{name} must be a scalar or have the structure {structure}.")
    pairs = zip(parts, branches, strict=True)
    return [leaf for part, branch in pairs for leaf in spread(name, part, branch, default)]


def join(leaves: list[Any], dtype: np.dtype) -> Any:
    """The leaves end to end; concrete ones stay concrete."""
    xp = numpy_for(leaves)
    return xp.concatenate([xp.asarray(leaf, dtype).ravel() for leaf in leaves])


@dataclasses.dataclass(frozen=True)
class Layout:
    """Where each leaf of a pytree lies in a flat vector."""

    structure: Any
    shapes: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, tree: Any) -> "Layout":
        leaves, structure = jax.tree.flatten(tree)
        return cls(structure, tuple(np.shape(leaf) for leaf in leaves))

    @property
    def sizes(self) -> list[int]:
        return [math.prod(shape) for shape in self.shapes]

    def unflatten(self, vector: Array | np.ndarray) -> Any:
        ends = itertools.accumulate(self.sizes)
        places = zip(ends, self.sizes, self.shapes, strict=True)
        return self.structure.unflatten(
            [vector[end - size : end].reshape(shape) for end, size, shape in places]
        )

    def name(self, index: int) -> str:
        """How a user would address an element of the vector, such as `['depth'][2]`."""
        paths = jax.tree.leaves_with_path(self.structure.unflatten(range(len(self.shapes))))
        leaf = int(np.searchsorted(np.cumsum(self.sizes), index, side="right"))
        within = np.unravel_index(index - sum(self.sizes[:leaf]), self.shapes[leaf])
        return jax.tree_util.keystr(paths[leaf][0]) + (str([*map(int, within)]) if within else "")
