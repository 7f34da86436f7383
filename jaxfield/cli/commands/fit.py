"""`jaxfield fit`: a model's free parameters, fitted to a survey."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import surveys
from jaxfield.cli.shared.console import progress, say
from jaxfield.cli.shared.declaring import flag, flag_group, settings_of
from jaxfield.cli.shared.run import Run

_SHOWN = 40  # parameters on the screen


@flag_group
class Flags(surveys.SurveyFlags):
    model: surveys.ModelFile
    file: surveys.SurveyFile
    loss: Annotated[Literal["l2", "huber", "l1"], flag("Fit", "huber and l1 resist outliers.")] = (
        "l2"
    )
    max_steps: Annotated[int | None, flag("Fit", "Of the optimizer.", min=1)] = None


def _show(result: jf.fields.BodyFit) -> dict[str, dict[str, Any]]:
    """Prints the fitted values, and returns them for the summary."""
    listed, lines = {}, []
    for body, errors in result.errors.items():
        for name, error in errors.items():
            value = np.asarray(result.bodies[body][name])
            listed[f"{body}.{name}"] = {"value": value, "error": error}
            for index in (i for i in np.ndindex(value.shape) if error[i]):
                label = f"{body}.{name}" + "".join(f"[{i}]" for i in index)
                digits = int(np.clip(1 - np.floor(np.log10(error[index])), 0, 9))
                shown = (
                    f"{value[index]:.{digits}f}"
                    if np.isfinite(error[index])
                    else f"{value[index]:.6g}"
                )
                lines.append(f"  {label:28} {shown:>12} ± {error[index]:.{digits}f}")
    say("\n".join(lines[:_SHOWN] + ["  ..."] * (len(lines) > _SHOWN)))
    return listed


def _physics(survey: jf.io.Survey, placed: jf.fields.Placement) -> dict[str, Any]:
    """The main field and the remanence both count from true north, so the azimuth does too."""
    if survey.kind != "magnetic":
        return survey.field
    turn = survey.meaning.true_north
    true = {"declination": survey.field["declination"] - turn, "azimuth": placed.azimuth - turn}
    return {"main_field": survey.field | true}


def execute(flags: Flags, run: Run) -> None:
    start = jf.io.read_bodies(flags.model)
    survey = surveys.read(flags.file, flags, True, start.main_field)
    if "measured_direction" in survey.field:
        raise ValueError("Bodies are fitted to the total field, and this file holds a component.")
    run.reserve(
        ["fitted.toml", "predicted.csv", "fit.png"], [flags.model, flags.file, *flags.inputs]
    )
    inputs = surveys.introduce(run, survey, flags.file)
    # A profile that knows its own direction has that in its true north.
    is_turned = survey.meaning.true_north and not survey.coordinates[1].any()
    azimuth = None if is_turned else start.main_field.get("azimuth")
    placed = jf.fields.place_stations(survey.coordinates, start.bodies, azimuth=azimuth)
    run.note(*placed.notes)
    with progress() as report:
        report("Compiling and fitting")
        result = jf.fields.fit_bodies(
            placed.coordinates,
            survey.data,
            survey.sigma,
            start.bodies,
            start.free,
            bounds=start.bounds,
            **_physics(survey, placed),
            loss=flags.loss,
            max_steps=flags.max_steps,
        )
    run.lap("fit")
    say(f"{'Converged' if result.converged else 'Stopped'}. chi²/N is {result.misfit:.3g}.")
    parameters = _show(result)
    surveys.note_findings(run, result.notes, [survey])

    with run.writing(
        inputs=inputs | {"model": flags.model},
        settings=settings_of(flags, **survey.field),
        misfit=result.misfit,
        converged=result.converged,
        message=result.message,
        parameters=parameters,
    ) as folder:
        jf.io.write_bodies(folder / "fitted.toml", start, result.bodies, result.errors)
        surveys.write_predicted(folder, survey, result)
        title = surveys.titled(start.title or flags.model.name, survey)
        figure = jf.plot.body_fit(
            result, placed.coordinates, survey.kind, start=start.bodies, title=title
        )
        figure.savefig(folder / "fit.png")
