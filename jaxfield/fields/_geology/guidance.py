"""The stabilizer of one or two properties, with all that guides them and ties them together.

Each round of reweighting makes it one quadratic for each property, from the models so far.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._operator import mixing
from jaxfield._pytree import record, static
from jaxfield.fields._geology.classes import Mixture
from jaxfield.fields._geology.structure import Layering, along_contours, stiffness
from jaxfield.inverse import Stabilizer
from jaxfield.inverse._stabilizers.oblique import Oblique, roughness_under
from jaxfield.inverse._stabilizers.quadratic import whole_bounds
from jaxfield.inverse._stabilizers.separate import Separate
from jaxfield.inverse._stabilizers.stencil import Quadratic, Stencil

_ROUNDS = 8
_SAMPLE_PULL = 30.0  # over the stiffness of the cell's own ties
_CLASS_PULL = 1.0  # in the last round, over the cell's own smallness
# Over all azimuths, a vertical magnetization has twice the squared effect of a horizontal one. At
# equal costs, the vectors would come out too steep.
_AXIS_COSTS = np.reshape([1.0, 1.0, 2.0], (3, 1, 1, 1))


@record
class Guide:
    """Of one property."""

    plain: Stabilizer  # as `mesh_stabilizer` makes it; of a vector's length
    weights: Any
    reference: Any
    coverage: Any = None  # by samples
    values: Any = None

    def size(self, model: Array) -> Array:
        """The change from the reference; of a vector, its length."""
        change = model - self.reference
        return jnp.sqrt((change**2).sum(0)) if change.ndim > 3 else change


@record
class Guided(Stabilizer):
    guides: dict[str, Guide]
    shares: Any
    groups: Any
    rates: tuple[Any, ...]
    layering: Layering | None
    mixture: Mixture | None
    coupling: dict[str, Any]  # by property, the weight of its cross-gradient with the other
    scale: Any  # as `Separate` takes it
    is_reweighted: bool = static()

    @property
    def rounds(self) -> int:
        own = max(guide.plain.rounds for guide in self.guides.values())
        return own or _ROUNDS * self.is_reweighted

    def __call__(self, params: Any) -> Array:
        return self.reweighted(params, 1.0)(params)

    def _pull(self, key: str, plain: Stencil, params: Any, progress: Array) -> tuple[Any, Any]:
        """The weights and the values that samples and classes draw the cells toward."""
        guide, pulls = self.guides[key], []
        if guide.coverage is not None:
            ties = plain.row_sums(params[key]).reshape(guide.coverage.shape) / 2
            pulls.append((_SAMPLE_PULL * guide.coverage * ties, guide.values))
        if self.mixture and key in self.mixture.means:
            chances = self.mixture.chances(params, progress)
            expected = jnp.tensordot(self.mixture.means[key], chances, 1)
            pulls.append((_CLASS_PULL * progress * plain.weights, expected))
        if not pulls:
            return None, None
        total = sum(weights for weights, _ in pulls)
        return total, sum(w * values for w, values in pulls) / jnp.where(total > 0, total, 1)

    def _crossed(self, key: str, params: Any, plain: Stencil) -> Array:
        (other,) = self.guides.keys() - {key}
        leader = self.guides[other]
        contours = along_contours(leader.size(params[other]), self.rates, leader.weights)
        return self.coupling[key] * contours * stiffness(plain, self.rates)

    @mixing
    def strain(self, params: Any) -> Array:
        """The cross-gradient's cost over that of a property's own stabilizer, where it is most."""
        ratios = []
        for key, guide in self.guides.items():
            size = guide.size(params[key])
            plain: Any = guide.plain.reweighted(size + guide.plain.reference, 1.0)  # type: ignore[attr-defined]
            crossed = roughness_under(self._crossed(key, params, plain), size, self.rates)
            ratios.append(crossed / plain(size + plain.reference))
        return jnp.nanmax(jnp.stack(ratios))

    def _part(self, key: str, params: Any, progress: Array, limits: list[Any]) -> Quadratic:
        guide, tensors = self.guides[key], []
        size, is_vector = guide.size(params[key]), params[key].ndim > 3
        plain: Any = (
            guide.plain.reweighted(size, progress)
            if is_vector
            else guide.plain.reweighted(params[key], progress, [side[key] for side in limits])
        )
        if self.coupling:
            tensors.append(progress * self._crossed(key, params, plain))
        if self.layering is not None:
            is_balanced = (progress > 0) & (guide.plain.rounds > 0)
            plain, layered = self.layering.of_stencil(plain, self.rates, size, is_balanced)
            tensors.append(layered)
        pull, goal = self._pull(key, plain, params, progress)
        if is_vector:
            couplings = None, *(_AXIS_COSTS * coupling for coupling in plain.couplings)
            plain = Stencil(guide.reference, _AXIS_COSTS * plain.weights, couplings)
        if pull is None and not tensors:
            return plain
        return Oblique(plain, pull, goal, sum(tensors) if tensors else None, self.rates)

    @mixing
    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> Separate:
        limits = whole_bounds(bounds, params)
        parts = {key: self._part(key, params, jnp.asarray(progress), limits) for key in self.guides}
        return Separate(parts, self.shares, self.groups, self.scale)
