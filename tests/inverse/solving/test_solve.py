import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close
from scipy.optimize import brentq, lsq_linear

from jaxfield import inverse
from jaxfield.inverse import Problem, Status, solve

CELLS = np.linspace(0, 1, 60)
BLUR = 0.03 / ((np.linspace(0, 1, 80)[:, None] - CELLS) ** 2 + 0.08**2)
TRUTH = np.exp(-(((CELLS - 0.4) / 0.12) ** 2))
SIGMA = 0.02 * (BLUR @ TRUTH).max()
NOISE = np.random.default_rng(3).normal(size=80)
DATA = BLUR @ TRUTH + SIGMA * NOISE / np.sqrt(np.mean(NOISE**2))
ROOT = np.vstack([np.eye(60), 2 * np.diff(np.eye(60), axis=0)])
SMALL = Problem(
    jax.tree_util.Partial(jnp.matmul, BLUR),
    np.zeros(60),
    DATA,
    SIGMA,
    stabilizer=inverse.smallness() + inverse.smoothness(0.5),
)
LARGE = SMALL.replace(preconditioner=np.sqrt((BLUR**2).mean(0)))
either = pytest.mark.parametrize("problem", [LARGE, SMALL], ids=["together", "in turns"])


def dense(alpha, data=DATA, bounds=(-np.inf, np.inf)):
    matrix = np.vstack([BLUR / SIGMA, np.sqrt(80 * alpha) * ROOT])
    return lsq_linear(matrix, np.r_[data / SIGMA, np.zeros(len(ROOT))], bounds, "bvls").x


def on_target(target=1.0, data=DATA, bounds=(-np.inf, np.inf)):
    def excess(level):
        return np.mean((BLUR @ dense(np.exp(level), data, bounds) - data) ** 2) / SIGMA**2 - target

    alpha = np.exp(brentq(excess, -9, 5, xtol=1e-12))
    return alpha, dense(alpha, data, bounds)


@either
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, 0.9)])
def test_the_discrepancy_principle_gives_the_dense_solution(problem, bounds):
    result = solve(problem.replace(bounds=bounds), target=1.2)
    alpha, model = on_target(1.2, bounds=bounds)
    assert result.converged, result.message
    assert float(result.misfit) == pytest.approx(1.2, rel=0.005)
    assert float(result.alpha) == pytest.approx(alpha, rel=0.05)
    assert_close(result.params, model, 0.01)
    assert_close(result.predicted, BLUR @ result.params, 1e-10)


@either
def test_a_given_alpha_is_kept(problem):
    result = solve(problem, 0.3, tolerance=1e-6)
    assert (bool(result.converged), float(result.alpha)) == (True, 0.3)
    assert_close(result.params, dense(0.3), 1e-4)
    expected = result.misfit + 0.3 * np.sum((ROOT @ result.params) ** 2)
    assert float(result.objective) == pytest.approx(float(expected))


def scores(criterion, alphas):
    """From the covariance of the data, where `solve` has only its fits."""
    signal = BLUR @ np.linalg.solve(ROOT.T @ ROOT, BLUR.T) / SIGMA**2
    for alpha in alphas:
        left = np.linalg.inv(np.eye(80) + signal / (80 * alpha))
        if criterion == "gcv":
            yield np.sum((left @ DATA) ** 2) / np.trace(left) ** 2
        else:
            yield 80 * np.log(DATA @ left @ DATA) - np.linalg.slogdet(left)[1]


@either
@pytest.mark.parametrize("criterion", ["gcv", "likelihood"])
def test_alpha_is_the_rung_with_the_best_score_whatever_the_errors(problem, criterion):
    alphas = np.geomspace(1e-5, 1e2, 141)
    best = alphas[np.argmin(list(scores(criterion, alphas)))]
    for factor in (1, 100):
        result = solve(problem.replace(sigma=factor * SIGMA), criterion)
        assert result.converged, result.message
        assert ("fits noise" in result.message) == (factor > 1)
        assert abs(np.log10(factor**2 * result.alpha / best)) < 0.25
        assert_close(result.params, dense(factor**2 * float(result.alpha)), 0.02)


@pytest.mark.parametrize("criterion", ["l-curve", "quasi-optimality"])
def test_the_shape_of_the_path_leads_near_the_best_alpha(criterion):
    result = solve(LARGE.replace(sigma=1e3), criterion)
    least = min(np.linalg.norm(dense(a) - TRUTH) for a in np.geomspace(1e-4, 1e1, 16))
    assert result.converged, result.message
    assert np.linalg.norm(result.params - TRUTH) < 3 * least


@either
def test_each_item_of_a_batch_gets_its_own_alpha_and_status(problem):
    signs = np.array([1, 0.4, 0, 1])[:, None]
    data = signs * (BLUR @ TRUTH) + SIGMA * NOISE * np.array([0.9, 0.8, 0.5, 9])[:, None]
    found = jax.jit(jax.vmap(lambda d: solve(problem.replace(data=d, bounds=(0, 2)))))(data)
    statuses = Status.CONVERGED, Status.CONVERGED, Status.WITHIN_ERRORS, Status.ABOVE_TARGET
    assert found.status.tolist() == list(statuses)
    assert found.converged.tolist() == [True, True, True, False]
    assert "1 of 4: The misfit stays above" in found.message
    assert np.isinf(found.alpha[2])
    for row in (0, 1):
        assert_close(found.params[row], on_target(data=data[row], bounds=(0, 2))[1], 0.015)
    least = lsq_linear(BLUR, data[3], (0, 2), "bvls").cost * 2 / 80 / SIGMA**2
    assert float(found.misfit[3]) == pytest.approx(least, rel=0.03)


def test_a_problem_is_an_argument_of_jit():
    problem = SMALL.replace(forward=lambda model: BLUR @ model, preconditioner=1.0)
    assert_close(jax.jit(solve)(problem).params, on_target()[1], 0.015)


@either
def test_derivatives_follow_alpha_as_it_keeps_the_misfit(problem):
    turn = np.cos(9 * np.linspace(0, 1, 80))

    def reading(change):
        varied = problem.replace(data=DATA + change[0] * turn, bounds=(0, 0.9 + change[1]))
        result = solve(varied, target=1.2 + change[2], tolerance=1e-7)
        return result.params @ CELLS + jnp.log(result.alpha) + result.predicted[30]

    def independent(change):
        alpha, model = on_target(1.2 + change[2], DATA + change[0] * turn, (0, 0.9 + change[1]))
        return model @ CELLS + np.log(alpha) + BLUR[30] @ model

    differences = [(independent(h) - independent(-h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(jax.grad(reading)(np.zeros(3)), differences, rtol=1e-3)


@pytest.mark.parametrize("alpha", [0.3, "gcv"])
def test_derivatives_reach_what_a_stabilizer_closes_over(alpha):
    def reading(length):
        def stabilizer(model):
            return (model**2).sum() + (length * jnp.diff(model)) @ (length * jnp.diff(model))

        result = solve(
            LARGE.replace(stabilizer=stabilizer), alpha, tolerance=1e-7, max_steps=30_000
        )
        return result.params[24]

    forth, back = jax.vmap(reading)(np.array([2.01, 1.99]))
    assert float(jax.grad(reading)(2.0)) == pytest.approx(float(forth - back) / 0.02, rel=2e-3)


@pytest.mark.parametrize("optimizer", [optax.adam(0.05), inverse.levenberg_marquardt()])
def test_any_optimizer_finds_the_same_model(optimizer):
    result = solve(LARGE, optimizer=optimizer, target=1.2)
    assert result.converged, result.message
    assert_close(result.params, on_target(1.2)[1], 0.02)


@either
@pytest.mark.parametrize("loss", ["huber", "l1", optax.log_cosh])
def test_spikes_need_not_be_fitted_and_do_not_shift_the_trend(problem, loss):
    slope = np.c_[np.ones(80), np.linspace(0, 1, 80)]
    spiked = DATA + slope @ [40, -25] + 60 * SIGMA * np.isin(np.arange(80), [11, 33, 62])
    # Clipped, the three spikes still add about 0.15, and below that the noise would be fitted.
    result = solve(
        problem.replace(data=spiked, trend=slope, bounds=(0, None)), loss=loss, target=1.25
    )
    assert result.converged, result.message
    assert result.misfit > 100
    assert_close(result.params, TRUTH, 0.15)
    assert np.std(result.predicted - BLUR @ TRUTH - slope @ [40, -25]) < 0.6 * SIGMA


def test_a_trend_is_fitted_with_the_model_and_goes_on_through_data_left_out():
    slope, sigma = np.c_[np.ones(80), np.linspace(0, 1, 80)], SIGMA * np.linspace(0.5, 2, 80)
    sigma[5] = np.inf
    data = np.where(np.isinf(sigma), np.nan, DATA + slope @ [40, -25])
    result = solve(LARGE.replace(data=data, sigma=sigma, trend=slope), 0.1, tolerance=1e-7)
    whole = np.c_[BLUR, slope]
    matrix = np.vstack([whole / sigma[:, None], np.sqrt(7.9) * np.pad(ROOT, [(0, 0), (0, 2)])])
    best = np.linalg.lstsq(matrix, np.r_[np.nan_to_num(data / sigma), np.zeros(len(ROOT))])[0]
    assert_close(result.params, best[:60], 1e-5)
    assert_close(result.predicted, whole @ best, 1e-6)


def test_several_data_sets_and_properties_are_larger_pytrees():
    problem = Problem(
        lambda p: {"near": BLUR @ p["a"], "far": BLUR @ jnp.expm1(p["b"])},
        {"a": np.zeros(60), "b": np.zeros(60)},
        {"near": DATA, "far": DATA},
        SIGMA,
        stabilizer=SMALL.stabilizer,
        preconditioner={"a": LARGE.preconditioner, "b": LARGE.preconditioner},
    )
    result = solve(problem)
    assert result.converged
    assert_close(result.params["a"], dense(2 * float(result.alpha)), 0.02)  # of twice the data
    assert_close(np.expm1(result.params["b"]), TRUTH, 0.15)


@pytest.mark.parametrize(("model_unit", "data_unit"), [(1e-9, 1e6), (1e7, 1e-8)])
def test_units_do_not_matter(model_unit, data_unit):
    scale = data_unit / model_unit
    problem = LARGE.replace(
        forward=jax.tree_util.Partial(jnp.matmul, scale * BLUR),
        data=DATA * data_unit,
        sigma=SIGMA * data_unit,
        preconditioner=scale * LARGE.preconditioner,
    )
    assert_close(solve(problem).params / model_unit, on_target()[1], 0.015)


@either
def test_single_precision(problem):
    blur = jax.tree_util.Partial(jnp.matmul, BLUR.astype(np.float32))
    with jax.enable_x64(False):
        result = solve(problem.replace(forward=blur), target=1.2)
    assert (bool(result.converged), result.params.dtype) == (True, np.float32)
    assert_close(result.params, on_target(1.2)[1], 0.03)


@either
def test_a_start_anywhere_leads_to_the_same_model(problem):
    model = on_target()[1]
    for start in (model, np.full(60, 50.0), np.linalg.lstsq(BLUR, DATA, 1e-4)[0]):
        result = solve(problem.replace(start=start))
        assert result.converged, result.message
        assert_close(result.params, model, 0.02)
    quiet = solve(problem.replace(start=model, data=0.5 * SIGMA * NOISE))
    assert quiet.status == Status.WITHIN_ERRORS
    assert abs(quiet.params).max() < 1e-3


@either
def test_what_goes_wrong_is_not_called_converged(problem):
    assert solve(problem, max_steps=4).status == Status.MAX_STEPS
    assert solve(problem, max_steps=4).steps == 4
    assert solve(problem.replace(data=-DATA, bounds=(0, None)), 0.1).status == Status.UNMOVED
    assert solve(problem.replace(data=-DATA, bounds=(0, None))).status == Status.ABOVE_TARGET
    assert not solve(problem, "gcv", max_steps=30).converged
    traced = jax.jit(
        lambda data, upper: solve(problem.replace(data=data, bounds=(0, upper))).status
    )
    assert traced(DATA * np.nan, 1.0) == Status.NOT_FINITE
    assert traced(DATA, -1.0) == Status.REVERSED_BOUNDS


def test_a_forward_function_outside_its_range_is_not_trusted():
    for limit, status in (2, Status.CONVERGED), (0.5, Status.INACCURATE):
        check = jax.tree_util.Partial(lambda limit, model: model.max() < limit, limit)
        assert solve(LARGE.replace(is_accurate=check)).status == status


def test_a_wrong_gradient_is_not_called_converged():
    def misled(model):
        return BLUR @ (2 * jax.lax.stop_gradient(model) - model)

    assert not solve(LARGE.replace(forward=misled), 0.1).converged


def test_uncertainty_takes_a_solution():
    result = solve(SMALL)
    normal = BLUR.T @ BLUR / SIGMA**2 + 80 * float(result.alpha) * ROOT.T @ ROOT
    assert_close(inverse.uncertainty(SMALL.forward, result).covariance, np.linalg.inv(normal), 1e-6)


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ({"date": DATA}, {}, "Unknown part 'date'"),
        ({}, {"alpha": "lcurve"}, "Unknown criterion"),
        ({"stabilizer": None}, {"alpha": "gcv"}, "has none"),
        ({}, {"alpha": [1.0, 2.0]}, "one number"),
        ({}, {"target": 0}, "target must be above zero"),
        ({}, {"alpha": 0.1, "target": 2}, "has no effect"),
        ({"data": DATA[1:]}, {}, "must match"),
        ({"trend": np.ones((7, 2))}, {}, "one row for each"),
        ({"preconditioner": -1.0}, {}, "zero or above"),
    ],
)
def test_bad_input_is_named(parts, options, message):
    with pytest.raises(ValueError, match=message):
        solve(LARGE.replace(**parts), **options)


def test_mixed_norms_are_reweighted_within_a_sum_and_on_a_part():
    box = 1.0 * (abs(CELLS - 0.4) < 0.1)
    blocky = inverse.mixed_norms((0, 1), 0.5)
    problem = Problem(
        lambda p: BLUR @ p["cells"] + p["level"],
        {"cells": np.zeros(60), "level": 0.0},
        BLUR @ box + SIGMA * NOISE + 3,
        SIGMA,
        ({"cells": 0}, {"cells": 1}),
        (2 * blocky).on("cells") + (lambda p: 1e-9 * p["level"] ** 2),
        {"cells": LARGE.preconditioner, "level": 1.0},
    )
    sharp = solve(problem, target=1.25)
    smooth = solve(problem.replace(stabilizer=SMALL.stabilizer.on("cells")), target=1.25)
    assert sharp.converged and smooth.converged
    errors = [np.linalg.norm(result.params["cells"] - box) for result in (sharp, smooth)]
    assert errors[0] < 0.75 * errors[1]
