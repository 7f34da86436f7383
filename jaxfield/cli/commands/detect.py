"""`jaxfield detect`: anomalies, lineaments and Euler's depths."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import Number, flag, flag_group
from jaxfield.cli.shared.grids import GridFlags, Job, LinesFlag
from jaxfield.cli.shared.run import Run


@flag_group
class Flags(LinesFlag, GridFlags):
    noise: Annotated[
        Number, flag("Detection", "The survey's RMS error. Default: the residual's spread.")
    ] = None
    size: Annotated[
        Number, flag("Detection", "Much wider anomalies are regional, in metres. Default: 1/8.")
    ] = None
    width: Annotated[Number, flag("Detection", "Of lineaments, in metres. Default: 2 cells.")] = (
        None
    )
    euler: Annotated[
        Number,
        flag(
            "Depths",
            "The structural index. Magnetic: contact 0, dyke 1, sphere 3. Gravity: one less.",
            metavar="INDEX",
        ),
    ] = None
    window: Annotated[int, flag("Depths", "Euler's, in nodes.")] = 10
    lift: Annotated[float, flag("Depths", "Continue this far up first, in metres.", min=0)] = 0.0


def _columns(records: Any) -> dict[str, Any]:
    return {name: records[name] for name in records.dtype.names}


def _on_own_axes(table: dict[str, Any], job: Job) -> dict[str, Any]:
    """With the columns named like the grid's coordinates."""
    if job.grid.ndim == 1:
        return {n.replace("easting", "x"): v for n, v in table.items() if "northing" not in n}
    east, north = ("longitude", "latitude") if job.in_degrees else ("easting", "northing")
    return {n.replace("easting", east).replace("northing", north): v for n, v in table.items()}


def execute(flags: Flags, run: Run) -> None:
    with run.noting_warnings():
        job = Job(flags, run)
    names = ["anomalies.csv", "lineaments.csv"] + ["euler.csv"] * (flags.euler is not None)
    job.reserve(["residual"], [*names, "detection.png"])
    depths = None
    if flags.euler is not None:
        depths = jf.fields.euler_deconvolution(
            job.grid, job.spacing, flags.euler, flags.window, lift=flags.lift
        )
    found = jf.fields.detect(
        job.grid, job.spacing, flags.noise, size=flags.size, lines=flags.lines, width=flags.width
    )
    run.lap("detect")
    if flags.noise is None:
        run.note(f"The residual's spread, {found.noise:.3g}, is taken as the noise (see --noise).")
    tables = [_columns(found.anomalies), _columns(found.lineaments)]
    is_reliable = found.anomalies["reliable"]
    reliable, lineaments = int(is_reliable.sum()), len(found.lineaments["reliable"])
    doubtful = len(is_reliable) - reliable
    counts = {"reliable": reliable, "doubtful": doubtful, "lineaments": lineaments}
    say(f"{reliable:,} reliable anomalies, {doubtful:,} doubtful; {lineaments:,} lineaments.")
    if depths is not None:
        solutions = {name: np.asarray(values) for name, values in vars(depths).items()}
        accepted = solutions.pop("accepted")
        tables.append({name: values[accepted] for name, values in solutions.items()})
        count = counts["euler"] = int(accepted.sum())
        remedy = "" if count else " A window needs 90% of its nodes. Against noise, try --lift."
        run.note(f"Accepted {count:,} of {len(accepted):,} Euler solutions.{remedy}")

    places = jf.io.Meaning(crs=job.meaning.crs if job.grid.ndim == 2 else None)
    if job.meaning.length_unit and not job.in_degrees:
        places = jf.io.Meaning()  # whose readers would take the places for metres
        run.note(
            f"The tables give places in the grid's {job.meaning.length_unit}, and "
            "sizes and depths in metres."
        )

    with run.writing(
        **job.summary(), misfit=None, converged=True, noise=found.noise, counts=counts
    ) as folder:
        job.write(folder, {"residual": found.residual})
        for name, table in zip(names, tables, strict=True):
            jf.io.write_table(folder / name, _on_own_axes(table, job), digits=10, meaning=places)
        figure = jf.plot.detection(found, job.grid, euler=depths, title=flags.file.name)
        figure.savefig(folder / "detection.png")
