import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from helpers import assert_close

from jaxfield import signal
from jaxfield.signal import Status

RANDOM = np.random.default_rng(0)
WHITE = RANDOM.normal(size=(2, 5000))
COMPLEX = RANDOM.normal(size=(3, 40)) + 1j * RANDOM.normal(size=(3, 40))
FILTER = np.stack([np.eye(2), [[-0.5, 0.3], [0.2, 0.4]], [[0.1, 0], [-0.3, 0.2]]], -1)


def rows(channels, length):
    return np.hstack([scipy.linalg.convolution_matrix(x, length) for x in channels])


def test_the_worked_matrix_inverse():
    filter = np.stack([[[1, 0], [3, 2]], [[2, 1], [0, 0]]], -1)
    expected = np.stack([[[1, 0], [-1.5, 0.5]], [[-0.5, -0.5], [0.75, 0.75]]], -1)
    assert_close(signal.matrix_inverse(filter, 2), expected, 1e-15)


def test_the_wiener_filter_is_least_squares():
    desired = RANDOM.normal(size=(2, 43))
    best, squares, *_ = np.linalg.lstsq(rows(COMPLEX, 4), desired.T)
    found = signal.multichannel_wiener(COMPLEX, desired, 4)
    assert_close(found.filter, best.T.reshape(2, 3, 4), 1e-11)
    assert_close(found.error, squares / (desired**2).sum(1), 1e-11)
    assert_close(signal.matrix_convolve(COMPLEX, found.filter), (rows(COMPLEX, 4) @ best).T, 1e-11)


def test_block_levinson_leaves_errors_that_the_past_cannot_predict():
    found = signal.block_levinson(signal.correlation_matrix(COMPLEX, 3), 3)
    for filter, power, own in (
        (found.filter, found.power, 0),
        (found.backward, found.backward_power, 3),
    ):
        products = np.asarray(signal.matrix_convolve(COMPLEX, filter)) @ rows(COMPLEX, 4).conj()
        assert_close(
            products.reshape(3, 3, 4), np.multiply.outer(np.asarray(power), np.eye(4)[own]), 1e-11
        )
    assert found.ok


def test_prediction_finds_the_filter_that_made_the_channels():
    channels = signal.matrix_convolve(WHITE, signal.matrix_inverse(FILTER, 80), "causal")
    found = signal.multichannel_prediction(channels, 2)
    assert_close(found.filter, FILTER, 0.04)
    errors = signal.matrix_convolve(channels, found.filter)
    assert_close(found.error, (errors**2).sum(1) / (channels**2).sum(1), 1e-10)


def test_dead_and_repeated_channels_get_a_status():
    x = WHITE[0, :200]
    channels = np.array([[x, 0 * x], [x, x]])
    found = signal.multichannel_wiener(channels, np.convolve(x, [2, -1])[None], 2)
    assert found.status.tolist() == [Status.DEAD, Status.PREDICTABLE]
    assert_close(found.filter.sum(2), [[[2, -1]]] * 2, 1e-9)


def test_levins_filter():
    apart = np.array([[1, 0, 0], [0, 2, 0], [0, 0, 0]])
    found = signal.array_filter(apart, 1, prewhitening=0)
    assert_close(found.filter.ravel(), [0.8, 0.2, 0], 1e-12)
    assert_close(found.error, [0.8 / 2.5], 1e-12)
    sums, normal = np.tile(np.eye(4), 3), rows(COMPLEX, 4).conj().T @ rows(COMPLEX, 4)
    bordered = np.block([[normal, sums.T], [sums, np.zeros((4, 4))]])
    best = np.linalg.solve(bordered, np.eye(16)[14])[:12]
    assert_close(signal.array_filter(COMPLEX, 4, prewhitening=0).filter.ravel(), best, 1e-11)


def test_functions_of_matrices():
    matrix = np.array([[3.0, -2], [1, 0]])
    projectors = np.array([[[-1, 2], [-1, 2]], [[2, -2], [1, -1]]])
    assert_close(
        signal.matrix_function(matrix, jnp.sqrt), projectors[0] + 2**0.5 * projectors[1], 1e-14
    )
    for at in (matrix, np.eye(2)):
        ours = jax.jvp(lambda m: signal.matrix_function(m, jnp.exp), (at,), (matrix.T,))
        assert_close(np.array(ours), scipy.linalg.expm_frechet(at, matrix.T), 1e-13)
    with pytest.raises(ValueError, match="full set of eigenvectors"):
        signal.matrix_function([[1, 1], [-1, 3]], jnp.sqrt)


def test_markov_steady_states():
    chain = RANDOM.dirichlet(np.ones(4), 4).T
    assert_close(signal.markov_steady_state(chain), np.linalg.matrix_power(chain, 99)[:, 0], 1e-13)
    for wrong in (chain.T, np.eye(4)):
        with pytest.raises(ValueError, match="no single steady state"):
            signal.markov_steady_state(wrong)
