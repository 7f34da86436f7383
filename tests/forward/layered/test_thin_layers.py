"""Derivatives where a layer has no thickness or no contrast, against one-sided differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close

from jaxfield import forward as f

NODES = np.linspace(0, 200, 5)


def head_wave(p):
    """Two dipping interfaces. The source stands on the first node, and the receiver on the last."""
    tilt = jnp.outer(p[2:4], NODES / 200)
    interfaces = -jnp.cumsum(p[:2, None] + tilt, 0)
    return f.refraction_times((0.0, p[7]), (200.0, 0.0), NODES, interfaces, 100 * p[4:7])


def planar_head_wave(p):
    """The classical formula: each leg is a plane wave, bent by Snell's law."""
    depths, slopes, slowness = jnp.cumsum(p[:2]), jnp.cumsum(p[2:4]) / 200, 0.01 / p[4:7]
    dips = jnp.arctan(slopes)
    time = 200 * slowness[2] / jnp.cos(dips[1])
    for sense, x, height in ((1, 0, p[7]), (-1, 200, 0)):
        lower = jnp.arcsin(slowness[2] / slowness[1]) - sense * dips[1]  # from the vertical
        upper = jnp.arcsin(slowness[1] / slowness[0] * jnp.sin(lower + sense * dips[0]))
        first, second = depths + slopes * x
        time += slowness[0] * jnp.cos(upper - sense * dips[0]) * (height + first)
        time += slowness[1] * jnp.cos(lower) * (second - first)
    return time


@pytest.mark.parametrize(
    "layers",
    [[5, 8, 2, -3], [0, 8, 0, 0], [5, 0, 0, 0], [5, 0, 4, 0], [5, 0.01, 0, 0], [0, 0, 0, 0]],
    ids=["thick", "no top", "touching", "touching and dipping", "thin", "all at the stations"],
)
def test_head_waves_have_the_derivatives_of_the_planar_formula(layers):
    p = np.array([*layers, 5, 12, 30, 0], float)
    assert_close(head_wave(p), planar_head_wave(p), 1e-6)
    for derivative, tolerance in ((SLOPES, 1e-3), (BENDS, 3e-3)):
        assert_close(*(each(p) for each in derivative), tolerance)


SLOPES = [jax.jit(jax.grad(time)) for time in (head_wave, planar_head_wave)]
BENDS = [jax.jit(jax.hessian(time)) for time in (head_wave, planar_head_wave)]


def test_a_station_on_the_first_node_has_the_whole_slope_of_the_direct_wave():
    def time(x):
        return f.refraction_times((x, 0.0), (3.0, 0.0), NODES, np.full((1, 5), -20.0), [500, 900])

    assert_close(jax.grad(time)(0.0), -1 / 500, 1e-9)


def response(p):
    keywords = {"s_velocity": 500 * p[2:5], "quality": 30.0, "slowness": 1e-5 * p[5]}
    return f.layered_response(np.array([0.0, 20]), p[:2], 1000 * p[2:5], 2000.0, **keywords)


def seismogram(p):
    return f.layered_seismogram(np.hanning(9), 0.004, 16, p[:2], 1000 * p[2:5], 2000.0)


def carried(p):
    return f.propagator(f.wave_system(20 * p[5], 1000 * p[2:4], 2000.0), p[:2]).matrix[0]


def equal_times(p):
    return f.layered_reflection(p[2:5], 6, True), f.layered_transmission(p[2:5], 6)


def demagnetized(p):
    cells = jnp.array([[0, 9, 0, 9, -9 - p[0], -9], [0, 9, 0, 9, -29 - p[1], -29]])
    return f.self_consistent_magnetization(cells + np.array([0, 0, 0, 0, -3, 0]), p[5], 5e4, 90, 0)


@pytest.mark.parametrize("operator", [response, seismogram, carried, equal_times, demagnetized])
def test_layers_without_thickness_or_contrast(operator, default_promotion):
    def scalar(p):
        leaves = jax.tree.leaves(operator(p))
        flat = jnp.concatenate([part.ravel() for a in leaves for part in (a.real, a.imag)])
        return flat @ np.random.default_rng(0).normal(size=len(flat))

    def along(t, p, move):
        return scalar(p + t * move)

    steps, move = 0.004 * np.arange(1, 9), np.array([9, 5, 0.3, -0.2, 0.5, 1])
    values = jax.jit(jax.vmap(along, (0, None, None)))
    both = jax.jit(lambda *rest: jax.jvp(lambda t: jax.grad(along)(t, *rest), (0.0,), (1.0,)))
    for p in ([0, 0, 2, 3, 4, 0], [0, 10, 2, 2, 2, 0], [0, 0, 2, 2, 2, 1]):
        p = np.array(p, float)
        powers = np.polynomial.polynomial.polyfit(steps, values(steps, p, move), 6)
        assert_close(np.array(both(p, move)), [powers[1], 2 * powers[2]], 1e-4)
