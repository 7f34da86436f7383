"""`jaxfield velocity`: its flags."""

from typing import Annotated

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag


def velocity(
    file: shared.TraceFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    velocity: Annotated[
        Text,
        flag("Velocity", "A start, in place of picks: m/s, a table or a grid. A stack needs one."),
    ] = None,
    velocity_kind: shared.VelocityKind = None,
    scan: Annotated[
        Text, flag("Velocity", "In m/s. Default: 1200/6000.", metavar="LOW/HIGH")
    ] = None,
    places: Annotated[
        int | None,
        flag("Velocity", "How many functions along the line. Default: by its length.", min=1),
    ] = None,
    knots: Annotated[int, flag("Velocity", "Down each, in the refinement.", min=1)] = 6,
    max_steps: Annotated[int, flag("Velocity", "Of the refinement; 0 for none.", min=0)] = 30,
    migrate: Annotated[
        bool, flag("Gathers", "Migrate before stack, and scan the residual.", "--migrate")
    ] = False,
    gain: Annotated[float, flag("Gathers", "Multiply by time to this power.", min=0, max=4)] = 1.0,
    stretch: Annotated[float, flag("Gathers", "Mute what moveout stretches by more.")] = 0.5,
    bin_size: Annotated[
        Number, flag("Gathers", "In metres. Default: half the receivers' spacing.")
    ] = None,
    dx: shared.TraceSpacing = None,
    dt: shared.Interval = None,
    max_frequency: shared.MaxFrequency = None,
) -> None:
    """Find velocities from gathers, and stack them; or from the diffractions in a stack."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("velocity", out, overwrite)
    from jaxfield.cli.commands.velocity_job import analyse_file

    analyse_file(run, flags)
