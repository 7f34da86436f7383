"""What a fit returns."""

import dataclasses
import enum
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxfield._pytree import mixed, record, static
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
    UNMOVED = 7
    ABOVE_TARGET = 8
    WITHIN_ERRORS = 9
    NO_BEST_ALPHA = 10
    INACCURATE = 11

    @property
    def message(self) -> str:
        return _MESSAGES[self]


RUNNING = -1
POOR_MISFIT = 10.0  # the chi²/N above which a fit that has not moved says so
_PLAUSIBLE = 0.5, 2.0  # chi²/N
_IDLE = 100  # added to a status in messages, where a poor fit has not moved

_MESSAGES = {
    Status.CONVERGED: "Converged.",
    Status.MAX_STEPS: "Ran out of steps. Raise max_steps, or start again from this result.",
    Status.STALLED: (
        "No step lowers the objective, though its gradient is not zero. Check that the forward "
        "function and the stabilizer are smooth here, or try bounds, another start, a looser "
        "tolerance or, with an Optax optimizer, another learning rate."
    ),
    Status.INSENSITIVE: (
        "The prediction does not change with the parameters here, as when a body has vanished at "
        "a bound. Start from another model, with a field of the data's sign."
    ),
    Status.NOT_FINITE: (
        "The objective or its gradient is NaN or infinite at the start. Check the data, sigma, "
        "the initial parameters, and any loss or stabilizer of your own."
    ),
    Status.REVERSED_BOUNDS: "A lower bound lies above its upper bound. Swap them.",
    Status.INFEASIBLE: "The constraints are not met. Do they contradict each other or the bounds?",
    Status.UNMOVED: (
        "The fit has not moved from its start, and is far from the data: every parameter presses "
        "against a bound or has no effect there. Check the signs of the data and of the contrast, "
        "and the bounds, or start inside them."
    ),
    Status.ABOVE_TARGET: (
        "The misfit stays above its target, and has stopped falling though alpha is negligible. "
        "Check sigma and the bounds, or give the model more freedom. An optimizer or a "
        "preconditioner of your own may also be too slow."
    ),
    Status.WITHIN_ERRORS: (
        "The data are within their errors without any structure beyond the reference model, so "
        "alpha is infinite. If you expected more, sigma is too large."
    ),
    Status.NO_BEST_ALPHA: (
        "The criterion has no best alpha among those tried, so this model is only the nearest. "
        "Choose alpha by another criterion, such as the discrepancy."
    ),
    Status.INACCURATE: (
        "The forward function is not accurate for this model. For a contact, give more terms of "
        "Parker's series, or a cell size to use prisms."
    ),
}


def _message(code: int) -> str:
    status = Status(code % _IDLE)
    if code < _IDLE or status not in (Status.CONVERGED, Status.STALLED, Status.MAX_STEPS):
        return status.message
    if status == Status.CONVERGED:
        return (
            "The fit has not moved from its start. The gradient vanishes there, but the data are "
            "not fitted to their errors. Unless the start is an earlier result, try another; and "
            "check sigma."
        )
    return (
        "The fit has not moved from its start, and is far from the data. Check the signs of the "
        f"data and of the contrast, and the bounds. {status.message}"
    )


@record
class Terms:
    """What a fit was asked, as far as its uncertainty depends on it. Arrays are flat."""

    weights: Array  # 1/sigma
    fixed: Array
    stabilizer: Callable[[Any], Any] | None
    alpha: Array
    constraints: Callable[[Any], Any] | None
    is_idle: Array  # it has not moved, at a chi²/N far above 1
    loss_scale: Array  # against squares, so also what alpha is measured against
    sigma_is_noise: bool = static(default=True)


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
        history: If `fit` was given a `history`, the objective at the start and after each step.
            The last value fills the places after the last step. With a corner in the loss, or
            constraints, it is that of each stage. It has no derivative.
    """

    params: Any = mixed()
    predicted: Any
    misfit: Array
    objective: Array
    steps: Array
    status: Array
    history: Array | None = None
    _terms: Terms | None = dataclasses.field(default=None, repr=False)

    @property
    def converged(self) -> Array:
        return self.status == int(Status.CONVERGED)

    @property
    def message(self) -> str:
        """The status in words; for a batch, a line with a count for each that occurs."""
        is_idle = self._terms is not None and np.asarray(self._terms.is_idle)
        words = in_words(np.asarray(self.status) + _IDLE * is_idle, _message)
        return words if np.ndim(self.status) else f"{words} chi²/N is {float(self.misfit):.3g}."


@record
class Solution(Fit):
    """What `solve` returns: a `Fit`, and the regularization weight that it was made with.

    Attributes:
        alpha: The stabilizer's weight. It is infinite where the data need no structure. After
            reweighting it is that of the smooth model, whose misfit the later ones keep.
    """

    alpha: Array = dataclasses.field(kw_only=True)
    _is_judged: bool = static(default=False, repr=False)  # a score chose alpha, under squares

    @property
    def converged(self) -> Array:
        return (self.status == int(Status.CONVERGED)) | (self.status == int(Status.WITHIN_ERRORS))

    @property
    def message(self) -> str:
        """The status in words, and for one result a doubt if it is far from its errors."""
        words = Fit.message.fget(self)  # type: ignore[attr-defined]
        is_judged = self._is_judged and not np.ndim(self.status) and self.status == Status.CONVERGED
        return f"{words}{doubt_of_misfit(float(self.misfit))}" if is_judged else words


def doubt_of_misfit(misfit: float) -> str:
    """For a fit whose alpha took no notice of the errors' size. It is empty, or a sentence more."""
    if _PLAUSIBLE[0] <= misfit <= _PLAUSIBLE[1]:
        return ""
    return (
        f" The residuals are {misfit**0.5:.2g} times the errors. If the errors are right, the "
        f"model {'fits noise' if misfit < 1 else 'leaves anomalies out'}."
    )
