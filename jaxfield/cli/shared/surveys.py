"""What the commands that fit a survey share: reading it, following a search, and reporting."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfield import io
from jaxfield.cli.shared.console import on_interrupt, progress, say
from jaxfield.cli.shared.run import Run
from jaxfield.io._tables.csv import write_csv

_COLUMN_FLAGS = ("easting", "northing", "longitude", "latitude", "height", "value", "sigma_column")
_READING_FLAGS = (
    *("kind", "sigma", "crs", "bouguer_density", "thin", "decimal"),
    *("intensity", "inclination", "declination"),
)


def columns_of(flags: dict[str, Any]) -> dict[str, Any]:
    return {n.removesuffix("_column"): flags[n] for n in _COLUMN_FLAGS if flags[n] is not None}


def read(
    flags: dict[str, Any], profile: bool, main_field: dict[str, float] | None = None
) -> io.Survey:
    keywords = {name: flags[name] for name in _READING_FLAGS}
    return io.read_survey(
        flags["file"], columns=columns_of(flags), profile=profile, main_field=main_field, **keywords
    )


def introduce(run: Run, survey: io.Survey, file: Path) -> dict[str, Any]:
    """Says what was read, and returns it for the summary."""
    run.lap("read")
    say(f"Read {len(survey.data):,} {survey.kind} stations from {file.name}.")
    run.note(*survey.notes)
    return {
        "file": file,
        "format": survey.format,
        "kind": survey.kind,
        "stations": len(survey.data),
    }


def watch(run: Run, invert: Callable[..., Any]) -> tuple[Any, bool]:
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
        else:
            best[:] = [min([result, *best], key=distance)]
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


def note_outliers(run: Run, survey: io.Survey, result: Any) -> None:
    squares = (result.residual / result.sigma) ** 2
    worst = np.argsort(squares)[::-1][:3]
    worst = worst[squares[worst] > max(25, 0.1 * squares.sum())]
    if len(worst):
        run.note(
            f"Warning: line(s) {', '.join(map(str, survey.lines[worst]))} of the file hold "
            f"{squares[worst].sum() / squares.sum():.0%} of chi². If they are outliers, remove "
            "them: they distort the model."
        )
    elif (missed := np.count_nonzero(squares > 25)) and result.misfit < 1.5:
        run.note(
            f"Warning: {missed:,} reading(s) are missed by over 5 sigma, while quiet ones keep "
            "chi²/N low. To fit them closer, give a smaller --sigma."
        )


def write_predicted(folder: Path, survey: io.Survey, result: Any) -> None:
    table = dict(zip(("easting", "northing", "upward"), survey.coordinates, strict=True))
    table["observed"] = survey.data
    for name in ("predicted", "residual", "regional", "sigma"):
        if hasattr(result, name):
            table[name] = getattr(result, name)
    write_csv(folder / "predicted.csv", pd.DataFrame(table).assign(input_line=survey.lines))
