"""Damped linear fits whose damping is the likeliest one, in compiled code."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve

_PER_DECADE = 4


class Ridge(NamedTuple):
    damped: Array  # the unknowns of `matrix`
    free: Array  # and those of `free`
    cost: Array  # minus twice the log likelihood, to compare fits of the same data


def _likeliest(matrix: Array, data: Array, count: Array) -> tuple[Array, Array]:
    """Unknowns and noise are taken as Gaussian, and alpha is the ratio of their variances."""
    left, singular, _ = jnp.linalg.svd(matrix, full_matrices=False)
    parts, finfo = data @ left, jnp.finfo(data.dtype)
    rest = ((data - left @ parts) ** 2).sum()
    # On fixed rungs, alpha does not move with small changes of the input.
    rungs = np.arange(-_PER_DECADE, -np.log10(finfo.eps) * _PER_DECADE).astype(data.dtype)
    alphas = 10 ** (jnp.ceil(2 * jnp.log10(singular[0] + finfo.eps)) - rungs / _PER_DECADE)
    missed = alphas[:, None] / (singular[None] ** 2 + alphas[:, None])
    costs = count * jnp.log(missed @ parts**2 + rest + finfo.tiny) - jnp.log(missed).sum(1)
    return alphas[costs.argmin()], costs.min()


@jax.jit
def ridge(matrix: Array, data: Array, free: Array) -> Ridge:
    """Minimizes `|matrix @ x + free @ y - data|² + alpha |x|²`. NaN leaves a datum out."""
    known = jnp.isfinite(data)
    matrix, free = (jnp.where(known[:, None], each, 0) for each in (matrix, free))
    data, undo = jnp.where(known, data, 0), jnp.linalg.pinv(free)
    rows, right = matrix - free @ (undo @ matrix), data - free @ (undo @ data)
    count = known.sum().astype(data.dtype) - free.shape[1]
    alpha, cost = _likeliest(*lax.stop_gradient((rows, right)), count)
    is_wide = rows.shape[1] > rows.shape[0]
    tall = rows.T if is_wide else rows
    damping = jnp.sqrt(alpha) * jnp.eye(tall.shape[1], dtype=data.dtype)
    root = jnp.linalg.qr(jnp.concatenate([tall, damping]))[1], False
    x = cho_solve(root, right) @ rows if is_wide else cho_solve(root, right @ rows)
    return Ridge(x, undo @ (data - matrix @ x), cost)
