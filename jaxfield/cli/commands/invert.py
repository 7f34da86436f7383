"""`jaxfield invert`: a survey, to a 3-D model or the depth of a contact."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

import jaxfield as jf
from jaxfield.cli.shared import given_models, ranges, surveys
from jaxfield.cli.shared.console import INTERRUPTED, say
from jaxfield.cli.shared.declaring import (
    Number,
    Text,
    flag,
    flag_group,
    is_given,
    settings_of,
    spelled,
)
from jaxfield.cli.shared.messages import in_terms_of
from jaxfield.cli.shared.run import Run

_CHECKPOINT = "checkpoint.npz"
_MAX_STEPS = 1500
_SHARED_FLAGS = ("cell_size", "clearance", "target", "loss", "max_steps")
_MESH_FLAGS = ("depth", "matrix_free", "path", "stabilizer", "weighting")
_MODEL_FLAGS = ("norms", "smoothing_length", "reference_model")
_CONTACT_FLAGS = ("contrast", "decay", "reference")
_UBC_MODELS = {kind: f"model{suffix}" for kind, suffix in given_models.UBC_SUFFIXES.items()}


@flag_group
class Flags(surveys.SurveyFlags):
    file: surveys.SurveyFile
    trend: Annotated[
        Text,
        flag(
            "Data",
            "Degree of the regional trend, or 'none'. Default: 1; none for UBC and contacts.",
        ),
    ] = None
    mesh: Annotated[Path | None, flag("Mesh", "A UBC-GIF mesh, in place of a designed one.")] = None
    mesh_unit: Annotated[Text, flag("Mesh", "That mesh's unit, such as ft. Default: m.")] = None
    cell_size: Annotated[Number, flag("Mesh", "The width of the core's cells, in metres.")] = None
    depth: Annotated[Number, flag("Mesh", "How far down the mesh reaches, in metres.")] = None
    memory: Annotated[
        Number, flag("Mesh", "What the operator may take, in GB. A mesh is designed for 2.")
    ] = None
    matrix_free: Annotated[bool, flag("Mesh", "Store no matrix. Very slow.", "--matrix-free")] = (
        False
    )
    path: Annotated[
        Literal["fft", "planes", "stored"] | None,
        flag("Mesh", "Of the operator. Default: the fastest."),
    ] = None
    checkpoint_every: Annotated[
        float, flag("Run", "Seconds between saves, from which a killed run resumes.", min=0)
    ] = 60.0
    lower: Annotated[
        Number, flag("Model", "Bound, in kg/m³ or SI. Magnetic default: 0; -inf lifts it.")
    ] = None
    upper: Annotated[Number, flag("Model", "Bound, in kg/m³ or SI.")] = None
    stabilizer: Annotated[
        Literal["smooth", "compact"],
        flag(
            "Model",
            "The regularization: smooth gives gradual changes, and compact gives small bodies with "
            "sharp edges.",
        ),
    ] = "smooth"
    norms: Annotated[
        Text,
        flag(
            "Model",
            "Powers from 0 to 2 of the model and of its gradients to the east, north and up. "
            "Smooth is 2,2,2,2 and compact 0,1,1,1; these take the place of --stabilizer.",
            metavar="MODEL,EAST,NORTH,UP",
        ),
    ] = None
    weighting: Annotated[
        Literal["sensitivity", "depth"],
        flag("Model", "What keeps bodies from rising to the surface."),
    ] = "sensitivity"
    smoothing_length: Annotated[
        Text,
        flag("Model", "In metres: one, or east,north,up such as 200,200,50. Default: two cells."),
    ] = None
    reference_model: Annotated[
        Text,
        flag(
            "Model",
            "What the model is drawn toward: a value in kg/m³ or SI, or a model file, whose mesh "
            "is then used. Default: 0.",
            metavar="VALUE|FILE",
        ),
    ] = None
    start: Annotated[
        Text,
        flag(
            "Model",
            "The model to begin from, given in the same way. For a contact: a height in metres, or "
            "the contact.nc of an earlier run.",
            metavar="VALUE|FILE",
        ),
    ] = None
    alpha: Annotated[
        str,
        flag(
            "Fit",
            "The regularization weight, or what chooses it. discrepancy fits the data to their "
            "errors; likelihood, gcv, l-curve and quasi-optimality need no true errors, and are "
            "much slower.",
            metavar="NUMBER|CRITERION",
        ),
    ] = "discrepancy"
    target: Annotated[float, flag("Fit", "The chi²/N that discrepancy is to reach.")] = 1.0
    loss: Annotated[
        Literal["l2", "huber", "l1"], flag("Fit", "huber and l1 hold outliers back.")
    ] = "l2"
    max_steps: Annotated[
        int | None,
        flag("Fit", "Of the optimizer, in all. Default: 1500, and 7500 for the slower criteria."),
    ] = None
    contact: Annotated[
        bool, flag("Contact", "Find the depth to basement, not a 3-D model.", "--contact")
    ] = False
    contrast: Annotated[Number, flag("Contact", "Density below less density above, in kg/m³.")] = (
        None
    )
    decay: Annotated[
        Number, flag("Contact", "The depth over which the contrast falls by e, in metres.")
    ] = None
    reference: Annotated[
        Number, flag("Contact", "Its height where the anomaly is zero. Default: the ground.")
    ] = None


class _Plan(NamedTuple):
    """What differs between a mesh and a contact."""

    workflow: Callable[..., Any]
    options: dict[str, Any]
    inputs: list[Path | None]
    files: list[str]
    write: Callable[[Path, Any], None]
    describe: Callable[[Any], dict[str, Any]]


def _trend(text: str | None, default: int | None) -> int | None:
    if text is None:
        return default
    if text.lower() != "none" and not text.isdecimal():
        raise ValueError(f"--trend takes a degree, such as 0 or 1, or 'none'; not {text!r}.")
    return None if text.lower() == "none" else int(text)


def _smoothing_length(text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    if "," in text or "/" in text:
        return ranges.numbers(text, "EAST/NORTH/UP", "smoothing_length")
    return ranges.numbers(text, "METRES", "smoothing_length")[0]


def _alpha(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _refuse(flags: Flags, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if is_given(flags, name):
            raise ValueError(f"{spelled(name)} {reason}.")


def _mesh_plan(flags: Flags, survey: jf.io.Survey) -> _Plan:
    _refuse(flags, ("reference",), "needs --contact. A 3-D model takes --reference-model")
    _refuse(flags, _CONTACT_FLAGS, "needs --contact")
    _refuse(flags, ("mesh_unit",) * (flags.mesh is None), "needs --mesh")
    is_magnetic = survey.kind == "magnetic"
    options = {name: getattr(flags, name) for name in (*_SHARED_FLAGS, *_MESH_FLAGS)} | survey.field
    options["bounds"] = (
        0.0 if flags.lower is None and is_magnetic else flags.lower,
        flags.upper,
    )
    options["trend"] = _trend(flags.trend, None if survey.format == "ubc" else 1)
    if flags.memory is not None:
        options["memory"] = flags.memory * 1e9
    if survey.ground is not None:
        options["topography"] = survey.ground
    options["norms"] = flags.norms and ranges.numbers(flags.norms, "MODEL/EAST/NORTH/UP", "norms")
    options["smoothing_length"] = _smoothing_length(flags.smoothing_length)
    quantity: given_models.Property = "susceptibility" if is_magnetic else "density"
    mesh = jf.io.read_mesh(flags.mesh, length_unit=flags.mesh_unit or "m") if flags.mesh else None
    inputs = [flags.mesh]
    for name, option in ("reference_model", "reference"), ("start", "start"):
        given = given_models.number_or_file(getattr(flags, name))
        if isinstance(given, Path):
            _refuse(flags, ("cell_size", "depth"), f"cannot change the mesh of {spelled(name)}")
            inputs.append(given)
            mesh, options[option], *_ = given_models.read_on_mesh(
                name, given, mesh, quantity, survey.crs
            )
        elif given is not None:
            options[option] = given
    if mesh is not None:
        options["mesh"] = mesh
        if survey.ground is None:  # a mesh file does not say which cells are air
            options["clearance"] = flags.clearance or 0.0
    names = ["model.nc", "model.vtk", _UBC_MODELS[quantity]]

    def write(folder: Path, result: jf.fields.MeshInversion) -> None:
        for name in names:
            jf.io.write_model(
                folder / name, jf.io.MeshModel(result.mesh, result.model, quantity, survey.crs)
            )
        title = surveys.titled(flags.file.name, survey)
        figure = jf.plot.inversion(result, survey.coordinates, survey.kind, title=title)
        figure.savefig(folder / "inversion.png")

    def describe(result: jf.fields.MeshInversion) -> dict[str, Any]:
        return {"mesh": {"shape": result.mesh.shape, "active_cells": result.mesh.active.sum()}}

    # The other kind's model would be left beside a mesh that is not its own.
    for other in set(_UBC_MODELS.values()) - set(names):
        if (flags.out / other).exists():
            raise ValueError(f"{flags.out} holds a model of another kind. Choose another --out.")
    workflow: Any = jf.fields.invert_magnetic if is_magnetic else jf.fields.invert_gravity
    return _Plan(workflow, options, inputs, [*names, "model.msh"], write, describe)


def _contact_plan(flags: Flags, survey: jf.io.Survey) -> _Plan:
    _refuse(
        flags,
        (
            *_MESH_FLAGS,
            *_MODEL_FLAGS,
            "mesh",
            "mesh_unit",
            "topography",
            "memory",
            "lower",
            "upper",
        ),
        "does not apply to a contact",
    )
    if survey.kind != "magnetic" and survey.meaning.quantity != jf.io.Quantity.G_Z:
        raise ValueError(
            f"--contact takes g_z, and these data are {survey.meaning.quantity}. Invert them for a "
            "3-D model, or give `jaxfield fit` a contact."
        )
    if survey.kind != "gravity":
        raise ValueError(
            "--contact takes gravity. For magnetic data, give `jaxfield fit` a contact."
        )
    if flags.contrast is None:
        raise ValueError(
            "--contact needs --contrast: the basement's density less the fill's, in kg/m³."
        )
    options = {
        n: getattr(flags, n)
        for n in (*_SHARED_FLAGS, *_CONTACT_FLAGS)
        if getattr(flags, n) is not None
    }
    options["trend"] = _trend(flags.trend, None)
    start = given_models.number_or_file(flags.start)
    inputs: list[Path | None] = [start] if isinstance(start, Path) else []
    options["start"] = (
        given_models.read_contact_heights(start) if isinstance(start, Path) else start
    )
    names = ["contact.nc", "contact.csv"]

    def write(folder: Path, result: jf.fields.ContactInversion) -> None:
        for name in names:
            jf.io.write_contact(folder / name, result, survey.coordinates, crs=survey.crs)
        jf.plot.contact(result, survey.coordinates, title=flags.file.name).savefig(
            folder / "inversion.png"
        )

    def describe(result: jf.fields.ContactInversion) -> dict[str, Any]:
        return {"contact": {"shape": result.depth.shape, "greatest_depth": result.depth.max()}}

    return _Plan(jf.fields.invert_contact, options, inputs, names, write, describe)


def execute(flags: Flags, run: Run, *, keep_input: bool = False) -> None:
    # A contact refuses magnetic data, so their main field is not to be asked for first.
    any_field = {"intensity": 5e4, "inclination": 90.0, "declination": 0.0}
    survey = surveys.read(
        run, flags.file, flags, flags.contact, any_field if flags.contact else None
    )
    plan = (_contact_plan if flags.contact else _mesh_plan)(flags, survey)
    names = [*plan.files, "predicted.csv", "inversion.png", *[flags.file.name] * keep_input]
    run.reserve(names, [flags.file, *flags.inputs, *plan.inputs])
    inputs = surveys.introduce(run, survey, flags.file)
    if (trend := plan.options["trend"]) is None:
        run.note("No regional trend is removed (see --trend).")
    else:
        run.note(f"A regional trend of degree {trend} is fitted and removed (see --trend).")
    if not flags.contact and survey.is_profile:
        run.note(
            "Warning: the stations form one line, which does not constrain the model to its sides. "
            "`jaxfield fit` and --contact are made for profiles."
        )
    unit = survey.meaning.length_unit
    if flags.mesh and not flags.mesh_unit and unit not in (None, "degrees"):
        run.note(
            f"Warning: the survey is in {unit}, but its mesh is taken to be in metres. Confirm or "
            "correct that with --mesh-unit."
        )
    is_grounded = survey.ground is not None or flags.clearance is not None or "mesh" in plan.options
    if survey.format == "grid" and not is_grounded and any(survey.meaning.heights or ()):
        remedy = "--clearance" if flags.contact else "--topography or --clearance"
        run.note(
            "Warning: a grid does not say where the ground is, so the model starts right below its "
            f"height. If it was flown or continued upward, give {remedy}."
        )
    if flags.contact and survey.ground is not None:
        run.note(
            "Warning: a contact does not use the ground's heights in the file, and its depths "
            "count from the stations. Give their height above the ground with --clearance."
        )
    if survey.kind == "magnetic":
        floor = " and not negative (see --lower)" * (flags.lower is None)
        run.note(f"Magnetization is taken to be induced{floor}.")

    data = survey.coordinates, survey.data, survey.sigma
    saved = jf.io.Checkpoint(flags.out / _CHECKPOINT, flags.checkpoint_every, flags.overwrite)
    alpha = _alpha(flags.alpha)
    has_target = alpha == "discrepancy"
    if flags.max_steps is None:
        plan.options["max_steps"] = _MAX_STEPS * (
            5 if isinstance(alpha, str) and not has_target else 1
        )
    invert = partial(plan.workflow, *data, **plan.options, alpha=alpha, checkpoint=saved)
    result, interrupted = surveys.watch(run, invert, has_target)
    run.lap("invert")
    message = in_terms_of(flags)(result.message)
    kept = f"Interrupted. Keeping the best model so far, with chi²/N {result.misfit:.2f}."
    say(kept if interrupted else message)
    run.note(*result.notes)
    if flags.loss == "l2" and has_target:
        surveys.note_outliers(run, survey, result)

    resolved = {"trend": trend, "lower": plan.options.get("bounds", [None])[0], "crs": survey.crs}
    resolved |= {
        name: plan.options.get(name) for name in ("norms", "smoothing_length", "max_steps")
    }
    with run.writing(
        inputs=inputs,
        settings=settings_of(flags, **resolved, **survey.field),
        misfit=result.misfit,
        converged=result.converged,
        interrupted=interrupted,
        message=message,
        alpha=result.alpha,
        **plan.describe(result),
        history=result.history._asdict(),
    ) as folder:
        plan.write(folder, result)
        surveys.write_predicted(folder, survey, result)
        if keep_input:
            shutil.copyfile(flags.file, folder / flags.file.name)
    if interrupted:
        if saved.path.exists():
            say("To go on from the last checkpoint, run the command again with --overwrite.")
        raise typer.Exit(INTERRUPTED)
    saved.path.unlink(missing_ok=True)
