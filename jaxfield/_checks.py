"""Input checks that operators share. Values are checked only where they are concrete."""

import inspect
import operator
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import get_opaque_trace_state

from jaxfield.findings import Finding

with jax.core.eval_context():
    _BARE = get_opaque_trace_state()


def is_concrete(*trees: Any) -> bool:
    """Whether the values can be read now, that is, none is being traced."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def is_transformed() -> bool:
    """Whether this call runs under `jit`, `vmap` or `grad`, even if its arguments are concrete."""
    return get_opaque_trace_state() != _BARE


def as_array(value: Any) -> Any:
    """An array from lists, series and the like; concrete values stay concrete under `jit`."""
    if isinstance(value, Array):
        return value
    return np.asarray(value) if is_concrete(value) else jnp.asarray(value)


def numpy_for(*trees: Any) -> Any:
    """NumPy where the values are concrete, so that they stay so under `jit`; else JAX's."""
    return np if is_concrete(*trees) else jnp


def float_dtype(*values: Any) -> np.dtype:
    """The working precision: that of the float arrays given, else JAX's default.

    Python numbers and integer arrays adapt to the others.
    """
    typed = [
        jnp.finfo(value.dtype).dtype
        for value in jax.tree.leaves(values)
        if hasattr(value, "dtype")
        and jnp.issubdtype(value.dtype, jnp.inexact)
        and not getattr(value, "weak_type", False)
    ]
    single = bool(typed) and all(dtype.itemsize <= 4 for dtype in typed)
    return np.dtype(np.float32) if single else jax.dtypes.canonicalize_dtype(np.float64)


def require_finite(name: str, value: Any) -> None:
    if (type(value) is np.ndarray or is_concrete(value)) and not np.isfinite(
        np.asarray(value)
    ).all():
        bad = ~np.isfinite(np.asarray(value))
        first = np.argwhere(np.atleast_1d(bad))[0].tolist()
        raise ValueError(
            f"{name} holds {bad.sum()} NaN or infinite value(s), the first at index {first}. "
            "Remove or fill them."
        )


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"Unknown {name} {value!r}. Choose one of {listed}.")


def require_positive(name: str, value: Any) -> None:
    if is_concrete(value) and not np.all(np.asarray(value) > 0):
        raise ValueError(f"{name} must be above zero, but it holds {np.asarray(value).min():g}.")


def require_level(name: str, value: Any) -> None:
    """One finite number above zero, or `None`."""
    if value is not None:
        require_finite(name, value)
        require_positive(name, value)
        if np.ndim(value):
            raise ValueError(f"{name} must be one number. For several, use vmap.")


def require_whole(name: str, value: Any, least: int, advice: str = "") -> None:
    try:
        is_right = operator.index(value) >= least
    except TypeError:
        is_right = False
    if not is_right:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.{advice}")


def require_static(name: str, value: Any, job: str = "sets a shape") -> None:
    if not is_concrete(value):
        raise ValueError(
            f"{name} {job}, so it must be static, but it is being traced. Close over it, or list "
            "it in jit's static_argnames."
        )


def require_type(name: str, value: object, kind: type, what: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {what}, not {type(value).__name__}.")


def in_prose(names: Iterable[str]) -> str:
    """For a message: "a, b and c"."""
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Points at the line that called the library, however many of our frames lie between.

    A `Finding` goes along as the warning's `finding`.
    """
    warning: Any = category(message)
    if isinstance(message, Finding):
        warning = category(message.removeprefix("Warning: "))
        warning.finding = message
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_back is not None:
        package, *inner = frame.f_globals.get("__name__", "").split(".")
        if package != "jaxfield" or inner[:1] == ["cli"]:
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
