"""Fit any forward function to data."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import require_positive, require_whole
from jaxfield._tracing.settings import parameters_only, revealed
from jaxfield.inverse._problems.layout import join, spread
from jaxfield.inverse._problems.losses import Loss, UsersLoss
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.pose import pose
from jaxfield.inverse._result import POOR_MISFIT, Fit, Status, Terms
from jaxfield.inverse._solvers.minimize import Method, finest_tolerance, method_of, minimize, opened
from jaxfield.inverse._stabilizers.quadratic import is_plain_data

_NO_FALL = 1e-4  # of the objective


@partial(jax.jit, static_argnames=("method", "history"))
def _solve(
    posed: Objective,
    start: Array,
    method: Method,
    curvature: Array | None,
    tolerance: Any,
    max_steps: Any,
    history: int,
) -> Fit:
    """The parameters come back as a list of leaves, since hidden ones cannot leave `jit`."""
    problem = opened(posed, start)
    if tolerance is None:
        tolerance = finest_tolerance(problem, start)
    limits = jnp.asarray(tolerance, start.dtype), jnp.asarray(max_steps, int)
    descent, easing = minimize(method, history, problem, start, curvature, *limits)
    x, predicted = descent.x, problem.predict(descent.x)
    departures, eased = problem.compare(predicted), easing.of(problem)
    misfit, floor = problem.misfit(departures), lax.stop_gradient(eased.floor())
    cost = eased.cost(problem.loss.root(departures, easing.rounding)) + floor

    fixed = problem.lower == problem.upper
    is_idle = (descent.fall < _NO_FALL) & (misfit > POOR_MISFIT) & ~fixed.all()
    is_stuck = is_idle & descent.is_pinned & (descent.status == int(Status.CONVERGED))
    # A plain function is kept as it was computed: its variables may change later.
    stabilizer = posed.stabilizer if is_plain_data(posed.stabilizer) else problem.stabilizer
    return Fit(
        jax.tree.leaves(problem.layout.unflatten(x)),
        predicted,
        misfit,
        cost + problem.penalty(x),
        descent.steps,
        jnp.where(is_stuck, int(Status.UNMOVED), descent.status),
        descent.history + floor if history else None,
        Terms(
            problem.weights,
            fixed if curvature is None else fixed | (curvature == 0),
            stabilizer,
            problem.alpha,
            problem.constraints,
            is_idle,
            eased.loss_scale(),
            not (isinstance(problem.loss, UsersLoss) and problem.loss.takes_the_data),
        ),
    )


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
    loss: str | Loss | Callable[..., Any] = "l2",
    fixed: Any = None,
    constraints: Callable[[Any], Any] | None = None,
    tolerance: ArrayLike | None = None,
    max_steps: ArrayLike | None = None,
    curvature: Any = None,
    history: int = 0,
) -> Fit:
    """Minimize `chi²/N + alpha * stabilizer(params)`, in one compiled loop that vmaps.

    Parameters keep their own units: the loop measures their scales. It compiles once per
    function and set of shapes, so pass the same `forward` object on repeated calls.
    The result can be differentiated in the data, sigma, alpha, the bounds and whatever the
    functions close over; such derivatives hold where the fit has converged.

    Args:
        forward: From parameters to predicted data, differentiable by JAX.
        initial: Any pytree of real numbers and arrays, such as a dict or an Equinox module. It is
            moved within the bounds. Functions, words, booleans and random keys in it are kept.
        data: An array or a pytree, like the prediction.
        sigma: The data's standard errors. Infinity leaves a datum out, even a NaN.
        bounds: `(lower, upper)`. Each is a pytree like `initial`, in which a scalar stands
            for all below it, and `None` or a missing key for no bound.
        stabilizer: From parameters to a scalar, such as `smallness() + smoothness()`.
        alpha: The stabilizer's weight; at 0 it has no effect. `choose_alpha` finds one.
        optimizer: An Optax optimizer; L-BFGS by default. It sees scaled parameters, for
            which 1 is a full step, so learning rates near 0.05 suit most problems. One that
            cannot work here is refused, with the reason.
            `levenberg_marquardt()` is faster for few parameters.
        loss: In place of squares: `"l1"`, `"huber"`, `huber(threshold)` or `quantile(share)`.
            Or a function of the residuals, `(predicted - data) / sigma`, such as
            `optax.log_cosh`; one that needs two arguments gets `predicted / sigma` and
            `data / sigma`. The mean of what it returns is minimized. The result's `misfit`
            stays chi²/N.
        fixed: A pytree of booleans like `initial`, as for `bounds`: true keeps a value.
        constraints: From parameters to values that must be zero.
        tolerance: Of the scaled gradient; 5e-7 in float64 and 2e-3 in float32 by default.
        max_steps: 2,000 by default; 20,000 with Optax, 300 with Levenberg-Marquardt. Five
            times that for L1 and quantiles.
        curvature: For a large linear problem, the diagonal of the objective's Hessian as a
            pytree like `initial`. It replaces the measured scales; zero fixes a parameter.
        history: How many values of the objective to keep in the result's `history`: that of the
            start, and then one for each step.

    Returns:
        A `Fit`, with the best `params`. Check its `converged` and its `misfit`, or print its
        `message`. It remembers what `uncertainty` needs.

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
    method, problem = method_of(optimizer, problem, start)
    require_whole(
        "history", history, 0, " It is the length to keep, and under jit it must be static."
    )
    if isinstance(history, bool) and history:
        raise ValueError("history is the number of values to keep, such as 200.")
    if tolerance is not None:
        require_positive("tolerance", tolerance)
    if curvature is not None:
        curvature = join(spread("curvature", curvature, parameters_only(initial), 0.0), start.dtype)
    steps = (
        method.default_steps * (1 + 4 * problem.loss.has_corner) if max_steps is None else max_steps
    )
    found = _solve(problem, start, method, curvature, tolerance, steps, int(history))
    params = revealed(problem.layout.structure.unflatten(found.params))
    return dataclasses.replace(found, params=params)
