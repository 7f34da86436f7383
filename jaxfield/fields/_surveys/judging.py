"""From the state of an inversion of several surveys to its result, with what is doubtful in it."""

import dataclasses
from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from jaxfield._tracing.compiling import quick_jit
from jaxfield._types import Floats
from jaxfield.fields._geology.guidance import Guided
from jaxfield.fields._inversion.closure import closure_warnings
from jaxfield.fields._inversion.mesh_physics import demagnetization_warnings
from jaxfield.fields._inversion.running import Settings, Stage, run
from jaxfield.fields._inversion.search import (
    Ending,
    chance_misfit,
    closing_message,
    ending_findings,
)
from jaxfield.fields._inversion.weighting import core_cell
from jaxfield.fields._judging.fit import fit_findings
from jaxfield.fields._judging.values import value_findings
from jaxfield.fields._surveys.data_sets import joined, joined_neighbours, spans
from jaxfield.fields._surveys.directions import angles_of, main_direction
from jaxfield.fields._surveys.hole_levels import level_warnings
from jaxfield.fields._surveys.plan import SurveysPlan, SurveysProblem
from jaxfield.fields._surveys.result import DataFit, SurveysInversion
from jaxfield.findings import Code, Finding
from jaxfield.forward import magnetic_vector
from jaxfield.inverse._problems.outliers import Outliers

_FAR_ABOVE = 2.0  # times the target
_BELOW = 0.9
_DETAIL = 0.01  # of the chi² of readings down holes without a model
_ROUGH_FIT = 0.05  # of the magnetic data's chi² without a model
_ROUGH_STEPS = 150
_SAME_DIRECTION = 20.0  # degrees
_STRAINED = 0.3  # bodies of one shape gave up to 0.15, and bodies apart 0.44 or more
_ALIGNED = 0.6  # of the strong cells' moments, that must add up for one direction to mean much


def _vectors(params: dict[str, Floats]) -> Floats:
    if "direction" not in params:
        return params["magnetization"]
    unit = params["direction"] / np.linalg.norm(params["direction"])
    return unit[:, None, None, None] * params["magnetization"]


def _models(plan: SurveysPlan, params: dict[str, Floats]) -> dict[str, Floats]:
    models: dict[str, Floats] = {
        key: params[key] for key in ("density", "susceptibility") if key in params
    }
    if "magnetization" in params:
        vectors = _vectors(params)
        names = "east", "north", "up", "amplitude", "inclination", "declination"
        parts = *vectors, np.linalg.norm(vectors, axis=0), *angles_of(vectors)
        models |= {f"magnetization_{name}": part for name, part in zip(names, parts, strict=True)}
    if plan.mixture:
        models["rock_class"] = np.where(plan.mesh.active, plan.mixture.membership(params), 0)
    return models


def _fits(plan: SurveysPlan, account: dict[str, Any]) -> tuple[DataFit, ...]:
    fits = []
    for own, span in zip(plan.components, spans(plan.components), strict=True):
        names = "predicted", "regional", "residual", "sigma"
        arrays = {name: account[name][span].reshape(own.seen.shape) for name in names}
        fits.append(
            DataFit(
                own.name,
                own.kind,
                bool(own.placed.is_underground.mean() > 0.5),
                own.seen.stations.reshape(3, *own.seen.shape),
                **arrays,
                misfit=float(np.mean((arrays["residual"] / arrays["sigma"]) ** 2)),
            )
        )
    return tuple(fits)


def _squares(plan: SurveysPlan, settings: Settings, scaled: Floats) -> list[Floats]:
    """Of each data set's residuals in sigmas, as they count toward the target."""
    if settings.loss != "l2":
        outliers = Outliers(joined_neighbours(plan.components), np.asarray(settings.target))  # type: ignore[arg-type]
        scaled = np.asarray(outliers.clipped(scaled))  # type: ignore[arg-type]
    return [scaled[span] ** 2 for span in spans(plan.components)]


def _faint(plan: SurveysPlan, settings: Settings) -> list[str]:
    """The properties whose data may be nothing but noise."""
    squares = {own.key: joined(own.components).scaled ** 2 for own in plan.properties}
    return [
        key
        for key, own in squares.items()
        if own.mean() < settings.target * chance_misfit(len(own))
    ]


def _remedies(plan: SurveysPlan, key: str | None = None) -> list[str]:
    """For the data of this property, or of any."""
    properties = [own for own in plan.properties if key in (None, own.key)]
    remedies = [
        f"cells smaller than {core_cell(plan.mesh):g} m",
        "a mesh with more padding",
        "another trend",
    ]
    if any(np.isfinite(np.array(own.bounds)[..., plan.mesh.active]).any() for own in properties):
        remedies.append("wider bounds")
    if properties[-1].key != "density" and plan.known.magnetization != "vector":
        remedies.append("`magnetization=vector`, for remanence")
    if plan.known.classes or plan.known.all_samples:
        remedies.append("leaving out the samples or classes, which may contradict the data")
    if any(len(own.components) > 1 for own in properties):
        remedies.insert(0, "each data set alone, to check its unit and its `axes`")
    return remedies


def _doubts(plan: SurveysPlan, params: dict[str, Floats], needless: list[str]) -> list[str]:
    notes: list[str] = []
    for own in plan.properties:
        change = params[own.key] - own.reference
        change = np.linalg.norm(change, axis=0) if change.ndim > 3 else change
        is_covered = any(part.placed.surface.size for part in own.components)
        stations = np.hstack([part.seen.stations for part in own.components])
        if own.key in needless:
            continue
        for found in closure_warnings(plan.mesh, change, stations if is_covered else None):
            where = f"In {own.key}, {found.sentence[0].lower()}{found.sentence[1:]}"
            notes.append(
                dataclasses.replace(found, sentence=where) if len(plan.properties) > 1 else found
            )
        notes += value_findings(own.key, change[plan.mesh.active], plan.known.demagnetization)
    if "susceptibility" in params and not plan.known.demagnetization:
        notes += demagnetization_warnings(params["susceptibility"])
    if plan.mixture:
        notes += plan.mixture.warnings(params, plan.mesh.volumes * plan.mesh.active)
    return notes


def _of_fits(plan: SurveysPlan, settings: Settings, fits: tuple[DataFit, ...]) -> list[Finding]:
    findings: list[Finding] = []
    for own in plan.properties:
        for index, part in zip(own.members, own.components, strict=True):
            findings += fit_findings(
                part.seen,
                fits[index].residual,
                fits[index].regional,
                settings,
                _remedies(plan, own.key),
                magnetic=part.physics if _may_hide_remanence(plan, own.key, findings) else None,
                is_underground=part.placed.is_underground,
                data_set=part.name if len(fits) > 1 else None,
            )
    return findings


def _may_hide_remanence(plan: SurveysPlan, key: str, found: list[Finding]) -> bool:
    """Self-demagnetization turns a magnetization too, and where it is modelled that is sound."""
    is_known = any(finding.code == Code.REMANENCE for finding in found)
    return key == "susceptibility" and not plan.known.demagnetization and not is_known


class _Verdict(NamedTuple):
    message: str
    converged: bool
    needless: list[str]  # the properties that the data do not ask for
    findings: list[Finding]


def _of_ending(
    plan: SurveysPlan, settings: Settings, ending: Ending, key: str | None = None
) -> list[Finding]:
    count = len(plan.seen.values)
    return ending_findings(ending, settings.criterion, settings.target, count, _remedies(plan, key))


def _by_property(
    plan: SurveysPlan, settings: Settings, stage: Stage, squares: list[Floats], pooled: _Verdict
) -> _Verdict:
    """Each has a target of its own, so the misfit of all data together says little."""
    misfits = {
        own.key: float(np.concatenate([squares[i] for i in own.members]).mean())
        for own in plan.properties
    }
    if pooled.converged:
        faint, least = _faint(plan, settings), _BELOW * settings.target
        needless = [key for key, misfit in misfits.items() if misfit < least or key in faint]
        return pooled._replace(needless=needless)
    key = max(misfits, key=misfits.__getitem__)
    worst = stage.ending._replace(misfit=misfits[key], discrepancy=misfits[key])
    message = closing_message(worst, settings.criterion, settings.target, _remedies(plan, key))
    kind = "gravity" if key == "density" else "magnetic"
    message = message.replace("chi²/N is", f"the {kind} data's chi²/N is")
    return pooled._replace(message=message, findings=_of_ending(plan, settings, worst, key))


def _by_data_set(
    plan: SurveysPlan,
    settings: Settings,
    squares: list[Floats],
    pooled: _Verdict,
    off_level: Container[str],
) -> _Verdict:
    """The others' good fit can hide one that is left behind."""
    misfits = [float(own.mean()) for own in squares]
    listed = [f"{m:.2f} for {own.name}" for own, m in zip(plan.components, misfits, strict=True)]
    message, behind = f"{pooled.message} By data set it is {', '.join(listed)}.", []
    for own, misfit in zip(plan.components, misfits, strict=True):
        limit = max(_FAR_ABOVE, chance_misfit(len(own.seen.values)))
        is_judged = pooled.converged and settings.criterion == "discrepancy"
        if not is_judged or misfit <= limit * settings.target:
            continue
        left = misfit / np.mean(own.seen.scaled**2)
        if own.placed.is_underground.any() and left < _DETAIL and own.name not in off_level:
            message += (
                f" The model explains {1 - left:.1%} of {own.name}. The rest is probably contacts "
                "in the holes, which are sharper than the model."
            )
        else:
            behind.append(own.name)
    for key in pooled.needless:
        message += f" The data need no {key} beyond the reference, within their errors."
    if not behind:
        return pooled._replace(message=message)
    names = " and ".join(behind)
    remedy = (
        "Check the unit, the sign and the heights; if they are right, the other data's errors are "
        "too large or these too small (see `sigma`)."
    )
    message = message.replace("Reached the target", "The target is met only on the whole")
    message += f" The fit of {names} stays far above it. {remedy}"
    sentence = f"The model does not explain {names} within the errors, as it does the other data."
    finding = Finding(Code.POOR_FIT, sentence, remedy, data_set=behind[0])
    return _Verdict(message, False, pooled.needless, [finding])


def result_of(
    plan: SurveysPlan, settings: Settings, stage: Stage, notes: tuple[str, ...]
) -> SurveysInversion:
    params: Any = stage.model
    account = stage.account(plan.seen, settings, _remedies(plan))
    has_ended = stage.ending.status is not None
    ended = _of_ending(plan, settings, stage.ending) if has_ended else []
    verdict = _Verdict(account["message"], account["converged"], [], ended)
    fits = _fits(plan, account)
    off_level = level_warnings(plan.components, fits) if has_ended else {}
    if has_ended and len(plan.components) > 1:
        squares = _squares(plan, settings, account["residual"] / account["sigma"])
        if len(plan.properties) > 1:
            verdict = _by_property(plan, settings, stage, squares, verdict)
        verdict = _by_data_set(plan, settings, squares, verdict, off_level)
    direction, doubts = None, list[str](verdict.findings)
    if has_ended:
        doubts += [*_of_fits(plan, settings, fits), *_doubts(plan, params, verdict.needless)]
    if "magnetization" in params:
        moment, alignment = main_direction(_vectors(params), plan.mesh.volumes)
        if moment.any():
            inclination, declination = angles_of(moment)
            direction = float(inclination), float(declination)
            if has_ended and alignment < _ALIGNED:
                sentence = (
                    "The strong cells point in many directions, so their mean direction says "
                    "little."
                )
                doubts.append(
                    Finding(Code.UNDETERMINED, sentence, "Read each body's from the model.")
                )
    return SurveysInversion(
        mesh=plan.mesh,
        models=_models(plan, params),
        fits=fits,
        direction=direction,
        class_names=plan.mixture.names if plan.mixture else (),
        **{name: account[name] for name in ("misfit", "target", "alpha", "history")},
        converged=verdict.converged,
        message=verdict.message,
        notes=(*notes, *off_level.values(), *doubts),
    )


def with_direction_checked(
    result: SurveysInversion, plan: SurveysPlan, problem: SurveysProblem, settings: Settings
) -> SurveysInversion:
    """Enough cells fit any data in any direction. A true direction also suits a rough fit."""
    if result.direction is None:
        return result
    magnetic = np.concatenate([own.seen.scaled for own in plan.properties[-1].components])
    target = max(_ROUGH_FIT * np.mean(magnetic**2), 2 * result.misfit)
    rough = dataclasses.replace(
        settings, alpha="discrepancy", target=target, max_steps=_ROUGH_STEPS
    )
    *_, stage = run(problem, rough, None, "", None)
    params: Any = stage.model
    if not params["magnetization"].any():
        doubt = Finding(
            Code.UNDETERMINED,
            "The anomaly hardly exceeds its errors, so the direction is not determined.",
            "Check whether the errors (`sigma`) are too large.",
        )
        return dataclasses.replace(result, notes=(*result.notes, doubt))
    other = params["direction"] / np.linalg.norm(params["direction"])
    turn = np.degrees(
        np.arccos(min(other @ np.asarray(magnetic_vector(1.0, *result.direction)), 1))
    )
    if turn <= _SAME_DIRECTION:
        return result
    inclination, declination = angles_of(other)
    doubt = Finding(
        Code.UNDETERMINED,
        f"A rougher fit gives inclination {inclination:.0f}° and declination "
        f"{declination:.0f}°, which is {turn:.0f}° away. The rocks probably differ in direction.",
        "Use `magnetization=vector`, or invert each anomaly by itself.",
    )
    message = f"{result.message} But the data do not settle one direction."
    return dataclasses.replace(result, message=message, notes=(*result.notes, doubt))


_strain = quick_jit(Guided.strain)


def with_coupling_checked(
    result: SurveysInversion,
    plan: SurveysPlan,
    problem: SurveysProblem,
    settings: Settings,
    stage: Stage,
) -> SurveysInversion:
    """Where the data agree on the shapes, cross-gradients end up costing next to nothing."""
    guided = problem.stabilizer
    if not (isinstance(guided, Guided) and guided.coupling and result.converged):
        return result
    if _faint(plan, settings) or not _strain(guided, stage.model) > _STRAINED:
        return result
    doubt = Finding(
        Code.DATA_DISAGREE,
        "The two kinds of data call for bodies of different shapes or places, and the "
        "cross-gradients distort them.",
        "Compare with `coupling=none`.",
    )
    message = f"{result.message} But the data resist the coupling."
    return dataclasses.replace(result, message=message, notes=(*result.notes, doubt))
