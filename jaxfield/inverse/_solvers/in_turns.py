"""Any problem and any optimizer: fits at one alpha take turns with corrections of alpha."""

import dataclasses
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfield.inverse._alpha.balance import measured_balance
from jaxfield.inverse._alpha.discrepancy import gap, secant_change, unless_idle
from jaxfield.inverse._problems.curvature import data_curvature, stabilizer_terms
from jaxfield.inverse._problems.objective import Objective, choose
from jaxfield.inverse._result import RUNNING, Status
from jaxfield.inverse._solvers.minimize import Method, minimize
from jaxfield.inverse._solvers.stage import Goal, Reading

_LAG = 0.25  # of the way to the target: a misfit that moves more in one stage has not settled
_ROUGHLY = 0.01  # of the target
_NO_FALL = 1e-3  # of the objective, in one stage
_FAILURES = Status.NOT_FINITE, Status.INSENSITIVE


class _Memory(NamedTuple):
    anchor: Array  # the log of the last alpha that was given up, and its gap
    drift: Array  # of the gap, in the last stage
    stages: Array


@dataclasses.dataclass(frozen=True)
class InTurns:
    method: Method
    stage_steps: int
    default_steps: int
    has_corners: bool
    is_rounded: bool  # the loss's corner is, anew in each fit, which blurs the misfit

    def within(self, tolerance: Array) -> Array:
        return jnp.clip(200 * tolerance, _ROUGHLY * self.is_rounded, _ROUGHLY)

    def init(self, problem: Objective, x: Array, alpha: Array) -> tuple[Reading, _Memory]:
        memory = _Memory(
            jnp.full(2, jnp.nan, x.dtype), jnp.full((), jnp.nan, x.dtype), jnp.zeros((), int)
        )
        return Reading.blank(problem, x, alpha, jnp.asarray(problem.rounding)), memory

    def _steered(
        self, tolerance: Array, goal: Goal, before: Reading, memory: _Memory
    ) -> tuple[Array, Array]:
        """The next alpha and anchor. It waits for the misfit, or would overshoot by decades."""
        miss, level = gap(before.discrepancy, goal.target), jnp.log(before.alpha)
        is_settled = before.is_at_rest | (abs(memory.drift) <= _LAG * abs(miss))
        is_due = (is_settled | (miss < 0) & (memory.drift < 0)) & (
            abs(miss) > self.within(tolerance)
        )
        here = jnp.stack([level, miss])
        moved = before.alpha * jnp.exp(unless_idle(secant_change(here, memory.anchor), before))
        is_due &= goal.is_steered & (memory.stages > 1)
        return choose(is_due, (moved, here), (before.alpha, memory.anchor))

    def stage(
        self,
        problem: Objective,
        sensitivity: Array | None,
        tolerance: Array,
        goal: Goal,
        before: Reading,
        memory: _Memory,
    ) -> tuple[Reading, _Memory]:
        curvature = None if sensitivity is None else data_curvature(problem, sensitivity)
        stiffness = None if sensitivity is None else stabilizer_terms(problem, before.x)[2]
        is_first = goal.steps == 0
        if goal.boost is not None:
            balance = partial(measured_balance, problem, before.x, stiffness)
            before = before.with_first_alpha(goal, balance)
        alpha, anchor = self._steered(tolerance, goal, before, memory)
        posed = dataclasses.replace(problem, alpha=jnp.nan_to_num(alpha))
        if curvature is not None and stiffness is not None:
            curvature += posed.alpha * stiffness
        steps = jnp.minimum(goal.steps, self.stage_steps)
        descent, easing = minimize(self.method, 0, posed, before.x, curvature, tolerance, steps)

        field = problem.field(descent.x)
        departures, roughness = (
            problem.compare(problem.with_trend(field)),
            problem.roughness(descent.x),
        )
        cost = easing.of(problem).cost(problem.loss.root(departures, easing.rounding))
        status, discrepancy = descent.status, problem.discrepancy(departures)
        is_at_rest = status == int(Status.CONVERGED)
        if self.has_corners:
            value, last = cost + alpha * roughness, before.cost + alpha * before.roughness
            is_at_rest |= (last - value <= _NO_FALL * value) & (memory.stages > 1)
        # A fresh start may get an optimizer out of a stall, unless it has just had one.
        is_stuck = (status == int(Status.STALLED)) & (descent.x == before.x).all() & ~is_first
        is_failed = is_stuck & ~is_at_rest | jnp.isin(status, jnp.array(_FAILURES, int))
        reading = Reading(
            descent.x,
            field,
            cost,
            discrepancy,
            roughness,
            alpha,
            before.first_alpha,
            easing,
            descent.steps,
            is_at_rest & ~is_first,
            descent.is_pinned,
            jnp.where(is_failed, status, RUNNING),
        )
        return reading, _Memory(anchor, gap(discrepancy, before.discrepancy), memory.stages + 1)
