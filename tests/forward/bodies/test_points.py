import harmonica
import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield.forward import dipole_magnetic, point_gravity, prism_gravity

FIELDS = ["potential", "g_e", "g_n", "g_z", "g_ee", "g_en", "g_ez", "g_nn", "g_nz", "g_zz"]


@pytest.mark.parametrize("field", FIELDS)
def test_point_masses_agree_with_harmonica(rng, field):
    stations, points = rng.uniform(-500, 500, (2, 3, 50))
    masses = rng.normal(0, 1e9, 50)
    expected = harmonica.point_gravity(stations, points, masses, field)
    assert_close(point_gravity(stations, points, masses, field), expected, 1e-13)


@pytest.mark.parametrize("field", ["b", "b_e", "b_n", "b_u"])
def test_dipoles_agree_with_harmonica(rng, field):
    stations, points, moments = rng.uniform(-500, 500, (3, 3, 50))
    expected = harmonica.dipole_magnetic(stations, points, tuple(moments), field)
    assert_close(dipole_magnetic(stations, points, moments, field), expected, 1e-9)


def test_a_distant_cube_is_a_point_mass():
    station = (300.0, -200.0, 400.0)
    cube = prism_gravity(station, [-1, 1, -1, 1, -1, 1], 1.0, "tensor")
    assert_close(point_gravity(station, (0, 0, 0), 8.0, "tensor"), cube, 1e-9)


def test_gradients_match_finite_differences(rng):
    values = rng.uniform(-50, 50, (3, 3, 2))
    assert_gradient(lambda x: point_gravity(x[0], x[1], x[2, 0], "g"), values, 1e-4)
    assert_gradient(lambda x: dipole_magnetic(*x), values, 1e-4)


def test_vmap_matches_a_loop(rng):
    stations, moments = rng.uniform(-50, 50, (3, 6)), rng.normal(size=(4, 3))
    batched = jax.vmap(lambda m: dipole_magnetic(stations, (0, 0, -80), m))(moments)
    assert_close(batched, [dipole_magnetic(stations, (0, 0, -80), m) for m in moments], 1e-13)


def test_a_station_on_a_source_warns():
    with pytest.warns(RuntimeWarning, match="first at flat index 1, lie on a point source"):
        values = point_gravity(([5, 0], 0, 0), (0, 0, 0), 1.0)
    assert np.isfinite(values).tolist() == [True, False]
