"""Traces, sorted into common midpoints."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import require_level
from jaxfield._memory import require_memory
from jaxfield._operator import Number, RealSignal, checked
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.seismic._geometry import repeats, usual_step


class Gathers(NamedTuple):
    """Each column holds one class of offsets, and zeros where the survey has no trace.

    Attributes:
        traces: `[midpoint, offset, time]`.
        midpoints: The bins' centres, evenly spaced.
        offsets: `[midpoint, offset]`: receiver less source; the class's where there is no trace.
        index: `[midpoint, offset]`: which trace of the input, or -1.
    """

    traces: Floats
    midpoints: Floats
    offsets: Floats
    index: Any


def _classes(values: Floats, step: float) -> tuple[Any, Floats]:
    """Each value's bin, and the bins' centres, which lie where the values crowd."""
    phase = np.angle(np.exp(2j * np.pi * (values - values.min()) / step).sum()) / (2 * np.pi)
    numbers = np.rint((values - values.min()) / step - phase).astype(int)
    first = values.min() + step * (round(phase, 9) + numbers.min())
    require_memory(8 * np.ptp(numbers), "Sorting", "Check the positions, or use wider bins.")
    return numbers - numbers.min(), first + step * np.arange(np.ptp(numbers) + 1)


@workflow()
@checked
def sort_by_midpoint(
    traces: RealSignal, source_x: Number, receiver_x: Number, *, bin_size: float | None = None
) -> Gathers:
    """Gathers from `[trace, time]` and each trace's places along a line. No trace is lost.

    `bin_size` is half the receivers' spacing by default.
    """
    require_level("bin_size", bin_size)
    if traces.ndim != 2 or not source_x.shape == receiver_x.shape == traces.shape[:1]:
        raise ValueError("Give traces as [trace, time], and one source_x and receiver_x for each.")
    sources, receivers = np.asarray(source_x, float), np.asarray(receiver_x, float)
    middles, offsets = (sources + receivers) / 2, receivers - sources
    step = bin_size or usual_step(receivers, sources) / 2 or usual_step(middles, 0 * middles) or 1.0
    rows, midpoints = _classes(middles, step)
    classes, nominal = _classes(offsets, usual_step(offsets, rows) or 2 * step)
    # Traces that share a bin and a class get columns of their own.
    repeat = repeats(rows * len(nominal) + classes)
    kinds, columns = np.unique(np.c_[classes, repeat], axis=0, return_inverse=True)
    require_memory(
        2 * traces[0].nbytes * len(midpoints) * len(kinds),
        f"Sorting into {len(midpoints):,} midpoints of {len(kinds):,} offsets",
        "Check the positions, use wider bins, or cut the line.",
    )
    index = np.full((len(midpoints), len(kinds)), -1)
    index[rows, columns.ravel()] = np.arange(len(rows))
    gathered = np.asarray(traces)[index]
    gathered[index < 0] = 0
    return Gathers(
        gathered, midpoints, np.where(index < 0, nominal[kinds[:, 0]], offsets[index]), index
    )
