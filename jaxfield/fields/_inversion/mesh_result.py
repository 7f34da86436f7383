"""What a mesh inversion returns."""

import numpy as np
from numpy.typing import NDArray

from jaxfield._pytree import record, static
from jaxfield.fields._inversion.search import History
from jaxfield.fields._uncertainty.records import Ensemble
from jaxfield.findings import WithFindings
from jaxfield.forward import Mesh


@record
class MeshInversion(WithFindings):
    """A model and how well it fits.

    Attributes:
        mesh: The cells, padding included.
        model: `[upward, northing, easting]`, in kg/m³ or SI; zero in inactive cells.
        predicted: The model's field plus `regional`, in the shape of the data.
        regional: The trend at the stations.
        residual: The data less `predicted`.
        sigma: The standard errors that were used.
        misfit: chi²/N.
        target: The misfit that was sought.
        alpha: The stabilizer's weight.
        history: The path that led here.
        converged: Whether the target was reached.
        message: How it ended, and what to try if it ended badly.
        notes: What was chosen or assumed, in sentences, and the `findings` among them.
        resolved: For each cell from 0 to 1, how far the data, and not the regularization, set the
            model about it. It is `None` until the run has ended.
        ensemble: Draws from the posterior, if they were asked for.
    """

    mesh: Mesh
    model: NDArray[np.float64]
    predicted: NDArray[np.float64]
    regional: NDArray[np.float64]
    residual: NDArray[np.float64]
    sigma: NDArray[np.float64]
    misfit: float
    target: float
    alpha: float
    history: History
    converged: bool = static()
    message: str = static()
    notes: tuple[str, ...] = static()
    resolved: NDArray[np.float64] | None = None
    ensemble: Ensemble | None = None
