"""Frozen dataclasses and callables as pytrees."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import jax

T = TypeVar("T")


def static(**options: Any) -> Any:
    """Marks a field that is part of the structure, not an array."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, dataclasses.field))
def record(cls: type[T]) -> type[T]:
    """A frozen dataclass that passes through `jit`, `vmap` and `grad`."""
    frozen: Any = dataclasses.dataclass(frozen=True, eq=False)(cls)
    fixed = [field.name for field in dataclasses.fields(frozen) if field.metadata.get("static")]
    traced = [field.name for field in dataclasses.fields(frozen) if field.name not in fixed]

    def flatten(item: Any) -> tuple[list[Any], tuple[Any, ...]]:
        return [getattr(item, name) for name in traced], tuple(getattr(item, n) for n in fixed)

    def with_keys(item: Any) -> tuple[list[Any], tuple[Any, ...]]:
        leaves, structure = flatten(item)
        return list(zip(map(jax.tree_util.GetAttrKey, traced), leaves, strict=True)), structure

    def unflatten(structure: tuple[Any, ...], leaves: Any) -> T:
        return frozen(**dict(zip([*fixed, *traced], [*structure, *leaves], strict=True)))

    # Not register_dataclass: there two classes with like fields have equal structures, and about
    # one time in a hundred jit runs the one's code for the other.
    jax.tree_util.register_pytree_with_keys(frozen, with_keys, unflatten, flatten)
    return frozen


def is_random_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


@dataclasses.dataclass(frozen=True, eq=False)
class _ByIdentity:
    """Makes any callable a key of the compilation cache."""

    function: Callable[..., Any]

    def __hash__(self) -> int:
        return id(self.function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.function is self.function

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)


def as_argument(function: Callable[..., Any]) -> Callable[..., Any]:
    """A callable that `jit` accepts. The arrays of one that is a pytree stay arguments."""
    if not callable(function):
        raise TypeError(f"Expected a function, not {type(function).__name__}.")
    if not jax.tree_util.all_leaves([function]):
        return function
    try:
        hash(function)
    except TypeError:
        function = _ByIdentity(function)
    return jax.tree_util.Partial(function)
