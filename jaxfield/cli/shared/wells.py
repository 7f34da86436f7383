"""What the commands that take a well share: its flags, and its logs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import jaxfield as jf
from jaxfield.cli.shared.declaring import Text, flag, flag_group
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import note_meaning


@flag_group
class WellFlags:
    checkshots: Annotated[Path | None, flag("Well", "A table of depths and two-way times.")] = None
    sonic: Annotated[Text, flag("Well", "The sonic or velocity curve.", metavar="NAME")] = None
    sonic_unit: Annotated[Text, flag("Well", "Such as us/ft, where the file's is wrong.")] = None
    density: Annotated[Text, flag("Well", "The density curve.", metavar="NAME")] = None
    density_unit: Annotated[Text, flag("Well", "Such as g/cm3, where the file's is wrong.")] = None


def curves_of(log: jf.io.WellLog, flags: WellFlags, run: Run) -> tuple[Any, Any, Any]:
    """The velocity, the density and the checkshots."""
    note_meaning(log, run)
    velocity, density, estimated = log.velocity_and_density(
        sonic=flags.sonic,
        sonic_unit=flags.sonic_unit,
        density=flags.density,
        density_unit=flags.density_unit,
    )
    if estimated:
        run.note(f"Density comes from Gardner's rule on {estimated:.0%} of the log.")
    if flags.checkshots is None:
        run.note("Without --checkshots, time starts at the log's depth zero.")
        return velocity, density, None
    depth, time = jf.io.read_checkshots(flags.checkshots)
    run.note(
        f"The checkshots reach {depth[-1]:,.0f} m at a two-way time of {time[-1]:.4g} s, and the "
        f"log reaches {log.depth[-1]:,.0f} m."
    )
    if log.depth_unit != "m":
        run.note(
            f"The log is in {log.depth_unit}. The checkshots' depths count as metres, unless "
            "their column's name gives a unit, as in depth (ft)."
        )
    return velocity, density, (depth, time)
