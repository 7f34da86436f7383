"""The stabilizer of one or two properties, with all that guides them and ties them together.

Each round of reweighting makes it one quadratic for each property, from the models so far.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import require_finite
from jaxfield._operator import mixing
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield.fields._geology.classes import Mixture
from jaxfield.forward import Mesh
from jaxfield.inverse import Stabilizer
from jaxfield.inverse._stabilizers.oblique import Oblique, sided_slopes
from jaxfield.inverse._stabilizers.quadratic import whole_bounds
from jaxfield.inverse._stabilizers.separate import Separate
from jaxfield.inverse._stabilizers.stencil import Stencil, faces

_ROUNDS = 8
_AXIS_COSTS = 1.0, 1.0, 2.0
_FADE = 0
_SAMPLE_PULL = 30.0  # over the stiffness of the cell's own ties
_CLASS_PULL = 1.0  # in the last round, over the cell's own smallness
_CROSS_STIFFNESS = 30.0  # along the other property's contours, over that of the smoothness
_FLAT = 0.3  # of the other property's typical slope, below which it shows no structure


def neighbour_rates(mesh: Mesh) -> tuple[Floats, ...]:
    """One over the distance between active neighbours, along upward, northing and easting."""
    steps = np.ix_(*(np.diff(centres) for centres in mesh.centres[::-1]))
    return tuple(
        np.delete(mesh.active, 0, axis) * np.delete(mesh.active, -1, axis) / step
        for axis, step in enumerate(steps)
    )


def layering(dip: Any, strike: Any, anisotropy: float, mesh: Mesh) -> Floats:
    """`[axis, axis, ...]`: the stiffness within the layers, beyond that across them."""
    for name, angle in ("dip", dip), ("strike", strike):
        require_finite(name, angle)
        if np.shape(angle) not in ((), mesh.shape):
            raise ValueError(
                f"{name} has shape {np.shape(angle)}. Give one angle, or {mesh.shape}."
            )
    if np.min(dip) < 0 or np.max(dip) > 90:
        raise ValueError(
            "dip must lie from 0 to 90 degrees, to the right of the strike. For the other side, "
            "add 180 to the strike."
        )
    if not 1 <= anisotropy < np.inf:
        raise ValueError(f"anisotropy must be 1 or above, not {anisotropy:g}.")
    slope, toward = np.broadcast_arrays(np.radians(dip), np.radians(np.add(strike, 90.0)))
    normal = np.array(
        [np.cos(slope), np.sin(slope) * np.cos(toward), np.sin(slope) * np.sin(toward)]
    )
    normal = normal.reshape(3, *(slope.shape or (1, 1, 1)))
    return (anisotropy**2 - 1) * (np.eye(3)[..., None, None, None] - normal[:, None] * normal[None])


def _length(vectors: Array) -> Array:
    return jnp.sqrt((vectors**2).sum(0))


def _stiffness(stencil: Stencil, rates: tuple[Any, ...]) -> Array:
    """Per cell, the mean weight of the squared slopes about it."""
    sums = counts = jnp.zeros_like(stencil.weights)
    for axis, (coupling, rate) in enumerate(zip(stencil.couplings, rates, strict=True)):
        sums += jnp.add(*faces(coupling / jnp.where(rate > 0, rate, jnp.inf) ** 2, axis))
        counts += jnp.add(*faces(jnp.sign(rate), axis))
    return sums / jnp.maximum(counts, 1)


def _along_contours(model: Array, rates: tuple[Any, ...], weights: Array) -> Array:
    """The tensor that makes `|∇a × ∇model|²` of a's gradient, with this one's length levelled."""
    gradient = jnp.stack([jnp.add(*sides) for sides in sided_slopes(model, rates)])
    squares = (gradient**2).sum(0)
    tiny = jnp.finfo(squares.dtype).tiny
    squares, gradient = squares / (peak := squares.max() + tiny), gradient / jnp.sqrt(peak)
    typical = (weights * squares**2).sum() / ((weights * squares).sum() + tiny)
    crossed = (
        jnp.eye(3, dtype=model.dtype)[..., None, None, None] * squares
        - gradient[:, None] * gradient
    )
    return crossed / (squares + _FLAT**2 * typical + tiny)


@record
class Guide:
    """Of one property."""

    plain: Stabilizer  # as `mesh_stabilizer` makes it; of a vector's length
    weights: Any
    reference: Any
    coverage: Any = None  # by samples
    values: Any = None


@record
class Guided(Stabilizer):
    guides: dict[str, Guide]
    shares: Any
    groups: Any
    rates: tuple[Any, ...]
    layering: Any
    mixture: Mixture | None
    coupling: Any  # the weight of the cross-gradients, or None
    scale: Any  # as `Separate` takes it
    is_reweighted: bool = static()

    @property
    def rounds(self) -> int:
        own = max(guide.plain.rounds for guide in self.guides.values())
        return own or _ROUNDS * self.is_reweighted

    def __call__(self, params: Any) -> Array:
        return self.reweighted(params, 1.0)(params)

    @mixing
    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> Separate:
        limits, progress = whole_bounds(bounds, params), jnp.asarray(progress)
        changes = {key: params[key] - guide.reference for key, guide in self.guides.items()}
        sizes = {key: _length(own) if own.ndim > 3 else own for key, own in changes.items()}
        chances = None if self.mixture is None else self.mixture.chances(params, progress)
        parts: Any = {}
        for key, guide in self.guides.items():
            is_vector = changes[key].ndim > 3
            plain: Any = (
                guide.plain.reweighted(sizes[key], progress)
                if is_vector
                else guide.plain.reweighted(params[key], progress, [side[key] for side in limits])
            )
            pulls, tensors = [], [] if self.layering is None else [self.layering]
            if guide.coverage is not None:
                ties = plain.row_sums(sizes[key]).reshape(guide.coverage.shape) / 2
                pulls.append((_SAMPLE_PULL * guide.coverage * ties, guide.values))
            if self.mixture and chances is not None and key in self.mixture.means:
                expected = jnp.tensordot(self.mixture.means[key], chances, 1)
                pulls.append((_CLASS_PULL * progress * plain.weights, expected))
            for other in self.guides if self.coupling is not None else ():
                if other != key:
                    crossed = _along_contours(sizes[other], self.rates, self.guides[other].weights)
                    tensors.append(_CROSS_STIFFNESS * self.coupling * progress * crossed)
            tensor = sum(tensors) * _stiffness(plain, self.rates) if tensors else None
            pull: Any = sum(weight for weight, _ in pulls) if pulls else None
            goal = sum(w * v for w, v in pulls) / jnp.where(pull > 0, pull, 1) if pulls else None
            if is_vector:
                costs = jnp.asarray(_AXIS_COSTS)[:, None, None, None] ** (1 - _FADE * progress)
                couplings = None, *(costs * coupling for coupling in plain.couplings)
                plain = Stencil(guide.reference, costs * plain.weights, couplings)
            parts[key] = (
                Oblique(plain, pull, goal, tensor, self.rates) if pulls or tensors else plain
            )
        return Separate(parts, self.shares, self.groups, self.scale)
