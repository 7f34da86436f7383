"""Sparse linear fits: each unknown gets the prior variance that makes the data likeliest."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_factor, cho_solve

_ROUNDS = 100


@jax.jit
def sparse_fit(matrix: Array, data: Array, groups: Array) -> Array:
    """Most unknowns end near zero. A constant in the data is left out, and so is a NaN.

    Args:
        matrix: `[datum, unknown]`, with columns of like norm.
        data: One per row.
        groups: An index per unknown; those that share one rise and fall together.
    """
    known, (count, unknowns), dtype = jnp.isfinite(data), matrix.shape, data.dtype
    data = jnp.where(known, data, 0)
    data = jnp.where(known, data - jnp.mean(data, where=known), 0)
    matrix = jnp.where(known[:, None], matrix - jnp.mean(matrix, 0, where=known[:, None])[None], 0)
    scale, identity = jnp.sqrt((data**2).mean() + 1e-30), jnp.eye(count, dtype=dtype)

    def pooled(values: Array) -> Array:
        return jax.ops.segment_sum(values, groups, unknowns)[groups] + 1e-18

    @jax.checkpoint
    def improve(state: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
        variances, noise = state[:2]
        covariance = (matrix * variances[None]) @ matrix.T + noise * identity
        inverse = cho_solve(cho_factor(covariance), identity)
        weights = inverse @ data / scale
        pull, stiffness = weights @ matrix, ((inverse @ matrix) * matrix).sum(0)
        ratio = (weights @ weights + 1e-18) / jnp.where(known, jnp.diag(inverse), 0).sum()
        noise = jnp.maximum(noise * jnp.sqrt(ratio), jnp.finfo(dtype).eps ** 0.5)
        growth = jnp.sqrt(pooled(pull**2) / pooled(stiffness))
        return (variances * growth, noise, variances * pull), None

    start = jnp.full(unknowns, count / unknowns, dtype), jnp.asarray(0.01, dtype)
    (*_, x), _ = lax.scan(improve, (*start, 0 * start[0]), length=_ROUNDS)
    return scale * x
