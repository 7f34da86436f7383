import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield.inverse import fit, smallness, smoothness


def test_smoothness_integrates_the_squared_gradient():
    x, y = np.sort(np.random.default_rng(0).uniform(0, 1, 400)), np.linspace(0, 2, 300)
    model = np.sin(3 * x)[None] + y[:, None] ** 2
    areas = np.outer(np.gradient(y), np.diff(x, append=x[-1]))
    exact = 2 * 9 * (0.5 + np.sin(6) / 12) + 32 / 3
    even = np.full(model.shape, areas.mean())
    value = smoothness((y[1], np.diff(x)), weights=even)(model)
    assert float(value) == pytest.approx(exact, rel=0.05)


def test_a_zero_weight_cuts_a_cell_off_and_none_skips_an_axis():
    model = np.array([[0.0, 1, 100], [2, 3, 4]])
    assert smoothness(weights=np.array([[1, 1, 0], [1, 1, 1]]))(model) == 1 + 2 + 4 + 4
    assert smoothness((1, None))(model) == 4 + 4 + 96**2


def test_stabilizers_compose_over_parts_of_a_pytree():
    params = {"depths": np.array([1.0, 3.0]), "density": 5.0}
    mixed = np.float64(2) * smoothness().on("depths") + smallness({"density": 4}) * 0.5
    assert jax.jit(lambda s, p: s(p))(mixed, params) == 2 * 4 + 0.5 * (1 + 9 + 1)


@pytest.mark.slow
def test_gradients_and_vmap(rng):
    stabilizer = smallness(1.0, weights=rng.uniform(size=(3, 4))) + smoothness((2.0, 3.0))
    models = rng.normal(size=(2, 3, 4))
    assert_gradient(stabilizer, models[0], 1e-4)
    assert_close(jax.vmap(stabilizer)(models), [stabilizer(m) for m in models], 1e-14)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="weights must be zero or above"):
        smallness(weights=-1)
    with pytest.raises(ValueError, match=r"\.on\(key\)"):
        smoothness()({"depths": np.ones(3), "density": 1.0})
    with pytest.raises(ValueError, match="2 distances"):
        smoothness((np.ones(3),))(np.ones(3))


def test_stabilizers_add_to_plain_functions_and_sum():
    def cubes(model):
        return (model**3).sum()

    model, small, smooth = np.array([1.0, 3.0]), smallness(), smoothness()
    assert (small + cubes)(model) == (cubes + small)(model) == 38
    assert sum([small, cubes, 2 * smooth])(model) == 46
    assert (0.5 * (cubes + smooth)).on("a")({"a": model}) == 16
    assert jax.jit(lambda stabilizer: stabilizer(model))(small + cubes) == 38
    result = fit(lambda m: m, model, [2.0, 2.0], stabilizer=small + jax.numpy.sum, alpha=0.5)
    assert_close(result.params, [0.75, 0.75], 1e-6)
    assert (small / 4)(model) == 2.5
    with pytest.raises(KeyError, match="the keys are"):
        small.on("A")({"a": model})
    with pytest.raises(TypeError):
        small + 1
