"""Large problems: the model and alpha converge together, in projected quasi-Newton steps.

The inverse Hessian that gives the step also tells how the misfit will answer a change of alpha.
So alpha moves a little at every step, and no step is spent on an alpha that is later given up.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._loops import any_in_batch
from jaxfield.inverse._alpha.balance import balanced_alpha
from jaxfield.inverse._alpha.discrepancy import gap, newton_change, unless_idle
from jaxfield.inverse._problems.curvature import (
    data_curvature,
    roughness_and_gradient,
    stabilizer_terms,
)
from jaxfield.inverse._problems.objective import Objective, Point, choose
from jaxfield.inverse._problems.scaling import data_spread
from jaxfield.inverse._result import RUNNING, Status
from jaxfield.inverse._solvers.secants import Secants
from jaxfield.inverse._solvers.stage import Goal, Reading

TOLERANCE = 1e-2
_WITHIN = 0.5  # of the tolerance, for the misfit
_STAGE_STEPS = 10
_ROUNDING = 0.2  # sigmas, of a corner in the loss
_MAX_CHANGE = 0.4  # of log alpha, in one step
_LAG = 0.1  # of the penalty: while the objective has this much left to fall, alpha waits
_CALM_STEPS = 3
_MARGIN = 10.0  # of the safe estimate of the error, over the tolerance
_LEAST_CURVATURE = 1e-4  # of the data's, where the stabilizer has none
_SOFTEST = 100.0  # how many times less a stabilizer may curve than its diagonal says
_LEAST_REACH = 1e-9
_BLUR = 1e-5  # of the objective: the rounding of a float32 operator hides changes this small


class _Memory(NamedTuple):
    from_data: Array  # the gradient of the cost
    secants: Secants
    reach: Array  # the share of a full step that is tried


class _Run(NamedTuple):
    reading: Reading
    memory: _Memory
    from_model: Array  # the gradient of the stabilizer
    calm: Array  # steps in a row with little left to gain


def _inverse(diagonal: Array) -> Array:
    return jnp.where(diagonal > 0, 1 / diagonal, 0)


def _read(problem: Objective, x: Array, like: Reading) -> tuple[Reading, Array, Array]:
    """Also the gradients of the cost and of the stabilizer."""

    def cost(x: Array) -> tuple[Array, tuple[Any, Array]]:
        field = problem.field(x)
        departures = problem.compare(problem.with_trend(field))
        value = problem.cost(problem.loss.root(departures, problem.rounding))
        return value, (field, problem.discrepancy(departures))

    (value, (field, discrepancy)), from_data = jax.value_and_grad(cost, has_aux=True)(x)
    roughness, from_model = roughness_and_gradient(problem, x)
    reading = like._replace(
        x=x, field=field, cost=value, discrepancy=discrepancy, roughness=roughness
    )
    return reading, from_data, from_model


class _Stage(NamedTuple):
    """What stays as it is through a stage."""

    problem: Objective
    goal: Goal
    tolerance: Array
    curvature: Array  # of the cost
    stiffness: Array  # of the stabilizer, without alpha
    exact: Array  # a cost that is as good as none

    def balance(self, point: Point) -> Array:
        """A parameter that is hardly penalized must not set it so high that no other can move."""
        frozen = _SOFTEST * len(point.x) * self.curvature.sum() / self.stiffness.sum()
        balance = balanced_alpha(self.problem, point, _inverse(self.stiffness))
        return jnp.where((frozen > 0) & (frozen < balance), frozen, balance)

    def change_of_alpha(self, now: Reading, left: Array, drift: Array, slope: Array) -> Array:
        """Of its log. The cost has this `slope` against that, and will `drift` as it settles."""
        problem = self.problem
        per_cost = 1 / problem.loss_scale()
        if problem.outliers is not None:
            # A robust loss grows more slowly than the discrepancy, by the size of the residuals.
            sizes = abs(problem.counted(problem.compare(problem.with_trend(now.field))))
            per_cost *= jnp.fmax((sizes**3).sum() / (sizes**2).sum(), 2)
        settled = jnp.maximum(now.discrepancy + per_cost * drift, now.discrepancy / 10)
        miss = gap(settled, self.goal.target)
        change = newton_change(miss, per_cost * slope / settled, _MAX_CHANGE)
        lag = jnp.where(left > 0, left / (_LAG * now.alpha * abs(now.roughness)), 0)
        return unless_idle(jnp.where(change < 0, jnp.maximum(1 - lag, 0), 1) * change, now)

    def descent(self, run: _Run, ease: Array) -> tuple[Array, Array, Array]:
        """The next alpha, the direction for it, and twice the gain that the old alpha has left."""
        now, (from_data, secants, _), alpha = run.reading, run.memory, run.reading.alpha
        ease = ease * secants.scale
        whole = secants.halfway(jnp.where(ease > 0, from_data + alpha * run.from_model, 0))
        model = secants.halfway(jnp.where(ease > 0, alpha * run.from_model, 0))

        def product(a: tuple[Array, Array], b: tuple[Array, Array]) -> Array:
            return a[0] @ b[0] + (a[1] * ease) @ b[1]

        left = product(whole, whole)
        drift, slope = product(model, whole) - left / 2, product(model, model)
        is_steered = self.goal.is_steered & (secants.total > 2)
        change = jnp.where(is_steered, self.change_of_alpha(now, left, drift, slope), 0)
        shares, rest = (a + jnp.expm1(change) * b for a, b in zip(whole, model, strict=True))
        direction = jnp.where(ease > 0, -secants.completed(shares, rest * ease), 0)
        return alpha * jnp.exp(change), direction, left

    def unrest(self, now: Reading, gradient: Array, left: Array) -> tuple[Array, Array]:
        """Two squares of the model's relative error, over the tolerance's: a likely and a safe one.

        The secants know the steep directions best, so by them a rough model could pass for a
        minimum. The second counts on no curvature but the stabilizer's.
        """
        size = now.alpha * abs(now.roughness) + 0.01 * abs(now.cost) + self.exact
        softest = now.alpha * self.stiffness + _LEAST_CURVATURE * self.curvature
        at_most = (gradient * _inverse(softest)) @ gradient
        return left / (self.tolerance**2 * size), at_most / ((_MARGIN * self.tolerance) ** 2 * size)

    def goes_on(self, now: Reading) -> Array:
        is_met = abs(gap(now.discrepancy, self.goal.target)) <= _WITHIN * self.tolerance
        is_done = now.is_at_rest & (is_met | ~self.goal.is_steered) | (now.failure != RUNNING)
        return (now.steps < jnp.clip(self.goal.steps, 1, _STAGE_STEPS)) & ~is_done

    def step(self, run: _Run) -> _Run:
        """In a batch, it leaves an item that has finished its stage as it is."""
        problem, now, (from_data, secants, reach) = self.problem, run.reading, run.memory
        # The start is read by a step that goes nowhere, so that the operator compiles only once.
        is_first = self.goal.steps == 0
        gradient = from_data + now.alpha * run.from_model
        free = problem.is_free(Point(now.x, now.cost, gradient))
        ease = jnp.where(free, _inverse(self.curvature + now.alpha * self.stiffness), 0)
        alpha, direction, left = self.descent(run, ease)
        likely, safe = self.unrest(now, jnp.where(free, gradient, 0), left)
        calm = jnp.where(likely <= 1, run.calm + 1, 0)

        value, gradient = now.cost + alpha * now.roughness, from_data + alpha * run.from_model
        # No step can gain more than the whole objective.
        length = jnp.fmin(reach, 2 * abs(value) / left)
        x = problem.project(jnp.where(is_first, now.x, now.x + length * direction))
        trial, new_from_data, new_from_model = _read(problem, x, now)
        move, change = x - now.x, new_from_data + alpha * new_from_model - gradient
        rise, slope = trial.cost + alpha * trial.roughness - value, gradient @ move
        rise = jnp.where(abs(rise) < _BLUR * abs(value), slope + change @ move / 2, rise)
        is_finite = jnp.isfinite(
            trial.cost + trial.roughness + (new_from_data + new_from_model).sum()
        )
        is_better = is_first | is_finite & (rise <= 1e-4 * jnp.minimum(slope, 0))

        is_due = self.goes_on(now)
        kept, from_data, from_model = choose(
            is_better & is_due,
            (trial, new_from_data, new_from_model),
            (now, from_data, run.from_model),
        )
        shortened = length * jnp.where(is_finite, 0.5, 0.1)
        reach = jnp.where(is_better, jnp.minimum(2 * reach, 1), shortened)
        failure = jnp.where(reach < _LEAST_REACH, int(Status.STALLED), RUNNING)
        reading = kept._replace(
            alpha=jnp.where(is_first, now.alpha, alpha),
            steps=now.steps + 1,
            is_at_rest=(calm >= _CALM_STEPS) & (safe <= 1),
            is_pinned=left == 0,
            failure=jnp.where(is_first & ~is_finite, int(Status.NOT_FINITE), failure).astype(int),
        )
        secants = secants.learned(move, jnp.where(move != 0, change, 0), ease, is_due)
        reading, reach, calm = choose(
            is_due, (reading, reach, calm), (now, run.memory.reach, run.calm)
        )
        return _Run(reading, _Memory(from_data, secants, reach), from_model, calm)


@dataclasses.dataclass(frozen=True)
class Together:
    default_steps = 1_500

    def within(self, tolerance: Array) -> Array:
        return _WITHIN * tolerance

    def init(self, problem: Objective, x: Array, alpha: Array) -> tuple[Reading, _Memory]:
        reading = Reading.blank(problem, x, alpha, jnp.asarray(_ROUNDING, x.dtype))
        return reading, _Memory(jnp.zeros_like(x), Secants.none(x), jnp.ones((), x.dtype))

    def stage(
        self,
        problem: Objective,
        sensitivity: Array,
        tolerance: Array,
        goal: Goal,
        before: Reading,
        memory: _Memory,
    ) -> tuple[Reading, _Memory]:
        problem, none = before.easing.of(problem), jnp.zeros((), int)
        roughness, from_model, stiffness = stabilizer_terms(problem, before.x)
        curvature, exact = data_curvature(problem, sensitivity), 1e-12 * data_spread(problem) ** 2
        stage = _Stage(
            problem,
            goal,
            tolerance,
            curvature,
            stiffness,
            exact + jnp.finfo(exact.dtype).tiny ** 0.5,
        )
        if goal.boost is not None:
            point = Point(before.x, before.cost, memory.from_data)
            before = before.with_first_alpha(goal, lambda: stage.balance(point))

        def goes_on(run: _Run) -> Array:
            return any_in_batch(stage.goes_on(run.reading))

        before = before._replace(roughness=roughness, steps=none, is_at_rest=jnp.array(False))
        now, memory, *_ = lax.while_loop(
            goes_on, stage.step, _Run(before, memory, from_model, none)
        )
        return now._replace(steps=jnp.minimum(now.steps, goal.steps)), memory
