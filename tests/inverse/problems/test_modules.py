"""Pytrees with leaves that are no arrays."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close, no_compilation

from jaxfield import inverse
from jaxfield.inverse import fit

X = np.linspace(-1, 1, 15)


class Series(eqx.Module):
    weights: jax.Array
    level: float
    terms: int
    is_odd: bool
    wave: Callable
    label: str
    mask: jax.Array
    key: jax.Array

    def __call__(self, x):
        orders = range(1, self.terms + 1)
        waves = jnp.stack([self.wave(n * x) if self.is_odd else x**n for n in orders])
        return self.level + jnp.where(self.mask, self.weights, 0) @ waves


START = Series(
    jnp.zeros(3), 0, 3, True, jnp.sin, "a", jnp.array([1, 0, 1], bool), jax.random.key(0)
)
DATA = 5 + 2 * np.sin(X) - np.sin(3 * X)


def series(module):
    return module(X)


@pytest.mark.parametrize("optimizer", [None, optax.adam(0.05), inverse.levenberg_marquardt()])
def test_only_the_numbers_of_a_module_are_fitted(optimizer):
    result = fit(series, START, DATA, 0.1, optimizer=optimizer)
    assert result.converged, result.message
    assert_close(result.params.weights, [2, 0, -1], 1e-4)
    assert_close(result.params(X), DATA, 1e-5)
    assert (result.params.terms, result.params.label, result.params.wave) == (3, "a", jnp.sin)
    with no_compilation():
        fit(series, result.params, 2 * DATA, 0.1, optimizer=optimizer)


def test_bounds_stabilizers_and_errors_take_a_module():
    stabilizer = inverse.smallness() + (lambda module: module(X).sum() ** 2)
    options = {"fixed": {"level": True}, "bounds": ({"weights": -0.5}, None)}
    result = fit(series, START, DATA, 0.1, stabilizer=stabilizer, alpha=1e-3, **options)
    assert (result.params.level, result.params.weights[2]) == (0, -0.5)
    errors = inverse.uncertainty(series, result)
    assert errors.names == [".weights[0]", ".weights[1]", ".weights[2]", ".level"]
    assert (errors.std.level, errors.std.wave) == (0, None)
    assert_close(errors.std.weights[1], 1 / np.sqrt(1e-3 * 15), 1e-9)  # the prior's alone


@pytest.mark.parametrize("mapping", [jax.vmap, inverse.batched, eqx.filter_vmap])
def test_fits_of_networks_can_be_batched(mapping, default_promotion):
    def one(key, height):
        network = eqx.nn.MLP("scalar", "scalar", 4, 1, jnp.tanh, key=key)
        return fit(lambda net: jax.vmap(net)(X), network, height * X**2, 0.01, max_steps=300)

    results = mapping(one)(jax.random.split(jax.random.key(0), 2), jnp.array([1.0, 2.0]))
    second = jax.tree.map(lambda leaf: leaf[1], results).params
    assert_close(jax.vmap(second)(X), 2 * X**2, 0.02)


def test_batched_takes_and_returns_modules(default_promotion):
    make = inverse.batched(lambda key: eqx.nn.MLP(1, 1, 2, 1, key=key), chunk=2)
    networks = make(jax.random.split(jax.random.key(0), 3))
    run = lambda net: net(jnp.ones(1))  # noqa: E731
    assert_close(inverse.batched(run, chunk=2)(networks), eqx.filter_vmap(run)(networks), 1e-12)


def test_a_module_as_the_forward_function_keeps_its_arrays_as_arguments(default_promotion):
    def decoder(seed):
        return eqx.nn.MLP(2, 6, 8, 1, jnp.tanh, key=jax.random.key(seed))

    code, networks = np.array([0.3, -0.2]), [decoder(0), decoder(1)]
    data = [np.asarray(network(code)) for network in networks]
    assert_close(fit(networks[0], np.zeros(2), data[0]).params, code, 1e-5)
    with no_compilation():
        second = fit(networks[1], np.zeros(2), data[1])
    assert_close(second.params, code, 1e-5)


def test_a_dict_may_hold_words_and_functions():
    start = {"size": 1, "wave": jnp.cos, "unit": "m", "twice": True}
    result = fit(lambda p: p["size"] * p["wave"](X) * (2 if p["twice"] else 1), start, np.cos(X))
    assert result.params | {"size": 1} == start
    assert_close(result.params["size"], 0.5, 1e-6)


def test_counts_and_switches_come_through_a_batch_as_they_are():
    start = eqx.tree_at(lambda module: (module.mask, module.key), START, (True, None))
    results = jax.vmap(lambda data: fit(series, start, data, 0.1))(np.array([DATA, 2 * DATA]))
    assert (type(results.params.terms), results.params.is_odd) == (int, True)
    errors = jax.vmap(lambda result: inverse.uncertainty(series, result).std.level)(results)
    assert_close(errors, np.full(2, 0.1 / np.sqrt(15)), 1e-9)


def masked(p):
    return p["size"] * jnp.where(p["mask"], 2.0, 1.0)


def test_a_mask_that_is_changed_in_place_is_seen():
    start = {"size": 1.0, "mask": np.zeros(2, bool)}
    assert_close(fit(masked, start, [4, 4]).params["size"], 4.0, 1e-6)
    start["mask"][:] = True
    assert_close(fit(masked, start, [4, 4]).params["size"], 2.0, 1e-6)


def test_an_optimizers_mask_may_be_a_filtered_module(default_promotion):
    network = eqx.nn.MLP("scalar", "scalar", 4, 1, jnp.tanh, key=jax.random.key(0))
    is_bias = jax.tree.map(lambda leaf: leaf.ndim < 2, eqx.filter(network, eqx.is_array))
    optimizer = optax.chain(optax.adam(0.05), optax.masked(optax.set_to_zero(), lambda _: is_bias))
    result = fit(lambda net: jax.vmap(net)(X), network, X, 0.01, optimizer=optimizer, max_steps=300)
    assert (result.params.layers[0].bias == network.layers[0].bias).all()
    assert result.misfit < 10
