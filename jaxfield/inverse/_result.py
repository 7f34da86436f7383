"""What a fit returns."""

import enum
from typing import Any

import numpy as np
from jax import Array

from jaxfield._pytree import record
from jaxfield._status import in_words


class Status(enum.IntEnum):
    """How a fit ended. `message` says it in words, with a remedy."""

    CONVERGED = 0
    MAX_STEPS = 1
    STALLED = 2
    INSENSITIVE = 3
    NOT_FINITE = 4
    REVERSED_BOUNDS = 5
    INFEASIBLE = 6

    @property
    def message(self) -> str:
        return _MESSAGES[self]


RUNNING = -1

_MESSAGES = {
    Status.CONVERGED: "Converged.",
    Status.MAX_STEPS: "Ran out of steps. Raise max_steps, or start again from this result.",
    Status.STALLED: (
        "No step lowers the objective, though its gradient is not zero. Check that the forward "
        "function is smooth here, or try bounds, another start or a looser tolerance."
    ),
    Status.INSENSITIVE: (
        "The prediction does not change with the parameters here, as when a body has vanished at "
        "a bound. Start from another model, with a field of the data's sign."
    ),
    Status.NOT_FINITE: (
        "The objective or its gradient is NaN or infinite at the start. Check the data, sigma "
        "and the initial parameters."
    ),
    Status.REVERSED_BOUNDS: "A lower bound lies above its upper bound. Swap them.",
    Status.INFEASIBLE: "The constraints are not met. Do they contradict each other or the bounds?",
}


@record
class Fit:
    """The best parameters found. Under `vmap` every field gains the batch's axis.

    Attributes:
        params: A pytree like the initial one.
        predicted: The forward function at `params`.
        misfit: chi²/N, near 1 when the data are fitted to their errors.
        objective: What was minimized, the stabilizer included.
        steps: How many steps were taken.
        status: The value of a `Status`.
    """

    params: Any
    predicted: Any
    misfit: Array
    objective: Array
    steps: Array
    status: Array

    @property
    def converged(self) -> Array:
        return self.status == int(Status.CONVERGED)

    @property
    def message(self) -> str:
        """The status in words; for a batch, a line with a count for each that occurs."""
        words = in_words(self.status, lambda code: Status(code).message)
        return words if np.ndim(self.status) else f"{words} chi²/N is {float(self.misfit):.3g}."
