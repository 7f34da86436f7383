"""`jaxfield decon`: spiking, gapped and time-varying deconvolution."""

from typing import Annotated, Any, Literal

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag


def decon(
    file: shared.TraceFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    length: Annotated[Number, flag("Filter", "In seconds. Default: up to 40 samples.")] = None,
    gap: Annotated[Number, flag("Filter", "In seconds. Default: one sample, to spike.")] = None,
    prewhitening: Annotated[float, flag("Filter", "A share of the power.", min=0, max=1)] = 1e-3,
    method: Annotated[
        Literal["levinson", "burg", "covariance"], flag("Filter", "Of its design.")
    ] = "levinson",
    design: Annotated[
        Text, flag("Filter", "Design it on these seconds only.", metavar="START/END")
    ] = None,
    window: Annotated[Number, flag("Filter", "Vary it in time, over this many seconds.")] = None,
    dt: shared.Interval = None,
) -> None:
    """Shorten the wavelet or remove reverberations, trace by trace."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("decon", out, overwrite)
    import numpy as np

    from jaxfield import inverse, io, plot, signal
    from jaxfield.cli.shared import traces as job

    run.reserve(["decon.sgy", "decon.png"], [file])
    with run.noting_warnings():
        traces = job.read_input(run, flags)
    start, stop = job.span("design", design, traces)
    size = None if window is None else job.in_samples("window", window, traces)
    lags = min(40, max((size or stop - start) // 8, 1))
    lags = lags if length is None else job.in_samples("length", length, traces)
    ahead = 1 if gap is None else job.in_samples("gap", gap, traces)
    flags |= {"length": lags * traces.dt, "gap": ahead * traces.dt}
    run.note(f"The filter is {flags['length']:g} s long, with a gap of {flags['gap']:g} s.")
    run.lap("read")

    options: dict[str, Any] = {
        "gap": ahead,
        "prewhitening": prewhitening,
        "method": method,
        "window": size,
    }
    options["design"] = (start, stop) if design else None
    each = inverse.batched(lambda trace: signal.deconvolve(trace, lags, **options), chunk=256)
    found = each(traces.samples)
    result = np.asarray(found.traces)
    if not found.ok.all():
        run.note(*(f"Filters, {line}" for line in found.message.splitlines()))
    run.lap("deconvolve")

    panels = {"Input": traces.samples, "Deconvolved": result}
    spectra = {name: job.mean_spectrum(rows, traces.dt) for name, rows in panels.items()}
    statuses = {s.name.lower(): int((found.status == int(s)).sum()) for s in signal.Status}
    with run.writing(
        **job.summary_of(flags, traces),
        misfit=None,
        converged=not statuses["indefinite"],
        filters=statuses,
    ) as folder:
        io.write_traces(folder / "decon.sgy", traces.with_samples(result))
        figure = plot.gathers(panels, job.times_of(traces), spectra=spectra, title=file.name)
        figure.savefig(folder / "decon.png")
