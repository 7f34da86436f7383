"""`jaxfield demultiple`: remove the multiples of the sea's surface."""

from pathlib import Path
from typing import Annotated, Any

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag


def demultiple(
    file: shared.TraceFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    velocity: Annotated[
        Text, flag("Velocity", "With it, diffracted multiples go too: m/s, or a table. Try 1500.")
    ] = None,
    velocity_kind: shared.VelocityKind = None,
    wavelet: Annotated[
        Path | None, flag("Wavelet", "One trace, as written here. Default: from the sea floor.")
    ] = None,
    length: Annotated[
        Number, flag("Wavelet", "In seconds. Default: three of the data's periods.")
    ] = None,
    floor_time: Annotated[
        Number, flag("Wavelet", "Of the sea floor. Default: the first arrival.")
    ] = None,
    prewhitening: Annotated[float, flag("Wavelet", "A share of its peak power.", max=1)] = 1e-3,
    dx: shared.TraceSpacing = None,
    dt: shared.Interval = None,
    max_frequency: shared.MaxFrequency = None,
) -> None:
    """Remove the surface's multiples from a plane-wave or near-offset marine section."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("demultiple", out, overwrite)
    import numpy as np

    from jaxfield import io, plot, seismic
    from jaxfield.cli.shared import positions as positions
    from jaxfield.cli.shared import sections as sections
    from jaxfield.cli.shared import traces as job
    from jaxfield.cli.shared.console import progress

    run.reserve(["demultiple.sgy", "wavelet.sgy", "demultiple.png"], [file, wavelet])
    with run.noting_warnings():
        traces = job.read_input(run, flags)
        section, step = sections.from_time_zero(traces), traces.dt
        if positions.has_offsets(traces):
            run.note("Warning: the offsets vary. Multiples are predicted for vertical waves only.")
        in_2d: dict[str, Any] = {}
        if velocity is not None:
            in_2d["dx"] = positions.trace_spacing(traces, dx)
            x = in_2d["dx"] * np.arange(len(section))
            rms = np.atleast_2d(sections.velocity_model(flags).rms(x, step, section.shape[1])).mean(
                0
            )
            speeds = np.asarray(seismic.interval_velocity(rms))
            in_2d["velocity"] = speeds if np.ptp(speeds) > 1e-3 else speeds[0]
            in_2d["max_frequency"] = sections.top_frequency(run, section, step, max_frequency)
            sections.note_aliasing(
                run, section, in_2d["dx"], 2 * speeds.min(), in_2d["max_frequency"]
            )
    run.lap("read")

    with progress() as report:
        if wavelet is None:
            report("Finding the wavelet")
            size = (
                job.in_samples(
                    "length", length or 3 / sections.peak_frequency(section, step), traces
                )
                | 1
            )
            pulse = seismic.sea_floor_wavelet(section, step, size, floor_time=floor_time, **in_2d)
            run.note(
                f"The wavelet is taken from the sea floor and its multiple, over {size * step:g} s."
            )
        else:
            given = io.read_traces(wavelet)
            if len(given.samples) != 1 or not np.isclose(given.dt, step):
                raise ValueError(f"{wavelet} must hold one trace, with samples {step:g} s apart.")
            pulse = given.samples[0]
        report("Removing the multiples")
        options: dict[str, Any] = {"wavelet": pulse, "prewhitening": prewhitening}
        if in_2d:
            found = seismic.remove_diffracted_multiples(section, dt=step, **in_2d, **options).traces
        else:
            found = seismic.remove_multiples(section, **options)
    clean = np.where(section.any(1, keepdims=True), found, 0)
    run.lap("demultiple")
    share = float(np.sum(clean**2) / np.sum(section**2))
    run.note(f"The traces keep {share:.1%} of their energy.")
    if share > 1:
        run.note(
            "Warning: energy was added. Check the wavelet, time zero, and that no gain was applied."
        )

    panels = {"Input": section, "Without multiples": clean, "Removed": section - clean}
    with run.writing(
        **job.summary_of(flags, traces), misfit=None, converged=share <= 1, energy_kept=share
    ) as folder:
        io.write_traces(folder / "demultiple.sgy", sections.on_own_times(clean, traces))
        io.write_traces(folder / "wavelet.sgy", io.Traces(pulse, step, -step * (len(pulse) // 2)))
        if in_2d:
            figure = plot.sections(
                in_2d["dx"], in_time=panels, dt=step, one_scale=True, title=file.name
            )
        else:
            figure = plot.gathers(panels, step * np.arange(section.shape[1]), title=file.name)
        figure.savefig(folder / "demultiple.png")
