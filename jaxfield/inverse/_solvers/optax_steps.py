"""Steps of any Optax optimizer, on parameters measured in strides."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxfield.inverse._problems.layout import join
from jaxfield.inverse._problems.problem import Point, Problem, choose
from jaxfield.inverse._problems.scaling import amplitude

_PATIENCE = 100  # steps without a new best
_SLOWDOWN = 0.2


class _Memory(NamedTuple):
    state: Any
    origin: Array
    current: Point
    norm: Array
    pace: Array
    idle: Array


@dataclasses.dataclass(frozen=True)
class OptaxSteps:
    """An optimizer that stops improving starts again from the best point, more slowly."""

    optimizer: Any
    default_steps = 20_000
    restarts = 12

    def start(self, problem: Problem, point: Point, stalls: Array) -> _Memory:
        state = self.optimizer.init(problem.layout.unflatten(jnp.zeros_like(point.x)))
        norm, pace = amplitude(problem, point) ** 2, _SLOWDOWN ** stalls.astype(point.x.dtype)
        return _Memory(state, point.x, point, norm, pace, jnp.array(0))

    def step(
        self, problem: Problem, best: Point, stride: Array, memory: _Memory
    ) -> tuple[Point, _Memory, Array]:
        current, as_tree = memory.current, problem.layout.unflatten

        def flat(tree: Any) -> Array:
            return join(jax.tree.leaves(tree), stride.dtype)

        def value_fn(tree: Any) -> Array:
            x = problem.project(memory.origin + stride * flat(tree))
            return problem.objective(x) / memory.norm

        free = jnp.where(problem.is_free(current), stride, 0)
        gradient = as_tree(current.gradient * free / memory.norm)
        with jax.numpy_dtype_promotion("standard"):  # Optax mixes number types
            updates, state = optax.with_extra_args_support(self.optimizer).update(
                gradient,
                memory.state,
                as_tree(jnp.where(stride > 0, (current.x - memory.origin) / stride, 0)),
                value=current.value / memory.norm,
                grad=gradient,
                value_fn=value_fn,
            )
        state = jax.tree.map(lambda new, old: jnp.asarray(new, old.dtype), state, memory.state)
        trial = problem.evaluate(problem.project(current.x + memory.pace * stride * flat(updates)))
        better = trial.is_finite & (trial.value < best.value)
        idle = jnp.where(better, 0, memory.idle + 1)
        memory = memory._replace(state=state, current=trial, idle=idle)
        return choose(better, trial, best), memory, ~trial.is_finite | (idle >= _PATIENCE)
