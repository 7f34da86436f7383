"""The loop around an optimizer's steps: rescaling, restarts and the stopping rule."""

from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._problems.objective import Objective, Point, choose
from jaxfield.inverse._problems.scaling import data_spread, measure
from jaxfield.inverse._result import RUNNING, Status
from jaxfield.inverse._solvers.progress import Descent, noted

_FIRST_ROUND = 10  # steps; each round is as long as all before it
_MAX_DRIFT = 3.0


class Stepper(Protocol):
    default_steps: int
    restarts: int  # how many stalls it may recover from

    def start(self, problem: Objective, point: Point, stride: Array, stalls: Array) -> Any: ...

    def step(
        self, problem: Objective, point: Point, stride: Array, memory: Any, /
    ) -> tuple[Point, Any, Array]:
        """The best point so far, the new memory, and whether the optimizer has stalled."""


class Baseline(NamedTuple):
    """How things stood at the start."""

    value: Array
    is_sensitive: Array


def stationarity(problem: Objective, point: Point, unit: Array, baseline: Baseline) -> Array:
    """Free of units: roughly the cosine between the residuals and what parameters can change.

    The second term of the divisor lets a fit of exact data, whose residuals vanish, end.
    """
    pull = jnp.linalg.norm(jnp.where(problem.is_free(point), point.gradient * unit, 0)) / 2
    spread, first = data_spread(problem), jnp.sqrt(abs(baseline.value))
    signal = jnp.where(spread > 1e-6 * first, spread, first)
    return jnp.where(pull == 0, 0, pull / (jnp.sqrt(abs(point.value)) + 1e-3 * signal))


def ending(
    problem: Objective,
    point: Point,
    unit: Array,
    baseline: Baseline,
    excess: Array,
    tolerance: Array,
    exhausted: Array,
    out_of_steps: Array,
) -> Array:
    """The status, or `RUNNING`. `excess` is the stationarity over its tolerance.

    Where no step descends any more, rounding is to blame if the gradient is fairly small.
    """
    met = (excess <= 1) | exhausted & (excess <= tolerance**-0.5)
    movable = problem.lower < problem.upper
    at_bound = movable & ((point.x <= problem.lower) | (point.x >= problem.upper))
    vanished = met & at_bound.any() & (movable & baseline.is_sensitive & (unit == 0)).any()
    outcomes = {
        Status.REVERSED_BOUNDS: ~(problem.lower <= problem.upper).all(),
        Status.NOT_FINITE: ~point.is_finite,
        Status.INSENSITIVE: ((unit == 0).all() | vanished) & (point.value != 0),
        Status.CONVERGED: met,
        Status.STALLED: exhausted,
        Status.MAX_STEPS: out_of_steps,
    }
    return jnp.select(list(outcomes.values()), list(map(int, outcomes)), RUNNING).astype(int)


class _Run(NamedTuple):
    point: Point
    memory: Any
    steps: Array
    stalled: Array
    history: Array


class _Rounds(NamedTuple):
    run: _Run
    stride: Array
    baseline: Baseline
    is_felt: Array
    stalls: Array
    status: Array


def descend(
    problem: Objective,
    start: Array,
    stepper: Stepper,
    curvature: Array | None,
    tolerance: Array,
    max_steps: Array,
    history: int,
) -> Descent:
    def one_round(state: _Rounds) -> _Rounds:
        before = state.run
        point, (unit, stride) = measure(problem, before.point.x, curvature)
        baseline = choose(before.steps == 0, Baseline(point.value, unit > 0), state.baseline)
        drifted = (stride > _MAX_DRIFT * state.stride) | (state.stride > _MAX_DRIFT * stride)
        restart = before.stalled | drifted.any()
        stride = jnp.where(restart, stride, state.stride)
        memory = choose(restart, stepper.start(problem, point, stride, state.stalls), before.memory)
        round_end = max_steps if curvature is not None else 2 * before.steps + _FIRST_ROUND

        def remaining(run: _Run) -> Array:
            return stationarity(problem, run.point, unit, baseline)

        def goes_on(run: _Run) -> Array:
            in_time = run.steps < jnp.minimum(round_end, max_steps)
            return in_time & ~run.stalled & (remaining(run) > tolerance)

        def step(run: _Run) -> _Run:
            point, memory, stalled = stepper.step(problem, run.point, stride, run.memory)
            values = noted(run.history, run.steps + 1, point.value)
            return _Run(point, memory, run.steps + 1, stalled, values)

        values = noted(before.history, before.steps, point.value)
        run = _Run(point, memory, before.steps, ~point.is_finite, values)
        run = lax.while_loop(goes_on, step, run)
        stalls = state.stalls + run.stalled.astype(state.stalls.dtype)
        exhausted = stalls > stepper.restarts
        # Scales that were measured here confirm convergence; older ones call for a round more.
        confirmed = (run.steps == before.steps) | (run.steps >= max_steps) | (curvature is not None)
        excess = remaining(run) / tolerance
        excess = jnp.where(confirmed, excess, jnp.maximum(excess, 2))
        status = ending(
            problem, run.point, unit, baseline, excess, tolerance, exhausted, run.steps >= max_steps
        )
        return _Rounds(run, stride, baseline, unit > 0, stalls, status)

    zero, none = jnp.zeros((), start.dtype), jnp.zeros((), int)
    point = Point(problem.project(start), zero, jnp.zeros_like(start))
    memory = jax.tree.map(jnp.asarray, stepper.start(problem, point, start, none))
    first = _Rounds(
        _Run(point, memory, none, jnp.array(True), jnp.zeros(history, start.dtype)),
        start,
        Baseline(zero, start == start),
        start == start,
        none,
        none + RUNNING,
    )
    last = lax.while_loop(lambda state: state.status == RUNNING, one_round, first)
    end, _, steps, _, values = last.run
    return Descent.to(problem, end, last.is_felt, last.baseline.value, steps, last.status, values)
