"""`jaxfield decon`: spiking, gapped and time-varying deconvolution."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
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
    length: Annotated[Number, flag("Filter", "In seconds. Default: up to 40 samples.")] = None
    gap: Annotated[Number, flag("Filter", "In seconds. Default: one sample, to spike.")] = None
    prewhitening: Annotated[float, flag("Filter", "A share of the power.", min=0, max=1)] = 1e-3
    method: Annotated[
        Literal["levinson", "burg", "covariance"], flag("Filter", "Of its design.")
    ] = "levinson"
    design: Annotated[
        Text, flag("Filter", "Design it on these seconds only.", metavar="START/END")
    ] = None
    window: Annotated[Number, flag("Filter", "Vary it in time, over this many seconds.")] = None


def execute(flags: Flags, run: Run) -> None:
    run.reserve(["decon.sgy", "decon.png"], [flags.file])
    traces = read_input(flags, run, needs_time=False, only_live=False)
    start, stop = span("design", flags.design, traces)
    window = in_samples("window", flags.window, traces)
    length = in_samples("length", flags.length, traces) or min(
        40, max((window or stop - start) // 8, 1)
    )
    gap = in_samples("gap", flags.gap, traces) or 1
    run.note(f"The filter is {length * traces.dt:g} s long, with a gap of {gap * traces.dt:g} s.")
    run.lap("read")

    def deconvolved(trace: Any) -> Any:
        return jf.signal.deconvolve(
            trace,
            length,
            gap=gap,
            prewhitening=flags.prewhitening,
            method=flags.method,
            window=window,
            design=(start, stop) if flags.design else None,
        )

    found = jf.inverse.batched(deconvolved, chunk=256)(traces.samples)
    result = np.asarray(found.traces)
    note_filters(found.status, run)
    run.lap("deconvolve")

    panels = {"Input": traces.samples, "Deconvolved": result}
    spectra = {name: jf.signal.mean_spectrum(rows, traces.dt) for name, rows in panels.items()}
    statuses = {s.name.lower(): int((found.status == int(s)).sum()) for s in jf.signal.Status}
    with run.writing(
        **summary_of(flags, traces, length=length * traces.dt, gap=gap * traces.dt),
        misfit=None,
        converged=not statuses["indefinite"],
        filters=statuses,
    ) as folder:
        jf.io.write_traces(folder / "decon.sgy", traces.with_samples(result))
        figure = jf.plot.gathers(panels, times_of(traces), spectra=spectra, title=flags.file.name)
        figure.savefig(folder / "decon.png")
