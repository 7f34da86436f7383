"""Operators whose annotations say how each argument is checked and traced."""

import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

import jax
import numpy as np

from jaxfield._checks import (
    as_array,
    float_dtype,
    is_concrete,
    require_finite,
    require_positive,
    require_whole,
)

P = ParamSpec("P")
R = TypeVar("R")
Check = Callable[[str, Any], None]


def _is_real(name: str, value: Any) -> None:
    if value.dtype.kind == "c":
        raise TypeError(f"{name} must be real.")


def _not_negative(name: str, value: Any) -> None:
    if is_concrete(value) and np.any(np.asarray(value) < 0):
        raise ValueError(f"{name} must be zero or above, but it holds {np.min(value):g}.")


def with_axes(*axes: str) -> Check:
    def check(name: str, value: Any) -> None:
        if value.ndim < len(axes) or not value.size:
            raise ValueError(
                f"{name} must be an array [..., {', '.join(axes)}] that is not empty, but has "
                f"shape {value.shape}."
            )

    return check


def _whole(least: int) -> Check:
    advice = " It sets a shape, so under jit it must be static."
    return functools.partial(require_whole, least=least, advice=advice)


def _is_step(name: str, value: Any) -> None:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise ValueError(
            f"{name} must be one number above zero, not {value!r}. Under jit it must be static."
        )


# Arrays, which are traced
Values = Annotated[Any, require_finite]
Number = Annotated[Values, _is_real]
Positive = Annotated[Number, require_positive]
NotNegative = Annotated[Number, _not_negative]
Signal = Annotated[Values, with_axes("time")]
RealSignal = Annotated[Signal, _is_real]
Channels = Annotated[Values, with_axes("channel", "time")]
Gather = Annotated[Values, with_axes("trace", "time")]
Matrix = Annotated[Values, with_axes("row", "column")]
PerLayer = Annotated[Positive, with_axes("layer")]
# Static, like any argument of another type
Count = Annotated[int, _whole(1)]
Index = Annotated[int, _whole(0)]
Step = Annotated[float, _is_step]


def _checks(annotation: Any) -> tuple[Check, ...]:
    """Also of `Signal | None`."""
    options = (annotation, *get_args(annotation))
    return next((o.__metadata__ for o in options if hasattr(o, "__metadata__")), ())


def _in_one_precision(arrays: dict[str, Any]) -> dict[str, Any]:
    if all(type(a) is np.ndarray and a.dtype == np.float64 for a in arrays.values()):
        return arrays  # the usual case, where a short call's time counts
    dtype = float_dtype([value for value in arrays.values() if hasattr(value, "dtype")])
    converted = {}
    for name, value in arrays.items():
        array = as_array(value)
        if array.dtype.kind not in "biufc":
            raise TypeError(f"{name} must be numbers, not {type(value).__name__}.")
        wanted = np.result_type(dtype, np.complex64) if array.dtype.kind == "c" else dtype
        converted[name] = array if array.dtype == wanted else array.astype(wanted)
    return converted


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Checks the arguments, and makes arrays of one precision of those that are traced."""
    signature = inspect.signature(function)
    entries = signature.parameters
    checks = {name: _checks(entry.annotation) for name, entry in entries.items()}
    defaults = {n: e.default for n, e in entries.items() if e.default is not e.empty}
    positional = [n for n, e in entries.items() if e.kind is e.POSITIONAL_OR_KEYWORD]

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        given = dict(zip(positional, args, strict=False), **kwargs)
        if (
            len(given) != len(args) + len(kwargs)
            or (given := defaults | given).keys() != checks.keys()
        ):
            signature.bind(*args, **kwargs)  # raises Python's own error
        present = [n for n in given if given[n] is not None or defaults.get(n, 0) is not None]
        given |= _in_one_precision({n: given[n] for n in present if require_finite in checks[n]})
        for name in present:
            for check in checks[name]:
                check(name, given[name])
        # NumPy's scalars would turn float32 arrays into float64.
        given |= {name: float(str(given[name])) for name in present if _is_step in checks[name]}
        return function(**given)  # type: ignore[call-arg, arg-type]

    return call


def mixing(function: Callable[P, R]) -> Callable[P, R]:
    """Signals mix real with complex numbers, and batches with single items, by design."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return function(*args, **kwargs)

    return call


def operator(failure: str = "") -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Checks and compiles. Given `failure`, a concrete result that is not finite raises it."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        entries = inspect.signature(function).parameters
        static = [n for n, e in entries.items() if require_finite not in _checks(e.annotation)]

        compiled = jax.jit(mixing(function), static_argnames=static)

        @functools.wraps(function)
        def watched(*args: Any, **kwargs: Any) -> R:
            leaves = jax.tree.leaves(result := compiled(*args, **kwargs))
            if is_concrete(leaves) and not all(np.isfinite(leaf).all() for leaf in leaves):
                raise ValueError(failure)
            return result

        return checked(watched if failure else compiled)

    return decorate
