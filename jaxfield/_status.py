"""Statuses of a batch, in words."""

from collections.abc import Callable
from typing import Any

import numpy as np


def in_words(status: Any, message: Callable[[int], str]) -> str:
    """For a batch, a line with a count for each status that occurs."""
    codes, counts = np.unique(np.asarray(status), return_counts=True)
    if np.ndim(status) == 0:
        return message(codes[0])
    lines = (f"{n} of {counts.sum()}: {message(c)}" for c, n in zip(codes, counts, strict=True))
    return "\n".join(lines)
