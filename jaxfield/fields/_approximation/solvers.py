"""The coefficients: `(A + diag(sigma²)) x = data`, directly or by iteration."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg, eigsh

from jaxfield._memory import available_bytes, require_memory
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, kernel_matrix
from jaxfield.fields._approximation.lattice import LatticeSum
from jaxfield.fields._approximation.planes import Planes
from jaxfield.fields._approximation.whitening import whitening

SOLVERS = ("direct", "stored", "lattice", "chebyshev")
_DIRECT, _STORED = 4000, 12_000  # stations
_RESIDUAL = 0.05  # of the noise
_MAX_ITERATIONS = 1000
_MAX_DAMPINGS = 25
_LEAST_NOISE = 1e-6  # of the field's spread, below which rounding would decide

Product = Callable[[Floats], Floats]


class Solution(NamedTuple):
    coefficients: Floats
    sigma: Floats
    iterations: int
    converged: bool


def uses_lattice(kind: type[Carriers], count: int, solver: str | None) -> bool:
    if solver == "lattice" and kind is not Planes:
        raise ValueError('The lattice serves planes only. Use solver="stored", or leave it out.')
    is_large = kind is Planes and count > _STORED
    return solver == "lattice" or (is_large and solver in (None, "chebyshev"))


def _chebyshev(
    system: Product, inverse: Product, goal: Floats, start: Floats, limit: float, largest: float
) -> tuple[Floats, bool]:
    """The three-term iteration, with `largest` above the preconditioned system's eigenvalues."""
    # Those lie around one. Any below the interval converge too, more slowly.
    smallest = 0.5 / largest
    middle, half = (largest + smallest) / 2, (largest - smallest) / 2
    solution, residual = start, goal - system(start)
    step, ratio = inverse(residual) / middle, half / middle
    for _ in range(_MAX_ITERATIONS):
        if np.linalg.norm(residual) <= limit:
            return solution, True
        solution, residual = solution + step, residual - system(step)
        former, ratio = ratio, 1 / (2 * middle / half - ratio)
        step = ratio * (former * step + 2 / half * inverse(residual))
    return solution, False


class System:
    """The kernel matrix of given stations, to be solved with any damping."""

    def __init__(
        self,
        carriers: Carriers,
        stations: Floats,
        solver: str | None,
        tolerance: float,
        report: Callable[[str], None],
    ) -> None:
        self._carriers, self._places, self._report = carriers, carriers.places(stations), report
        count = stations.shape[1]
        self._solver = solver or ("direct" if count <= _DIRECT else "stored")
        self._product: Product
        self._may_factor = False
        if uses_lattice(type(carriers), count, solver):
            self._product = LatticeSum(carriers, stations, stations, tolerance)
            return
        remedy = 'Use solver="lattice".' if isinstance(carriers, Planes) else "Cut the survey."
        needed = 8 * count**2 * (1 + (self._solver == "direct"))
        require_memory(needed, f"The matrix of {count:,} stations", remedy)
        self._matrix = np.asarray(kernel_matrix(carriers, self._places, self._places))
        self._product = self._matrix.__matmul__
        self._may_factor = solver is None and 1.2 * needed < available_bytes()

    def solve(self, data: Floats, sigma: Floats) -> Solution:
        spread = np.sqrt(np.sum(self._carriers.simple + self._carriers.double))
        sigma = np.maximum(sigma, _LEAST_NOISE * spread)
        if self._solver != "direct":
            # Nearly noiseless data converge slowly. So many products cost as much as a Cholesky.
            limit = len(data) // 100 if self._may_factor else _MAX_ITERATIONS
            found = self._iterate(data, sigma, limit)
            if found.converged or not self._may_factor:
                return found
            self._report("factoring")
        matrix = np.array(self._matrix)
        matrix[np.diag_indices(len(data))] += sigma**2
        factor = linalg.cho_factor(matrix.T, overwrite_a=True)
        return Solution(linalg.cho_solve(factor, data), sigma, 0, True)

    def _iterate(self, data: Floats, sigma: Floats, most: int) -> Solution:
        root, iterations = whitening(self._carriers, self._places, sigma**2), 0

        def operator(function: Product) -> LinearOperator:
            return LinearOperator((len(data), len(data)), function, dtype=float)

        # In sigmas, the residual says how far the fitted values still are from their limit.
        @operator
        def system(scaled: Floats) -> Floats:
            nonlocal iterations
            iterations += 1
            if iterations % 10 == 0:
                self._report(f"iteration {iterations}")
            return self._product(scaled / sigma) / sigma + scaled

        inverse = operator(lambda residual: sigma * (root.T @ (root @ (sigma * residual))))
        if self._solver == "chebyshev":
            whitened = operator(lambda y: root @ (sigma * system(sigma * (root.T @ y))))
            start = np.random.default_rng(0).normal(size=len(data))
            largest = 1.2 * eigsh(whitened, 1, which="LA", v0=start, tol=0.02)[0][0]

        def improved(start: Floats, size: float) -> tuple[Floats, bool]:
            goal, limit = data / sigma, _RESIDUAL * size
            if self._solver == "chebyshev":
                return _chebyshev(system, inverse, goal, start, limit, largest)
            limits = {"rtol": 0, "atol": limit, "maxiter": most}
            scaled, failure = cg(system, goal, start, M=inverse, **limits)
            return scaled, not failure

        scaled, converged = improved(np.zeros(len(data)), math.sqrt(len(data)))
        # `scaled` is the misfit in sigmas. Where it is far below one, it needs more digits.
        if converged and 0 < (size := 2 * float(np.linalg.norm(scaled))) < math.sqrt(len(data)):
            scaled, converged = improved(scaled, size)
        return Solution(scaled / sigma, sigma, iterations, converged)

    def solve_within(self, data: Floats, sigma: Floats, low: float, high: float) -> Solution:
        """With `sigma` scaled until the RMS residual, which grows with it, is within bounds."""
        if low >= data.std():
            raise ValueError(
                f"The data's own spread is {data.std():.3g}. Give bounds on the residual below it."
            )
        target, too_small, too_large = (low + min(high, data.std())) / 2, 0.0, math.inf
        scale = 1.0
        for _ in range(_MAX_DAMPINGS):
            found = self.solve(data, scale * sigma)
            rms = math.sqrt(np.mean((data - self._product(found.coefficients)) ** 2))
            self._report(f"residual {rms:.3g}")
            if low <= rms <= high:
                return found
            if rms > high and np.all(found.sigma > scale * sigma):
                break
            too_small, too_large = (scale, too_large) if rms < low else (too_small, scale)
            if too_small and too_large < math.inf:
                scale = math.sqrt(too_small * too_large)
            else:
                scale *= np.clip(target / rms, 0.01, 100) * (1.5 if rms < low else 1 / 1.5)
        raise ValueError(
            f"No damping gives a residual from {low:g} to {high:g}; the last gave {rms:.3g}. "
            "Widen the bounds, or give shallower depths."
        )
