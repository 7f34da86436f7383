import pickle

import numpy as np
import pytest

from jaxfield import forward, seismic

pytestmark = pytest.mark.slow

SHOTS, GEOPHONES = np.linspace(-10, 110, 7)[:, None], np.arange(0, 100.0, 3)
X, OFFSETS, SIGMA = np.linspace(-30, 130, 81), GEOPHONES - SHOTS, 5e-4
ENDS = (SHOTS, 0), (GEOPHONES, 0)


def times_over(heights, velocities=(400, 2200)):
    return np.asarray(forward.refraction_times(*ENDS, X, np.atleast_2d(heights), velocities))


TIMES = times_over(-8 + 1.2 * np.cos(X / 14))


def inverted(times, seed=0, **options):
    noise = np.random.default_rng(seed).normal(0, SIGMA, times.shape)
    return seismic.invert_refraction(*ENDS, times + noise, SIGMA, **options)


def said(found, code):
    return [finding for finding in found.findings if finding.code == code]


def test_sound_picks_give_no_finding():
    assert not any(inverted(TIMES, seed).findings for seed in range(8))


def test_a_late_shot_is_named_also_after_pickling():
    found = inverted(TIMES + 0.004 * (SHOTS == 50))
    finding = said(pickle.loads(pickle.dumps(found)), "residuals_not_noise")[0]
    assert "shot at 50 m" in finding.sentence
    assert finding.readings == tuple(range(3 * 34, 4 * 34))


def test_a_wrong_pick_is_named():
    wrong = TIMES.copy()
    wrong[2, 25] += 0.008
    assert [finding.readings for finding in said(inverted(wrong), "outliers")] == [(2 * 34 + 25,)]


def test_a_missing_layer_leaves_a_pattern():
    found = inverted(times_over([0 * X - 3, 0 * X - 14], (400, 1200, 3000)))
    assert said(found, "residuals_not_noise")
    assert said(found, "poor_fit")


@pytest.mark.parametrize(
    ("is_picked", "words"),
    [
        (OFFSETS > 0, "from one side only"),
        ((abs(OFFSETS) < 16) | (np.minimum(SHOTS, GEOPHONES) > 68), "No ray meets"),
    ],
)
def test_what_the_rays_leave_open_is_named(is_picked, words):
    found = inverted(np.where(is_picked, TIMES, np.nan))
    assert words in " ".join(said(found, "undetermined"))


def test_a_layer_that_pinches_out_is_named():
    assert (
        "pinches out"
        in said(inverted(times_over(-0.01 - (X - 15).clip(0) / 12)), "layers_cross")[0]
    )


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"velocities": np.array([400, 15_000])}, "implausible_value"),
        ({"velocities": np.array([400, 380])}, "layers_cross"),
        ({"velocities": np.array([400, 410])}, "undetermined"),
        ({"converged": False}, "not_converged"),
    ],
)
def test_the_layers_are_judged_by_themselves(change, code):
    assert [finding.code for finding in inverted(TIMES)._replace(**change).findings] == [code]
