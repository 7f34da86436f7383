import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield import inverse
from jaxfield.inverse import fit

X = np.linspace(0, 10, 12)
DATA = 3 * np.exp(-X / 2) + 0.2 + np.random.default_rng(0).normal(0, 0.05, 12)
MARQUARDT = inverse.levenberg_marquardt()


@pytest.mark.parametrize("optimizer", [None, MARQUARDT], ids=["lbfgs", "marquardt"])
def test_gradients_in_data_sigma_alpha_bounds_and_closures(optimizer):
    @jax.jit
    def answer(v):
        def decay(p):
            return p[0] * jnp.exp(-(X + v[0]) / p[1]) + p[2] + p[3] * X

        return fit(
            decay,
            jnp.array([1, 4, 1, v[6]]),
            DATA + v[1] * X,
            0.05 + v[2] * X,
            ([None, None, v[3], None], None),
            inverse.smallness(v[4]),
            v[5],
            optimizer,
            fixed=[False, False, False, True],
            tolerance=1e-11,
        ).params

    point = [0.1, 0.001, 0.002, 0.3, 2.0, 0.5, 0.004]
    assert answer(np.array(point))[2] == 0.3  # the bound holds it
    assert_gradient(answer, point, 1e-5, 1e-5)


def test_gradients_under_a_constraint_and_a_robust_loss():
    @jax.jit
    def answer(v):
        return fit(
            lambda p: p[0] * jnp.exp(-X / p[1]) + p[2],
            np.array([2.0, 3, 0]),
            DATA + v[0] * X**2,
            0.03,
            optimizer=MARQUARDT,
            loss="huber",
            constraints=lambda p: p[0] * p[1] - v[1],
            tolerance=1e-10,
        ).params

    assert_gradient(answer, [0.001, 6.5], 1e-5, 1e-4)


def test_many_parameters_go_through_conjugate_gradients(rng):
    matrix, data, weights = rng.normal(size=(50, 400)), rng.normal(size=50), rng.normal(size=400)

    def score(alpha):
        return (
            weights
            @ fit(
                lambda m: matrix @ m, np.zeros(400), data, 1.0, None, inverse.smallness(), alpha
            ).params
        )

    inverse_matrix = np.linalg.inv(matrix.T @ matrix / 50 + 0.7 * np.eye(400))
    expected = -weights @ inverse_matrix @ inverse_matrix @ matrix.T @ data / 50
    assert_close(jax.vmap(jax.grad(score))(np.array([0.7])), [expected], 1e-5)
