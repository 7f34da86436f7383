"""Derivatives of a minimum, by the implicit function theorem rather than through the loop."""

import dataclasses
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.sparse.linalg import cg

from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.scaling import measure

_DENSE = 300  # parameters, up to which the Hessian is formed


def no_change(tree: Any) -> Any:
    """The tangent of a pytree that stays as it is."""
    return jax.tree.map(
        lambda a: jnp.zeros_like(a) if a.dtype.kind in "fc" else np.zeros(a.shape, jax.float0), tree
    )


def shift_of_minimum(
    problem: Objective, change: Objective, x: Array, curvature: Array | None
) -> Array:
    """How the minimum `x` moves as the problem changes. What a bound holds moves with it."""
    point, (unit, _) = measure(problem, x, curvature)
    free = problem.is_free(point) & (unit > 0)
    unit = jnp.where(free, unit, 0)

    def held(problem: Objective) -> Array:
        return jnp.where(
            free | (x > problem.lower) & (x < problem.upper),
            x,
            jnp.where(x <= problem.lower, problem.lower, problem.upper),
        )

    def conditions(moves: Array, varied: Objective) -> Array:
        """Zero at the minimum. Parameters move in their units, and multipliers follow them."""
        own, multipliers = moves[: len(x)], problem.multipliers + moves[len(x) :]
        place = held(varied) + unit * own
        gradient = jax.grad(dataclasses.replace(varied, multipliers=multipliers).objective)(place)
        balance = jnp.where(free, unit * gradient, own)
        return jnp.concatenate([balance, problem.stiffness * varied.violations(place)])

    zero = jnp.zeros(len(x) + len(problem.multipliers), x.dtype)
    _, push = jax.jvp(lambda varied: conditions(zero, varied), (problem,), (change,))
    if len(x) <= _DENSE or problem.constraints is not None:
        moves = jnp.linalg.solve(jax.jacfwd(conditions)(zero, problem), push)
    else:
        _, hessian = jax.linearize(lambda moves: conditions(moves, problem), zero)
        solve = partial(cg, tol=float(jnp.finfo(x.dtype).eps) ** 0.55, maxiter=10 * len(x))
        moves = lax.custom_linear_solve(hessian, push, lambda *a: solve(*a)[0], symmetric=True)
    return jax.jvp(held, (problem,), (change,))[1] - unit * moves[: len(x)]
