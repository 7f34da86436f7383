"""`jaxfield refraction`: layers from first breaks."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    ABOVE_ZERO,
    Folder,
    Number,
    Output,
    argument,
    flag,
    flag_group,
    settings_of,
)
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import note_meaning


@flag_group
class Flags(Output):
    out: Folder = Path("refraction")
    file: Annotated[Path, argument("First breaks in a .sgt file.")]
    layers: Annotated[int, flag("Model", "With the half-space.", min=2, max=5)] = 2
    slope: Annotated[float, flag("Model", "Expected of the interfaces; less is smoother.")] = 0.15
    lateral: Annotated[bool, flag("Model", "Let velocities vary along x.", "--lateral")] = False
    sigma: Annotated[
        Number, flag("Picks", "Their error in seconds. Default: the file's."), ABOVE_ZERO
    ] = None
    robust: Annotated[bool, flag("Picks", "Hold back wrong ones.", "--robust")] = False


def execute(flags: Flags, run: Run) -> None:
    file, layers = flags.file, flags.layers
    run.reserve(["section.csv", "times.csv", "refraction.png"], [file])
    picks = jf.io.read_picks(file)
    say(f"Read {len(picks.times):,} picks from {len(np.unique(picks.sources[0])):,} shots.")
    note_meaning(picks, run)
    errors = flags.sigma or picks.sigma
    if errors is None:
        errors = float(f"{0.02 * np.median(picks.times):.1g}")
        run.note(f"No errors were given. Each is taken as {errors:g} s (see --sigma).")
    elif np.median(errors) >= picks.times.max():
        raise ValueError("The errors are larger than the times. Give --sigma in seconds.")
    run.lap("read")

    options: dict[str, Any] = {"layers": layers, "slope": flags.slope, "lateral": flags.lateral}
    found = jf.seismic.invert_refraction(
        *picks[:3], errors, loss="huber" if flags.robust else "l2", **options
    )
    run.lap("invert")
    speeds = np.broadcast_to(found.velocities.reshape(layers, -1), (layers, len(found.x)))
    section = {"x_m": found.x, "ground_m": found.ground}
    for layer, speed in enumerate(speeds):
        section[f"velocity_{layer + 1}_m_s"] = speed
        count, words = (found.layer == layer).sum(), ""
        if layer:
            depth = found.ground - found.interfaces[layer - 1]
            section[f"top_{layer + 1}_m"] = found.interfaces[layer - 1]
            section[f"top_{layer + 1}_is_seen"] = found.is_seen[layer - 1]
            words = f", {depth.min():.3g} to {depth.max():.3g} m down"
        say(f"Layer {layer + 1}: {np.median(speed):,.0f} m/s{words}; {count:,} picks.")
    say(f"The picks are fitted to {1e3 * found.rms:.2f} ms RMS; chi²/N is {found.misfit:.3g}.")
    for finding in found.findings:
        remedy = finding.remedy.replace('`loss="huber"`', "`robust`")
        run.note(dataclasses.replace(finding, remedy=remedy))

    times = {
        "source_x_m": picks.sources[0],
        "receiver_x_m": picks.receivers[0],
        "picked_s": picks.times,
    }
    times |= {"predicted_s": found.predicted, "layer": found.layer + 1}
    with run.writing(
        inputs={"file": file, "picks": len(picks.times)},
        settings=settings_of(flags),
        misfit=found.misfit,
        converged=found.converged,
        rms=found.rms,
        velocities=np.median(speeds, 1),
    ) as folder:
        for name, table in (("section.csv", section), ("times.csv", times)):
            jf.io.write_table(folder / name, table, digits=9)
        jf.plot.refraction(found, *picks[:3], title=file.name).savefig(folder / "refraction.png")
