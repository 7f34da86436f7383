"""`jaxfield synthetic`: read, compute, write."""

from typing import Any

import numpy as np

from jaxfield import forward, io, plot, signal
from jaxfield._checks import require_finite, require_level
from jaxfield._types import Floats
from jaxfield.cli.shared.flags import settings_of, spelled
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.wells import ricker, time_log
from jaxfield.io._tables.csv import write_csv
from jaxfield.io._text.lines import read_lines
from jaxfield.io._traces.segy import MOST_IN_HEADER
from jaxfield.seismic._impedance.inversion import synthetic_trace

Columns = dict[str, Any]


def _times(flags: dict[str, Any], deepest: float) -> Floats:
    flags["duration"] = flags["duration"] or round(1.1 * deepest + 3 / flags["ricker"], 3)
    count = round(flags["duration"] / flags["dt"]) + 1
    if not 3 <= count <= MOST_IN_HEADER:
        raise ValueError(f"That makes {count:,} samples. --dt and --duration are in seconds.")
    return flags["dt"] * np.arange(count)


def _from_log(run: Run, flags: dict[str, Any], wavelet: Floats) -> Columns:
    log = time_log(run, flags["file"], flags, flags["dt"] * np.arange(MOST_IN_HEADER))
    times = _times(flags, flags["dt"] * np.flatnonzero(log.is_logged).max(initial=0))
    # Layer 1 starts at time zero, under the free surface.
    impedance = log.impedance[1 : len(times) + 1]

    def trace(multiples: str) -> Floats:
        late = np.asarray(synthetic_trace(impedance, wavelet, multiples, False))  # type: ignore[arg-type]
        return np.append(0, late)[: len(times)]

    columns = {"time_s": times, "depth_m": log.depth[: len(times)]}
    columns["impedance"] = np.sqrt(log.impedance[: len(impedance)] * impedance)
    return columns | {"primaries": trace("none"), "trace": trace(flags["multiples"])}


def _from_layers(flags: dict[str, Any], wavelet: Floats) -> Columns:
    model = io.read_layers(flags["file"])
    arrivals = np.cumsum(2 * model.thickness / model.velocity[:-1])
    times, impedance = _times(flags, arrivals[-1]), model.velocity * model.density
    steps = np.asarray(forward.reflection_coefficients(impedance))
    delayed = (np.pi * flags["ricker"] * (times[:, None] - arrivals)) ** 2
    trace = primaries = (1 - 2 * delayed) * np.exp(-delayed) @ steps
    if flags["multiples"] != "none":
        trace = forward.layered_seismogram(
            wavelet,
            flags["dt"],
            len(times),
            *model[:3],
            quality=model.quality,
            reference_frequency=flags["ricker"],
            free_surface=flags["multiples"] == "all",
        )
    layer = np.searchsorted(arrivals, times)
    tops, starts = np.append(0, model.thickness.cumsum())[layer], np.append(0, arrivals)[layer]
    depth = tops + (times - starts) * model.velocity[layer] / 2
    columns = {"time_s": times, "depth_m": depth, "impedance": impedance[layer]}
    return columns | {"primaries": primaries, "trace": np.asarray(trace)}


def synthesize(run: Run, flags: dict[str, Any]) -> None:
    for name in ("ricker", "dt", "duration"):
        require_level(spelled(name), flags[name])
    require_finite("--noise", flags["noise"])
    file, wavelet = flags["file"], ricker(flags["ricker"], flags["dt"])
    run.reserve(["synthetic.sgy", "synthetic.csv", "synthetic.png"], [file, flags["checkshots"]])
    is_log = any(line.lstrip().startswith("~") for line in read_lines(file))
    columns = _from_log(run, flags, wavelet) if is_log else _from_layers(flags, wavelet)
    trace = columns["trace"]
    if flags["noise"]:
        white = np.random.default_rng(0).normal(size=len(trace))
        coloured = np.asarray(signal.convolve(white, wavelet, "same"))
        columns["trace"] = trace + flags["noise"] * trace.std() * coloured / coloured.std()
    run.lap("compute")

    words = {"none": "No multiples", "internal": "Internal multiples", "all": "All multiples"}
    panels = {
        "Primaries, without losses": columns["primaries"],
        words[flags["multiples"]]: columns["trace"],
    }
    text = f"C 1 Synthetic, by jaxfield. Ricker {flags['ricker']:g} Hz. {words[flags['multiples']]}"
    with run.writing(
        inputs={"file": file}, settings=settings_of(flags), misfit=None, converged=True
    ) as folder:
        io.write_traces(
            folder / "synthetic.sgy", io.Traces(columns["trace"], flags["dt"], text=text)
        )
        write_csv(folder / "synthetic.csv", columns, 8)
        figure = plot.synthetic(columns["impedance"], panels, columns["time_s"], title=file.name)
        figure.savefig(folder / "synthetic.png")
