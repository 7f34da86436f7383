"""Linear problems without bounds: the model and alpha converge together, in a growing subspace.

Each step adds the preconditioned gradient to the basis, and solves exactly within the basis for
the alpha that meets the target. No step is spent on an alpha that is later given up.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from scipy.optimize import brentq

from jaxfield._types import Floats
from jaxfield.inverse._alpha.discrepancy import Stage
from jaxfield.inverse._result import Fit, Status

_BASIS = 40
_KEPT = 8  # latest solutions, to which a full basis shrinks
_STAGE_STEPS = 10
_MARGIN = 1.05  # over the least misfit in the basis, while the target is out of its reach
_COOLING = 0.97  # of alpha per step meanwhile, at least, so that a plateau is left
_SETTLED = 0.003  # fall of the penalty at the target, over the last sixth of the steps
_FLAT = 0.005  # of the way to the target, while the basis fills once


@jax.jit
def _adjoint(forward: Callable[[Array], Array], like: Array, residuals: Array) -> Array:
    return jax.vjp(forward, like)[1](residuals)[0]


@jax.jit
def _apply(forward: Callable[[Array], Array], model: Array) -> Array:
    return forward(model)


def _orthonormal(gram: Floats) -> Floats:
    """Combinations that are orthonormal under `gram`, less those lost in rounding."""
    sizes, axes = np.linalg.eigh(gram)
    clear = sizes > 1e-11 * sizes[-1]
    return axes[:, clear] / np.sqrt(sizes[clear])


class _Solution(NamedTuple):
    coefficients: Floats
    alpha: float
    misfit: float
    penalty: float  # without alpha


def _solve_within(
    images: Floats, gram: Floats, data: Floats, target: float, last_alpha: float
) -> _Solution:
    whiten = _orthonormal(gram)
    gains, axes = np.linalg.eigh(whiten.T @ (images @ images.T / len(data)) @ whiten)
    gains, axes = np.maximum(gains, 0), whiten @ axes
    pulls = axes.T @ (images @ data) / len(data)

    def misfit(log_alpha: float) -> float:
        alpha = math.exp(log_alpha)
        return float(np.mean(data**2) - pulls**2 @ ((gains + 2 * alpha) / (gains + alpha) ** 2))

    low, high = math.log(gains[-1] * 1e-13), math.log(gains[-1] * 1e3)
    aim = max(target, _MARGIN * misfit(low))
    log_alpha = (
        high if misfit(high) <= aim else brentq(lambda a: misfit(a) - aim, low, high, xtol=1e-6)
    )
    if aim > target:
        log_alpha = max(min(log_alpha, math.log(_COOLING * last_alpha)), low)
        if misfit(log_alpha) < target:
            log_alpha = brentq(lambda a: misfit(a) - target, log_alpha, high, xtol=1e-6)
    weights = pulls / (gains + math.exp(log_alpha))
    return _Solution(
        axes @ weights, math.exp(log_alpha), misfit(log_alpha), float(weights @ weights)
    )


def seek_misfit_linear(
    forward: Callable[[Array], Array],
    data: Floats,
    stiffness: Callable[[Floats], Floats],
    curvature: Callable[[float], Floats],
    target: float,
    *,
    within: float,
    max_steps: int,
    memo: dict[str, Any] | None = None,
) -> Iterator[Stage]:
    """Minimize `mean((forward(x) - data)²) + alpha * x · stiffness(x)` at the target misfit.

    `curvature(alpha)` is the Hessian's diagonal, with zero for elements that stay zero. `memo` is
    as for `seek_misfit`.
    """
    shape = curvature(1.0).shape
    basis = np.empty((_BASIS, math.prod(shape)))
    images, gram = np.empty((_BASIS, len(data))), np.zeros((_BASIS, _BASIS))
    model, predicted, count = np.zeros(shape), np.zeros_like(data), 0
    path = [_Solution(np.zeros(0), math.inf, float(np.mean(data**2)), 0.0)]
    done, memo = 0, {} if memo is None else memo
    if memo:
        done, count, basis[:count], images[:count], gram, model, predicted, rows = memo["state"]
        path = [_Solution(*row) for row in rows]

    for step in range(done + 1, max(max_steps, done + 1) + 1):
        alpha = path[-1].alpha
        gradient = np.asarray(_adjoint(forward, model, (predicted - data) / len(data)), float)
        if count:
            gradient = gradient + alpha * stiffness(model)
        diagonal = curvature(alpha if count else 1e30)
        direction = np.divide(gradient, diagonal, out=np.zeros(shape), where=diagonal > 0)
        is_exact = not direction.any()
        if not is_exact:
            if count == _BASIS:
                latest = np.array(
                    [
                        np.pad(s.coefficients, (0, _BASIS - len(s.coefficients)))
                        for s in path[-_KEPT:]
                    ]
                )
                latest[:-1] -= latest[1:]
                latest /= np.sqrt(np.einsum("ij,jk,ik->i", latest, gram, latest) + 1e-300)[:, None]
                mix = _orthonormal(latest @ gram @ latest.T).T @ latest
                count = len(mix)
                basis[:count], images[:count] = mix @ basis, mix @ images
                gram[:count, :count] = mix @ gram @ mix.T
            direction /= abs(direction).max()
            pushed = stiffness(direction).ravel()
            size = math.sqrt(direction.ravel() @ pushed)
            basis[count], images[count] = direction.ravel() / size, _apply(forward, direction)
            images[count] /= size
            count += 1
            gram[count - 1, :count] = gram[:count, count - 1] = basis[:count] @ pushed / size
            path.append(_solve_within(images[:count], gram[:count, :count], data, target, alpha))
            model = (path[-1].coefficients @ basis[:count]).reshape(shape)
            predicted = path[-1].coefficients @ images[:count]

        outcome = _outcome(path, target, within, is_exact)
        outcome = outcome or ("unfinished" if step >= max_steps else None)
        if outcome or step % _STAGE_STEPS == 0:
            _, alpha, misfit, penalty = path[-1]
            status = Status.CONVERGED if outcome == "reached" else Status.MAX_STEPS
            fields: Any = misfit, misfit + alpha * penalty, (step - 1) % _STAGE_STEPS + 1, status
            memo["state"] = step, count, basis[:count], images[:count], gram, model, predicted, path
            yield Stage(Fit(model, predicted, *fields), alpha, outcome)
        if outcome:
            return


def _outcome(path: list[_Solution], target: float, within: float, is_exact: bool) -> str | None:
    now, before = path[-1], path[-min(max(4, len(path) // 6), len(path))]
    if all(abs(s.misfit / target - 1) < 1e-4 for s in (before, now)):
        return (
            "reached"
            if is_exact or before.penalty - now.penalty <= _SETTLED * now.penalty
            else None
        )
    gap = math.log(max(now.misfit / target, 1e-300))
    least = np.log(np.minimum.accumulate([s.misfit for s in path]) + 1e-300)
    flat = len(path) > _BASIS and least[-_BASIS] - least[-1] <= _FLAT * abs(gap)
    if is_exact or flat:
        return "reached" if gap <= math.log(1 + within) else "above"
    return None
