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
_WIDEST = 1e6  # between two shares
_LAG = 0.5  # of a gap: where less is left after one stage, it is closing by itself


class Shares(NamedTuple):
    factors: Array
    gaps: Array  # of each group
    gain: Array
    aim: Array  # for all data together: the target, but what they have for groups that cannot move
    are_met: Array
    is_any_above: Array

    @classmethod
    def even(cls, count: int, target: Array) -> "Shares":
        ones = jnp.ones(count, target.dtype)
        return cls(ones, 0 * ones, _GAINS[1] * ones[0], target, jnp.array(False), jnp.array(False))

    def steered(self, objective: Objective, now: Reading, target: Array) -> "Shares":
        """Alpha follows all data together, so the shares follow how the groups differ."""
        separate, count = grouped(objective.stabilizer), len(self.factors)
        squares = objective.counted(objective.compare(objective.with_trend(now.field))) ** 2
        is_used = (objective.weights != 0).astype(squares.dtype)
        sums, sizes = (jax.ops.segment_sum(v, separate.groups, count) for v in (squares, is_used))
        misfits = jnp.where(sizes > 0, sums / jnp.maximum(sizes, 1), target)
        gaps = gap(misfits, target)

        own = now._replace(
            alpha=now.alpha * self.factors,
            roughness=separate.penalties(revealed(objective.layout.unflatten(now.x)))
            / self.factors,
            cost=sums / objective.count,
        )
        # Seen from the other end, a weight so strong that nothing moves is spent too.
        is_overruled = is_spent(own._replace(first_alpha=jnp.inf + now.alpha)) & (
            own.alpha > now.first_alpha
        )
        is_overruled |= self.factors >= _WIDEST * self.factors.min()
        is_exhausted = is_spent(own) | (self.factors * _WIDEST <= self.factors.max())
        is_idle = jnp.where(gaps < 0, is_overruled, is_exhausted) | (sizes == 0)
        aim = jnp.where(is_idle, misfits, target) @ sizes / sizes.sum()

        busy = jnp.where(is_idle, 0, sizes)
        weights = busy / jnp.maximum(busy.sum(), 1)
        excess = jnp.where(is_idle, 0, gaps - weights @ gaps)
        before = jnp.where(is_idle, 0, self.gaps - weights @ self.gaps)
        left, are_met = excess @ before, (abs(excess) <= _WITHIN).all()
        is_nearing = (left > 0) & (left < _LAG * before @ before)
        gain = self.gain * jnp.where(are_met | is_nearing, 1, jnp.where(left < 0, _SHYER, _BOLDER))
        gain = jnp.clip(gain, _GAINS[0], _GAINS[2])
        change = jnp.clip(-gain * excess, -_MAX_CHANGE, _MAX_CHANGE)
        factors = self.factors * jnp.exp(jnp.where(are_met | is_nearing, 0, change))
        return Shares(factors, gaps, gain, aim, are_met, (is_idle & (gaps > _WITHIN)).any())
