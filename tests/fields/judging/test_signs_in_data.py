"""The checks that need no inversion, on synthetic fields in closed form."""

import numpy as np
import pytest

from jaxfield import io
from jaxfield.fields._inversion import mesh_physics
from jaxfield.fields._judging.remanence import remanence_findings
from jaxfield.fields._judging.residuals import residual_findings
from jaxfield.fields._judging.stripes import stripes
from jaxfield.fields._judging.trend import trend_findings
from jaxfield.fields._judging.values import value_findings
from jaxfield.fields._stations.noise import estimated_errors
from jaxfield.fields._stations.observations import observe
from jaxfield.findings import Code


def lattice(columns, rows):
    east, north = np.meshgrid(np.linspace(0, 1500, columns), np.linspace(0, 1500, rows))
    return np.array([east.ravel(), north.ravel(), 0 * east.ravel()])


ALONG = np.linspace(0, 1500, 61)
LAYOUTS = {
    "grid": lattice(16, 16),
    "scattered": np.random.default_rng(3).uniform(0, 1500, (3, 256)) * [[1], [1], [0.01]],
    "lines": lattice(50, 12),
    "profile": np.array([ALONG, 0 * ALONG + 750, 0 * ALONG]),
    "hole": np.array([0 * ALONG + 750, 0 * ALONG + 750, -ALONG]),
}
GRID = LAYOUTS["grid"]


def unit(inclination, declination=0.0):
    i, d = np.radians([inclination, declination])
    return np.array([np.cos(i) * np.sin(d), np.cos(i) * np.cos(d), -np.sin(i)])


def mass(stations, source):
    toward = stations - np.reshape(source, (3, 1))
    field = toward[2] / np.linalg.norm(toward, axis=0) ** 3
    return field / abs(field).max()


def dipole(stations, source, moment, measured):
    toward = stations - np.reshape(source, (3, 1))
    distance = np.linalg.norm(toward, axis=0)
    field = 3 * (moment @ toward) * (measured @ toward) / distance**2 - moment @ measured
    return field / distance**3 / abs(field / distance**3).max()


def beside_a_station(name, gaps):
    """A source so many station intervals from the station that is nearest to the middle."""
    stations = LAYOUTS[name]
    middle = stations[:, np.linalg.norm(stations.T - stations.mean(1), axis=1).argmin()]
    gap = np.sort(np.linalg.norm(stations.T - middle, axis=1))[1:3].mean()
    return middle + gaps * gap * (np.array([1, 0, 0]) if name == "hole" else np.array([0, 0, -1]))


def outliers_in(stations, data, sigma, **options):
    found = residual_findings(stations, data, 0 * data, sigma, **options)
    return {row for own in found if own.code == Code.OUTLIERS for row in own.readings}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_sharp_peak_is_no_outlier(rng, name, noise):
    stations = LAYOUTS[name]
    for gaps in 1.2, 2, 4:
        source = beside_a_station(name, gaps)
        for field in mass(stations, source), dipole(stations, source, unit(70), unit(70)):
            data = field + rng.normal(0, noise, field.shape)
            assert not outliers_in(stations, data, noise or 1e-3, errors_given=True)


@pytest.mark.parametrize("name", LAYOUTS)
def test_spikes_are_found_though_the_fit_and_the_errors_hide_them(rng, name):
    stations = LAYOUTS[name]
    data = mass(stations, beside_a_station(name, 6)) + rng.normal(0, 0.005, stations.shape[1])
    spikes = {len(data) // 7, len(data) // 2 + 8}
    data[list(spikes)] += 0.4, -0.6
    assert outliers_in(stations, data, estimated_errors(stations, data)[0]) == spikes


def test_a_reading_within_its_own_given_error_is_no_outlier(rng):
    data, sigma = rng.normal(0, 1, 256), np.ones(256)
    data[100] += 30
    assert outliers_in(GRID, data, sigma, errors_given=True) == {100}
    sigma[100] = 30
    assert not outliers_in(GRID, data, sigma, errors_given=True)


def test_a_copy_of_a_spike_does_not_vouch_for_it(rng):
    data = rng.normal(0, 1, 256)
    data[100] += 30
    assert outliers_in(np.c_[GRID, GRID[:, 100]], np.r_[data, data[100]], 1.0) == {100, 256}


@pytest.mark.parametrize("regularized", [False, True])
def test_an_anomaly_left_over_is_not_noise_though_the_misfit_is_low(rng, regularized):
    stations = lattice(40, 40)
    noise, missed = rng.normal(0, 0.9, 1600), 12 * mass(stations, (300, 300, -80))
    data = 100 * mass(stations, (1100, 1100, -200)) + missed + noise
    assert np.mean((noise + missed) ** 2) < 1.5
    assert not residual_findings(stations, data, noise, 1.0, regularized=regularized)
    (found,) = residual_findings(stations, data, noise + missed, 1.0, regularized=regularized)
    assert found.code == Code.RESIDUALS_NOT_NOISE


@pytest.mark.parametrize("name", ["grid", "lines"])
@pytest.mark.parametrize("turn", [0, 35, 90])
def test_lines_off_level_are_stripes_and_a_dyke_along_them_is_not(rng, name, turn):
    stations = LAYOUTS[name]
    places = (stations[0] + 1j * stations[1]) * np.exp(1j * np.radians(turn))
    turned, sigma = np.array([places.real, places.imag, stations[2]]), 0 * stations[2] + 0.01
    data = mass(stations, (700, 800, -350)) + rng.normal(0, sigma)
    line = np.unique(stations[1], return_inverse=True)[1]
    found = stripes(turned, data + 0.04 * (-1) ** line, sigma)
    assert found.azimuth == pytest.approx(90 - turn, abs=2)
    assert stripes(turned, data, sigma) is None
    dyke = 1 / (1 + ((stations[1] - 700) / 120) ** 2)
    assert stripes(turned, dyke + rng.normal(0, sigma), sigma) is None


@pytest.mark.parametrize("inclination", [90, -55, 20, 0])
def test_remanence_is_told_from_induction_at_any_latitude(rng, inclination):
    main, stations = unit(inclination, 15), LAYOUTS["scattered"]

    def judged(moment, assumed=None):
        data = dipole(stations, (700, 800, -260), moment, main) + rng.normal(0, 0.01, 256)
        physics = mesh_physics.magnetic(5e4, inclination, 15, assumed, None)
        return remanence_findings(stations, data, np.full(256, 0.01), physics)

    assert not judged(main)
    assert not judged(-main, (-inclination, 195))
    assert [own.code for own in judged(-main)] == [Code.REMANENCE]
    assert [own.code for own in judged(unit(0, 105))] == [Code.REMANENCE]


@pytest.mark.parametrize("name", ["grid", "scattered", "profile"])
@pytest.mark.parametrize(("depth", "is_taken"), [(150, False), (1500, True), (1e5, True)])
def test_a_plane_takes_a_broad_anomaly_and_not_a_compact_one(rng, name, depth, is_taken):
    stations = LAYOUTS[name]
    sigma, slope = 0 * stations[0] + 0.003, stations[0] / 1000
    data = mass(stations, (850, 750, -depth)) + slope + rng.normal(0, sigma)
    found = trend_findings(stations, data, sigma, slope, 1)
    assert [own.code for own in found] == [Code.TREND_TOOK_ANOMALY] * is_taken
    assert not trend_findings(stations, data, sigma, 0 * slope, None)


@pytest.mark.parametrize(
    ("key", "usual"), [("density", -600), ("susceptibility", 0.05), ("magnetization", 4)]
)
def test_values_in_the_wrong_unit_are_implausible(key, usual):
    model = np.array([0, usual])
    assert not value_findings(key, model) and not value_findings(key, 0 * model)
    for factor in 1e3, 1e-9:
        assert [own.code for own in value_findings(key, factor * model)] == [Code.IMPLAUSIBLE_VALUE]


def test_the_remanent_intrusion_of_montes_claros_shows_it_and_raglan_does_not(public_data):
    folder = public_data / "potential"
    main = {"intensity": 23530, "inclination": -19.5, "declination": -18.5}
    for survey, is_remanent in (
        (io.read_survey(folder / "montes-claros-magnetic" / "montes-claros.csv", **main), True),
        (io.read_survey(folder / "ubc-raglan" / "obs.mag"), False),
    ):
        seen = observe(survey.coordinates, survey.data, survey.sigma)
        physics = mesh_physics.magnetic(*(survey.field[name] for name in main), None, None)
        assert bool(remanence_findings(*seen[:3], physics)) == is_remanent
