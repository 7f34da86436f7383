"""Vecchia's sparse factor of the inverse: each datum less what its neighbours predict."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from jaxfield._chunks import Chunks
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, kernel_matrix

# Noise hides the deep carriers from the nearest stations, so ever thinner samples add far ones.
_NEAR = 22
_FAR = ((6, 9), (36, 8), (200, 7), (1200, 4))  # (thinning, neighbours)
_WIDTH = _NEAR + sum(count for _, count in _FAR)
_CHUNK = 512


def _nearest(places: Floats, among: range, to: range, count: int) -> NDArray[np.intp]:
    """`[to, count]`, with -1 where there are too few."""
    tree = KDTree(places[among.start : among.stop], balanced_tree=False)
    found = tree.query(places[to.start : to.stop], range(1, count + 1), workers=-1)[1]
    return np.where(found < len(among), found + among.start, -1)


def _earlier_neighbours(stations: Floats) -> NDArray[np.int32]:
    """For each station some that come before it in a random order, then itself; -1 for none."""
    count = stations.shape[1]
    order = np.random.default_rng(0).permutation(count)
    places, rows, start = stations.T[order], np.empty((count, _WIDTH + 1), np.int32), 0
    while start < count:
        own = range(start, min(max(start + start // 4, _WIDTH), count))
        bands = [(start // thinning, far) for thinning, far in _FAR if start // thinning >= far]
        edges, near = [*(edge for edge, _ in bands), 0], _WIDTH - sum(far for _, far in bands)
        found = _nearest(places, range(edges[0], own.stop), own, 3 * near // 2)
        found[found >= np.array(own)[:, None]] = -1
        parts = [np.take_along_axis(found, np.argsort(found < 0, 1, kind="stable")[:, :near], 1)]
        for (upper, far), lower in zip(bands, edges[1:], strict=True):
            parts.append(_nearest(places, range(lower, upper), own, far))
        chosen = np.hstack(parts)
        rows[order[start : own.stop], :-1] = np.where(chosen < 0, -1, order[chosen])
        start = own.stop
    rows[:, -1] = np.arange(count)
    return rows


@jax.vmap
def _last_row_of_inverse_root(covariance: Array) -> Array:
    last = jnp.zeros(len(covariance), covariance.dtype).at[-1].set(1)
    return solve_triangular(jnp.linalg.cholesky(covariance), last, trans=1, lower=True)


@jax.jit
def _local_rows(carriers: Carriers, places: Array, variances: Array, used: Array) -> Array:
    matrices = jax.vmap(lambda p: kernel_matrix(carriers, p, p), 1)(places)
    matrices = jnp.where(used[:, None] & used[..., None], matrices, 0)
    return _last_row_of_inverse_root(matrices + jax.vmap(jnp.diag)(variances))


def whitening(carriers: Carriers, stations: Floats, variances: Floats) -> sparse.csr_array:
    """`W`, with `WᵀW` near the inverse of the kernel matrix plus the variances."""
    neighbours, count = _earlier_neighbours(stations), len(variances)
    weights = np.empty(neighbours.shape)
    for rows in Chunks.of(count, _CHUNK).order:
        near = neighbours[rows]
        weights[rows] = _local_rows(carriers, stations[:, near], variances[near], near >= 0)
    starts = np.arange(0, weights.size + 1, _WIDTH + 1, dtype=np.int32)
    return sparse.csr_array(
        (weights.ravel(), np.maximum(neighbours, 0).ravel(), starts), (count, count)
    )
