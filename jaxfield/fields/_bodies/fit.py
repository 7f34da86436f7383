"""From data and a rough model of bodies to fitted parameters with error bars."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from jaxfield._checks import require_choice
from jaxfield._constants import MAD_TO_SIGMA
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._bodies.checks import body_findings
from jaxfield.fields._bodies.free_parameters import PROPERTIES, Parts, free_parameters, with_values
from jaxfield.fields._bodies.judging import Fitted, parameter_notes, trend_findings
from jaxfield.fields._bodies.remanence import reversed_findings, turned_findings
from jaxfield.fields._judging.residuals import residual_findings
from jaxfield.fields._stations.observations import observe
from jaxfield.findings import Code, Finding, WithFindings, findings_in
from jaxfield.forward import Body, model_gravity, model_magnetic
from jaxfield.forward._kernels.components import GRAVITY_SUMS
from jaxfield.forward._mesh.fields import SINGLE_GRAVITY_FIELDS
from jaxfield.inverse import Fit, Status, fit, levenberg_marquardt, uncertainty
from jaxfield.inverse._result import POOR_MISFIT

_FEW = 120  # parameters, up to which the Jacobian is formed at each step
_WIDE, _CHANCE = 1.2, 1e-3  # residuals over errors, and how often noise may give as much


@record
class BodyFit(WithFindings):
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
        notes: What was assumed, and what to beware of. The `findings` are among them.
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


def _seen_by(kind: str, bodies: dict[str, Body]) -> dict[str, Body]:
    """Without the properties that the other kind of data sees."""
    unseen = set().union(*PROPERTIES.values()) - PROPERTIES[kind]
    return {
        name: Body(body.shape, **{key: body[key] for key in body if key not in unseen})
        for name, body in bodies.items()
    }


def _widened(widening: float, spare: int) -> str:
    """A plain note where chance, or errors that are a little off, can explain it."""
    sentence = (
        f"The residuals are {widening:.1f} times the errors, and the error bars are widened by "
        "that."
    )
    if widening < _WIDE or chdtrc(spare, spare * widening**2) > _CHANCE:
        return sentence
    remedy = "Check `sigma`. The model may lack a body or a trend, or sit in a local minimum."
    return Finding(Code.POOR_FIT, sentence, remedy)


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
        notes.append(_widened(widening, max(spare, 1)))

    known = uncertainty(forward, result, errors * widening, fixed=chosen.fixed)
    fitted, std = jax.tree.map(np.asarray, (result.params, known.std))
    model, residual = with_values(bodies, fitted), seen.values - np.asarray(result.predicted)
    misfit, converged = float(np.mean((residual / errors) ** 2)), bool(result.converged)
    status = Status(int(result.status))
    message = f"{status.message} chi²/N is {misfit:.3g}."
    if not converged:
        remedy = status.message.replace("max_steps", "`max_steps`")
        notes.append(Finding(Code.NOT_CONVERGED, "The fit has not converged.", remedy))
    # Errors that are estimated make chi²/N one, however poor the fit.
    is_poor = misfit > POOR_MISFIT if sigma is not None else residual.std() > seen.values.std() / 2
    first = jax.tree.map(np.clip, chosen.start, *limits)
    is_still = all(jax.tree.leaves(jax.tree.map(np.allclose, fitted, first)))
    if converged and is_poor and is_still:
        sentence = "The bodies have not moved from their start, and are far from the data."
        remedy = (
            "Unless they are an earlier result, check the signs of the data and the contrasts, and "
            "the bounds."
        )
        message = f"{sentence} {remedy} chi²/N is {misfit:.3g}."
        notes.append(Finding(Code.POOR_FIT, sentence, remedy))
    try:
        forward(fitted)
    except ValueError as error:
        sentence, remedy = f"The fit ended on invalid bodies. {error}", "Narrow the bounds."
        converged, message = False, f"{sentence} {remedy}"
        notes.append(Finding(Code.NOT_CONVERGED, sentence, remedy))

    notes += residual_findings(
        seen.stations,
        seen.values,
        residual,
        errors,
        errors_given=sigma is not None,
        robust=loss != "l2",
        remedy="The error bars are then too small. The model may lack a body or a trend.",
    )
    is_wrong = {Code.POOR_FIT, Code.RESIDUALS_NOT_NOISE} & {own.code for own in findings_in(notes)}
    judged = _seen_by(kind, model)
    if main_field is not None:
        signs = list(reversed_findings(bodies, model, std))
        if is_wrong and is_small and not signs:
            given = seen.stations, seen.values, errors, model, chosen, main_field
            signs += turned_findings(*given, misfit, loss)
        notes += signs
    notes += parameter_notes(
        Fitted.of(model, std, chosen, seen.stations), np.asarray(known.correlation)
    )
    notes += trend_findings(
        model, known, seen.stations, seen.values - residual, errors * widening, kind
    )
    notes += body_findings(seen.stations, judged, std)
    return BodyFit(
        bodies=model,
        errors=std,
        predicted=(seen.values - residual).reshape(seen.shape),
        residual=residual.reshape(seen.shape),
        sigma=errors.reshape(seen.shape),
        misfit=misfit,
        converged=converged,
        message=message,
        notes=tuple(notes),
    )
