"""Natural units for raw parameters, measured from the problem itself."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield.inverse._problems.objective import Objective, Point

_PROBES = 8
_FEW_PARAMETERS = 64
_MAX_BEND = 0.3
_MAX_HALVINGS = 80


class Scales(NamedTuple):
    """Per parameter; zero for one that changes nothing."""

    unit: Array  # moves the residuals by one sigma, in RMS
    stride: Array  # a full step: worth the whole anomaly, or as far as the model stays linear


def data_spread(problem: Objective) -> Array:
    """The RMS of the data about their mean, in sigmas."""
    weights = problem.weights
    data = jnp.where(weights == 0, 0, problem.data)
    relative = (weights / weights.max()) ** 2
    deviations = (data - relative @ data / relative.sum()) * weights
    deviations = problem.loss.root(deviations, problem.rounding)
    cost = abs(problem.cost(deviations))
    return jnp.where(jnp.isfinite(cost), jnp.sqrt(cost), 0)


def amplitude(problem: Objective, point: Point) -> Array:
    """The size of what is to be fitted, in sigmas."""
    size = jnp.maximum(jnp.sqrt(abs(point.value)), data_spread(problem))
    return jnp.where(size > 0, size, 1)


def probes(size: int, dtype: np.dtype) -> Array:
    return jax.random.uniform(jax.random.key(0), (_PROBES, size), dtype, -(3**0.5), 3**0.5)


def _point_and_curvature(problem: Objective, x: Array) -> tuple[Point, Array, Array]:
    """The diagonal of the Gauss-Newton Hessian, by random projections, and the data's part."""
    residuals, pull_back = jax.vjp(problem.residuals, x)
    misfit, slope = jax.value_and_grad(problem.cost)(residuals)
    # The gradient rides along with the probes, so that reverse mode is compiled once.
    trials = probes(len(residuals), x.dtype) * problem.gains(residuals)[None]
    rows = jnp.concatenate([slope[None], trials])
    (pulled,) = lax.map(pull_back, rows)
    curvature = 2 * (pulled[1:] ** 2).mean(0) / problem.count
    if problem.stabilizer is None:
        return Point(x, misfit, pulled[0]), curvature, curvature
    (penalty, push), bend = jax.linearize(jax.value_and_grad(problem.penalty), x)
    _, bent = lax.map(bend, probes(len(x), x.dtype))
    row_norms = jnp.nan_to_num(jnp.sqrt((bent**2).mean(0)), posinf=0)
    return Point(x, misfit + penalty, pulled[0] + push), curvature + row_norms, curvature


def _linear_share(problem: Objective, point: Point, stride: Array, from_data: Array) -> Array:
    """How much of its stride each parameter can go before the prediction bends.

    Without this limit, a faint body's position, which changes little, would be sent far. That
    of a body without width has a slope by rounding alone, and gets no stride until it is real.
    """
    x, sizes = point.x, problem.layout.sizes
    if len(x) <= _FEW_PARAMETERS:
        groups, count = jnp.arange(len(x)), len(x)
    else:
        groups = jnp.concatenate([jnp.full(size, leaf) for leaf, size in enumerate(sizes)])
        count = len(sizes)
    move = problem.project(x + jnp.where(point.gradient > 0, -stride, stride)) - x
    here = problem.departures(x)
    noise = 100 * jnp.finfo(x.dtype).eps * (jnp.linalg.norm(here) + data_spread(problem))

    def share(group: Array) -> Array:
        def halve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            fraction, whole, _ = state
            half = problem.departures(x + jnp.where(groups == group, move, 0) * fraction / 2) - here
            bend = jnp.linalg.norm(whole - 2 * half)
            linear = jnp.isfinite(bend) & (bend <= _MAX_BEND * jnp.linalg.norm(whole) + noise)
            return jnp.where(linear, fraction, fraction / 2), half, linear

        start = jnp.array(2, x.dtype), jnp.full_like(here, jnp.nan), jnp.array(False)
        fraction, half, _ = lax.while_loop(
            lambda s: ~s[2] & (s[0] > 0.5**_MAX_HALVINGS), halve, start
        )
        promised = jnp.where(groups == group, from_data * move**2, 0).sum() * problem.count / 2
        is_unreal = (jnp.linalg.norm(half) <= noise) & (fraction * jnp.sqrt(promised) > 100 * noise)
        # Constraints count among the data there, but not here.
        return jnp.where(is_unreal & (problem.constraints is None), 0, fraction)

    shares = lax.map(share, jnp.arange(count))[groups]
    return jnp.where(shares < 1, shares * abs(move) / jnp.where(stride > 0, stride, 1), 1)


def measure(problem: Objective, x: Array, curvature: Array | None) -> tuple[Point, Scales]:
    """The objective at `x` and the scales there. A given curvature is taken at its word."""
    from_data = None
    if curvature is None:
        point, curvature, from_data = _point_and_curvature(problem, x)
        # A sum of squares curves at least this much; it covers penalties that do not curve.
        floor = point.gradient**2 / (2 * jnp.where(point.value == 0, 1, abs(point.value)))
        curvature = jnp.maximum(curvature, floor)
    else:
        point = problem.evaluate(x)
    unit = jnp.where(curvature > 0, jnp.sqrt(2 / curvature), 0)
    stride = amplitude(problem, point) * unit
    if from_data is not None:
        stride = jnp.minimum(stride, problem.upper - problem.lower)
        tried = jnp.where(point.is_finite, stride, 0)
        stride = stride * _linear_share(problem, point, tried, from_data)
    return point, Scales(unit, stride)
