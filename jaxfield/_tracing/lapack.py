"""Batches of matrix factorizations that cannot deadlock on a CPU.

jaxlib 0.10 and 0.11 split a batched LAPACK call among XLA's threads, and block one of those same
threads until all parts are done. With as many such calls at once as there are cores, nothing is
left to do the parts. A call on one matrix blocks nothing, so here every batch is compiled as a loop
of those, as later releases of jaxlib run it themselves.

It is done where JAX compiles these operations, and not by wrappers of our own, because the calls
also come from users' forward functions, from JAX's derivatives and from `expm`.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jaxlib.version
from jax import lax
from jax.interpreters import mlir

_FIRST_SOUND = (0, 12)
_OPERATIONS = """cholesky eig eigh geqp3 geqrf hessenberg householder_product lu ormqr schur svd
    triangular_solve tridiagonal tridiagonal_solve"""


def _looping(operation: Any, for_one: Callable[..., Any]) -> Callable[..., Any]:
    def compile_call(context: Any, *operands: Any, **settings: Any) -> Any:
        widest = max(context.avals_in, key=lambda operand: operand.ndim)
        batch = widest.shape[:-2]
        # A loop needs a known length, and cannot run along an axis that is sharded explicitly.
        is_plain = all(isinstance(n, int) for n in batch) and not any(widest.sharding.spec)
        if not is_plain or math.prod(batch) < 2:
            return for_one(context, *operands, **settings)

        def loop(*arrays: Any) -> list[Any]:
            items = [a.reshape(math.prod(batch), *a.shape[len(batch) :]) for a in arrays]
            found = lax.map(lambda item: operation.bind(*item, **settings), items)
            parts = found if operation.multiple_results else [found]
            return [part.reshape(*batch, *part.shape[1:]) for part in parts]

        return mlir.lower_fun(loop, multiple_results=True)(context, *operands)

    return compile_call


@functools.cache
def prevent_deadlocks() -> None:
    """For the whole process. Results are the same, and other devices are left alone."""
    if jaxlib.version.__version_info__[:2] >= _FIRST_SOUND:
        return
    # Private, but read only in releases that are out and will not change.
    from jax._src.interpreters.mlir import _platform_specific_lowerings

    for operation, entry in list(_platform_specific_lowerings["cpu"].items()):
        if operation.name in _OPERATIONS.split():
            mlir.register_lowering(operation, _looping(operation, entry.rule), platform="cpu")
