"""`jaxfield migrate`: a stack or shots, to an image in time and in depth."""

from __future__ import annotations

import dataclasses
from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.declaring import Number, flag, flag_group
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import (
    ImagingFlags,
    as_file,
    for_imaging,
    read_input,
    spacing_of,
    stretch_of,
    summary_of,
    velocity_of,
)


@flag_group
class Flags(ImagingFlags):
    velocity: Annotated[
        str, flag("Velocity", "In m/s; or a table, a grid, or SEG-Y placed by its CDP coordinates.")
    ]
    method: Annotated[
        Literal["phase_shift", "split_step", "15", "45", "15_time", "arcs"] | None,
        flag("Method", "Default: phase_shift in v(z), and 45 in v(x, z)."),
    ] = None
    dip_filter: Annotated[float, flag("Method", "Damps steep dips; in 1/s.", min=0)] = 0.0
    viscosity: Annotated[float, flag("Method", "Damps short waves; in metres.", min=0)] = 0.0
    least_squares: Annotated[
        int, flag("Method", "This many steps of least-squares migration.", min=0, metavar="STEPS")
    ] = 0
    dz: Annotated[Number, flag("Image", "In metres. Default: fine enough for the band.")] = None
    depth: Annotated[Number, flag("Image", "In metres. Default: as deep as the traces reach.")] = (
        None
    )
    frequency: Annotated[
        Number, flag("Shots", "Of their Ricker wavelet, in Hz. Default: the data's peak.")
    ] = None
    condition: Annotated[Literal["correlation", "ratio"], flag("Shots", "For imaging.")] = (
        "correlation"
    )


def _in_depth(in_time: jf.io.Traces, samples: Any, dz: float) -> jf.io.Traces:
    """By this text the traces are known to be in depth, and the writer marks each."""
    text = f"C 1 DEPTH IMAGE: ONE MILLISECOND STANDS FOR ONE METRE. STEP {dz:g} M"
    if (headers := in_time.headers) is not None:
        headers = headers.copy()
        for field in ("muts", "mute", "sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb"):
            headers[field] = 0  # times, which would be read as depths
    return dataclasses.replace(
        in_time, samples=samples, dt=dz / 1e3, t0=0.0, text=text, headers=headers
    )


def execute(flags: Flags, run: Run) -> None:
    names = ["migrated.sgy", "depth.sgy", "migrate.png"]
    run.reserve(names, [flags.file, as_file(flags.velocity)])
    with progress() as report:
        traces = for_imaging(read_input(flags, run))
        samples = traces.samples_from_zero()
        line = jf.io.straight_line(traces) if jf.io.has_offsets(traces) else None
        dx = flags.dx if line else spacing_of(traces, flags)
        if line:
            image_ends = stretch_of(line, [line.source_x, line.receiver_x])
            velocity = velocity_of(flags.velocity, flags, run, image_ends)
        else:
            velocity = velocity_of(flags.velocity, flags, run, traces, dx)
        plan = jf.seismic.plan_migration(
            samples,
            velocity,
            traces.dt,
            dx,
            source_x=line.source_x if line else None,
            receiver_x=line.receiver_x if line else None,
            method=flags.method,
            dz=flags.dz,
            depth=flags.depth,
            max_frequency=flags.max_frequency,
            viscosity=flags.viscosity,
            dip_filter=flags.dip_filter,
        )
        run.note(*plan.notes)
        run.lap("read")
        image = jf.seismic.migrate_line(
            samples,
            plan,
            least_squares=flags.least_squares,
            frequency=flags.frequency,
            condition=flags.condition,
            callback=report,
        )
    run.note(*image.notes)
    run.lap("migrate")

    if line:
        in_time = line.traces_at(plan.x, image.in_time, plan.dt)
    else:
        in_time = traces.with_samples_from_zero(image.in_time)
    in_depth = _in_depth(in_time, image.in_depth, plan.dz)
    panels = ({} if line else {"Input": samples}) | {"Migrated": image.in_time}
    images = {"In depth": image.in_depth}
    if np.ptp(plan.velocity) > 1e-3:
        images["Velocity"] = np.broadcast_to(plan.velocity, image.in_depth.shape)
    chosen = {name: getattr(plan, name) for name in ("dx", "dz", "depth", "max_frequency")}
    summary = summary_of(
        flags, traces, **chosen, method=plan.method_name, frequency=image.frequency
    )
    with run.writing(**summary, misfit=image.misfit, converged=True) as folder:
        jf.io.write_traces(folder / names[0], in_time)
        jf.io.write_traces(folder / names[1], in_depth, in_metres=True)
        figure = jf.plot.sections(
            plan.dx, in_time=panels, dt=plan.dt, in_depth=images, dz=plan.dz, title=flags.file.name
        )
        figure.savefig(folder / names[2])
