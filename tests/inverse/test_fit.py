from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close, no_compilation
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares, lsq_linear

from jaxfield.forward import point_gravity, prism_gravity
from jaxfield.inverse import Status, fit, levenberg_marquardt, smallness

EAST, NORTH = np.meshgrid(5e5 + np.linspace(-900, 900, 12), 7e6 + np.linspace(-900, 900, 12))
TRUTH = {"east": 5e5 + 120, "north": 7e6 - 200, "up": -300.0, "mass": 2e10, "level": 0.3}
START = {"east": 5e5 - 300, "north": 7e6 + 100, "up": -700.0, "mass": 1e6, "level": 0}
BOUNDS = {"mass": 0}, {"up": -1.0}
SIGMA = 0.01
X = np.linspace(0, 10, 30)


def buried_mass(p):
    place = p["east"], p["north"], p["up"]
    return point_gravity((EAST, NORTH, 0.0), place, p["mass"]) + p["level"]


def line(p):
    return p[0] + p[1] * X


@pytest.fixture(scope="module")
def data():
    return np.asarray(buried_mass(TRUTH)) + np.random.default_rng(0).normal(0, SIGMA, EAST.shape)


@pytest.fixture(scope="module")
def scipy_answer(data):
    def residuals(x):
        return (np.asarray(buried_mass(dict(zip(TRUTH, x, strict=True)))) - data).ravel() / SIGMA

    result = least_squares(residuals, list(TRUTH.values()), x_scale="jac", ftol=1e-14, xtol=1e-15)
    return dict(zip(TRUTH, result.x, strict=True)), 2 * result.cost / data.size


@pytest.mark.parametrize(
    "optimizer",
    [
        None,
        optax.lbfgs(),
        optax.adam(0.05),
        optax.sgd(0.1, momentum=0.9),
        optax.rmsprop(0.01),
        levenberg_marquardt(),
    ],
    ids=["default", "lbfgs", "adam", "sgd", "rmsprop", "marquardt"],
)
def test_raw_parameters_of_mixed_scale_reach_scipys_minimum(data, scipy_answer, optimizer):
    result = fit(buried_mass, START, data, SIGMA, BOUNDS, optimizer=optimizer)
    params, misfit = scipy_answer
    assert result.converged, result.message
    assert float(result.misfit) == pytest.approx(misfit, rel=1e-6)
    assert float(result.params["up"]) == pytest.approx(params["up"], abs=0.01)
    assert float(result.params["mass"]) == pytest.approx(TRUTH["mass"], rel=0.03)
    assert_close(result.predicted, buried_mass(result.params), 1e-12)


def test_an_optimizer_sees_the_pytree(data):
    labels = {name: "frozen" if name == "level" else "free" for name in START}
    optimizer = optax.partition({"free": optax.adam(0.05), "frozen": optax.set_to_zero()}, labels)
    start = START | {"level": 0.3}
    result = fit(buried_mass, start, data, SIGMA, BOUNDS, optimizer=optimizer, max_steps=1000)
    assert result.params["level"] == 0.3
    assert result.misfit < 1.3


def test_a_prism_is_found_from_a_poor_start(rng):
    east, north = np.meshgrid(np.linspace(-500, 500, 15), np.linspace(-500, 500, 15))

    def gravity(box):
        return prism_gravity((east, north, 0.0), box, 500.0)

    box = np.array([-100, 50, 0, 200, -300, -80.0])
    observed = gravity(box) + rng.normal(0, 0.001, east.shape)
    result = fit(gravity, np.array([-300, 300, -300, 300, -600, -400.0]), observed, 0.001)
    assert result.converged
    np.testing.assert_allclose(result.params, box, atol=5)


def decay(units, p):
    return units[0] * p[0] * jnp.exp(-X / (p[1] / units[1]))


@given(st.integers(-12, 12), st.integers(-12, 12))
def test_units_do_not_matter(data_power, parameter_power):
    data_unit, parameter_unit = 10.0**data_power, 10.0**parameter_power
    observed = 3 * np.exp(-X / 2) + 0.01 * np.sin(7 * X)

    plain = fit(jax.tree_util.Partial(decay, np.ones(2)), np.array([1, 9.0]), observed)
    scaled = fit(
        jax.tree_util.Partial(decay, np.array([data_unit, parameter_unit])),
        np.array([1, 9 * parameter_unit]),
        observed * data_unit,
    )
    assert scaled.converged
    assert_close(scaled.params / np.array([1, parameter_unit]), plain.params, 1e-6)


def test_weights_bounds_and_a_stabilizer_match_scipy(rng):
    matrix = rng.normal(size=(60, 100)) * 10 ** rng.uniform(-2, 2, 100)
    observed, sigma = rng.normal(size=60), rng.uniform(0.1, 2, 60)
    result = fit(lambda m: matrix @ m, np.zeros(100), observed, sigma, (0, 0.05), smallness(), 3.0)
    system = np.vstack([matrix / sigma[:, None] / np.sqrt(60), np.sqrt(3) * np.eye(100)])
    right = np.append(observed / sigma / np.sqrt(60), np.zeros(100))
    expected = lsq_linear(system, right, (0, 0.05), method="bvls", tol=1e-14)
    assert result.converged
    assert_close(result.params, expected.x, 1e-4)
    assert float(result.objective) == pytest.approx(2 * expected.cost, rel=1e-9)


def test_a_batch_has_a_status_each_and_equals_a_loop():
    batch = np.array([1 + 2 * X, 3 - X + np.sin(X), np.where(X > 5, np.nan, X), X])
    lower = np.array([-9.0, -9, -9, 10])

    def one(observed, low):
        return fit(line, np.zeros(2), observed, bounds=(low, 9.0))

    result = jax.vmap(one)(batch, lower)
    expected = [Status.CONVERGED, Status.CONVERGED, Status.NOT_FINITE, Status.REVERSED_BOUNDS]
    assert result.status.tolist() == expected
    assert "2 of 4: Converged" in result.message
    for row in (0, 1):
        assert_close(result.params[row], np.polyfit(X, batch[row], 1)[::-1], 1e-6)


def test_the_stopping_rule_tells_the_truth(data):
    short = fit(buried_mass, START, data, SIGMA, BOUNDS, max_steps=3)
    assert (short.status, short.steps, short.converged) == (Status.MAX_STEPS, 3, False)
    whole = fit(buried_mass, START, data, SIGMA, BOUNDS)
    assert whole.steps < 100
    assert fit(buried_mass, whole.params, data, SIGMA, BOUNDS).steps == 0
    assert fit(lambda p: p[0] * p[1] * X, [0.0, 0.0], X).status == Status.INSENSITIVE
    vanished = fit(lambda p: p[0] * (2 + jnp.sin(X + p[1])), [1.0, 0.0], -1 - X, bounds=(0, None))
    assert vanished.status == Status.INSENSITIVE
    assert fit(lambda p: abs(p) + 1, 0.7, 0.0).status == Status.STALLED


def test_steps_into_nan_are_taken_back():
    result = fit(lambda p: jnp.sqrt(p) * X, 100.0, 0.01 * X)
    assert result.converged
    assert float(result.params) == pytest.approx(1e-4, rel=1e-4)


def test_rosenbrocks_valley():
    result = fit(lambda p: [10 * (p[1] - p[0] ** 2), 1 - p[0]], [-1.2, 1], [0, 0])
    assert result.converged
    np.testing.assert_allclose(result.params, [1, 1], atol=1e-6)


def test_pytrees_of_parameters_data_and_sigma():
    class Model(NamedTuple):
        slope: float
        levels: np.ndarray

    def forward(model):
        return {"a": model.slope * X + model.levels[0], "b": model.levels[1] * jnp.ones(3)}

    observed = {"a": 2 * X + 1, "b": [4.0, np.nan, 6.0]}
    sigma = {"a": 0.1, "b": [1, np.inf, 1]}
    bounds = Model(None, [None, 0]), None
    result = fit(forward, Model(0, np.zeros(2)), observed, sigma, bounds)
    np.testing.assert_allclose([result.params.slope, *result.params.levels], [2, 1, 5], atol=1e-5)
    assert float(result.misfit) == pytest.approx(2 / 32)


def test_equal_bounds_fix_a_parameter():
    result = fit(line, np.zeros(2), 1 + 2 * X, bounds=([0, None], [0, None]))
    assert_close(result.params, [0, (1 + 2 * X) @ X / (X @ X)], 1e-7)


def test_float32_stays_float32():
    x = X.astype(np.float32)
    result = fit(lambda p: p[0] * jnp.exp(-x / p[1]), np.float32([1, 9]), 3 * np.exp(-x / 2))
    assert result.converged
    assert result.params.dtype == result.misfit.dtype == np.float32
    assert_close(result.params, [3, 2], 1e-3)


def test_new_values_do_not_recompile():
    fit(line, np.zeros(2), X, 1.0, (0, 5), smallness(), 0.1)
    with no_compilation():
        fit(line, np.ones(2), 2 * X, 0.5, (1, 9), smallness(2.0), 0.3, max_steps=50)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": ([0, 3], [1, 2])}, r"params\[1\] are reversed.*lower 3, upper 2"),
        ({"bounds": {"a": (0, 1)}}, r"pair \(lower, upper\)"),
        ({"bounds": ([0, 0, 0], None)}, "lower bound has shape"),
        ({"sigma": 0}, "sigma must be above zero"),
        ({"data": np.where(X > 9, np.nan, X)}, "data holds 3 NaN"),
        ({"data": X[:, None]}, r"returns shape \(30,\), but the data have \(30, 1\)"),
        ({"data": X + 1j}, "real numbers"),
        ({"alpha": 1.0}, "none is given"),
        ({"stabilizer": jnp.square, "alpha": 1.0}, "Sum it"),
        ({"optimizer": optax.adam}, r"like optax.adam\(0.05\)"),
        ({"initial": {"a": 1.0}, "bounds": ({"b": 0}, None)}, r"names \['b'\]"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(**{"forward": line, "initial": np.zeros(2), "data": X, **changes})


def test_values_for_fixed_and_a_comparison_for_a_constraint_are_not_taken_silently():
    start, data = np.array([1.0, 2.0]), np.zeros(2)
    with pytest.raises(TypeError, match="a - b"):
        fit(lambda p: p, start, data, constraints=lambda p: p[0] == p[1])
    with pytest.warns(UserWarning, match="True or False"):
        assert fit(lambda p: p, start, data, fixed=[300.0, 0.0]).params[0] == 1
