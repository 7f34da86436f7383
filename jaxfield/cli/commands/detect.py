"""`jaxfield detect`: anomalies, lineaments and Euler's depths."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import Number, flag, flag_group
from jaxfield.cli.shared.grids import GridFlags, Job, LinesFlag
from jaxfield.cli.shared.run import Run

_SOLUTION = ("easting", "northing", "depth", "depth_error", "base_level")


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
    window: Annotated[int, flag("Depths", "The side of Euler's window, in nodes.")] = 10
    step: Annotated[
        int | None, flag("Depths", "Between windows, in nodes. Default: half a window.", min=1)
    ] = None
    lift: Annotated[
        Number,
        flag(
            "Depths", "Continue this far up first, in metres. Default: as the noise needs.", min=0
        ),
    ] = None
    tolerance: Annotated[
        float, flag("Depths", "The largest standard error, as a share of the depth.", min=0)
    ] = 0.15
    max_offset: Annotated[
        float,
        flag("Depths", "How far a source may lie from the window's middle, in windows.", min=0),
    ] = 0.5
    min_known: Annotated[
        float, flag("Depths", "The share of a window's nodes that must not be blank.", min=0, max=1)
    ] = 0.9
    min_signal: Annotated[
        float,
        flag("Depths", "How many times a window's derivatives must exceed their noise.", min=0),
    ] = 2.0
    differences: Annotated[
        bool,
        flag(
            "Depths",
            "Take horizontal derivatives by finite differences, which do not ring where anomalies "
            "are too narrow for the cells.",
            "--differences",
        ),
    ] = False


def _depths(flags: Flags, job: Job, index: float) -> jf.fields.EulerSolutions:
    return jf.fields.euler_deconvolution(
        job.grid,
        job.spacing,
        index,
        flags.window,
        step=flags.step,
        lift=flags.lift,
        tolerance=flags.tolerance,
        noise=flags.noise,
        max_offset=flags.max_offset,
        min_known=flags.min_known,
        min_signal=flags.min_signal,
        differences=flags.differences,
    )


def _columns(records: Any) -> dict[str, Any]:
    return {name: records[name] for name in records.dtype.names}


def _on_own_axes(table: dict[str, Any], job: Job) -> dict[str, Any]:
    """With the columns named like the grid's coordinates."""
    if job.grid.ndim == 1:
        return {n.replace("easting", "x"): v for n, v in table.items() if "northing" not in n}
    east, north = ("longitude", "latitude") if job.in_degrees else ("easting", "northing")
    return {n.replace("easting", east).replace("northing", north): v for n, v in table.items()}


def execute(flags: Flags, run: Run) -> None:
    job = Job(flags, run)
    names = ["anomalies.csv", "lineaments.csv"] + ["euler.csv"] * (flags.euler is not None)
    job.reserve(["residual"], [*names, "detection.png"])
    depths = None if flags.euler is None else _depths(flags, job, flags.euler)
    found = jf.fields.detect(
        job.grid, job.spacing, flags.noise, size=flags.size, lines=flags.lines, width=flags.width
    )
    run.lap("detect")
    run.note(*found.notes)
    tables = [_columns(found.anomalies), _columns(found.lineaments)]
    is_reliable = found.anomalies["reliable"]
    reliable, lineaments = int(is_reliable.sum()), len(found.lineaments["reliable"])
    doubtful = len(is_reliable) - reliable
    counts = {"reliable": reliable, "doubtful": doubtful, "lineaments": lineaments}
    say(f"{reliable:,} reliable anomalies, {doubtful:,} doubtful; {lineaments:,} lineaments.")
    report = {}
    if depths is not None:
        accepted = np.asarray(depths.accepted)
        tables.append({name: np.asarray(getattr(depths, name))[accepted] for name in _SOLUTION})
        counts["euler"] = int(accepted.sum())
        rejected = {name: int(windows.sum()) for name, windows in depths.rejected.items()}
        report["euler"] = {"lift": depths.lift, "noise": depths.noise, "rejected": rejected}
        index = (
            f"The depths and their errors hold for structural index {flags.euler:g} alone. Too low "
            "an index gives depths that are too shallow, by up to several times."
        )
        run.note(index, *depths.notes)

    places = jf.io.Meaning(crs=job.meaning.crs if job.grid.ndim == 2 else None)
    if job.meaning.length_unit and not job.in_degrees:
        places = jf.io.Meaning()  # whose readers would take the places for metres
        run.note(
            f"The tables give places in the grid's {job.meaning.length_unit}, and "
            "sizes and depths in metres."
        )

    with run.writing(
        **job.summary(), misfit=None, converged=True, noise=found.noise, counts=counts, **report
    ) as folder:
        job.write(folder, {"residual": found.residual})
        for name, table in zip(names, tables, strict=True):
            jf.io.write_table(folder / name, _on_own_axes(table, job), digits=10, meaning=places)
        figure = jf.plot.detection(found, job.grid, euler=depths, title=flags.file.name)
        figure.savefig(folder / "detection.png")
