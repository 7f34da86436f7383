"""Losses, fixed parameters and constraints, with both kinds of optimizer."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close
from scipy import optimize

from jaxfield import inverse
from jaxfield.inverse import Status, fit

X = np.linspace(0, 1000, 41)
MATRIX = np.stack([X**0, X, X**2], 1)
NOISY = MATRIX @ [5, 0.02, -1e-5] + np.random.default_rng(0).normal(0, 0.3, 41)
SPIKED = NOISY + 500 * (np.arange(41) % 9 == 4)

pytestmark = pytest.mark.parametrize(
    "optimizer", [None, inverse.levenberg_marquardt()], ids=["lbfgs", "marquardt"]
)


def parabola(p):
    return MATRIX @ p


def test_huber_agrees_with_scipy(optimizer):
    result = fit(parabola, np.zeros(3), SPIKED, 0.3, optimizer=optimizer, loss="huber")
    expected = optimize.least_squares(
        lambda p: (parabola(p) - SPIKED) / 0.3,
        [5, 0.02, -1e-5],
        lambda p: MATRIX / 0.3,
        loss="huber",
        f_scale=1.345,
        x_scale="jac",
        ftol=1e-15,
        xtol=1e-15,
    )
    assert result.converged
    assert_close(result.predicted, parabola(expected.x), 1e-4)
    assert float(result.objective) == pytest.approx(2 * expected.cost / 41)
    assert float(result.misfit) == pytest.approx(np.mean(((result.predicted - SPIKED) / 0.3) ** 2))


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize("share", [0.5, 0.2])
def test_l1_and_quantiles_reach_the_exact_solution_in_any_unit(optimizer, share, unit):
    loss = "l1" if share == 0.5 else inverse.quantile(share)
    result = fit(parabola, np.zeros(3), SPIKED * unit, optimizer=optimizer, loss=loss)
    exact = inverse.least_absolute(MATRIX, SPIKED, quantile=share)
    assert result.converged, result.message
    assert_close(result.predicted / unit, exact.predicted, 1e-3)


def test_fixed_parameters_keep_their_values(optimizer):
    start = {"level": 4.0, "rest": np.array([0.0, -1e-5])}
    result = fit(
        lambda p: parabola(jnp.append(p["level"], p["rest"])),
        start,
        NOISY,
        optimizer=optimizer,
        fixed={"level": True, "rest": [False, True]},
    )
    assert (result.params["level"], result.params["rest"][1]) == (4, -1e-5)
    assert_close(result.params["rest"][0], (NOISY - 4 + 1e-5 * X**2) @ X / (X @ X), 1e-6)


def test_linear_constraints_agree_with_lagrange(optimizer):
    ties, values = MATRIX[[0, -1]], np.array([4.0, 17.0])
    result = fit(
        parabola, np.zeros(3), NOISY, optimizer=optimizer, constraints=lambda p: ties @ p - values
    )
    expected = inverse.least_squares(MATRIX, NOISY, constraints=(ties, values))
    assert result.converged
    assert_close(result.predicted, expected.predicted, 1e-5)


def test_a_curved_constraint_and_one_that_cannot_be_met(optimizer):
    def on_circle(squared_radius):
        return fit(
            lambda p: p,
            np.ones(2),
            np.array([3.0, 4.0]),
            optimizer=optimizer,
            constraints=lambda p: p @ p - squared_radius,
        )

    result = jax.vmap(on_circle)(np.array([4.0, -1.0]))
    assert_close(result.params[0], [1.2, 1.6], 1e-5)
    assert result.status[0] == Status.CONVERGED
    assert result.status[1] != Status.CONVERGED


def test_contradicting_constraints_are_infeasible(optimizer):
    result = fit(
        parabola,
        np.zeros(3),
        NOISY,
        optimizer=optimizer,
        constraints=lambda p: [p[0] - 1, p[0] - 2],
    )
    assert result.status == Status.INFEASIBLE
