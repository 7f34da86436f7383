import json
import runpy

import jax
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_close, assert_slope, with_noise

from jaxfield import forward
from jaxfield.fields import euler_deconvolution

pytestmark = pytest.mark.slow

NORTH, EAST = np.indices((80, 96)) * 50.0
X = np.arange(300) * 50.0
DYKE = (1 / (X - 7010 + 300j)).imag


@pytest.mark.parametrize(("noise", "lift", "error"), [(0, 0, 0.01), (0.005, 120, 0.06)])
def test_a_remanent_dipole_on_a_level(survey, noise, lift, error):
    stations, place = (survey.east, survey.north, 0.0), (430, -250, -400)
    b = forward.dipole_magnetic(stations, place, (3e7, -1e7, 2e7))
    data = with_noise(forward.total_field_anomaly(b, 60, 10), noise) + 500
    found = euler_deconvolution(data, survey.spacing, 3, 12, lift=lift)
    kept = np.asarray(found.accepted)
    assert 3 <= kept.sum() < 20
    east, north = found.easting + survey.east.min(), found.northing + survey.north.min()
    assert abs(np.array([east, north, -found.depth]).T[kept] - place).max() < error * 400
    assert_close(found.base_level[kept], np.full(kept.sum(), 500), 0.01)


def test_noise_alone_gives_no_solution(survey, rng):
    data = rng.normal(size=survey.east.shape)
    found = euler_deconvolution(data, survey.spacing, 3, 12)
    assert not found.accepted.any()
    assert [finding.code for finding in found.findings] == ["few_solutions"]


def test_a_profile_with_a_gap_vmaps_over_indices_and_differentiates():
    x = np.arange(150) * 10.0
    data = np.where(abs(x - 200) < 35, np.nan, 1e4 / ((x - 900) ** 2 + 80**2))
    found = jax.vmap(lambda index: euler_deconvolution(data, 10, index, tolerance=1.0))(
        np.array([1.0, 2.0])
    )
    right, deep = (np.median(d[kept]) for d, kept in zip(found.depth, found.accepted, strict=True))
    assert right == pytest.approx(80, rel=0.02)
    assert deep > 110
    assert_slope(lambda d: euler_deconvolution(d, 10, 1.0).depth[16:19], data, 1e-7, 1e-4)


@pytest.fixture(scope="module")
def trials():
    return runpy.run_path(str(ROOT / "inversion" / "euler_mistakes.py"))


@pytest.mark.parametrize("layout", ["grid", "profile"])
@pytest.mark.parametrize(("count", "wrong", "missed"), [(1, 0.01, 0.15), (3, 0.05, 0.45)])
def test_few_depths_are_wrong_few_sources_missed_and_errors_cover(
    trials, layout, count, wrong, missed
):
    kinds = "dipole", "dyke", "contact"
    cases = [c for n, kind in enumerate(kinds) for c in trials["cases"](kind, layout, count, 1, n)]
    found = trials["score"](trials["ours"], cases)
    assert found.wrong <= wrong * found.accepted
    assert found.missed <= missed * found.sources
    assert 0.55 < found.within_one / found.accepted < 0.88
    assert found.within_two / found.accepted > 0.8


def test_a_deep_dipole_in_noise_gives_right_depths_only():
    b = forward.dipole_magnetic((EAST, NORTH, 0.0), (2400, 2000, -1500), (1e7, 7e7, 6e7))
    for seed in range(3):
        data = with_noise(forward.total_field_anomaly(b, -40, 10), 0.003, seed)
        found = euler_deconvolution(data, 50.0, 3)
        assert (found.lift > 0, found.findings) == (True, ())
        assert abs(found.depth[found.accepted] - 1500).max() < 100


def test_a_swarm_that_fills_the_grid_is_traced_dyke_by_dyke(rng):
    across, places = 0.8 * EAST + 0.6 * NORTH, np.arange(800, 5600, 700)
    swarm = sum((np.exp(1j * place) / (across - place + 150j)).real for place in places)
    found = euler_deconvolution(with_noise(swarm, 0.005), 50.0, 1)
    kept = np.asarray(found.accepted)
    off = abs((0.8 * found.easting + 0.6 * found.northing)[kept][:, None] - places[None] * 1.0)
    assert (np.asarray(off) < 50).sum(0).min() >= 5
    assert np.median(found.depth[kept]) == pytest.approx(150, rel=0.07)
    assert found.findings == ()


@pytest.mark.parametrize("lift", [0.0, 100.0])
def test_the_error_is_the_scatter_over_draws_of_noise_and_the_mean_is_true(lift):
    level = 0.003 * abs(DYKE).max()
    draws = [
        euler_deconvolution(with_noise(DYKE, 0.003, seed), 50.0, 1, lift=lift, noise=level)
        for seed in range(200)
    ]
    depths, errors = np.array([[each.depth[27], each.depth_error[27]] for each in draws]).T
    assert np.median(errors) == pytest.approx(depths.std(), rel=0.2)
    assert abs(depths.mean() - 300) < 0.3 * depths.std()


def test_a_sloping_regional_field_moves_no_depth_and_is_the_base_level():
    found = euler_deconvolution(3e4 * DYKE + 500 + 0.02 * X, 50.0, 1)
    kept = np.asarray(found.accepted)
    assert_close(found.depth[kept], np.full(2, 300), 0.01)
    assert_close(found.base_level[kept], np.full(2, 500 + 0.02 * 7010), 0.005)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"min_known": 1.0}, "blank"),
        ({"min_signal": 1e4}, "weak"),
        ({"max_offset": 0.01}, "outside"),
        ({"tolerance": 1e-4}, "uncertain"),
    ],
)
def test_each_threshold_rejects_for_its_own_reason(setting, reason):
    data = np.where(X == 7100, np.nan, with_noise(DYKE, 0.003))
    usual, strict = (euler_deconvolution(data, 50.0, 1, **given) for given in ({}, setting))
    assert (usual.accepted.any(), usual.findings) == (True, ())
    assert strict.rejected[reason][usual.accepted].all()
    assert (np.sum([strict.accepted, *strict.rejected.values()], 0) == 1).all()
    assert [finding.code for finding in strict.findings] == ["few_solutions"]
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} must be"):
        euler_deconvolution(data, 50.0, 1, **dict.fromkeys(setting, -1.0))


def test_an_under_sampled_source_rings_unless_differences_are_taken():
    data = (1 / (X - 7000 + 50j)).imag
    with pytest.warns(UserWarning, match="rings"):
        euler_deconvolution(data, 50.0, 1, lift=0.0)
    found = euler_deconvolution(data, 50.0, 1, lift=0.0, differences=True, tolerance=0.5)
    assert found.accepted.any()
    assert (abs(found.easting[found.accepted] - 7000) < 25).all()


def test_the_command_says_why_windows_were_rejected(command, tmp_path):
    def run(flags):
        said = command(f"detect line.csv --euler 1 --overwrite {flags}")
        summary = json.loads((tmp_path / "out/summary.json").read_text())
        return said, summary, [finding["code"] for finding in summary["findings"]]

    pd.DataFrame({"distance": X, "tfa_nt": with_noise(3e4 * DYKE, 0.01)}).to_csv(
        "line.csv", index=False
    )
    said, summary, codes = run("")
    assert ("hardly stand above the noise (--min-signal)" in said, codes) == (True, [])
    assert summary["counts"]["euler"] + sum(summary["euler"]["rejected"].values()) == 59
    assert pd.read_csv("out/euler.csv").depth.median() == pytest.approx(300, rel=0.1)
    said, summary, codes = run("--tolerance 0.0001 --lift 0 --noise 0.2")
    assert (summary["euler"]["lift"], codes) == (0, ["doubtful_input", "few_solutions"])
