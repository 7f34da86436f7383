"""What a result tells and remembers."""

import copy
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close

import jaxfield as jf
from jaxfield import inverse
from jaxfield.inverse import Status, fit, uncertainty

X = np.linspace(0, 4, 20)
DATA = 3 * np.exp(-X / 2) + 0.2 + np.random.default_rng(0).normal(0, 0.05, 20)
START = {"size": 1.0, "length": 1.0, "level": 0.2}
MARQUARDT = inverse.levenberg_marquardt()


def decay(p):
    return p["size"] * jnp.exp(-X / p["length"]) + p["level"]


@pytest.mark.parametrize("optimizer", [None, optax.adam(0.05), MARQUARDT])
def test_the_history_is_the_objective_after_each_step(optimizer):
    def run(max_steps):
        return fit(decay, START, DATA, 0.05, optimizer=optimizer, max_steps=max_steps, history=40)

    whole = run(1000)
    assert_close(whole.history[0], np.mean(((decay(START) - DATA) / 0.05) ** 2), 1e-12)
    for steps in (1, 4, 12, 39):
        short = run(steps)
        assert_close(whole.history[steps], short.objective, 1e-12)
        assert_close(short.history[steps:], np.full(40 - steps, short.objective), 1e-12)


def test_the_history_runs_through_all_stages_and_maps():
    def run(data):
        return fit(decay, START, data, 0.05, loss="l1", optimizer=MARQUARDT, history=1500)

    results = jax.vmap(run)(np.array([DATA, DATA + np.sin(5 * X) / 9]))
    assert results.history.shape == (2, 1500)
    assert results.steps[0] != results.steps[1]
    for history, steps, last in zip(results.history, results.steps, results.objective, strict=True):
        assert_close(history[steps:], np.full(1500 - steps, last), 1e-4)
        assert history[0] > 5 * last > history[steps // 2] > 0
    assert fit(decay, START, DATA).history is None
    with pytest.raises(ValueError, match="such as 200"):
        fit(decay, START, DATA, history=True)


@pytest.mark.parametrize("optimizer", [None, MARQUARDT])
@pytest.mark.parametrize("start", [0.0, -1e-6])
def test_a_basin_that_starts_flat_is_found_or_says_that_it_has_not_moved(optimizer, start):
    nodes, x = np.linspace(-2000, 2000, 9), np.linspace(-2000, 2000, 17)
    floor = -400 * np.exp(-((nodes / 900) ** 2)) - 30

    def gravity(heights):
        return jf.forward.contact_gravity((x, 0), nodes, heights, 0, 400)

    def run(sign):
        data = sign * gravity(floor)
        return fit(gravity, np.full(9, start), data, 0.05, (None, 0), optimizer=optimizer)

    results = jax.vmap(run)(np.array([1.0, -1.0]))
    assert results.status.tolist() == [Status.CONVERGED, Status.UNMOVED]
    assert_close(results.params[0], floor, 1e-3)
    assert "1 of 2: The fit has not moved" in results.message


def test_a_vanished_body_of_the_wrong_sign_has_not_moved():
    start, bounds = START | {"size": 0.0}, ({"size": 0}, None)
    result = fit(decay, start, -DATA, 0.05, bounds, fixed={"level": True})
    assert (result.status, result.converged) == (Status.UNMOVED, False)


def test_a_start_at_a_minimum_stays_converged_and_speaks_if_the_fit_is_poor():
    best = fit(decay, START, DATA, 0.05).params
    assert fit(decay, best, DATA, 0.05).message.startswith("Converged")
    again = fit(decay, best, DATA, 0.001)
    assert again.converged
    assert again.message.startswith("The fit has not moved")
    assert fit(decay, START, DATA, 0.001, fixed=True).message.startswith("Converged")
    assert fit(decay, START, DATA, 0.001).message.startswith("Converged")


OPTIONS = {
    "sigma": np.where(X < 3.5, 0.05 + X / 100, np.inf),
    "fixed": {"level": True},
    "stabilizer": inverse.smallness(2.0),
    "alpha": 3.0,
    "constraints": lambda p: p["size"] - 1.4 * p["length"],
}


def test_a_result_remembers_what_its_errors_depend_on():
    result = fit(decay, START, DATA, **OPTIONS)
    expected = uncertainty(decay, result.params, **OPTIONS).covariance
    for kept in (result, copy.deepcopy(result), jax.jit(lambda r: r)(result)):
        assert_close(uncertainty(decay, kept).covariance, expected, 1e-12)
    for name, value in {
        "sigma": 1.0,
        "fixed": None,
        "stabilizer": None,
        "constraints": None,
    }.items():
        others = OPTIONS | {name: value} | ({"alpha": 0.0} if name == "stabilizer" else {})
        changed = uncertainty(decay, result, **{name: value}).covariance
        assert_close(changed, uncertainty(decay, result.params, **others).covariance, 1e-12)
        assert abs(changed - expected).max() > 0.01 * abs(expected).max()


def test_refits_repeat_the_same_problem():
    result = fit(decay, START, DATA, 0.05, fixed={"level": True})
    ensemble = inverse.refits(decay, result, count=300, optimizer=MARQUARDT)
    assert (ensemble.params["level"] == 0.2).all()
    assert_close(ensemble.params["size"].std(), uncertainty(decay, result).std["size"], 0.15)


def test_linear_fits_remember_too():
    matrix, tie = np.stack([X**0, X], 1), (np.array([[1.0, 0]]), np.zeros(1))
    result = inverse.least_squares(matrix, DATA, 0.3, constraints=tie)
    assert_close(uncertainty(lambda p: matrix @ p, result).std, [0, 0.3 / np.sqrt(X @ X)], 1e-7)


def level(p):
    return p + 0 * X


def test_a_plain_stabilizer_is_remembered_as_it_was():
    weights, results = np.array([1.0, 4.0]), []
    for weight in weights:
        results.append(fit(level, 0.0, DATA, 1.0, None, lambda p: weight * p**2, 1.0))  # noqa: B023
    expected = 1 / np.sqrt(20 * (1 + weights))
    assert_close([uncertainty(level, result).std for result in results], expected, 1e-9)

    batch = jax.vmap(lambda w: fit(level, 0.0, DATA, 1.0, None, lambda p: w * p**2, 1.0))(weights)
    assert_close(jax.vmap(lambda r: uncertainty(level, r).std)(batch), expected, 1e-9)
    with pytest.raises(ValueError, match="batch of 2"):
        uncertainty(level, batch)


def test_results_still_stack_and_pickle():
    results = [
        fit(level, 0.0, DATA, sigma, None, lambda p: p**2, 1.0, fixed=fixed)
        for sigma, fixed in ((1.0, None), (np.full(20, 2.0), True))
    ]
    assert jax.tree.map(lambda *leaves: np.stack(leaves), *results).params.shape == (2,)
    stored = pickle.loads(pickle.dumps(results[0]))
    with pytest.raises(ValueError, match="again"):
        uncertainty(level, stored)
    assert_close(uncertainty(level, stored, stabilizer=jnp.square).std, 40**-0.5, 1e-9)
    ours = pickle.loads(pickle.dumps(fit(level, 0.0, DATA, 1.0, None, inverse.smallness(), 1.0)))
    assert_close(uncertainty(level, ours).std, 40**-0.5, 1e-9)


@pytest.mark.parametrize("on_grid", [False, True])
def test_nodes_without_a_station_over_them_do_not_hold_up_a_flat_start(on_grid):
    nodes, x = np.linspace(-2000, 2000, 9), np.array([-1900.0, 30, 1700])
    flat = np.zeros((9, 9) if on_grid else 9)
    places = ((x, x, 0), (nodes, nodes)) if on_grid else ((x, 0), nodes)

    def gravity(heights):
        return jf.forward.contact_gravity(*places, heights, 0, 400)

    assert fit(gravity, flat, np.ones(3), 0.05, (None, 0)).status == Status.UNMOVED
    assert fit(gravity, flat, np.array([1.0, -0.5, 1]), 0.05, (None, 0)).predicted[1] < -0.45


def test_a_fit_that_stalls_at_its_start_says_that_it_has_not_moved():
    result = fit(lambda p: abs(p) + 1, 0.0, 0.0, 0.01)
    assert result.status == Status.STALLED
    assert result.message.startswith("The fit has not moved")


@pytest.mark.parametrize("optimizer", [None, MARQUARDT])
def test_a_dyke_that_starts_without_width_is_not_flung_away(optimizer, rng):
    x, truth = np.arange(-1000, 1001, 50.0), np.array([70, -40, 60, 65.0])

    def gravity(p):
        return jf.forward.dyke_gravity((x, 0), p[0], p[1], -500, p[2], p[3], 300)

    def run(start):
        bounds = [None, -500, 0, 1], [None, -1, None, 179]
        return fit(gravity, start, data, 0.002, bounds, optimizer=optimizer)

    data = np.asarray(gravity(truth)) + rng.normal(0, 0.002, len(x))
    results = jax.vmap(run)(rng.uniform([-100, -150, 0, 50], [200, -20, 0, 110], (12, 4)))
    assert results.converged.all()
    assert_close(results.params, np.tile(truth, (12, 1)), 0.05)
