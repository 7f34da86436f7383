"""`jaxfield fit`: a model's free parameters, fitted to a survey."""

from typing import Annotated, Any, Literal

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.console import progress, say
from jaxfield.cli.shared.flags import flag

_SHOWN = 40  # parameters on the screen


def _show(result: Any) -> dict[str, dict[str, Any]]:
    """Prints the fitted values, and returns them for the summary."""
    import numpy as np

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


def fit(
    model: shared.ModelFile,
    file: shared.SurveyFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    loss: Annotated[
        Literal["l2", "huber", "l1"], flag("Fit", "huber and l1 resist outliers.")
    ] = "l2",
    max_steps: Annotated[int | None, flag("Fit", "Of the optimizer.", min=1)] = None,
    kind: shared.Kind = None,
    sigma: shared.Sigma = None,
    crs: shared.Crs = None,
    bouguer_density: shared.BouguerDensity = 2670.0,
    thin: shared.Thin = None,
    decimal: shared.Decimal = None,
    easting: shared.Easting = None,
    northing: shared.Northing = None,
    longitude: shared.Degrees = None,
    latitude: shared.Degrees = None,
    height: shared.Height = None,
    value: shared.Value = None,
    sigma_column: shared.SigmaColumn = None,
    inclination: shared.Inclination = None,
    declination: shared.Declination = None,
    intensity: shared.Intensity = None,
) -> None:
    """Fit the parameters that a model marks as free, and give their error bars."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("fit", out, overwrite)
    from jaxfield import fields, io, plot
    from jaxfield.cli.shared import surveys as _surveys
    from jaxfield.cli.shared.placing import place

    start = io.read_bodies(model)
    survey = _surveys.read(flags, profile=True, main_field=start.main_field)
    if "measured_direction" in survey.field:
        raise ValueError("Bodies are fitted to the total field, and this file holds a component.")
    run.reserve(["fitted.toml", "predicted.csv", "fit.png"], [model, file])
    inputs = _surveys.introduce(run, survey, file)
    stations, azimuth = place(run, start, survey.coordinates)
    with progress() as report:
        report("Compiling and fitting")
        result = fields.fit_bodies(
            stations,
            survey.data,
            survey.sigma,
            start.bodies,
            start.free,
            bounds=start.bounds,
            main_field=survey.field | {"azimuth": azimuth} if survey.field else None,
            loss=loss,
            max_steps=max_steps,
        )
    run.lap("fit")
    say(result.message)
    parameters = _show(result)
    run.note(*result.notes)
    if loss == "l2":
        _surveys.note_outliers(run, survey, result)

    with run.writing(
        inputs=inputs | {"model": model},
        settings=shared.settings_of(flags) | survey.field,
        misfit=result.misfit,
        converged=result.converged,
        message=result.message,
        parameters=parameters,
    ) as folder:
        io.write_bodies(folder / "fitted.toml", start, result.bodies, result.errors)
        _surveys.write_predicted(folder, survey, result)
        figure = plot.body_fit(
            result, stations, survey.kind, start=start.bodies, title=start.title or model.name
        )
        figure.savefig(folder / "fit.png")
