"""Residuals as they count toward a target under a robust loss.

Counted in full, the outliers that the loss passes over would have to be fitted after all. Simply
clipped, an anomaly under a few stations would pass for outliers. So a residual is clipped only as
far as it stands out from those about it.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import as_array, is_concrete
from jaxfield._pytree import record

NEIGHBOURS = 4
_CLIP = 2.0  # standard deviations
_GAUSSIAN_SHARE = 0.9198  # of the variance, that is left after clipping; by simulation


@record
class Outliers:
    neighbours: Array  # [datum, neighbour]
    target: Array

    @classmethod
    def of(cls, neighbours: Any, count: int, target: Array) -> "Outliers":
        if neighbours is None:  # the nearest in the data's order
            first = np.clip(np.arange(count) - NEIGHBOURS // 2, 0, max(count - NEIGHBOURS - 1, 0))
            return cls(np.minimum(first[:, None] + np.arange(NEIGHBOURS + 1), count - 1), target)
        rows = as_array(neighbours)
        is_shaped = rows.ndim == 2 and len(rows) == count and rows.dtype.kind in "iu"
        if not is_shaped or (is_concrete(rows) and not 0 <= rows.min() <= rows.max() < count):
            raise ValueError(
                f"neighbours must hold a row of indices for each of the {count} data: its own, and "
                f"those of the {NEIGHBOURS} nearest."
            )
        return cls(rows, target)

    def clipped(self, residuals: Array) -> Array:
        """Scaled so that Gaussian noise keeps its variance."""
        around = jnp.sort(residuals[self.neighbours], axis=1)[:, self.neighbours.shape[1] // 2]
        limit = _CLIP * jnp.sqrt(self.target)
        return (around + jnp.clip(residuals - around, -limit, limit)) * _GAUSSIAN_SHARE**-0.5
