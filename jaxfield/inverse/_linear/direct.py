"""Linear fits with a matrix, solved directly."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import as_array, float_dtype, is_concrete, require_finite, require_positive
from jaxfield.inverse._problems.losses import require_share
from jaxfield.inverse._result import Fit, Status, Terms


def _system(matrix: Any, data: Any, sigma: Any) -> tuple[Any, Any, Any]:
    matrix, data, sigma = as_array(matrix), as_array(data), as_array(sigma)
    if matrix.ndim != 2 or data.shape != matrix.shape[:1] or sigma.shape not in ((), data.shape):
        raise ValueError(
            f"The matrix has shape {matrix.shape}, the data {data.shape} and sigma {sigma.shape}. "
            "Give one datum per row, and one sigma for each or for all."
        )
    require_positive("sigma", sigma)
    require_finite("matrix", matrix)
    if is_concrete(data, sigma):
        require_finite("data", np.where(np.isinf(sigma), 0, data))
    return matrix, data, sigma


def _weighted(matrix: Any, data: Any, sigma: Any) -> tuple[Array, Array, Array, Array]:
    """The matrix; it and the data in sigmas; and how many data count."""
    real = float_dtype(jnp.real(matrix), jnp.real(data))
    dtype = np.result_type(real, 1j) if jnp.iscomplexobj(matrix) or jnp.iscomplexobj(data) else real
    weights = jnp.broadcast_to(1 / sigma.astype(real), data.shape).astype(dtype)
    matrix, data = matrix.astype(dtype), jnp.where(weights == 0, 0, data.astype(dtype))
    return matrix, matrix * weights[:, None], data * weights, (weights != 0).sum().astype(real)


def _result(
    x: Array,
    matrix: Array,
    misfit: Array,
    objective: Array,
    steps: Any,
    status: Any,
    sigma: Array,
    ties: Any = None,
) -> Fit:
    status = jnp.where(jnp.isfinite(misfit), status, int(Status.NOT_FINITE))
    weights = jnp.broadcast_to(1 / sigma.astype(misfit.dtype), len(matrix))
    no_alpha = jnp.zeros_like(misfit)
    terms = Terms(
        weights, jnp.zeros(len(x), bool), None, no_alpha, ties, jnp.array(False), no_alpha + 1
    )
    return Fit(x, matrix @ x, misfit, objective, jnp.asarray(steps), status, None, terms)


def _violations(ties: Array, values: Array, x: Array) -> Array:
    return ties @ x - values


def _least_norm(matrix: Array, right: Array) -> Array:
    """Columns of unlike size are balanced first, unless that would change the norm's meaning."""
    sizes = lax.stop_gradient(jnp.linalg.norm(matrix, axis=0)).astype(matrix.dtype)
    sizes = jnp.where(sizes == 0, 1, sizes)
    unique = jnp.linalg.matrix_rank(lax.stop_gradient(matrix / sizes[None])) == matrix.shape[1]
    sizes = jnp.where(unique, sizes, 1)
    return jnp.linalg.pinv(matrix / sizes[None]) @ right / sizes


@jax.jit
def _least_squares(matrix: Any, data: Any, sigma: Any, constraints: Any) -> Fit:
    matrix, rows, right, count = _weighted(matrix, data, sigma)
    status: Any = int(Status.CONVERGED)
    if constraints is None:
        x = _least_norm(rows, right)
    else:
        ties, values = (part.astype(rows.dtype) for part in constraints)
        inverse = jnp.linalg.pinv(ties)
        base, leeway = inverse @ values, jnp.eye(len(inverse), dtype=rows.dtype) - inverse @ ties
        # The ties' rows keep the projection's rounding from counting as freedom.
        size = lax.stop_gradient(abs(rows).max()).astype(rows.dtype)
        stacked = jnp.concatenate([rows @ leeway, size * (inverse @ ties)])
        x = base + _least_norm(stacked, jnp.concatenate([right - rows @ base, 0 * base]))
        slack = jnp.finfo(count.dtype).eps ** 0.5 * (abs(ties) @ abs(x) + abs(values)).max()
        status = jnp.where(abs(ties @ x - values).max() <= slack, status, int(Status.INFEASIBLE))
    misfit = (abs(rows @ x - right) ** 2).sum() / count
    tied = None if constraints is None else jax.tree_util.Partial(_violations, ties, values)
    return _result(x, matrix, misfit, misfit, 0, status, sigma, tied)


def least_squares(
    matrix: ArrayLike,
    data: ArrayLike,
    sigma: ArrayLike = 1.0,
    *,
    constraints: tuple[ArrayLike, ArrayLike] | None = None,
) -> Fit:
    """The x of least `sum(|matrix @ x - data|² / sigma²)`; of several, that of least norm.

    Args:
        matrix: `[datum, unknown]`, real or complex.
        data: One per row.
        sigma: The data's standard errors; infinity leaves a datum out.
        constraints: `(G, d)`, for `G @ x == d` exactly.

    >>> (least_squares([[2, 0], [1, 2], [0, 1]], [1, 0, 0]).params * 21).round(9).tolist()
    [10.0, -4.0]
    """
    system, ties = _system(matrix, data, sigma), None
    if constraints is not None:
        ties = _system(*constraints, 1.0)[:2]
        if ties[0].shape[1] != system[0].shape[1]:
            raise ValueError("The constraints' matrix needs one column per unknown.")
    return _least_squares(*system, ties)


def _crossing(values: Array, weights: Array, level: Array) -> Array:
    """The index of the least value at which the weights up to it reach `level`."""
    order = jnp.argsort(jnp.where(weights > 0, values, jnp.inf))
    running = jnp.cumsum(weights[order])
    return order[jnp.argmax(running >= jnp.minimum(level, running[-1]))]


@jax.jit
@partial(jnp.vectorize, signature="(n),(n),()->()")
def _weighted_quantile(values: Array, weights: Array, share: Array) -> Array:
    index = _crossing(values, weights, share * weights.sum())
    return jnp.where(weights.sum() > 0, values[index], jnp.nan)


def weighted_median(
    values: ArrayLike, weights: ArrayLike = 1.0, *, quantile: ArrayLike = 0.5
) -> Array:
    """The m of least `sum(weights * |values - m|)` along the last axis; of several, the least.

    With `quantile`, the least value at or below which that share of the weight lies.

    >>> float(weighted_median([2.14, 2.17, 1638.03], [3, 1, 1]))
    2.14
    """
    require_share("quantile", quantile)
    given = as_array(values), as_array(weights)
    if is_concrete(given):
        require_finite("values", np.where(np.asarray(given[1]) == 0, 0, given[0]))
        if np.any(given[1] < 0) or not np.all(np.broadcast_arrays(*given)[1].sum(-1) > 0):
            raise ValueError("weights must be zero or above, and not all zero.")
    dtype = float_dtype(given[0])
    samples, masses = jnp.broadcast_arrays(*(jnp.asarray(part, dtype) for part in given))
    return _weighted_quantile(samples, masses, jnp.full(samples.shape[:-1], quantile, dtype))


class _Basis(NamedTuple):
    rows: Array  # the equations met exactly; from len(data) on, "this unknown is zero"
    steps: Array
    optimal: Array


def _exchange(matrix: Array, data: Array, share: Array) -> _Basis:
    """The simplex method: free the equation whose release gains most, and meet another."""
    count, unknowns = matrix.shape
    eps = float(jnp.finfo(data.dtype).eps)
    # Ties would stop it early or make it cycle. A nudge breaks them; the basis does not keep it.
    scale = jnp.median(abs(data)) + 1e-3 * abs(data).mean()
    nudge = jax.random.uniform(jax.random.key(0), (count,), data.dtype, -1, 1)
    data = data + eps**0.7 * (abs(data) + jnp.where(scale > 0, scale, 1)) * nudge
    equations = jnp.concatenate([matrix, jnp.eye(unknowns, dtype=matrix.dtype)])
    targets = jnp.concatenate([data, jnp.zeros(unknowns, data.dtype)])

    def step(basis: _Basis) -> _Basis:
        inverse = jnp.linalg.inv(equations[basis.rows])
        met = jnp.zeros(count, bool).at[basis.rows].set(True, mode="drop")
        residuals = jnp.where(met, 0, data - matrix @ (inverse @ targets[basis.rows]))
        rates = jnp.where(met[:, None], 0, matrix @ inverse)
        pull = jnp.where(residuals > 0, share, share - 1) @ rates
        price = jnp.where(basis.rows < count, jnp.where(pull > 0, 1 - share, share), 0)
        gains = abs(pull) - price
        worthwhile = gains > eps**0.7 * (1 + abs(rates).sum(0))
        out = jnp.argmax(
            jnp.where(worthwhile, gains + jnp.where(basis.rows >= count, gains.max(), 0), -1)
        )
        rate = rates[:, out] * jnp.sign(pull[out])
        lengths = residuals / jnp.where(rate == 0, 1, rate)
        ahead = jnp.where((lengths > 0) & (abs(rate) > eps**0.8 * abs(rate).max()), abs(rate), 0)
        entering = _crossing(lengths, ahead, gains[out] * (1 - eps**0.7))
        optimal = ~worthwhile.any()
        rows = jnp.where(optimal, basis.rows, basis.rows.at[out].set(entering))
        return _Basis(rows, basis.steps + 1, optimal)

    first = _Basis(count + jnp.arange(unknowns), jnp.zeros((), int), jnp.array(False))
    return lax.while_loop(
        lambda b: ~b.optimal & (b.steps < 100 + count + 50 * unknowns), step, first
    )


@jax.jit
def _least_absolute(matrix: Any, data: Any, sigma: Any, share: Any) -> Fit:
    matrix, rows, right, count = _weighted(matrix, data, sigma)
    sizes = lax.stop_gradient(abs(rows).max(0))
    sizes, share = jnp.where(sizes > 0, sizes, 1), jnp.asarray(share, right.dtype)
    balanced, unknowns = rows / sizes[None], len(sizes)
    basis = _exchange(*lax.stop_gradient((balanced, right, share)))
    equations = jnp.concatenate([balanced, jnp.eye(unknowns, dtype=right.dtype)])[basis.rows]
    x = jnp.linalg.solve(equations, jnp.pad(right, (0, unknowns))[basis.rows]) / sizes
    residuals = right - rows @ x
    cost = 2 * residuals @ jnp.where(residuals > 0, share, share - 1) / count
    status = jnp.where(basis.optimal, int(Status.CONVERGED), int(Status.MAX_STEPS))
    return _result(x, matrix, residuals @ residuals / count, cost, basis.steps, status, sigma)


def least_absolute(
    matrix: ArrayLike, data: ArrayLike, sigma: ArrayLike = 1.0, *, quantile: ArrayLike = 0.5
) -> Fit:
    """The x of least `sum(|matrix @ x - data| / sigma)`, exactly; outliers hardly move it.

    With `quantile`, that share of the data ends up below the prediction.

    >>> t = np.arange(7.0)
    >>> least_absolute(np.stack([t**0, t], 1), 1 + 2 * t + 100 * (t == 3)).params.round(9).tolist()
    [1.0, 2.0]
    """
    require_share("quantile", quantile)
    system = _system(matrix, data, sigma)
    if any(map(np.iscomplexobj, system)):
        raise TypeError("least_absolute takes real numbers only.")
    return _least_absolute(*system, quantile)
