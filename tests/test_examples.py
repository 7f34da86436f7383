import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import ROOT

from jaxfield.inverse import cross_gradient

EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, default_promotion):
    def run(name):
        matplotlib.use("agg")
        monkeypatch.chdir(tmp_path)
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert (tmp_path / f"{name}.png").exists()
        return variables

    return run


def test_dyke(run):
    found = run("dyke")
    for name in ("top", "dip"):
        assert float(found["fit"].params[name]) == pytest.approx(found["truth"][name], rel=0.05)


def test_batched_experiment(run):
    typical = run("batched_experiment")["typical"]
    assert typical[0, 0] < 1 < 10 < typical[-1, -1]


def test_every_choice_of_alpha_finds_the_basin_within_5_percent(run):
    found = run("choice_of_alpha")
    truth = found["floor"](found["nodes"])
    for path in found["paths"].values():
        assert path.converged, path.message
        assert np.sqrt(np.mean((path.fit.params - truth) ** 2)) < 0.05 * abs(truth).max()


@pytest.mark.slow
def test_the_real_inversion_is_batched_over_noise_alphas_and_stabilizers(run):
    found = run("batched_inversion")
    assert all(found[name].converged.all() for name in ("by_noise", "by_alpha", "by_norms"))
    assert len(set(found["by_noise"].alpha.tolist())) == len(found["draws"])
    assert (np.diff(found["by_alpha"].misfit) > 0).all()
    smooth, *_, compact = found["by_norms"].params.max((1, 2, 3))
    assert 1.5 * smooth < compact < 1.5 * found["DENSITY"]


@pytest.mark.slow
def test_learned_smoothing_lengths_follow_the_dyke_and_predict_better(run):
    found = run("learned_smoothing")
    across, along = found["lengths"][-1]
    assert along > 3 * across
    assert found["errors"][-1] < 0.9 * found["errors"][0]


def test_joint_inversion_aligns_the_models_at_the_same_misfit(run):
    apart, joint = run("joint_inversion")["fits"].values()
    assert float(joint.misfit) == pytest.approx(float(apart.misfit), rel=0.02)
    crossing = cross_gradient("density", "susceptibility")
    assert crossing(joint.params) < 0.2 * crossing(apart.params)


def test_continuation_of_the_published_models(run):
    found = run("continuation")
    assert max(found["errors"][:4]) < 2
    # Models 2 and 3 were published without figures. Their steps cannot be met node by node, but
    # the plateau of the square must be, and the peaks of the two squares and the trough between.
    limits = [15, 42, 1, 6, 1, 6]
    for (data, exact, result), error, limit in zip(
        found["continued"][4:], found["errors"][4:], limits, strict=True
    ):
        middle, peak = (len(data) // 2,) * 2, np.unravel_index(exact.argmax(), exact.shape)
        assert error < limit
        assert np.std(result - exact) < 0.4 * np.std(data - exact)
        for node in (middle, peak):
            assert abs(result - exact)[node] < 0.01 * exact.max() < abs(data - exact)[node] / 5
    noisy = found["noisy_errors"]
    assert max(*noisy["each value", 0.5], *noisy["each value", 0.95]) < 5
    assert max(wiener for _, wiener in noisy.values()) < 5


def test_every_separation_finds_the_local_field(run):
    errors = run("separation")["errors"]
    assert max(rms for rms, _ in errors.values()) < 10
    assert max(errors[name][1] for name in ("fitted sources", "sweeping", "split")) < 4


def test_detection_rates(run):
    hits, false_alarms, _ = np.transpose(run("detection")["rates"])
    assert hits[3:].min() > 0.95
    assert false_alarms.max() < 0.5


def test_the_inversion_beats_peeling_in_noise(run):
    clean, peeled, inverted = run("layer_peeling")["errors"].values()
    assert clean < 0.03
    assert inverted < 0.08 < 0.2 < peeled


def test_head_waves_come_out_of_other_waves(run):
    for recorded, windowed, converted in run("head_waves")["scores"].values():
        assert converted > windowed + 4 > recorded + 4


def test_migration_images_each_earth(run):
    points, *beds = run("migration")["likeness"].values()
    assert points > 0.4
    assert min(beds) > 0.8


def test_every_example_is_run_here_and_shown_in_the_gallery():
    gallery, here = (EXAMPLES.parent / "docs/examples.md").read_text(), Path(__file__).read_text()
    for script in EXAMPLES.glob("*.py"):
        assert f'run("{script.stem}")' in here
        assert f"images/{script.stem}.png" in gallery
