import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, no_compilation, working_memory

from jaxfield import inverse
from jaxfield.inverse import Status, batched, sliding_windows

X = np.linspace(-1, 1, 9)


def slope(window):
    return inverse.fit(
        lambda p: p[0] + p[1] * X, np.zeros(2), window, optimizer=inverse.levenberg_marquardt(0)
    )


def test_windows_get_a_fit_and_a_status_each(rng):
    trace = rng.normal(size=60)
    trace[0] = np.nan
    run, windows = batched(slope, chunk=7), sliding_windows(trace, 9, 2)
    fits = run(windows)
    assert fits.status.tolist() == [Status.NOT_FINITE] + [Status.CONVERGED] * 25
    assert (fits.steps <= 2).all()
    assert_close(fits.params[1:], np.polyfit(X, np.asarray(windows)[1:].T, 1)[::-1].T, 1e-9)
    with no_compilation():
        run(windows)


def test_it_can_itself_be_transformed_also_through_a_closure(rng):
    windows = rng.normal(size=(10, 9))
    gradient = jax.grad(lambda w: batched(slope, chunk=4)(w).params[:, 1].sum())(windows)
    assert_close(gradient, np.tile(X / (X @ X), (10, 1)), 1e-9)
    assert_close(
        jax.grad(lambda a: batched(lambda w: a * w, chunk=4)(windows).sum())(1.0),
        windows.sum(),
        1e-12,
    )


def test_memory_follows_the_chunk():
    def hungry(a):
        return jnp.sort(a * jnp.arange(1e4))[5]

    assert working_memory(batched(hungry, chunk=10), np.ones(5000)) < 5e6  # 400 MB at once


def test_windows_over_grids_and_channels():
    grids = np.arange(2 * 4 * 5).reshape(2, 4, 5)
    windows = sliding_windows(grids, (2, 3), step=2)
    assert windows.shape == (4, 2, 2, 3)
    np.testing.assert_array_equal(windows[3], grids[:, 2:4, 2:5])
    with pytest.raises(ValueError, match="do not fit"):
        sliding_windows(grids, 6)
    with pytest.raises(ValueError, match="same length"):
        batched(jnp.add)(np.ones(3), np.ones(4))


@pytest.mark.parametrize(
    "setting",
    [
        lambda: jax.enable_x64(False),
        lambda: jax.threefry_partitionable(False),
        lambda: jax.numpy_dtype_promotion("standard"),
        jax.disable_jit,
    ],
)
def test_every_chunk_runs_with_the_callers_settings(setting):
    def item(key):
        seen = jax.config.jax_numpy_dtype_promotion == "strict", jax.config.jax_disable_jit
        return jax.random.normal(key, (3,)), jnp.zeros(()).dtype.itemsize, *seen

    with setting():
        keys = jax.random.split(jax.random.key(0), 12)
        found, expected = batched(item, chunk=3)(keys), jax.vmap(item)(keys)
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_a_nan_in_a_late_chunk_is_caught_when_the_caller_asks():
    with jax.debug_nans(True), pytest.raises(FloatingPointError):
        batched(jnp.log, chunk=2)(np.array([1.0, 2, 3, 4, 5, -1]))


def test_random_keys_come_back():
    keys = jax.random.split(jax.random.key(0), 5)
    assert (batched(lambda key: key, chunk=2)(keys) == keys).all()
