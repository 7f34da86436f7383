"""Criteria that need no true errors: fits down a ladder of alphas, and a score for each rung."""

import enum
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._alpha.balance import PER_DECADE

RUNGS = 12 * PER_DECADE + 1
_LEAST_UNUSED = 0.02  # of the data: with fewer left over, GCV is a ratio of two roundings
_LEAST_DIP = 1.05


class Criterion(enum.StrEnum):
    DISCREPANCY = "discrepancy"
    QUASI_OPTIMALITY = "quasi-optimality"
    L_CURVE = "l-curve"
    GCV = "gcv"
    LIKELIHOOD = "likelihood"

    @property
    def needs_freedom(self) -> bool:
        return self in (Criterion.GCV, Criterion.LIKELIHOOD)

    @property
    def patience(self) -> int:
        """The rungs for which a choice must stand. The shapes of curves mislead more easily."""
        return PER_DECADE if self.needs_freedom else 3 * PER_DECADE


def has_ended(costs: Any, count: Any) -> Any:
    """The fit has stopped changing down the ladder, or is exact."""
    first, last, earlier = costs[0], costs[count - 1], costs[(count - 4) % len(costs)]
    return (count > 4) & (last < 0.9 * first) & (last > 0.9995 * earlier) | (last < 1e-12 * first)


class Choice(NamedTuple):
    scores: Array
    rung: Array
    is_met: Array  # else it is only the nearest


class Ladder(NamedTuple):
    """Each row has a place for every rung, from the largest alpha down."""

    alphas: Array
    costs: Array
    roughness: Array
    used: Array  # the share of the data's degrees of freedom
    changes: Array  # `|alpha dx/dalpha|`
    latest: Array  # the last two models
    filled: Array

    @classmethod
    def empty(cls, rungs: int, x: Array) -> "Ladder":
        row = jnp.ones(rungs, x.dtype)
        return cls(row, row, row, row, row, jnp.stack([x, x]), jnp.zeros((), int))

    def extended(
        self, alpha: Array, x: Array, cost: Array, roughness: Array, used: Array
    ) -> "Ladder":
        n, alphas = self.filled, self.alphas.at[self.filled].set(alpha)
        behind = jnp.maximum(n - jnp.array([2, 1]), 0)
        speeds = jnp.linalg.norm(x[None] - self.latest, axis=1) / jnp.log(alphas[behind] / alpha)
        changes = self.changes.at[behind[1]].set(speeds[0]).at[n].set(speeds[1])
        return Ladder(
            alphas,
            self.costs.at[n].set(cost),
            self.roughness.at[n].set(roughness),
            self.used.at[n].set(used),
            changes,
            jnp.stack([jnp.where(n == 0, x, self.latest[1]), x]),
            n + 1,
        )

    def _rate(self, values: Array) -> Array:
        """Against log alpha, by central differences, and one-sided ones at the ends."""
        rungs, levels = jnp.arange(len(values)), jnp.log(self.alphas)
        above, below = jnp.maximum(rungs - 1, 0), jnp.minimum(rungs + 1, self.filled - 1)
        return (values[below] - values[above]) / (levels[below] - levels[above])

    def _corner(self) -> Array:
        """The L-curve's curvature. Where it stands still, bends are rounding."""
        tiny = jnp.finfo(self.costs.dtype).tiny
        u, v = (self._rate(jnp.log(jnp.maximum(a, tiny))) for a in (self.costs, self.roughness))
        return (u * self._rate(v) - v * self._rate(u)) / (u**2 + v**2 + 1e-3) ** 1.5

    def _evidence(self) -> Array:
        """Minus twice the log likelihood per datum, with the noise's level at its likeliest.

        The freedom is the slope of the log determinant against log alpha, so its integral serves.
        """
        areas = (self.used[1:] + self.used[:-1]) / 2 * -jnp.diff(jnp.log(self.alphas))
        return jnp.log(self.costs + self.alphas * self.roughness) + jnp.pad(areas.cumsum(), (1, 0))

    def _quasi_optimal(self, is_filled: Array) -> Choice:
        """The change dies away at both ends, so only a dip counts; of like dips, the last."""
        changes = jnp.where(is_filled, self.changes, 0)
        rim = jnp.minimum(lax.cummax(changes), lax.cummax(changes, reverse=True))
        is_dip = (changes <= jnp.roll(changes, 1)) & (changes < jnp.roll(changes, -1))
        is_dip &= is_filled & (rim > _LEAST_DIP * changes)
        is_deep = is_dip & (changes <= 2 * jnp.where(is_dip, changes, jnp.inf).min())
        last = jnp.where(is_deep, jnp.arange(len(changes)), 0).max()
        return Choice(changes, jnp.where(is_dip.any(), last, self.filled - 1), is_dip.any())

    def choice(self, criterion: Criterion) -> Choice:
        is_filled = jnp.arange(len(self.alphas)) < self.filled
        if criterion == Criterion.QUASI_OPTIMALITY:
            return self._quasi_optimal(is_filled)
        if criterion == Criterion.L_CURVE:
            scores = self._corner()
        elif criterion == Criterion.LIKELIHOOD:
            scores = self._evidence()
        else:
            unused = 1 - self.used
            scores = jnp.where(unused > _LEAST_UNUSED, self.costs / unused**2, jnp.inf)
        is_valid = is_filled & jnp.isfinite(scores)
        is_corner = criterion == Criterion.L_CURVE
        rung = jnp.where(is_valid, -scores if is_corner else scores, jnp.inf).argmin()
        is_met = (rung > 0) & (rung < is_valid.sum() - 1) & ((scores[rung] > 0) | (not is_corner))
        return Choice(scores, rung, is_met)
