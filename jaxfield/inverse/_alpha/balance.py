"""The first guess of alpha."""

import dataclasses

import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._problems.curvature import roughness_and_gradient
from jaxfield.inverse._problems.objective import Objective, Point
from jaxfield.inverse._problems.scaling import data_spread, measure

PER_DECADE = 3  # rungs of alpha
STEERED_BOOST, LADDER_BOOST = 0.03, 100.0  # of the first alpha over the balanced one
_FITTED = 0.1  # of the data's variance


def balanced_alpha(problem: Objective, point: Point, ease: Array) -> Array:
    """Where a step that fitted the data would cost as much as it gained.

    `point` holds the cost of the residuals alone, and the step goes down its gradient times `ease`.
    A start that fits already has taken that step. Without either, one guess is as good as another.
    """
    direction = jnp.where(problem.is_free(point), -ease * point.gradient, 0)
    move = direction * (2 * point.value / -(point.gradient @ direction))
    sides = jnp.array([-1, 0, 1], move.dtype)
    back, here, ahead = lax.map(
        lambda side: roughness_and_gradient(problem, point.x + side * move)[0], sides
    )
    alpha = point.value / abs((back + ahead) / 2 - here)
    anomaly = data_spread(problem) ** 2
    is_fitted = (point.value < _FITTED * anomaly) & (here > 0)
    alpha = jnp.fmax(alpha, jnp.where(is_fitted, anomaly / here, 0))
    return jnp.where(jnp.isfinite(alpha) & (alpha > 0), alpha, 1)


def measured_balance(problem: Objective, x: Array, curvature: Array | None) -> Array:
    """The same, with the step in the parameters' measured scales unless a curvature gives them."""
    bare = dataclasses.replace(problem, stabilizer=None, constraints=None)
    point, scales = measure(bare, x, curvature)
    return balanced_alpha(problem, point, scales.unit**2)


def on_rung(alpha: Array) -> Array:
    """On fixed rungs, alpha does not move with small changes of the input."""
    return 10 ** (jnp.round(PER_DECADE * jnp.log10(alpha)) / PER_DECADE)
