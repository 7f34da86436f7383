"""Criteria that need no true errors: fits down a ladder of alphas, and a score for each rung."""

import enum
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfield.inverse._alpha.balance import PER_DECADE
from jaxfield.inverse._problems.objective import choose

RUNGS = 12 * PER_DECADE + 1
_LEAST_UNUSED = 0.02  # of the data: with fewer left over, GCV is a ratio of two roundings
_MOST_USED = 0.9  # of the data: with more, no score can tell noise from signal
_LEAST_DIP = 0.05  # of the change's log
_FAINT = 0.02  # of a curvature, or of the slope of the change's log: a hump that still counts
_LEAST_CHANGE = 0.1  # of the greatest: a shoulder lower down is the fits' own error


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


def _humps(values: Array, is_valid: Array, least: float) -> Array:
    """The local maxima from which the values fall by `least` on both sides."""
    high = jnp.where(is_valid, values, jnp.inf)
    foot = jnp.maximum(lax.cummin(high), lax.cummin(high, reverse=True))
    is_top = (high >= jnp.roll(high, 1)) & (high > jnp.roll(high, -1))
    return is_valid & is_top & (values > foot + least)


def _least(scores: Array, is_valid: Array) -> "Choice":
    rung = jnp.where(is_valid, scores, jnp.inf).argmin()
    return Choice(scores, rung, (rung > 0) & (rung < is_valid.sum() - 1))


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

    def _corner(self, is_filled: Array) -> Choice:
        """The L-curve's greatest curvature. Where it stands still, bends are rounding.

        A model that can fit all the noise cheaply leaves of the corner only a hump below zero.
        """
        tiny = jnp.finfo(self.costs.dtype).tiny
        u, v = (self._rate(jnp.log(jnp.maximum(a, tiny))) for a in (self.costs, self.roughness))
        bends = (u * self._rate(v) - v * self._rate(u)) / (u**2 + v**2 + 1e-3) ** 1.5
        is_valid = is_filled & jnp.isfinite(bends)
        _, rung, is_inside = _least(-bends, is_valid)
        is_hump = _humps(bends, is_valid, _FAINT)
        faint = Choice(bends, jnp.where(is_hump, bends, -jnp.inf).argmax(), is_hump.any())
        is_clear = (bends[rung] > _FAINT) | ~is_hump.any()
        return choose(is_clear, Choice(bends, rung, is_inside & (bends[rung] > 0)), faint)

    def _likeliest(self, is_filled: Array) -> Choice:
        """By minus twice the log likelihood per datum, with the noise's level at its likeliest.

        Where shallow sources could make all the noise, there is no such level, and that of
        cross-validation stands in. The freedom is the log determinant's slope against log alpha.
        """
        areas = (self.used[1:] + self.used[:-1]) / 2 * -jnp.diff(jnp.log(self.alphas))
        volume, objective = (
            jnp.pad(areas.cumsum(), (1, 0)),
            self.costs + self.alphas * self.roughness,
        )
        is_telling = is_filled & (self.used < _MOST_USED)
        free = _least(jnp.log(objective) + volume, is_telling)
        is_blind = ~free.is_met & (is_filled & ~is_telling).any()
        _, rung, is_met = self._cross_validated(is_filled)
        held = _least(objective * (1 - self.used[rung]) / self.costs[rung] + volume, is_filled)
        return choose(is_blind, held._replace(is_met=held.is_met & is_met), free)

    def _cross_validated(self, is_filled: Array) -> Choice:
        is_valid = is_filled & (1 - self.used > _LEAST_UNUSED)
        return _least(jnp.where(is_valid, self.costs / (1 - self.used) ** 2, jnp.inf), is_valid)

    def _quasi_optimal(self, is_filled: Array) -> Choice:
        """The change dies away at both ends, so only a dip counts; of like dips, the last.

        A model that can fit all the noise cheaply leaves of the dip only a shoulder.
        """
        changes, rungs = jnp.where(is_filled, self.changes, 0), jnp.arange(len(self.changes))
        levels = jnp.log(changes + jnp.finfo(changes.dtype).tiny)
        is_dip = _humps(-levels, is_filled, _LEAST_DIP)
        is_deep = is_dip & (changes <= 2 * jnp.where(is_dip, changes, jnp.inf).min())
        growth = -self._rate(levels)
        is_shoulder = _humps(growth, is_filled & jnp.isfinite(growth), _FAINT) & (growth < 0)
        is_shoulder &= changes > _LEAST_CHANGE * changes.max()
        is_found = jnp.where(is_dip.any(), is_deep, is_shoulder)
        last = jnp.where(is_found, rungs, 0).max()
        return Choice(changes, jnp.where(is_found.any(), last, self.filled - 1), is_found.any())

    def choice(self, criterion: Criterion) -> Choice:
        is_filled = jnp.arange(len(self.alphas)) < self.filled
        if criterion == Criterion.QUASI_OPTIMALITY:
            return self._quasi_optimal(is_filled)
        if criterion == Criterion.L_CURVE:
            return self._corner(is_filled)
        judge = self._likeliest if criterion == Criterion.LIKELIHOOD else self._cross_validated
        scores, rung, is_met = judge(is_filled)
        return Choice(scores, rung, is_met & (self.used[rung] < _MOST_USED))
