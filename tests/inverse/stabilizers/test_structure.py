import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield import inverse

Y, X = np.meshgrid(np.linspace(-1, 1, 201), np.linspace(-1, 1, 201), indexing="ij")


def test_total_variation_is_height_times_perimeter():
    disc = 3 / (1 + np.exp((np.hypot(X, Y) - 0.5) / 0.02))
    value = inverse.total_variation(1e-9, 0.01, weights=1e-4)(disc)
    assert float(value) == pytest.approx(3 * np.pi, rel=0.005)


def test_total_variation_keeps_a_step_that_smoothness_blurs(rng):
    truth = 1.0 * (np.arange(80) > 37)
    data, errors = truth + rng.normal(0, 0.1, 80), []
    for stabilizer in (inverse.total_variation(1e-3), inverse.smoothness()):
        path = inverse.choose_alpha(lambda m: m, np.zeros(80), data, 0.1, stabilizer=stabilizer)
        errors.append(np.linalg.norm(path.fit.params - truth))
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.slow
def test_minimum_support_finds_a_sparse_model(rng):
    matrix, truth = rng.normal(size=(30, 80)), np.zeros(80)
    truth[[7, 30, 61]] = 1, 2, 1.5
    data = matrix @ truth + rng.normal(0, 0.05, 30)
    arguments = data, 0.05, (0, 3)
    smooth = inverse.fit(lambda m: matrix @ m, np.zeros(80), *arguments, inverse.smallness(), 0.1)
    sparse = inverse.fit(
        lambda m: matrix @ m, smooth.params, *arguments, inverse.minimum_support(0.05), 1.0
    )
    assert_close(sparse.params, truth, 0.02)


def test_the_cross_gradient_sees_direction_only():
    stabilizer = inverse.cross_gradient("a", "b", 0.01)
    assert float(stabilizer({"a": 2 * X, "b": 3 * Y})) == pytest.approx(36 * 200**2)
    assert stabilizer({"a": X**2 + Y, "b": -5 * (X**2 + Y)}) < 1e-18


@pytest.mark.slow
def test_gradients_and_vmap(rng):
    stabilizer = (
        inverse.total_variation(0.1, (1.0, 2.0, 3.0)).on(0)
        + inverse.minimum_support(0.3).on(1)
        + inverse.cross_gradient(0, 1, weights=rng.uniform(size=(2, 3, 2)))
    )
    models = rng.normal(size=(2, 2, 2, 3, 2))
    assert_gradient(jax.jit(lambda m: stabilizer(m)), models[0], 1e-5)
    assert_close(jax.vmap(stabilizer)(models), [stabilizer(m) for m in models], 1e-13)
