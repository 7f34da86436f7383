import jax
import numpy as np
import pytest
from helpers import assert_close, assert_inner, assert_slope
from scipy import ndimage
from scipy.special import j0, j1

from jaxfield import fields, forward
from jaxfield.fields import responses, stencils

EOTVOS = 1e-4
K = np.array([0.002, 0.006, 0.01])


def test_a_stencil_is_a_weighted_sum_and_keeps_a_plane_to_the_edge(rng):
    grid, weights = rng.normal(size=(20, 25)), rng.normal(size=(3, 5))
    inner = np.s_[1:-1, 2:-2]
    assert_close(
        fields.apply_stencil(grid, weights)[inner], ndimage.correlate(grid, weights)[inner], 1e-12
    )
    plane = np.add.outer(np.arange(20.0), 3 * np.arange(25.0))
    assert_close(fields.apply_stencil(plane, np.full((3, 5), 1 / 15)), plane, 1e-9)
    assert_slope(lambda p: fields.apply_stencil(*p), (grid, weights), (1e-4, 1e-4))
    batch = jax.vmap(lambda w: fields.apply_stencil(np.pad(grid[inner], [(1, 1), (2, 2)]), w))
    first, second = batch(np.array([weights, -2 * weights]))
    assert_close(second, -2 * first, 1e-12)


def test_rings_and_discs_have_bessels_responses():
    def along(stencil, azimuth=0.7):
        return stencils.response(stencil, (30, 20))(K * np.sin(azimuth), K * np.cos(azimuth))

    assert_close(along(stencils.ring_mean((30, 20), 250)), j0(250 * K), 1e-3)
    assert_close(along(stencils.mean((30, 20), 250)), 2 * j1(250 * K) / (250 * K), 1e-3)
    assert_close(along(stencils.andreev_griffin((30, 20), 250)), 1 - j0(250 * K), 1e-3)
    assert_close(
        along(stencils.saxov_nygaard((30, 20), 100, 250)), (j0(100 * K) - j0(250 * K)) / 150, 1e-3
    )
    long = stencils.ring_mean((30, 20), 100, strike=40, elongation=3)
    assert_close(along(long, np.radians(40)), j0(300 * K), 1e-3)
    assert_close(along(long, np.radians(130)), j0(100 * K), 1e-3)
    assert_close(
        stencils.response(stencils.mean(20, 250, profile=True), 20)(K),
        np.sinc(250 * K / np.pi),
        1e-3,
    )


def test_derivatives_and_continuation_against_bodies(survey):
    spacing, gravity = survey.spacing, survey.gravity()
    curvature = (survey.gravity("g_zz", -1.0) - survey.gravity("g_zz", 1.0)) / 2 * EOTVOS
    for stencil, exact, error in [
        (stencils.five_point(spacing, 1), survey.gravity("g_ez") * EOTVOS, 0.01),
        (stencils.five_point(spacing, 1, "north"), survey.gravity("g_nz") * EOTVOS, 0.01),
        (stencils.rosenbach(spacing), curvature, 0.02),
        (stencils.downward(spacing, 60), survey.gravity(height=-60.0), 0.01),
    ]:
        assert_inner(fields.apply_stencil(gravity, stencil), exact, error)


def test_stencils_are_exact_on_their_polynomials():
    x = 10 * np.arange(-2.0, 3)
    for order, smooth, degree in (
        (0, True, 3),
        (1, False, 4),
        (1, True, 2),
        (2, False, 5),
        (2, True, 3),
    ):
        polynomial = np.polynomial.Polynomial(np.arange(1.0, degree + 2))
        weights = stencils.five_point(10, order, smooth=smooth, profile=True)
        assert weights @ polynomial(x) == pytest.approx(polynomial.deriv(order)(0))
    rings = [[0.5, -2, 0.5], [-2, 6, -2], [0.5, -2, 0.5]]
    assert_close(stencils.rosenbach(10), np.array(rings) / 100, 1e-12)


def test_a_designed_stencil_has_the_wanted_response_and_lanczos_tames_it():
    wanted = responses.derivative("east") * responses.continuation(60.0)
    designed = stencils.response(stencils.design(wanted, 20, 41, lanczos=False), 20)
    assert_close(designed(3 * K, K), wanted(3 * K, K), 0.02)
    k, step = np.linspace(0, np.pi / 20, 200), responses.low_pass(160, 200)
    ripples = [
        stencils.response(stencils.design(step, 20, 31, lanczos=on, profile=True), 20)(k).real.max()
        - 1
        for on in (False, True)
    ]
    assert ripples[0] > 0.05 > 0.01 > ripples[1]


def test_the_energy_filter_passes_more_than_any_other(rng):
    signal, noise = np.exp(-(np.linspace(-4, 4, 41) ** 2)), np.cumsum(rng.normal(size=300))

    def ratio(weights):
        return np.sum(np.convolve(signal, weights) ** 2) / np.sum(np.convolve(noise, weights) ** 2)

    best = stencils.energy(signal, 7, noise)
    assert all(ratio(best) >= ratio(best + rng.normal(0, 0.05, 7)) for _ in range(50))


def test_the_depth_response_is_what_a_point_mass_gives():
    depths, ring = np.array([100.0, 300, 900]), stencils.andreev_griffin(20, 200)
    ours = fields.depth_response(stencils.response(ring, 20), depths)
    assert_close(ours, 1 - (depths / np.hypot(depths, 200)) ** 3, 1e-3)
    on_profile = fields.depth_response(responses.continuation(100.0), depths, profile=True)
    assert_close(on_profile, depths / (depths + 100), 1e-8)


def test_a_pseudo_section_peaks_at_the_source(survey):
    depths, x = np.array([150.0, 300, 600]), np.arange(-300, 301) * 20.0
    point = forward.point_gravity((survey.east, survey.north, 0.0), (0, 0, -300), 1e9)
    for field, spacing in ((np.asarray(point), survey.spacing), (1 / (x**2 + 300**2), 20)):
        peaks = np.asarray(fields.pseudo_section(field, spacing, depths)).reshape(3, -1).max(1)
        assert peaks.argmax() == 1
        assert peaks[1] == pytest.approx(field.max(), rel=0.01)


def test_bad_stencils_are_named():
    with pytest.raises(ValueError, match="odd lengths"):
        fields.apply_stencil(np.ones(9), [1, 1])
    with pytest.raises(ValueError, match="profile=True"):
        fields.apply_stencil(np.ones(9), stencils.mean(10, 20))
    with pytest.raises(MemoryError, match="spacing in metres"):
        stencils.mean(0.001, 5000)
