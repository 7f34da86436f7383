"""The workflows' one loop: the steps of `solve`, with progress, Ctrl-C and checkpoints."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._inversion.resuming import Rows, Saved, Store
from jaxfield.fields._inversion.search import Ending, History, closing_message
from jaxfield.fields._stations.observations import Observations
from jaxfield.inverse import Problem, Status
from jaxfield.inverse._result import RUNNING
from jaxfield.inverse._solving.host import first_state, stages
from jaxfield.inverse._solving.task import check_search, prepare


@dataclasses.dataclass(frozen=True)
class Settings:
    """The arguments of `solve`."""

    alpha: float | str
    target: float
    optimizer: Any
    loss: Any
    tolerance: float | None
    max_steps: int | None

    def __post_init__(self) -> None:
        check_search(self.alpha, self.target, self.tolerance, self.max_steps)

    @property
    def criterion(self) -> str | None:
        return self.alpha if isinstance(self.alpha, str) else None

    @property
    def unusual(self) -> list[Any]:
        """What a checkpoint's task holds beyond the target; nothing in one of format 1."""
        given = [self.alpha, self.optimizer, self.loss, self.tolerance]
        is_usual = given == ["discrepancy", None, "l2", None]
        return [] if is_usual else [*given, repr(getattr(self.loss, "_kind", None))]


class Stage(NamedTuple):
    model: Floats
    field: Floats  # the model's own
    predicted: Floats
    history: Rows
    ending: Ending

    @classmethod
    def before_any(cls, model: Floats, seen: Observations) -> "Stage":
        misfit = float(np.mean(seen.scaled**2))
        trend = (seen.values - seen.scaled * seen.sigma).reshape(seen.shape)
        return cls(model, np.zeros(seen.shape), trend, [], Ending(None, misfit, misfit, math.inf))

    def account(
        self, seen: Observations, settings: Settings, remedies: list[str]
    ) -> dict[str, Any]:
        """The fields that the workflows' results have in common."""
        return {
            "predicted": self.predicted,
            "regional": self.predicted - self.field,
            "residual": seen.values.reshape(seen.shape) - self.predicted,
            "sigma": seen.sigma.reshape(seen.shape),
            "misfit": self.ending.misfit,
            "target": settings.target,
            "alpha": self.ending.alpha,
            "history": History.of(self.history),
            "converged": self.ending.status in (Status.CONVERGED, Status.WITHIN_ERRORS),
            "message": closing_message(self.ending, settings.criterion, settings.target, remedies),
        }


def run(
    problem: Problem,
    settings: Settings,
    store: Store | None,
    name: str,
    saved: Saved | None,
    refined: Callable[[int], Problem | None] = lambda times: None,
) -> Iterator[Stage]:
    """Every stage that is worth a report. `name` is the task's in the store.

    `refined(times)` is the problem with a more accurate forward function, if there is one.
    """
    history, model, _, refinements = saved or Saved([], problem.start, [], 0)
    history = list(history)
    while True:
        problem = (refined(refinements) if refinements else None) or problem
        task = prepare(problem.replace(start=model), **vars(settings))
        state = saved and saved.restored(jax.eval_shape(first_state, task))
        for state, found in stages(task, state or first_state(task)):  # noqa: B020
            model, code = (
                np.array(state.reading.x, float).reshape(np.shape(model)),
                int(found.status),
            )
            status = None if int(state.status) == RUNNING else Status(code)
            numbers = found.misfit, state.reading.discrepancy, found.alpha
            misfit, discrepancy, alpha = map(float, numbers)
            is_start = int(state.stages) == 1
            history.append((int(state.reading.steps), misfit, math.inf if is_start else alpha))
            if code == Status.INACCURATE and refined(refinements + 1):
                saved, refinements = None, refinements + 1
                break
            if status is None and is_start:
                continue
            # The last stage is not saved, so that a finished run resumes just before its end.
            if store is not None and status is None:
                store.save(
                    name, Saved(history, model, jax.tree.leaves(state), refinements)._asdict()
                )
            fields = (np.array(each, float) for each in (state.reading.field, found.predicted))
            counted = discrepancy if task.objective.is_robust else misfit
            yield Stage(
                model,
                next(fields),
                next(fields),
                list(history),
                Ending(status, misfit, counted, alpha),
            )
        else:
            return
