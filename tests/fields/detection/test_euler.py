import jax
import numpy as np
import pytest
from helpers import assert_close, assert_slope, with_noise

from jaxfield import forward
from jaxfield.fields import euler_deconvolution

pytestmark = pytest.mark.slow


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
    assert not euler_deconvolution(data, survey.spacing, 3, 12).accepted.any()


def test_a_profile_with_a_gap_vmaps_over_indices_and_differentiates():
    x = np.arange(150) * 10.0
    data = np.where(abs(x - 200) < 35, np.nan, 1e4 / ((x - 900) ** 2 + 80**2))
    found = jax.vmap(lambda index: euler_deconvolution(data, 10, index))(np.array([1.0, 2.0]))
    right, deep = (np.median(d[kept]) for d, kept in zip(found.depth, found.accepted, strict=True))
    assert right == pytest.approx(80, rel=0.02)
    assert deep > 110
    assert_slope(lambda d: euler_deconvolution(d, 10, 1.0).depth[16:19], data, 1e-7, 1e-4)
