"""What the commands on surveys share: their flags, reading, following a search, and reporting."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import main_field, meaning
from jaxfield.cli.shared.console import on_interrupt, progress, say
from jaxfield.cli.shared.declaring import (
    ABOVE_ZERO,
    Number,
    Text,
    argument,
    flag,
    flag_group,
)
from jaxfield.cli.shared.run import Run

ModelFile = Annotated[Path, argument("Bodies in a TOML file.")]
SurveyFile = Annotated[Path, argument("A CSV-like table, a UBC-GIF file or a grid.")]

_NAMED = 10  # readings in one finding
_ROLES = ("easting", "northing", "longitude", "latitude", "height", "value", "sigma_column")
_PASSED_ON = (
    *("crs", "bouguer_density", "decimal", "quantity", "units", "length_unit", "height_unit"),
    *("topography", "topography_unit", "clearance", "axes"),
)


def column(text: str) -> Any:
    return flag("Columns, where the names are unusual", text, metavar="NAME")


@flag_group
class TableFlags(meaning.MeaningFlags, meaning.HeightUnitFlag):
    sigma: Annotated[
        Number, flag("Data", "The standard error, in mGal, Eötvös or nT."), ABOVE_ZERO
    ] = None
    crs: Annotated[
        Text,
        flag(
            "Data",
            "The projection that the file is in, or to project its degrees to, such as EPSG:32735. "
            "A CRS in degrees gives their datum.",
        ),
    ] = None
    topography: Annotated[
        Text, flag("Ground", "Any grid, a table of points, a column, or one height in metres.")
    ] = None
    topography_unit: Annotated[
        Text, flag("Ground", "The unit of the topography's heights, such as ft. Default: m.")
    ] = None
    clearance: Annotated[
        Number, flag("Ground", "The stations' height above the ground, in metres.")
    ] = None
    bouguer_density: Annotated[float, flag("Data", "For absolute gravity, in kg/m³.")] = 2670.0
    decimal: Annotated[Text, flag("Data", "'.' or ',', where the file leaves it open.")] = None
    axes: Annotated[
        Text,
        flag(meaning.PANEL, "Where x, y and z point in names such as gxz or bx: ned, enu or end."),
    ] = None
    easting: Annotated[Text, column("Or the distance along a profile.")] = None
    northing: Annotated[Text, column("Or one number for all, in metres.")] = None
    longitude: Annotated[Text, column("In degrees.")] = None
    latitude: Annotated[Text, column("In degrees.")] = None
    height: Annotated[Text, column("Counted upward; or one number for all, in metres.")] = None
    value: Annotated[Text, column("The data; in a grid, its variable or band.")] = None
    sigma_column: Annotated[Text, column("The data's standard errors.")] = None

    def reading(self) -> dict[str, Any]:
        """The keywords that `read_survey` and `read_readings` both take."""
        names = {role.removesuffix("_column"): getattr(self, role) for role in _ROLES}
        return {
            "columns": {role: name for role, name in names.items() if name is not None},
            "valid": self.valid_range,
            **{name: getattr(self, name) for name in _PASSED_ON},
        }

    @property
    def inputs(self) -> list[Path | None]:
        """The files that are read beside the survey."""
        return [path] if (path := Path(self.topography or "")).is_file() else []


@flag_group
class SurveyFlags(main_field.FieldDirection, TableFlags):
    kind: Annotated[
        Literal["gravity", "gradient", "magnetic"] | None,
        flag("Data", "Where the column's name does not tell."),
    ] = None
    thin: Annotated[Number, flag("Data", "Keep one reading per square of this many metres.")] = None
    intensity: Annotated[Number, flag(main_field.PANEL, "In nT.")] = None


def read(
    file: Path, flags: SurveyFlags, profile: bool, model_field: dict[str, float] | None
) -> jf.io.Survey:
    return jf.io.read_survey(
        file,
        kind=flags.kind,
        sigma=flags.sigma,
        thin=flags.thin,
        intensity=flags.intensity,
        inclination=flags.inclination,
        declination=flags.declination,
        profile=profile,
        main_field=model_field,
        **flags.reading(),
    )


def introduce(run: Run, survey: jf.io.Survey, file: Path) -> dict[str, Any]:
    """Says what was read, and returns it for the summary."""
    run.lap("read")
    say(f"Read {len(survey.data):,} {survey.kind} stations from {file.name}.")
    run.note(str(survey.meaning), *survey.notes)
    return {
        "file": file,
        "format": survey.format,
        "kind": survey.kind,
        "stations": len(survey.data),
        "meaning": vars(survey.meaning),
    }


def count_draws(result: Any) -> int | None:
    """`None` while the model itself is still being sought."""
    ensembles = getattr(result, "ensembles", None) or {"": getattr(result, "ensemble", None)}
    if (ensemble := next(iter(ensembles.values()))) is not None:
        return len(ensemble.draws)
    resolved = getattr(result, "resolved", None)
    return 0 if resolved is not None and len(resolved) else None


def watch(run: Run, invert: Callable[..., Any], has_target: bool = True) -> tuple[Any, bool]:
    """The result, or after Ctrl-C the best so far, and whether that happened."""
    best: list[Any] = []
    interrupted = False

    def interrupt() -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def distance(result: Any) -> float:
        return max(abs(math.log(max(result.misfit / result.target, 1e-300))), 0.1)

    def follow(result: Any) -> None:
        if not len(result.history.steps):
            run.note(*result.notes)
            run.lap("design")
            report("Preparing the operator")
        elif (draws := count_draws(result)) is not None:
            best[:] = [result]
            report(f"The ensemble has {draws} draws so far" if draws else "Drawing the ensemble")
        else:
            best[:] = [min([result, *best], key=distance) if has_target else result]
            step = result.history.steps[-1]
            report(f"step {step:4d}   chi²/N {result.misfit:8.3f}   alpha {result.alpha:.3g}")
        if interrupted:  # JAX can swallow the exception while it compiles
            raise KeyboardInterrupt

    with progress() as report, on_interrupt(interrupt):
        try:
            return invert(callback=follow), False
        except KeyboardInterrupt:
            if not best:
                raise
            return best[0], True


def _with_lines(finding: jf.findings.Finding, survey: jf.io.Survey) -> str:
    readings = np.array(finding.readings[:_NAMED])
    more = f", and {len(finding.readings) - _NAMED:,} more" * (len(finding.readings) > _NAMED)
    if survey.format == "grid":
        east, north = (np.ravel(part)[readings] for part in survey.coordinates[:2])
        places = ", ".join(f"({x:.0f}, {y:.0f})" for x, y in zip(east, north, strict=True))
        where = f"See the grid at {places}{more}."
    else:
        lines = ", ".join(map(str, survey.lines[readings]))
        where = f"See line{'s' * (len(readings) > 1)} {lines}{more} of the file."
    return dataclasses.replace(finding, sentence=f"{finding.sentence} {where}")


def note_findings(
    run: Run, notes: Iterable[str], surveys: Sequence[jf.io.Survey], names: Sequence[str] = ()
) -> None:
    """Notes a result's notes. A finding about some readings also names their lines in the file.

    `names` are those that the result gives to several surveys.
    """
    named: dict[str | None, jf.io.Survey] = dict(zip(names, surveys, strict=False))
    for note in notes:
        if isinstance(note, jf.findings.Finding) and note.readings:
            note = _with_lines(note, named.get(note.data_set, surveys[0]))
        run.note(note)


def predicted_columns(survey: jf.io.Survey, result: Any) -> dict[str, Any]:
    table: dict[str, Any] = dict(
        zip(("easting", "northing", "upward"), survey.coordinates, strict=True)
    )
    table["observed"] = survey.data
    for name in ("predicted", "residual", "regional", "sigma"):
        if hasattr(result, name):
            table[name] = getattr(result, name)
    return table | {"input_line": survey.lines}


def write_predicted(folder: Path, survey: jf.io.Survey, result: Any) -> None:
    table = predicted_columns(survey, result)
    jf.io.write_table(folder / "predicted.csv", table, meaning=survey.meaning)


def titled(title: str, survey: jf.io.Survey) -> str:
    """With the component, which a figure's unit does not tell."""
    quantity = survey.meaning.quantity
    return title if quantity in ("g_z", "total_field") else f"{title}: {quantity.in_words}"
