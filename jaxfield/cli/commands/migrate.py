"""`jaxfield migrate`: its flags."""

from typing import Annotated, Literal

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, flag


def migrate(
    file: shared.TraceFile,
    out: shared.Out,
    velocity: Annotated[str, flag("Velocity", "In m/s; or a table, a grid or SEG-Y.")],
    overwrite: shared.Overwrite = False,
    velocity_kind: shared.VelocityKind = None,
    method: Annotated[
        Literal["phase_shift", "split_step", "15", "45", "15_time", "arcs"] | None,
        flag("Method", "Default: phase_shift in v(z), and 45 in v(x, z)."),
    ] = None,
    dip_filter: Annotated[float, flag("Method", "Damps steep dips; in 1/s.", min=0)] = 0.0,
    viscosity: Annotated[float, flag("Method", "Damps short waves; in metres.", min=0)] = 0.0,
    least_squares: Annotated[
        int, flag("Method", "This many steps of least-squares migration.", min=0, metavar="STEPS")
    ] = 0,
    dz: Annotated[Number, flag("Image", "In metres. Default: fine enough for the band.")] = None,
    depth: Annotated[
        Number, flag("Image", "In metres. Default: as deep as the traces reach.")
    ] = None,
    frequency: Annotated[
        Number, flag("Shots", "Of their Ricker wavelet, in Hz. Default: the data's peak.")
    ] = None,
    condition: Annotated[
        Literal["correlation", "ratio"], flag("Shots", "For imaging.")
    ] = "correlation",
    dx: shared.TraceSpacing = None,
    dt: shared.Interval = None,
    max_frequency: shared.MaxFrequency = None,
) -> None:
    """Migrate a stacked section, or shot records, to an image in time and in depth."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("migrate", out, overwrite)
    from jaxfield.cli.commands.migrate_job import migrate_file

    migrate_file(run, flags)
