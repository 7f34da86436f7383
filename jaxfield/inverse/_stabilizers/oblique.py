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
def central_slopes(model: Array, rates: Sequence[Any]) -> Array:
    """`[axis, ...]`, along each of the last axes."""
    axes = range(model.ndim - len(rates), model.ndim)
    sides = [
        faces(jnp.diff(model, axis=axis) * jnp.asarray(rate, model.dtype), axis)
        for axis, rate in zip(axes, rates, strict=True)
    ]
    return jnp.stack([before + after for before, after in sides]) / 2


@mixing
def roughness_under(tensor: Any, model: Array, rates: Sequence[Any]) -> Array:
    slopes, tensor = central_slopes(model, rates), jnp.asarray(tensor, model.dtype)
    pairs = itertools.combinations_with_replacement(range(len(slopes)), 2)
    terms = [(1 + (a != b)) * tensor[a, b] * slopes[a] * slopes[b] for a, b in pairs]
    return sum(terms[1:], terms[0]).sum()


@record
class Oblique(Quadratic):
    """`plain + sum(pull * (params - goal)²) + sum(gradient @ tensor @ gradient)`.

    The gradient is central, since one-sided ones would also smooth across the tensor's directions.
    The plain stencil keeps out the chessboard that it cannot see.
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
            change = params - jnp.asarray(self.plain.reference, params.dtype)
            value += roughness_under(self.tensor, change, self.rates)
        return value

    def __call__(self, params: Any) -> Array:
        return self.plain(params) + self._rest(jnp.asarray(params))

    def value_and_gradient(self, params: Any) -> tuple[Array, Array]:
        value, gradient = self.plain.value_and_gradient(params)
        rest, slope = jax.value_and_grad(self._rest)(params)
        return value + rest, gradient + slope.ravel()

    @mixing
    def row_sums(self, params: Any) -> Array:
        """Those of the tensor are a guess from its diagonal."""
        half = jnp.zeros_like(params) + (0 if self.pull is None else self.pull)
        for axis, rate in enumerate(() if self.tensor is None else self.rates):
            shared = jnp.add(*neighbours(self.tensor[axis, axis], axis)) * rate**2
            half += jnp.add(*faces(shared, axis)) / 2
        return self.plain.row_sums(params) + 2 * half.ravel().astype(params.dtype)
