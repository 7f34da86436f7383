"""From the state of a search to its result, and the derivatives of that."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._tracing.settings import revealed
from jaxfield.inverse._alpha.ladder import Criterion
from jaxfield.inverse._problems.losses import UsersLoss
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._result import POOR_MISFIT, RUNNING, Solution, Status, Terms
from jaxfield.inverse._solvers.continuation import Easing
from jaxfield.inverse._solvers.implicit import no_change, shift_of_minimum
from jaxfield.inverse._solving.search import State
from jaxfield.inverse._solving.task import Task


class Answer(NamedTuple):
    x: Array
    field: Any
    alpha: Array  # of the last objective
    stated_alpha: Array
    easing: Easing
    steps: Array
    status: Array

    @classmethod
    def of(cls, state: State) -> "Answer":
        now, rounds = state.reading, state.reweighting
        stated = (
            now.alpha
            if rounds is None
            else jnp.where(rounds.round > 0, rounds.smooth_alpha, now.alpha)
        )
        is_infinite = (state.status == int(Status.WITHIN_ERRORS)) | jnp.isnan(stated)
        status = jnp.where(state.status == RUNNING, int(Status.MAX_STEPS), state.status)
        stated = jnp.where(is_infinite, jnp.inf, stated)
        # An alpha that was never needed stands for one that lets nothing move.
        alpha = jnp.nan_to_num(now.alpha, nan=1e20)
        return cls(now.x, now.field, alpha, stated, now.easing, state.steps, status)


def change_of_answer(task: Task, change: Task, answer: Answer) -> Answer:
    """The model stays a minimum, and under the discrepancy principle the misfit stays on target.

    An alpha from a ladder stays on its rung.
    """
    still = no_change(answer)
    posed = dataclasses.replace(answer.easing.of(task.objective), alpha=answer.alpha)
    varied = still.easing.of(change.objective)
    curvature = task.curvature(posed, answer.x)
    shift, rise = shift_of_minimum(posed, varied, answer.x, curvature), varied.alpha

    if task.criterion == Criterion.DISCREPANCY:

        def discrepancy(objective: Objective, x: Array) -> Array:
            return objective.discrepancy(objective.departures(x))

        _, drift = jax.jvp(discrepancy, (posed, answer.x), (varied, shift))
        only_alpha = dataclasses.replace(no_change(posed), alpha=answer.alpha)
        per_log_alpha = shift_of_minimum(posed, only_alpha, answer.x, curvature)
        _, slope = jax.jvp(lambda x: discrepancy(posed, x), (answer.x,), (per_log_alpha,))
        is_free = (answer.status == int(Status.WITHIN_ERRORS)) | (
            answer.status == int(Status.ABOVE_TARGET)
        )
        growth = (change.target - drift) * jnp.where(is_free | (slope == 0), 0, 1 / slope)
        shift, rise = shift + growth * per_log_alpha, growth * answer.alpha

    _, field = jax.jvp(Objective.field, (posed, answer.x), (varied, shift))
    return still._replace(x=shift, field=field, alpha=rise, stated_alpha=rise)


def checked_status(task: Task, answer: Answer) -> Array:
    if task.is_accurate is None:
        return answer.status
    is_sound = task.is_accurate(task.objective.layout.unflatten(lax.stop_gradient(answer.x)))
    is_sound |= answer.status == int(Status.NOT_FINITE)
    return jnp.where(is_sound, answer.status, int(Status.INACCURATE))


def solution(task: Task, objective: Objective, answer: Answer) -> Solution:
    """The parameters are a list of leaves, since hidden ones cannot leave `jit`."""
    x, eased = answer.x, answer.easing.of(objective)
    predicted = objective.with_trend(answer.field)
    departures = objective.compare(predicted)
    misfit, params = objective.misfit(departures), objective.layout.unflatten(x)
    cost = eased.cost(objective.loss.root(departures, eased.rounding)) + lax.stop_gradient(
        eased.floor()
    )
    is_needed = jnp.isfinite(answer.stated_alpha)
    fixed = objective.lower == objective.upper
    is_idle = (x == objective.project(task.start)).all() & (misfit > POOR_MISFIT) & ~fixed.all()
    takes_the_data = isinstance(objective.loss, UsersLoss) and objective.loss.takes_the_data
    terms = (
        objective.weights,
        fixed,
        objective.stabilizer,
        answer.alpha,
        objective.constraints,
        is_idle,
    )
    return Solution(
        jax.tree.leaves(params),
        predicted,
        misfit,
        cost + jnp.where(is_needed, answer.alpha, 0) * objective.roughness(x),
        answer.steps,
        checked_status(task, answer),
        _terms=Terms(*terms, eased.loss_scale(), not takes_the_data),
        alpha=answer.stated_alpha,
        _is_judged=task.criterion not in (None, Criterion.DISCREPANCY) and not objective.is_robust,
    )


def with_whole_params(task: Task, found: Solution) -> Solution:
    params = revealed(task.objective.layout.structure.unflatten(found.params))
    return dataclasses.replace(found, params=params)
