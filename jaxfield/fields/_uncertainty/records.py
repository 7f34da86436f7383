"""What an ensemble of inversions returns."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfield._checks import require_finite
from jaxfield._pytree import record, static
from jaxfield._types import Floats


class Interval(NamedTuple):
    """The best model's `value`, and the 90% interval from `low` to `high`."""

    value: float
    low: float
    high: float


@record
class BodyEstimate:
    """One body of a model, summed over the same cells in every draw.

    The values are those of a compact model of the data, since a smooth body has no edge.

    Attributes:
        easting: Of its strongest part, in metres.
        northing: Likewise.
        amount: Its excess mass, which is negative for a light body, or its magnetic moment.
        unit: Of the amount: `"kg"` or `"A m²"`.
        depth: Of its centre of mass or of moment, in metres below the ground.
        resolved: The mean of its cells' `resolved`, by mass or moment. Below 0.4 the body's place
            and size are largely the regularization's.
        cells: True in the cells that are summed, shaped like the model.
    """

    easting: float
    northing: float
    amount: Interval
    unit: str = static()
    depth: Interval
    resolved: float
    cells: NDArray[np.bool_] = dataclasses.field(repr=False)


@record
class Ensemble:
    """Other models that suit the data, their errors and the regularization as well as the best.

    Attributes:
        draws: The models along a first axis, in the model's unit. Those of a contact are its
            depths below the ground, in metres.
        converged: For each draw, whether its solver came to rest.
        bodies: Of a 3-D model, those with the strongest anomalies first.
        background: How far the draws of a 3-D model typically lie above it, in resolved cells. A
            bound lets barren rock vary to one side only, and the data hardly see an even change.
    """

    draws: Floats
    converged: NDArray[np.bool_]
    bodies: tuple[BodyEstimate, ...] = ()
    background: float = 0.0

    @property
    def std(self) -> Floats:
        """The standard deviation of each cell or node, in the unit of the draws."""
        return np.std(self.draws, axis=0, ddof=1, dtype=float)

    def quantile(self, share: ArrayLike) -> Floats:
        """The value that a further draw stays below with this chance, in each cell or node.

        Args:
            share: From 0 to 1, or several of those. `[0.05, 0.95]` gives the 90% interval.

        Returns:
            Values in the unit of the draws, with a first axis if there are several shares.
        """
        return quantiles(self.draws, share)

    def exceedance(self, value: float) -> Floats:
        """The chance, from 0 to 1, that each cell or node lies above this value.

        Args:
            value: In the unit of the draws.
        """
        require_finite("value", value)
        return np.mean(self.draws > value, axis=0)

    def statistics(self, threshold: float | None = None) -> dict[str, Floats]:
        """What files keep of the draws, by the names of `jaxfield.io.MeshModels.statistics`.

        Args:
            threshold: The value for `"exceedance"`, which is left out without one.
        """
        low, middle, high = self.quantile([0.05, 0.5, 0.95])
        found = {"std": self.std, "quantile_05": low, "quantile_50": middle, "quantile_95": high}
        return found if threshold is None else found | {"exceedance": self.exceedance(threshold)}


def quantiles(draws: Floats, share: ArrayLike) -> Floats:
    """The k-th of n draws stands for k / (n + 1). NumPy's usual rule makes intervals too narrow."""
    shares = np.asarray(share, float)
    if not np.all((shares >= 0) & (shares <= 1)):
        raise ValueError(f"share must lie from 0 to 1, such as 0.05; not {shares}.")
    return np.quantile(draws, shares, axis=0, method="weibull")
