import numpy as np
import pytest

from jaxfield import fields, forward
from jaxfield.fields._stations.noise import estimated_errors, proportional_errors
from jaxfield.fields._stations.observations import observe


def grid(columns, rows):
    east, north = np.meshgrid(np.linspace(-1e3, 1e3, columns), np.linspace(-1e3, 1e3, rows))
    return np.array([east.ravel(), north.ravel(), 0 * east.ravel()])


def scattered(count):
    return np.random.default_rng(1).uniform(-1e3, 1e3, (3, count)) * [[1], [1], [0]]


def anomaly(stations):
    """Of a buried sphere, with a peak of one."""
    return (1 + ((stations[0] + 200) ** 2 + stations[1] ** 2) / 300**2) ** -1.5


LAYOUTS = {
    "grid": grid(30, 30),
    "scattered": scattered(500),
    "flight lines": grid(400, 11),
    "profile": grid(120, 1) * [[1], [0], [0]],
    "repeats": np.tile(scattered(200), 3),
}


@pytest.mark.parametrize("level", [0.005, 0.2])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_errors_are_a_little_above_white_noise(rng, layout, level):
    stations = LAYOUTS[layout]
    noise = rng.normal(0, level, stations.shape[1])
    sigma, _ = estimated_errors(stations, anomaly(stations) + noise)
    assert 0.35 < np.mean((noise / sigma) ** 2) < 1


@pytest.mark.parametrize("count", [2, 5, 12, 30])
def test_few_stations_do_not_get_errors_far_below_their_noise(rng, count):
    stations = scattered(count) / 3
    sigma, note = estimated_errors(stations, anomaly(stations) + rng.normal(0, 0.05, count))
    assert 0.035 < sigma.min() <= sigma.max() < 0.3
    assert ("guessed" in note) == (count < 12)


def test_errors_ignore_origin_unit_level_and_copied_rows(rng):
    stations = scattered(300)
    values = anomaly(stations) + rng.normal(0, 0.05, 300)
    sigma, _ = estimated_errors(stations, values)
    moved = stations + np.array([[5e5], [7e6], [900]])
    np.testing.assert_allclose(estimated_errors(moved, 1e-9 * (values + 50))[0], 1e-9 * sigma)
    copied, _ = estimated_errors(np.tile(stations, 2), np.tile(values, 2))
    np.testing.assert_allclose(copied[:300], sigma, rtol=0.01)


def test_spikes_get_their_own_errors_and_leave_the_others(rng):
    stations = scattered(500)
    values = anomaly(stations) + rng.normal(0, 0.01, 500)
    plain, _ = estimated_errors(stations, values)
    values[:3] += [5, -3, 40]
    sigma, note = estimated_errors(stations, values)
    np.testing.assert_allclose(sigma[:3], [5, 3, 40], rtol=0.1)
    np.testing.assert_allclose(sigma[3:], plain[3:], rtol=0.15)
    assert "3 reading(s)" in note


def test_a_noisy_part_of_the_survey_gets_larger_errors(rng):
    stations = grid(40, 40)
    level = np.where(stations[0] > 0, 0.06, 0.02)
    sigma, _ = estimated_errors(stations, anomaly(stations) + rng.normal(0, level))
    assert np.median(sigma[stations[0] > 300]) > 0.045
    assert np.median(sigma[stations[0] < -300]) < 0.035


def test_a_filled_area_does_not_hide_the_noise(rng):
    stations = grid(40, 40)
    values = np.where(stations[0] > 0, 0, anomaly(stations) + rng.normal(0, 0.05, 1600))
    assert np.median(estimated_errors(stations, values)[0][stations[0] < 0]) > 0.04


def test_a_mesh_reaches_the_errors_of_data_without_noise():
    stations = grid(21, 21)
    block, vector = np.array([-230, 270, -320, 180, -500, -150.0]), (1.0, 60, 10)
    b = forward.prism_magnetic(stations, block, forward.magnetic_vector(*vector))
    values = np.asarray(forward.total_field_anomaly(b, 60, 10))
    result = fields.invert_magnetic(
        stations, values, intensity=5e4, inclination=60, declination=10, max_steps=400
    )
    assert result.converged
    assert result.residual.std() < 0.01 * np.ptp(values)


def test_observe_says_what_it_took_and_refuses_equal_data(rng):
    stations = grid(20, 20)
    seen = observe(stations, anomaly(stations) + rng.normal(0, 0.15, 400), None)
    assert "suggest noise of 0.1" in seen.notes[0]
    with pytest.raises(ValueError, match="All the data are equal"):
        observe(stations, np.full(400, 0.1), None)


def test_proportional_errors_keep_their_bits(rng):
    """Checkpoints hold a digest of them."""
    values = rng.standard_cauchy(500)
    spread = np.clip(values, *np.percentile(values, [1, 99])).std()
    expected = 0.02 * abs(values - np.median(values)) + 0.05 * spread
    np.testing.assert_array_equal(proportional_errors(values), expected)
