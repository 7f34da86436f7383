"""From a finished mesh inversion to what is known of each of its properties."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_options import Options
from jaxfield.fields._inversion.mesh_problem import MeshPlan, MeshProblem
from jaxfield.fields._inversion.mesh_result import MeshInversion
from jaxfield.fields._inversion.running import Stage
from jaxfield.fields._inversion.weighting import mesh_stabilizer, smoothing_lengths
from jaxfield.fields._surveys.plan import SurveysPlan, SurveysProblem
from jaxfield.fields._surveys.result import SurveysInversion
from jaxfield.fields._uncertainty.bodies import Measure, body_cells, body_estimate
from jaxfield.fields._uncertainty.records import Ensemble
from jaxfield.fields._uncertainty.resolution import Measured, resolved_cells
from jaxfield.fields._uncertainty.sampling import Drawn
from jaxfield.forward import Mesh, magnetization

_LEAST_ALPHA = 1e-30
_VECTOR = np.diag([1.0, 1.0, 0.5**0.5])  # the stabilizer doubles the cost of the vertical part


class _Property(NamedTuple):
    """Its models have a leading axis of three where they are vectors."""

    mesh: Mesh
    surface: Floats
    options: Options
    data: list[Measured]
    costs: Floats  # the cells' weights times alpha
    bounds: tuple[Floats, Floats]
    reference: Floats
    moments: Any = (None,)

    def resolved(self, count: int) -> Floats:
        """`count` is that of all the problem's data, by which its misfit is divided."""
        is_free = np.reshape(np.less(*self.bounds), (-1, *self.mesh.shape)).any(0)
        precision = np.where(is_free, count * self.costs, np.inf)
        length = smoothing_lengths(self.mesh, self.options.smoothing_length, None)[:2].min()
        return resolved_cells(self.mesh, self.surface, self.data, precision, length, self.moments)

    def _measure(self) -> Measure:
        physics = self.data[0].physics
        if not physics.is_magnetic:
            return Measure("kg", 1.0)
        induced = magnetization(1.0, physics.operator.keywords["intensity"], 90.0, 0.0)
        return Measure("A m²", float(np.linalg.norm(induced)) if self.moments[0] is None else 1.0)

    def ensemble(
        self, model: Floats, draws: Floats, smooth: Floats, converged: Any, resolved: Floats
    ) -> Ensemble:
        is_vector, bodies = model.ndim > 3, []
        changes = [own - self.reference for own in (model, smooth)]
        change, smooth = (np.linalg.norm(own, axis=0) if is_vector else own for own in changes)
        for cells in body_cells(change, smooth, resolved):
            rows = np.concatenate([model[None, ..., cells], draws[..., cells]])
            rows = (rows - self.reference[..., cells]).reshape(len(rows), -1, cells.sum())
            bodies.append(body_estimate(self.mesh, cells, rows, self._measure()))
        bodies.sort(key=lambda body: -abs(body.amount.value))
        sizes = np.linalg.norm(draws, axis=1) if is_vector else draws
        return Ensemble(sizes, converged, tuple(bodies))


def _alpha(stage: Stage) -> float:
    """Large where it is infinite, and still a number that can be multiplied by zero."""
    return float(np.clip(stage.ending.alpha, _LEAST_ALPHA, 1 / _LEAST_ALPHA))


def appraised_mesh(
    result: MeshInversion,
    plan: MeshPlan,
    problem: MeshProblem,
    stage: Stage,
    drawing: Iterator[Drawn],
) -> Iterator[MeshInversion]:
    """The result with its resolved cells, and then with its ensemble after each batch."""
    alpha, stabilizer = _alpha(stage), plan.options.stabilizer
    if callable(stabilizer):  # the usual one stands in for it, at the same cost for this model
        usual = float(mesh_stabilizer(plan.mesh, problem.weights)(result.model))
        ratio = float(stabilizer(result.model)) / usual if usual else 1.0
        alpha *= ratio if 0 < ratio < math.inf else 1.0
    data, costs = [Measured(plan.seen, plan.physics)], alpha * problem.weights
    own = _Property(plan.mesh, plan.surface, plan.options, data, costs, plan.bounds, plan.reference)
    resolved = own.resolved(len(plan.seen.values))
    yield (result := dataclasses.replace(result, resolved=resolved))
    for draws, converged, smooth, notes in drawing:
        ensemble = None
        if draws is not None:
            ensemble = own.ensemble(result.model, draws, smooth, converged, resolved)
        yield dataclasses.replace(result, ensemble=ensemble, notes=(*result.notes, *notes))


def _properties(plan: SurveysPlan, problem: SurveysProblem, stage: Stage) -> dict[str, _Property]:
    params: Any = stage.model
    stabilizer: Any = problem.stabilizer
    shares = np.asarray(stabilizer.shares) * (1 if stage.shares is None else stage.shares)
    if stabilizer.scale is not None:
        shares = shares * np.asarray(stabilizer.scale(params))
    found = {}
    for own, share in zip(plan.properties, shares, strict=True):
        moments: Any = (None,)
        if own.key == "magnetization":
            direction = params.get("direction")
            moments = _VECTOR if direction is None else [direction / np.linalg.norm(direction)]
        data = [Measured(component.seen, component.physics) for component in own.components]
        costs = _alpha(stage) * share * problem.weights[own.key]
        found[own.key] = _Property(
            plan.mesh, plan.surface, plan.options, data, costs, own.bounds, own.reference, moments
        )
    return found


def appraised_surveys(
    result: SurveysInversion,
    plan: SurveysPlan,
    problem: SurveysProblem,
    stage: Stage,
    drawing: Iterator[Drawn],
) -> Iterator[SurveysInversion]:
    """As `appraised_mesh`, for each property."""
    properties, params = _properties(plan, problem, stage), dict(stage.model)
    names = {key: key + "_amplitude" * (key == "magnetization") for key in properties}
    resolved = {}
    for own in plan.properties:
        cells = properties[own.key].resolved(len(plan.seen.values))
        sampled = 0.0 if own.sampled is None else own.sampled.coverage
        resolved[names[own.key]] = np.maximum(cells, sampled)
    yield (result := dataclasses.replace(result, resolved=resolved))
    for draws, converged, smooth, notes in drawing:
        ensembles = {
            name: properties[key].ensemble(
                params[key], draws[key], smooth[key], converged, resolved[name]
            )
            for key, name in names.items()
            if draws is not None
        }
        yield dataclasses.replace(result, ensembles=ensembles, notes=(*result.notes, *notes))
