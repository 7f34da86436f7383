"""`jaxfield demultiple`: remove the multiples of the sea's surface."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.declaring import Number, Text, flag, flag_group
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import (
    ImagingFlags,
    as_file,
    in_samples,
    note_meaning,
    read_input,
    spacing_of,
    summary_of,
    velocity_of,
)


@flag_group
class Flags(ImagingFlags):
    velocity: Annotated[
        Text, flag("Velocity", "With it, diffracted multiples go too: m/s, or a table. Try 1500.")
    ] = None
    wavelet: Annotated[
        Path | None, flag("Wavelet", "One trace, as written here. Default: from the sea floor.")
    ] = None
    length: Annotated[
        Number, flag("Wavelet", "In seconds. Default: three of the data's periods.")
    ] = None
    floor_time: Annotated[
        Number, flag("Wavelet", "Of the sea floor. Default: the first arrival.")
    ] = None
    prewhitening: Annotated[float, flag("Wavelet", "A share of its peak power.", max=1)] = 1e-3


def _read_wavelet(file: Path, dt: float, run: Run) -> Any:
    note_meaning(given := jf.io.read_traces(file), run)
    if len(given.samples) != 1 or not np.isclose(given.dt, dt):
        raise ValueError(f"{file} must hold one trace, with samples {dt:g} s apart.")
    return given.samples[0]


def execute(flags: Flags, run: Run) -> None:
    names = ["demultiple.sgy", "wavelet.sgy", "demultiple.png"]
    run.reserve(names, [flags.file, flags.wavelet, as_file(flags.velocity)])
    with progress() as report:
        traces = read_input(flags, run)
        section, dt = traces.samples_from_zero(), traces.dt
        if jf.io.has_offsets(traces):
            sentence = "The offsets vary. Multiples are predicted for vertical waves only."
            run.note(
                jf.findings.Finding(
                    jf.findings.Code.DOUBTFUL_INPUT, sentence, "Give a near-offset section."
                )
            )
        dx = None if flags.velocity is None else spacing_of(traces, flags)
        velocity = (
            None if flags.velocity is None else velocity_of(flags.velocity, flags, run, traces, dx)
        )
        run.lap("read")
        found = jf.seismic.suppress_multiples(
            section,
            dt,
            velocity=velocity,
            dx=dx,
            wavelet=_read_wavelet(flags.wavelet, dt, run) if flags.wavelet else None,
            length=None if flags.wavelet else in_samples("length", flags.length or None, traces),
            floor_time=flags.floor_time,
            prewhitening=flags.prewhitening,
            max_frequency=flags.max_frequency,
            callback=report,
        )
    run.note(*found.notes)
    run.lap("demultiple")

    panels = {
        "Input": section,
        "Without multiples": found.traces,
        "Removed": section - found.traces,
    }
    with run.writing(
        **summary_of(flags, traces),
        misfit=None,
        converged=found.energy_kept <= 1,
        energy_kept=found.energy_kept,
    ) as folder:
        jf.io.write_traces(folder / names[0], traces.with_samples_from_zero(found.traces))
        wavelet = jf.io.Traces(found.wavelet, dt, -dt * (len(found.wavelet) // 2))
        jf.io.write_traces(folder / names[1], wavelet)
        if dx:
            figure = jf.plot.sections(
                dx, in_time=panels, dt=dt, one_scale=True, title=flags.file.name
            )
        else:
            figure = jf.plot.gathers(
                panels, dt * np.arange(section.shape[1]), title=flags.file.name
            )
        figure.savefig(folder / names[2])
