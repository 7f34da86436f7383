"""A stencil with two more terms: a pull toward known values, and smoothness in any direction."""

import itertools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield._operator import mixing
from jaxfield._pytree import record
from jaxfield.inverse._stabilizers.quadratic import neighbours
from jaxfield.inverse._stabilizers.stencil import Quadratic, Stencil, faces


@mixing
def sided_slopes(model: Array, rates: Sequence[Any]) -> list[tuple[Array, Array]]:
    """Along each of the last axes, the slopes before and after each cell."""
    axes = range(model.ndim - len(rates), model.ndim)
    return [
        faces(jnp.diff(model, axis=axis) * jnp.asarray(rate, model.dtype), axis)
        for axis, rate in zip(axes, rates, strict=True)
    ]


@record
class Oblique(Quadratic):
    """`plain + sum(pull * (params - goal)²) + sum(gradient @ tensor @ gradient)`.

    The last term is a mean over all one-sided gradients. Central ones would let a chessboard pass,
    and those of one side alone would favour one diagonal.
    """

    plain: Stencil
    pull: Any  # per cell, or None
    goal: Any
    tensor: Any  # [axis, axis, *cells], or None
    rates: tuple[Any, ...]  # per axis, one over the distance between neighbours; zero cuts them

    @mixing
    def _rest(self, params: Array) -> Array:
        value = jnp.zeros((), params.dtype)
        if self.pull is not None:
            value += (self.pull * (params - self.goal) ** 2).sum().astype(params.dtype)
        if self.tensor is not None:
            tensor = jnp.asarray(self.tensor, params.dtype)
            sides = sided_slopes(
                params - jnp.asarray(self.plain.reference, params.dtype), self.rates
            )
            terms = [tensor[a, a] * (one**2 + other**2) for a, (one, other) in enumerate(sides)]
            for a, b in itertools.combinations(range(len(sides)), 2):
                terms.append(tensor[a, b] * jnp.add(*sides[a]) * jnp.add(*sides[b]))
            value += sum(terms[1:], terms[0]).sum() / 2
        return value

    def __call__(self, params: Any) -> Array:
        return self.plain(params) + self._rest(jnp.asarray(params))

    def value_and_gradient(self, params: Any) -> tuple[Array, Array]:
        value, gradient = self.plain.value_and_gradient(params)
        rest, slope = jax.value_and_grad(self._rest)(params)
        return value + rest, gradient + slope.ravel()

    @mixing
    def row_sums(self, params: Any) -> Array:
        """Those of the tensor leave out its cross terms."""
        half = jnp.zeros_like(params) + (0 if self.pull is None else self.pull)
        for axis, rate in enumerate(() if self.tensor is None else self.rates):
            shared = jnp.add(*neighbours(self.tensor[axis, axis], axis)) * rate**2
            half += jnp.add(*faces(shared, axis))
        return self.plain.row_sums(params) + 2 * half.ravel().astype(params.dtype)
