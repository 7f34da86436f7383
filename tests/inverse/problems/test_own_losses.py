import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close, assert_slope, no_compilation
from scipy import optimize

from jaxfield import inverse
from jaxfield.inverse import fit

X = np.linspace(0, 4, 40)
START, SIGMA = np.array([1.0, 1.0]), 0.05
DATA = 3 * np.exp(-X / 2) + np.random.default_rng(0).normal(0, SIGMA, 40) + 2 * (X > 3.7)
OPTIMIZERS = pytest.mark.parametrize("optimizer", [None, inverse.levenberg_marquardt()])


def decay(p):
    return p[0] * jnp.exp(-X / p[1])


def by_scipy(objective):
    options = {"xatol": 1e-9, "fatol": 1e-13}
    return optimize.minimize(jax.jit(objective), [3, 2], method="Nelder-Mead", options=options)


LOSSES = {
    "huber": optax.huber_loss,
    "log cosh": optax.log_cosh,
    "half squares": optax.l2_loss,
    "cauchy": lambda r: jnp.log1p(r**2),
    "not zero at zero": lambda r: jnp.sqrt(1 + r**2) - 50,
    "one number": lambda r: optax.huber_loss(r, delta=2.0).mean(),
    "absolute": jnp.abs,
    "pinball": lambda r: jnp.maximum(0.2 * r, -0.8 * r),
}


@OPTIMIZERS
@pytest.mark.parametrize("name", LOSSES)
def test_any_function_of_the_residuals_reaches_scipys_minimum(name, optimizer, default_promotion):
    result = fit(decay, START, DATA, SIGMA, loss=LOSSES[name], optimizer=optimizer)
    expected = by_scipy(lambda p: LOSSES[name]((decay(p) - DATA) / SIGMA).mean())
    assert result.converged, result.message
    assert_close(result.params, expected.x, 2e-4)
    assert_close(result.objective, expected.fun, 2e-4)
    assert_close(result.misfit, np.mean(((result.predicted - DATA) / SIGMA) ** 2), 1e-12)


@OPTIMIZERS
def test_a_loss_of_two_arguments_gets_prediction_and_data(optimizer, rng):
    counts = rng.poisson(10 * np.exp(-X / 2)).astype(float)
    assert (counts == 0).any()

    def poisson(predicted, observed):
        return predicted - observed * jnp.log(predicted)

    result = fit(decay, START, counts, bounds=(1e-3, None), loss=poisson, optimizer=optimizer)
    expected = by_scipy(lambda p: poisson(decay(p), counts).mean())
    assert result.converged, result.message
    assert_close(result.params, expected.x, 1e-5)
    assert_close(result.objective, expected.fun, 1e-9)
    with pytest.raises(ValueError, match="Give sigma as for least squares"):
        inverse.uncertainty(decay, result)
    rows = jax.jacfwd(decay)(result.params) / np.sqrt(result.predicted)[:, None]
    errors = inverse.uncertainty(decay, result, np.sqrt(result.predicted))
    assert_close(errors.covariance, np.linalg.inv(rows.T @ rows), 1e-9)  # Fisher's


def test_data_that_are_left_out_cost_nothing():
    def loss(r):
        return 7 + jnp.log1p(r**2)

    sigma = np.where(X > 3.7, np.inf, SIGMA)
    result = fit(decay, START, np.where(X > 3.7, np.nan, DATA), sigma, loss=loss)
    expected = by_scipy(lambda p: loss((decay(p) - DATA) / SIGMA)[X <= 3.7].mean())
    assert_close(result.params, expected.x, 1e-5)
    assert_close(result.objective, expected.fun, 1e-9)


def test_the_loss_sees_the_datas_shape_and_compiles_once():
    weights = np.array([[1.0], [3.0]])

    def level(p):
        return p * jnp.ones((2, 3))

    def loss(r):
        return weights * r**2

    data = np.array([[0.0] * 3, [4.0] * 3])
    assert_close(fit(level, 0.0, data, loss=loss).params, 3.0, 1e-6)
    with no_compilation():
        fit(level, 0.0, 2 * data, loss=loss)


def test_a_fit_is_differentiated_in_what_its_loss_closes_over():
    def scale(delta):
        loss = lambda r: jnp.sqrt(delta**2 + r**2)  # noqa: E731
        return fit(decay, START, DATA, SIGMA, loss=loss, tolerance=1e-11).params

    assert_slope(scale, 2.0, 1e-2, 2e-3)


def test_alpha_can_be_chosen_with_such_a_loss(rng):
    data = np.sin(X) + rng.normal(0, 0.1, 40)
    paths = [
        inverse.choose_alpha(
            jnp.asarray, 0 * X, data, 0.1, stabilizer=inverse.smoothness(), method="gcv", loss=loss
        )
        for loss in ("l2", lambda r: 10 * r**2)
    ]
    assert paths[1].alpha == pytest.approx(10 * paths[0].alpha, rel=1e-3)


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda r: r[:3], "a real cost for each"),
        (inverse.huber, r"loss=huber\(0.5\)"),
        (lambda r: r > 0, "returns bool"),
        (2, "'l2'"),
    ],
)
def test_bad_losses_are_named(loss, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(decay, START, DATA, loss=loss)


@pytest.mark.parametrize(("loss", "scale"), [(optax.l2_loss, 0.5), (lambda r: r @ r, 40)])
def test_errors_do_not_depend_on_the_scale_of_the_loss(loss, scale, default_promotion):
    prior = {"stabilizer": inverse.smallness()}
    plain = fit(decay, START, DATA, SIGMA, alpha=30.0, **prior)
    scaled = fit(decay, START, DATA, SIGMA, alpha=30.0 * scale, loss=loss, **prior)
    assert_close(*(inverse.uncertainty(decay, result).std for result in (scaled, plain)), 1e-5)


def test_a_loss_of_one_number_cannot_leave_data_out():
    def run(sigma):
        return fit(decay, START, DATA, sigma, loss=jnp.var)

    sigma = np.where(X > 3.7, np.inf, SIGMA)
    with pytest.raises(ValueError, match="a cost for each datum"):
        run(sigma)
    assert jax.jit(run)(sigma).status == inverse.Status.NOT_FINITE
