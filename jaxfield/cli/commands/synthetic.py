"""`jaxfield synthetic`: a seismogram from a well log or from layers."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import jaxfield as jf
from jaxfield.cli.shared.declaring import Number, Output, argument, flag, flag_group, settings_of
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import Multiples, note_meaning
from jaxfield.cli.shared.wells import WellFlags, curves_of

_WORDS = {"none": "No multiples", "internal": "Internal multiples", "all": "All multiples"}


@flag_group
class Flags(WellFlags, Output):
    file: Annotated[Path, argument("A LAS log, or layers in a TOML file.")]
    ricker: Annotated[float, flag("Trace", "The wavelet's peak frequency, in Hz.")] = 30.0
    dt: Annotated[float, flag("Trace", "The sample interval, in seconds.")] = 0.002
    duration: Annotated[Number, flag("Trace", "In seconds. Default: past the last layer.")] = None
    multiples: Annotated[Multiples, flag("Trace", "'all' adds a free surface at time zero.")] = (
        "internal"
    )
    noise: Annotated[float, flag("Trace", "As a share of the trace's RMS.", min=0)] = 0.0


def _seismogram(flags: Flags, run: Run) -> jf.seismic.Synthetic:
    earth = jf.io.read_log_or_layers(flags.file)
    options = {
        name: getattr(flags, name) for name in ("ricker", "dt", "duration", "multiples", "noise")
    }
    if isinstance(earth, jf.io.LayerFile):
        note_meaning(earth, run)
        layers = earth.thickness, earth.velocity, earth.density
        return jf.seismic.synthetic_from_layers(*layers, quality=earth.quality, **options)
    velocity, density, checkshots = curves_of(earth, flags, run)
    return jf.seismic.synthetic_from_log(
        earth.depth, velocity, density, checkshots=checkshots, **options
    )


def execute(flags: Flags, run: Run) -> None:
    run.reserve(["synthetic.sgy", "synthetic.csv", "synthetic.png"], [flags.file, flags.checkshots])
    found = _seismogram(flags, run)
    run.note(*found.notes)
    run.lap("compute")

    columns = {"time_s": found.times, "depth_m": found.depth, "impedance": found.impedance}
    columns |= {"primaries": found.primaries, "trace": found.trace}
    panels = {"Primaries, without losses": found.primaries, _WORDS[flags.multiples]: found.trace}
    text = f"C 1 Synthetic, by jaxfield. Ricker {flags.ricker:g} Hz. {_WORDS[flags.multiples]}"
    with run.writing(
        inputs={"file": flags.file},
        settings=settings_of(flags, duration=found.duration),
        misfit=None,
        converged=True,
    ) as folder:
        jf.io.write_traces(folder / "synthetic.sgy", jf.io.Traces(found.trace, flags.dt, text=text))
        jf.io.write_table(folder / "synthetic.csv", columns, digits=8)
        figure = jf.plot.synthetic(found.impedance, panels, found.times, title=flags.file.name)
        figure.savefig(folder / "synthetic.png")
