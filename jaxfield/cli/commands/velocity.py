"""`jaxfield velocity`: velocities from gathers, or from the diffractions in a stack."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import jaxfield as jf
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.declaring import Number, Text, flag, flag_group
from jaxfield.cli.shared.ranges import ranges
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
        Text,
        flag("Velocity", "A start, in place of picks: m/s, a table or a grid. A stack needs one."),
    ] = None
    scan: Annotated[Text, flag("Velocity", "In m/s. Default: 1200/6000.", metavar="LOW/HIGH")] = (
        None
    )
    places: Annotated[
        int | None,
        flag("Velocity", "How many functions along the line. Default: by its length.", min=1),
    ] = None
    knots: Annotated[int, flag("Velocity", "Down each, in the refinement.", min=1)] = 6
    max_steps: Annotated[int, flag("Velocity", "Of the refinement; 0 for none.", min=0)] = 30
    migrate: Annotated[
        bool, flag("Gathers", "Migrate before stack, and scan the residual.", "--migrate")
    ] = False
    gain: Annotated[float, flag("Gathers", "Multiply by time to this power.", min=0, max=4)] = 1.0
    stretch: Annotated[float, flag("Gathers", "Mute what moveout stretches by more.")] = 0.5
    bin_size: Annotated[
        Number, flag("Gathers", "In metres. Default: half the receivers' spacing.")
    ] = None


class _Outcome(NamedTuple):
    found: jf.seismic.VelocityAnalysis | jf.seismic.Focusing
    traces: jf.io.Traces
    figure: Any


def _from_gathers(
    flags: Flags, run: Run, traces: jf.io.Traces, report: Callable[[str], None]
) -> _Outcome:
    (scan,) = ranges(flags.scan or "1200/6000", "LOW/HIGH", "scan")
    line, dt = jf.io.straight_line(traces), traces.dt
    ends = stretch_of(line, (line.source_x + line.receiver_x) / 2)
    found = jf.seismic.analyse_velocity(
        traces.samples_from_zero(),
        line.source_x,
        line.receiver_x,
        dt,
        velocity=None if flags.velocity is None else velocity_of(flags.velocity, flags, run, ends),
        scan=scan,
        places=flags.places,
        knots=flags.knots,
        max_steps=flags.max_steps,
        migrate=flags.migrate,
        gain=flags.gain,
        stretch=flags.stretch,
        bin_size=flags.bin_size,
        callback=report,
    )
    shown = len(found.places) // 2
    x = found.midpoints[found.places[shown]] - found.midpoints[0]
    figure = jf.plot.velocity_analysis(
        found.semblance[shown],
        found.velocities,
        found.rms[shown],
        found.gathers[shown],
        found.stack,
        dt,
        found.dx,
        title=f"{flags.file.name}, with the midpoint at {x:,.0f} m",
    )
    stack = line.traces_at(found.midpoints, found.stack, dt)
    meaning = dataclasses.replace(stack.meaning, unit=traces.meaning.unit)
    return _Outcome(found, dataclasses.replace(stack, meaning=meaning), figure)


def _from_stack(
    flags: Flags, run: Run, traces: jf.io.Traces, report: Callable[[str], None]
) -> _Outcome:
    if flags.velocity is None or not flags.max_steps:
        raise ValueError(
            "The offsets do not vary, so only diffractions tell the velocity. Give a start within "
            "about a tenth of it (--velocity), and some --max-steps."
        )
    dx = spacing_of(traces, flags)
    start = velocity_of(flags.velocity, flags, run, traces, dx)
    report("Focusing the diffractions")
    found = jf.seismic.focus_diffractions(
        traces.samples_from_zero(),
        start,
        traces.dt,
        dx,
        places=flags.places or 1,
        knots=flags.knots,
        max_steps=flags.max_steps,
        max_frequency=flags.max_frequency,
    )
    images = {"At the start": found.at_start, "Focused": found.in_depth, "Velocity": found.velocity}
    figure = jf.plot.sections(dx, in_depth=images, dz=found.dz, title=flags.file.name)
    return _Outcome(found, traces.with_samples_from_zero(found.in_time), figure)


def execute(flags: Flags, run: Run) -> None:
    with progress() as report:
        traces = for_imaging(read_input(flags, run))
        is_gathers = jf.io.has_offsets(traces)
        name = "stack.sgy" if is_gathers and not flags.migrate else "migrated.sgy"
        run.reserve(["velocity.csv", name, "velocity.png"], [flags.file, as_file(flags.velocity)])
        run.lap("read")
        found, result, figure = (_from_gathers if is_gathers else _from_stack)(
            flags, run, traces, report
        )
    run.note(*found.notes)
    run.lap("analyse")
    with run.writing(
        **summary_of(flags, traces),
        misfit=None,
        converged=True if found.fit is None else found.fit.converged,
        focus=None if found.fit is None else found.fit.predicted,
    ) as folder:
        jf.io.write_velocity(folder / "velocity.csv", found.model)
        jf.io.write_traces(folder / name, result)
        figure.savefig(folder / "velocity.png")
