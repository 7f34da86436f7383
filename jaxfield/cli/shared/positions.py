"""Where the traces of a line lie, by their headers."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield import io
from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield.cli.shared.run import Run
from jaxfield.io._traces.segy import midpoints_of

_UNEVEN = 0.25  # of the spacing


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


def traces_at(samples: Any, dt: float, line: Line, places: Floats) -> io.Traces:
    """New zero-offset traces, at these places along the line."""
    east, north = (line.origin[:, None] + line.direction[:, None] * places).round(2)
    return io.Traces(samples, dt, source_x=east, source_y=north, receiver_x=east, receiver_y=north)
