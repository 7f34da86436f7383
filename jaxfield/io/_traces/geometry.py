"""Where the traces of a line lie, by their headers."""

import contextlib
import dataclasses
import warnings

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_type
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning
from jaxfield._projection import crs_name
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import principal_axes
from jaxfield.io._traces.axes import blank_heights, filled_heights, heights_at, require_places
from jaxfield.io._traces.file_header import Revision, revision_of
from jaxfield.io._traces.places import bridged, ends_of, in_metres, midpoints_of
from jaxfield.io._traces.su import su_word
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
        crs: That map's, if it is known. Positions in degrees are projected, as a rule to UTM.
        source_height: Each trace's, in metres, if the headers give heights.
        receiver_height: Likewise.
    """

    source_x: Floats
    receiver_x: Floats
    origin: Floats
    direction: Floats
    crs: str | None = None
    source_height: Floats | None = None
    receiver_height: Floats | None = None

    def traces_at(self, x: ArrayLike, samples: ArrayLike, dt: float) -> Traces:
        """A stack or an image as zero-offset traces with map coordinates, ready to be written.

        Their heights are those of the sources and of the receivers there, by interpolation.

        Args:
            x: Their distances along the line, in metres.
            samples: `[trace, time]`, from time zero.
            dt: The sample interval, in seconds.
        """
        if np.size(x) != (count := len(np.atleast_2d(np.asarray(samples)))):
            raise ValueError(f"x must hold one distance for each of the {count:,} traces.")
        along = np.outer(self.direction, np.asarray(x, float))
        east, north = (self.origin[:, None] + along).round(2)
        meaning = Meaning(Quantity.AMPLITUDE, crs=self.crs)
        source = _ground_at(x, self.source_x, self.source_height)
        receiver = _ground_at(x, self.receiver_x, self.receiver_height)
        return Traces(samples, dt, 0.0, east, north, source, east, north, receiver, meaning=meaning)


def _ground_at(x: ArrayLike, along: Floats, heights: Floats | None) -> Floats | float:
    return (
        0.0
        if heights is None
        else heights_at(np.asarray(x, float).ravel(), along, heights).round(2)
    )


def _heights(along: Floats, traces: Traces) -> list[Floats | None]:
    """Of the sources and of the receivers, with the blank ones filled in."""
    heights = np.array([traces.source_height, traces.receiver_height])
    if not heights.any():
        return [None, None]
    if (is_blank := blank_heights(along.ravel(), heights.ravel())).any():
        warnings.warn(
            f"{is_blank.sum():,} height(s) of sources or receivers are dummies, or zero far below "
            "the ground. They get that of the stations around them.",
            stacklevel=3,
        )
    return [*filled_heights(along.ravel(), heights.ravel(), ~is_blank).reshape(2, -1)]


def _ends(traces: Traces) -> Floats:
    require_type("traces", traces, Traces, "jaxfield.io.Traces, which hold the positions")
    return ends_of(traces)


def straight_line(traces: Traces) -> StraightLine:
    """Sources and receivers as distances along the straight line that fits them best.

    It warns if the line wanders by over a tenth of its length.

    Args:
        traces: With the map positions of their sources and receivers.

    Returns:
        The `source_x` and `receiver_x` that `jaxfield.seismic` takes, and the way back to the map.
    """
    given = _ends(traces)
    ends, crs = in_metres(given, traces)
    if crs and not given.any(1).all():
        raise ValueError(
            "Some sources or receivers lie at 0°, 0°, so they have no position. Set sx, sy, gx "
            "and gy, or leave those traces out."
        )
    if crs:
        warnings.warn(f"Positions are projected to {crs_name(crs)}.", stacklevel=2)
    points = np.hstack(list(ends))
    if not np.ptp(points, axis=1).any():
        raise ValueError("The headers hold no positions of sources and receivers. Set sx and gx.")
    require_places(points, "Set sx, sy, gx and gy, or leave those traces out.")
    origin, direction, across = principal_axes(points)
    direction = direction * (np.sign(direction @ (ends[..., -1] - ends[..., 0]).sum(0)) or 1)
    source, receiver = direction @ (ends - origin[:, None])
    if (wander := np.ptp(across @ points)) > 0.1 * np.ptp([source, receiver]):
        warnings.warn(
            f"The line wanders by {wander:,.0f} m. It is taken as straight.", stacklevel=2
        )
    heights = _heights(np.array([source, receiver]), traces)
    return StraightLine(source, receiver, origin, direction, crs or traces.meaning.crs, *heights)


def has_offsets(traces: Traces) -> bool:
    """Whether the offsets vary, as in shots and gathers. In a stack they do not.

    Args:
        traces: With their positions, or else with the header `offset`.
    """
    ends = in_metres(_ends(traces), traces)[0]
    # Stacks often fill in the source's position alone, or the receiver's.
    if not all(end.any() for end in ends):
        return traces.headers is not None and bool(np.ptp(traces.headers["offset"].astype(int)))
    offsets, steps = np.hypot(*(ends[1] - ends[0])), np.hypot(*np.diff(ends.mean(0)))
    return bool(len(steps) and np.ptp(offsets) > 2 * np.median(steps))


def _even_step(places: Floats) -> float:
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


def trace_spacing(traces: Traces) -> float:
    """The distance between the traces of a section, in metres. Uneven spacing is refused.

    Args:
        traces: With CDP coordinates in their headers, or else with sources or receivers, or SU's
            `d2`.
    """
    ends = _ends(traces)
    if len(traces.samples) < 2:
        raise ValueError("A section needs two traces or more.")
    ends, midpoints = (bridged(places, traces) for places in (ends, midpoints_of(traces)))
    moving = [end for end in in_metres(ends, traces)[0] if np.ptp(end, axis=1).any()]
    if not np.ptp(midpoints, axis=1).any():
        if not moving and (step := abs(su_word(traces, "d2"))):
            warnings.warn(
                f"The traces are taken to be {step:.4g} m apart, by SU's d2, which has no unit. "
                "If the spacing is another, give `dx`.",
                stacklevel=2,
            )
            return step
        if not moving:
            raise ValueError("The headers hold no positions. Give the traces' spacing: `dx`.")
        return _even_step(np.mean(moving, 0))
    of_ends = None
    with contextlib.suppress(ValueError):
        of_ends = _even_step(np.mean(moving, 0)) if moving else None
    # Revision 0 leaves the midpoints' bytes to any use, though many programs put midpoints there.
    is_old = bool(traces.file_header) and revision_of(traces.file_header) == Revision.ZERO
    if is_old and of_ends:
        return of_ends
    step = _even_step(in_metres(midpoints, traces)[0])
    if is_old or (of_ends and abs(of_ends - step) > _UNEVEN * step):
        doubt = (
            f"Their sources and receivers are {of_ends:.4g} m apart"
            if of_ends
            else "In SEG-Y of revision 0 those need not be coordinates"
        )
        warnings.warn(
            f"The traces are taken to be {step:.4g} m apart, by bytes 181-188. {doubt}. If the "
            "spacing is another, give `dx`.",
            stacklevel=2,
        )
    return step
