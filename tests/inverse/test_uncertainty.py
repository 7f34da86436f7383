import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

import jaxfield as jf
from jaxfield import inverse

MARQUARDT = inverse.levenberg_marquardt()
X = np.linspace(-600, 600, 81)
DYKE = {"x": 30.0, "top": -60.0, "width": 80.0, "dip": 60.0, "susceptibility": 0.05}
POOR = {"x": -150.0, "top": -200.0, "width": 20.0, "dip": 110.0, "susceptibility": 0.005}
BOUNDS = {"top": -900, "width": 1, "dip": 5, "susceptibility": 0}, {"top": -1, "dip": 175}


def dyke(p):
    body = jf.forward.Body("dyke", bottom=-1000.0, **p)
    return jf.forward.model_magnetic((X, 0.0), body, 50_000, 60, 90)


def test_a_linear_problem_has_the_textbook_matrices(rng):
    matrix, sigma = rng.normal(size=(20, 4)) * [1, 1e4, 1e-3, 1], rng.uniform(0.5, 2, 20)
    options = {"stabilizer": inverse.smallness(), "alpha": 0.1}
    result = inverse.fit(lambda p: matrix @ p, np.zeros(4), rng.normal(size=20), sigma, **options)
    errors = inverse.uncertainty(lambda p: matrix @ p, result, sigma, **options)
    normal = (matrix.T / sigma**2) @ matrix
    covariance = np.linalg.inv(normal + 2 * np.eye(4))
    std = np.sqrt(covariance.diagonal())
    np.testing.assert_allclose(errors.std, std, rtol=1e-9)
    assert_close(errors.correlation, covariance / np.outer(std, std), 1e-9)
    assert_close(errors.resolution, covariance @ normal, 1e-9)
    assert errors.unconstrained() == []


def test_what_the_data_cannot_see_is_named_until_it_is_fixed_or_tied():
    def ball(p):
        return jf.forward.sphere_gravity((X, 0, 0), (0, 0, p["up"]), p["radius"], p["density"])

    truth = {"density": 600.0, "radius": 50.0, "up": -200.0}
    result = inverse.fit(ball, truth, ball(truth), 0.001, optimizer=MARQUARDT)
    errors = inverse.uncertainty(ball, result, 0.001)
    assert errors.names == ["['density']", "['radius']", "['up']"]
    assert np.isinf([errors.std["density"], errors.std["radius"]]).all()
    (direction,) = errors.unconstrained()
    assert direction["density"] / direction["radius"] == pytest.approx(-3 * 600 / 50)  # one mass
    fixed = inverse.uncertainty(ball, result, 0.001, fixed={"radius": True})
    tied = inverse.uncertainty(ball, result, 0.001, constraints=lambda p: p["radius"] - 50)
    assert fixed.unconstrained() == tied.unconstrained() == []
    assert_close(tied.covariance, fixed.covariance, 1e-9)
    assert_close(fixed.std["up"], errors.std["up"], 1e-6)


@pytest.mark.slow
def test_a_dyke_from_a_poor_start_and_intervals_that_hold_the_truth(rng):
    clean = np.asarray(dyke(DYKE))
    sigma = 0.02 * abs(clean).max()

    def one(data):
        result = inverse.fit(dyke, POOR, data, sigma, BOUNDS, optimizer=MARQUARDT)
        return result, inverse.uncertainty(dyke, result, sigma).std

    fits, std = inverse.batched(one)(clean + rng.normal(0, sigma, (500, 81)))
    assert fits.converged.all()
    for name in ("top", "dip"):
        assert np.median(abs(fits.params[name] / DYKE[name] - 1)) < 0.05
    for name, truth in DYKE.items():
        assert 0.92 <= np.mean(abs(fits.params[name] - truth) < 1.96 * std[name]) <= 0.98, name

    first = jax.tree.map(lambda leaf: leaf[0], fits)
    ensemble = inverse.refits(dyke, first, sigma, bounds=BOUNDS, optimizer=MARQUARDT)
    for name in ("x", "top", "dip"):
        assert float(ensemble.params[name].std()) == pytest.approx(float(std[name][0]), rel=0.25)


def bump(length, p):
    x = length * np.linspace(-1, 1, 15)
    return (
        p["size"] * p["twin"] / (1 + ((x - p["x"]) / p["width"]) ** 2) + p["level"] + 0 * p["idle"]
    )


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": {"twin": True, "idle": True, "level": True}},
        {"fixed": {"twin": True}, "constraints": lambda p: p["level"] - p["size"] * p["x"]},
        {"stabilizer": inverse.smallness(), "alpha": 0.1, "fixed": {"x": True, "level": True}},
        {},
    ],
    ids=["fixed", "tied", "stabilized", "undetermined"],
)
def test_errors_have_first_and_second_derivatives(options):
    params = {"size": 2.0, "twin": 1.0, "x": 0.2, "width": 1.5, "level": 0.0, "idle": 0.0}

    @jax.jit
    def summary(length):
        found = inverse.uncertainty(lambda p: bump(length, p), params, 0.1, **options)
        matrices = found.covariance, found.correlation, found.resolution, found.strengths[:2]
        return jax.numpy.concatenate([found.std["width"][None], *(m.ravel() for m in matrices)])

    assert_gradient(summary, 3.0, 1e-4)
    assert_gradient(jax.jit(jax.grad(lambda length: summary(length)[0])), 3.0, 1e-4)
