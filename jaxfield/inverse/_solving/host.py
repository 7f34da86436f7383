"""The same steps as `solve` takes, one call at a time: for progress, Ctrl-C and checkpoints."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfield._tracing.compiling import quick_jit
from jaxfield.inverse._result import RUNNING
from jaxfield.inverse._solving.answer import Answer, checked_status
from jaxfield.inverse._solving.search import State, init, step
from jaxfield.inverse._solving.task import Task


class Report(NamedTuple):
    """What a `Solution` would say after this stage."""

    predicted: Any
    misfit: Any
    alpha: Any
    status: Any


@quick_jit
def _advance(task: Task, state: State) -> tuple[State, Report]:
    state = step(task, state)
    objective, answer = task.objective, Answer.of(state)
    predicted = objective.with_trend(answer.field)
    misfit = objective.misfit(objective.compare(predicted))
    return state, Report(predicted, misfit, answer.stated_alpha, checked_status(task, answer))


first_state = quick_jit(init)


def stages(task: Task, state: State) -> Iterator[tuple[State, Report]]:
    """After each stage the state, from which a later call goes on, and the result so far."""
    # What is on devices stays where it is: among several hosts, it cannot be put anywhere else.
    task, state = jax.tree.map(
        lambda leaf: leaf if isinstance(leaf, jax.Array) else jax.device_put(leaf), (task, state)
    )
    while np.asarray(state.status) == RUNNING:
        state, report = _advance(task, state)
        yield state, report
