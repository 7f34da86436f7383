import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close
from optax import contrib

from jaxfield.inverse import fit

X = np.linspace(-500, 500, 21)
START = {"mass": 1e9, "depth": 400.0, "trend": np.zeros(2)}
ADAM = optax.adam(0.05)


def line_mass(p):
    trend = 1e6 * (p["trend"][0] + p["trend"][1] * X / 500)
    return p["mass"] * p["depth"] / (X**2 + p["depth"] ** 2) + trend


DATA = line_mass({"mass": 3e9, "depth": 120.0, "trend": [1.0, -2.0]})
DATA += np.random.default_rng(0).normal(0, 1e5, 21)
WORKING = {
    "adamw": optax.adamw(0.05, weight_decay=0.1),
    "decayed sgd": optax.chain(optax.add_decayed_weights(0.1), optax.sgd(0.1, momentum=0.9)),
    "lamb": optax.lamb(0.05),
    "lars": optax.lars(0.05, trust_coefficient=0.1),
    "adafactor": optax.adafactor(),
    "clipped by the parameters": optax.chain(optax.adaptive_grad_clip(0.1), ADAM),
    "sm3": optax.sm3(0.05),
    "lookahead": optax.lookahead(ADAM, 5, 0.5),
    "chained lookahead": optax.chain(optax.clip(1.0), optax.lookahead(ADAM, 5, 0.5)),
    "sophia": contrib.sophia(0.05),
    "sam": contrib.sam(ADAM, optax.chain(contrib.normalize(), optax.sgd(0.01))),
    "schedule-free": contrib.schedule_free_adamw(0.05),
    "prodigy": contrib.prodigy(),
    "polyak": optax.polyak_sgd(),
    "warm-up": optax.adam(optax.warmup_constant_schedule(0.0, 0.05, 200)),
    "accumulating": optax.MultiSteps(ADAM, 3),
}


@pytest.mark.parametrize("name", WORKING)
def test_transformations_reach_the_minimum(name, default_promotion):
    result = fit(line_mass, START, DATA, 1e5, optimizer=WORKING[name])
    assert result.converged, result.message
    assert_close(result.params["depth"], fit(line_mass, START, DATA, 1e5).params["depth"], 1e-4)


@pytest.mark.parametrize("is_masked", [False, True])
def test_keeping_parameters_nonnegative_is_a_bound(is_masked, default_promotion):
    limit, lower = optax.keep_params_nonnegative(), {"mass": 0, "depth": 0, "trend": 0}
    if is_masked:
        limit, lower = optax.masked(limit, {"mass": True, "depth": True, "trend": False}), None
    result = fit(line_mass, START, DATA, 1e5, optimizer=optax.chain(ADAM, limit))
    expected = fit(line_mass, START, DATA, 1e5, (lower, None))
    assert result.converged, result.message
    assert (expected.params["trend"][1] < 0) == is_masked
    assert_close(result.params["trend"], expected.params["trend"], 1e-4)


def test_frozen_parameters_are_fixed_and_those_that_warm_up_are_not(default_promotion):
    labels = {"mass": "free", "depth": "free", "trend": "other"}
    for other, fixed in ((optax.set_to_zero(), {"trend": True}), (WORKING["warm-up"], None)):
        optimizer = optax.partition({"free": ADAM, "other": other}, labels)
        result = fit(line_mass, START, DATA, 1e5, optimizer=optimizer)
        assert result.converged, result.message
        assert_close(result.misfit, fit(line_mass, START, DATA, 1e5, fixed=fixed).misfit, 1e-6)


def test_learning_rates_can_be_mapped_over(default_promotion):
    def one(rate):
        return fit(line_mass, START, DATA, 1e5, optimizer=optax.adam(rate))

    results = jax.jit(jax.vmap(one))(np.array([0.02, 0.1]))
    assert results.converged.all()
    assert results.steps[0] != results.steps[1]


@pytest.mark.parametrize(
    ("optimizer", "message"),
    [
        (optax.scale_by_adam(), r"\(scale_by_adam\). It steps uphill"),
        (optax.set_to_zero(), r"\(set_to_zero\). It never moves"),
        (contrib.dpsgd(0.05, 1.0, 0.1, 0), "private.*each example"),
        (
            optax.chain(ADAM, optax.stateless_with_tree_map(lambda u, p: jnp.minimum(u, 100 - p))),
            "stateless_with_tree_map.*as `bounds`",
        ),
        (
            optax.masked(ADAM, {"mass": True, "depth": False, "trend": True}),
            r"uphill in params\['dep",
        ),
        (optax.masked(ADAM, {"other": True}), "masked.*first step"),
    ],
)
def test_what_cannot_work_is_refused_by_name(optimizer, message, default_promotion):
    with pytest.raises(ValueError, match=message):
        fit(line_mass, START, DATA, 1e5, optimizer=optimizer)


def test_nonnegative_parameters_cannot_have_a_negative_bound():
    optimizer = optax.chain(ADAM, optax.keep_params_nonnegative())
    with pytest.raises(ValueError, match="keep_params_nonnegative contradicts"):
        fit(line_mass, START, DATA, 1e5, (None, {"trend": -1}), optimizer=optimizer)
