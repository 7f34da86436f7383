"""What the workflows on whole lines take: traces, and a place to report to."""

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_finite, require_level
from jaxfield._types import Floats
from jaxfield.findings import Code, Finding
from jaxfield.seismic._judging import warned

_FEWEST_SAMPLES = 8
_COARSEST = 0.1  # seconds between samples, in any reflection survey


def as_line_of_traces(name: str, traces: ArrayLike, dt: float) -> tuple[Floats, list[str]]:
    """`[trace, time]`, finite and not all dead; and the first of the workflow's notes."""
    require_level("dt", dt)
    rows = np.asarray(traces)
    if rows.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be real numbers. Of jaxfield.io.Traces, give the samples.")
    if rows.ndim != 2 or rows.shape[1] < _FEWEST_SAMPLES:
        raise ValueError(
            f"{name} must be [trace, time] with {_FEWEST_SAMPLES} samples or more, but has shape "
            f"{rows.shape}. Put a single trace in a list."
        )
    notes = []
    if dt > _COARSEST:
        sentence = f"The samples are taken as {dt:g} s apart."
        notes = warned(
            Finding(Code.DOUBTFUL_INPUT, sentence, "Is `dt` in milliseconds? Give seconds.")
        )
    require_finite(name, rows)
    if not rows.any():
        raise ValueError("All the traces are zero.")
    return rows.astype(float, copy=False), notes


def unreported(_: str) -> None:
    """For a workflow without a callback."""
