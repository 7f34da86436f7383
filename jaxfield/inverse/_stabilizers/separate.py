"""A stabilizer for each part of the parameters, whose weights a search can set one by one."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield._pytree import record
from jaxfield.inverse._stabilizers.stencil import Quadratic


@record
class Separate(Quadratic):
    """For a dict of arrays. Those without a part cost nothing."""

    parts: dict[str, Quadratic]
    shares: Any  # one for each part, in the order of their keys
    groups: Any  # for each datum, the part whose weight is to bring it to the target; or None
    scale: Callable[[Any], Array] | None = None  # of the shares, from parameters without a part

    def _shares(self, params: Any) -> Array:
        shares = jnp.asarray(self.shares, jax.tree.leaves(params)[0].dtype)
        return shares if self.scale is None else shares * self.scale(params)

    def penalties(self, params: Any) -> Array:
        values = [self.parts[key](params[key]) for key in sorted(self.parts)]
        return self._shares(params) * jnp.stack(values)

    def __call__(self, params: Any) -> Array:
        return self.penalties(params).sum()

    def value_and_gradient(self, params: Any) -> tuple[Array, Array]:
        found = {key: self.parts[key].value_and_gradient(params[key]) for key in sorted(self.parts)}
        values = jnp.stack([value for value, _ in found.values()])
        shares, pull_back = jax.vjp(self._shares, params)
        rows = jax.tree.map(jnp.ravel, pull_back(values)[0])
        rows |= {key: share * found[key][1] for key, share in zip(found, shares, strict=True)}
        return shares @ values, jnp.concatenate(jax.tree.leaves(rows))

    def row_sums(self, params: Any) -> Array:
        rows = {key: jnp.zeros(own.size, own.dtype) for key, own in params.items()}
        for key, share in zip(sorted(self.parts), self._shares(params), strict=True):
            rows[key] = share * self.parts[key].row_sums(params[key])
        return jnp.concatenate(jax.tree.leaves(rows))


def _has_groups(node: Any) -> bool:
    return type(node).__module__.startswith("jaxfield.") and hasattr(node, "groups")


def grouped(stabilizer: Any) -> Any:
    """The term that has groups, also within a sum; `None` if there is none."""
    nodes = jax.tree.leaves(stabilizer, _has_groups)
    return next((node for node in nodes if _has_groups(node) and node.groups is not None), None)


def with_shares(stabilizer: Any, factors: Array) -> Any:
    def scaled(node: Any) -> Any:
        if not _has_groups(node):
            return node
        return dataclasses.replace(node, shares=jnp.asarray(node.shares, factors.dtype) * factors)

    return jax.tree.map(scaled, stabilizer, is_leaf=_has_groups)
