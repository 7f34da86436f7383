"""Levenberg and Marquardt's method, for few parameters."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._problems.objective import Objective, Point, choose
from jaxfield.inverse._result import RUNNING
from jaxfield.inverse._solvers.descent import Baseline, ending, stationarity
from jaxfield.inverse._solvers.progress import Descent, noted

_MAX_DAMPING = 1e16
_UNROLLED = 8  # parameters, up to which plain arithmetic beats LAPACK in a batch


@dataclasses.dataclass(frozen=True)
class LevenbergMarquardt:
    damping: float
    default_steps = 300


def levenberg_marquardt(damping: float = 100.0) -> LevenbergMarquardt:
    """An `optimizer` for `fit` that forms the Jacobian: the fastest for few parameters.

    `damping` is the first step's, relative to the curvature. With 0 the steps are Gauss and
    Newton's until one fails.
    """
    if not 0 <= damping < float("inf"):
        raise ValueError(f"damping must be zero or above, not {damping}.")
    return LevenbergMarquardt(float(damping))


def linearize(problem: Objective, x: Array) -> tuple[Array, Array]:
    """The residuals, and their Jacobian as `[parameter, residual]`."""

    def along(move: Array) -> tuple[Array, Array]:
        return jax.jvp(problem.residuals, (x,), (move,))

    return jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(x), dtype=x.dtype))


def _quadratic_model(problem: Objective, x: Array) -> tuple[Point, Array]:
    residuals, rows = linearize(problem, x)
    value, slopes = jax.value_and_grad(problem.cost)(residuals)
    weighted = rows * problem.gains(residuals)[None]
    gradient, hessian = rows @ slopes, 2 / problem.count * weighted @ weighted.T
    if problem.stabilizer is None:
        return Point(x, value, gradient), hessian
    penalty, push = jax.value_and_grad(problem.penalty)(x)
    bend = jnp.nan_to_num(jax.hessian(problem.penalty)(x), posinf=0, neginf=0)
    return Point(x, value + penalty, gradient + push), hessian + bend


def _solve_definite(matrix: Array, right: Array) -> Array:
    """NaN where the matrix is not positive definite."""
    if len(right) > _UNROLLED:
        return jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(matrix), right)
    rows, indices = jnp.concatenate([matrix, right[:, None]], 1), jnp.arange(len(right))

    def eliminate(k: Array, rows: Array) -> Array:
        pivot = rows[k] / jnp.where(rows[k, k] > 0, rows[k, k], jnp.nan)
        return jnp.where(
            (indices == k)[:, None], pivot[None], rows - rows[:, k, None] * pivot[None]
        )

    return lax.fori_loop(0, len(right), eliminate, rows)[:, -1]


class _State(NamedTuple):
    point: Point
    hessian: Array
    trial: Array
    promised: Array  # the fall of the objective, by the quadratic model
    metric: Array
    flung: Array  # the parameters that the first trial sent absurdly far
    held: Array  # those, if it failed, until a step succeeds
    damping: Array
    boost: Array
    first: Baseline
    steps: Array
    status: Array
    history: Array


def marquardt(
    problem: Objective,
    start: Array,
    method: LevenbergMarquardt,
    tolerance: Array,
    max_steps: Array,
    history: int,
) -> Descent:
    eps = float(jnp.finfo(start.dtype).eps)

    def step(state: _State) -> _State:
        trial, hessian = _quadratic_model(problem, state.trial)
        is_first = state.steps < 0
        fall = state.point.value - trial.value
        # Where rounding hides the fall, the slopes still tell it.
        by_slopes = (state.point.gradient + trial.gradient) @ (state.point.x - trial.x) / 2
        fall = jnp.where(abs(fall) < 10 * eps * abs(trial.value), by_slopes, fall)
        accepted = is_first | (trial.is_finite & jnp.isfinite(hessian).all() & (fall > 0))
        # A body without width feels its place through rounding alone, and the first step flings
        # it away. Unless that goes as promised, the other parameters move first.
        is_misled = state.flung.any() & ~(abs(fall / state.promised - 1) < 0.05)
        accepted &= ~is_misled
        held = jnp.where(is_misled, state.flung, state.held & ~accepted)
        point, hessian = choose(accepted, (trial, hessian), (state.point, state.hessian))
        # Nielsen's rule.
        gain = jnp.clip(jnp.nan_to_num(fall / state.promised), 0, 1)
        eased = state.damping * jnp.where(is_first, 1, jnp.maximum(0.2, 1 - (2 * gain - 1) ** 3))
        damping = jnp.where(accepted, eased, jnp.maximum(state.damping, 1e-6) * state.boost)
        boost = jnp.where(accepted, 2, 2 * state.boost)

        curvature = abs(jnp.diagonal(hessian))
        unit = jnp.where(curvature > 0, jnp.sqrt(2 / curvature), 0)
        # A parameter that has lost its effect stays damped as it was, or it would run away.
        metric = jnp.maximum(state.metric, curvature)
        scale = jnp.where(problem.is_free(point) & (metric > 0) & ~held, jnp.sqrt(1 / metric), 0)
        ridge = jnp.where(scale > 0, damping + 10 * eps, 1)
        system = hessian * jnp.outer(scale, scale) + jnp.diag(ridge)
        aim = point.x - scale * _solve_definite(system, scale * point.gradient)
        target = problem.project(aim)
        move = target - point.x
        flung = is_first & (abs(aim - point.x) > eps**-0.4 * (abs(point.x) + 1))
        flung &= ((move != 0) & ~flung).any()
        promised = -move @ (point.gradient + hessian @ move / 2)

        first = choose(is_first, Baseline(point.value, unit > 0), state.first)
        excess, steps = stationarity(problem, point, unit, first) / tolerance, state.steps + 1
        exhausted = (damping > _MAX_DAMPING) | (move == 0).all()
        status = ending(
            problem, point, unit, first, excess, tolerance, exhausted, steps >= max_steps
        )
        values = noted(state.history, steps, point.value)
        trust = metric, flung, held, damping, boost
        return _State(point, hessian, target, promised, *trust, first, steps, status, values)

    x, zero, none = problem.project(start), jnp.zeros((), start.dtype), jnp.zeros((), int)
    first = _State(
        Point(x, zero, 0 * x),
        jnp.zeros((len(x), len(x)), x.dtype),
        x,
        zero,
        0 * x,
        jnp.zeros(len(x), bool),
        jnp.zeros(len(x), bool),
        zero + method.damping,
        zero + 2,
        Baseline(zero, x == x),
        none - 1,
        none + RUNNING,
        jnp.zeros(history, x.dtype),
    )
    last = lax.while_loop(lambda state: state.status == RUNNING, step, first)
    is_felt = jnp.diagonal(last.hessian) != 0
    return Descent.to(
        problem, last.point, is_felt, last.first.value, last.steps, last.status, last.history
    )
