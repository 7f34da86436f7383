"""The inverse Hessian of L-BFGS, in matrices.

Optax's takes one vector at a time, and no diagonal that changes. The search for alpha needs both.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_PAIRS = 8
_LARGE = 2_000  # parameters, from which single precision is worth its rounding


class Secants(NamedTuple):
    """The latest moves and the changes of the gradient that they made; each product is one."""

    moves: Array  # [pair, parameter]
    changes: Array
    undo: Array  # the inverse of their products, each move with the changes from its own on
    scale: Array  # of the diagonal's inverse
    total: Array

    @classmethod
    def none(cls, x: Array) -> "Secants":
        dtype = np.dtype(np.float32) if len(x) > _LARGE else x.dtype
        rows = jnp.zeros((_PAIRS, len(x)), dtype)
        undo = jnp.zeros((_PAIRS, _PAIRS), dtype)
        return cls(rows, rows, undo, jnp.ones((), x.dtype), jnp.zeros((), int))

    def halfway(self, vector: Array) -> tuple[Array, Array]:
        """The shares of a vector that the pairs explain, and its rest. Both are linear in it.

        Its square under the inverse Hessian is that of the shares, plus that of the rest under the
        inverse of the diagonal.
        """
        shares = self.undo @ (self.moves @ vector.astype(self.moves.dtype))
        return shares.astype(vector.dtype), vector - (shares @ self.changes).astype(vector.dtype)

    def completed(self, shares: Array, eased: Array) -> Array:
        """The inverse Hessian times a vector, from its shares and its rest over the diagonal."""
        dtype = self.moves.dtype
        lacking = (shares.astype(dtype) - self.changes @ eased.astype(dtype)) @ self.undo
        return eased + (lacking @ self.moves).astype(eased.dtype)

    def learned(self, move: Array, change: Array, ease: Array, is_due: Array) -> "Secants":
        """A pair without positive curvature only pushes out the oldest."""
        bend, slot, dtype = move @ change, self.total % _PAIRS, self.moves.dtype
        is_convex = jnp.isfinite(bend) & (bend > 0)
        scale = jnp.where(is_convex & is_due, bend / (change * ease @ change), self.scale)
        move, change = (
            jnp.where(is_due, jnp.where(is_convex, new * bend**-0.5, 0).astype(dtype), rows[slot])
            for new, rows in ((move, self.moves), (change, self.changes))
        )
        moves, is_new = self.moves.at[slot].set(move), (jnp.arange(_PAIRS) == slot) & is_due
        undo = jnp.where(is_new[:, None] | is_new[None], 0, self.undo)
        column = jnp.where(is_new, 1, -undo @ (moves @ change))
        undo = jnp.where(is_new[None], column[:, None], undo)
        total = jnp.where(is_due, self.total + 1, self.total)
        return Secants(moves, self.changes.at[slot].set(change), undo, scale, total)
