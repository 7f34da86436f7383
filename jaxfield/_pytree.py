"""Frozen dataclasses and callables as pytrees."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

import jax

from jaxfield._tracing.settings import arrays_only, revealed, words_hidden

T = TypeVar("T")


def static(**options: Any) -> Any:
    """Marks a field that is part of the structure, not an array."""
    return dataclasses.field(metadata={"static": True}, **options)


def mixed(**options: Any) -> Any:
    """Marks a field whose pytree may hold functions and words among its arrays."""
    return dataclasses.field(metadata={"mixed": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static, mixed, dataclasses.field))
def record(cls: type[T]) -> type[T]:
    """A frozen dataclass that passes through `jit`, `vmap` and `grad`."""
    frozen: Any = dataclasses.dataclass(frozen=True, eq=False)(cls)
    fixed = [field.name for field in dataclasses.fields(frozen) if field.metadata.get("static")]
    traced = [field.name for field in dataclasses.fields(frozen) if field.name not in fixed]
    wordy = [field.name for field in dataclasses.fields(frozen) if field.metadata.get("mixed")]

    def flatten(item: Any) -> tuple[list[Any], tuple[Any, ...]]:
        parts = {name: getattr(item, name) for name in traced}
        parts |= {name: words_hidden(parts[name]) for name in wordy}
        return list(parts.values()), tuple(getattr(item, name) for name in fixed)

    def with_keys(item: Any) -> tuple[list[Any], tuple[Any, ...]]:
        leaves, structure = flatten(item)
        return list(zip(map(jax.tree_util.GetAttrKey, traced), leaves, strict=True)), structure

    def unflatten(structure: tuple[Any, ...], leaves: Any) -> T:
        parts = dict(zip([*fixed, *traced], [*structure, *leaves], strict=True))
        return frozen(**parts | {name: revealed(parts[name]) for name in wordy})

    # Not register_dataclass: there two classes with like fields have equal structures, and about
    # one time in a hundred jit runs the one's code for the other.
    jax.tree_util.register_pytree_with_keys(frozen, with_keys, unflatten, flatten)
    return frozen


def among(kind: type[T], arguments: dict[str, Any]) -> T:
    """The dataclass whose fields are those of a function's arguments that bear their names."""
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: arguments[name] for name in names if name in arguments})


@record
class _WithSettings:
    function: Any

    def __call__(self, *arguments: Any) -> Any:
        return revealed(self.function)(*arguments)


def as_argument(function: Callable[..., Any]) -> Callable[..., Any]:
    """A callable that `jit` accepts. The arrays of one that is a pytree stay arguments."""
    if not callable(function):
        raise TypeError(f"Expected a function, not {type(function).__name__}.")
    hidden = arrays_only(function)
    return function if hidden is function else _WithSettings(hidden)
