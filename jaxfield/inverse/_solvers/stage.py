"""What `solve` asks of a solver: a stage of a few steps, and a reading after it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._alpha.balance import on_rung
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._result import RUNNING
from jaxfield.inverse._solvers.continuation import Easing


class Goal(NamedTuple):
    is_steered: Array  # alpha follows the target, and is not held
    target: Array
    boost: float | None  # of the first alpha over the balanced one; none if that is given
    steps: Array  # at most; the first stage has none, and only reads the start


class Reading(NamedTuple):
    x: Array
    field: Any  # the prediction without its trend
    cost: Array  # of the residuals, under the loss
    discrepancy: Array
    roughness: Array
    alpha: Array  # NaN until the first has been guessed
    first_alpha: Array
    easing: Easing
    steps: Array  # of the last stage
    is_at_rest: Array
    is_pinned: Array  # each parameter presses against a bound or has no effect
    failure: Array  # a status, or `RUNNING`

    @classmethod
    def blank(cls, problem: Objective, x: Array, alpha: Array, rounding: Array) -> "Reading":
        field = jax.tree.map(jnp.zeros_like, jax.eval_shape(problem.field, x))
        zero, none, no = jnp.zeros((), x.dtype), jnp.zeros((), int), jnp.array(False)
        easing = Easing(rounding, problem.stiffness, problem.multipliers)
        return cls(x, field, zero, zero, zero, alpha, alpha, easing, none, no, no, none + RUNNING)

    def with_first_alpha(self, goal: Goal, balance: Callable[[], Array]) -> "Reading":
        """It is guessed once the start has been read."""

        def guessed() -> tuple[Array, Array]:
            return (guess := on_rung(balance() * (goal.boost or 1.0))), guess

        is_due = jnp.isnan(self.alpha) & (goal.steps > 0)
        alpha, first = lax.cond(is_due, guessed, lambda: (self.alpha, self.first_alpha))
        return self._replace(alpha=alpha, first_alpha=first)


class Solver(Protocol):
    @property
    def default_steps(self) -> int: ...

    def within(self, tolerance: Array) -> Array:
        """How near to its target the misfit must come, as a share of it."""

    def init(self, problem: Objective, x: Array, alpha: Array) -> tuple[Reading, Any]:
        """A reading that is not yet taken, and the solver's memory."""

    def stage(
        self,
        problem: Objective,
        sensitivity: Any,
        tolerance: Array,
        goal: Goal,
        before: Reading,
        memory: Any,
        /,
    ) -> tuple[Reading, Any]:
        """It goes on from the model and the alpha of `before`."""
