"""Operators whose annotations say how each argument is checked and traced."""

import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeVar, cast, get_args

import jax
import jax.numpy as jnp
import numpy as np

from jaxfield._checks import (
    as_array,
    float_dtype,
    is_concrete,
    require_finite,
    require_positive,
    require_static,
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
        raise ValueError(f"{name} must be zero or above, but it holds {np.asarray(value).min():g}.")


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


def _is_spacing(name: str, value: Any) -> None:
    is_number = isinstance(value, numbers.Real) or (
        isinstance(value, np.ndarray | jax.Array) and not value.ndim and value.dtype.kind in "iuf"
    )
    if not is_number or (is_concrete(value) and not 0 < float(value) < np.inf):
        raise ValueError(f"{name} must be one number above zero, not {value!r}.")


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
# Compiled in where it is concrete, and traced where it is not
Spacing = Annotated[float, _is_spacing]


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


def _as_number(value: Any) -> Any:
    """NumPy's scalars would turn float32 arrays into float64."""
    return float(str(value)) if is_concrete(value) else value.astype(float_dtype(value))


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Checks the arguments, and makes arrays of one precision of those that are traced."""
    signature = inspect.signature(function)
    entries = signature.parameters
    checks = {name: _checks(entry.annotation) for name, entry in entries.items()}
    defaults = {n: e.default for n, e in entries.items() if e.default is not e.empty}
    positional = [n for n, e in entries.items() if e.kind is e.POSITIONAL_OR_KEYWORD]
    steps = {name for name in checks if _is_spacing in checks[name]}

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
        given |= {name: _as_number(given[name]) for name in present if name in steps}
        return function(**given)  # type: ignore[call-arg, arg-type]

    return call


def mixing(function: Callable[P, R]) -> Callable[P, R]:
    """Signals mix real with complex numbers, and batches with single items, by design."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return function(*args, **kwargs)

    return call


_PLAIN = {bool, int, float, str, type(None)}


def _traced_setting(name: str, dtype: np.dtype, leaf: Any) -> Any:
    """In the arrays' precision."""
    if not is_concrete(leaf) and not jnp.issubdtype(leaf.dtype, jnp.floating):
        require_static(name, leaf, "sets a shape or a method")
    return jnp.asarray(leaf, dtype)


def operator(failure: str = "") -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Checks and compiles. Given `failure`, a concrete result that is not finite raises it.

    Arguments that are not annotated as arrays are static, unless they hold traced real numbers.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        entries = inspect.signature(function).parameters
        static = [n for n, e in entries.items() if require_finite not in _checks(e.annotation)]

        @functools.cache
        def jitted(*traced: str) -> Callable[..., R]:
            return jax.jit(mixing(function), static_argnames=[n for n in static if n not in traced])

        @functools.wraps(function)
        def compiled(**given: Any) -> R:
            traced = []
            for name in (n for n in static if type(given[n]) not in _PLAIN):
                if not is_concrete(value := given[name]):
                    dtype = float_dtype([given[n] for n in given if n not in static])
                    convert = functools.partial(_traced_setting, name, dtype)
                    given[name] = jax.tree.map(convert, value)
                    traced.append(name)
                elif isinstance(value, np.ndarray | jax.Array) and not value.ndim:
                    given[name] = value.item()  # an array has no hash
            return jitted(*traced)(**given)

        @functools.wraps(function)
        def watched(**given: Any) -> R:
            leaves = jax.tree.leaves(result := compiled(**given))
            if is_concrete(leaves) and not all(np.isfinite(leaf).all() for leaf in leaves):
                raise ValueError(failure)
            return result

        return checked(cast(Callable[P, R], watched if failure else compiled))

    return decorate
