"""What the seismic commands share: their flags, and reading traces and velocities."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    ABOVE_ZERO,
    Number,
    Output,
    argument,
    flag,
    flag_group,
    settings_of,
    spelled,
)
from jaxfield.cli.shared.ranges import ranges
from jaxfield.cli.shared.run import Run

Multiples = Literal["none", "internal", "all"]


@flag_group
class IntervalFlag(Output):
    dt: Annotated[Number, flag("Traces", "The sample interval in seconds, if theirs is wrong.")] = (
        None
    )


@flag_group
class TraceFlags(IntervalFlag):
    file: Annotated[Path, argument("Traces in a SEG-Y, SU or SEG-2 file.")]


@flag_group
class ImagingFlags(TraceFlags):
    """Each of these commands adds a `velocity`, in its own sense."""

    velocity_kind: Annotated[
        Literal["depth", "time", "rms"] | None,
        flag(
            "Velocity",
            "Interval velocities against depth or time, or RMS: if the file does not say.",
        ),
    ] = None
    dx: Annotated[
        Number, flag("Traces", "In metres, in place of the headers' positions."), ABOVE_ZERO
    ] = None
    max_frequency: Annotated[
        Number, flag("Traces", "In Hz. Default: where their spectrum ends.")
    ] = None


def note_meaning(data: Any, run: Run) -> None:
    """Says what a file was taken to hold, before anything is computed from it."""
    run.note(str(jf.io.meaning_of(data)))


def note_filters(status: Any, run: Run) -> None:
    """From the status of each filter's design."""
    codes = {
        jf.signal.Status.DEAD: None,
        jf.signal.Status.PREDICTABLE: jf.findings.Code.UNDETERMINED,
        jf.signal.Status.INDEFINITE: jf.findings.Code.NOT_CONVERGED,
    }
    for kind, code in codes.items():
        if count := np.count_nonzero(np.asarray(status) == int(kind)):
            text = f"Filters, {count} of {np.size(status)}: {kind.message}"
            sentence, _, remedy = text.partition(". ")
            run.note(jf.findings.Finding(code, f"{sentence}.", remedy) if code else text)


def require_time(traces: jf.io.Traces, name: object) -> None:
    if traces.is_in_depth:
        raise ValueError(
            f"By its headers, {name} is in depth, and this command needs time. Give traces in "
            "time, such as the migrated.sgy beside a depth.sgy."
        )


def read_input(
    flags: TraceFlags, run: Run, *, needs_time: bool = True, only_live: bool = True
) -> jf.io.Traces:
    traces = jf.io.read_traces(flags.file, dt=flags.dt)
    if needs_time:
        require_time(traces, flags.file)
    elif traces.is_in_depth:
        remedy = (
            "Read milliseconds as the file's unit of length, and Hz as cycles per 1,000 of those."
        )
        run.note(
            jf.findings.Finding(jf.findings.Code.DOUBTFUL_INPUT, "The traces are in depth.", remedy)
        )
    count, samples = traces.samples.shape
    say(f"Read {count:,} traces of {samples:,} samples, {1e3 * traces.dt:g} ms apart.")
    note_meaning(traces, run)
    if only_live and (dead := np.count_nonzero(~traces.is_live)):
        run.note(f"Did not use {dead:,} trace(s) that `trid` marks as dead or auxiliary.")
        traces = traces.with_samples(traces.samples * traces.is_live[:, None])
    if not traces.samples.any():
        raise ValueError(f"All the traces of {flags.file} are zero.")
    if np.ndim(traces.t0):
        run.note("The traces start at different times. Times here count as on the first.")
    return traces


def for_imaging(traces: jf.io.Traces) -> jf.io.Traces:
    """A section's dead traces keep their place. Gathers do without them, as they may have none."""
    if traces.is_live.all():
        return traces
    return live if jf.io.has_offsets(live := traces.select(traces.is_live)) else traces


def times_of(traces: jf.io.Traces) -> Any:
    return traces.select(0).times


def spacing_of(traces: jf.io.Traces, flags: ImagingFlags) -> float:
    return flags.dx if flags.dx and len(traces.samples) > 1 else jf.io.trace_spacing(traces)


def as_file(text: str | None) -> Path | None:
    """Of a flag that takes a number or a file."""
    return path if (path := Path(text or "")).is_file() else None


def stretch_of(line: jf.io.StraightLine, x: Any) -> jf.io.Traces:
    """The two ends of an image of shots that reaches over these distances."""
    return line.traces_at([np.min(x), np.max(x)], np.zeros((2, 1)), 1.0)


def velocity_of(
    text: str, flags: ImagingFlags, run: Run, section: jf.io.Traces, dx: float | None = None
) -> float | jf.io.VelocityModel:
    if (number := jf.io.parse_number(text)) is not None:
        return number
    model = jf.io.read_velocity(text, kind=flags.velocity_kind, section=section, dx=dx)
    note_meaning(model, run)
    axis, speeds = np.hstack(model.functions)
    run.note(
        f"{Path(text).name} holds {'RMS' if model.kind == 'rms' else 'interval'} velocities of "
        f"{speeds.min():,.0f} to {speeds.max():,.0f} m/s, down to {axis.max():,.4g} "
        f"{'m' if model.kind == 'depth' else 's'}."
    )
    if len(model.functions) > 1:
        run.note(
            "Its functions are spread evenly along the line, in the file's order."
            if model.x is None
            else f"Its functions lie {model.x[0]:z,.0f} to {model.x[-1]:z,.0f} m along the line."
        )
    return model


def in_samples(name: str, seconds: float | None, traces: jf.io.Traces) -> int | None:
    if seconds is None:
        return None
    duration = traces.dt * traces.samples.shape[1]
    if not traces.dt / 2 <= seconds <= duration:
        raise ValueError(
            f"{spelled(name)} is in seconds, from {traces.dt:g} to the traces' {duration:g}; "
            f"not {seconds:g}."
        )
    return max(round(seconds / traces.dt), 1)


def span(name: str, text: str | None, traces: jf.io.Traces) -> tuple[int, int]:
    """The samples from `START/END` in seconds."""
    times = times_of(traces)
    if text is None:
        return 0, len(times)
    ((start, end),) = ranges(text, "START/END", name)
    inside = np.flatnonzero((times > start - traces.dt / 2) & (times < end + traces.dt / 2))
    if len(inside) < 2:
        raise ValueError(
            f"{spelled(name)} {text} misses the traces, which run from {times[0]:g} to "
            f"{times[-1]:g} s."
        )
    return int(inside[0]), int(inside[-1]) + 1


def summary_of(flags: TraceFlags, traces: jf.io.Traces, **resolved: Any) -> dict[str, Any]:
    count, samples = traces.samples.shape
    inputs = {"file": flags.file, "traces": count, "samples": samples, "dt": traces.dt}
    return {"inputs": inputs, "settings": settings_of(flags, **resolved)}
