"""`jaxfield headwaves`: its flags."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag

Table = Path | None


def headwaves(
    files: Annotated[list[Path], typer.Argument(help="Shots in SEG-2, SEG-Y or SU files.")],
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    offsets: Annotated[
        list[str] | None,
        flag(
            "Regions", "Of a head wave, in metres; repeat it. Default: found.", metavar="NEAR/FAR"
        ),
    ] = None,
    velocity: Annotated[list[float] | None, flag("Regions", "In m/s, one per region.")] = None,
    window: Annotated[
        list[str] | None,
        flag("Regions", "In seconds after offset / velocity, one per region.", metavar="START/END"),
    ] = None,
    method: Annotated[
        Literal["rank_one", "parallel", "serial", "combined", "multichannel"],
        flag("Conversion", "The estimator."),
    ] = "rank_one",
    channels: Annotated[int, flag("Conversion", "Of the last two methods.", min=1, max=32)] = 8,
    pass_velocities: Annotated[
        Text, flag("Conversion", "Filter by apparent velocity first, in m/s.", metavar="SLOW/FAST")
    ] = None,
    section: Annotated[Number, flag("Conversion", "Add a time section at this offset.")] = None,
    accuracy: Annotated[float, flag("Conversion", "Say what fold this error needs, in rad.")] = 0.1,
    period: Annotated[Number, flag("Picks", "Of the arrivals, in seconds. Default: found.")] = None,
    shots: Annotated[
        Table, flag("Geometry", "A table: file or shot; x, height, and a time to add in seconds.")
    ] = None,
    receivers: Annotated[Table, flag("Geometry", "A table: channel or station; x, height.")] = None,
    topography: Annotated[Table, flag("Geometry", "A table of x and height.")] = None,
    dt: shared.Interval = None,
) -> None:
    """Restore the head waves of a refraction line, and pick their first breaks."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("headwaves", out, overwrite)
    from jaxfield.cli.commands.headwaves_job import convert_files

    with run.noting_warnings():
        convert_files(run, flags)
