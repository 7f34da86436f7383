"""`jaxfield spectrum`: the traces' mean spectrum, and its change with time."""

from __future__ import annotations

from typing import Annotated

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import Number, Text, flag, flag_group
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import (
    TraceFlags,
    in_samples,
    note_filters,
    read_input,
    span,
    summary_of,
    times_of,
)


@flag_group
class Flags(TraceFlags):
    times: Annotated[Text, flag("Traces", "Use these seconds only.", metavar="START/END")] = None
    trace: Annotated[int | None, flag("Traces", "Use this one only; the first is 1.", min=1)] = None
    segment: Annotated[
        Number, flag("Spectrum", "In seconds; longer is finer. Default: a quarter of the trace.")
    ] = None
    burg: Annotated[
        int | None, flag("Spectrum", "Add Burg's, of at most this order.", min=1, metavar="ORDER")
    ] = None


def execute(flags: Flags, run: Run) -> None:
    run.reserve(["spectrum.csv", "spectrum.png"], [flags.file])
    traces = read_input(flags, run, needs_time=False, only_live=not flags.trace)
    trace = flags.trace
    if (trace or 1) > len(traces.samples):
        raise ValueError(f"--trace is {trace}, and the file has {len(traces.samples)} traces.")
    start, stop = span("times", flags.times, traces)
    rows = traces.samples[slice(trace - 1, trace) if trace else slice(None), start:stop]
    if not (is_live := np.ptp(rows, axis=1) > 0).any():
        raise ValueError("The traces are dead there. Choose other --times, or another --trace.")
    if not is_live.all():
        run.note(f"Left out {(~is_live).sum():,} dead trace(s).")
    rows = rows[is_live]
    run.lap("read")

    size = in_samples("segment", flags.segment, traces)
    mean = jf.signal.mean_spectrum(rows, traces.dt, size)
    frequencies, named = np.asarray(mean.frequencies), {"Welch, with 95% limits": mean}
    table = {"frequency_hz": frequencies, "power": mean.power, "low": mean.low, "high": mean.high}
    if flags.burg:
        found = jf.signal.burg(rows - rows.mean(1, keepdims=True), flags.burg, criterion="aic")
        table["burg"] = power = np.mean(found.spectrum(frequencies, traces.dt), 0)
        named["Burg"] = mean._replace(power=power, low=power, high=power)
        run.note(f"Akaike's criterion chose a median order of {np.median(found.order):g}.")
        note_filters(found.status, run)
    running = None
    if rows.shape[1] >= 48:
        some = rows[:: -(-len(rows) // 500)]
        each = jf.signal.running_spectrum(some, traces.dt, max(16, rows.shape[1] // 24 * 2))
        first = times_of(traces)[start]
        running = each._replace(times=first + each.times, power=each.power.mean(0))
    band = frequencies[np.asarray(mean.power >= mean.power.max() / 100)][[0, -1]]
    peak = frequencies[np.argmax(mean.power)]
    say(
        f"The power peaks at {peak:.4g} Hz, and is within 20 dB "
        f"from {band[0]:.4g} to {band[1]:.4g} Hz."
    )
    run.lap("spectrum")

    with run.writing(
        **summary_of(flags, traces), misfit=None, converged=True, peak=peak, band=band
    ) as folder:
        jf.io.write_table(folder / "spectrum.csv", table, digits=8)
        jf.plot.spectra(named, running, title=flags.file.name).savefig(folder / "spectrum.png")
