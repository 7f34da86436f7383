"""How many data a fit has used up: the trace of the influence matrix."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.sparse.linalg import cg

from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.scaling import measure, probes
from jaxfield.inverse._uncertainty import linearized

_DENSE = 500  # parameters, up to which the trace is exact
_PROBED_DATA = 4_000  # in all probes together: one over many data is as good as many over few
_MAX_STEPS = 1_000


def freedom(problem: Objective, x: Array, curvature: Array | None, is_needed: Array) -> Array:
    """`is_needed` spares the work under `vmap`, where a branch cannot."""
    at_bound = (x <= problem.lower) | (x >= problem.upper)
    problem = dataclasses.replace(
        problem, lower=jnp.where(at_bound, x, -jnp.inf), upper=jnp.where(at_bound, x, jnp.inf)
    )
    if len(x) <= _DENSE or problem.constraints is not None:
        return jnp.trace(linearized(problem, x).resolution)
    unit = jnp.where(at_bound, 0, measure(problem, x, curvature)[1].unit)
    gains = problem.gains(problem.residuals(x))
    residuals, push = jax.linearize(lambda u: gains * problem.residuals(x + unit * u), 0 * x)
    _, bend = jax.linearize(jax.grad(lambda u: problem.penalty(x + unit * u)), 0 * x)
    pull = jax.linear_transpose(push, x)

    def normal(u: Array) -> Array:
        return pull(push(u))[0] + bend(u) * problem.count / 2

    def influence(probe: Array) -> Array:
        (right,) = pull(jnp.where(is_needed, probe, 0))
        # The error of the product is the square of the solution's.
        return right @ cg(normal, right, tol=1e-4, maxiter=_MAX_STEPS)[0]

    count = max(_PROBED_DATA // len(residuals), 1)
    return lax.map(influence, jnp.sign(probes(len(residuals), x.dtype)[:count])).mean()
