"""`jaxfield spectrum`: the traces' mean spectrum, and its change with time."""

from typing import Annotated

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import Number, Text, flag


def spectrum(
    file: shared.TraceFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    times: Annotated[Text, flag("Traces", "Use these seconds only.", metavar="START/END")] = None,
    trace: Annotated[
        int | None, flag("Traces", "Use this one only; the first is 1.", min=1)
    ] = None,
    segment: Annotated[
        Number, flag("Spectrum", "In seconds; longer is finer. Default: a quarter of the trace.")
    ] = None,
    burg: Annotated[
        int | None, flag("Spectrum", "Add Burg's, of at most this order.", min=1, metavar="ORDER")
    ] = None,
    dt: shared.Interval = None,
) -> None:
    """The mean power spectrum of traces, with 95% limits, and the running spectrum."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("spectrum", out, overwrite)
    import numpy as np

    from jaxfield import plot, signal
    from jaxfield.cli.shared import traces as job
    from jaxfield.io._tables.csv import write_csv

    run.reserve(["spectrum.csv", "spectrum.png"], [file])
    with run.noting_warnings():
        traces = job.read_input(run, flags)
    if (trace or 1) > len(traces.samples):
        raise ValueError(f"--trace is {trace}, and the file has {len(traces.samples)} traces.")
    start, stop = job.span("times", times, traces)
    rows = traces.samples[slice(trace - 1, trace) if trace else slice(None), start:stop]
    if not (is_live := np.ptp(rows, axis=1) > 0).any():
        raise ValueError("The traces are dead there. Choose other --times, or another --trace.")
    if not is_live.all():
        run.note(f"Left out {(~is_live).sum():,} dead trace(s).")
    rows = rows[is_live]
    run.lap("read")

    size = None if segment is None else job.in_samples("segment", segment, traces)
    mean = job.mean_spectrum(rows, traces.dt, size)
    frequencies, named = np.asarray(mean.frequencies), {"Welch, with 95% limits": mean}
    table = {"frequency_hz": frequencies, "power": mean.power, "low": mean.low, "high": mean.high}
    if burg:
        found = signal.burg(rows - rows.mean(1, keepdims=True), burg, criterion="aic")
        table["burg"] = power = np.mean(found.spectrum(frequencies, traces.dt), 0)
        named["Burg"] = mean._replace(power=power, low=power, high=power)
        run.note(f"Akaike's criterion chose a median order of {np.median(found.order):g}.")
        if not found.ok.all():
            run.note(*(f"Burg's filters, {line}" for line in found.message.splitlines()))
    running = None
    if rows.shape[1] >= 48:
        some = rows[:: -(-len(rows) // 500)]
        each = signal.running_spectrum(some, traces.dt, max(16, rows.shape[1] // 24 * 2))
        first = job.times_of(traces)[start]
        running = each._replace(times=first + each.times, power=each.power.mean(0))
    band = frequencies[np.asarray(mean.power >= mean.power.max() / 100)][[0, -1]]
    peak = frequencies[np.argmax(mean.power)]
    say(
        f"The power peaks at {peak:.4g} Hz, and is within 20 dB "
        f"from {band[0]:.4g} to {band[1]:.4g} Hz."
    )
    run.lap("spectrum")

    with run.writing(
        **job.summary_of(flags, traces), misfit=None, converged=True, peak=peak, band=band
    ) as folder:
        write_csv(folder / "spectrum.csv", table, 8)
        plot.spectra(named, running, title=file.name).savefig(folder / "spectrum.png")
