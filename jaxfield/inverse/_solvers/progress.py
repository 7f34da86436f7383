"""The account that a solver gives of its descent, and how those of several add up."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield.inverse._problems.objective import Objective, Point


def noted(history: Array, step: Array, value: Array) -> Array:
    """The latest value also fills the places of the steps to come."""
    return jnp.where(jnp.arange(len(history)) >= step, value, history)


class Descent(NamedTuple):
    x: Array
    steps: Array
    status: Array
    history: Array  # of the objective, by step
    fall: Array  # of the objective, as a share of its first value
    is_pinned: Array  # each parameter presses against a bound or has no effect

    @classmethod
    def none_yet(cls, x: Array, history: int) -> "Descent":
        none, zero = jnp.zeros((), int), jnp.zeros((), x.dtype)
        return cls(x, none, none, jnp.zeros(history, x.dtype), zero, jnp.array(False))

    @classmethod
    def to(
        cls,
        problem: Objective,
        end: Point,
        is_felt: Array,
        first_value: Array,
        steps: Array,
        status: Array,
        history: Array,
    ) -> "Descent":
        size = jnp.maximum(abs(first_value), np.finfo(end.x.dtype).tiny)
        is_pinned = ~(problem.is_free(end) & is_felt).any()
        return cls(end.x, steps, status, history, (first_value - end.value) / size, is_pinned)

    def then(self, later: "Descent") -> "Descent":
        is_later = (jnp.arange(len(self.history)) > self.steps) | (self.steps == 0)
        history = jnp.where(is_later, jnp.roll(later.history, self.steps), self.history)
        return later._replace(
            steps=self.steps + later.steps, history=history, fall=self.fall + later.fall
        )
