"""`jaxfield impedance`: its flags."""

from pathlib import Path
from typing import Annotated, Literal

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag


def impedance(
    file: shared.TraceFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    log: Annotated[
        Path | None, flag("Well", "A LAS file, for the wavelet and the background.")
    ] = None,
    well_trace: Annotated[int | None, flag("Well", "Its trace; the first is 1.", min=1)] = None,
    max_shift: Annotated[float, flag("Well", "Of the log in time, in seconds.", min=0)] = 0.012,
    low_cut: Annotated[float, flag("Well", "The log is the background below this, in Hz.")] = 5.0,
    checkshots: shared.Checkshots = None,
    sonic: shared.Sonic = None,
    sonic_unit: shared.SonicUnit = None,
    density: shared.DensityCurve = None,
    background: Annotated[
        Text, flag("Model", "One impedance in kg/m²s, or a file of traces.", metavar="VALUE|FILE")
    ] = None,
    spread: Annotated[float, flag("Model", "The expected relative departure from it.")] = 0.1,
    blocky: Annotated[bool, flag("Model", "Expect few sharp steps.", "--blocky")] = False,
    ricker: Annotated[Number, flag("Traces", "In Hz. Default: a wavelet from the traces.")] = None,
    scale: Annotated[
        Number, flag("Traces", "Without a well: what a reflection coefficient of 1 would record.")
    ] = None,
    noise: Annotated[float, flag("Traces", "As a share of their RMS.")] = 0.3,
    multiples: Annotated[
        Literal["none", "internal", "all"], flag("Traces", "Those that they still hold.")
    ] = "none",
    dt: shared.Interval = None,
) -> None:
    """Invert a stacked section for acoustic impedance."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("impedance", out, overwrite)
    from jaxfield.cli.commands.impedance_job import invert_file

    with run.noting_warnings():
        invert_file(run, flags)
