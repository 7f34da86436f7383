import numpy as np
import pytest
from helpers import ROOT, assert_close

from jaxfield import forward, io
from jaxfield.fields import invert_gravity, invert_magnetic

BODY = np.array([440, 630, 410, 620, -260, -110.0])  # on no mesh's edges
CENTRE = BODY.reshape(3, 2).mean(1)
MAIN_FIELD = {"intensity": 50_000, "inclination": 60, "declination": 10}
GRID = (*np.meshgrid(np.arange(22) * 50.0, np.arange(22) * 50.0), 0.0)


def with_noise(clean, share=0.015):
    sigma = share * float(abs(clean).max())
    return np.asarray(clean) + np.random.default_rng(0).normal(0, sigma, clean.shape), sigma


def hills(count=300):
    east, north = np.random.default_rng(1).uniform(0, 1050, (2, count))
    return east, north, 30 * np.sin(east / 200) * np.cos(north / 300)


def centroid(result):
    mass = result.model * result.mesh.volumes * (result.model > result.model.max() / 2)
    up, north, east = np.meshgrid(*result.mesh.centres[::-1], indexing="ij")
    return np.array([(mass * axis).sum() / mass.sum() for axis in (east, north, up)])


@pytest.fixture(scope="module")
def gravity():
    return with_noise(forward.prism_gravity(GRID, BODY, 500))


@pytest.mark.parametrize("weighting", ["sensitivity", "depth"])
def test_a_dense_block_is_found_at_its_depth(gravity, weighting):
    result = invert_gravity(GRID, *gravity, weighting=weighting, bounds=(0, None), depth=600)
    assert result.converged
    assert result.misfit == pytest.approx(1, abs=0.05)
    assert (abs(centroid(result) - CENTRE) < [15, 15, 50]).all()
    mesh = result.mesh
    independent = forward.prism_gravity(GRID, mesh.prisms[mesh.active], result.model[mesh.active])
    assert_close(result.predicted, independent, 1e-6)
    assert np.mean(((gravity[0] - independent) / gravity[1]) ** 2) == pytest.approx(
        result.misfit, rel=1e-4
    )


def test_compact_gathers_the_mass_into_the_block(gravity):
    def share_inside(result):
        east, north, up = (
            abs(c - m) < 130 for c, m in zip(result.mesh.centres, CENTRE, strict=True)
        )
        mass = result.model * result.mesh.volumes
        return mass[np.ix_(up, north, east)].sum() / mass.sum()

    options = {"bounds": (0, 500), "depth": 600}
    smooth = invert_gravity(GRID, *gravity, **options)
    compact = invert_gravity(GRID, *gravity, stabilizer="compact", **options)
    assert compact.converged
    assert share_inside(compact) > 0.9 > 1.5 * share_inside(smooth)
    assert 350 < compact.model.max() <= 500
    true_mass = 500 * np.diff(BODY.reshape(3, 2)).prod()
    assert (compact.model * compact.mesh.volumes).sum() == pytest.approx(true_mass, rel=0.2)


@pytest.mark.slow
def test_a_magnetic_block_under_hills_with_a_regional_slope():
    east, north, ground = hills()
    stations = (east, north, ground + 40)
    b = forward.prism_magnetic(stations, BODY, forward.magnetization(0.05, **MAIN_FIELD))
    observed, sigma = with_noise(forward.total_field_anomaly(b, 60, 10))
    slope, seen = 200 + 0.1 * east, []
    result = invert_magnetic(
        stations,
        observed + slope,
        sigma,
        **MAIN_FIELD,
        topography=(east, north, ground),
        trend=1,
        callback=seen.append,
    )
    assert result.converged
    assert result.model.min() == 0
    assert not result.model[~result.mesh.active].any()
    assert (abs(centroid(result) - CENTRE) < [30, 30, 70]).all()
    assert_close(result.regional, slope, 0.05)
    assert [r.converged for r in seen] == [False] * (len(seen) - 1) + [True]


@pytest.mark.parametrize("scale", [0.1, 1000])
def test_defaults_follow_a_survey_100_m_or_1000_km_wide(scale):
    stations = np.array(hills(150)) * np.array([[scale], [scale], [min(scale, 10)]])
    body = BODY * [scale, scale, scale, scale, min(scale, 150), min(scale, 150)]
    result = invert_gravity(stations, *with_noise(forward.prism_gravity(stations, body, 300)))
    assert result.converged
    assert (abs(centroid(result) / scale - CENTRE)[:2] < 40).all()


def test_a_reference_that_fits_is_returned(gravity):
    result = invert_gravity(GRID, gravity[0], 100.0, depth=600)
    assert not result.model.any()
    assert "sigma is too large" in result.message


def test_an_unreachable_target_is_reported_with_remedies(gravity):
    result = invert_gravity(GRID, *gravity, bounds=(0, 5), depth=600)
    assert not result.converged
    assert result.history.steps[-1] < 600
    assert "target was not reached" in result.message
    assert "wider bounds" in result.message
    short = invert_gravity(GRID, *gravity, bounds=(0, None), depth=600, max_steps=3)
    assert (short.converged, short.history.steps[-1]) == (False, 3)


def test_a_ground_above_the_stations_is_warned_of(gravity):
    result = invert_gravity(GRID, *gravity, topography=100.0, depth=500)
    assert "484 station(s) lie underground" in " ".join(result.notes)
    assert result.mesh.upward[0] < -500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (5, 1)}, "reversed: the lower, 5"),
        ({"cell_size": 0.01}, "cells needs about .* GB of memory"),
        ({"cell_size": 37, "memory": 1e6}, "matrix of 484 stations.*matrix-free"),
        ({"cell_size": -1}, "cell_size must be above zero"),
        ({"stabilizer": "blocky"}, "Unknown stabilizer 'blocky'"),
        ({"alpha": "best"}, "Unknown criterion for alpha 'best'"),
        ({"alpha": -1.0}, "zero or above"),
        ({"alpha": "gcv", "target": 2}, "has no effect"),
        ({"smoothing_length": (100, 50)}, "or three"),
        ({"start": np.zeros(5)}, "start has shape"),
        ({"stabilizer": np.sum, "reference": 5}, "no effect on your own"),
        ({"mesh": forward.Mesh([5e5, 6e5], [0, 1], [-1, 0])}, "No station lies over"),
        ({"mesh": forward.Mesh([0, 9], [0, 9], [5, 9]), "clearance": 0}, "one datum"),
        ({"sigma": np.ones(3)}, "one value per datum"),
        ({"topography": ([9e5, 9.1e5], [0, 5], [0, 0])}, "topography lies .* away"),
        ({"trend": 1.5}, "whole number"),
    ],
)
def test_bad_input_is_named(gravity, options, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        invert_gravity(GRID, gravity[0], **options)


@pytest.mark.slow
@pytest.mark.parametrize(("survey", "truth"), [("dobs.grv", "true.den"), ("dobs.mag", "true.sus")])
def test_compact_recovers_the_block_of_the_ubc_validation(survey, truth):
    folder = ROOT.parent / "shared/data/potential/ubc-validation"
    if not folder.is_dir():
        pytest.skip("The UBC validation data are not beside the project.")
    mesh, read = io.read_mesh(folder / "mesh.txt"), io.read_survey(folder / survey)
    true = io.read_model(folder / f"{truth}.xz", mesh).values
    invert = invert_magnetic if read.kind == "magnetic" else invert_gravity
    result = invert(
        read.coordinates, read.data, read.sigma, **read.field, mesh=mesh, stabilizer="compact"
    )
    error = (mesh.volumes * (result.model - true) ** 2).sum() / (mesh.volumes * true**2).sum()
    assert result.converged
    assert np.sqrt(error) < 0.6
