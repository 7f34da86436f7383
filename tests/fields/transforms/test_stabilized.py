"""The spectrum, the stabilizers that follow it, and the iteration that stops at its noise."""

import warnings

import jax
import numpy as np
import pytest
from helpers import assert_close, assert_inner, assert_slope, with_noise
from scipy.integrate import dblquad

from jaxfield import fields, forward
from jaxfield.fields import responses as r
from jaxfield.fields._transforms.poisson import poisson_weights


@pytest.fixture(scope="module")
def point_mass(survey):
    return np.asarray(forward.point_gravity((survey.east, survey.north, 0.0), (0, 0, -300), 1e9))


def test_the_spectrum_shows_the_noise_and_the_depth(survey, point_mass):
    spectrum = fields.radial_spectrum(with_noise(point_mass, 1e-3), survey.spacing)
    assert float(spectrum.noise) == pytest.approx(1e-3 * point_mass.max(), rel=0.05)
    assert float(spectrum.depth) == pytest.approx(300, rel=0.05)
    assert float(spectrum.wavenumber[-1]) == pytest.approx(np.pi / 50)


@pytest.mark.parametrize("continuation", [fields.continue_field, fields.continue_iteratively])
def test_continuing_below_the_sources_warns(survey, point_mass, continuation):
    with pytest.warns(
        RuntimeWarning, match="passes the shallowest sources.*about [23]\\d\\d m"
    ) as said:
        continuation(with_noise(point_mass, 0.01), survey.spacing, -400.0)
    assert said[0].message.finding.code == "below_sources"


@pytest.mark.parametrize("stabilizer", ["wiener", "tikhonov", "strakhov", "adaptive"])
@pytest.mark.slow
def test_the_chosen_alpha_is_near_the_best(survey, stabilizer):
    given = with_noise(survey.gravity(), 0.01), survey.spacing, r.continuation(-200.0), stabilizer
    exact = survey.gravity(height=-200.0)
    chosen = fields.stabilized_transform(*given)
    others = [
        fields.stabilized_transform(*given, alpha=chosen.alpha * f) for f in (0.01, 0.1, 10, 100)
    ]
    assert np.std(chosen.field - exact) < 1.1 * min(np.std(each.field - exact) for each in others)
    assert_inner(chosen.field, exact, 0.07)


def test_tikhonovs_form_is_its_formula():
    wave, gain = np.cos(2 * np.pi * np.arange(64) / 8), np.exp(2 * np.pi / 80 * 30)
    plain = {"alpha": 0.01, "padding": 0, "detrend": False, "noise": 1e-9}
    result = fields.stabilized_transform(wave, 10, r.continuation(-30), "tikhonov", **plain)
    assert_close(result.field, wave * gain / (1 + 0.01 * gain**2), 1e-9)


def test_an_anomaly_on_the_edge_does_not_explode(survey):
    def cut(height):
        stations = survey.east, survey.north, height
        return np.asarray(
            forward.prism_gravity(stations, survey.prisms + 2900 * (np.arange(6) < 2), 400.0)
        )

    assert_close(fields.continue_field(cut(0.0), survey.spacing, -200.0), cut(-200.0), 0.15)


def test_poissons_weights_are_the_integral_over_each_cell():
    weights = poisson_weights((2, 3), np.array([30.0, 20.0]), 25.0)
    exact, _ = dblquad(lambda y, x: 25 / (x**2 + y**2 + 625) ** 1.5, 30, 50, 15, 45)
    assert float(weights[3, 5]) == pytest.approx(exact / (2 * np.pi), rel=1e-9)


def test_the_iteration_stops_at_the_noise(survey):
    exact, counts = survey.gravity(height=-100.0), []
    for share, error in ((0, 0.01), (1e-3, 0.02), (1e-2, 0.09)):
        result = fields.continue_iteratively(
            with_noise(survey.gravity(), share), survey.spacing, -100.0
        )
        assert result.converged
        assert_inner(result.field, exact, error)
        counts.append(int(result.iterations))
    assert counts[0] > counts[1] > counts[2] > 0
    noisy = with_noise(survey.gravity(), 1e-2)
    endless = fields.continue_iteratively(noisy, survey.spacing, -100.0, noise=0)
    assert (int(endless.iterations), bool(endless.converged)) == (100, False)
    assert np.std(endless.field - exact) > 10 * np.std(result.field - exact)


@pytest.mark.slow
def test_both_kinds_vmap_and_differentiate():
    x = np.arange(-32, 32) * 20.0
    profiles = np.array([with_noise(1 / (x**2 + 150**2), share) for share in (1e-3, 1e-2)])

    def lower(p):
        iterated = fields.continue_iteratively(p[0], 20, p[1], max_iterations=20).field
        return (
            iterated + fields.stabilized_transform(p[0], 20, r.continuation(p[1]), "adaptive").field
        )

    batch = jax.jit(jax.vmap(lambda profile: lower((profile, -50.0))))(profiles)
    assert_close(batch, [lower((profile, -50.0)) for profile in profiles], 1e-9)
    assert_slope(lower, (profiles[0], -50.0), (1e-12, 1e-5), 1e-4)


def test_a_chain_of_filters_that_passes_the_sources_warns(survey):
    noisy, step = with_noise(survey.gravity(), 0.001), fields.responses.continuation(-100.0)
    with warnings.catch_warnings(action="error"):
        fields.stabilized_transform(noisy, survey.spacing, step * 2.0)
    with pytest.warns(RuntimeWarning, match="Continuing 900 m down passes"):
        fields.stabilized_transform(
            noisy, survey.spacing, step * fields.responses.continuation(-800.0)
        )
