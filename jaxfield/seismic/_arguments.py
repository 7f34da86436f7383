"""What the workflows on whole lines take: traces, and a place to report to."""

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_finite, require_level, warn
from jaxfield._types import Floats

_FEWEST_SAMPLES = 8
_COARSEST = 0.1  # seconds between samples, in any reflection survey


def as_line_of_traces(name: str, traces: ArrayLike, dt: float) -> Floats:
    """`[trace, time]`, finite and not all dead."""
    require_level("dt", dt)
    rows = np.asarray(traces)
    if rows.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be real numbers. Of jaxfield.io.Traces, give the samples.")
    if rows.ndim != 2 or rows.shape[1] < _FEWEST_SAMPLES:
        raise ValueError(
            f"{name} must be [trace, time] with {_FEWEST_SAMPLES} samples or more, but has shape "
            f"{rows.shape}. Put a single trace in a list."
        )
    if dt > _COARSEST:
        warn(f"The samples are taken as {dt:g} s apart. Is `dt` in milliseconds? Give seconds.")
    require_finite(name, rows)
    if not rows.any():
        raise ValueError("All the traces are zero.")
    return rows.astype(float, copy=False)


def unreported(_: str) -> None:
    """For a workflow without a callback."""
