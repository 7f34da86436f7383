import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close

from jaxfield import inverse
from jaxfield.inverse._posterior.draws import Posterior
from jaxfield.inverse._posterior.prior import root_of_hessian
from jaxfield.inverse._problems.curvature import stabilizer_terms
from jaxfield.inverse._problems.pose import pose

WEIGHTS = np.geomspace(1e-4, 1, 12).reshape(3, 4)


@pytest.mark.parametrize(
    "stabilizer",
    [
        inverse.smallness(weights=WEIGHTS) + 4 * inverse.smoothness(weights=WEIGHTS),
        inverse.smoothness(),
        lambda model: (jnp.diff(model, 2) ** 2).sum() + model.mean() ** 2,
    ],
    ids=["weighted", "singular", "own"],
)
def test_the_slopes_have_the_hessian_for_their_covariance(stabilizer):
    objective, x = pose(lambda model: model, 0 * WEIGHTS, WEIGHTS, 1.0, None, stabilizer, 1.0)

    @jax.jit
    def roots(x):
        stiffness = stabilizer_terms(objective, x)[2]
        return jax.vmap(lambda z: root_of_hessian(objective, x, stiffness, z))(jnp.eye(12))

    hessian, rows = np.asarray(jax.jit(jax.hessian(objective.roughness))(x)), np.asarray(roots(x))
    scale = np.sqrt(np.outer(np.diag(hessian), np.diag(hessian)))
    assert_close(rows.T @ rows / scale, hessian / scale, 1e-4)


@pytest.mark.slow
def test_a_stabilizer_that_is_not_convex_is_refused():
    ones = np.ones(6)
    problem = inverse.Problem(
        lambda m: m, ones, ones, 0.1, stabilizer=lambda m: jnp.log1p(9 * m**2).sum()
    )
    posterior = Posterior(problem, 0.1, None, 1.0, 2, 0, loss="l2", trusts_alpha=True)
    with pytest.raises(ValueError, match="not convex"):
        next(posterior.batches())
