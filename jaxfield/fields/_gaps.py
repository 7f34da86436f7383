"""Gaps filled by minimum curvature under tension, from coarse nodes to fine."""

import jax.numpy as jnp
from jax import Array, lax

_SWEEPS = 40
_MOMENTUM = 0.8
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


def _fill(sums: Array, counts: Array, cell: int) -> Array:
    known = counts > 0
    means = sums / jnp.maximum(counts, 1)
    if max(sums.shape) <= 4:
        guess = jnp.full_like(sums, sums.sum() / jnp.maximum(counts.sum(), 1))
    else:
        guess = _finer(_fill(_coarser(sums), _coarser(counts), 2 * cell), sums.shape)
    tension, reach = (cell / _STIFF) ** 2, 4 * sums.ndim
    rate = 3 / (reach * (reach + tension))

    # A fixed number of heavy-ball sweeps keeps the fill linear in the data.
    def sweep(pair: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        now, before = pair
        sag = _sag(now)
        moved = now - rate * (_sag(sag) + tension * sag) + _MOMENTUM * (now - before)
        return (jnp.where(known, now, moved), now), None

    start = jnp.where(known, means, guess)
    return lax.scan(sweep, (start, start), length=_SWEEPS)[0][0]


def filled(values: Array, known: Array) -> Array:
    """`values` is zero where it is not known."""
    return lax.cond(
        known.all(), lambda: values, lambda: _fill(values, known.astype(values.dtype), 1)
    )
