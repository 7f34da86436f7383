"""Velocities in SEG-Y or SU: their depths or times, and their places along a line."""

import warnings

import numpy as np
from scipy.spatial import KDTree

from jaxfield._constants import MOST_IN_SEGY
from jaxfield._projection import parse_crs, project
from jaxfield._types import Floats
from jaxfield.io._models.velocity_points import SMALL, Column, Points, require_kind
from jaxfield.io._text.lines import FilePath
from jaxfield.io._traces.file_header import metres_of
from jaxfield.io._traces.places import in_degrees, in_metres, section_places
from jaxfield.io._traces.su import su_word
from jaxfield.io._traces.trace_set import DEPTH_CARD, Traces

_WHOLE_UNITS, _DOUBTFUL = 50, 100  # interval words, which as thousandths are implausibly fine
_BESIDE = 0.1  # of the line's length: how far from it its velocities may lie


def _depths(traces: Traces, path: FilePath) -> Floats:
    """In the file's unit of length."""
    rows, word = np.arange(traces.samples.shape[1]), int(traces.headers["dt"][0])
    step, starts = abs(su_word(traces, "d1")), 1e3 * np.atleast_1d(traces.t0)[:, None]
    if DEPTH_CARD in traces.text or (step and traces.is_in_depth):
        return 1e3 * traces.times
    if step > MOST_IN_SEGY / 1e6:  # so it is no copy of dt, in seconds
        if word and not np.isclose(word / 1e3, step):
            warnings.warn(
                f"{path}: The depth step is taken from d1, as {step:g} m, and not from dt, which "
                f"gives {word / 1e3:g} m. If dt is right, set d1 to zero.",
                stacklevel=4,
            )
        return (su_word(traces, "f1") or starts) + step * rows
    if (interval := round(1e6 * traces.dt, 6)) > _DOUBTFUL:
        return 1e3 * traces.times
    step = interval if interval <= _WHOLE_UNITS else interval / 1e3
    warnings.warn(
        f"{path}: Its sample interval of {interval:g} may count whole units of depth or "
        f"thousandths. The step is taken as {step:g}. If it is another, give a table or a grid.",
        stacklevel=4,
    )
    return starts + step * rows


def from_traces(traces: Traces, path: FilePath, kind: str | None) -> Points:
    """Their x is the number of the trace."""
    if traces.is_in_depth and (kind := kind or "depth") != "depth":
        raise ValueError("By its headers it is in depth. Leave out kind (--velocity-kind).")
    require_kind(kind)
    metres = metres_of(traces.file_header)
    factor = 1.0 if traces.meaning.unit == "m/s" else None if metres == 1 else metres
    if factor == metres != 1 and traces.samples.max() < SMALL:
        factor = None
    if metres != 1:
        taken = ["its velocities are taken as ft/s"] * (factor == metres)
        taken += ["a millisecond stands for a foot"] * (kind == "depth")
        if taken:
            warnings.warn(f"{path} is in feet, so {' and '.join(taken)}.", stacklevel=3)
    x, axis, velocity = np.broadcast_arrays(
        np.arange(len(traces.samples))[:, None],
        _depths(traces, path) if kind == "depth" else traces.times,
        traces.samples,
    )
    vertical = Column(axis.ravel(), metres if kind == "depth" else 1)
    return Points(kind, Column(x.ravel(), 1), vertical, Column(velocity.ravel(), factor))


def _trace_numbers(points: Floats, line: Floats) -> tuple[Floats, Floats]:
    """Where the points lie among the line's traces, counted from 0, and how far beside it."""
    nearest = KDTree(line.T).query(points.T)[1]
    step, away = np.gradient(line, axis=1)[:, nearest], points - line[:, nearest]
    shift = (step * away).sum(0) / np.maximum((step**2).sum(0), 1e-12)
    return nearest + shift, np.hypot(*(away - shift * step))


def _doubt_of_spreading(traces: Traces, points: Floats | None, length: float | None) -> str | None:
    """What speaks against spreading the traces evenly over a line of this length."""
    if points is None:
        own = abs(su_word(traces, "d2")) * (len(traces.samples) - 1)
    else:
        steps = np.hypot(*np.diff(in_metres(points, traces)[0]))
        if np.ptp(steps) > max(np.median(steps) / 2, 2):
            return "Its traces are unevenly spaced"
        own = steps.sum()
    if own and length and abs(own - length) > _BESIDE * length:
        return f"Its traces span {own:,.0f} m, and the line {length:,.0f} m"
    return None


def places_along(
    traces: Traces, section: Traces | None, dx: float | None, path: FilePath
) -> Floats | None:
    """In metres from the section's first trace, or `None` if they are to be spread evenly."""
    points, line, crs, length = section_places(traces), None, None, None
    if section is not None:
        if (line := section_places(section)) is not None:
            line, crs = in_metres(line, section)
            crs, dx = crs or section.meaning.crs, dx or float(np.hypot(*np.diff(line)).mean())
        length = dx and dx * (len(section.samples) - 1)
    if points is None or line is None or not dx or not length:
        doubt = _doubt_of_spreading(traces, points, length)
    else:
        if crs and in_degrees(points, traces):
            points = np.array(project(parse_crs(crs), *points))
        numbers, beside = _trace_numbers(points, line)
        x = dx * numbers
        covered = min(x.max(), length) - max(x.min(), 0)
        farthest = beside[(x >= 0) & (x <= length)].max(initial=beside.min())
        if covered > 0 and farthest <= _BESIDE * length:
            if covered < length / 2:
                warnings.warn(
                    f"By their coordinates, the traces of {path} cover only {covered:,.0f} m of "
                    f"the line's {length:,.0f} m. The outermost serve for the rest. If that is "
                    "wrong, mend their CDP coordinates.",
                    stacklevel=3,
                )
            return x
        doubt = "By their coordinates, its traces do not lie on the line"
    if doubt:
        warnings.warn(
            f"{path}: {doubt}. They are spread evenly from the line's first trace to its last. To "
            "place them, give the velocities and the section CDP coordinates on one map.",
            stacklevel=3,
        )
    return None
