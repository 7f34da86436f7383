"""Many fits at once, in bounded memory."""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfield._checks import as_array, is_concrete, require_positive
from jaxfield._chunks import Chunks
from jaxfield._sharding import device_count, mapped_closure
from jaxfield._tracing.settings import arrays_only, is_random_key, revealed, words_hidden
from jaxfield.inverse._problems.layout import is_number_list

_CHUNK = 64
_SETTINGS: list[Any] = [s for s in vars(jax).values() if isinstance(s, type(jax.enable_x64))]


def batched(function: Callable[..., Any], *, chunk: int = _CHUNK) -> Callable[..., Any]:
    """Like `jax.vmap(function)`, but `chunk` items at a time.

    Memory follows the chunk, and a slow fit holds up only its own chunk. Called bare, chunks run
    on all cores, with the caller's JAX settings. Keep the returned function: it holds the compiled
    code.

    >>> batched(lambda a, b: a + b, chunk=2)(np.arange(3), np.arange(3)).tolist()
    [0, 2, 4]
    """
    require_positive("chunk", chunk)

    @jax.jit
    @jax.vmap
    def on_chunk(*arguments: Any) -> Any:
        return words_hidden(function(*revealed(arguments)))

    @jax.jit
    def in_one_loop(arrays: Any, order: Any) -> Any:
        chunks = Chunks(len(jax.tree.leaves(arrays)[0]), *order.shape)
        results = mapped_closure(
            lambda rows: on_chunk(*jax.tree.map(lambda a: a[rows], arrays)), order
        )
        return jax.tree.map(chunks.join, results)

    def run(*arguments: Any) -> Any:
        arrays = arrays_only(jax.tree.map(_listed, arguments, is_leaf=is_number_list))
        arrays = jax.tree.map(as_array, arrays)
        lengths = {np.shape(leaf)[:1] for leaf in jax.tree.leaves(arrays)}
        if len(lengths) != 1 or lengths & {(), (0,)}:
            raise ValueError(
                f"Every argument needs one leading axis of the same length, not {sorted(lengths)}. "
                "Close over what all items share."
            )
        ((count,),) = lengths
        order = Chunks.within(count, chunk, device_count()).order

        def one(indices: Any) -> Any:
            return on_chunk(*jax.tree.map(lambda leaf: leaf[indices], arrays))

        if is_concrete(arrays) and device_count() == 1:
            arrays = jax.tree.map(_on_host, arrays)
            if is_concrete(first := one(order[0])):
                return revealed(_gather([first, *_in_threads(one, order[1:])], count))
        return revealed(in_one_loop(arrays, order))

    return run


def _listed(leaf: Any) -> Any:
    return as_array(leaf) if isinstance(leaf, list) else leaf


def _on_host(leaf: Any) -> Any:
    """NumPy slices without compiling. Random keys have no NumPy form."""
    return leaf if is_random_key(leaf) else np.asarray(leaf)


def _in_threads(job: Callable[[Any], Any], items: Any) -> list[Any]:
    """XLA runs a loop of small steps on one core. JAX's `with` settings hold for one thread."""
    chosen = [(setting, setting.value) for setting in _SETTINGS]
    is_eager, mesh = jax.config.values["jax_disable_jit"], jax.sharding.get_abstract_mesh()

    def as_in_the_caller(item: Any) -> Any:
        with contextlib.ExitStack() as settings:
            for setting, value in chosen:
                if setting.value != value:
                    settings.enter_context(setting(value))
            return jax.block_until_ready(job(item))

    if is_eager or not mesh.empty:
        return list(map(job, items))
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        return list(pool.map(as_in_the_caller, items))
    finally:
        pool.shutdown(cancel_futures=True)


def _gather(parts: list[Any], count: int) -> Any:
    def joined(*leaves: Any) -> Any:
        xp: Any = jnp if is_random_key(leaves[0]) else np
        return jax.device_put(xp.concatenate(leaves)[:count])

    return jax.tree.map(joined, *parts)
