"""The weight of the stabilizer, chosen along a path of fits."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_positive
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.inverse._alpha.balance import LADDER_BOOST, PER_DECADE, measured_balance, on_rung
from jaxfield.inverse._alpha.discrepancy import secant_change
from jaxfield.inverse._alpha.freedom import freedom
from jaxfield.inverse._alpha.ladder import RUNGS, Criterion, Ladder, has_ended
from jaxfield.inverse._fit import fit
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.pose import pose
from jaxfield.inverse._result import Fit, Status

_WITHIN = 0.005
_MAX_SECANTS = 20


@record
class AlphaPath:
    """The chosen fit, and all those on the way, from the largest alpha down.

    Attributes:
        fit: At `alpha`.
        alpha: The choice.
        alphas: Of the path.
        fits: One `Fit`, with a leading axis like `alphas`.
        penalties: The stabilizer's values.
        scores: What the method judged by: misfit over target, change, curvature, GCV, or minus
            twice the log likelihood per datum.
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
def _with_rung(ladder: Ladder, problem: Objective, x: Array, misfit: Array, used: Array) -> Ladder:
    return ladder.extended(problem.alpha, x, misfit, problem.roughness(x), used / problem.count)


def _on_target(misfit_at: Callable[[float], float], alpha: float, target: float) -> float | None:
    earlier = np.full(2, np.nan)
    for _ in range(_MAX_SECANTS):
        now = np.log([alpha, max(misfit_at(alpha) / target, 1e-300)])
        if abs(now[1]) <= math.log1p(_WITHIN):
            return alpha
        alpha, earlier = alpha * math.exp(secant_change(*jnp.asarray([now, earlier]))), now
    return None


@workflow(instead="`jaxfield.inverse.solve`, or `jaxfield.inverse.fit` at a given alpha")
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

    It keeps every fit, so that the path can be drawn. `solve` returns the chosen one alone.

    Args:
        forward: As for `fit`, like the arguments up to `stabilizer`, and any `options`.
        method: `"discrepancy"` needs true errors, and stops once chi²/N has passed `target`.
            `"likelihood"`, `"gcv"`, `"l-curve"` and `"quasi-optimality"` do not.
        alphas: The path. By default three per decade, from where the stabilizer rules until
            the fit stops changing.
        target: The chi²/N of the discrepancy principle.
        callback: Called with each alpha and its fit.
    """
    require_choice("method", method, list(map(str, Criterion)))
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
        start = problem.project(start)
        top = float(on_rung(LADDER_BOOST * jax.jit(measured_balance)(problem, start, None)))
        planned = top * 10 ** (-np.arange(RUNGS) / PER_DECADE)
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
        passed = method == "discrepancy" and misfits[-1] <= target
        if alphas is None and (passed or has_ended(np.array(misfits), len(misfits))):
            break
    if method == "discrepancy":
        nearest = min(path, key=lambda a: abs(math.log(float(path[a].misfit) / target + 1e-300)))
        crossed = min(misfits) <= target and (alphas is None or max(misfits) >= target)
        if crossed:
            best = _on_target(
                lambda alpha: float(solve(path[nearest].params, alpha).misfit), nearest, target
            )

    taken = np.array(sorted(path, reverse=True))
    fits = jax.tree.map(lambda *leaves: np.stack(leaves), *(path[alpha] for alpha in taken))
    criterion, ladder = Criterion(method), None
    for alpha in taken:
        problem, x = problem_at(path[alpha].params, alpha)
        used = jax.jit(freedom)(problem, x, None, True) if criterion.needs_freedom else 0.0
        ladder = _with_rung(
            ladder or Ladder.empty(len(taken), x), problem, x, path[alpha].misfit, used
        )
    assert ladder is not None
    if criterion == Criterion.DISCREPANCY:
        scores, is_met = fits.misfit / target, best is not None
        rung = list(taken).index(best) if is_met else abs(scores - 1).argmin()
    else:
        scores, rung, is_met = jax.device_get(
            jax.jit(Ladder.choice, static_argnums=1)(ladder, criterion)
        )

    alpha = float(taken[rung])
    message = f"Chose alpha {alpha:.3g} by {method}: chi²/N is {float(path[alpha].misfit):.3g}."
    if not is_met:
        message = (
            f"No alpha from {taken[0]:.3g} to {taken[-1]:.3g} meets the {method} criterion; chi²/N "
            f"runs from {fits.misfit[0]:.3g} to {fits.misfit[-1]:.3g}. Try other alphas, another "
            "method, or other errors."
        )
    elif not path[alpha].converged:
        message += f" But that fit did not converge. {path[alpha].message}"
    found = bool(is_met and path[alpha].converged)
    return AlphaPath(
        path[alpha], alpha, taken, fits, np.asarray(ladder.roughness), scores, found, message
    )
