"""The median's confidence interval."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import bdtr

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

    The limits hold for independent values of any distribution.
    """
    require_confidence(confidence)
    count, ordered = x.shape[-1], jnp.sort(x)
    coverages = 1 - 2 * bdtr(np.arange(count // 2), count, 0.5)
    outside = int((coverages >= confidence).sum()) - 1
    if outside < 0:
        needed = math.ceil(1 - math.log2(1 - confidence))
        raise ValueError(f"A confidence of {confidence} needs {needed} values; there are {count}.")
    middle = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    limits = ordered[..., outside], ordered[..., -1 - outside]
    return Median(middle, *limits, jnp.asarray(coverages[outside], x.dtype))
