"""The diagonal of a large problem's Hessian, as far as it is needed to precondition."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._stabilizers.stencil import Quadratic

_MULTIPLIERS = np.array([0, 2654435761, 2246822519], np.uint32)  # of a hash


def data_curvature(problem: Objective, sensitivity: Array) -> Array:
    return 2 * sensitivity**2 * problem.misfit(problem.weights) * problem.loss_scale()


def _chessboard(shape: tuple[int, ...]) -> Array:
    indices = (lax.broadcasted_iota(np.uint32, shape, axis) for axis in range(len(shape)))
    return sum(indices, jnp.zeros(shape, np.uint32)).ravel()


def _quadratic(problem: Objective) -> Quadratic | None:
    inner = getattr(problem.stabilizer, "function", None)
    return inner if isinstance(inner, Quadratic) else None


def roughness_and_gradient(problem: Objective, x: Array) -> tuple[Array, Array]:
    if known := _quadratic(problem):
        return known.value_and_gradient(problem.layout.unflatten(x))
    return jax.value_and_grad(problem.roughness)(x)


def stabilizer_terms(problem: Objective, x: Array) -> tuple[Array, Array, Array]:
    """The stabilizer's value, gradient and curvature, without alpha.

    Where it ties neighbours alone, the signs of a chessboard give each row's absolute sum. Two
    scrambled sets of signs stand in where it does not.
    """
    if known := _quadratic(problem):
        return *roughness_and_gradient(problem, x), known.row_sums(problem.layout.unflatten(x))
    (value, gradient), bend = jax.linearize(jax.value_and_grad(problem.roughness), x)
    colours = jnp.concatenate([_chessboard(shape) for shape in problem.layout.shapes])
    index = jnp.arange(len(x), dtype=np.uint32)

    def widest(sums: Array, multiplier: Array) -> tuple[Array, None]:
        mixed = index * multiplier
        scrambled = ((mixed ^ (mixed >> 15)) * multiplier) >> 31
        signs = jnp.where((colours + scrambled) & 1 == 0, 1, -1).astype(x.dtype)
        pushed = abs(bend(signs)[1])
        return jnp.where(jnp.isfinite(pushed) & (pushed > sums), pushed, sums), None

    return value, gradient, lax.scan(widest, jnp.zeros_like(x), jnp.asarray(_MULTIPLIERS))[0]
