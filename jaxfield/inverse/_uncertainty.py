"""How well a fit's parameters are known: from the Jacobian, or from refits."""

import dataclasses
import enum
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import numpy_for, require_positive
from jaxfield._memory import require_memory
from jaxfield._pytree import record, static
from jaxfield._tracing.settings import parameters_only, revealed
from jaxfield._tracing.slopes import root
from jaxfield.inverse._batch import batched
from jaxfield.inverse._fit import fit
from jaxfield.inverse._linear.symmetric import eigen, partial_inverse
from jaxfield.inverse._problems.layout import Layout, spread
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.pose import pose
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
        return [revealed(self._layout.unflatten(row), blank=True) for row in rows[unseen]]


def _root(square: Array) -> Array:
    return root(jnp.maximum(square, 0))


@jax.jit
def linearized(problem: Objective, x: Array) -> Uncertainty:
    free, untied = problem.lower < problem.upper, dataclasses.replace(problem, constraints=None)
    residuals, rows = linearize(untied, x)
    rows = rows * untied.gains(residuals)[None]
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

    inverse, unknown = partial_inverse(normal + basis.T @ prior @ basis + barred)
    covariance = basis @ inverse @ basis.T
    std = _root(jnp.diagonal(covariance))
    undetermined = jnp.diagonal(unknown) > _INVOLVED**2
    correlation = covariance / jnp.where(jnp.outer(std, std) > 0, jnp.outer(std, std), 1)

    # Barred directions are marked by a negative size, which sorts them last.
    gains, axes = eigen(normal - barred)
    directions = jnp.where((gains > -0.5)[:, None], (basis @ axes).T, 0)
    strengths = _root(gains / jnp.where(gains[0] > 0, gains[0], 1))
    errors = revealed(problem.layout.unflatten(jnp.where(undetermined, jnp.inf, std)), blank=True)
    resolution = covariance @ rows @ rows.T
    return Uncertainty(
        errors, covariance, correlation, resolution, directions, strengths, problem.layout
    )


class _Default(enum.Enum):
    AS_FITTED = enum.auto()

    def __repr__(self) -> str:
        return "<as fitted>"


_AS_FITTED: Any = _Default.AS_FITTED
_UNFITTED = {"sigma": 1.0, "stabilizer": None, "alpha": 0.0, "fixed": None, "constraints": None}


def _as_fitted(result: Fit, **given: Any) -> dict[str, Any]:
    """The keywords of `fit` that are given, and the result's own for the others."""
    given = {name: value for name, value in given.items() if value is not _AS_FITTED}
    if np.ndim(result.status):
        raise ValueError(
            f"This is a batch of {np.size(result.status)} results. Map over it with jax.vmap or "
            "batched, or take one with jax.tree.map(lambda leaf: leaf[0], result)."
        )
    if (terms := result._terms) is None:
        return _UNFITTED | given
    kept: dict[str, Any] = {"stabilizer": terms.stabilizer, "constraints": terms.constraints}
    kept["alpha"] = 0.0 if given.get("stabilizer", terms.stabilizer) is None else terms.alpha
    # Squares stand in for the fit's loss, unless `refits` is given one.
    is_weighed = "loss" not in given and given.get("stabilizer", terms.stabilizer) is not None
    if not terms.sigma_is_noise:
        needed = {"sigma"} | ({"alpha"} if is_weighed else set())
        if missing := sorted(needed - set(given)):
            raise ValueError(
                "This fit's loss took the data, so its sigma need not be their error. Give "
                f"{' and '.join(missing)} as for least squares; for counts, sigma is the root of "
                "the prediction."
            )
    elif is_weighed:
        given["alpha"] = given.get("alpha", kept["alpha"]) / terms.loss_scale
    xp = numpy_for(terms.weights)
    is_used = xp.asarray(terms.weights) != 0
    sigma = xp.where(is_used, 1 / xp.where(is_used, terms.weights, 1), np.inf)
    for name, flat, like in (
        ("sigma", sigma, result.predicted),
        ("fixed", terms.fixed, parameters_only(result.params)),
    ):
        layout = Layout.of(like)
        if len(flat) == sum(layout.sizes):
            kept[name] = layout.unflatten(numpy_for(flat).asarray(flat))
        elif name == "sigma" and name not in given:
            raise ValueError("The result's prediction has changed size since the fit. Give sigma.")
    return _UNFITTED | kept | given


def uncertainty(
    forward: Callable[[Any], Any],
    result: Any,
    sigma: Any = _AS_FITTED,
    *,
    stabilizer: Callable[[Any], Any] | None = _AS_FITTED,
    alpha: ArrayLike = _AS_FITTED,
    fixed: Any = _AS_FITTED,
    constraints: Callable[[Any], Any] | None = _AS_FITTED,
) -> Uncertainty:
    """Covariance, correlation and resolution of a least-squares fit, from its Jacobian.

    The arguments after `result` are those of `fit`, and by default have the values that the fit
    had. It works under `jit`, `vmap` and `grad`. Bounds are ignored; `refits` can respect them.
    Squares stand in for any other loss, scaled so that residuals of one sigma cost the same.

    Args:
        forward: From parameters to predicted data.
        result: A `Fit`. Or parameters alone, to see what a planned survey would tell of them;
            sigma is then 1 unless it is given.
        sigma: The data's standard errors. They are taken at their word: if they are a guess,
            multiply the parameters' errors by the root of the misfit.
        stabilizer: It counts as prior knowledge. `None` shows what the data alone can tell.
        alpha: The stabilizer's weight.
        fixed: Which parameters are known. `None` frees them all.
        constraints: From parameters to values that must be zero.

    Returns:
        An `Uncertainty`, whose `std` holds a standard error for each parameter, in its unit.

    >>> x = np.arange(4.0)
    >>> level = lambda p: p + 0 * x
    >>> round(float(uncertainty(level, fit(level, 0.0, x, sigma=3.0)).std), 9)
    1.5
    """
    if not isinstance(result, Fit):
        nothing: Any = 0
        result = Fit(result, forward(result), nothing, nothing, nothing, nothing)
    terms = _as_fitted(
        result,
        sigma=sigma,
        stabilizer=stabilizer,
        alpha=alpha,
        fixed=fixed,
        constraints=constraints,
    )
    problem, x = pose(forward, result.params, result.predicted, bounds=None, **terms)
    needed = 8 * len(x) * (10 * len(x) + 4 * len(problem.data))
    require_memory(needed, f"The covariance of {len(x):,} parameters", "Use refits.")
    return linearized(problem, x)


def refits(
    forward: Callable[[Any], Any],
    result: Fit,
    sigma: Any = _AS_FITTED,
    *,
    count: int = 200,
    seed: int = 0,
    **options: Any,
) -> Fit:
    """An ensemble: `count` fits to the prediction plus fresh Gaussian noise, along a first axis.

    Its spread shows what linearizing misses, such as bounds and curved trade-offs. A stabilizer
    pulls it toward the reference a second time, so then use its spread and not its mean.

    Args:
        forward: From parameters to predicted data.
        result: The fit to repeat.
        sigma: The noise's standard deviation; by default the fit's.
        count: How many fits to make.
        seed: Of the noise.
        **options: For `fit`. The result's stabilizer, alpha, fixed parameters and constraints are
            the defaults. Give its `bounds`, `loss` and `optimizer` again.

    Returns:
        One `Fit`, each of whose fields has a first axis of length `count`.
    """
    require_positive("count", count)
    options = _as_fitted(result, sigma=sigma, **options)
    leaves, structure = jax.tree.flatten(result.predicted)
    errors = spread("sigma", options["sigma"], result.predicted, 1.0)

    def refit(key: Array) -> Fit:
        keys = jax.random.split(key, len(leaves))
        noisy = [
            clean
            + jnp.asarray(error, clean.dtype) * jax.random.normal(own, clean.shape, clean.dtype)
            for clean, error, own in zip(leaves, errors, keys, strict=True)
        ]
        return fit(forward, result.params, jax.tree.unflatten(structure, noisy), **options)

    return batched(refit)(jax.random.split(jax.random.key(seed), count))
