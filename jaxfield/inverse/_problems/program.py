"""A function as the computation that it stood for when it was called."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxfield._checks import is_concrete
from jaxfield._pytree import record, static
from jaxfield._tracing.settings import parameters_only


@dataclasses.dataclass(frozen=True, eq=False)
class _Code:
    """Equal where the computation is, so that results of like fits can be stacked."""

    jaxpr: Any
    constants: tuple[Any, ...]  # None in the place of each traced one
    returned: Any

    @functools.cached_property
    def _text(self) -> str:
        return str(self.jaxpr)

    def __hash__(self) -> int:
        return hash(self.returned)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, _Code)
            and (self._text, self.returned) == (other._text, other.returned)
            and all(map(np.array_equal, self.constants, other.constants))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _Code, (None, (), None)  # a computation cannot be pickled

    def __deepcopy__(self, _: Any) -> "_Code":
        return self


@record
class Program:
    """Its leaves are the traced arrays that the function closed over."""

    arrays: list[Any]
    code: _Code = static()

    @classmethod
    def of(cls, function: Callable[..., Any], *examples: Any) -> "Program":
        traced, shapes = jax.make_jaxpr(lambda *given: function(*given), return_shape=True)(
            *examples
        )
        constants = tuple(value if is_concrete(value) else None for value in traced.consts)
        arrays = [value for value in traced.consts if not is_concrete(value)]
        return cls(arrays, _Code(traced.jaxpr, constants, jax.tree.structure(shapes)))

    def __call__(self, *arguments: Any) -> Any:
        if self.code.jaxpr is None:
            raise ValueError(
                "This result was pickled, which loses its own functions. Give the fit's "
                "stabilizer and constraints again."
            )
        arrays = iter(self.arrays)
        constants = [next(arrays) if value is None else value for value in self.code.constants]
        given = jax.tree.leaves(parameters_only(arguments))
        return self.code.returned.unflatten(jax.core.eval_jaxpr(self.code.jaxpr, constants, *given))
