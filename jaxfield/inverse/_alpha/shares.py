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
_GAINS = 0.5, 2.5  # of log share against the gap: far from the target, and where it is flat
_MAX_CHANGE = 1.0  # of log share, in one stage
_WIDEST = 1e6  # between two shares
_LAG = 0.5  # of its gap: a misfit that moved more in the last stage is on its way


class Shares(NamedTuple):
    factors: Array
    gaps: Array  # of each group
    aim: Array  # for all data together: the target, but what they have for groups that cannot move
    are_met: Array
    is_any_above: Array

    @classmethod
    def even(cls, count: int, target: Array) -> "Shares":
        ones = jnp.ones(count, target.dtype)
        return cls(ones, jnp.inf * ones, target, jnp.array(False), jnp.array(False))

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
        moved = gaps - self.gaps
        is_nearing = (moved - weights @ moved) * jnp.sign(excess) < -_LAG * abs(excess)
        far, flat = _GAINS
        gain = far + (flat - far) * jnp.exp(-jnp.maximum(gaps.max(), 0))
        are_met = (abs(excess) <= _WITHIN).all()
        change = jnp.clip(-gain * excess, -_MAX_CHANGE, _MAX_CHANGE)
        factors = self.factors * jnp.exp(jnp.where(are_met | is_nearing, 0, change))
        return Shares(factors, gaps, aim, are_met, (is_idle & (gaps > _WITHIN)).any())
