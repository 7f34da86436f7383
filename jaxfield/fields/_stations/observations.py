"""A workflow's data: checked, with their errors and their regional trend."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from jaxfield._checks import require_finite, require_positive
from jaxfield._types import Floats
from jaxfield.fields._stations.noise import estimated_errors
from jaxfield.fields._stations.trend import trend_basis
from jaxfield.forward._arguments import any_stations
from jaxfield.inverse._problems.outliers import NEIGHBOURS


class Observations(NamedTuple):
    stations: Floats  # [easting, northing or upward, station]
    values: Floats
    sigma: Floats
    basis: Floats
    shape: tuple[int, ...]
    notes: list[str]
    degree: int | None = None  # of the trend
    is_estimated: bool = False  # sigma

    @property
    def scaled(self) -> Floats:
        """In sigmas and less their trend."""
        return self.values / self.sigma - self.basis @ (self.values / self.sigma @ self.basis)

    @property
    def neighbours(self) -> NDArray[np.int32]:
        """The indices of each station and its nearest."""
        count = min(NEIGHBOURS + 1, len(self.values))
        return KDTree(self.stations.T).query(self.stations.T, count)[1].astype(np.int32)

    @property
    def trend(self) -> Floats | None:
        """Its terms, `[station, term]`."""
        return self.basis * self.sigma[:, None] if self.basis.size else None


def observe(
    coordinates: Any, data: ArrayLike, sigma: ArrayLike | None, trend: int | None = None
) -> Observations:
    values, notes = np.asarray(data, float), []
    require_finite("data", values)
    if values.size < 2:
        raise ValueError("An inversion needs two or more data.")
    if sigma is not None:
        require_finite("sigma", sigma)
        require_positive("sigma", sigma)
    parts = [*any_stations(coordinates), 1.0 if sigma is None else sigma]
    try:
        rows = np.array([np.broadcast_to(part, values.shape).ravel() for part in parts], float)
    except ValueError:
        raise ValueError(
            f"The data have shape {values.shape}, but the coordinates and sigma have "
            f"{[np.shape(part) for part in parts]}. Give one value per datum, or one for all."
        ) from None
    if sigma is None:
        rows[3], note = estimated_errors(rows[:3], values.ravel())
        notes.append(note)
    basis = trend_basis(rows[:3], rows[3], trend)
    return Observations(
        rows[:3], values.ravel(), rows[3], basis, values.shape, notes, trend, sigma is None
    )
