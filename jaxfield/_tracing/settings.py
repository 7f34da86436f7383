"""Leaves of a pytree that are no numbers to compute with, such as a network's activation.

JAX's transformations take arrays only, so such leaves travel hidden, as part of the structure.
"""

import dataclasses
import enum
import itertools
import numbers
import re
from collections.abc import Callable
from typing import Any

import jax
import numpy as np


@jax.tree_util.register_static
class Hidden:
    """A pytree without leaves, and so a key of the compilation cache."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self._key: Any = type(value), value
        if isinstance(value, np.ndarray):  # by content, since it can be changed in place
            self._key = value.dtype, value.shape, value.tobytes()
        elif isinstance(value, jax.Array) or not _is_hashable(value):
            self._key = id(value)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hidden) and self._key == other._key


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def is_random_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def children(tree: Any) -> tuple[list[Any], list[Any], Any]:
    """The keys or field names one level down, what they hold, and that level's structure."""
    seen = itertools.count()
    pairs, structure = jax.tree.flatten_with_path(tree, is_leaf=lambda _: next(seen) > 0)
    entries = [path[0] if path else None for path, _ in pairs]
    keys = [getattr(e, "key", getattr(e, "name", getattr(e, "idx", None))) for e in entries]
    return keys, [child for _, child in pairs], structure


def _counting_fields(node: Any) -> dict[str, bool]:
    """Which fields of an Equinox module are declared to hold counts, indices or switches."""
    if not any(kind.__module__.startswith("equinox") for kind in type(node).__mro__):
        return {}
    types = {field.name: str(field.type) for field in dataclasses.fields(node)}
    return {
        name: bool(re.search(r"\b([iI]nt|bool)\b", text)) and "float" not in text
        for name, text in types.items()
    }


def _hide(tree: Any, is_setting: Callable[[Any, bool], bool], counts: bool = False) -> Any:
    if jax.tree_util.all_leaves([tree]):
        return Hidden(tree) if is_setting(tree, counts) else tree
    keys, branches, structure = children(tree)
    declared = _counting_fields(tree) if dataclasses.is_dataclass(tree) else {}
    new = [
        _hide(b, is_setting, declared.get(k, counts)) for k, b in zip(keys, branches, strict=True)
    ]
    return (
        tree
        if all(a is b for a, b in zip(new, branches, strict=True))
        else structure.unflatten(new)
    )


def _is_no_array(leaf: Any, counts: bool) -> bool:
    is_numeric = isinstance(leaf, numbers.Number | range) or hasattr(leaf, "shape")
    return _is_word(leaf, counts) or isinstance(leaf, bool) or not is_numeric


def _is_no_parameter(leaf: Any, counts: bool) -> bool:
    if _is_no_array(leaf, counts) or is_random_key(leaf):
        return True
    kind = np.dtype(leaf.dtype).kind if hasattr(leaf, "dtype") else "f"
    return kind == "b" or (counts and kind in "iu")


def arrays_only(tree: Any) -> Any:
    """Hides what `jit` would refuse, and the switches and counts that it would make arrays of."""
    return _hide(tree, _is_no_array)


def parameters_only(tree: Any) -> Any:
    """Also hides the arrays that cannot be fitted: masks, indices and random keys."""
    return _hide(tree, _is_no_parameter)


def _is_word(leaf: Any, counts: bool) -> bool:
    return callable(leaf) or isinstance(leaf, str | enum.Enum) or (counts and isinstance(leaf, int))


def words_hidden(tree: Any) -> Any:
    """Hides functions, words and declared counts only, so JAX's placeholders stay leaves."""
    is_plain = not any(_is_word(leaf, True) for leaf in jax.tree.leaves(tree))
    return tree if is_plain else _hide(tree, _is_word)


def _is_hidden(node: Any) -> bool:
    return isinstance(node, Hidden)


def revealed(tree: Any, *, blank: bool = False) -> Any:
    """Undoes the hiding. With `blank`, `None` stands for what was hidden."""
    if not any(map(_is_hidden, jax.tree.leaves(tree, is_leaf=_is_hidden))):
        return tree
    return jax.tree.map(
        lambda node: (None if blank else node.value) if isinstance(node, Hidden) else node,
        tree,
        is_leaf=_is_hidden,
    )
