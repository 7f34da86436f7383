"""The coefficients: `(A + diag(sigma²)) x = data`, directly or by conjugate gradients."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree

from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, kernel_matrix
from jaxfield.fields._approximation.lattice import LatticeSum

SOLVERS = ("direct", "stored", "lattice")
_DIRECT, _STORED = 4000, 12_000  # stations
_NEIGHBOURS = 50
_CHUNK = 512
_RESIDUAL = 0.05  # of the noise
_MAX_ITERATIONS = 1000


class Solution(NamedTuple):
    coefficients: Floats
    iterations: int
    converged: bool


def _earlier_neighbours(stations: Floats) -> NDArray[np.int32]:
    """Each station's nearest among those before it in a random order, then itself; -1 for none."""
    count = stations.shape[1]
    order = np.random.default_rng(0).permutation(count)
    places, rows, start = stations.T[order], np.full((count, _NEIGHBOURS + 1), -1, np.int32), 0
    while start < count:
        stop = min(max(start + start // 4, 2 * _NEIGHBOURS), count)
        _, found = KDTree(places[:stop]).query(
            places[start:stop], range(1, 2 * _NEIGHBOURS), workers=-1
        )
        is_earlier = found < np.arange(start, stop)[:, None]
        first = np.argsort(~is_earlier, 1, kind="stable")[:, :_NEIGHBOURS]
        chosen = np.take_along_axis(
            np.where(is_earlier, order[np.minimum(found, count - 1)], -1), first, 1
        )
        rows[order[start:stop], :-1], start = chosen, stop
    rows[:, -1] = np.arange(count)
    return rows


@jax.jit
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
    """Vecchia's sparse factor of the inverse: each datum less what its neighbours predict."""
    neighbours, count = _earlier_neighbours(stations), len(variances)
    weights = np.empty(neighbours.shape)
    for start in range(0, count, _CHUNK):
        rows = np.minimum(np.arange(start, start + _CHUNK), count - 1)
        near = neighbours[rows]
        weights[rows] = _local_rows(carriers, stations[:, near], variances[near], near >= 0)
    starts = np.arange(0, weights.size + 1, _NEIGHBOURS + 1)
    return sparse.csr_array(
        (weights.ravel(), np.maximum(neighbours, 0).ravel(), starts), (count, count)
    )


def default_solver(count: int) -> str:
    return SOLVERS[(count > _DIRECT) + (count > _STORED)]


def solve(
    carriers: Carriers,
    stations: Floats,
    data: Floats,
    sigma: Floats,
    solver: str | None,
    tolerance: float,
    report: Callable[[str], None],
) -> Solution:
    count, variances = len(data), sigma**2
    solver = solver or default_solver(count)
    product: Callable[[Floats], Floats]
    if solver == "lattice":
        product = LatticeSum(carriers, stations, stations, tolerance)
    else:
        needed = 8 * count**2 * (1 + (solver == "direct"))
        require_memory(needed, f"The matrix of {count:,} stations", 'Use solver="lattice".')
        matrix = np.asarray(kernel_matrix(carriers, stations, stations))
        product = matrix.__matmul__
    if solver == "direct":
        matrix = np.array(matrix)
        matrix[np.diag_indices(count)] += variances
        return Solution(
            linalg.cho_solve(linalg.cho_factor(matrix.T, overwrite_a=True), data), 0, True
        )

    root, iterations = whitening(carriers, stations, variances), 0

    def count_iteration(_: Floats) -> None:
        nonlocal iterations
        iterations += 1
        if iterations % 10 == 0:
            report(f"iteration {iterations}")

    # In sigmas, the residual says how far the fitted values still are from their limit.
    system = LinearOperator((count, count), lambda y: product(y / sigma) / sigma + y, dtype=float)
    inverse = LinearOperator(
        (count, count), lambda r: sigma * (root.T @ (root @ (sigma * r))), dtype=float
    )
    limits = {"rtol": 0, "atol": _RESIDUAL * count**0.5, "maxiter": _MAX_ITERATIONS}
    scaled, failure = cg(system, data / sigma, M=inverse, callback=count_iteration, **limits)
    return Solution(scaled / sigma, iterations, not failure)
