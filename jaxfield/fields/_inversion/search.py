"""How a workflow reports its search for alpha."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfield.inverse import Status

_NEAR = 0.05  # of the target misfit
_PLAUSIBLE = 0.5, 2.0  # chi²/N


class History(NamedTuple):
    """One entry per stage of the search for alpha."""

    steps: NDArray[np.int64]  # counted from the start
    misfit: NDArray[np.float64]
    alpha: NDArray[np.float64]

    @classmethod
    def of(cls, stages: list[tuple[int, float, float]]) -> "History":
        steps, misfits, alphas = np.reshape(stages, (-1, 3)).T
        return cls(steps.astype(np.int64).cumsum(), misfits, alphas)


class Ending(NamedTuple):
    status: Status | None  # none while it runs
    misfit: float
    discrepancy: float  # the misfit as it counts toward the target
    alpha: float


def _toward_target(status: Status, ending: Ending, target: float, remedies: list[str]) -> str:
    _, misfit, discrepancy, _ = ending
    stands = f"chi²/N is {discrepancy:.2f}"
    if discrepancy != misfit:
        stands += f" with outliers clipped ({misfit:.2f} with them)"
    if status == Status.CONVERGED:
        return f"Reached the target: {stands}."
    if status == Status.WITHIN_ERRORS:
        return (
            f"The data are within their errors without any structure: chi²/N is {misfit:.2g}. "
            "If the anomalies are real, sigma is too large."
        )
    is_cut_short = status == Status.MAX_STEPS
    if is_cut_short and discrepancy <= target * (1 + _NEAR):
        return f"The steps ran out before the model settled, at chi²/N {misfit:.2f}. Allow more."
    if not is_cut_short and status != Status.ABOVE_TARGET:
        return f"{status.message} At the end {stands}."
    remedies = [*remedies, f"errors {math.sqrt(discrepancy / target):.2g} times larger"]
    cause = "and the steps ran out" if is_cut_short else "and hardly falls any more"
    return (
        f"The target was not reached: {stands} against {target:g}, {cause}. "
        f"Try {'; '.join(['more steps'] * is_cut_short + remedies)}."
    )


def closing_message(
    ending: Ending, criterion: str | None, target: float, remedies: list[str]
) -> str:
    status, misfit, discrepancy, alpha = ending
    if status is None:
        return f"Not finished: chi²/N is {misfit:.2f} so far."
    if criterion == "discrepancy":
        return _toward_target(status, ending, target, remedies)
    if status != Status.CONVERGED:
        return f"{status.message} At alpha {alpha:.3g}, chi²/N is {misfit:.3g}."
    opening = (
        f"Chose alpha {alpha:.3g} by {criterion}"
        if criterion
        else f"Converged at alpha {alpha:.3g}"
    )
    words = f"{opening}: chi²/N is {misfit:.3g}."
    if not _PLAUSIBLE[0] <= discrepancy <= _PLAUSIBLE[1]:
        words += (
            f" The residuals are {math.sqrt(discrepancy):.2g} times the errors. If the errors are "
            f"right, the model {'fits noise' if discrepancy < 1 else 'leaves anomalies out'}."
        )
    return words
