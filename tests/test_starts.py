"""Signals, grids and sections have their slopes where inversions start."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close
from test_traced_values import (
    FILTER,
    GRID,
    LINE,
    OFFSETS,
    PAIR,
    PROFILE,
    RECEIVERS,
    SECTION,
    SHOTS,
    SOURCES,
    TRACE,
    X,
)

from jaxfield import fields as g
from jaxfield import seismic as w
from jaxfield import signal as s
from jaxfield.fields import responses as r
from jaxfield.seismic._waves.depth_steps import vertical

pytestmark = pytest.mark.usefixtures("default_promotion")


def weighted(function):
    """One real number of all that is not blank."""

    def scalar(x):
        values = jnp.ravel(function(x))
        weights = np.random.default_rng(1).normal(size=values.shape)
        return jnp.where(jnp.isnan(values), 0, values) @ weights

    return scalar


def heard(depth):
    return w.acoustic_waves(SECTION, TRACE, 2000, 0.002, 10, 10, receiver_depth=depth).traces


PLANE, NOISE = 1.0 * np.indices((6, 8)).sum(0), np.random.default_rng(5).normal(size=24)
# Each is a function of a number that starts at zero, and rises.
STARTS = {
    "array filter without prewhitening": lambda e: s.array_filter(PAIR, 2, prewhitening=e).filter,
    "multichannel filter without prewhitening": lambda e: (
        s.multichannel_prediction(PAIR, 2, prewhitening=e).filter
    ),
    "covariance method without prewhitening": lambda e: (
        s.deconvolve(TRACE, 2, prewhitening=e, method="covariance").traces
    ),
    "receiver at the surface": heard,
    "receiver on a node": lambda e: heard(20 + e),
    "receiver at the bottom": lambda e: heard(110 - e),
    "moveout of zeros": lambda e: w.normal_moveout(e * SECTION, OFFSETS, 2000, 0.004),
    "moveout at zero offset": lambda e: w.normal_moveout(SECTION, e + 0 * OFFSETS, 2000, 0.004),
    "stack of zeros": lambda e: w.stack(e * SECTION),
    "velocity filter of zeros": lambda e: w.velocity_filter(
        e * SHOTS, SOURCES, RECEIVERS, 0.004, (1500, 4000)
    ),
    "grazing wave": lambda e: jnp.stack(vertical(3.0, 5 - e, 16.0)),
    "continuation by zero": lambda e: g.continue_field(PROFILE + NOISE, 50, e, noise=1.0),
    "iterations on zeros": lambda e: (
        g.continue_iteratively(e * PROFILE, 50, -20, noise=0, max_iterations=5).field
    ),
    "iterations by zero": lambda e: (
        g.continue_iteratively(PROFILE, 50, -e, noise=0, max_iterations=5).field
    ),
    "residual of iterations": lambda e: (
        g.continue_iteratively(PROFILE + e * NOISE, 50, -90, noise=0, max_iterations=2).residual
    ),
    "tilt of a plane": lambda e: g.tilt(1e6 + X + 100 * e * NOISE, 50),
    "pole at zero declination": lambda e: g.transform(
        PLANE + GRID, 50, r.to_pole(60, 100 * e) * r.continuation(90)
    ),
    "pole of a profile at zero declination": lambda e: (
        g.reduce_to_pole(X / 99, 50, 60, 100 * e) + e
    ),
    "derivative at zero declination": lambda e: g.transform(
        PLANE, 50, r.derivative((0, e)) * r.continuation(90)
    ),
}


@pytest.mark.parametrize("name", STARTS)
def test_slopes_where_inversions_start(name):
    scalar, step = weighted(STARTS[name]), 1e-5

    @jax.jit
    def slopes(e):
        return *jax.jvp(scalar, (e,), (1.0,)), jax.grad(scalar)(e)

    (value, forward, reverse), near, far = (slopes(n * step) for n in range(3))
    expected = (4 * near[0] - far[0] - 3 * value) / (2 * step)
    assert expected != 0
    np.testing.assert_allclose([forward, reverse], expected, rtol=1e-4)


@pytest.mark.parametrize(
    "function",
    [
        lambda e: g.separate_components(GRID + e * GRID**2, 2).regional,
        lambda e: s.coherence(TRACE, TRACE + e * PAIR[0], 1, 4).squared,
        lambda e: g.continue_field(e * PROFILE, 50, 20 + e),
    ],
    ids=["components", "full coherence", "continuation of zeros"],
)
def test_second_derivatives_where_inversions_start(function):
    slope, step = jax.grad(weighted(function)), 1e-5
    both = jax.jit(lambda e: jax.jvp(slope, (e,), (1.0,)))
    expected = (both(step)[0] - both(-step)[0]) / (2 * step)
    np.testing.assert_allclose(both(0.0)[1], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("function", "live"),
    [
        (lambda x: s.phase_delay(x, [0.1, 0.2]), np.array(FILTER)),
        (w.sharpness, SECTION),
        (lambda x: g.poisson_ratio(x, PROFILE, 50, 60, 80)[1], NOISE),
        (lambda x: g.poisson_ratio(PROFILE, x, 50, 60, 80)[1], NOISE),
        (lambda x: g.separate_by_correlation(LINE, x, np.arange(8), NOISE[:8], 1).depth, PROFILE),
        (lambda x: w.convert_head_waves(x, SOURCES, RECEIVERS, 0.004, (0, 200)).traces, SHOTS),
    ],
    ids=["phase delay", "sharpness", "no gravity", "no magnetics", "correlation", "head waves"],
)
def test_zeros_without_a_slope_do_not_spoil_a_batch(function, live):
    @jax.jit
    @jax.grad
    def slope(shared, batch):
        return jax.vmap(weighted(function))(shared * batch).sum()

    found, twice = (slope(1 + live**2, np.array([live, n * live])) for n in (0, 1))
    assert_close(found, twice / 2, 1e-9)


def test_a_flat_window_gives_euler_no_slope_in_single_precision():
    slope = jax.grad(weighted(lambda x: g.euler_deconvolution(x, 50, 1, 12).depth_error))
    assert not jax.jit(slope)(np.zeros(24, "f4")).any()
