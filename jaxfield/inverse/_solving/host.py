"""The same steps as `solve` takes, one call at a time: for progress, Ctrl-C and checkpoints."""

from collections.abc import Iterator

import jax
import numpy as np

from jaxfield._tracing.compiling import quick_jit
from jaxfield.inverse._result import RUNNING, Solution
from jaxfield.inverse._solving.answer import Answer, solution, with_whole_params
from jaxfield.inverse._solving.search import State, init, objective_now, step
from jaxfield.inverse._solving.task import Task


@quick_jit
def _advance(task: Task, state: State) -> tuple[State, Solution]:
    state = step(task, state)
    objective = objective_now(task, state)
    return state, solution(task, objective, Answer.of(state), objective.stabilizer)


first_state = quick_jit(init)


def stages(task: Task, state: State) -> Iterator[tuple[State, Solution]]:
    """After each stage the state, from which a later call goes on, and the result so far."""
    task, state = jax.device_put((task, state))
    while np.asarray(state.status) == RUNNING:
        state, found = _advance(task, state)
        yield state, with_whole_params(task, found)
