"""Workflows, which cannot be traced, and say what can."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

from jaxfield._checks import is_transformed

P = ParamSpec("P")
R = TypeVar("R")


def _is_from_tracing(error: BaseException | None) -> bool:
    """NumPy wraps JAX's errors in its own, and Python's name only the tracer's type."""
    if error is None:
        return False
    return (
        isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
        or any(word in str(error) for word in ("Tracer", "is being traced"))
        or _is_from_tracing(error.__cause__)
    )


def workflow(instead: str = "") -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Turns a failure that tracing caused into advice. A call that needs no tracing goes through.

    `instead` completes "There, use ...". Without it, the advice is to call the workflow first.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        advice = "Call it before the transformation, and pass in what it returns."
        message = (
            f"{function.__qualname__} is a workflow: it chooses settings from the data, and cannot "
            f"run under jit, vmap or grad. {f'There, use {instead}.' if instead else advice}"
        )

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            try:
                return function(*args, **kwargs)
            except Exception as error:
                # In a bare call, it is a function of the user's that cannot be traced.
                if is_transformed() and _is_from_tracing(error):
                    raise TypeError(message) from error
                raise

        return call

    return decorate
