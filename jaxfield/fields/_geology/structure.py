"""Directions to smooth along: those of layers, and those of another property's contours.

Each gives a tensor `[axis, axis, ...]` over upward, northing and easting, to weigh gradients by.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import require_finite
from jaxfield._operator import mixing
from jaxfield._pytree import record
from jaxfield._types import Floats
from jaxfield.forward import Mesh
from jaxfield.inverse._stabilizers.oblique import central_slopes, roughness_under
from jaxfield.inverse._stabilizers.stencil import Stencil, faces

_CROSS_STIFFNESS = 30.0  # along the other property's contours, over that of the smoothness
_FLAT = 0.01  # of the other property's typical slope, below which it shows no structure
_IDENTITY = np.eye(3).reshape(3, 3, 1, 1, 1)

Rates = tuple[Any, ...]


def neighbour_rates(mesh: Mesh) -> tuple[Floats, ...]:
    """One over the distance between active neighbours, along each axis."""
    steps = np.ix_(*(np.diff(centres) for centres in mesh.centres[::-1]))
    return tuple(
        np.delete(mesh.active, 0, axis) * np.delete(mesh.active, -1, axis) / step
        for axis, step in enumerate(steps)
    )


def stiffness(stencil: Stencil, rates: Rates) -> Array:
    """Per cell, the mean weight of the squared slopes about it."""
    sums = counts = jnp.zeros_like(stencil.weights)
    for axis, (coupling, rate) in enumerate(zip(stencil.couplings, rates, strict=True)):
        sums += jnp.add(*faces(coupling / jnp.where(rate > 0, rate, jnp.inf) ** 2, axis))
        counts += jnp.add(*faces(jnp.sign(rate), axis))
    return sums / jnp.maximum(counts, 1)


@mixing
def along_contours(model: Array, rates: Rates, weights: Array) -> Array:
    """It makes `|∇a × ∇model|²` of a's gradient, with the length of this model's levelled."""
    gradient, tiny = central_slopes(model, rates), jnp.finfo(model.dtype).tiny ** 0.5
    gradient /= abs(gradient).max() + tiny
    squares = (gradient**2).sum(0)
    typical = (weights * squares**2).sum() / ((weights * squares).sum() + tiny)
    crossed = _IDENTITY * squares - gradient[:, None] * gradient
    return _CROSS_STIFFNESS * crossed / (squares + _FLAT**2 * typical + tiny)


@record
class Layering:
    normal: Any  # [axis, ...]
    anisotropy: Any

    @classmethod
    def of(cls, dip: Any, strike: Any, anisotropy: float, mesh: Mesh) -> "Layering":
        for name, angle in ("dip", dip), ("strike", strike):
            require_finite(name, angle)
            if np.shape(angle) not in ((), mesh.shape):
                raise ValueError(
                    f"{name} has shape {np.shape(angle)}. Give one angle, or {mesh.shape}."
                )
        if np.min(dip) < 0 or np.max(dip) > 90:
            raise ValueError(
                "dip must lie from 0 to 90 degrees, to the right of the strike. For the other "
                "side, add 180 to the strike."
            )
        if not 1 <= anisotropy < np.inf:
            raise ValueError(f"anisotropy must be 1 or above, not {anisotropy:g}.")
        slope, toward = np.broadcast_arrays(np.radians(dip), np.radians(np.add(strike, 90.0)))
        normal = np.array(
            [np.cos(slope), np.sin(slope) * np.cos(toward), np.sin(slope) * np.sin(toward)]
        )
        return cls(normal.reshape(3, *(slope.shape or (1, 1, 1))), float(anisotropy))

    def of_stencil(
        self, plain: Stencil, rates: Rates, change: Array, is_balanced: Array
    ) -> tuple[Stencil, Array]:
        """A softer stencil, and the tensor that stiffens it again within the layers.

        The smoothing lengths along and across keep the old one as their geometric mean. But a
        compact model's size hangs on what its slopes cost, so there that cost is kept.
        """
        within = _IDENTITY - self.normal[:, None] * self.normal
        tensor = (self.anisotropy**2 - 1) * within * stiffness(plain, rates)
        cost = Stencil(0.0, 0.0, plain.couplings)(change)
        whole = cost + roughness_under(tensor, change, rates)
        is_balanced &= whole > 0
        share = jnp.where(is_balanced, cost / jnp.where(is_balanced, whole, 1), 1 / self.anisotropy)
        softer = tuple(share * coupling for coupling in plain.couplings)
        return Stencil(plain.reference, plain.weights, softer), share * tensor
