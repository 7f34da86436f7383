"""What the workflows on whole lines take: traces, and a place to report to."""

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_finite, require_level
from jaxfield._types import Floats


def as_line_of_traces(name: str, traces: ArrayLike, dt: float) -> Floats:
    """`[trace, time]`, finite and not all dead."""
    require_level("dt", dt)
    rows = np.asarray(traces)
    if rows.ndim != 2 or rows.shape[1] < 2 or rows.dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must be an array of real numbers, [trace, time], but has shape {rows.shape}. "
            "Of jaxfield.io.Traces, give the samples."
        )
    require_finite(name, rows)
    if not rows.any():
        raise ValueError("All the traces are zero.")
    return rows.astype(float, copy=False)


def unreported(_: str) -> None:
    """For a workflow without a callback."""
