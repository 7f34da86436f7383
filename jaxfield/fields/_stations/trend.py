"""A polynomial regional trend, fitted together with the model."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray
from scipy.linalg import orth

from jaxfield._pytree import record


def monomials(stations: Any, degree: int) -> Any:
    """`[station, term]`, by rising degree, in coordinates that lie within ±1."""
    if degree != int(degree) or not 0 <= degree <= 5:
        raise ValueError(f"The trend's degree must be a whole number from 0 to 5, not {degree}.")
    numpy = np if isinstance(stations, np.ndarray) else jnp
    offsets = stations[:2] - stations[:2].mean(1, keepdims=True)
    x, y = offsets / numpy.maximum(abs(offsets).max(), 1e-9)
    return numpy.stack(
        [x ** (n - j) * y**j for n in range(int(degree) + 1) for j in range(n + 1)], 1
    )


def trend_basis(
    stations: NDArray[np.float64], sigma: NDArray[np.float64], degree: int | None
) -> NDArray[np.float64]:
    """Orthonormal columns that span the polynomials of this degree, divided by sigma."""
    if degree is None:
        return np.zeros((len(sigma), 0))
    basis = orth(monomials(stations, degree) / sigma[:, None], rcond=1e-9)
    if basis.shape[1] >= len(sigma):
        raise ValueError(
            f"A trend of degree {degree} would explain all {len(sigma)} data. Lower it."
        )
    return basis


@record
class Detrended:
    """The field in sigmas, less the trend that fits it best.

    Removing a trend from the data alone would also remove part of the bodies' field.
    """

    operator: Callable[[Array], Array]
    sigma: Array
    basis: Array

    def __call__(self, model: Array) -> Array:
        scaled = self.operator(model) / self.sigma
        return scaled - self.basis @ (scaled @ self.basis)
