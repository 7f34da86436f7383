"""Loops whose items are dealt out to the devices of the mesh that `jax.set_mesh` has set."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import AbstractMesh, AxisType, PartitionSpec

AXIS = "jaxfield"


def device_count() -> int:
    """One without our axis, and inside a loop that is dealt out already."""
    mesh = jax.sharding.get_abstract_mesh()
    kinds = dict(zip(mesh.axis_names, mesh.axis_types, strict=True))
    return mesh.shape[AXIS] if kinds.get(AXIS) == AxisType.Auto else 1


def _dealt(function: Callable[[Any], Any], items: Any, count: int) -> Any:
    """The last item fills up the last share. Every device gets all results."""
    order = np.minimum(np.arange(count + -count % device_count()), count - 1)
    shares = (
        jax.tree.map(lambda leaf: jnp.asarray(leaf)[order], items),
        np.arange(len(order)) < count,
    )
    share = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(
            (len(leaf) // device_count(), *leaf.shape[1:]), leaf.dtype
        ),
        shares,
    )
    # What the function closes over becomes an argument: `shard_map` mishandles such arrays.
    with jax.sharding.use_abstract_mesh(AbstractMesh((), ())):
        traced, like = jax.make_jaxpr(function, return_shape=True)(share)
    on_all = jax.shard_map(
        lambda shared, own: jax.core.eval_jaxpr(traced.jaxpr, shared, *own),
        in_specs=(PartitionSpec(), PartitionSpec(AXIS)),
        out_specs=PartitionSpec(AXIS),
        axis_names={AXIS},
        check_vma=False,
    )
    results = on_all(list(map(jnp.asarray, traced.consts)), jax.tree.leaves(shares))
    return jax.tree.unflatten(
        jax.tree.structure(like), lax.with_sharding_constraint(results, PartitionSpec())
    )


def mapped(function: Callable[[Any], Any], items: Any) -> Any:
    """`lax.map`."""
    count = len(jax.tree.leaves(items)[0])
    if min(device_count(), count) == 1:
        return lax.map(function, items)
    results = _dealt(lambda share: lax.map(function, share[0]), items, count)
    return jax.tree.map(lambda leaf: leaf[:count], results)


def summed(function: Callable[[Any], Any], items: Any) -> Any:
    """The sum of `lax.map`, without storing its terms."""
    count = len(jax.tree.leaves(items)[0])

    def total(share: tuple[Any, Any]) -> Any:
        def add(sums: Any, pair: tuple[Any, Any]) -> tuple[Any, None]:
            terms = function(pair[0])
            return jax.tree.map(lambda s, t: s + jnp.where(pair[1], t, 0), sums, terms), None

        like = jax.eval_shape(function, jax.tree.map(lambda leaf: leaf[0], share[0]))
        zero = jax.tree.map(lambda leaf: jnp.zeros((1, *leaf.shape), leaf.dtype), like)
        with jax.numpy_rank_promotion("allow"):
            return lax.scan(add, zero, share)[0]

    if count == 1:
        return function(jax.tree.map(lambda leaf: leaf[0], items))
    alone = device_count() == 1
    sums = total((items, np.ones(count, bool))) if alone else _dealt(total, items, count)
    return jax.tree.map(lambda leaf: leaf.sum(0), sums)
