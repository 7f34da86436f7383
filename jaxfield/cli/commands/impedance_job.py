"""`jaxfield impedance`: find the wavelet and the background, invert, write."""

from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxfield import io, plot, seismic
from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield.cli.shared import traces as job
from jaxfield.cli.shared.console import progress, say
from jaxfield.cli.shared.flags import spelled
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.wells import ricker, time_log
from jaxfield.io._tables.csv import write_csv

_USUAL_IMPEDANCE, _USUAL_REFLECTION = 5e6, 0.02
_AT_ONCE = 512  # traces between reports


def _given_background(text: str, traces: io.Traces) -> Floats:
    try:
        values: Any = np.full(1, float(text))
    except ValueError:
        other = io.read_traces(text)
        count, samples = traces.samples.shape
        if other.samples.shape not in ((1, samples), (count, samples)) or other.dt != traces.dt:
            raise ValueError(
                f"--background needs 1 or {count} traces of {samples} samples, as "
                "far apart as the input's."
            ) from None
        values = other.samples
    if not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("--background must be above zero everywhere.")
    return values


def _well(run: Run, flags: dict[str, Any], traces: io.Traces, wavelet: Floats) -> tuple[Any, Any]:
    """The log, moved to match its trace, and the tie."""
    if flags["well_trace"] is None and len(traces.samples) > 1:
        raise ValueError("Say which trace lies at the well, with --well-trace.")
    if (flags["well_trace"] or 1) > len(traces.samples):
        raise ValueError(f"--well-trace is beyond the file's {len(traces.samples)} traces.")
    trace, times = traces.samples[(flags["well_trace"] or 1) - 1], job.times_of(traces)
    log = time_log(run, flags["log"], flags, times)
    most = round(min(flags["max_shift"] / traces.dt, len(times) / 4))
    tie = seismic.tie_wavelet(trace, log, wavelet, most)
    run.note(
        f"The well ties with a correlation of {tie.correlation:.2f}, a phase of {tie.phase:.0f}° "
        f"and a shift of {1e3 * tie.shift * traces.dt:g} ms."
    )
    if tie.correlation < 0.4:
        run.note("That is a poor tie. Check --well-trace and --checkshots, or raise --max-shift.")
    rows = np.clip(np.arange(len(times)) - tie.shift, 0, len(times) - 1)
    return seismic.TimeLog(*(part[rows] for part in log)), tie


def _at_samples(impedance: Any) -> Floats:
    """A layer lies between two samples, and a sample between two layers."""
    return np.sqrt(impedance * np.concatenate([impedance[..., 1:], impedance[..., -1:]], -1))


def invert_file(run: Run, flags: dict[str, Any]) -> None:
    for name in ("low_cut", "spread", "noise", "ricker"):
        require_level(spelled(name), flags[name])
    if flags["scale"] is not None:
        require_level("the size of --scale", abs(flags["scale"]))
        if flags["log"]:
            raise ValueError("The well sets the scale. Give either --log or --scale.")
    names = ["impedance.sgy", "residual.sgy", "wavelet.csv", "impedance.png"]
    background_file = Path(flags["background"] or "")
    run.reserve(
        names, [flags["file"], flags["log"], background_file if background_file.is_file() else None]
    )
    traces = job.read_input(run, flags)
    data, dt, times = traces.samples, traces.dt, job.times_of(traces)
    rms = float(np.sqrt(np.mean(data[data != 0] ** 2)))
    if flags["ricker"]:
        wavelet = ricker(flags["ricker"], dt)
    else:
        some = data[data.any(1)]
        length = min(2 * round(0.08 / dt), data.shape[1] // 6 * 2, 200) + 1
        wavelet = seismic.estimate_wavelet(some[:: -(-len(some) // 2000)], length)
    log, tie, background = None, None, np.full(1, _USUAL_IMPEDANCE)
    if flags["log"]:
        log, tie = _well(run, flags, traces, wavelet)
        wavelet, background = (
            tie.wavelet,
            seismic.low_frequencies(log.impedance, dt, flags["low_cut"]),
        )
    else:
        if flags["scale"] is None:
            flags["scale"] = rms / (_USUAL_REFLECTION * np.linalg.norm(wavelet))
            run.note(
                "Without --log or --scale, a peak is taken as a rise of impedance, and the RMS "
                f"reflection coefficient as {_USUAL_REFLECTION}. The contrasts' size is a guess."
            )
        wavelet = flags["scale"] * wavelet
    if flags["background"]:
        background = _given_background(flags["background"], traces)
    elif log is None:
        run.note(f"Without --log or --background, the background is {_USUAL_IMPEDANCE:g} kg/m²s.")
    background = np.broadcast_to(background, data.shape)
    run.lap("read")

    options = {name: flags[name] for name in ("spread", "blocky", "multiples")}
    parts = []
    with progress() as report:
        for start in range(0, len(data), _AT_ONCE):
            report(f"inverting from trace {start + 1:,} of {len(data):,}")
            rows = slice(start, start + _AT_ONCE)
            given = data[rows], wavelet, background[rows], flags["noise"] * rms
            parts.append(seismic.invert_impedance(*given, **options))
    fit = jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
    run.lap("invert")
    residual = data - fit.predicted
    say(
        f"The model explains {1 - (residual**2).sum() / (data**2).sum():.0%} of the traces' energy."
    )
    if not fit.converged.all():
        run.note(*(f"Traces, {line}" for line in fit.message.splitlines()))

    shown = (flags["well_trace"] or (len(data) + 1) // 2) - 1
    logs = {"background": background[shown], f"trace {shown + 1}": fit.params[shown]}
    well = None
    if log is not None and tie is not None:
        well = {"tie": tie.correlation, "phase": tie.phase, "shift": tie.shift * dt}
        for key, values in zip(("background", "result"), logs.values(), strict=True):
            pair = np.array([values, log.impedance])[:, log.is_logged]
            well[key] = np.corrcoef(pair)[0, 1] if np.ptp(pair[0]) else 0.0
        say(
            "The log correlates {result:.3f} with the result, "
            "and {background:.3f} with the background.".format(**well)
        )
        logs = {"log": np.where(log.is_logged, log.impedance, np.nan)} | logs
    section = _at_samples(fit.params)
    with run.writing(
        **job.summary_of(flags, traces),
        misfit=fit.misfit.mean(),
        converged=fit.converged.all(),
        well=well,
    ) as folder:
        io.write_traces(folder / names[0], traces.with_samples(section))
        io.write_traces(folder / names[1], traces.with_samples(residual))
        lags = dt * (np.arange(len(wavelet)) - len(wavelet) // 2)
        table = pd.DataFrame({"time_s": lags, "amplitude": wavelet})
        write_csv(folder / names[2], table, 8)
        logs = {name: _at_samples(values) for name, values in logs.items()}
        plot.impedance(section, data, times, logs, title=flags["file"].name).savefig(
            folder / names[3]
        )
