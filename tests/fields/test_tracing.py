"""The operators whose other tests call them bare: under jit with vmap, and under grad."""

import dataclasses

import jax
import numpy as np
import pytest
from helpers import assert_close, assert_slope, with_noise

from jaxfield import fields
from jaxfield.fields import responses
from jaxfield.fields._approximation.planes import Planes
from jaxfield.forward import Body

X = np.arange(-12, 12) * 50.0
PROFILE = with_noise(1e5 / ((X - 40) ** 2 + 200**2), 0.01)
WELLS, DEPTHS = np.arange(0, 24, 3), np.array([90.0, 120, 160, 240, 300, 210, 150, 100])
PIPE = {"pipe": Body("cylinder", centre=(0, -200), radius=50, density=300)}


def from_one_fit(coefficients):
    carriers = Planes(np.array([-150.0]), np.array([0.1]), np.array([0.2]), 0.0)
    stations, at = np.array([X, X[::-1] ** 2 / 500, 0 * X]), np.array([1e-3, 4e-3])
    field = fields.Approximation(stations, PROFILE, 1 + 0 * X, 0 * X, 0.0, carriers, True, 1e-3)
    field = dataclasses.replace(field, coefficients=coefficients)
    layers = field.densities(at, 0.0)
    transforms = field.spectrum(at, at, 50.0).real / 1e5 + field.radon(30.0, at, 50.0) / 1e3
    return field.parts((at, 0.0, 50.0))[0] + layers[0][0] + layers[1][0] / 100 + transforms


OPERATORS = {
    "radial_spectrum": lambda d: fields.radial_spectrum(d, 50).power,
    "gradients": lambda d: 1e3 * fields.horizontal_gradient(d, 50) + fields.tilt(d, 50) / 90,
    "pseudo_section": lambda d: fields.pseudo_section(d, 50, np.array([100.0, 300])),
    "poisson_ratio": lambda d: fields.poisson_ratio(d, PROFILE, 50, 60, 80)[1],
    "depth_response": lambda d: fields.depth_response(responses.continuation(50 * d[9]), 100.0),
    "significance": lambda d: fields.significance(d, np.array([1.0, 2, 1]), 0.1),
    "trend": lambda d: fields.separate_trend((X, 0.0), d, 2).local,
    "bodies": lambda d: fields.separate_bodies((X, 0.0), d, PIPE, ["pipe"], trend=0).local,
    "components": lambda d: fields.separate_components(d.reshape(4, 6)).local,
    "correlation": lambda d: fields.separate_by_correlation((X, 0.0), d, WELLS, DEPTHS).depth,
    "approximation": from_one_fit,
}


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.slow
def test_it_vmaps_and_differentiates(name):
    operator, batch = OPERATORS[name], np.array([PROFILE, 2 * PROFILE[::-1]])
    assert_close(jax.jit(jax.vmap(operator))(batch), [operator(each) for each in batch], 1e-8)
    assert_slope(operator, PROFILE, 1e-6, 1e-4)
