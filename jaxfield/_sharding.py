"""Loops whose items are dealt out to the devices of the mesh that `parallel.sharded` has set.

`shard_map` mishandles arrays that a function closes over, so the loops take them as `shared`.
Gradients compute each item again instead of storing them all.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import AbstractMesh, AxisType, PartitionSpec

from jaxfield._chunks import Chunks
from jaxfield._loops import recomputed

AXIS = "jaxfield"


def device_count() -> int:
    """One without our axis, and inside a loop that is dealt out already."""
    mesh = jax.sharding.get_abstract_mesh()
    kinds = dict(zip(mesh.axis_names, mesh.axis_types, strict=True))
    return mesh.shape[AXIS] if kinds.get(AXIS) == AxisType.Auto else 1


def _count(items: Any) -> int:
    return len(jax.tree.leaves(items)[0])


def _dealt(loop: Callable[..., Any], items: Any, shared: Any) -> Any:
    """The last item fills up the last share, flagged as no real one. All get all results."""
    count, (leaves, structure) = _count(items), jax.tree.flatten(shared)
    order = Chunks.among(count, device_count()).order.ravel()
    shares = jax.tree.map(lambda leaf: jnp.asarray(leaf)[order], items)

    def locally(own: Any, is_real: Any, arrays: dict[int, Any]) -> Any:
        parts = [arrays.get(n, leaf) for n, leaf in enumerate(leaves)]
        return loop(own, is_real, jax.tree.unflatten(structure, parts))

    rows, whole = PartitionSpec(AXIS), PartitionSpec()
    on_all = jax.shard_map(
        locally, in_specs=(rows, rows, whole), out_specs=rows, axis_names={AXIS}, check_vma=False
    )
    arrays = {n: leaf for n, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)}
    return lax.with_sharding_constraint(
        on_all(shares, np.arange(len(order)) < count, arrays), whole
    )


def mapped(function: Callable[..., Any], items: Any, *shared: Any) -> Any:
    """`lax.map` of `function(item, *shared)`."""

    def loop(own: Any, _: Any, shared: Any) -> Any:
        return lax.map(recomputed(lambda item: function(item, *shared)), own)

    if min(device_count(), count := _count(items)) == 1:
        return loop(items, None, shared)
    return jax.tree.map(lambda leaf: leaf[:count], _dealt(loop, items, shared))


def mapped_closure(function: Callable[[Any], Any], items: Any) -> Any:
    """For a user's function, which may close over anything. Tracing it finds what."""
    if device_count() == 1:
        return lax.map(function, items)
    item = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), items)
    with jax.sharding.use_abstract_mesh(AbstractMesh((), ())):
        traced, like = jax.make_jaxpr(function, return_shape=True)(item)
    leaves = mapped(
        lambda own, shared: jax.core.eval_jaxpr(traced.jaxpr, shared, *own),
        jax.tree.leaves(items),
        traced.consts,
    )
    return jax.tree.unflatten(jax.tree.structure(like), leaves)


def summed(function: Callable[..., Any], items: Any, *shared: Any) -> Any:
    """The sum of `mapped`, without storing its terms."""

    def loop(own: Any, is_real: Any, shared: Any) -> Any:
        term = recomputed(lambda item: function(item, *shared))

        def add(sums: Any, pair: tuple[Any, Any]) -> tuple[Any, None]:
            terms = term(pair[0])
            return jax.tree.map(lambda s, t: s + jnp.where(pair[1], t, 0)[None], sums, terms), None

        like = jax.eval_shape(term, jax.tree.map(lambda leaf: leaf[0], own))
        zero = jax.tree.map(lambda leaf: jnp.zeros((1, *leaf.shape), leaf.dtype), like)
        return lax.scan(add, zero, (own, is_real))[0]

    if (count := _count(items)) == 1:
        return recomputed(lambda item: function(item, *shared))(jax.tree.map(lambda a: a[0], items))
    alone = device_count() == 1
    sums = loop(items, np.ones(count, bool), shared) if alone else _dealt(loop, items, shared)
    return jax.tree.map(lambda leaf: leaf.sum(0), sums)
