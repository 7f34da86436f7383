"""How well a fit's parameters are known: from the Jacobian, or from refits."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import require_positive
from jaxfield._memory import require_memory
from jaxfield._pytree import record, static
from jaxfield.inverse._batch import batched
from jaxfield.inverse._fit import fit
from jaxfield.inverse._problems.layout import Layout, spread
from jaxfield.inverse._problems.problem import Problem, pose
from jaxfield.inverse._result import Fit
from jaxfield.inverse._solvers.marquardt import linearize

_INVOLVED = 1e-4  # share of a free direction, from which a parameter counts as undetermined


@record
class Uncertainty:
    """Linearized about a fit. Matrices list the parameters in the order of `names`.

    Attributes:
        std: Standard errors, as a pytree like the parameters: zero where fixed, and infinite
            where neither the data nor the stabilizer determine a parameter.
        covariance: With the stabilizer as a prior, and without the undetermined directions.
        correlation: The same, normalized.
        resolution: Column j is what the fit makes of a unit change in the true parameter j.
        directions: Rows of changes in the parameters, from the one that the data see best.
        strengths: How well they see each, against the best; near zero, not at all.
    """

    std: Any
    covariance: Array
    correlation: Array
    resolution: Array
    directions: Array
    strengths: Array
    _layout: Layout = static()

    @property
    def names(self) -> list[str]:
        return [self._layout.name(index) for index in range(sum(self._layout.sizes))]

    def unconstrained(self, below: float = 1e-6) -> list[Any]:
        """The directions that the data do not see, each as a pytree like the parameters."""
        rows = np.asarray(self.directions)
        unseen = (np.asarray(self.strengths) < below) & rows.any(1)
        return [self._layout.unflatten(row) for row in rows[unseen]]


@jax.jit
def linearized(problem: Problem, x: Array) -> Uncertainty:
    free, eps = problem.lower < problem.upper, float(jnp.finfo(x.dtype).eps)
    _, rows = linearize(dataclasses.replace(problem, constraints=None), x)
    prior = jax.hessian(problem.penalty)(x) * problem.count / 2
    curvature = (rows**2).sum(1) + abs(jnp.diagonal(prior))
    # In these units all parameters weigh alike, and ranks mean something.
    unit = jnp.where(free, jnp.sqrt(1 / jnp.where(curvature > 0, curvature, 1)), 0)
    allowed = jnp.diag(free.astype(x.dtype))
    if problem.constraints is not None:
        ties = jax.jacrev(problem.violations)(x) * unit[None]
        allowed = allowed - jnp.linalg.pinv(ties) @ ties
    basis = unit[:, None] * allowed
    seen, barred = basis.T @ rows, jnp.eye(len(x), dtype=x.dtype) - allowed
    normal = seen @ seen.T

    sizes, axes = jnp.linalg.eigh(normal + basis.T @ prior @ basis + barred)
    known = sizes > 10 * eps * len(x) * sizes[-1]
    covariance = basis @ (axes * jnp.where(known, 1 / sizes, 0)[None]) @ axes.T @ basis.T
    std = jnp.sqrt(abs(jnp.diagonal(covariance)))
    undetermined = (abs(jnp.where(known[None], 0, axes)) > _INVOLVED).any(1)
    correlation = covariance / jnp.where(jnp.outer(std, std) > 0, jnp.outer(std, std), 1)

    # Barred directions are marked by a negative size, which sorts them last.
    gains, axes = (part[..., ::-1] for part in jnp.linalg.eigh(normal - barred))
    directions = jnp.where((gains > -0.5)[:, None], (basis @ axes).T, 0)
    strengths = jnp.sqrt(jnp.maximum(gains, 0) / jnp.where(gains[0] > 0, gains[0], 1))
    errors = problem.layout.unflatten(jnp.where(undetermined, jnp.inf, std))
    resolution = covariance @ rows @ rows.T
    return Uncertainty(
        errors, covariance, correlation, resolution, directions, strengths, problem.layout
    )


def uncertainty(
    forward: Callable[[Any], Any],
    result: Fit,
    sigma: Any = 1.0,
    *,
    stabilizer: Callable[[Any], Any] | None = None,
    alpha: ArrayLike = 0.0,
    fixed: Any = None,
    constraints: Callable[[Any], Any] | None = None,
) -> Uncertainty:
    """Covariance, correlation and resolution of a least-squares fit, from its Jacobian.

    A result does not hold its fit's arguments: give the same again. `sigma` is taken at its
    word: if it is a guess, multiply the errors by the root of the misfit. Bounds are ignored;
    `refits` respects them.

    >>> x = np.arange(4.0)
    >>> level = lambda p: p + 0 * x
    >>> round(float(uncertainty(level, fit(level, 0.0, x), sigma=3.0).std), 9)
    1.5
    """
    problem, x = pose(
        forward,
        result.params,
        result.predicted,
        sigma,
        None,
        stabilizer,
        alpha,
        "l2",
        fixed,
        constraints,
    )
    needed = 8 * len(x) * (10 * len(x) + 4 * len(problem.data))
    require_memory(needed, f"The covariance of {len(x):,} parameters", "Use refits.")
    return linearized(problem, x)


def refits(
    forward: Callable[[Any], Any],
    result: Fit,
    sigma: Any = 1.0,
    *,
    count: int = 200,
    seed: int = 0,
    **options: Any,
) -> Fit:
    """An ensemble: `count` fits to the prediction plus fresh Gaussian noise, along a first axis.

    Its spread shows what linearizing misses, such as bounds and curved trade-offs. `options` go
    to `fit`; give the same as for `result`.
    """
    require_positive("count", count)
    leaves, structure = jax.tree.flatten(result.predicted)
    errors = spread("sigma", sigma, result.predicted, 1.0)

    def refit(key: Array) -> Fit:
        keys = jax.random.split(key, len(leaves))
        noisy = [
            clean
            + jnp.asarray(error, clean.dtype) * jax.random.normal(own, clean.shape, clean.dtype)
            for clean, error, own in zip(leaves, errors, keys, strict=True)
        ]
        return fit(forward, result.params, jax.tree.unflatten(structure, noisy), sigma, **options)

    return batched(refit)(jax.random.split(jax.random.key(seed), count))
