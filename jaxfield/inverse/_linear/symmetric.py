"""Symmetric matrices, with derivatives that stay finite where eigenvalues repeat."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfield._tracing.rules import WithRule


def _rounding(sizes: Array) -> Array:
    return 10 * float(jnp.finfo(sizes.dtype).eps) * len(sizes) * abs(sizes).max()


@WithRule
def partial_inverse(matrix: Array) -> tuple[Array, Array]:
    """The inverse within the directions that it determines, and the projector onto the others."""
    sizes, axes = jnp.linalg.eigh(matrix)
    known = sizes > _rounding(sizes)
    inverse = (axes * jnp.where(known, 1 / sizes, 0)[None]) @ axes.T
    return inverse, jnp.where(known[None], 0, axes) @ axes.T


@partial_inverse.defjvp
def _partial_inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    # Eigenvectors have no derivative where eigenvalues repeat, as those of fixed parameters do.
    (inverse, unknown), (change,) = partial_inverse(*primals), tangents
    turn = inverse @ change @ unknown
    tilt = inverse @ turn
    return (inverse, unknown), (tilt + tilt.T - inverse @ change @ inverse, -turn - turn.T)


@WithRule
def eigen(matrix: Array) -> tuple[Array, Array]:
    """Values and vectors, from the largest down."""
    sizes, axes = jnp.linalg.eigh(matrix)
    return sizes[::-1], axes[:, ::-1]


@eigen.defjvp
def _eigen_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    # Within a repeated eigenvalue any axes will do, so they are held still.
    sizes, axes = eigen(*primals)
    change, gaps = axes.T @ tangents[0] @ axes, sizes[None] - sizes[:, None]
    apart = abs(gaps) > _rounding(sizes)
    turns = jnp.where(apart, 1 / jnp.where(apart, gaps, 1), 0) * change
    return (sizes, axes), (jnp.diagonal(change), axes @ turns)
