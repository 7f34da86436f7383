"""The plan of `jaxfield invert` for 3-D models, from one survey or from several."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.inverting import uncertainty
from jaxfield.cli.inverting.flags import Flags
from jaxfield.cli.inverting.models import GivenModels
from jaxfield.cli.inverting.plan import (
    CONTACT_FLAGS,
    SHARED_FLAGS,
    SURVEYS_FLAGS,
    Plan,
    refuse,
    trends,
)
from jaxfield.cli.shared import given_models, ranges, surveys
from jaxfield.cli.shared.declaring import is_given
from jaxfield.cli.shared.messages import in_terms_of

_PASSED_ON = (*SHARED_FLAGS, "depth", "matrix_free", "path", "weighting")
_UBC_MODELS = {kind: f"model{suffix}" for kind, suffix in given_models.UBC_SUFFIXES.items()}
_GEOH5 = "model.geoh5"


def _smoothing_length(text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    if "," in text or "/" in text:
        return ranges.numbers(text, "EAST/NORTH/UP", "smoothing_length")
    return ranges.numbers(text, "METRES", "smoothing_length")[0]


def _options(flags: Flags, given: GivenModels, has_ground: bool) -> dict[str, Any]:
    """Those that one survey and several take alike."""
    options = {name: getattr(flags, name) for name in _PASSED_ON}
    options["stabilizer"] = flags.stabilizer or ("compact" if flags.classes else "smooth")
    options["norms"] = flags.norms and ranges.numbers(flags.norms, "MODEL/EAST/NORTH/UP", "norms")
    options["smoothing_length"] = _smoothing_length(flags.smoothing_length)
    if flags.memory is not None:
        options["memory"] = flags.memory * 1e9
    if given.mesh is not None:
        options["mesh"] = given.mesh
        if not has_ground:  # a mesh file does not say which cells are air
            options["clearance"] = flags.clearance or 0.0
    return options


def _geology(flags: Flags, survey: jf.io.Survey) -> tuple[dict[str, Any], list[str]]:
    refuse(flags, ("background_density",) * (not flags.samples), "needs --samples")
    refuse(flags, ("anisotropy",) * (flags.dip is None), "needs --dip")
    classes = jf.io.read_rock_classes(flags.classes) if flags.classes else ()
    background = flags.background_density
    if background is None and not any(rock.background_density for rock in classes):
        background = flags.bouguer_density
    samples = [
        own
        for file in flags.samples or ()
        for own in jf.io.read_samples(
            file, crs=survey.crs, classes=classes, background_density=background
        )
    ]
    strike = None if flags.strike is None else flags.strike + survey.meaning.true_north
    options = {"classes": classes, "samples": samples, "strike": strike}
    return options, [note for own in samples for note in own.notes]


def _model_names(flags: Flags, properties: list[str]) -> list[str]:
    ubc = [_UBC_MODELS[key] for key in properties if key in _UBC_MODELS]
    names = ["model.nc", "model.vtk", *ubc, *[_GEOH5] * flags.geoh5]
    if flags.geoh5:
        jf.io.require_model_format(_GEOH5)
    # It would be left beside a mesh and a summary that are not its own.
    for other in {*_UBC_MODELS.values(), _GEOH5} - set(names):
        if (flags.out / other).exists():
            raise ValueError(
                f"{flags.out} holds a model of another kind, {other}. Choose another --out."
            )
    return names


def _magnetic_notes(flags: Flags) -> list[str]:
    if flags.magnetization != "induced":
        return []
    floor = " and not negative (see --lower)" * (flags.lower is None)
    return [f"Magnetization is taken to be induced{floor}. For remanence, see --magnetization."]


def _write_predicted(
    folder: Path, every: Sequence[jf.io.Survey], result: jf.fields.SurveysInversion
) -> None:
    if len(every) == 1:
        surveys.write_predicted(folder, every[0], result.fits[0])
        return
    tables = [
        surveys.predicted_columns(survey, fit)
        | {
            name: [text] * len(survey.data)
            for name, text in (("data_set", fit.name), ("data_unit", survey.meaning.unit))
        }
        for survey, fit in zip(every, result.fits, strict=True)
    ]
    table = {name: np.concatenate([own[name] for own in tables]) for name in tables[0]}
    meaning = dataclasses.replace(every[0].meaning, quantity=jf.io.Quantity.UNKNOWN, unit=None)
    jf.io.write_table(folder / "predicted.csv", table, meaning=meaning)


def _described(result: Any, true_north: float) -> dict[str, Any]:
    about: dict[str, Any] = {
        "mesh": {"shape": result.mesh.shape, "active_cells": result.mesh.active.sum()}
    }
    if hasattr(result, "fits"):
        about["data_sets"] = [{"name": fit.name, "misfit": fit.misfit} for fit in result.fits]
    if getattr(result, "direction", None):
        inclination, declination = result.direction
        turned = (declination - true_north + 180) % 360 - 180
        about["magnetization"] = {"inclination": inclination, "declination": turned}
    if getattr(result, "class_names", None):
        members, volumes = result.models["rock_class"], result.mesh.volumes * result.mesh.active
        about["class_volumes"] = {
            name: volumes[members == i].sum() for i, name in enumerate(result.class_names)
        }
    return about


def mesh_plan(flags: Flags, every: tuple[jf.io.Survey, ...]) -> Plan:
    refuse(flags, ("reference",), "needs --contact. A 3-D model takes --reference-model")
    refuse(flags, CONTACT_FLAGS, "needs --contact")
    refuse(flags, ("mesh_unit",) * (flags.mesh is None), "needs --mesh")
    first, magnetic = every[0], [own for own in every if own.kind == "magnetic"]
    properties = ["density"] * (len(magnetic) < len(every))
    properties += [
        "susceptibility" if flags.magnetization == "induced" else "magnetization"
    ] * bool(magnetic)
    given_thresholds = uncertainty.thresholds(flags, properties)
    given = GivenModels(flags, properties, first.crs)
    reference, start, lower, upper = map(
        given.by_property, ("reference_model", "start", "lower", "upper")
    )
    active, notes = given.active(), _magnetic_notes(flags) * bool(magnetic)
    options = _options(flags, given, any(own.ground is not None for own in every))
    degrees = trends(flags.trend, [None if own.format == "ubc" else 1 for own in every])
    is_plain = len(every) == 1 and not any(is_given(flags, name) for name in SURVEYS_FLAGS)
    if is_plain:
        (key,) = properties
        options |= first.field | {"trend": degrees[0], "topography": first.ground}
        options |= {"reference": reference.get(key, 0.0), "start": start.get(key)}
        options["bounds"] = lower.get(key, 0.0 if magnetic else None), upper.get(key)
        one: Any = jf.fields.invert_magnetic if magnetic else jf.fields.invert_gravity
        workflow = partial(one, first.coordinates, first.data, first.sigma)
    else:
        geology, said = _geology(flags, first)
        options |= {
            name: getattr(flags, name) for name in SURVEYS_FLAGS if name != "background_density"
        }
        options |= geology | {"reference": reference, "start": start, "active": active}
        options["bounds"] = {key: (lower.get(key), upper.get(key)) for key in properties}
        options["trend"] = degrees if len(set(degrees)) > 1 else degrees[0]
        workflow, notes = partial(jf.fields.invert_surveys, every), [*notes, *said]
    names = _model_names(flags, properties)
    main = (
        {name: magnetic[0].field[name] for name in ("intensity", "inclination", "declination")}
        if magnetic
        else None
    )

    def write(folder: Path, result: Any) -> None:
        if is_plain:
            values, classes = {properties[0]: result.model}, ()
            title = surveys.titled(flags.file.name, first)
            blocks = getattr(flags, "true_blocks", None)  # only the demo knows them
            figure = jf.plot.inversion(
                result, first.coordinates, first.kind, outlines=blocks, title=title
            )
            surveys.write_predicted(folder, first, result)
        else:
            values, classes = result.models, result.class_names
            worded = dataclasses.replace(result, message=in_terms_of(flags)(result.message))
            figure = jf.plot.surveys_inversion(worded, title=", ".join(f.name for f in flags.files))
            _write_predicted(folder, every, result)
        figure.savefig(folder / "inversion.png")
        models = jf.io.MeshModels(
            result.mesh, values, first.crs, main, flags.demagnetization, classes
        )
        models = uncertainty.with_statistics(models, result, properties[0], given_thresholds)
        for name in names:
            jf.io.write_models(folder / name, models)

    def describe(result: Any) -> dict[str, Any]:
        about = _described(result, first.meaning.true_north)
        return about | uncertainty.described(result, properties[0], given_thresholds)

    inputs = [*given.files, flags.classes, *(flags.samples or ())]
    files = names + ["model.msh"] * any(key in _UBC_MODELS for key in properties)
    return Plan(workflow, options, inputs, files, write, describe, notes)
