"""Groups of data that are each to reach the target, by a share of alpha of their own."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield._tracing.settings import revealed
from jaxfield.inverse._alpha.discrepancy import gap, is_spent
from jaxfield.inverse._problems.objective import Objective
from jaxfield.inverse._solvers.stage import Reading
from jaxfield.inverse._stabilizers.separate import grouped

_WITHIN = 0.02  # of the target
_GAINS = 0.1, 0.7, 3.0  # of log share against the gap: the least, the first and the most
_BOLDER, _SHYER = 1.25, 0.5  # of the gain: while a gap lasts, and where it was overshot
_MAX_CHANGE = 1.0  # of log share, in one stage
_WEAKEST, _STRONGEST = 1e-10, 1e7  # times the first alpha
_LAG = 0.5  # of a gap: where less is left after one stage, it is closing by itself


class Shares(NamedTuple):
    factors: Array
    gaps: Array  # of each group
    gains: Array
    began_above: Array  # such a group needs some structure, however little that costs
    aim: Array  # of alpha, for all data together
    are_met: Array  # the targets of the groups that can still move
    is_any_above: Array
    holds_alpha: Array  # which would undo the changes of the only shares that still matter

    @classmethod
    def even(cls, count: int, target: Array) -> "Shares":
        ones, no = jnp.ones(count, target.dtype), jnp.array(False)
        return cls(ones, 0 * ones, _GAINS[1] * ones, ones < 0, target, no, no, no)

    def steered(self, objective: Objective, now: Reading, target: Array) -> "Shares":
        """Alpha closes the gap that all groups have in common, and their shares the rest.

        Aimed at the target itself, it would make one group pay for another that cannot move.
        """
        separate, count = grouped(objective.stabilizer), len(self.factors)
        squares = objective.counted(objective.compare(objective.with_trend(now.field))) ** 2
        is_used = (objective.weights != 0).astype(squares.dtype)
        sums, sizes = (jax.ops.segment_sum(v, separate.groups, count) for v in (squares, is_used))
        gaps = jnp.where(sizes > 0, gap(sums / jnp.maximum(sizes, 1), target), 0)

        penalties = separate.penalties(revealed(objective.layout.unflatten(now.x)))
        own = now._replace(
            alpha=now.alpha * self.factors,
            roughness=penalties / self.factors,
            cost=sums / objective.count,
        )
        strength = own.alpha / now.first_alpha
        # The penalty also vanishes under a weight so strong that nothing moves.
        is_overruled = is_spent(own._replace(first_alpha=jnp.inf + now.alpha)) & (strength > 1)
        began_above = jnp.where(jnp.isnan(now.alpha), gaps > 0, self.began_above)
        is_overruled &= ~began_above
        is_idle = (sizes == 0) | jnp.where(
            gaps < 0, is_overruled | (strength > _STRONGEST), is_spent(own) | (strength < _WEAKEST)
        )
        common = jnp.where(
            is_idle.any(), 0, jnp.maximum(gaps.min(), 0) + jnp.minimum(gaps.max(), 0)
        )
        is_met = is_idle | (abs(gaps) <= _WITHIN)

        left = gaps * self.gaps
        is_held = is_met | (left > 0) & (left < _LAG * self.gaps**2) | jnp.isnan(now.alpha)
        gains = self.gains * jnp.where(is_held, 1, jnp.where(left < 0, _SHYER, _BOLDER))
        gains = jnp.clip(gains, _GAINS[0], _GAINS[2])
        change = jnp.clip(gains * (common - gaps), -_MAX_CHANGE, _MAX_CHANGE)
        return Shares(
            self.factors * jnp.exp(jnp.where(is_held, 0, change)),
            gaps,
            gains,
            began_above,
            now.discrepancy * jnp.exp(-common),
            is_met.all(),
            (is_idle & (gaps > _WITHIN)).any(),
            is_idle.any(),
        )
