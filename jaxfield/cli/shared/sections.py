"""What the imaging commands share: traces from time zero, their band, and velocities."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfield import io
from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import mean_spectrum
from jaxfield.io._text.numbers import parse_number
from jaxfield.seismic._interpolation import sampled

_BAND = 0.995  # of the energy
_ALIASED = 0.03  # of the energy


def from_time_zero(traces: io.Traces) -> Floats:
    """The samples, with zeros before a late start and without what precedes the shot."""
    starts = np.atleast_1d(traces.t0)[:, None] / traces.dt
    if not starts.any():
        return traces.samples
    count = traces.samples.shape[1] + int(np.ceil(starts.max() - 1e-6))
    if not 2 <= count <= 20 * traces.samples.shape[1]:
        raise ValueError(
            f"The traces start at {np.max(traces.t0):g} s, too far from time zero. Mend their "
            "delay."
        )
    return np.asarray(sampled(traces.samples, np.arange(count) - starts))


def on_own_times(samples: Any, traces: io.Traces) -> io.Traces:
    """Undoes `from_time_zero`."""
    starts = np.atleast_1d(traces.t0)[:, None] / traces.dt
    if starts.any():
        samples = sampled(np.asarray(samples), np.arange(traces.samples.shape[1]) + starts)
    return traces.with_samples(np.asarray(samples))


def peak_frequency(samples: Floats, dt: float) -> float:
    found = mean_spectrum(samples[:: len(samples) // 500 + 1], dt)
    mean = np.average(found.frequencies, weights=np.asarray(found.power) ** 2)
    return max(float(mean), 4 / (dt * samples.shape[1]))


def top_frequency(run: Run, samples: Floats, dt: float, given: float | None) -> float:
    """Its top fifth is tapered, so it lies above the data's band."""
    require_level("--max-frequency", given)
    if given is None:
        found = mean_spectrum(samples[:: len(samples) // 500 + 1], dt)
        share = np.cumsum(found.power) / np.sum(found.power)
        given = float(
            f"{1.3 * max(float(found.frequencies[np.argmax(share >= _BAND)]), 0.02 / dt):.2g}"
        )
    top = min(given, 0.5 / dt)
    run.note(f"Frequencies up to {top:g} Hz are used (see --max-frequency).")
    return top


def note_aliasing(run: Run, section: Floats, dx: float, slowest: float, top: float) -> None:
    """Aliased dips cross the spatial Nyquist wavenumber, and leave their energy there."""
    power = (abs(np.fft.rfft(section * np.hanning(len(section) + 2)[1:-1, None], axis=0)) ** 2).sum(
        1
    )
    share = power[int(0.8 * len(power)) :].sum() / power.sum()
    if (sine := slowest / (4 * dx * 0.8 * top)) < 1 and share > _ALIASED:
        run.note(
            f"Warning: spatial aliasing. {share:.0%} of the energy changes sign from trace to "
            f"trace: steep dips, or noise. With traces {dx:.4g} m apart, dips over "
            f"{np.degrees(np.arcsin(sine)):.0f}° alias and migrate the wrong way. Interpolate the "
            f"traces, or use --max-frequency {slowest / (4 * dx):.0f}."
        )


def velocity_file(flags: dict[str, Any]) -> Path | None:
    path = Path(flags["velocity"] or "")
    return path if path.is_file() else None


def velocity_model(flags: dict[str, Any]) -> io.VelocityModel:
    number = parse_number(flags["velocity"].strip())
    if number is None:
        return io.read_velocity(flags["velocity"], kind=flags["velocity_kind"])
    if not 20 <= number < 2e4:
        raise ValueError(f"--velocity must be above zero and in m/s, such as 2000; not {number:g}.")
    return io.VelocityModel("depth", None, ((np.zeros(1), np.array([number])),))


def require_cover(model: io.VelocityModel, length: float) -> None:
    if model.x is not None and len(model.x) > 1 and (model.x[0] > length or model.x[-1] < 0):
        raise ValueError(
            f"The velocities lie at x from {model.x[0]:,.0f} to {model.x[-1]:,.0f} m, and the line "
            f"from 0 to {length:,.0f} m. Count x from the line's first trace."
        )
