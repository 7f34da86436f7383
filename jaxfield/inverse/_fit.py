"""Fit any forward function to data."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import require_positive
from jaxfield.inverse._problems.layout import join, spread
from jaxfield.inverse._problems.losses import Loss
from jaxfield.inverse._problems.problem import Problem, pose
from jaxfield.inverse._result import Fit
from jaxfield.inverse._solvers.continuation import Outcome, approach, with_revival
from jaxfield.inverse._solvers.descent import Stepper, descend
from jaxfield.inverse._solvers.implicit import opened, shift_of_minimum
from jaxfield.inverse._solvers.lbfgs import ProjectedLbfgs
from jaxfield.inverse._solvers.marquardt import LevenbergMarquardt, marquardt
from jaxfield.inverse._solvers.optax_steps import OptaxSteps

Method = Stepper | LevenbergMarquardt


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _minimize(
    method: Method,
    problem: Problem,
    start: Array,
    curvature: Array | None,
    tolerance: Array,
    max_steps: Array,
) -> Outcome:
    def solve(stage: Problem, x: Array, steps: Array) -> tuple[Array, Array, Array]:
        if isinstance(method, LevenbergMarquardt):
            return marquardt(stage, x, method, tolerance, steps)
        return descend(stage, x, method, curvature, tolerance, steps)

    return approach(problem, start, partial(with_revival, solve), tolerance, max_steps)


@_minimize.defjvp
def _minimize_jvp(method: Method, primals: Any, tangents: Any) -> tuple[Outcome, Outcome]:
    outcome = _minimize(method, *primals)
    still = jax.tree.map(jnp.zeros_like, outcome.easing)
    shift = shift_of_minimum(
        outcome.easing.of(primals[0]), still.of(tangents[0]), outcome.x, primals[2]
    )
    counts: Any = np.zeros((), jax.dtypes.float0)
    return outcome, Outcome(shift, counts, counts, still)


@partial(jax.jit, static_argnames="method")
def _solve(
    problem: Problem,
    start: Array,
    method: Method,
    curvature: Array | None,
    tolerance: Any,
    max_steps: Any,
) -> Fit:
    example = problem.layout.unflatten(start)
    functions: dict[str, Any] = {
        name: opened(getattr(problem, name), example)
        for name in ("forward", "stabilizer", "constraints")
    }
    problem = dataclasses.replace(problem, **functions)
    if tolerance is None:
        outputs = jax.tree.leaves(jax.eval_shape(problem.predict, start))
        floats = [a.dtype for a in (start, *outputs) if jnp.issubdtype(a.dtype, jnp.floating)]
        tolerance = max(float(jnp.finfo(dtype).eps) for dtype in floats) ** 0.4
    limits = jnp.asarray(tolerance, start.dtype), jnp.asarray(max_steps, int)
    x, steps, status, easing = _minimize(method, problem, start, curvature, *limits)
    predicted = problem.predict(x)
    departures = problem.compare(predicted)
    objective = problem.misfit(problem.loss.root(departures, easing.rounding)) + problem.penalty(x)
    return Fit(
        problem.layout.unflatten(x), predicted, problem.misfit(departures), objective, steps, status
    )


def _method(optimizer: Any) -> Any:
    if optimizer is None:
        return ProjectedLbfgs()
    if isinstance(optimizer, LevenbergMarquardt):
        return optimizer
    if not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise TypeError(
            f"optimizer must be like optax.adam(0.05) or levenberg_marquardt(), not {optimizer!r}."
        )
    return OptaxSteps(optimizer)


def fit(
    forward: Callable[[Any], Any],
    initial: Any,
    data: Any,
    sigma: Any = 1.0,
    bounds: Any = None,
    stabilizer: Callable[[Any], Any] | None = None,
    alpha: ArrayLike = 0.0,
    optimizer: Any = None,
    *,
    loss: str | Loss = "l2",
    fixed: Any = None,
    constraints: Callable[[Any], Any] | None = None,
    tolerance: ArrayLike | None = None,
    max_steps: ArrayLike | None = None,
    curvature: Any = None,
) -> Fit:
    """Minimize `chi²/N + alpha * stabilizer(params)`, in one compiled loop that vmaps.

    Parameters keep their own units: the loop measures their scales. It compiles once per
    function and set of shapes, so pass the same `forward` object on repeated calls.
    The result can be differentiated in the data, sigma, alpha, the bounds and whatever the
    functions close over; such derivatives hold where the fit has converged.

    Args:
        forward: From parameters to predicted data, differentiable by JAX.
        initial: Any pytree of real numbers and arrays. It is moved within the bounds.
        data: An array or a pytree, like the prediction.
        sigma: The data's standard errors. Infinity leaves a datum out, even a NaN.
        bounds: `(lower, upper)`. Each is a pytree like `initial`, in which a scalar stands
            for all below it, and `None` or a missing key for no bound.
        stabilizer: From parameters to a scalar, such as `smallness() + smoothness()`.
        alpha: The stabilizer's weight; at 0 it has no effect. `choose_alpha` finds one.
        optimizer: Any Optax optimizer; L-BFGS by default. It sees scaled parameters, for
            which 1 is a full step, so learning rates near 0.05 suit most problems.
            `levenberg_marquardt()` is faster for few parameters.
        loss: In place of squares: `"l1"`, `"huber"`, `huber(threshold)` or `quantile(share)`.
            The result's `misfit` stays chi²/N.
        fixed: A pytree of booleans like `initial`, as for `bounds`: true keeps a value.
        constraints: From parameters to values that must be zero.
        tolerance: Of the scaled gradient; 5e-7 in float64 and 2e-3 in float32 by default.
        max_steps: 2,000 by default; 20,000 with Optax, 300 with Levenberg-Marquardt. Five
            times that for L1 and quantiles.
        curvature: For a large linear problem, the diagonal of the objective's Hessian as a
            pytree like `initial`. It replaces the measured scales; zero fixes a parameter.

    >>> x = jnp.linspace(-500.0, 500.0, 21)
    >>> def line_mass(p):
    ...     return p["mass"] * p["depth"] / (x**2 + p["depth"] ** 2)
    >>> data = line_mass({"mass": 3e9, "depth": 120.0})
    >>> result = fit(line_mass, {"mass": 1.0, "depth": 400.0}, data, bounds=(0, None))
    >>> round(float(result.params["depth"]), 3), bool(result.converged)
    (120.0, True)
    """
    problem, start = pose(
        forward, initial, data, sigma, bounds, stabilizer, alpha, loss, fixed, constraints
    )
    method = _method(optimizer)
    if tolerance is not None:
        require_positive("tolerance", tolerance)
    if curvature is not None:
        curvature = join(spread("curvature", curvature, initial, 0.0), start.dtype)
    steps = (
        method.default_steps * (1 + 4 * problem.loss.has_corner) if max_steps is None else max_steps
    )
    return _solve(problem, start, method, curvature, tolerance, steps)
