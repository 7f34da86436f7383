"""Whole inversions of synthetic surveys: faulty ones say so, and sound ones find nothing."""

import json

import numpy as np
import pytest

from jaxfield import fields, forward, io
from jaxfield.fields._inversion.contact_problem import ContactPlan

pytestmark = pytest.mark.slow

_EAST, _NORTH = (part.ravel() for part in np.meshgrid(*[np.linspace(0, 1200, 13)] * 2))
_X, _Y = np.random.default_rng(1).uniform(0, 1200, (2, 169))
_ALONG, _ACROSS = np.meshgrid(np.linspace(0, 1200, 24), np.linspace(0, 1200, 8))
GRID = _EAST, _NORTH, 0 * _EAST
HILLS = _X, _Y, 30 + 25 * np.sin(_X / 300) * np.cos(_Y / 400)
LINES = _ALONG.ravel(), _ACROSS.ravel(), 20 + np.sin(_ALONG.ravel() / 100)
BLOCK = np.array([430, 760, 470, 720, -370, -130.0])
PROFILE = np.linspace(-40e3, 40e3, 41)
SEA_FLOOR = -4000 + 600 * np.sin(PROFILE / 4000) * np.exp(-((PROFILE / 20e3) ** 2))
BASIN = -2000 * np.exp(-(((PROFILE - 5000) / 11e3) ** 2))


def codes(result):
    return {str(finding.code) for finding in result.findings}


def noisy(field, share=0.015):
    sigma = share * float(np.ptp(field))
    return np.asarray(field) + np.random.default_rng(7).normal(0, sigma, np.shape(field)), sigma


def gravity(stations=GRID, block=BLOCK, field="g_z"):
    return noisy(forward.prism_gravity(stations, np.asarray(block, float), 400.0, field))


def magnetics(inclination, direction=None, stations=GRID):
    moment = forward.magnetic_vector(1.0, *(direction or (inclination, 10)))
    vector = forward.prism_magnetic(stations, BLOCK, moment)
    main = {"intensity": 5e4, "inclination": inclination, "declination": 10}
    return *noisy(forward.total_field_anomaly(vector, inclination, 10)), main


def contact(heights, level, contrast, regional=0.0, **options):
    field = forward.contact_gravity((PROFILE, 0), PROFILE, heights, level, contrast)
    data, sigma = noisy(field, 0.01)
    return fields.invert_contact((PROFILE, 0), data + regional, sigma, contrast=contrast, **options)


@pytest.mark.parametrize("stations", [GRID, HILLS, LINES], ids=["grid", "hills", "lines"])
@pytest.mark.parametrize(("has_sigma", "slope"), [(True, 0), (False, 0), (True, 8e-4)])
def test_sound_gravity(stations, has_sigma, slope):
    data, sigma = gravity(stations)
    regional = slope * (stations[0] + 500)
    result = fields.invert_gravity(stations, data + regional, sigma if has_sigma else None, trend=1)
    assert result.converged and not result.findings


@pytest.mark.parametrize(
    ("field", "stabilizer"), [("g_zz", "smooth"), ("g_z", "compact"), ("g_zz", "compact")]
)
def test_sound_gradients_and_compact_models(field, stabilizer):
    options = {"field": field, "stabilizer": stabilizer, "clearance": 0, "trend": 1}
    result = fields.invert_gravity(GRID, *gravity(field=field), **options)
    assert result.converged and not result.findings


@pytest.mark.parametrize("inclination", [90, 65, -50, 30, -15, 0])
def test_sound_magnetics(inclination):
    data, sigma, main = magnetics(inclination)
    result = fields.invert_magnetic(GRID, data, sigma if inclination % 2 else None, **main)
    assert result.converged and not result.findings


def test_a_joint_inversion_is_sound_until_one_data_set_has_a_spike():
    data, sigma, main = magnetics(60)
    sets = [fields.DataSet(GRID, *gravity()), fields.DataSet(GRID, data, sigma, **main)]
    assert not fields.invert_surveys(sets, coupling="none").findings
    data, sigma, main = magnetics(60, (-60, 190))
    data[30] += 40 * sigma
    sets[1] = fields.DataSet(GRID, data, sigma, name="flown", **main)
    found = fields.invert_surveys(sets, coupling="none", max_steps=100).findings
    named = {(str(own.code), own.data_set, own.readings) for own in found}
    assert {("outliers", "flown", (30,)), ("remanence", "flown", ())} <= named


@pytest.mark.parametrize("direction", [(-60, 190), (0, 100)])
@pytest.mark.parametrize("lower", [0.0, -1.0])
def test_remanence(direction, lower):
    data, sigma, main = magnetics(60, direction)
    result = fields.invert_magnetic(GRID, data, sigma, bounds=(lower, None), **main)
    assert "remanence" in codes(result)


@pytest.mark.parametrize(
    ("code", "block"),
    [
        ("body_at_edge", [1300, 1600, 400, 800, -400, -120]),
        ("body_at_edge", [400, 700, -450, -120, -350, -100]),
        ("trend_took_anomaly", [-100, 1300, 0, 1400, -900, -500]),
        ("trend_took_anomaly", [200, 1100, 300, 900, -1500, -900]),
    ],
)
def test_sources_that_the_survey_does_not_cover(code, block):
    assert code in codes(fields.invert_gravity(GRID, *gravity(block=block), trend=1))


@pytest.mark.parametrize(
    ("code", "of_data", "of_sigma"),
    [
        ("noise_fitted", 1, 0.3),
        ("residuals_not_noise", 1, 11),
        ("implausible_value", 1e3, 1e3),
        ("implausible_value", 1e-5, 1e-5),
    ],
)
def test_wrong_errors_and_units(code, of_data, of_sigma):
    data, sigma = gravity()
    assert code in codes(fields.invert_gravity(GRID, of_data * data, of_sigma * sigma, trend=1))


def test_a_model_of_pure_noise_says_so_unless_it_is_empty():
    noise = np.random.default_rng(3).normal(0, 0.01, _EAST.size)
    assert "noise_fitted" in codes(fields.invert_gravity(GRID, noise, 0.85 * noise.std(), trend=1))
    assert not fields.invert_gravity(GRID, noise, 1.1 * noise.std(), trend=1).findings


def test_a_run_that_ends_badly_has_a_finding_beside_converged():
    data, sigma, main = magnetics(60)
    short = fields.invert_magnetic(GRID, data, sigma, max_steps=3, **main)
    assert not short.converged and "not_converged" in codes(short)
    tight = fields.invert_magnetic(GRID, data, sigma, bounds=(0, 1e-4), **main)
    assert not tight.converged and {"poor_fit", "residuals_not_noise"} <= codes(tight)


def test_the_command_names_the_line_of_a_spike(command, tmp_path):
    data, sigma = gravity()
    data[40] += 30 * sigma
    io.write_table(tmp_path / "g.csv", {"x": _EAST, "y": _NORTH, "z": 0 * _EAST, "gravity": data})
    line = io.read_survey(tmp_path / "g.csv").lines[40]
    command("invert g.csv")
    (found,) = json.loads((tmp_path / "out" / "summary.json").read_text())["findings"]
    assert found["code"] == "outliers" and f"line {line} of" in found["sentence"]
    assert "--loss huber" in found["remedy"]


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_a_sea_floor_keeps_its_level_under_a_trend(degree):
    regional = 30 + 3e-4 * PROFILE * (degree > 0)
    result = contact(SEA_FLOOR, -4000, 1700, regional, reference=-4000, trend=degree)
    assert np.sqrt(np.mean((result.heights - SEA_FLOOR) ** 2)) < 80
    assert not result.findings
    assert any("held at the reference" in note for note in result.notes)


@pytest.mark.parametrize("jitter", [0, 300], ids=["grid", "scattered"])
def test_a_surface_keeps_its_level_under_a_trend(rng, jitter):
    fine = np.linspace(-12e3, 12e3, 31)
    x, y = np.meshgrid(fine, fine)
    relief = 500 * np.sin(x / 2000) * np.exp(-(x**2 + y**2) / 6000**2)
    east, north = np.meshgrid(*[np.linspace(-10e3, 10e3, 13)] * 2) + rng.normal(
        0, jitter, (2, 13, 13)
    )
    field = forward.contact_gravity((east, north, 0.0), (fine, fine), relief - 2500, -2500, 600)
    data, sigma = noisy(field, 0.01)
    result = fields.invert_contact(
        (east, north, 0.0), data + 5 + 1e-4 * north, sigma, contrast=600, reference=-2500, trend=1
    )
    assert result.heights.mean() == pytest.approx(-2500, abs=25)
    assert np.ptp(result.heights) == pytest.approx(np.ptp(relief), rel=0.25)
    assert not result.findings


@pytest.mark.parametrize(("trend", "regional"), [(None, 0.0), (1, 10 + 1e-4 * PROFILE)])
def test_a_basin_crops_out_with_or_without_a_trend(trend, regional):
    result = contact(BASIN, 0, 400, regional, trend=trend)
    assert result.depth.max() == pytest.approx(2000, rel=0.1)
    assert not result.findings


def test_bands_under_a_trend_hold_a_basin_and_the_best_contact():
    result = contact(BASIN, 0, 400, 10 + 1e-4 * PROFILE, trend=1, ensemble=32)
    low, high = result.ensemble.quantile([0.05, 0.95])
    for depths in -BASIN, result.depth:
        assert np.mean((low <= depths) & (depths <= high)) > 0.85


@pytest.mark.parametrize(
    ("code", "heights", "level", "options"),
    [
        ("contact_level", SEA_FLOOR, -4000, {"trend": 1}),
        ("contact_level", BASIN - 1500, -1500, {"trend": 1, "reference": -1500}),
        ("contact_level", BASIN - 100, -100, {"trend": 1, "reference": -100}),
        ("layers_cross", BASIN, 0, {"regional": 4.0}),
        ("implausible_value", BASIN, 0, {"contrast": 40_000}),
        ("at_bound", BASIN, 0, {"contrast": 10, "decay": 1000}),
    ],
)
def test_doubtful_contacts(code, heights, level, options):
    field = forward.contact_gravity((PROFILE, 0), PROFILE, heights, level, 400)
    data, sigma = noisy(field, 0.01)
    options = {"contrast": 400} | options
    data += options.pop("regional", 0)
    assert code in codes(fields.invert_contact((PROFILE, 0), data, sigma, **options))


def test_a_run_that_was_saved_while_the_contact_floated_resumes_to_its_level(tmp_path, monkeypatch):
    def stop(result):
        if len(result.history.steps):
            raise KeyboardInterrupt

    saved = io.Checkpoint(tmp_path / "run.npz", every=0)
    options = {"reference": -4000, "trend": 1, "checkpoint": saved}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ContactPlan, "holds_mean", False)
        contact(SEA_FLOOR, -4000, 1700, callback=stop, **options)
    result = contact(SEA_FLOOR, -4000, 1700, **options)
    assert any("Resuming" in note for note in result.notes) and result.converged
    assert np.sqrt(np.mean((result.heights - SEA_FLOOR) ** 2)) < 80
