"""The stabilizer of a mesh inversion, weighted so that sources need not rise to the surface."""

import jax
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from jaxfield._types import Floats
from jaxfield.forward import Mesh
from jaxfield.inverse import Stabilizer, smallness, smoothness

_LEAST_FALL = 2.5  # see sensitivity_weights
_LEAST_WEIGHT = 1e-8


def _normalized(mesh: Mesh, density: Floats) -> Floats:
    density = np.maximum(density / density[mesh.active].max(), _LEAST_WEIGHT)
    return np.where(mesh.active, density * mesh.volumes / mesh.volumes.min(), 0)


def _depths(mesh: Mesh, stations: Floats) -> Floats:
    """Below the nearest station, plus half a cell."""
    _, nearest = KDTree(stations[:2].T).query(np.stack(np.meshgrid(*mesh.centres[:2]), -1))
    return abs(stations[2][nearest] - mesh.centres[2][:, None, None]) + core_cell(mesh) / 2


def sensitivity_weights(mesh: Mesh, stations: Floats, decay: int, sensitivity: Floats) -> Floats:
    """Column norms per volume, for a field that falls with this power of the distance.

    Those of gravity fall too slowly with depth, and leave bodies a third too shallow. Raising
    them to a power would also make the cells between stations too cheap; depth makes it up.
    """
    extra = _depths(mesh, stations) ** min(decay - _LEAST_FALL, 0)
    return _normalized(mesh, sensitivity / mesh.volumes * extra)


def depth_weights(mesh: Mesh, stations: Floats, decay: int) -> Floats:
    """Li and Oldenburg's weights."""
    return _normalized(mesh, _depths(mesh, stations) ** -float(decay))


def core_cell(mesh: Mesh) -> float:
    return float(min(np.diff(mesh.easting).min(), np.diff(mesh.northing).min()))


def mesh_stabilizer(
    mesh: Mesh, weights: Floats, length: float, reference: Floats, focus: Floats | float = 1.0
) -> Stabilizer:
    """Smallness, times `focus`, plus smoothness over `length` metres."""
    # Thin layers count as half a cell apart: stiffer ones would only slow the fit.
    spacing = [np.maximum(np.diff(c), core_cell(mesh) / 2) / length for c in mesh.centres[::-1]]
    return smallness(reference, weights=weights * focus) + smoothness(
        spacing, reference=reference, weights=weights
    )


@jax.jit
def _half_gradient(stabilizer: Stabilizer, model: Array) -> Array:
    return jax.grad(stabilizer)(model) / 2


def stiffness(stabilizer: Stabilizer, reference: Floats, change: Floats) -> Floats:
    """The matrix of a quadratic stabilizer, times a change from its reference."""
    return np.asarray(_half_gradient(stabilizer, reference + change), float)


def stiffness_diagonal(stabilizer: Stabilizer, reference: Floats) -> Floats:
    """Exact from two products: cells of one colour of a chessboard are never neighbours."""
    black = np.indices(reference.shape).sum(0) % 2.0
    first, second = (
        cells * stiffness(stabilizer, reference, cells) for cells in (black, 1 - black)
    )
    return first + second
