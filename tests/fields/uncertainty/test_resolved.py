import numpy as np
import pytest
from helpers import assert_close

from jaxfield import fields, forward
from jaxfield.fields._inversion import mesh_physics
from jaxfield.fields._inversion.weighting import depths_below
from jaxfield.fields._stations.observations import observe
from jaxfield.fields._uncertainty.point_fields import point_fields
from jaxfield.fields._uncertainty.resolution import Measured, ball_radii, resolved_cells
from jaxfield.forward._mesh.fields import SINGLE_GRAVITY_FIELDS

MAIN_FIELD = {"intensity": 5e4, "inclination": 35.0, "declination": -20.0}
PLACES = np.array([[5e5 + 30, 5e5 - 170], [7e6 + 90, 7e6 + 10], [12.0, 40]])
SOURCE = np.array([[5e5], [7e6], [-120.0]])


@pytest.mark.parametrize("field", SINGLE_GRAVITY_FIELDS)
def test_the_coarse_gravity_is_that_of_a_point_mass(field):
    def true(name):
        return np.asarray(forward.point_gravity(PLACES, SOURCE[:, 0], 1.0, name))

    expected = (true("g_nn") - true("g_ee")) / 2 if field == "g_uv" else true(field)
    found = point_fields(mesh_physics.gravity(field), PLACES, SOURCE, np.ones(1))
    assert_close(found[:, 0], expected, 1e-5)


@pytest.mark.parametrize(("turned", "sensor"), [(None, None), ((-50, 120), (0, 90))])
def test_the_coarse_magnetic_field_is_that_of_a_dipole(turned, sensor):
    main = MAIN_FIELD["inclination"], MAIN_FIELD["declination"]
    moment = forward.magnetic_vector(5e4 / (400 * np.pi), *(turned or main))
    field = forward.dipole_magnetic(PLACES, SOURCE[:, 0], moment)
    physics = mesh_physics.magnetic(*MAIN_FIELD.values(), turned, sensor)
    found = point_fields(physics, PLACES, SOURCE, np.ones(1))
    assert_close(found[:, 0], forward.total_field_anomaly(field, *(sensor or main)), 1e-5)


@pytest.mark.parametrize("main", [{}, MAIN_FIELD], ids=["gravity", "magnetic"])
def test_it_follows_the_exact_resolution_matrix(exact, rng, main):
    x, y = rng.uniform(0, 1200, (2, 200))
    stations = np.array([x, y, 0 * x + 30])[:, (x < 700) | (y < 700)]
    sigma, alpha = (2.0, 10.0) if main else (0.01, 1e-6)
    problem = fields.mesh_problem(stations, stations[0], sigma, cell_size=120, trend=1, **main)
    mesh, dense = problem.mesh, exact(problem, alpha)
    shares = np.einsum("ij,ji->i", dense.covariance @ dense.whitened.T, dense.whitened)
    radii = ball_radii(depths_below(mesh, stations), 240, stations)
    expected = 1 - np.exp(-shares * (4 / 3 * np.pi * radii**3 / mesh.volumes)[mesh.active])

    physics = mesh_physics.either("g_z", *(main.values() or [None] * 3), None, None)
    data = [Measured(observe(stations, stations[0], sigma, 1), physics)]
    precision = stations.shape[1] * alpha * problem.weights
    found = resolved_cells(mesh, stations, data, precision, 240.0)[mesh.active]
    assert np.ptp(expected) > 0.8
    assert np.corrcoef(found, expected)[0, 1] > 0.9
    assert abs(found - expected).mean() < 0.15


@pytest.fixture(scope="module")
def two_patches():
    """Two small surveys 20 km apart, and a block under one of them."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 4000, (2, 160))
    stations = x + 24_000 * (np.arange(160) % 2), y, 0 * x
    clean = forward.prism_gravity(stations, [1200, 2800, 1200, 2800, -1500, -500], 400.0)
    return stations, random.normal(clean, 0.1)


def at(result, easting, northing, upward):
    edges = result.mesh.upward, result.mesh.northing, result.mesh.easting
    cell = [
        np.searchsorted(*pair) - 1 for pair in zip(edges, (upward, northing, easting), strict=True)
    ]
    return result.resolved[tuple(cell)]


def test_cells_far_from_the_stations_or_far_down_are_not_resolved(two_patches):
    result = fields.invert_gravity(*two_patches, 0.1, cell_size=800)
    assert result.resolved.min() >= 0
    assert result.resolved.max() <= 1
    assert min(at(result, 2000, 2000, -1000), at(result, 26_000, 2000, -1000)) > 0.6
    assert max(at(result, 14_000, 2000, -1000), at(result, 2000, 2000, -15_000)) < 0.15


def test_it_falls_as_the_stabilizer_takes_over(two_patches):
    means = [
        fields.invert_gravity(*two_patches, sigma, cell_size=800).resolved.mean()
        for sigma in (0.1, 0.8, 50.0)
    ]
    assert means[0] > 1.5 * means[1] > 0.01
    assert means[2] < 1e-6


def test_a_held_cell_is_not_resolved(two_patches):
    mesh = fields.design_mesh(two_patches[0], cell_size=800)
    upper = np.full(mesh.shape, np.inf)
    upper[-1] = 0
    result = fields.invert_gravity(*two_patches, 0.1, cell_size=800, bounds=(0, upper))
    assert not result.resolved[-1].any()
    assert result.resolved[-2].max() > 0.5
