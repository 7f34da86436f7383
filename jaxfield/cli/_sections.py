"""What the imaging commands share: even lines from time zero, their band, and velocities."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfield import io
from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield.cli._run import Run
from jaxfield.cli._traces import mean_spectrum
from jaxfield.io._numbers import parse_number
from jaxfield.io._segy import midpoints_of
from jaxfield.seismic._interpolation import sampled

_UNEVEN = 0.25  # of the spacing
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


class Line(NamedTuple):
    """Positions along the straight line that fits them best, growing from the first trace on."""

    source: Floats
    receiver: Floats
    origin: Floats
    direction: Floats


def _ends(traces: io.Traces) -> Floats:
    return np.array([[traces.source_x, traces.source_y], [traces.receiver_x, traces.receiver_y]])


def as_line(run: Run, traces: io.Traces) -> Line:
    ends = _ends(traces)
    points = np.hstack(list(ends))
    if not np.ptp(points, axis=1).any():
        raise ValueError("The headers hold no positions of sources and receivers. Set sx and gx.")
    origin = points.mean(1)
    direction, across = np.linalg.eigh(np.cov(points))[1].T[::-1]
    direction = direction * (np.sign(direction @ (ends[..., -1] - ends[..., 0]).sum(0)) or 1)
    source, receiver = direction @ (ends - origin[:, None])
    if (wander := np.ptp(across @ points)) > 0.1 * np.ptp([source, receiver]):
        run.note(f"Warning: the line wanders by {wander:,.0f} m. It is taken as straight.")
    return Line(source, receiver, origin, direction)


def has_offsets(traces: io.Traces) -> bool:
    """Stacks often fill in the source's position alone, or the receiver's."""
    ends = _ends(traces)
    if not all(end.any() for end in ends):
        return traces.headers is not None and bool(np.ptp(traces.headers["offset"].astype(int)))
    offsets, steps = np.hypot(*(ends[1] - ends[0])), np.hypot(*np.diff(ends.mean(0)))
    return bool(len(steps) and np.ptp(offsets) > 2 * np.median(steps))


def trace_spacing(traces: io.Traces, given: float | None) -> float:
    require_level("--dx", given)
    if len(traces.samples) < 2:
        raise ValueError("A section needs two traces or more.")
    if given is not None:
        return given
    ends = _ends(traces)
    moving = [end for end in ends if np.ptp(end, axis=1).any()]
    options = [np.mean(moving, 0)] if moving else []
    if traces.headers is not None:
        options.insert(0, midpoints_of(traces))
        if np.isin(traces.headers["counit"], (2, 3)).any():
            options = []
    places = next((option for option in options if np.ptp(option, axis=1).any()), None)
    if places is None:
        raise ValueError("The headers hold no positions in metres. Give the traces' spacing: --dx.")
    steps = np.hypot(*np.diff(places))
    usual = np.median(steps)
    # Coordinates in whole metres jitter by one.
    if (odd := abs(steps - usual) > max(_UNEVEN * usual, min(1.5, usual / 2))).any() or not usual:
        first = int(odd.argmax())
        raise ValueError(
            f"The traces are unevenly spaced: {steps[first]:.4g} m from trace {first + 1} to "
            f"{first + 2}, against {usual:.4g} m as a rule. Fill gaps with dead traces and take "
            "one line at a time; or give --dx to take them as even."
        )
    return float(steps.mean())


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


def traces_at(samples: Any, dt: float, line: Line, places: Floats) -> io.Traces:
    """New zero-offset traces, at these places along the line."""
    east, north = (line.origin[:, None] + line.direction[:, None] * places).round(2)
    return io.Traces(samples, dt, source_x=east, source_y=north, receiver_x=east, receiver_y=north)
