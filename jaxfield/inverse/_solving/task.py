"""From the arguments of `solve` to what its loop works on, with their checks."""

import dataclasses
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxfield._checks import is_concrete, require_choice, require_level, require_type
from jaxfield._pytree import as_argument, record, static
from jaxfield._tracing.settings import parameters_only
from jaxfield.inverse._alpha.ladder import Criterion
from jaxfield.inverse._problems.curvature import data_curvature, stabilizer_terms
from jaxfield.inverse._problems.layout import join, spread
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.outliers import Outliers
from jaxfield.inverse._problems.pose import OnWhole, pose, require_alpha
from jaxfield.inverse._problems.problem import Problem
from jaxfield.inverse._problems.trend import orthonormal_terms
from jaxfield.inverse._solvers import together
from jaxfield.inverse._solvers.in_turns import InTurns
from jaxfield.inverse._solvers.minimize import finest_tolerance, method_of
from jaxfield.inverse._solvers.stage import Solver
from jaxfield.inverse._stabilizers.quadratic import rounds_of
from jaxfield.inverse._stabilizers.separate import grouped

_TOLERANCE_WITH_PRECONDITIONER = 1e-3
_STAGES = 12  # in the steps that `fit` would allow


@record
class Task:
    objective: Objective
    start: Array
    sensitivity: Array | None
    target: Array
    tolerance: Array
    max_steps: Array
    is_accurate: OnWhole | None
    solver: Solver = static()
    criterion: Criterion | None = static()  # none for a given alpha
    rounds: int = static()  # of reweighting
    groups: int = static()  # of data that are each to reach the target; none if all do together

    def curvature(self, objective: Objective, x: Array) -> Array | None:
        if self.sensitivity is None:
            return None
        stiffness = stabilizer_terms(objective, x)[2]
        return data_curvature(objective, self.sensitivity) + objective.alpha * stiffness


def check_search(alpha: Any, target: Any, tolerance: Any, max_steps: Any) -> None:
    for name, value in ("target", target), ("tolerance", tolerance), ("max_steps", max_steps):
        require_level(name, value)
    if isinstance(alpha, str):
        require_choice("criterion for alpha", alpha, list(map(str, Criterion)))
    else:
        require_alpha(alpha)
    has_target = isinstance(alpha, str) and alpha == Criterion.DISCREPANCY
    if not has_target and is_concrete(target) and target != 1:
        raise ValueError(
            "`target` is for the discrepancy principle, and has no effect with another `alpha`. "
            "Leave one of the two out."
        )


def _criterion(alpha: Any, problem: Problem) -> Criterion | None:
    if not isinstance(alpha, str):
        return None
    if problem.stabilizer is None:
        raise ValueError(
            f"alpha={alpha!r} chooses the weight of a stabilizer, but the problem has none. Give "
            "it one with problem.replace(stabilizer=...), or leave alpha out."
        )
    return Criterion(alpha)


def _sensitivity(problem: Problem, dtype: np.dtype) -> Any:
    if problem.preconditioner is None:
        return None
    parts = spread("preconditioner", problem.preconditioner, parameters_only(problem.start), 0.0)
    values = join(parts, dtype)
    if is_concrete(values) and not (np.isfinite(values).all() and values.min() >= 0):
        raise ValueError("The preconditioner must hold finite sensitivities of zero or above.")
    return values


def prepare(
    problem: Problem,
    alpha: Any,
    target: Any,
    optimizer: Any,
    loss: Any,
    tolerance: Any,
    max_steps: Any,
) -> Task:
    require_type("problem", problem, Problem, "a Problem, such as mesh_problem returns")
    if problem.sigma is None:
        raise ValueError(
            "A problem's sigma cannot be None. Only its builder estimates errors: build it again "
            "from these data, or give them."
        )
    if isinstance(problem.stabilizer, str):
        raise TypeError(
            f"A problem's stabilizer is a function, and only its builder knows the name "
            f"{problem.stabilizer!r}. Give it there, or make one with mesh_stabilizer."
        )
    if alpha is None:
        alpha = 0.0 if problem.stabilizer is None else Criterion.DISCREPANCY
    check_search(alpha, target, tolerance, max_steps)
    criterion = _criterion(alpha, problem)
    parts = problem.forward, problem.start, problem.data, problem.sigma, problem.bounds
    objective, start = pose(
        *parts, problem.stabilizer, 0.0 if criterion else alpha, loss, problem.fixed
    )
    if problem.trend is not None:
        if not hasattr(jax.eval_shape(objective.field, start), "shape"):
            raise ValueError("A trend needs the data as one array. Join them end to end.")
        terms = orthonormal_terms(problem.trend, objective.weights)
        objective = dataclasses.replace(objective, trend=terms)
    aim = join([target], start.dtype)[0]
    if objective.is_robust:
        outliers = Outliers.of(problem.neighbours, len(objective.data), aim)
        objective = dataclasses.replace(objective, outliers=outliers)

    sensitivity = _sensitivity(problem, start.dtype)
    solver: Solver
    if sensitivity is not None and optimizer is None and not problem.has_corners:
        solver, usual = together.Together(), together.TOLERANCE
    else:
        method, objective = method_of(optimizer, objective, start)
        steps = method.default_steps * (1 + 4 * objective.loss.has_corner)
        solver = InTurns(
            method,
            # A corner's rounding narrows through a whole fit, and would begin anew in each stage.
            stage_steps=steps
            if objective.loss.has_corner and not problem.has_corners
            else steps // _STAGES,
            default_steps=steps * (1 if criterion is None else 5),
            has_corners=problem.has_corners,
            is_rounded=objective.loss.has_corner,
        )
        usual = _TOLERANCE_WITH_PRECONDITIONER
        if sensitivity is None and tolerance is None:
            usual = finest_tolerance(objective, start)
    is_laddered = criterion not in (None, Criterion.DISCREPANCY)
    limit = solver.default_steps * (1 + 4 * is_laddered) if max_steps is None else max_steps
    separate = grouped(problem.stabilizer) if criterion == Criterion.DISCREPANCY else None
    return Task(
        objective,
        start,
        sensitivity,
        aim,
        join([usual if tolerance is None else tolerance], start.dtype)[0],
        join([limit], jax.dtypes.canonicalize_dtype(int))[0],
        None if problem.is_accurate is None else OnWhole(as_argument(problem.is_accurate)),
        solver=solver,
        criterion=criterion,
        rounds=rounds_of(problem.stabilizer),
        groups=0 if separate is None else len(separate.shares),
    )
