"""Velocities in SEG-Y or SU: their depths or times, and their places along a line."""

import warnings

import numpy as np

from jaxfield._constants import MOST_IN_SEGY
from jaxfield._types import Floats
from jaxfield.io._models.velocity_points import SMALL, Column, Points, require_kind
from jaxfield.io._text.lines import FilePath
from jaxfield.io._traces.file_header import metres_of
from jaxfield.io._traces.su import su_word
from jaxfield.io._traces.trace_set import DEPTH_CARD, Traces

_WHOLE_UNITS, _DOUBTFUL = 50, 100  # interval words, which as thousandths are implausibly fine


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
