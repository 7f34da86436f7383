"""Derivatives of our own making, which hold to any order inside loops too.

Before JAX 0.12, reverse mode through a `scan` forgets the rule of a `jax.custom_jvp`. A second
derivative then goes through the code that the rule was to replace, and is wrong without a word.
JAX leaves a primitive whole, so there each such function is called through one.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir

_FORGETS_RULES = jax.__version_info__[:2] < (0, 12)
_sealed = Primitive("jaxfield_sealed")
_sealed.multiple_results = True


def _call_sealed(function: Callable[..., Any], *arguments: Any) -> Any:
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    leaves = _sealed.bind(*jax.tree.leaves(arguments), traced=traced)
    return jax.tree.unflatten(jax.tree.structure(shapes), leaves)


def _run(*leaves: Any, traced: Any) -> Any:
    return jaxpr_as_fun(traced)(*leaves)


def _differentiated(primals: Any, tangents: Any, *, traced: Any) -> Any:
    return jax.jvp(jaxpr_as_fun(traced), tuple(primals), tuple(map(ad.instantiate_zeros, tangents)))


def _mapped(leaves: Any, axes: Any, *, traced: Any) -> Any:
    results = _call_sealed(jax.vmap(jaxpr_as_fun(traced), tuple(axes)), *leaves)
    return results, [0] * len(results)


if _FORGETS_RULES:
    _sealed.def_impl(_run)
    _sealed.def_abstract_eval(lambda *_, traced: traced.out_avals)
    ad.primitive_jvps[_sealed] = _differentiated
    batching.primitive_batchers[_sealed] = _mapped
    mlir.register_lowering(_sealed, mlir.lower_fun(_run, multiple_results=True))


class WithRule:
    """Use it as `jax.custom_jvp`, for a function that closes over no traced value."""

    def __init__(self, function: Callable[..., Any], nondiff_argnums: tuple[int, ...] = ()) -> None:
        functools.update_wrapper(self, function)
        self._static = nondiff_argnums
        self._function: Any = jax.custom_jvp(function, nondiff_argnums=nondiff_argnums)

    def defjvp(self, rule: Callable[..., Any]) -> Callable[..., Any]:
        return self._function.defjvp(rule)

    def __call__(self, *arguments: Any) -> Any:
        if not _FORGETS_RULES:
            return self._function(*arguments)

        def of_arrays(arrays: dict[int, Any]) -> Any:
            return self._function(*(arrays.get(n, given) for n, given in enumerate(arguments)))

        return _call_sealed(
            of_arrays, {n: a for n, a in enumerate(arguments) if n not in self._static}
        )
