"""`jaxfield synthetic`: a seismogram from a well log or from layers."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, flag


def synthetic(
    file: Annotated[Path, typer.Argument(help="A LAS log, or layers in a TOML file.")],
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    ricker: Annotated[float, flag("Trace", "The wavelet's peak frequency, in Hz.")] = 30.0,
    dt: Annotated[float, flag("Trace", "The sample interval, in seconds.")] = 0.002,
    duration: Annotated[Number, flag("Trace", "In seconds. Default: past the last layer.")] = None,
    multiples: Annotated[
        Literal["none", "internal", "all"], flag("Trace", "'all' adds a free surface at time zero.")
    ] = "internal",
    noise: Annotated[float, flag("Trace", "As a share of the trace's RMS.", min=0)] = 0.0,
    checkshots: shared.Checkshots = None,
    sonic: shared.Sonic = None,
    sonic_unit: shared.SonicUnit = None,
    density: shared.DensityCurve = None,
) -> None:
    """A normal-incidence seismogram, with its primaries beside it."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("synthetic", out, overwrite)
    from jaxfield.cli.commands.synthetic_job import synthesize

    with run.noting_warnings():
        synthesize(run, flags)
