"""How a workflow reports its search for alpha."""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from jaxfield.findings import Code, Finding
from jaxfield.inverse import Status
from jaxfield.inverse._result import doubt_of_misfit

_NEAR = 0.05  # of the target misfit
_POOR = 2.0  # times the target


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
    is_unshaped: bool = False  # it was to be reweighted, and is still the smooth model


def _toward_target(status: Status, ending: Ending, target: float, remedies: list[str]) -> str:
    misfit, discrepancy = ending.misfit, ending.discrepancy
    stands = f"chi²/N is {discrepancy:.2f}"
    if discrepancy != misfit:
        stands += f" with outliers clipped ({misfit:.2f} with them)"
    if status == Status.CONVERGED:
        return f"Reached the target: {stands}."
    if status == Status.WITHIN_ERRORS:
        return (
            "The data are within their errors without any structure beyond the reference "
            f"model: {stands}. If you expected more, sigma is too large."
        )
    is_cut_short = status == Status.MAX_STEPS
    if is_cut_short and discrepancy <= target * (1 + _NEAR):
        return f"The steps ran out before the model settled, and {stands}. Raise `max_steps`."
    if not is_cut_short and status != Status.ABOVE_TARGET:
        return f"{status.message} At the end {stands}."
    remedies = [*remedies, f"errors {math.sqrt(discrepancy / target):.2g} times larger"]
    cause = "and the steps ran out" if is_cut_short else "and hardly falls any more"
    return (
        f"The target was not reached: {stands} against {target:g}, {cause}. "
        f"Try {'; '.join(['more steps (`max_steps`)'] * is_cut_short + remedies)}."
    )


def closing_message(
    ending: Ending, criterion: str | None, target: float, remedies: list[str]
) -> str:
    status, misfit, discrepancy, alpha, is_unshaped = ending
    if status is None:
        return f"Not finished: chi²/N is {misfit:.2f} so far."
    still = " This is still the smooth model, from which a compact one starts." * (
        is_unshaped and status != Status.WITHIN_ERRORS
    )
    if criterion == "discrepancy":
        return _toward_target(status, ending, target, remedies) + still
    if status != Status.CONVERGED:
        return f"{status.message} At alpha {alpha:.3g}, chi²/N is {misfit:.3g}.{still}"
    opening = (
        f"Chose alpha {alpha:.3g} by {criterion}"
        if criterion
        else f"Converged at alpha {alpha:.3g}"
    )
    return f"{opening}: chi²/N is {misfit:.3g}.{doubt_of_misfit(discrepancy)}"


def chance_misfit(count: int) -> float:
    """The chi²/N that pure noise hardly ever exceeds."""
    return 1 + 4 * math.sqrt(2 / count)


def ending_findings(
    ending: Ending, criterion: str | None, target: float, count: int, remedies: list[str]
) -> list[Finding]:
    """`NOT_CONVERGED` and `POOR_FIT`, for a run on `count` data that has ended."""
    status, misfit, findings = ending.status, ending.discrepancy, []
    if status not in (None, Status.CONVERGED, Status.WITHIN_ERRORS, Status.ABOVE_TARGET):
        sentence = "The inversion has not converged, so this model is not its answer."
        is_cut_short = status == Status.MAX_STEPS
        remedy = "Raise `max_steps`." if is_cut_short else cast(Status, status).message
        findings.append(Finding(Code.NOT_CONVERGED, sentence, remedy))
    if status == Status.ABOVE_TARGET or misfit > target * max(_POOR, chance_misfit(count)):
        sentence = (
            f"The model does not explain the data: the residuals are {math.sqrt(misfit):.2g} "
            "times the errors."
        )
        weight = ["a smaller `alpha`"] * (criterion != "discrepancy")
        remedy = f"Check `sigma`, or try {'; '.join(weight + remedies)}."
        findings.append(Finding(Code.POOR_FIT, sentence, remedy))
    return findings
