"""The median's confidence interval."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import bdtr

from jaxfield._checks import is_concrete
from jaxfield._operator import RealSignal, operator
from jaxfield.signal._spectra import require_confidence


class Median(NamedTuple):
    """`coverage` is the exact probability that the limits enclose the true median."""

    median: Array
    low: Array
    high: Array
    coverage: Array


@operator()
def median_interval(x: RealSignal, confidence: float = 0.95) -> Median:
    """The median along the last axis, between two order statistics.

    The limits hold for independent values of any distribution. They are NaN where a traced
    `confidence` asks for more than the values allow.
    """
    require_confidence(confidence)
    count, ordered = x.shape[-1], jnp.sort(x)
    coverages = 1 - 2 * bdtr(np.arange(count // 2), count, 0.5)
    outside = (coverages >= confidence).sum() - 1
    if count < 2 and not is_concrete(outside):
        raise ValueError("An interval needs two values or more.")
    if is_concrete(outside) and outside < 0:
        needed = math.ceil(1 - math.log2(1 - confidence))
        raise ValueError(f"A confidence of {confidence} needs {needed} values; there are {count}.")
    middle = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    parts = (
        ordered[..., outside],
        ordered[..., -1 - outside],
        jnp.asarray(coverages, x.dtype)[outside],
    )
    return Median(middle, *(jnp.where(outside < 0, jnp.nan, part) for part in parts))
