"""Optax's L-BFGS, kept within bounds by a projected line search."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from jaxfield.inverse._problems.objective import Objective, Point, choose
from jaxfield.inverse._problems.scaling import amplitude

_MEMORY = 10
_MAX_STRIDES = 3.0  # of any parameter, in the first trial of a step
_MAX_TRIALS = 25
_SUFFICIENT_DECREASE = 1e-4
_FLAT_ENOUGH = 0.9

_transform = optax.scale_by_lbfgs(_MEMORY)


class _Search(NamedTuple):
    length: Array
    best: Point
    found: Array
    shortened: Array
    done: Array
    trials: Array


def _line_search(problem: Objective, start: Point, direction: Array) -> tuple[Point, Array]:
    """A point on the projected ray that meets the weak Wolfe conditions, or at least descends."""
    rounding = 10 * jnp.finfo(direction.dtype).eps * abs(start.value)

    def attempt(search: _Search) -> _Search:
        trial = problem.evaluate(problem.project(start.x + search.length * direction))
        move = trial.x - start.x
        slope, end_slope = start.gradient @ move, trial.gradient @ move
        change = trial.value - start.value
        # Where rounding hides the change, the slopes still tell it.
        change = jnp.where(abs(change) < rounding, (slope + end_slope) / 2, change)
        descends = trial.is_finite & (slope < 0) & (change <= _SUFFICIENT_DECREASE * slope)
        better = descends & (~search.found | (trial.value < search.best.value))
        steep = end_slope < _FLAT_ENOUGH * slope
        vertex = jnp.clip(jnp.nan_to_num(-slope / (2 * (change - slope))), 0.1, 0.5)
        return _Search(
            length=search.length * jnp.where(better, 4, vertex),
            best=choose(better, trial, search.best),
            found=search.found | better,
            shortened=search.shortened | ~better,
            done=jnp.where(better, ~steep | search.shortened, search.found | (move == 0).all()),
            trials=search.trials + 1,
        )

    no = jnp.array(False)
    first = _Search(jnp.ones((), direction.dtype), start, no, no, no, jnp.array(0))
    search = lax.while_loop(lambda s: ~s.done & (s.trials < _MAX_TRIALS), attempt, first)
    return search.best, search.found


class _Memory(NamedTuple):
    state: Any
    previous: Point
    norm: Array


@dataclasses.dataclass(frozen=True)
class ProjectedLbfgs:
    default_steps = 2_000
    restarts = 2

    def start(self, problem: Objective, point: Point, stride: Array, stalls: Array) -> _Memory:
        return _Memory(_transform.init(point.x), point, amplitude(problem, point) ** 2)

    def step(
        self, problem: Objective, point: Point, stride: Array, memory: _Memory
    ) -> tuple[Point, _Memory, Array]:
        free = jnp.where(problem.is_free(point), stride, 0)
        # The last step is judged on the parameters that are free now.
        gradient, last_gradient = (
            p.gradient * free / memory.norm for p in (point, memory.previous)
        )
        moved = jnp.where(free > 0, (point.x - memory.previous.x) / free, 0)
        # A step without positive curvature would spoil the memory: it enters as no step.
        convex = moved @ (gradient - last_gradient) > 0
        state = memory.state._replace(
            params=jnp.zeros_like(moved), updates=jnp.where(convex, last_gradient, gradient)
        )
        with jax.numpy_dtype_promotion("standard"):  # Optax mixes integer types
            ascent, state = _transform.update(gradient, state, jnp.where(convex, moved, 0))
        ascent = jnp.where(free > 0, ascent, 0)
        ascent = ascent * jnp.minimum(1, _MAX_STRIDES / abs(ascent).max())
        reached, found = _line_search(problem, point, -ascent * stride)
        return reached, _Memory(state, point, memory.norm), ~found
