"""`jaxfield impedance`: a stacked section, inverted for acoustic impedance."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import progress, say
from jaxfield.cli.shared.declaring import Number, Text, flag, flag_group
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import (
    Multiples,
    TraceFlags,
    as_file,
    read_input,
    require_time,
    summary_of,
    times_of,
)
from jaxfield.cli.shared.wells import WellFlags, curves_of


@flag_group
class Flags(WellFlags, TraceFlags):
    log: Annotated[Path | None, flag("Well", "A LAS file, for the wavelet and the background.")] = (
        None
    )
    well_trace: Annotated[int | None, flag("Well", "Its trace; the first is 1.", min=1)] = None
    max_shift: Annotated[float, flag("Well", "Of the log in time, in seconds.", min=0)] = 0.012
    low_cut: Annotated[float, flag("Well", "The log is the background below this, in Hz.")] = 5.0
    background: Annotated[
        Text, flag("Model", "One impedance in kg/m²s, or a file of traces.", metavar="VALUE|FILE")
    ] = None
    spread: Annotated[float, flag("Model", "The expected relative departure from it.")] = 0.1
    blocky: Annotated[bool, flag("Model", "Expect few sharp steps.", "--blocky")] = False
    ricker: Annotated[Number, flag("Traces", "In Hz. Default: a wavelet from the traces.")] = None
    scale: Annotated[
        Number, flag("Traces", "Without a well: what a reflection coefficient of 1 would record.")
    ] = None
    noise: Annotated[float, flag("Traces", "As a share of their RMS.")] = 0.3
    multiples: Annotated[Multiples, flag("Traces", "Those that they still hold.")] = "none"


def _background(text: str, traces: jf.io.Traces, run: Run) -> Any:
    if (number := jf.io.parse_number(text)) is not None:
        return number
    if (other := jf.io.read_traces(text)).dt != traces.dt:
        raise ValueError(f"--background needs samples {traces.dt:g} s apart, as the input's are.")
    require_time(other, text)
    run.note("The background's samples are taken as impedances in kg/m²s.")
    return _at_times_of(traces, other)


def _at_times_of(traces: jf.io.Traces, background: jf.io.Traces) -> Any:
    count = len(traces.samples)
    if len(background.samples) not in (1, count):
        raise ValueError(
            f"--background has {len(background.samples):,} traces. Give one, or {count:,}."
        )
    wanted, given, rows = (
        np.broadcast_to(part, (count, part.shape[-1]))
        for part in (traces.times, background.times, background.samples)
    )
    missing = np.maximum(given[:, 0] - wanted[:, 0], wanted[:, -1] - given[:, -1])
    if missing[k := missing.argmax()] > traces.dt / 2:
        raise ValueError(
            f"--background runs from {given[k, 0]:g} to {given[k, -1]:g} s, and the traces from "
            f"{wanted[k, 0]:g} to {wanted[k, -1]:g} s. Extend it, or mend its start time."
        )
    return np.array([np.interp(*parts) for parts in zip(wanted, given, rows, strict=True)])


def _as_impedance(traces: jf.io.Traces, impedance: Any) -> jf.io.Traces:
    headers = traces.headers.copy()
    headers["trunit"] = 0  # the amplitudes' unit, which is not the impedance's
    return dataclasses.replace(traces, samples=impedance, headers=headers)


def _time_log(file: Path, flags: Flags, run: Run, times: Any) -> jf.seismic.TimeLog:
    log = jf.io.read_log(file)
    velocity, density, checkshots = curves_of(log, flags, run)
    return jf.seismic.log_in_time(log.depth, velocity, density, times, checkshots=checkshots)


def execute(flags: Flags, run: Run) -> None:
    names = ["impedance.sgy", "residual.sgy", "wavelet.csv", "impedance.png"]
    run.reserve(names, [flags.file, flags.log, flags.checkshots, as_file(flags.background)])
    with progress() as report:
        traces = read_input(flags, run)
        data, times = traces.samples, times_of(traces)
        if (flags.well_trace or 1) > len(data):
            raise ValueError(f"--well-trace is beyond the file's {len(data)} traces.")
        log = None if flags.log is None else _time_log(flags.log, flags, run, times)
        run.lap("read")
        found = jf.seismic.invert_stack(
            data,
            traces.dt,
            log=log,
            well_trace=flags.well_trace and flags.well_trace - 1,
            max_shift=flags.max_shift,
            low_cut=flags.low_cut,
            background=_background(flags.background, traces, run) if flags.background else None,
            spread=flags.spread,
            blocky=flags.blocky,
            ricker=flags.ricker,
            scale=flags.scale,
            noise=flags.noise,
            multiples=flags.multiples,
            callback=report,
        )
    run.lap("invert")
    run.note(*found.notes)
    explained = 1 - (found.residual**2).sum() / (data**2).sum()
    say(f"The model explains {explained:.0%} of the traces' energy.")

    shown, well = (flags.well_trace or (len(data) + 1) // 2) - 1, None
    logs: dict[str, Any] = {} if found.logged is None else {"log": found.logged}
    logs |= {"background": found.background[shown], f"trace {shown + 1}": found.impedance[shown]}
    if (tie := found.tie) and found.correlations:
        result, background = found.correlations
        well = {"tie": tie.correlation, "phase": tie.phase, "shift": tie.shift}
        well |= {"background": background, "result": result}
        say(
            f"The log correlates {result:.3f} with the result, "
            f"and {background:.3f} with the background."
        )
    with run.writing(
        **summary_of(flags, traces, scale=found.scale),
        misfit=found.fit.misfit.mean(),
        converged=found.fit.converged.all(),
        well=well,
    ) as folder:
        jf.io.write_traces(folder / names[0], _as_impedance(traces, found.impedance))
        jf.io.write_traces(folder / names[1], traces.with_samples(found.residual))
        lags = traces.dt * (np.arange(len(found.wavelet)) - len(found.wavelet) // 2)
        jf.io.write_table(folder / names[2], {"time_s": lags, "amplitude": found.wavelet}, digits=8)
        figure = jf.plot.impedance(found.impedance, data, times, logs, title=flags.file.name)
        figure.savefig(folder / names[3])
