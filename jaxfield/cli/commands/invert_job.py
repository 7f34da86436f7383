"""`jaxfield invert`: read, invert, write."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import typer

from jaxfield import fields, io, plot
from jaxfield.cli.shared import surveys as _surveys
from jaxfield.cli.shared.console import INTERRUPTED, say
from jaxfield.cli.shared.flags import settings_of, spelled
from jaxfield.cli.shared.run import Run
from jaxfield.fields._stations.layout import as_line
from jaxfield.io._models import contacts as _contacts
from jaxfield.io._models.meshes import UBC_SUFFIXES, Quantity
from jaxfield.io._text.numbers import parse_number

_CHECKPOINT = "checkpoint.npz"
_SHARED_FLAGS = ("cell_size", "clearance", "target", "max_steps")
_MESH_FLAGS = ("depth", "matrix_free", "path", "stabilizer", "weighting", "smoothing_length")
_CONTACT_FLAGS = ("contrast", "decay", "reference")


class _Plan(NamedTuple):
    """What differs between a mesh and a contact."""

    workflow: Callable[..., Any]
    options: dict[str, Any]
    inputs: list[Path | None]
    files: list[str]
    write: Callable[[Path, Any], None]
    describe: Callable[[Any], dict[str, Any]]


def _trend(flag: str | None, default: int | None) -> int | None:
    if flag is None:
        return default
    if flag.lower() != "none" and not flag.isdecimal():
        raise ValueError(f"--trend takes a degree, such as 0 or 1, or 'none'; not {flag!r}.")
    return None if flag.lower() == "none" else int(flag)


def _refuse(flags: dict[str, Any], names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if flags[name] not in (None, "smooth", "sensitivity") and flags[name] is not False:
            raise ValueError(f"{spelled(name)} {reason}.")


def _mesh_plan(flags: dict[str, Any], survey: io.Survey) -> _Plan:
    _refuse(flags, _CONTACT_FLAGS, "needs --contact")
    is_magnetic = survey.kind == "magnetic"
    options = {name: flags[name] for name in (*_SHARED_FLAGS, *_MESH_FLAGS)} | survey.field
    options["bounds"] = (
        0.0 if flags["lower"] is None and is_magnetic else flags["lower"],
        flags["upper"],
    )
    options["trend"] = _trend(flags["trend"], None if survey.format == "ubc" else 1)
    inputs = [flags["mesh"]]
    if flags["memory"] is not None:
        options["memory"] = flags["memory"] * 1e9
    if (ground := flags["topography"]) is not None:
        options["topography"] = parse_number(ground)
        if options["topography"] is None:
            options["topography"] = io.read_points(ground, crs=survey.crs)
            inputs.append(Path(ground))
    if flags["mesh"] is not None:
        options["mesh"] = io.read_mesh(flags["mesh"])
        if ground is None:  # a mesh file does not say which cells are air
            options["clearance"] = flags["clearance"] or 0.0
    quantity: Quantity = "susceptibility" if is_magnetic else "density"
    names = [f"model{suffix}" for suffix in (".nc", ".vtk", UBC_SUFFIXES[quantity])]

    def write(folder: Path, result: fields.MeshInversion) -> None:
        for name in names:
            io.write_model(
                folder / name, io.MeshModel(result.mesh, result.model, quantity, survey.crs)
            )
        figure = plot.inversion(result, survey.coordinates, survey.kind, title=flags["file"].name)
        figure.savefig(folder / "inversion.png")

    def describe(result: fields.MeshInversion) -> dict[str, Any]:
        return {"mesh": {"shape": result.mesh.shape, "active_cells": result.mesh.active.sum()}}

    # The other kind's model would be left beside a mesh that is not its own.
    for suffix in set(UBC_SUFFIXES.values()) - {UBC_SUFFIXES[quantity]}:
        if (flags["out"] / f"model{suffix}").exists():
            raise ValueError(f"{flags['out']} holds a model of another kind. Choose another --out.")
    workflow: Any = fields.invert_magnetic if is_magnetic else fields.invert_gravity
    return _Plan(workflow, options, inputs, [*names, "model.msh"], write, describe)


def _contact_plan(flags: dict[str, Any], survey: io.Survey) -> _Plan:
    _refuse(
        flags,
        (*_MESH_FLAGS, "mesh", "topography", "memory", "lower", "upper"),
        "does not apply to a contact",
    )
    if survey.kind != "gravity":
        raise ValueError(
            "--contact takes gravity. For magnetic data, give `jaxfield fit` a contact."
        )
    if flags["contrast"] is None:
        raise ValueError(
            "--contact needs --contrast: the basement's density less the fill's, in kg/m³."
        )
    options = {n: flags[n] for n in (*_SHARED_FLAGS, *_CONTACT_FLAGS) if flags[n] is not None}
    options["trend"] = _trend(flags["trend"], None)

    def write(folder: Path, result: fields.ContactInversion) -> None:
        _contacts.write_contact(folder, result, np.array(survey.coordinates), survey.crs)
        plot.contact(result, survey.coordinates, title=flags["file"].name).savefig(
            folder / "inversion.png"
        )

    def describe(result: fields.ContactInversion) -> dict[str, Any]:
        return {"contact": {"shape": result.depth.shape, "greatest_depth": result.depth.max()}}

    return _Plan(fields.invert_contact, options, [], list(_contacts.NAMES), write, describe)


def invert_file(run: Run, flags: dict[str, Any], extra_files: dict[str, str] | None = None) -> None:
    # A contact refuses magnetic data, so their main field is not to be asked for first.
    any_field = {"intensity": 5e4, "inclination": 90.0, "declination": 0.0}
    survey = _surveys.read(flags, flags["contact"], any_field if flags["contact"] else None)
    plan = (_contact_plan if flags["contact"] else _mesh_plan)(flags, survey)
    names = [*plan.files, "predicted.csv", "inversion.png", *(extra_files or {})]
    run.reserve(names, [flags["file"], *plan.inputs])
    inputs = _surveys.introduce(run, survey, flags["file"])
    if (trend := plan.options["trend"]) is None:
        run.note("No regional trend is removed (see --trend).")
    else:
        run.note(f"A regional trend of degree {trend} is fitted and removed (see --trend).")
    if not flags["contact"] and as_line(np.array(survey.coordinates)):
        run.note(
            "Warning: the stations form one line, which does not constrain the model to its sides. "
            "`jaxfield fit` and --contact are made for profiles."
        )
    if survey.kind == "magnetic":
        floor = " and not negative (see --lower)" * (flags["lower"] is None)
        run.note(f"Magnetization is taken to be induced{floor}.")

    data = survey.coordinates, survey.data, survey.sigma
    saved = io.Checkpoint(flags["out"] / _CHECKPOINT, flags["checkpoint_every"], flags["overwrite"])
    invert = partial(plan.workflow, *data, **plan.options, checkpoint=saved)
    result, interrupted = _surveys.watch(run, invert)
    run.lap("invert")
    kept = f"Interrupted. Keeping the best model so far, with chi²/N {result.misfit:.2f}."
    say(kept if interrupted else result.message)
    _surveys.note_outliers(run, survey, result)

    resolved = {"trend": trend, "lower": plan.options.get("bounds", [None])[0], "crs": survey.crs}
    with run.writing(
        inputs=inputs,
        settings=settings_of(flags) | resolved | survey.field,
        misfit=result.misfit,
        converged=result.converged,
        interrupted=interrupted,
        message=result.message,
        alpha=result.alpha,
        **plan.describe(result),
        history=result.history._asdict(),
    ) as folder:
        plan.write(folder, result)
        _surveys.write_predicted(folder, survey, result)
        for name, text in (extra_files or {}).items():
            (folder / name).write_text(text)
    if interrupted:
        if saved.path.exists():
            say("To go on from the last checkpoint, run the command again with --overwrite.")
        raise typer.Exit(INTERRUPTED)
    saved.path.unlink(missing_ok=True)
