"""The one tridiagonal solver. Systems run along the first axis, so that the batch vectorizes."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield._operator import Signal, Values, operator


def reciprocal(value: Array) -> Array:
    """XLA's complex division guards against overflow, at several times the cost."""
    if not jnp.iscomplexobj(value):
        return 1 / value
    scale = 1 / squared_size(value)
    return lax.complex(value.real * scale, -value.imag * scale)


def shifted(rows: Array, by: int) -> Array:
    """Row k moves to row `k + by`, and zeros move in."""
    edges = [(by, -by, 0)] + [(0, 0, 0)] * (rows.ndim - 1)
    return lax.pad(rows, jnp.zeros((), rows.dtype), edges)


def _eliminate(lower: Array, diagonal: Array, upper: Array, right: Array) -> Array:
    def down(before: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, tuple]:
        below, middle, above, value = row
        scale = reciprocal(middle - below * before[0])
        reduced = above * scale, (value - below * before[1]) * scale
        return reduced, reduced

    def up(after: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        unknown = row[1] - row[0] * after
        return unknown, unknown

    zeros = jnp.zeros_like(diagonal[0]), jnp.zeros_like(right[0])
    _, reduced = lax.scan(down, zeros, (lower, diagonal, upper, right))
    return lax.scan(up, zeros[1], reduced, reverse=True)[1]


def solve(lower: Array, diagonal: Array, upper: Array, right: Array) -> Array:
    """The diagonals broadcast against `right`. Derivatives cost one more solve, and no storage."""
    shape = jnp.broadcast_shapes(
        lower.shape, diagonal.shape, upper.shape, right.shape[:1] + (1,) * (right.ndim - 1)
    )
    diagonal = jnp.broadcast_to(diagonal, shape).astype(jnp.result_type(lower, diagonal, upper))
    lower, upper = (jnp.broadcast_to(a, (len(right), *a.shape[1:])) for a in (lower, upper))
    return lax.custom_linear_solve(
        lambda x: lower * shifted(x, 1) + diagonal * x + upper * shifted(x, -1),
        right.astype(jnp.result_type(diagonal, right)),
        lambda _, b: _eliminate(lower, diagonal, upper, b),
        lambda _, b: _eliminate(shifted(upper, 1), diagonal, shifted(lower, -1), b),
    )


@operator(
    "The elimination met a zero pivot. It does not exchange rows: the diagonal must dominate."
)
def solve_tridiagonal(lower: Values, diagonal: Values, upper: Values, right: Signal) -> Array:
    """The x of `lower[k] x[k-1] + diagonal[k] x[k] + upper[k] x[k+1] = right[k]`.

    Systems lie along the last axis, and all four arguments broadcast. They may be complex.

    >>> solve_tridiagonal(-1, 2, -1, [0, 1, 0]).round(9).tolist()
    [0.5, 1.0, 0.5]
    """
    parts = jnp.broadcast_arrays(lower, diagonal, upper, right)
    return jnp.moveaxis(solve(*(jnp.moveaxis(part, -1, 0) for part in parts)), 0, -1)
