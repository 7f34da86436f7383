from typing import NamedTuple

import jax
import numpy as np
import pytest


class Exact(NamedTuple):
    """A linear problem in dense matrices, over the active cells."""

    whitened: np.ndarray  # the forward matrix in sigmas, less what the trend takes
    precision: np.ndarray  # of the prior

    @classmethod
    def of(cls, problem, alpha):
        zero, active = np.zeros(problem.mesh.shape), problem.mesh.active.ravel()
        sigma = np.ravel(problem.sigma)[:, None]
        matrix = (
            np.array(jax.jit(jax.jacrev(problem.forward))(zero)).reshape(len(sigma), -1) / sigma
        )
        if problem.trend is not None:
            basis = np.linalg.qr(problem.trend / sigma)[0]
            matrix = matrix - basis @ (basis.T @ matrix)
        hessian = np.array(jax.jit(jax.hessian(problem.stabilizer))(zero)).reshape(zero.size, -1)
        return cls(matrix[:, active], len(sigma) * alpha / 2 * hessian[np.ix_(active, active)])

    @property
    def covariance(self):
        return np.linalg.inv(self.whitened.T @ self.whitened + self.precision)

    def from_prior(self, rng):
        factor = np.linalg.cholesky(self.precision)
        return np.linalg.solve(factor.T, rng.normal(size=len(factor)))


@pytest.fixture(scope="session")
def exact():
    return Exact.of
