"""Solve an inverse problem, the search for its regularization weight included."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import lax
from jax.typing import ArrayLike

from jaxfield._tracing.compiling import quick_jit
from jaxfield.inverse._problems.losses import Loss
from jaxfield.inverse._problems.problem import Problem
from jaxfield.inverse._result import RUNNING, Solution
from jaxfield.inverse._solvers.minimize import opened
from jaxfield.inverse._solving.answer import Answer, change_of_answer, solution, with_whole_params
from jaxfield.inverse._solving.search import State, init, objective_now, step
from jaxfield.inverse._solving.task import Task, prepare
from jaxfield.inverse._stabilizers.quadratic import is_plain_data


def last_state(task: Task) -> State:
    return lax.while_loop(lambda state: state.status == RUNNING, partial(step, task), init(task))


@jax.custom_jvp
def _answer(task: Task) -> Answer:
    return Answer.of(last_state(task))


@_answer.defjvp
def _answer_jvp(primals: tuple[Task], tangents: tuple[Task]) -> tuple[Answer, Answer]:
    answer = _answer(*primals)
    return answer, change_of_answer(*primals, *tangents, answer)


@jax.custom_jvp
def _without_derivative(state: State) -> State:
    return state


@_without_derivative.defjvp
def _refuse_derivative(primals: Any, tangents: Any) -> Any:
    raise TypeError(
        "A reweighted model, such as a compact or a joint one, depends on the whole way that led "
        "to it, so solve has no derivative for it. Solve once, and differentiate the problem with "
        "its weights held. Its stabilizer is then "
        "problem.stabilizer.reweighted(result.params, 1.0, problem.bounds). A joint inversion also "
        "needs a number for alpha."
    )


@quick_jit
def _solve(task: Task) -> Solution:
    if task.rounds or task.groups:
        state = _without_derivative(last_state(task))
        return solution(task, objective_now(task, state), Answer.of(state))
    given, objective = task.objective.stabilizer, opened(task.objective, task.start)
    if is_plain_data(given):  # it closes over nothing, and a solver may know its kind
        objective = dataclasses.replace(objective, stabilizer=given)
    answer = _answer(dataclasses.replace(task, objective=objective, is_accurate=None))
    return solution(task, objective, answer)


def solve(
    problem: Problem,
    alpha: ArrayLike | str | None = None,
    *,
    target: ArrayLike = 1.0,
    optimizer: Any = None,
    loss: str | Loss | Callable[..., Any] = "l2",
    tolerance: ArrayLike | None = None,
    max_steps: ArrayLike | None = None,
) -> Solution:
    """Minimize `chi²/N + alpha * stabilizer(params)`, and find the regularization weight alpha.

    It is one compiled loop, which works under `jit`, `vmap` and `grad`. Each item of a batch gets
    its own alpha. Derivatives hold where it has converged, and follow alpha as it keeps the misfit
    on its target. A stabilizer that is reweighted, such as `mixed_norms`, has none.

    Args:
        problem: What to invert, from `jaxfield.fields.mesh_problem`, `contact_problem` or
            `Problem`.
        alpha: A number, or the criterion that chooses one. `"discrepancy"`, the default, brings
            chi²/N to `target`, and needs true errors. `"likelihood"` (the marginal one), `"gcv"`,
            `"l-curve"` and `"quasi-optimality"` need only their ratios. These four choose among
            three alphas per decade, and take many times as long.
        target: The chi²/N of the discrepancy principle.
        optimizer: An Optax optimizer or `levenberg_marquardt()`, as for `fit`. The default, a
            projected L-BFGS, is by far the fastest for large problems.
        loss: `"l2"`, `"huber"`, `"l1"` or any other of `fit`. With any but the first, a residual
            counts toward `target` only as far as two sigmas beyond its neighbours', so that lone
            outliers need not be fitted.
        tolerance: For a problem with a preconditioner and the default optimizer, roughly the share
            by which the model may still be off; 0.01 by default. Otherwise it is that of `fit`.
        max_steps: Of the optimizer, in all. By default 1,500 in that first case, and several times
            as many for a criterion other than the discrepancy.

    Returns:
        A `Solution`, with `params`, `predicted`, `misfit`, `alpha`, `steps` and `status`. Check its
        `converged`, or print its `message`.

    References:
        Hansen (2010), Discrete Inverse Problems, chapter 5. MacKay (1992), Neural Computation 4,
        415-447, for the likelihood.

    >>> import numpy as np
    >>> from jaxfield.inverse import smoothness
    >>> noisy = np.sin(np.arange(60) / 9) + np.random.default_rng(0).normal(0, 0.1, 60)
    >>> result = solve(Problem(lambda m: m, np.zeros(60), noisy, 0.1, stabilizer=smoothness()))
    >>> bool(result.converged), round(float(result.misfit), 2)
    (True, 1.0)
    """
    task = prepare(problem, alpha, target, optimizer, loss, tolerance, max_steps)
    return with_whole_params(task, _solve(task))
