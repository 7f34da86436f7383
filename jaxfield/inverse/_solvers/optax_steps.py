"""Steps of any Optax optimizer, on parameters measured in strides."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxfield.inverse._problems.layout import Layout, join
from jaxfield.inverse._problems.objective import Objective, Point, choose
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


def open_update(optimizer: Any) -> Callable[..., Any]:
    """Its `update`, passing over the extra arguments that it does not take."""
    inner = optax.with_extra_args_support(optimizer).update
    taken = inspect.signature(inner).parameters
    if any(entry.kind is entry.VAR_KEYWORD for entry in taken.values()):
        return inner
    return lambda *given, **extra: inner(*given, **{k: v for k, v in extra.items() if k in taken})


def update(
    optimizer: Any, layout: Layout, objective: Callable[[Array], Array], at: Point, state: Any
) -> tuple[Array, Any]:
    """The optimizer's move from a point, with every extra argument that Optax's may ask for."""

    def flat(tree: Any) -> Array:
        return join(jax.tree.leaves(tree), at.x.dtype)

    # Line searches hand it all the extra arguments that they do not know.
    def value_fn(tree: Any, obj_fn: Any = None, grad_fn: Any = None) -> Array:
        return objective(flat(tree))

    gradient = layout.unflatten(at.gradient)
    extra: dict[str, Any] = {
        "value": at.value,
        "grad": gradient,
        "value_fn": value_fn,
        "obj_fn": value_fn,
    }
    extra["grad_fn"] = lambda tree, _: jax.grad(value_fn)(tree)
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):  # as Optax does
        updates, new = open_update(optimizer)(gradient, state, layout.unflatten(at.x), **extra)
    if Layout.of(updates).shapes != layout.shapes:
        raise ValueError("Its updates are not shaped like the parameters.")
    return flat(updates), jax.tree.map(lambda a, b: jnp.asarray(a, jnp.result_type(b)), new, state)


@dataclasses.dataclass(frozen=True)
class OptaxSteps:
    """An optimizer that stops improving starts again from the best point, more slowly.

    It sees how many strides the parameters have moved since then. One that decays weights always
    sees zero, so that the minimum stays where it is, and one that sizes its steps by them sees one.
    """

    optimizer: Any
    layout: Layout  # in which it sees the parameters
    keeps_sign: tuple[bool, ...]  # per leaf
    rest: float | None  # what it always sees, if anything
    default_steps = 20_000
    restarts = 12

    def _seen(self, memory: _Memory, stride: Array) -> Array:
        return jnp.where(stride > 0, (memory.current.x - memory.origin) / (memory.pace * stride), 0)

    def _origin(self, x: Array, stride: Array, pace: Array) -> Array:
        # Counted from just below zero, these never meet the optimizer's limit before our bound.
        keeps_sign = np.repeat(self.keeps_sign, self.layout.sizes)
        return jnp.where(keeps_sign, -stride, x - (self.rest or 0.0) * pace * stride)

    def start(self, problem: Objective, point: Point, stride: Array, stalls: Array) -> _Memory:
        norm, pace = amplitude(problem, point) ** 2, _SLOWDOWN ** stalls.astype(point.x.dtype)
        origin = self._origin(point.x, stride, pace)
        memory = _Memory(None, origin, point, norm, pace, jnp.array(0))
        seen = self.layout.unflatten(self._seen(memory, stride))
        return memory._replace(state=self.optimizer.init(seen))

    def step(
        self, problem: Objective, best: Point, stride: Array, memory: _Memory
    ) -> tuple[Point, _Memory, Array]:
        current, length, norm = memory.current, memory.pace * stride, memory.pace * memory.norm

        def objective(seen: Array) -> Array:
            return problem.objective(problem.project(memory.origin + length * seen)) / norm

        slope = jnp.where(problem.is_free(current), current.gradient * length / norm, 0)
        at = Point(self._seen(memory, stride), current.value / norm, slope)
        move, state = update(self.optimizer, self.layout, objective, at, memory.state)
        trial = problem.evaluate(problem.project(current.x + length * move))
        better = trial.is_finite & (trial.value < best.value)
        idle = jnp.where(better, 0, memory.idle + 1)
        memory = memory._replace(state=state, current=trial, idle=idle)
        if self.rest is not None:
            memory = memory._replace(origin=self._origin(trial.x, stride, memory.pace))
        return choose(better, trial, best), memory, ~trial.is_finite | (idle >= _PATIENCE)
