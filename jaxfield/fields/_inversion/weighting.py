"""The stabilizer of a mesh inversion, weighted so that sources need not rise to the surface."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from jaxfield._checks import as_array, is_concrete, numpy_for, require_finite, require_positive
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._stations.layout import station_rows
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import Triple
from jaxfield.inverse import Stabilizer, mixed_norms
from jaxfield.inverse._stabilizers.quadratic import checked_weights
from jaxfield.inverse._stabilizers.stencil import Stencil

_BEST_FALL = 2.5  # see cell_weights
SMOOTH, COMPACT = (2, 2, 2, 2), (0, 1, 1, 1)  # norms
_SMOOTH_LENGTHS, _COMPACT_LENGTHS = (2, 2, 2), (2, 2, 4 / 3)  # cells: easting, northing, upward
_LEAST_WEIGHT = 1e-8
_LEAST_SHARE = 0.2  # of the sensitivity per volume of the cell below


def _normalized(mesh: Mesh, density: Floats) -> Floats:
    density = np.maximum(density / density[mesh.active].max(), _LEAST_WEIGHT)
    return np.where(mesh.active, density * mesh.volumes / mesh.volumes.min(), 0)


def depths_below(mesh: Mesh, stations: Floats) -> Floats:
    """Below the nearest station, plus half a cell."""
    _, nearest = KDTree(stations[:2].T).query(np.stack(np.meshgrid(*mesh.centres[:2]), -1))
    return abs(stations[2][nearest] - mesh.centres[2][:, None, None]) + core_cell(mesh) / 2


@workflow()
def cell_weights(
    mesh: Mesh,
    coordinates: Triple,
    decay: float = 2,
    sensitivity: ArrayLike | None = None,
    *,
    compact: bool = False,
) -> Floats:
    """What each cell costs the stabilizer, so that deep cells can compete with shallow ones.

    A weight is the cell's volume times its sensitivity per volume or, without a sensitivity, times
    `depth ** -decay`. The sensitivities of gravity fall too slowly with depth, and leave bodies a
    third too shallow, so there they are also divided by the root of the depth. Raising them to a
    power instead would make the cells between stations too cheap.

    Args:
        mesh: The cells.
        coordinates: The stations' `(easting, northing, upward)` in metres.
        decay: The power of the distance by which a cell's field falls: 2 for `g_z`, and 3 for its
            gradients and for magnetics.
        sensitivity: Per cell, as a mesh operator's `sensitivity()` gives it.
        compact: For a compact model, whose bodies sink too deep under the sensitivities of
            magnetics and gradients. Those are then multiplied by the root of the depth.

    Returns:
        Weights without a unit, shaped like a model. They are zero in inactive cells.

    References:
        Li and Oldenburg (1996), Geophysics 61, 394-408, for the weighting by depth.

    >>> mesh = Mesh([0, 20], [0, 20], [-40, -20, 0])
    >>> cell_weights(mesh, (10, 10, 0)).ravel().tolist()
    [0.25, 1.0]
    """
    stations = station_rows(coordinates)
    require_finite("decay", decay)
    depths = depths_below(mesh, stations)
    if sensitivity is None:
        return _normalized(mesh, depths ** -float(decay))
    norms = np.asarray(sensitivity, float)
    require_finite("sensitivity", norms)
    if norms.shape != mesh.shape or not norms[mesh.active].max() > 0 or norms.min() < 0:
        raise ValueError(
            f"sensitivity must hold a norm for each of the {mesh.shape} cells, as the operator's "
            "sensitivity() does: none negative, and not all zero."
        )
    density = norms / mesh.volumes
    # Far cells level with the stations have a norm within the error of the planes, even zero. At
    # no cost, they would take any value.
    for layer in range(1, len(density)):
        density[layer] = np.maximum(density[layer], _LEAST_SHARE * density[layer - 1])
    power = decay - _BEST_FALL
    return _normalized(mesh, density * depths ** (power if compact else min(power, 0)))


def weights_for_compact(weights: Floats, mesh: Mesh, stations: Floats, decay: float) -> Floats:
    """From the sensitivity weights of a smooth model, those of a compact one."""
    factors = depths_below(mesh, stations) ** max(decay - _BEST_FALL, 0)
    return _normalized(mesh, weights / mesh.volumes * factors)


def core_cell(mesh: Mesh) -> Any:
    xp = numpy_for(mesh)
    return xp.minimum(xp.diff(mesh.easting).min(), xp.diff(mesh.northing).min())


def checked_lengths(smoothing_length: Any) -> Any:
    lengths = as_array(smoothing_length)
    if lengths.shape not in ((), (3,)):
        raise ValueError(
            "smoothing_length is one length in metres, or three: (easting, northing, upward)."
        )
    require_finite("smoothing_length", lengths)
    require_positive("smoothing_length", lengths)
    return numpy_for(lengths).broadcast_to(lengths, (3,))


def is_smooth(norms: Any) -> bool:
    """It also checks them."""
    powers = as_array(SMOOTH if norms is None else norms)
    if powers.shape != (4,) or (
        is_concrete(powers) and not np.all(abs(np.asarray(powers) - 1) <= 1)
    ):
        raise ValueError(
            "norms must be four powers from 0 to 2: of the model, and of its gradients along "
            "easting, northing and upward."
        )
    return is_concrete(powers) and bool(np.all(np.asarray(powers) == 2))


def smoothing_lengths(mesh: Mesh, given: Any, norms: Any) -> Any:
    """Along easting, northing and upward, in metres."""
    if given is None:
        given = core_cell(mesh) * np.array(
            _SMOOTH_LENGTHS if is_smooth(norms) else _COMPACT_LENGTHS
        )
    return checked_lengths(given)


def mesh_stabilizer(
    mesh: Mesh,
    weights: ArrayLike,
    *,
    smoothing_length: ArrayLike | None = None,
    reference: ArrayLike = 0.0,
    norms: ArrayLike | None = None,
) -> Stabilizer:
    """The regularization of a 3-D model: smallness, plus smoothness along each axis.

    It works under `jit`, `vmap` and `grad`, so a smoothing length can be scanned or learned.

    Args:
        mesh: The cells.
        weights: Per cell: a problem's own `weights`, or those of `cell_weights`.
        smoothing_length: In metres, the distance over which a change costs as much as the value
            itself: one number, or `(easting, northing, upward)`. By default two cells; with
            other norms than 2, a third less upward.
        reference: The model to draw toward, in kg/m³ or SI: a scalar, or one value per cell.
        norms: Four powers from 0 to 2: of the model, and of its gradients along easting, northing
            and upward. A 0 counts the cells that differ from zero, a 1 allows sharp edges, and
            a 2 is smooth. By default all are 2.

    Returns:
        A stabilizer for `problem.replace(stabilizer=...)`.

    >>> mesh = Mesh([0, 20], [0, 20], [-40, -20, 0])
    >>> float(mesh_stabilizer(mesh, 1.0)(np.array([0.0, 1.0]).reshape(mesh.shape)))
    5.0
    """
    if np.shape(weights) not in ((), mesh.shape):
        raise ValueError(
            f"weights has shape {np.shape(weights)}. Give one for each of {mesh.shape} cells."
        )
    cell, lengths = core_cell(mesh), smoothing_lengths(mesh, smoothing_length, norms)
    xp = numpy_for(mesh, lengths)
    # Thin layers count as half a cell apart: stiffer ones would only slow the fit.
    spacing = [
        xp.maximum(xp.diff(centres), cell / 2) / xp.asarray(lengths[axis], centres.dtype)
        for axis, centres in enumerate(mesh.centres)
    ][::-1]
    if not is_smooth(norms):
        powers = as_array(norms)[np.array([0, 3, 2, 1])]
        return mixed_norms(powers, spacing, reference=reference, weights=weights)
    cells = numpy_for(weights).broadcast_to(1.0 * as_array(checked_weights(weights)), mesh.shape)
    return Stencil.smooth(reference, cells, spacing)
