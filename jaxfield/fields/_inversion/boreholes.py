"""Stations down boreholes, which feel detail that is finer than the cells."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from jaxfield._types import Floats
from jaxfield.fields._inversion.weighting import core_cell
from jaxfield.fields._stations.observations import Observations
from jaxfield.forward import Mesh

_MOST_LAYERS = 60  # along the holes
_SLOPES = 5  # intervals, whose median slope a contact does not disturb
_ONE_SIDED = 4.0  # gravity is continuous, so a cell cuts off a peak and cannot straddle it
_CHANCE = 4.0  # standard deviations, up to which a scatter or a bend may be noise
_IGNORED = 1e6  # times an error


def refined(mesh: Mesh, heights: Floats) -> Mesh:
    """With the layers that hold stations split to half a cell's width, but none left empty."""
    thickness, counts = np.diff(mesh.upward), np.histogram(np.unique(heights), mesh.upward)[0]
    finest = max(core_cell(mesh) / 2, thickness[counts > 0].sum() / _MOST_LAYERS)
    parts = np.minimum(np.rint(thickness / finest), counts).clip(1).astype(int)
    upward = np.append(
        mesh.upward[0], mesh.upward[0] + np.repeat(thickness / parts, parts).cumsum()
    )
    upward[np.append(0, parts.cumsum())] = mesh.upward
    return Mesh(mesh.easting, mesh.northing, upward, np.repeat(mesh.active, parts, axis=0))


def _unresolved(heights: Floats, values: Floats, sigma: Floats, layers: NDArray[np.intp]) -> Floats:
    """The variance within each station's layer that no smooth field explains, for one column."""
    rises = np.diff(heights)
    slopes = np.divide(np.diff(values), rises, out=np.zeros_like(rises), where=rises > 0)
    usual = median_filter(slopes, _SLOPES, mode="mirror")
    cells = np.unique(layers, return_inverse=True)[1]
    sizes = np.bincount(cells)

    def mean(parts: Floats) -> Floats:
        return (np.bincount(cells, parts) / sizes)[cells]

    slope = mean((np.append(usual[0], usual) + np.append(usual, usual[-1])) / 2)
    left = values - mean(values) - slope * (heights - mean(heights))
    freedom = np.maximum(sizes - 1, 1)[cells]
    scatter = mean(left**2) * sizes[cells] / freedom
    by_chance = mean(sigma**2) * (1 + _CHANCE * np.sqrt(2 / freedom))
    return _ONE_SIDED * np.maximum(scatter - by_chance, 0)


def _at_bends(heights: Floats, values: Floats, sigma: Floats, thickness: Floats) -> Floats:
    """The same for readings too few to scatter within a layer. A contact bends their curve."""
    spans = np.maximum(heights[2:] - heights[:-2], 1e-6)
    between = values[:-2] + (values[2:] - values[:-2]) * (heights[1:-1] - heights[:-2]) / spans
    bends = values[1:-1] - between
    bends -= median_filter(bends, _SLOPES, mode="mirror")
    excess = np.maximum(bends**2 - (_CHANCE * sigma[1:-1]) ** 2, 0)
    return np.pad(excess * np.minimum(thickness[1:-1] / spans, 0.5) ** 2, 1)


def with_cell_errors(
    seen: Observations, is_underground: NDArray[np.bool_], mesh: Mesh
) -> Observations:
    """A contact within a cell shows in the readings there, and only a wild model could fit that."""
    east, north, layers = (
        np.searchsorted(edges, positions)
        for edges, positions in zip(
            (mesh.easting, mesh.northing, mesh.upward), seen.stations, strict=True
        )
    )
    columns, variance = north * (len(mesh.easting) + 1) + east, np.zeros_like(seen.sigma)
    thickness = np.pad(np.diff(mesh.upward), 1)
    for column in np.unique(columns[is_underground]):
        rows = np.flatnonzero(is_underground & (columns == column))
        if len(rows) > 2:
            rows = rows[np.argsort(seen.stations[2, rows])]
            own = seen.stations[2, rows], seen.values[rows], seen.sigma[rows]
            variance[rows] = _unresolved(*own, layers[rows])
            is_sparse = np.bincount(layers[rows])[layers[rows]] < 3
            variance[rows] += is_sparse * _at_bends(*own, thickness[layers[rows]])
    if not variance.any():
        return seen
    sigma = np.sqrt(seen.sigma**2 + variance)
    note = (
        f"{np.count_nonzero(variance):,} reading(s) down the holes change within one cell, so "
        f"their errors are raised, up to {(sigma / seen.sigma).max():.2g} times. Smaller cells "
        "(`cell_size`) use more of their detail."
    )
    basis = np.linalg.qr(seen.basis * (seen.sigma / sigma)[:, None])[0]
    return seen._replace(sigma=sigma, basis=basis, notes=[*seen.notes, note])


def for_weights(errors: Floats, is_underground: NDArray[np.bool_]) -> Floats:
    """The errors for the cells' weights. Holes would make the very cells costly that they see."""
    return errors if is_underground.all() else np.where(is_underground, _IGNORED * errors, errors)
