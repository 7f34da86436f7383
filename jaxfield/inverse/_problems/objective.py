"""What a fit minimizes, over a flat vector."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._pytree import record, static
from jaxfield.inverse._problems.layout import Layout
from jaxfield.inverse._problems.losses import Loss, UsersLoss
from jaxfield.inverse._problems.outliers import Outliers
from jaxfield.inverse._problems.trend import fitted_trend


class Point(NamedTuple):
    x: Array
    value: Array
    gradient: Array

    @property
    def is_finite(self) -> Array:
        return jnp.isfinite(self.value) & jnp.isfinite(self.gradient).all()


def choose(condition: Array, if_true: Any, if_false: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


@record
class Objective:
    """Minimize `cost(residuals(x)) + penalty(x)` within the bounds."""

    forward: Callable[[Any], Any]
    stabilizer: Callable[[Any], Any] | None
    alpha: Array
    data: Array
    weights: Array  # 1/sigma
    lower: Array
    upper: Array
    loss: Loss | UsersLoss
    rounding: Array  # of the loss's corner
    constraints: Callable[[Any], Any] | None
    stiffness: Array  # per constraint
    multipliers: Array
    layout: Layout = static()
    data_layout: Layout = static()
    trend: Array | None = None  # [datum, term], orthonormal in sigmas
    outliers: Outliers | None = None  # for a target under a robust loss

    @property
    def count(self) -> Array:
        return jnp.maximum((self.weights != 0).sum().astype(self.data.dtype), 1)

    @property
    def is_robust(self) -> bool:
        return isinstance(self.loss, UsersLoss) or not self.loss.is_squares

    def field(self, x: Array) -> Any:
        return self.forward(self.layout.unflatten(x))

    def predict(self, x: Array) -> Any:
        return self.with_trend(self.field(x))

    def with_trend(self, field: Any) -> Any:
        if self.trend is None:
            return field
        trend = fitted_trend(self.trend, self.weights, -self.compare(field), self.is_robust)
        return field + trend.reshape(field.shape).astype(field.dtype)

    def compare(self, predicted: Any) -> Array:
        """Residuals in units of sigma; zero for data that are left out."""
        leaves = [jnp.asarray(leaf) for leaf in jax.tree.leaves(predicted)]
        shapes, expected = tuple(leaf.shape for leaf in leaves), self.data_layout.shapes
        stacked = [
            ((len(parts), *parts[0]),) for parts in (shapes, expected) if len(set(parts)) == 1
        ]
        if shapes != expected and shapes not in stacked and expected not in stacked:
            raise ValueError(
                f"The forward function returns shape {', '.join(map(str, shapes))}, but the data "
                f"have {', '.join(map(str, expected))}. They must match."
            )
        require_real("The prediction", leaves)
        flat = jnp.concatenate([leaf.astype(self.data.dtype).ravel() for leaf in leaves])
        return jnp.where(self.weights == 0, 0, flat - self.data) * self.weights

    def departures(self, x: Array) -> Array:
        return self.compare(self.predict(x))

    def violations(self, x: Array) -> Array:
        if self.constraints is None:
            return jnp.zeros(0, x.dtype)
        leaves = jax.tree.leaves(self.constraints(self.layout.unflatten(x)))
        if any(jnp.result_type(leaf) == np.dtype(bool) for leaf in leaves):
            raise TypeError("constraints must return what is to be zero: a - b, not a == b.")
        return jnp.concatenate([jnp.asarray(leaf, x.dtype).ravel() for leaf in leaves])

    def residuals(self, x: Array) -> Array:
        """The terms whose squares are summed: one per datum, then one per constraint."""
        costs = self.loss.root(self.departures(x), self.rounding)
        if self.constraints is None:
            return costs
        return jnp.concatenate([costs, self.stiffness * self.violations(x) + self.multipliers])

    def misfit(self, residuals: Array) -> Array:
        return residuals @ residuals / self.count

    def counted(self, departures: Array) -> Array:
        return departures if self.outliers is None else self.outliers.clipped(departures)

    def discrepancy(self, departures: Array) -> Array:
        """What is to meet the target: chi²/N, under a robust loss with the outliers clipped."""
        return self.misfit(self.counted(departures))

    def _users_costs(self, loss: UsersLoss, residuals: Array) -> Array:
        data = jnp.where(self.weights == 0, 0, self.data) * self.weights
        costs = loss.costs(residuals, data, self.rounding)
        if not costs.ndim:  # `pose` refuses this where it can read the weights
            return costs + jnp.where((self.weights == 0).any(), jnp.nan, 0)
        return jnp.where(self.weights == 0, 0, costs) / self.count

    def floor(self) -> Array:
        """The cost of a perfect fit, which the stopping rule needs to be taken off."""
        if not isinstance(self.loss, UsersLoss):
            return jnp.zeros((), self.data.dtype)
        costs = self._users_costs(self.loss, jnp.zeros_like(self.data))
        return jnp.where(jnp.isfinite(costs), costs, 0).sum()

    def cost(self, residuals: Array) -> Array:
        if not isinstance(self.loss, UsersLoss):
            return self.misfit(residuals)
        own, ties = jnp.split(residuals, [len(self.data)])
        floor = lax.stop_gradient(self.floor())
        return self._users_costs(self.loss, own).sum() - floor + self.misfit(ties)

    def loss_scale(self) -> Array:
        """The cost of residuals of one sigma, which is one for squares."""
        if not isinstance(self.loss, UsersLoss):
            return jnp.ones((), self.data.dtype)
        signs = jnp.asarray(np.resize([1, -1], len(self.data)), self.data.dtype)
        scale = (self.cost(signs) + self.cost(-signs)) / 2
        return jnp.where(scale > 0, scale, 1)

    def gains(self, residuals: Array) -> Array:
        """Factors by which `cost` curves about as the squares of the residuals times them do."""
        if not isinstance(self.loss, UsersLoss):
            return jnp.ones_like(residuals)
        loss, (own, ties) = self.loss, jnp.split(residuals, [len(self.data)])
        least = float(jnp.finfo(own.dtype).eps) ** 0.4
        own = jnp.where(abs(own) < least, least, own)
        slopes = jax.grad(lambda r: self._users_costs(loss, r).sum())(own) * self.count / 2
        is_each = jax.eval_shape(lambda: self._users_costs(loss, own)).ndim
        weights = slopes / own if is_each else jnp.full_like(own, slopes @ own / (own @ own))
        weights = jnp.where(jnp.isfinite(weights), abs(weights), 0)
        return jnp.concatenate([jnp.sqrt(weights), jnp.ones_like(ties)])

    def roughness(self, x: Array) -> Array:
        """The stabilizer's value."""
        if self.stabilizer is None:
            return jnp.zeros((), x.dtype)
        value = jnp.asarray(self.stabilizer(self.layout.unflatten(x)), x.dtype)
        if value.shape:
            raise ValueError(f"The stabilizer returns shape {value.shape}. Sum it to a scalar.")
        return value

    def penalty(self, x: Array) -> Array:
        return self.alpha * self.roughness(x)

    def objective(self, x: Array) -> Array:
        return self.cost(self.residuals(x)) + self.penalty(x)

    def evaluate(self, x: Array) -> Point:
        return Point(x, *jax.value_and_grad(self.objective)(x))

    def project(self, x: Array) -> Array:
        # Not `clip`, which halves the slope on a bound.
        x = jnp.where(x < self.lower, self.lower, x)
        return jnp.where(x > self.upper, self.upper, x)

    def is_free(self, point: Point) -> Array:
        """Which parameters are not pressed against a bound."""
        x, _, gradient = point
        return ~((x <= self.lower) & (gradient >= 0) | (x >= self.upper) & (gradient <= 0))


def require_real(name: str, leaves: list[Any]) -> None:
    if any(np.dtype(leaf.dtype).kind not in "biufV" for leaf in leaves):
        raise TypeError(
            f"{name} must hold real numbers only. Split complex values into their real and "
            "imaginary parts, and keep anything else in the forward function."
        )
