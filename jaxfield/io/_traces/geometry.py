"""Where the traces of a line lie, by their headers."""

import dataclasses
import warnings

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_type
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import principal_axes
from jaxfield.io._traces.segy import midpoints_of
from jaxfield.io._traces.trace_set import Traces

_UNEVEN = 0.25  # of the spacing


@dataclasses.dataclass(frozen=True, eq=False)
class StraightLine:
    """What `straight_line` returns. Distances grow from the first trace toward the last.

    Attributes:
        source_x: Each trace's source, in metres along the line from `origin`.
        receiver_x: Each trace's receiver, likewise.
        origin: The line's middle on the map, as `(easting, northing)`.
        direction: A unit vector along it.
    """

    source_x: Floats
    receiver_x: Floats
    origin: Floats
    direction: Floats

    def traces_at(self, x: ArrayLike, samples: ArrayLike, dt: float) -> Traces:
        """A stack or an image as zero-offset traces with map coordinates, ready to be written.

        Args:
            x: Their distances along the line, in metres.
            samples: `[trace, time]`, from time zero.
            dt: The sample interval, in seconds.
        """
        if np.size(x) != (count := len(np.atleast_2d(np.asarray(samples)))):
            raise ValueError(f"x must hold one distance for each of the {count:,} traces.")
        along = np.outer(self.direction, np.asarray(x, float))
        east, north = (self.origin[:, None] + along).round(2)
        return Traces(samples, dt, source_x=east, source_y=north, receiver_x=east, receiver_y=north)


def _ends(traces: Traces) -> Floats:
    require_type("traces", traces, Traces, "jaxfield.io.Traces, which hold the positions")
    return np.array([[traces.source_x, traces.source_y], [traces.receiver_x, traces.receiver_y]])


def straight_line(traces: Traces) -> StraightLine:
    """Sources and receivers as distances along the straight line that fits them best.

    It warns if the line wanders by over a tenth of its length.

    Args:
        traces: With the map positions of their sources and receivers.

    Returns:
        The `source_x` and `receiver_x` that `jaxfield.seismic` takes, and the way back to the map.
    """
    ends = _ends(traces)
    points = np.hstack(list(ends))
    if not np.ptp(points, axis=1).any():
        raise ValueError("The headers hold no positions of sources and receivers. Set sx and gx.")
    origin, direction, across = principal_axes(points)
    direction = direction * (np.sign(direction @ (ends[..., -1] - ends[..., 0]).sum(0)) or 1)
    source, receiver = direction @ (ends - origin[:, None])
    if (wander := np.ptp(across @ points)) > 0.1 * np.ptp([source, receiver]):
        warnings.warn(
            f"The line wanders by {wander:,.0f} m. It is taken as straight.", stacklevel=2
        )
    return StraightLine(source, receiver, origin, direction)


def has_offsets(traces: Traces) -> bool:
    """Whether the offsets vary, as in shots and gathers. In a stack they do not.

    Args:
        traces: With their positions, or else with the header `offset`.
    """
    ends = _ends(traces)
    # Stacks often fill in the source's position alone, or the receiver's.
    if not all(end.any() for end in ends):
        return traces.headers is not None and bool(np.ptp(traces.headers["offset"].astype(int)))
    offsets, steps = np.hypot(*(ends[1] - ends[0])), np.hypot(*np.diff(ends.mean(0)))
    return bool(len(steps) and np.ptp(offsets) > 2 * np.median(steps))


def trace_spacing(traces: Traces) -> float:
    """The distance between the traces of a section, in metres. Uneven spacing is refused.

    Args:
        traces: With CDP coordinates in their headers, or else with sources or receivers.
    """
    ends = _ends(traces)
    if len(traces.samples) < 2:
        raise ValueError("A section needs two traces or more.")
    moving = [end for end in ends if np.ptp(end, axis=1).any()]
    options = [np.mean(moving, 0)] if moving else []
    if traces.headers is not None:
        options.insert(0, midpoints_of(traces))
        if np.isin(traces.headers["counit"], (2, 3)).any():
            options = []
    places = next((option for option in options if np.ptp(option, axis=1).any()), None)
    if places is None:
        raise ValueError("The headers hold no positions in metres. Give the traces' spacing: `dx`.")
    steps = np.hypot(*np.diff(places))
    usual = np.median(steps)
    # Coordinates in whole metres jitter by one.
    if (odd := abs(steps - usual) > max(_UNEVEN * usual, min(1.5, usual / 2))).any() or not usual:
        first = int(odd.argmax())
        raise ValueError(
            f"The traces are unevenly spaced: {steps[first]:.4g} m from trace {first + 1} to "
            f"{first + 2}, against {usual:.4g} m as a rule. Fill gaps with dead traces and take "
            "one line at a time; or give `dx` to take them as even."
        )
    return float(steps.mean())
