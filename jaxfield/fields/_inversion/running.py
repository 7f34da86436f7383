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
from jaxfield.inverse._solving.host import Report, first_state, stages
from jaxfield.inverse._solving.search import State
from jaxfield.inverse._solving.task import Task, check_search, prepare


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
    shares: Floats | None = None  # the factors on each property's share of alpha
    refinements: int = 0  # of the forward function

    @classmethod
    def before_any(cls, model: Floats, seen: Observations) -> "Stage":
        misfit = float(np.mean(seen.scaled**2))
        trend = (seen.values - seen.scaled * seen.sigma).reshape(seen.shape)
        return cls(model, np.zeros(seen.shape), trend, [], Ending(None, misfit, misfit, math.inf))

    @classmethod
    def after(cls, task: Task, state: State, report: Report, earlier: Rows) -> "Stage":
        now, misfit, alpha = state.reading, float(report.misfit), float(report.alpha)
        status = None if int(state.status) == RUNNING else Status(int(report.status))
        discrepancy = float(now.discrepancy) if task.objective.is_robust else misfit
        is_unshaped = state.reweighting is not None and not state.reweighting.round
        return cls(
            task.objective.layout.unflatten(np.array(now.x, float)),
            np.array(now.field, float),
            np.array(report.predicted, float),
            [*earlier, (int(now.steps), misfit, alpha if int(state.stages) > 1 else math.inf)],
            Ending(status, misfit, discrepancy, alpha, is_unshaped),
            None if state.shares is None else np.array(state.shares.factors, float),
        )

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
    while True:
        problem = (refined(refinements) if refinements else None) or problem
        task = prepare(problem.replace(start=model), **vars(settings))
        restored = saved and saved.restored(jax.eval_shape(first_state, task))
        for state, report in stages(task, restored or first_state(task)):
            stage = Stage.after(task, state, report, history)._replace(refinements=refinements)
            history, model = stage.history, stage.model
            if int(report.status) == Status.INACCURATE and refined(refinements + 1):
                saved, refinements = None, refinements + 1
                break
            if stage.ending.status is not None:
                yield stage  # and is not saved, so that a finished run resumes just before its end
                return
            if int(state.stages) > 1:  # the first only reads the start
                if store is not None:
                    leaves = jax.tree.leaves(state)
                    store.save(name, Saved(history, model, leaves, refinements)._asdict())
                yield stage
