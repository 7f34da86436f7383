"""Fits made of several descents: for corners of the loss, constraints, and vanished bodies."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.scaling import amplitude, measure
from jaxfield.inverse._result import Status
from jaxfield.inverse._solvers.progress import Descent

_ROUNDINGS = (1.0, 0.1, 1e-2, 1e-3, 1e-4)  # of the median residual
_STIFFNESS = 5.0  # of a constraint against the data; it doubles at each stage
_MAX_STAGES = 16
_HOLDING_STEPS = 10


# From a problem, a start and a limit on steps
Solve = Callable[[Objective, Array, Array], Descent]


def with_revival(
    solve: Solve, history: int, problem: Objective, start: Array, max_steps: Array
) -> Descent:
    """A body that starts in the wrong place is best made to vanish, and then cannot move.

    If that happens, a second descent from the start holds what went to a bound, so that the
    body has to move instead, and a third sets it free.
    """

    def descent(state: tuple[Descent, Array]) -> tuple[Descent, Array]:
        before, number = state
        holding, left = number == 1, max_steps - before.steps
        held = holding & ((before.x <= problem.lower) | (before.x >= problem.upper))
        lower, upper = (jnp.where(held, origin, bound) for bound in (problem.lower, problem.upper))
        later = solve(
            dataclasses.replace(problem, lower=lower, upper=upper),
            jnp.where(holding, origin, before.x),
            jnp.where(holding, jnp.minimum(_HOLDING_STEPS, left), left),
        )
        return before.then(later), number + 1

    def goes_on(state: tuple[Descent, Array]) -> Array:
        before, number = state
        vanished = (before.status == int(Status.INSENSITIVE)) & (before.steps > 0)
        return (number == 0) | (number == 1) & vanished | (number == 2)

    origin = problem.project(start)
    first = Descent.none_yet(origin, history), jnp.zeros((), int)
    return lax.while_loop(goes_on, descent, first)[0]


class Easing(NamedTuple):
    """The fields of an `Objective` that change from stage to stage."""

    rounding: Array
    stiffness: Array
    multipliers: Array

    def of(self, problem: Objective) -> Objective:
        return dataclasses.replace(problem, **self._asdict())


class Outcome(NamedTuple):
    descent: Descent
    easing: Easing


def _rounding(problem: Objective, x: Array, stage: Array) -> Array:
    sizes = jnp.where(problem.weights == 0, jnp.nan, abs(problem.departures(x)))
    floor = jnp.finfo(x.dtype).eps ** 0.5 * jnp.nanmean(sizes + abs(problem.data * problem.weights))
    share = jnp.array(_ROUNDINGS, x.dtype).at[stage].get(mode="clip")
    return jnp.maximum(share * jnp.nanmedian(sizes), jnp.where(floor > 0, floor, 1))


def approach(
    problem: Objective,
    start: Array,
    solve: Solve,
    tolerance: Array,
    max_steps: Array,
    history: int,
) -> Outcome:
    """Narrows the rounding of a corner, and moves the multipliers of an augmented Lagrangian."""
    x, none = problem.project(start), jnp.zeros((), int)
    empty = jnp.zeros_like(problem.violations(x))
    easing = Easing(problem.rounding, empty, empty)
    if not problem.loss.has_corner and problem.constraints is None:
        return Outcome(solve(problem, start, max_steps), easing)
    slack = empty
    if problem.constraints is not None:
        point, scales = measure(dataclasses.replace(problem, constraints=None), x, None)
        reach = jnp.linalg.norm(jax.jacrev(problem.violations)(x) * scales.unit[None], axis=1)
        reach = jnp.where(reach > 0, reach, 1)
        easing = easing._replace(stiffness=_STIFFNESS * jnp.sqrt(problem.count) / reach)
        slack = 0.01 * tolerance * amplitude(problem, point) * reach

    def stage(state: tuple[Outcome, Array, Array]) -> tuple[Outcome, Array, Array]:
        (before, easing), number, _ = state
        if problem.loss.has_corner:
            easing = easing._replace(rounding=_rounding(problem, before.x, number))
        pulled = (easing.multipliers + easing.stiffness * problem.violations(before.x)) / 2
        easing = easing._replace(
            stiffness=jnp.where(number == 0, 1, 2).astype(x.dtype) * easing.stiffness,
            multipliers=jnp.where(number == 0, 0, pulled),
        )
        later = before.then(solve(easing.of(problem), before.x, max_steps - before.steps))
        status, excess = later.status, abs(problem.violations(later.x))
        sharp = number + 1 >= len(_ROUNDINGS) * problem.loss.has_corner
        failed = (status != int(Status.CONVERGED)) & (status != int(Status.STALLED))
        last = number + 1 >= _MAX_STAGES
        unmet = last & ~failed & ~(excess <= 100 * slack).all()
        status = jnp.where(unmet, int(Status.INFEASIBLE), status)
        done = failed | last | (sharp & (excess <= slack).all())
        return Outcome(later._replace(status=status), easing), number + 1, done

    first = Outcome(Descent.none_yet(x, history), easing), none, jnp.array(False)
    return lax.while_loop(lambda state: ~state[2], stage, first)[0]
