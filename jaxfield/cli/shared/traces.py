"""What the seismic commands share."""

from typing import Any

import numpy as np

from jaxfield import io, signal
from jaxfield._checks import require_level
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import ranges, settings_of, spelled
from jaxfield.cli.shared.run import Run


def read_input(run: Run, flags: dict[str, Any]) -> io.Traces:
    traces = io.read_traces(flags["file"], dt=flags["dt"])
    count, samples = traces.samples.shape
    say(f"Read {count:,} traces of {samples:,} samples, {1e3 * traces.dt:g} ms apart.")
    if not traces.samples.any():
        raise ValueError(f"All the traces of {flags['file']} are zero.")
    if np.ndim(traces.t0):
        run.note("The traces start at different times. Times here count as on the first.")
    return traces


def times_of(traces: io.Traces) -> Any:
    return traces.select(0).times


def in_samples(name: str, seconds: float, traces: io.Traces) -> int:
    require_level(spelled(name), seconds)
    duration = traces.dt * traces.samples.shape[1]
    if not traces.dt / 2 <= seconds <= duration:
        raise ValueError(
            f"{spelled(name)} is in seconds, from {traces.dt:g} to the traces' {duration:g}; "
            f"not {seconds:g}."
        )
    return max(round(seconds / traces.dt), 1)


def span(name: str, text: str | None, traces: io.Traces) -> tuple[int, int]:
    """The samples from `START/END` in seconds."""
    times = times_of(traces)
    if text is None:
        return 0, len(times)
    ((start, end),) = ranges(text, "START/END", name)
    inside = np.flatnonzero((times > start - traces.dt / 2) & (times < end + traces.dt / 2))
    if len(inside) < 2:
        raise ValueError(
            f"{spelled(name)} {text} misses the traces, which run from {times[0]:g} to "
            f"{times[-1]:g} s."
        )
    return int(inside[0]), int(inside[-1]) + 1


def mean_spectrum(samples: Any, dt: float, segment: int | None = None) -> signal.Spectrum:
    """Over the live traces. The limits are one trace's, since neighbours are not independent."""
    live = samples[samples.any(1)] if samples.any() else samples
    found = signal.power_spectrum(live, dt, segment)
    means = {name: np.mean(getattr(found, name), 0) for name in ("power", "low", "high")}
    return found._replace(**means)


def summary_of(flags: dict[str, Any], traces: io.Traces) -> dict[str, Any]:
    count, samples = traces.samples.shape
    inputs = {"file": flags["file"], "traces": count, "samples": samples, "dt": traces.dt}
    return {"inputs": inputs, "settings": settings_of(flags)}
