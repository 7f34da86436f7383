"""A stabilizer as a Gaussian prior, and the same with a reference drawn from it.

Moving the reference of a quadratic adds a slope to it. For a reference from the prior, that slope
has the stabilizer's Hessian for its covariance. So nothing is inverted, and a prior that leaves the
level free, as smoothness alone does, can be drawn from too.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial.chebyshev import chebinterpolate

from jaxfield._pytree import record
from jaxfield.inverse._problems.curvature import roughness_and_gradient
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._problems.scaling import probes
from jaxfield.inverse._stabilizers.stencil import Quadratic

_DEGREES = 256, 64  # of the polynomial for a square root: of few parameters, and of many
_FEW = 5_000
_POWER_STEPS = 24
_MARGIN = 1.2  # over the largest eigenvalue that those steps find


@record
class Tilted(Quadratic):
    """The objective's stabilizer, plus `slope @ (x - centre) + level`."""

    plain: Objective
    stiffness: Array
    centre: Array
    slope: Array
    level: Array

    def __call__(self, params: Any) -> Array:
        return self.value_and_gradient(params)[0]

    def value_and_gradient(self, params: Any) -> tuple[Array, Array]:
        x = jnp.concatenate([leaf.ravel() for leaf in jax.tree.leaves(params)])
        value, gradient = roughness_and_gradient(self.plain, x)
        return value + self.slope @ (x - self.centre) + self.level, gradient + self.slope

    def row_sums(self, params: Any) -> Array:
        return self.stiffness


def _root(place: Any) -> Any:
    """Of eigenvalues from 0 to 1, which lie at places from -1 to 1."""
    return np.sqrt((place + 1) / 2)


def root_of_hessian(objective: Objective, x: Array, stiffness: Array, normal: Array) -> Array:
    """Standard normal numbers, given the covariance of the stabilizer's Hessian at `x`.

    Parameters without `stiffness` get none. A stabilizer that is not convex gives huge values.
    """
    size = jnp.sqrt(stiffness)
    ease = jnp.where(size > 0, 1 / size, 0)
    _, bend = jax.linearize(lambda at: roughness_and_gradient(objective, at)[1], x)

    def scaled(vector: Array) -> Array:
        return ease * bend(ease * vector)

    def grown(_: int, vector: Array) -> Array:
        return scaled(vector / (jnp.linalg.norm(vector) + jnp.finfo(x.dtype).tiny ** 0.4))

    top = lax.fori_loop(0, _POWER_STEPS, grown, probes(len(x), x.dtype)[0])
    top = jnp.maximum(_MARGIN * jnp.linalg.norm(top), 1)

    def clenshaw(last: tuple[Array, Array], share: Array) -> tuple[tuple[Array, Array], None]:
        nearer, farther = last
        return (share * normal + 4 / top * scaled(nearer) - 2 * nearer - farther, nearer), None

    shares = chebinterpolate(_root, _DEGREES[len(x) > _FEW])
    zero = jnp.zeros_like(normal)
    (first, second), _ = lax.scan(clenshaw, (zero, zero), jnp.asarray(shares[::-1], x.dtype))
    return size * jnp.sqrt(top) * (first - 2 / top * scaled(second) + second)
