"""`jaxfield invert`: surveys, to 3-D models or the depth of a contact."""

from __future__ import annotations

import shutil
from functools import partial
from typing import Any

import typer

import jaxfield as jf
from jaxfield.cli.inverting import uncertainty
from jaxfield.cli.inverting.contact import contact_plan
from jaxfield.cli.inverting.flags import Flags
from jaxfield.cli.inverting.mesh import mesh_plan
from jaxfield.cli.inverting.plan import Plan
from jaxfield.cli.shared import surveys
from jaxfield.cli.shared.console import INTERRUPTED, say
from jaxfield.cli.shared.declaring import settings_of
from jaxfield.cli.shared.messages import in_terms_of
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.several_surveys import read_several

_CHECKPOINT = "checkpoint.npz"
_MAX_STEPS = 1500


def _number_or_text(text: Any) -> Any:
    try:
        return float(text)
    except (TypeError, ValueError):
        return text


def _introduce(run: Run, flags: Flags, every: tuple[jf.io.Survey, ...]) -> dict[str, Any]:
    """The summary's inputs are the first data set's, and list all if there are several."""
    if len(every) == 1:
        return surveys.introduce(run, every[0], flags.file)
    each = [
        {"name": own.name} | surveys.introduce(run, own, own.path or flags.file) for own in every
    ]
    return each[0] | {"data_sets": each}


def _trend_note(trend: Any, every: tuple[jf.io.Survey, ...]) -> str:
    if trend is None:
        return "No regional trend is removed (see --trend)."
    if isinstance(trend, list):
        each = (
            f"{'none' if d is None else d} for {own.name}"
            for d, own in zip(trend, every, strict=True)
        )
        return f"The degree of the regional trend is {', '.join(each)} (see --trend)."
    each_one = " from each data set" * (len(every) > 1)
    return f"A regional trend of degree {trend} is fitted and removed{each_one} (see --trend)."


def _warnings(flags: Flags, plan: Plan, every: tuple[jf.io.Survey, ...]) -> list[str]:
    notes: list[str] = []
    if not flags.contact and all(own.is_profile for own in every):
        sentence = "The stations form one line, which does not constrain the model to its sides."
        remedy = "`jaxfield fit` and --contact are made for profiles."
        notes.append(jf.findings.Finding(jf.findings.Code.ONE_LINE, sentence, remedy))
    for unit in {own.meaning.length_unit for own in every} - {None, "degrees"}:
        if flags.mesh and not flags.mesh_unit:
            sentence = f"The survey is in {unit}, but its mesh is taken to be in metres."
            remedy = "Confirm or correct that with --mesh-unit."
            notes.append(jf.findings.Finding(jf.findings.Code.DOUBTFUL_INPUT, sentence, remedy))
    is_grounded = flags.clearance is not None or "mesh" in plan.options
    is_grounded |= any(own.ground is not None or own.format != "grid" for own in every)
    if not is_grounded and all(any(own.meaning.heights or ()) for own in every):
        sentence = (
            "A grid does not say where the ground is, so the model starts right below its height."
        )
        given = "--clearance" if flags.contact else "--topography or --clearance"
        remedy = f"If it was flown or continued upward, give {given}."
        notes.append(jf.findings.Finding(jf.findings.Code.UNKNOWN_GROUND, sentence, remedy))
    return notes


def _max_steps(flags: Flags, alpha: float | str, every: tuple[jf.io.Survey, ...]) -> int:
    if isinstance(alpha, str) and alpha != "discrepancy":
        return 5 * _MAX_STEPS
    is_joint = len({own.kind == "magnetic" for own in every}) > 1
    return _MAX_STEPS * (2 if is_joint or flags.magnetization == "direction" else 1)


def _settings(flags: Flags, plan: Plan, every: tuple[jf.io.Survey, ...]) -> dict[str, Any]:
    resolved = {name: _number_or_text(getattr(flags, name)) for name in ("sigma", "lower", "upper")}
    if flags.lower is None and isinstance(bounds := plan.options.get("bounds"), tuple):
        resolved["lower"] = bounds[0]
    resolved |= {
        n: plan.options.get(n) for n in ("trend", "norms", "smoothing_length", "max_steps")
    }
    resolved |= {"stabilizer": plan.options.get("stabilizer", "smooth"), "crs": every[0].crs}
    return settings_of(flags, **resolved, **(every[0].field if len(every) == 1 else {}))


def execute(flags: Flags, run: Run, *, keep_input: bool = False) -> None:
    # A contact refuses magnetic data, so their main field is not to be asked for first.
    any_field = {"intensity": 5e4, "inclination": 90.0, "declination": 0.0}
    every = read_several(flags.files, flags, flags.contact, any_field if flags.contact else None)
    plan = (contact_plan if flags.contact else mesh_plan)(flags, every)
    names = [*plan.files, "predicted.csv", "inversion.png", *[flags.file.name] * keep_input]
    run.reserve(names, [*flags.files, *flags.inputs, *plan.inputs])
    inputs = _introduce(run, flags, every)
    run.note(_trend_note(plan.options["trend"], every), *_warnings(flags, plan, every), *plan.notes)

    saved = jf.io.Checkpoint(flags.out / _CHECKPOINT, flags.checkpoint_every, flags.overwrite)
    alpha = _number_or_text(flags.alpha.lower())
    has_target = alpha == "discrepancy"
    if flags.max_steps is None:
        plan.options["max_steps"] = _max_steps(flags, alpha, every)
    invert = partial(plan.workflow, **plan.options, alpha=alpha, checkpoint=saved)
    result, interrupted = surveys.watch(run, invert, has_target)
    run.lap("invert")
    message = in_terms_of(flags)(result.message)
    kept = f"Interrupted. Keeping the best model so far, with chi²/N {result.misfit:.2f}."
    if interrupted and (draws := surveys.count_draws(result)) is not None:
        kept = f"{message} The ensemble was interrupted after {draws} draws."
    say(kept if interrupted else message)
    about = plan.describe(result)
    if direction := about.get("magnetization"):
        which = "The" if flags.magnetization == "direction" else "In the strong cells, the mean"
        run.note(
            f"{which} magnetization has inclination {direction['inclination']:.1f}° and "
            f"declination {direction['declination']:.1f}°."
        )
    fits = getattr(result, "fits", ())
    surveys.note_findings(run, result.notes, every, [fit.name for fit in fits])
    uncertainty.show(about)
    if interrupted and not result.converged:
        sentence = "The inversion was interrupted, so this model is not its answer."
        run.note(
            jf.findings.Finding(jf.findings.Code.NOT_CONVERGED, sentence, "Let it run to its end.")
        )

    with run.writing(
        inputs=inputs,
        settings=_settings(flags, plan, every),
        misfit=result.misfit,
        converged=result.converged,
        interrupted=interrupted,
        message=message,
        alpha=result.alpha,
        **about,
        history=result.history._asdict(),
    ) as folder:
        plan.write(folder, result)
        if keep_input:
            shutil.copyfile(flags.file, folder / flags.file.name)
    if interrupted:
        if saved.path.exists():
            say("To go on from the last checkpoint, run the command again with --overwrite.")
        raise typer.Exit(INTERRUPTED)
    saved.path.unlink(missing_ok=True)
