"""How a workflow reports its search for alpha."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

WITHIN = 0.05  # of the target misfit
STAGE_STEPS = 20


class History(NamedTuple):
    """One entry per stage of the search for alpha."""

    steps: NDArray[np.int64]  # counted from the start
    misfit: NDArray[np.float64]
    alpha: NDArray[np.float64]

    @classmethod
    def of(cls, stages: list[tuple[int, float, float]]) -> "History":
        steps, misfits, alphas = np.reshape(stages, (-1, 3)).T
        return cls(steps.astype(np.int64).cumsum(), misfits, alphas)


def closing_message(outcome: str | None, misfit: float, target: float, remedies: list[str]) -> str:
    if outcome is None:
        return f"Not finished: chi²/N is {misfit:.2f} so far."
    if outcome == "reached":
        return f"Reached the target: chi²/N is {misfit:.2f}."
    if outcome == "below":
        return (
            f"The data are within their errors without any structure: chi²/N is {misfit:.2g}. "
            "If the anomalies are real, sigma is too large."
        )
    if misfit <= target * (1 + WITHIN):
        return f"The steps ran out before the model settled, at chi²/N {misfit:.2f}. Allow more."
    remedies = [*remedies, f"errors {math.sqrt(misfit / target):.1f} times larger"]
    cause = "and the steps ran out" if outcome == "unfinished" else "and hardly falls any more"
    return (
        f"The target was not reached: chi²/N is {misfit:.2f} against {target:g}, {cause}. "
        f"Try {'; '.join(['more steps'] * (outcome == 'unfinished') + remedies)}."
    )
