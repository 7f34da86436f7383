"""From a finished mesh inversion to what is known of each of its properties."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._geology.guidance import Guide, Guided
from jaxfield.fields._geology.samples import Known
from jaxfield.fields._inversion.mesh_options import Options
from jaxfield.fields._inversion.mesh_problem import MeshPlan, MeshProblem
from jaxfield.fields._inversion.mesh_result import MeshInversion
from jaxfield.fields._inversion.running import Settings, Stage, run
from jaxfield.fields._inversion.weighting import (
    COMPACT,
    is_smooth,
    mesh_stabilizer,
    smoothing_lengths,
    weights_for_compact,
)
from jaxfield.fields._surveys.plan import SurveysPlan, SurveysProblem
from jaxfield.fields._surveys.result import SurveysInversion
from jaxfield.fields._uncertainty.bodies import (
    CLEAR,
    Measure,
    body_cells,
    body_estimate,
    body_findings,
)
from jaxfield.fields._uncertainty.records import Ensemble
from jaxfield.fields._uncertainty.resolution import Measured, resolved_cells
from jaxfield.fields._uncertainty.sampling import Sampling
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh, magnetization
from jaxfield.inverse import Problem, Status

_LEAST_ALPHA = 1e-30
_LEAST_TARGET = 0.01
_COMPACT_STEPS = 3_000
_BLURRED = (
    "The cells' bands and chances are those of a blurred model. They do not tell a body's true "
    "contrast or its top: barren cover over a buried body can look sure to be part of it."
)
_LIFTED = (
    "Barren rock can vary to one side only, so the draws differ from the {} by about {:.2g} "
    "throughout. Read their quantiles and chances against that background."
)
_NOTICED = 0.1  # of the model's peak
_VECTOR = np.diag([1.0, 1.0, 0.5**0.5])  # the stabilizer doubles the cost of the vertical part


class _Property(NamedTuple):
    """Its models have a leading axis of three where they are vectors."""

    mesh: Mesh
    surface: Floats
    options: Options
    data: list[Measured]
    weights: Floats
    alpha: float  # with this property's share
    bounds: tuple[Floats, Floats]
    reference: Floats
    moments: Any = (None,)
    sampled: Known | None = None

    def resolved(self, count: int) -> Floats:
        """`count` is that of all the problem's data, by which its misfit is divided."""
        is_free = np.reshape(np.less(*self.bounds), (-1, *self.mesh.shape)).any(0)
        precision = np.where(is_free, count * self.alpha * self.weights, np.inf)
        length = smoothing_lengths(self.mesh, self.options.smoothing_length, None)[:2].min()
        cells = resolved_cells(self.mesh, self.surface, self.data, precision, length, self.moments)
        return cells if self.sampled is None else np.maximum(cells, self.sampled.coverage)

    def _measure(self) -> Measure:
        physics = self.data[0].physics
        if not physics.is_magnetic:
            return Measure("kg", 1.0)
        induced = magnetization(1.0, physics.operator.keywords["intensity"], 90.0, 0.0)
        return Measure("A m²", float(np.linalg.norm(induced)) if self.moments[0] is None else 1.0)

    def compact_guide(self) -> Guide:
        weights, decay = self.weights, max(own.physics.decay for own in self.data)
        if self.options.weighting == "sensitivity" and self.moments[0] is None:
            weights = weights_for_compact(weights, self.mesh, self.surface, decay)
        plain = mesh_stabilizer(
            self.mesh,
            weights,
            smoothing_length=self.options.smoothing_length,
            reference=0.0 if self.reference.ndim > 3 else self.reference,
            norms=COMPACT,
        )
        pulled = () if self.sampled is None else (self.sampled.coverage, self.sampled.values)
        return Guide(plain, weights, self.reference, *pulled)

    def outlined(self, compact: Floats, smooth: Floats, resolved: Floats) -> list[Any]:
        """The cells of each body."""
        changes = [own - self.reference for own in (compact, smooth)]
        change, spread = (np.linalg.norm(own, axis=0) if own.ndim > 3 else own for own in changes)
        return list(body_cells(self.mesh, change, spread, resolved, self.weights))

    def ensemble(
        self, draws: Floats, converged: Any, compact: Floats, outlines: Any, resolved: Floats
    ) -> Ensemble:
        change, measure = compact - self.reference, self._measure()
        bodies = [
            body_estimate(
                self.mesh, cells, change[..., cells], draws[..., cells], resolved, measure
            )
            for cells in outlines
        ]
        sizes = np.linalg.norm(draws, axis=1) if compact.ndim > 3 else draws
        return Ensemble(sizes, converged, tuple(bodies))


def _background(draws: Floats, model: Floats, resolved: Floats) -> float:
    """Zero unless it stands out from what a few draws scatter by."""
    sizes, is_clear = np.linalg.norm(model, axis=0) if model.ndim > 3 else model, resolved >= CLEAR
    lift = float(np.median((draws.mean(0) - sizes)[is_clear])) if is_clear.any() else 0.0
    return lift if abs(lift) > _NOTICED * abs(sizes).max() else 0.0


def _alpha(stage: Stage) -> float:
    """Large where it is infinite, and still a number that can be multiplied by zero."""
    return float(np.clip(stage.ending.alpha, _LEAST_ALPHA, 1 / _LEAST_ALPHA))


class Appraisal(NamedTuple):
    """Dicts are by property."""

    properties: dict[str, _Property]
    problem: Problem
    settings: Settings
    stage: Stage

    def _parts(self, params: Any) -> dict[str, Any]:
        return params if isinstance(params, dict) else dict.fromkeys(self.properties, params)

    def _compact(self) -> tuple[dict[str, Floats], tuple[str, ...]]:
        """A compact model with the same misfit, and notes on it."""
        if any(not is_smooth(own.options.powers) for own in self.properties.values()):
            return self._parts(self.stage.model), ()
        guides = {key: own.compact_guide() for key, own in self.properties.items()}
        given: Any = self.problem.stabilizer
        stabilizer = next(iter(guides.values())).plain
        if isinstance(self.stage.model, dict):
            stabilizer = Guided(
                guides, given.shares, given.groups, (), None, None, {}, given.scale, False
            )
        target = max(self.stage.ending.discrepancy, _LEAST_TARGET)
        settings = Settings("discrepancy", target, None, self.settings.loss, None, _COMPACT_STEPS)
        *_, last = run(self.problem.replace(stabilizer=stabilizer), settings, None, "", None)
        note = (
            "Smooth bodies have no edges, so masses, moments and depths are those of a compact "
            "model with the same misfit."
        )
        if last.ending.status != Status.CONVERGED and self.stage.ending.status == Status.CONVERGED:
            why = "the compact model that gives the bodies' values has not converged."
            remedy = "Run with `stabilizer=compact` to see why, before you quote them."
            return self._parts(last.model), (note, Finding(Code.ROUGH_ENSEMBLE, why, remedy))
        return self._parts(last.model), (note,)

    def steps(
        self, sampling: Sampling
    ) -> Iterator[tuple[dict[str, Floats], dict[str, Ensemble], tuple[str, ...]]]:
        """The resolved cells; and then also the ensembles and notes, after each batch of draws."""
        count, properties = np.size(self.problem.data), self.properties
        resolved = {key: own.resolved(count) for key, own in properties.items()}
        yield resolved, {}, ()
        outlines: dict[str, Any] = {}
        for drawn in sampling.draws(self.problem, self.settings, self.stage):
            if drawn.params is None:
                yield resolved, {}, drawn.notes
                return
            if not outlines:
                (compact, notes), smooth = self._compact(), self._parts(drawn.smooth)
                outlines = {
                    key: own.outlined(compact[key], smooth[key], resolved[key])
                    for key, own in properties.items()
                }
            draws = self._parts(drawn.params)
            ensembles, said = {}, [*drawn.notes, _BLURRED, *notes]
            for key, own in properties.items():
                found = own.ensemble(
                    draws[key], drawn.converged, compact[key], outlines[key], resolved[key]
                )
                lift = _background(found.draws, self._parts(self.stage.model)[key], resolved[key])
                ensembles[key] = dataclasses.replace(found, background=lift)
                said += [_LIFTED.format(key or "model", lift)] * bool(lift)
                said += body_findings(own.mesh, found.bodies)
            yield resolved, ensembles, tuple(said)


def appraised_mesh(
    result: MeshInversion,
    plan: MeshPlan,
    problem: MeshProblem,
    settings: Settings,
    stage: Stage,
    sampling: Sampling,
) -> Iterator[MeshInversion]:
    """The result with its resolved cells, and then with its ensemble after each batch."""
    alpha, stabilizer = _alpha(stage), plan.options.stabilizer
    if callable(stabilizer):  # the usual one stands in for it, at the same cost for this model
        usual = float(mesh_stabilizer(plan.mesh, problem.weights)(result.model))
        ratio = float(stabilizer(result.model)) / usual if usual else 1.0
        alpha *= ratio if 0 < ratio < math.inf else 1.0
    place, data = (plan.mesh, plan.surface, plan.options), [Measured(plan.seen, plan.physics)]
    own = _Property(*place, data, problem.weights, alpha, plan.bounds, plan.reference)
    for resolved, ensembles, notes in Appraisal({"": own}, problem, settings, stage).steps(
        sampling
    ):
        yield dataclasses.replace(
            result, resolved=resolved[""], ensemble=ensembles.get(""), notes=(*result.notes, *notes)
        )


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
        found[own.key] = _Property(
            plan.mesh,
            plan.surface,
            plan.options,
            [Measured(component.seen, component.physics) for component in own.components],
            problem.weights[own.key],
            _alpha(stage) * share,
            own.bounds,
            own.reference,
            moments,
            own.sampled,
        )
    return found


def appraised_surveys(
    result: SurveysInversion,
    plan: SurveysPlan,
    problem: SurveysProblem,
    settings: Settings,
    stage: Stage,
    sampling: Sampling,
) -> Iterator[SurveysInversion]:
    """As `appraised_mesh`, for each property."""

    def named(parts: dict[str, Any]) -> dict[str, Any]:
        return {key + "_amplitude" * (key == "magnetization"): own for key, own in parts.items()}

    appraisal = Appraisal(_properties(plan, problem, stage), problem, settings, stage)
    for resolved, ensembles, notes in appraisal.steps(sampling):
        yield dataclasses.replace(
            result,
            resolved=named(resolved),
            ensembles=named(ensembles),
            notes=(*result.notes, *notes),
        )
