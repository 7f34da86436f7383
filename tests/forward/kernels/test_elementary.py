import jax
import numpy as np

from jaxfield.forward._kernels.elementary import angle, log_ratio


def test_log_ratio_is_good_to_a_few_ulp(rng):
    top, bottom = 10 ** rng.uniform(-140, 140, (2, 20_000))
    top[:5000] = bottom[:5000] * rng.uniform(0.3, 3, 5000)
    exact = np.log(top.astype(np.longdouble) / bottom).astype(float)
    np.testing.assert_allclose(jax.jit(log_ratio)([top], [bottom]), exact, rtol=2e-15, atol=2e-16)


def test_angle_is_atan2_in_every_quadrant_and_on_the_axes(rng):
    real, imaginary = rng.normal(size=(2, 20_000)) * 10 ** rng.uniform(-3, 3, (2, 20_000))
    real[:4], imaginary[:4] = [1, -1, 0, 0], [0, 0, 1, -1]
    exact = np.arctan2(imaginary, real)
    np.testing.assert_allclose(jax.jit(angle)(real, imaginary), exact, rtol=2e-15)
