"""Gaps filled by minimum curvature under tension, from coarse nodes to fine."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_SWEEPS = 40
_MOMENTUM = 0.8
_FADING = 0.05  # of the grid's width
_STIFF = 12.0  # cells, beyond which tension rules, so that wide gaps do not overshoot


def _neighbours(values: Array, axis: int) -> Array:
    padded = jnp.pad(values, [(int(a == axis),) * 2 for a in range(values.ndim)], "edge")
    return lax.slice_in_dim(padded, 2, None, axis=axis) + lax.slice_in_dim(padded, 0, -2, axis=axis)


def _sag(values: Array) -> Array:
    """The negative Laplacian, with level edges."""
    return 2 * values.ndim * values - sum(_neighbours(values, a) for a in range(values.ndim))


def _coarser(values: Array) -> Array:
    even = jnp.pad(values, [(0, n % 2) for n in values.shape])
    pairs = even.reshape([size for n in even.shape for size in (n // 2, 2)])
    return pairs.sum(tuple(range(1, pairs.ndim, 2)))


def _finer(values: Array, shape: tuple[int, ...]) -> Array:
    for axis, count in enumerate(shape):
        doubled = jnp.repeat(values, 2, axis)
        values = lax.slice_in_dim(doubled / 2 + _neighbours(doubled, axis) / 4, 0, count, axis=axis)
    return values


def _fill(sums: Array, counts: Array, pull: Array, cell: int) -> Array:
    known = counts > 0
    means = sums / jnp.maximum(counts, 1)
    if max(sums.shape) <= 4:
        guess = jnp.full_like(sums, sums.sum() / jnp.maximum(counts.sum(), 1))
    else:
        coarse_pull = _coarser(pull) * 2 ** (2 - sums.ndim)
        guess = _finer(_fill(_coarser(sums), _coarser(counts), coarse_pull, 2 * cell), sums.shape)
    tension, reach = (cell / _STIFF) ** 2, 4 * sums.ndim
    rate = 3 / (reach * (reach + tension) + tension * pull)

    # A fixed number of heavy-ball sweeps keeps the fill linear in the data.
    def sweep(pair: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        now, before = pair
        sag = _sag(now)
        moved = now - rate * (_sag(sag) + tension * (sag + pull * now)) + _MOMENTUM * (now - before)
        return (jnp.where(known, now, moved), now), None

    start = jnp.where(known, means, guess)
    return lax.scan(sweep, (start, start), length=_SWEEPS)[0][0]


def _outside(known: Array) -> Array:
    """The blanks that do not lie between known nodes along both their row and their column."""
    places = [lax.broadcasted_iota(np.int32, known.shape, axis) for axis in range(known.ndim)]
    beyond = [
        (place < jnp.where(known, place, 2**30).min(axis, keepdims=True))
        | (place > jnp.where(known, place, -1).max(axis, keepdims=True))
        for axis, place in enumerate(places)
    ]
    return beyond[0] | beyond[-1]


def filled(values: Array, known: Array) -> Array:
    """`values` is zero where it is not known. Outside the survey the fill fades to zero."""

    def fill() -> Array:
        fading = max(_FADING * values.size ** (1 / values.ndim), _STIFF / 2)
        pull = _outside(known).astype(values.dtype) / fading**2
        return _fill(values, known.astype(values.dtype), pull, 1)

    return lax.cond(known.all(), lambda: values, fill)
