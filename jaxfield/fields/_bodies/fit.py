"""From data and a rough model of bodies to fitted parameters with error bars."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice
from jaxfield._constants import MAD_TO_SIGMA
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._bodies.checks import check_bodies
from jaxfield.fields._bodies.free_parameters import Parts, free_parameters, with_values
from jaxfield.fields._stations.observations import observe
from jaxfield.forward import Body, model_gravity, model_magnetic
from jaxfield.forward._kernels.components import GRAVITY_SUMS
from jaxfield.forward._mesh.fields import SINGLE_GRAVITY_FIELDS
from jaxfield.inverse import Fit, Status, fit, levenberg_marquardt, uncertainty
from jaxfield.inverse._result import POOR_MISFIT

_FEW = 120  # parameters, up to which the Jacobian is formed at each step
_TWINS = 0.98  # correlation


@record
class BodyFit:
    """Fitted bodies.

    Attributes:
        bodies: The model, by name.
        errors: One standard error per fitted parameter, by body and parameter: zero for its
            fixed elements, and infinite where the data do not determine it.
        predicted: The model's field, in the shape of the data.
        residual: The data less `predicted`.
        sigma: The standard errors of the data, as given or as estimated.
        misfit: chi²/N.
        converged: Whether a minimum was reached, by bodies that are still valid.
        message: How it ended.
        notes: What was assumed, and what to beware of.
    """

    bodies: dict[str, Body]
    errors: Parts
    predicted: Floats
    residual: Floats
    sigma: Floats
    misfit: float
    converged: bool = static()
    message: str = static()
    notes: tuple[str, ...] = static()


def _label(path: Any, index: tuple[int, ...]) -> str:
    return ".".join(key.key for key in path) + "".join(f"[{i}]" for i in index)


def _warnings(
    fitted: Parts, errors: Parts, bounds: tuple[Parts, Parts], correlation: Floats
) -> list[str]:
    labels = np.array(
        [
            _label(p, i)
            for p, leaf in jax.tree.leaves_with_path(fitted)
            for i in np.ndindex(leaf.shape)
        ]
    )
    x, std, lower, upper = (
        np.hstack([np.ravel(v) for v in jax.tree.leaves(t)]) for t in (fitted, errors, *bounds)
    )
    notes = []
    if (pressed := (std > 0) & ((x <= lower) | (x >= upper))).any():
        notes.append(f"At a bound, which the error bars ignore: {', '.join(labels[pressed][:8])}.")
    if np.isinf(std).any():
        notes.append(
            f"The data do not determine {', '.join(labels[np.isinf(std)][:8])}. Fix one of them."
        )
    known = np.isfinite(std)
    twins = np.argwhere(np.triu(abs(correlation) > _TWINS, 1) & np.outer(known, known))[:3]
    notes += [
        f"{labels[i]} and {labels[j]} trade off: correlation {correlation[i, j]:+.3f}."
        for i, j in twins
    ]
    return notes


@workflow(
    instead="`jaxfield.inverse.fit` with `jaxfield.forward.model_gravity` or "
    "`jaxfield.forward.model_magnetic`"
)
def fit_bodies(
    coordinates: Any,
    data: ArrayLike,
    sigma: ArrayLike | None,
    bodies: Mapping[str, Body],
    free: Parts,
    *,
    bounds: tuple[Parts | None, Parts | None] = (None, None),
    main_field: Mapping[str, Any] | None = None,
    loss: Any = "l2",
    max_steps: int | None = None,
    field: str = "g_z",
) -> BodyFit:
    """Fit some parameters of bodies to `g_z` in mGal, or to the total-field anomaly in nT.

    Args:
        coordinates: As for `jaxfield.forward.model_gravity`.
        data: The anomaly.
        sigma: Its standard errors. With `None`, one is estimated from the residuals.
        bodies: The starting model, by name.
        free: What to fit, as in `{"dyke": {"top": True}, "lens": {"centre": [False, True]}}`.
        bounds: `(lower, upper)`, laid out like `free`. Besides, sizes stay positive, and centres,
            tops and corners that start below the highest station stay there.
        main_field: For magnetic data, the keywords of `jaxfield.forward.model_magnetic`.
        loss: As for `jaxfield.inverse.fit`, like `max_steps`.
        field: For gravity, the component that the data are, such as `"g_zz"` in Eötvös; as for
            `jaxfield.forward.mesh_gravity`. A trend's `gravity` is then in that component's unit.

    >>> x = np.linspace(-500, 500, 41)
    >>> data = model_gravity((x, 0), Body("cylinder", centre=(40, -120), radius=50, density=300))
    >>> start = {"pipe": Body("cylinder", centre=(0, -300), radius=50, density=300)}
    >>> result = fit_bodies((x, 0), data, 0.01, start, {"pipe": {"centre": True}})
    >>> result.bodies["pipe"]["centre"].round().tolist()
    [40.0, -120.0]
    """
    require_choice("field", field, SINGLE_GRAVITY_FIELDS)
    seen = observe(coordinates, data, 1.0 if sigma is None else sigma)
    kind = "gravity" if main_field is None else "magnetic"
    chosen = free_parameters(dict(bodies), free, bounds, kind, seen.stations)
    spare, limits = len(seen.values) - chosen.size, (chosen.lower, chosen.upper)
    if sigma is None and spare < 1:
        raise ValueError(
            f"{chosen.size} free parameters leave no data to tell the errors. Give sigma."
        )

    def forward(values: Parts) -> Any:
        model = with_values(bodies, values)
        if main_field is None:
            shares = GRAVITY_SUMS.get(field, {field: 1.0}).items()
            total = sum(share * model_gravity(seen.stations, model, name) for name, share in shares)
            # The operator adds a trend to g_z only.
            trends = [body for body in model.values() if "gravity" in body and field != "g_z"]
            return total + model_gravity(seen.stations, trends) if trends else total
        return model_magnetic(seen.stations, model, **main_field)

    if not np.isfinite(forward(chosen.start)).all():  # called bare, it also checks the shapes
        raise ValueError(
            "The field is singular at some stations. Move the bodies' corners off them."
        )
    is_small = sum(map(np.size, jax.tree.leaves(chosen.start))) <= _FEW
    descend = partial(
        fit,
        forward,
        data=seen.values,
        bounds=limits,
        fixed=chosen.fixed,
        max_steps=max_steps,
        optimizer=levenberg_marquardt() if is_small else None,
        loss=loss,
    )

    def scatter(result: Fit, errors: Floats) -> float:
        scaled = abs(seen.values - np.asarray(result.predicted)) / errors
        if loss == "l2":
            return max(math.sqrt((scaled**2).sum() / max(spare, 1)), 1e-12)
        return max(MAD_TO_SIGMA * float(np.median(scaled)), 1e-12)

    errors, notes = seen.sigma, []
    result, widening = descend(chosen.start, sigma=errors), 1.0
    if sigma is None:
        # A robust loss depends on the scale that it helps to find.
        for _ in range(0 if loss == "l2" else 3):
            errors = errors * scatter(result, errors)
            result = descend(result.params, sigma=errors)
        errors = errors * scatter(result, errors)
        notes.append(f"No errors were given. The residuals suggest {errors[0]:.3g}.")
    elif scatter(result, errors) ** 2 > 1 + 3 * math.sqrt(2 / max(spare, 1)):
        widening = scatter(result, errors)
        notes.append(
            f"The residuals are {widening:.1f} times the errors, and the error bars are widened by "
            "that. The model may lack a body or a trend, or sit in a local minimum."
        )

    known = uncertainty(forward, result, errors * widening, fixed=chosen.fixed)
    fitted, std = jax.tree.map(np.asarray, (result.params, known.std))
    notes += _warnings(fitted, std, limits, np.asarray(known.correlation))
    notes += check_bodies(seen.stations, with_values(bodies, fitted))
    residual = seen.values - np.asarray(result.predicted)
    misfit, converged = float(np.mean((residual / errors) ** 2)), bool(result.converged)
    message = f"{Status(int(result.status)).message} chi²/N is {misfit:.3g}."
    # Errors that are estimated make chi²/N one, however poor the fit.
    is_poor = misfit > POOR_MISFIT if sigma is not None else residual.std() > seen.values.std() / 2
    first = jax.tree.map(np.clip, chosen.start, *limits)
    is_still = all(jax.tree.leaves(jax.tree.map(np.allclose, fitted, first)))
    if converged and is_poor and is_still:
        message = (
            "The bodies have not moved from their start, and are far from the data. Unless they "
            "are an earlier result, check the signs of the data and the contrasts, and the bounds. "
            f"chi²/N is {misfit:.3g}."
        )
    try:
        forward(fitted)
    except ValueError as error:
        converged, message = False, f"The fit ended on invalid bodies. {error} Narrow the bounds."
    return BodyFit(
        bodies=with_values(bodies, fitted),
        errors=std,
        predicted=(seen.values - residual).reshape(seen.shape),
        residual=residual.reshape(seen.shape),
        sigma=errors.reshape(seen.shape),
        misfit=misfit,
        converged=converged,
        message=message,
        notes=tuple(notes),
    )
