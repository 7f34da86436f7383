"""`jaxfield detect`: anomalies, lineaments and Euler's depths."""

from typing import Annotated

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import Number, flag


def detect(
    file: shared.GridFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    noise: Annotated[
        Number, flag("Detection", "The survey's RMS error. Default: the residual's spread.")
    ] = None,
    size: Annotated[
        Number, flag("Detection", "Much wider anomalies are regional, in metres. Default: 1/8.")
    ] = None,
    width: Annotated[
        Number, flag("Detection", "Of lineaments, in metres. Default: 2 cells.")
    ] = None,
    euler: Annotated[
        Number,
        flag(
            "Depths",
            "The structural index. Magnetic: contact 0, dyke 1, sphere 3. Gravity: one less.",
            metavar="INDEX",
        ),
    ] = None,
    window: Annotated[int, flag("Depths", "Euler's, in nodes.")] = 10,
    lift: Annotated[float, flag("Depths", "Continue this far up first, in metres.", min=0)] = 0.0,
    lines: shared.Lines = None,
    variable: shared.Variable = None,
    crs: shared.GridCrs = None,
    units: shared.Units = None,
    region: shared.Region = None,
    valid: shared.Valid = None,
    project: shared.Project = False,
    format: shared.GridFormat = None,
) -> None:
    """List the anomalies and the lineaments of a grid or a profile, and Euler's depths."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("detect", out, overwrite)
    import numpy as np
    import pandas as pd

    from jaxfield import fields, plot
    from jaxfield.cli.shared.grids import Job
    from jaxfield.fields._grids.labels import in_degrees
    from jaxfield.io._tables.csv import write_csv

    with run.noting_warnings():
        job = Job(run, flags)
    names = ["anomalies", "lineaments"] + ["euler"] * (euler is not None)
    job.reserve(["residual"], [*(f"{name}.csv" for name in names), "detection.png"])
    depths = (
        None
        if euler is None
        else fields.euler_deconvolution(job.grid, job.spacing, euler, window, lift=lift)
    )
    found = fields.detect(job.grid, job.spacing, noise, size=size, lines=lines, width=width)
    tables = [pd.DataFrame(found.anomalies), pd.DataFrame(found.lineaments)]
    run.lap("detect")
    if noise is None:
        run.note(f"The residual's spread, {found.noise:.3g}, is taken as the noise (see --noise).")
    reliable = int(found.anomalies["reliable"].sum())
    counts = {
        "reliable": reliable,
        "doubtful": len(tables[0]) - reliable,
        "lineaments": len(tables[1]),
    }
    say(
        "{reliable:,} reliable anomalies, {doubtful:,} doubtful; {lineaments:,} lineaments.".format(
            **counts
        )
    )
    if depths is not None:
        solutions = pd.DataFrame(
            {name: np.asarray(values) for name, values in vars(depths).items()}
        )
        tables.append(solutions[solutions.pop("accepted")])
        counts["euler"] = len(tables[-1])
        remedy = " A window needs 90% of its nodes. Against noise, try --lift." * (
            not counts["euler"]
        )
        run.note(f"Accepted {counts['euler']:,} of {len(solutions):,} Euler solutions.{remedy}")

    def geographic(name: str) -> str:
        return name.replace("easting", "longitude").replace("northing", "latitude")

    with run.writing(
        **job.summary(), misfit=None, converged=True, noise=found.noise, counts=counts
    ) as folder:
        job.write(folder, {"residual": found.residual})
        for name, table in zip(names, tables, strict=True):
            named = table.rename(columns=geographic) if in_degrees(job.grid) else table
            if job.grid.ndim == 1:
                along = named.drop(columns=named.filter(like="northing").columns)
                named = along.rename(columns=lambda column: column.replace("easting", "x"))
            write_csv(folder / f"{name}.csv", named, 10)
        plot.detection(found, job.grid, euler=depths, title=file.name).savefig(
            folder / "detection.png"
        )
