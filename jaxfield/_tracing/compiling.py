"""Options for the compiler, which only an outermost `jit` can give."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

from jaxfield._checks import is_transformed

R = TypeVar("R")

_QUICK: dict[str, Any] = {"xla_backend_optimization_level": 1}  # which still vectorizes
if jax.__version_info__[:2] == (0, 10):
    # It starts a compiler of its own for each small kernel. Its older way takes half the time.
    _QUICK["xla_cpu_use_fusion_emitters"] = False


def _jit_with(
    settings: dict[str, Any], function: Callable[..., R], **options: Any
) -> Callable[..., R]:
    inner = jax.jit(function, **options)
    outermost = jax.jit(function, **options, compiler_options=settings)
    return lambda *arguments: (inner if is_transformed() else outermost)(*arguments)


def wide_jit(function: Callable[..., R], **options: Any) -> Callable[..., R]:
    """`jit` at AVX-512's full width."""
    return _jit_with({"xla_cpu_prefer_vector_width": 512}, function, **options)


def quick_jit(function: Callable[..., R], **options: Any) -> Callable[..., R]:
    """`jit` for a program of many small kernels, which may take longer to compile than to run."""
    return _jit_with(_QUICK, function, **options)
