import harmonica
import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield.forward import magnetic_vector, magnetization, total_field_anomaly


def test_directions_agree_with_harmonica(rng):
    angles = rng.uniform(-90, 90, 9), rng.uniform(-180, 180, 9)
    assert_close(magnetic_vector(2, *angles), harmonica.magnetic_angles_to_vec(2, *angles), 1e-14)


def test_induced_and_remanent_parts_add():
    induced = np.array([0.01, 0.1]) * 50e-6 / (4e-7 * np.pi)
    total = magnetization([0.01, 0.1], 50_000, 0, 90, remanence=magnetic_vector(2, 90, 0))
    assert_close(total, [induced, [0, 0], [-2, -2]], 1e-9)


def test_the_anomaly_is_a_projection_or_the_exact_change_of_intensity(rng):
    b = rng.normal(0, 3000, (3, 8))
    assert_close(total_field_anomaly(b, -53, 7), harmonica.total_field_anomaly(b, -53, 7), 1e-14)
    main = np.array(harmonica.magnetic_angles_to_vec(50_000, -53, 7))[:, None]
    exact = np.linalg.norm(main + b, axis=0) - 50_000
    assert_close(total_field_anomaly(b, -53, 7, intensity=50_000), exact, 1e-13)


@pytest.mark.slow
def test_gradients_and_vmap():
    def anomaly(x):
        return total_field_anomaly(magnetization(x[0], 5e4, x[1], x[2]), x[3], 5.0, intensity=x[4])

    points = np.array([[0.5, 40, 20, 60, 90], [0.1, -10, 0, 3, 50]])
    assert_gradient(anomaly, points[0], 1e-5)
    assert_close(jax.vmap(anomaly)(points), [anomaly(p) for p in points], 1e-14)


def test_swapped_arguments_are_caught():
    with pytest.raises(ValueError, match="between -90 and 90"):
        magnetization(0.1, 60, 50_000, 10)
