"""Magnetization that is not simply induced."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close
from synthetic_surveys import BLOCK, FIELD, angle, grid, magnetic, offset

from jaxfield import fields, forward
from jaxfield.fields import DataSet, invert_surveys

REVERSED = -50, 200


@pytest.mark.parametrize(
    ("magnetization", "stabilizer", "direction"),
    [
        ("vector", "compact", REVERSED),
        ("direction", "compact", REVERSED),
        ("direction", "smooth", REVERSED),
        ("direction", "smooth", (-10, 100)),
    ],
)
def test_a_remanent_body_is_placed_and_its_direction_found(magnetization, stabilizer, direction):
    options = {"magnetization": magnetization, "stabilizer": stabilizer, "clearance": 30}
    result = invert_surveys([magnetic(direction)], **options)
    models = result.models
    assert result.converged and "settle" not in result.message
    assert angle(result.direction, direction) < 10
    assert offset(result.mesh, models["magnetization_amplitude"]) < 50

    vectors = np.array([models[f"magnetization_{axis}"] for axis in ("east", "north", "up")])
    named = (
        models[f"magnetization_{name}"] for name in ("amplitude", "inclination", "declination")
    )
    assert_close(forward.magnetic_vector(*named), vectors, 1e-9)
    b, fit = forward.prism_magnetic(grid(30.0), result.mesh.prisms, vectors), result.fits[0]
    assert_close(fit.predicted - fit.regional, forward.total_field_anomaly(b, 60, 15), 1e-6)


def test_bodies_of_opposite_directions_have_no_mean_direction():
    shift = np.array([190, 190, 0, 0, 0, 0])
    vectors = forward.magnetic_vector(2.0, np.array([60, -60]), np.array([15, 195]))
    b = forward.prism_magnetic(grid(30.0), np.array([BLOCK - shift, BLOCK + shift]), vectors)
    data = forward.total_field_anomaly(b, 60, 15) + np.random.default_rng(0).normal(0, 3, (14, 14))
    survey = DataSet(grid(30.0), data, 3.0, **FIELD)
    result = invert_surveys([survey], magnetization="vector", stabilizer="compact", clearance=30)
    assert any("many directions" in note for note in result.notes)


def test_noise_has_no_direction():
    survey = magnetic()
    noise = np.random.default_rng(0).normal(0, 1.05 * survey.sigma, survey.data.shape)
    result = invert_surveys([replace(survey, data=noise)], magnetization="direction", clearance=30)
    assert result.direction is None or any("not determined" in note for note in result.notes)


def test_an_anomaly_like_the_main_field_is_warned_of():
    survey = magnetic()
    strong = replace(survey, data=60 * survey.data)
    assert any("of the main field" in note for note in fields.surveys_problem([strong]).notes)
    assert not any("of the main field" in note for note in fields.surveys_problem([survey]).notes)


@pytest.mark.slow
def test_self_demagnetization_recovers_a_strong_susceptibility_within_a_known_outline():
    cells, stations = forward.subdivide(BLOCK, (8, 7, 6)), grid(30.0, 10)
    moments = forward.self_consistent_magnetization(cells, 2.0, **FIELD)
    clean = forward.total_field_anomaly(forward.prism_magnetic(stations, cells, moments), 60, 15)
    sigma = 0.01 * float(abs(clean).max())
    noisy = clean + np.random.default_rng(0).normal(0, sigma, clean.shape)
    outline = forward.Mesh(*(np.linspace(*ends, 6) for ends in BLOCK.reshape(3, 2)))
    without, with_it = (
        invert_surveys(
            [DataSet(stations, noisy, sigma, **FIELD)],
            mesh=outline,
            demagnetization=has_it,
            smoothing_length=2000,
        )
        for has_it in (False, True)
    )
    assert with_it.converged
    assert with_it.models["susceptibility"].mean() == pytest.approx(2, rel=0.1)
    assert without.models["susceptibility"].mean() < 1.4
    assert [
        any("`demagnetization`" in note for note in own.notes) for own in (without, with_it)
    ] == [True, False]


@pytest.mark.parametrize(("factor", "is_warned"), [(1, False), (30, True)])
def test_a_strong_susceptibility_points_to_demagnetization(factor, is_warned):
    own = magnetic()
    result = fields.invert_magnetic(own.coordinates, factor * own.data, factor * own.sigma, **FIELD)
    assert any("`demagnetization`" in note for note in result.notes) == is_warned
