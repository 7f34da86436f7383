"""The weight of the stabilizer, chosen along a path of fits."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.sparse.linalg import cg
from numpy.typing import ArrayLike
from scipy.signal import find_peaks

from jaxfield._checks import require_choice, require_finite, require_positive
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.inverse._alpha.discrepancy import seek_misfit
from jaxfield.inverse._fit import fit
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.pose import pose
from jaxfield.inverse._problems.scaling import measure, probes
from jaxfield.inverse._result import Fit, Status
from jaxfield.inverse._uncertainty import linearized

_METHODS = ("discrepancy", "quasi-optimality", "l-curve", "gcv")
_PER_DECADE = 3
_DECADES = 12
_DENSE = 500  # parameters, up to which GCV's trace is exact
_WITHIN = 0.005


@record
class AlphaPath:
    """The chosen fit, and all those on the way, from the largest alpha down.

    Attributes:
        fit: At `alpha`.
        alpha: The choice.
        alphas: Of the path.
        fits: One `Fit`, with a leading axis like `alphas`.
        penalties: The stabilizer's values.
        scores: What the method judged by: misfit over target, change, curvature or GCV.
        converged: Whether the criterion was met within the path, by a fit that converged.
        message: The same in words, with a remedy.
    """

    fit: Fit
    alpha: float
    alphas: Floats
    fits: Fit
    penalties: Floats
    scores: Floats
    converged: bool = static()
    message: str = static()


@jax.jit
def balanced_alpha(problem: Objective, x: Array) -> Array:
    """Where misfit and stabilizer gain alike over the first step of descent."""
    bare = dataclasses.replace(problem, stabilizer=None, constraints=None)
    point, (unit, _) = measure(bare, x, None)
    direction = jnp.where(problem.is_free(point), -(unit**2) * point.gradient, 0)
    residuals, change = jax.jvp(bare.residuals, (x,), (direction,))
    bend = bare.misfit(change * bare.gains(residuals))
    length = -(point.gradient @ direction) / (2 * bend)
    unweighted = dataclasses.replace(problem, alpha=jnp.ones_like(problem.alpha))
    rise = sum(unweighted.penalty(x + side * length * direction) for side in (-1, 1)) / 2
    return bend * length**2 / abs(rise - unweighted.penalty(x))


@jax.jit
def _freedom(problem: Objective, x: Array) -> Array:
    """How many data the fit has used up: the trace of the influence matrix."""
    at_bound = (x <= problem.lower) | (x >= problem.upper)
    problem = dataclasses.replace(
        problem, lower=jnp.where(at_bound, x, -jnp.inf), upper=jnp.where(at_bound, x, jnp.inf)
    )
    if len(x) <= _DENSE or problem.constraints is not None:
        return jnp.trace(linearized(problem, x).resolution)
    unit = jnp.where(at_bound, 0, measure(problem, x, None)[1].unit)
    gains = problem.gains(problem.residuals(x))
    residuals, push = jax.linearize(lambda u: gains * problem.residuals(x + unit * u), 0 * x)
    _, bend = jax.linearize(jax.grad(lambda u: problem.penalty(x + unit * u)), 0 * x)
    pull = jax.linear_transpose(push, x)

    def influence(probe: Array) -> Array:
        (right,) = pull(probe)
        solved, _ = cg(lambda u: pull(push(u))[0] + bend(u) * problem.count / 2, right, tol=1e-5)
        return right @ solved

    return jax.lax.map(influence, jnp.sign(probes(len(residuals), x.dtype))).mean()


def _changes(vectors: Floats, alphas: Floats) -> Floats:
    """`|alpha dp/dalpha|`."""
    return np.linalg.norm(np.gradient(vectors, np.log(alphas), axis=0), axis=1)


def _quasi_optimal(changes: Floats) -> int | None:
    """The change dies away at both ends, so only a dip counts; of like dips, the last."""
    dips, _ = find_peaks(-np.log(changes + 1e-300), prominence=0.05)
    return int(dips[changes[dips] <= 2 * changes[dips].min()][-1]) if len(dips) else None


def _corner(misfits: Floats, penalties: Floats, alphas: Floats) -> Floats:
    """The L-curve's curvature. Where it stands still, bends are rounding."""
    curve = np.log(np.maximum([misfits, penalties], 1e-300))
    speed = np.gradient(curve, np.log(alphas), axis=1)
    turn = np.gradient(speed, np.log(alphas), axis=1)
    return (speed[0] * turn[1] - speed[1] * turn[0]) / ((speed**2).sum(0) + 1e-3) ** 1.5


def _interior(index: Any, count: int) -> int | None:
    return int(index) if 0 < index < count - 1 else None


@workflow(instead="`jaxfield.inverse.fit` at a given alpha, or mapped over several")
def choose_alpha(
    forward: Callable[[Any], Any],
    initial: Any,
    data: Any,
    sigma: Any = 1.0,
    bounds: Any = None,
    *,
    stabilizer: Callable[[Any], Any],
    method: str = "discrepancy",
    alphas: ArrayLike | None = None,
    target: float = 1.0,
    callback: Callable[[float, Fit], None] | None = None,
    **options: Any,
) -> AlphaPath:
    """Fit along falling alphas, each from the one before, and choose one.

    Args:
        forward: As for `fit`, like the arguments up to `stabilizer`, and any `options`.
        method: `"discrepancy"` needs true errors, and stops once chi²/N has passed `target`.
            `"gcv"`, `"l-curve"` and `"quasi-optimality"` do not.
        alphas: The path. By default three per decade, from where the stabilizer rules until
            the fit stops changing.
        target: The chi²/N of the discrepancy principle.
        callback: Called with each alpha and its fit.
    """
    require_choice("method", method, _METHODS)
    require_positive("target", target)
    posed = {name: options[name] for name in ("loss", "fixed", "constraints") if name in options}

    def problem_at(params: Any, alpha: float) -> tuple[Objective, Array]:
        return pose(forward, params, data, sigma, bounds, stabilizer, alpha, **posed)

    path: dict[float, Fit] = {}

    def solve(params: Any, alpha: float) -> Fit:
        path[alpha] = result = fit(
            forward, params, data, sigma, bounds, stabilizer, alpha, **options
        )
        if result.status in (Status.NOT_FINITE, Status.INSENSITIVE):
            raise ValueError(f"The fit at alpha {alpha:.3g} failed. {result.message}")
        if callback:
            callback(alpha, result)
        return result

    if alphas is None:
        problem, start = problem_at(initial, 1.0)
        top = 100 * float(balanced_alpha(problem, jnp.clip(start, problem.lower, problem.upper)))
        if not 0 < top < math.inf:
            raise ValueError(
                "The start gives no scale for alpha. Pass alphas=, or start elsewhere."
            )
        planned = top * 10 ** (-np.arange(_DECADES * _PER_DECADE + 1) / _PER_DECADE)
    else:
        require_finite("alphas", alphas)
        require_positive("alphas", alphas)
        planned = np.unique(np.asarray(alphas, float))[::-1]
        if len(planned) < 3:
            raise ValueError("A path needs three or more different alphas.")

    params, best = initial, None
    for alpha in map(float, planned):
        result = solve(params, alpha)
        params, misfits = result.params, [float(each.misfit) for each in path.values()]
        settled = (
            len(misfits) > 4
            and misfits[-1] < 0.9 * misfits[0]
            and misfits[-1] > 0.9995 * misfits[-4]
        )
        passed = method == "discrepancy" and misfits[-1] <= target
        if alphas is None and (passed or settled or misfits[-1] < 1e-12 * misfits[0]):
            break
    if method == "discrepancy":
        nearest = min(path, key=lambda a: abs(math.log(float(path[a].misfit) / target + 1e-300)))
        crossed = min(misfits) <= target and (alphas is None or max(misfits) >= target)
        if crossed:
            *_, last = seek_misfit(solve, path[nearest].params, nearest, target, within=_WITHIN)
            best = last.alpha if last.outcome == "reached" else None

    taken = np.array(sorted(path, reverse=True))
    fits = jax.tree.map(lambda *leaves: np.stack(leaves), *(path[alpha] for alpha in taken))
    problems = [problem_at(path[alpha].params, alpha) for alpha in taken]
    penalties = np.array([float(jax.jit(Objective.penalty)(*pair)) for pair in problems]) / taken
    if method == "discrepancy":
        scores = fits.misfit / target
        index, fallback = (
            None if best is None else list(taken).index(best),
            abs(scores - 1).argmin(),
        )
    elif method == "quasi-optimality":
        scores = _changes(np.array([x for _, x in problems]), taken)
        index, fallback = _quasi_optimal(scores), len(taken) - 1
    elif method == "l-curve":
        scores = _corner(fits.misfit, penalties, taken)
        fallback = scores.argmax()
        index = _interior(fallback, len(taken)) if scores.max() > 0 else None
    else:
        unused = 1 - np.array([_freedom(*pair) / pair[0].count for pair in problems])
        # With hardly any data left over, the score is a ratio of two roundings.
        scores = np.where(unused > 0.02, fits.misfit / np.maximum(unused, 0.02) ** 2, np.inf)
        fallback = scores.argmin()
        index = _interior(fallback, int(np.isfinite(scores).sum()))

    alpha = float(taken[fallback if index is None else index])
    message = f"Chose alpha {alpha:.3g} by {method}: chi²/N is {float(path[alpha].misfit):.3g}."
    if index is None:
        message = (
            f"No alpha from {taken[0]:.3g} to {taken[-1]:.3g} meets the {method} criterion; chi²/N "
            f"runs from {fits.misfit[0]:.3g} to {fits.misfit[-1]:.3g}. Try other alphas, another "
            "method, or other errors."
        )
    elif not path[alpha].converged:
        message += f" But that fit did not converge. {path[alpha].message}"
    found = index is not None and bool(path[alpha].converged)
    return AlphaPath(path[alpha], alpha, taken, fits, penalties, scores, found, message)
