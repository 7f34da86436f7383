import jax
import numpy as np
from helpers import assert_close

from jaxfield import inverse
from jaxfield.inverse._stabilizers.stencil import Stencil


def test_it_is_smallness_plus_smoothness_with_their_derivatives(rng):
    model, reference, weights = rng.uniform(0.1, 1, (3, 3, 4, 5))
    weights[0, 1] = 0
    spacing = [rng.uniform(0.3, 2, count - 1) for count in model.shape]
    stencil = Stencil.smooth(reference, weights, spacing)
    parts = inverse.smallness(reference, weights=weights) + inverse.smoothness(
        spacing, reference=reference, weights=weights
    )
    value, gradient = stencil.value_and_gradient(model)
    assert_close([stencil(model), value], [parts(model)] * 2, 1e-12)
    assert_close(gradient, jax.grad(parts)(model).ravel(), 1e-12)
    hessian = np.reshape(jax.hessian(parts)(model), (60, 60))
    assert_close(stencil.row_sums(model), abs(hessian).sum(1), 1e-12)
