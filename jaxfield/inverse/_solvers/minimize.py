"""The minimum at one alpha, by any optimizer, with its derivatives."""

import dataclasses
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield.inverse._problems.losses import UsersLoss
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.program import Program
from jaxfield.inverse._solvers.continuation import Outcome, approach, with_revival
from jaxfield.inverse._solvers.descent import Stepper, descend
from jaxfield.inverse._solvers.implicit import no_change, shift_of_minimum
from jaxfield.inverse._solvers.lbfgs import ProjectedLbfgs
from jaxfield.inverse._solvers.marquardt import LevenbergMarquardt, marquardt
from jaxfield.inverse._solvers.optax_trial import prepared
from jaxfield.inverse._solvers.progress import Descent

Method = Stepper | LevenbergMarquardt


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def minimize(
    method: Method,
    history: int,
    problem: Objective,
    start: Array,
    curvature: Array | None,
    tolerance: Array,
    max_steps: Array,
) -> Outcome:
    def solve(stage: Objective, x: Array, steps: Array) -> Descent:
        if isinstance(method, LevenbergMarquardt):
            return marquardt(stage, x, method, tolerance, steps, history)
        return descend(stage, x, method, curvature, tolerance, steps, history)

    reviving = partial(with_revival, solve, history)
    return approach(problem, start, reviving, tolerance, max_steps, history)


@minimize.defjvp
def _minimize_jvp(
    method: Method, history: int, primals: Any, tangents: Any
) -> tuple[Outcome, Outcome]:
    outcome = minimize(method, history, *primals)
    descent, easing = no_change(outcome)
    shift = shift_of_minimum(
        outcome.easing.of(primals[0]), easing.of(tangents[0]), outcome.descent.x, primals[2]
    )
    return outcome, Outcome(descent._replace(x=shift), easing)


def opened(problem: Objective, start: Array) -> Objective:
    """With what its functions close over among its leaves, where derivatives can reach it."""
    example = problem.layout.unflatten(start)
    functions: dict[str, Any] = {
        name: Program.of(function, example)
        for name in ("forward", "stabilizer", "constraints")
        if (function := getattr(problem, name)) is not None
    }
    if isinstance(loss := problem.loss, UsersLoss):
        costs = Program.of(loss.function, problem.data, problem.data)
        functions["loss"] = dataclasses.replace(loss, function=costs)
    return dataclasses.replace(problem, **functions)


def method_of(optimizer: Any, problem: Objective, start: Array) -> tuple[Any, Objective]:
    if optimizer is None:
        return ProjectedLbfgs(), problem
    if isinstance(optimizer, LevenbergMarquardt):
        return optimizer, problem
    if not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise TypeError(
            f"optimizer must be like optax.adam(0.05) or levenberg_marquardt(), not {optimizer!r}."
        )
    return prepared(optimizer, problem, start)


def finest_tolerance(problem: Objective, start: Array) -> float:
    """What the least precise of the parameters and the prediction allows."""
    outputs = jax.tree.leaves(jax.eval_shape(problem.predict, start))
    floats = [a.dtype for a in (start, *outputs) if jnp.issubdtype(a.dtype, jnp.floating)]
    return max(float(jnp.finfo(dtype).eps) for dtype in floats) ** 0.4
