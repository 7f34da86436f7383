"""How far the data, and not the stabilizer, set a model about each cell.

The diagonal of the resolution matrix is each cell's share of the numbers that the data determine.
It shrinks with the cell, and so says little by itself. Here it is counted per volume, over a ball
whose radius is the cell's depth, up to a quarter of the survey's width.
Of that count n, `resolved` is `1 - exp(-n)`.

Solving for the diagonal would take many inversions. But counts per volume are smooth, so they come
from one dense factorization of a coarse copy: blocks that grow with depth, under binned stations.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, ndimage

from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_design import resolved_depth
from jaxfield.fields._inversion.mesh_physics import Physics
from jaxfield.fields._inversion.weighting import core_cell, depths_below
from jaxfield.fields._stations.observations import Observations
from jaxfield.fields._uncertainty.point_fields import point_fields
from jaxfield.forward import Mesh

_BINS = 700, 2_000  # of all data sets together: at least, and at most
_DATA_PER_BIN = 25  # from which a survey gets more than the least
_BLOCKS_PER_BIN = 7
_GROWTH = 1.15  # of the bins, while they are too many
_THICKENING = 1.6  # of the blocks' layers
_WIDTH = 0.6  # of a block, in depths
_ROUNDING = 1e-12  # of the strongest datum's variance, as the least noise that can be factorized


class Measured(NamedTuple):
    seen: Observations
    physics: Physics


def _labels(keys: Sequence[Any]) -> Any:
    """From 0 up, alike where all the keys are."""
    flat = np.ravel_multi_index(
        [key - key.min() for key in keys], [np.ptp(key) + 1 for key in keys]
    )
    if flat.max() > 8 * len(flat):
        return np.unique(flat, return_inverse=True)[1]
    return (np.cumsum(np.bincount(flat) > 0) - 1)[flat]


def _bins(stations: Floats, size: float) -> Any:
    offsets = stations - stations.min(1, keepdims=True)
    # Heights keep the readings of a hole apart. On the surface they would only split bins.
    tall = size if np.ptp(stations[2]) > 4 * size else math.inf
    return _labels(np.floor(offsets / [[size], [size], [tall]]).astype(int))


def _block_widths(depths: Floats, size: float) -> tuple[Any, Floats]:
    levels = np.floor(np.log(np.maximum(depths / size, 1 / _THICKENING)) / math.log(_THICKENING))
    levels = np.maximum(levels, -1).astype(int)
    return levels, size * np.maximum(_WIDTH * _THICKENING ** (levels + 0.5), 1)


def _blocks(places: Floats, depths: Floats, size: float) -> Any:
    levels, widths = _block_widths(depths, size)
    offsets = places[:2] - places[:2].mean(1, keepdims=True)
    return _labels([levels, *np.floor(offsets / widths).astype(int)])


def _coarseness(data: Sequence[Measured], mesh: Mesh, least: float) -> float:
    """The width of the bins and of the top blocks."""
    count = sum(len(own.seen.values) for own in data)
    most = float(np.clip(count / _DATA_PER_BIN, *_BINS))
    places = {own.seen.stations.tobytes(): own.seen.stations for own in data}
    copies = [sum(own.seen.stations.tobytes() == key for own in data) for key in places]

    def is_too_fine(size: float) -> bool:
        across = [len(np.unique(np.floor(line / size))) for line in mesh.centres[:2]]
        if 3 * math.prod(across) > _BLOCKS_PER_BIN * most:
            return True
        bins = [_bins(stations, size).max() + 1 for stations in places.values()]
        return bool(np.dot(bins, copies) > max(most, 30 * len(data)))

    size = least
    while is_too_fine(size):
        size *= _GROWTH
    return size


def _binned_fields(
    own: Measured, size: float, sources: Floats, radii: Floats, moments: Sequence[Floats | None]
) -> Floats:
    """`[bin, input and block]`, in the bins' sigmas, and without what a trend would take."""
    seen = own.seen
    bins, weights = _bins(seen.stations, size), seen.sigma**-2
    totals = np.bincount(bins, weights)
    places = np.array([np.bincount(bins, weights * row) for row in seen.stations]) / totals
    fields = np.hstack([point_fields(own.physics, places, sources, radii, m) for m in moments])
    fields *= np.sqrt(totals)[:, None]
    if seen.basis.size:
        terms = np.array([np.bincount(bins, term / seen.sigma) for term in seen.basis.T])
        basis = linalg.orth((terms / np.sqrt(totals)).T)
        fields -= basis @ (basis.T @ fields)
    return fields


def _leverages(whitened: Floats) -> Floats:
    """The resolution matrix's diagonal, where the noise and the prior have unit variance.

    It overwrites `whitened`.
    """
    # All in SciPy's BLAS and in its order: NumPy's has threads of its own, and copies cost as much.
    gram = linalg.blas.dsyrk(1.0, whitened.T, trans=True, lower=True)
    gram[np.diag_indices_from(gram)] += max(1, _ROUNDING * np.trace(gram))
    factor = linalg.cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
    solved = linalg.blas.dtrsm(
        1.0, factor, whitened.T, side=1, lower=True, trans_a=True, overwrite_b=True
    )
    return np.einsum("ij,ij->i", solved, solved)


def _blended(values: Floats, is_known: Any, mesh: Mesh, widths: Floats) -> Floats:
    """Without the steps between blocks. `widths` are those of each layer's."""
    sums, counts = np.where(is_known, values, 0), 1.0 * is_known
    for layer, width in enumerate(widths):
        cells = 2 * int(width / core_cell(mesh) / 2 + 0.25) + 1
        for part in sums, counts:
            part[layer] = ndimage.uniform_filter(part[layer], cells, mode="nearest")
    sums, counts = (ndimage.convolve1d(p, [1, 2, 1], 0, mode="nearest") for p in (sums, counts))
    return np.where(is_known, sums / np.maximum(counts, 1e-9), 0).clip(0, 1)


def ball_radii(depths: Floats, least: float, surface: Floats) -> Floats:
    """One number for a ball as wide as the survey would be no knowledge of the cell."""
    has_extent = np.ptp(surface[:2], axis=1).any()
    most = max(resolved_depth(surface), 2 * least) if has_extent else math.inf
    return np.clip(depths, least, most)


def resolved_cells(
    mesh: Mesh,
    surface: Floats,
    data: Sequence[Measured],
    precision: Floats,
    smoothing_length: float,
    moments: Sequence[Floats | None] = (None,),
) -> Floats:
    """From 0 to 1 for each cell; zero where it is inactive or held.

    Args:
        mesh: The cells.
        surface: The stations that depths count from.
        data: All that sees this property.
        precision: Of each cell under the prior's smallness; infinite where it is held.
        smoothing_length: In metres. No detail is counted within it.
        moments: The directions of a magnetization's unknowns, as `point_fields` takes them.
    """
    is_free = mesh.active & np.isfinite(precision) & (precision > 0)
    if not is_free.any():
        return np.zeros(mesh.shape)
    size = _coarseness(data, mesh, max(core_cell(mesh), smoothing_length / 2))
    k, j, i = np.nonzero(is_free)
    places = np.array([line[n] for line, n in zip(mesh.centres, (i, j, k), strict=True)])
    depths, volumes = depths_below(mesh, surface)[is_free], mesh.volumes[is_free]
    blocks = _blocks(places, depths, size)

    # Each cell counts by the variance of its mass.
    variances = volumes**2 / precision[is_free]
    variance, volume = np.bincount(blocks, variances), np.bincount(blocks, volumes)
    *centre, depth = (np.bincount(blocks, variances * row) / variance for row in (*places, depths))
    radii = np.cbrt(3 / (4 * math.pi) * volume)
    whitened = np.vstack(
        [_binned_fields(own, size, np.array(centre), radii, moments) for own in data]
    )
    whitened *= np.tile(np.sqrt(variance), len(moments))
    shares = _leverages(whitened).reshape(len(moments), -1).mean(0)
    counts = (
        shares
        * 4
        / 3
        * math.pi
        * ball_radii(depth, max(size, smoothing_length), surface) ** 3
        / volume
    )

    values = np.zeros(mesh.shape)
    values[is_free] = -np.expm1(-counts)[blocks]
    layers = np.bincount(k, depths, len(values)) / np.maximum(np.bincount(k, None, len(values)), 1)
    return _blended(values, is_free, mesh, _block_widths(layers, size)[1])
