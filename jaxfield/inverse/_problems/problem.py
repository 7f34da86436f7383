"""A fit's inputs, checked and laid out as flat vectors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._checks import as_array, float_dtype, is_concrete, numpy_for, require_finite, warn
from jaxfield._pytree import as_argument, record, static
from jaxfield._tracing.settings import parameters_only, revealed
from jaxfield.inverse._problems.layout import Layout, is_number_list, join, spread
from jaxfield.inverse._problems.losses import Loss, UsersLoss, as_loss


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
class Problem:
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

    @property
    def count(self) -> Array:
        return jnp.maximum((self.weights != 0).sum().astype(self.data.dtype), 1)

    def predict(self, x: Array) -> Any:
        return self.forward(self.layout.unflatten(x))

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
        _require_real("The prediction", leaves)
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

    def penalty(self, x: Array) -> Array:
        if self.stabilizer is None:
            return jnp.zeros((), x.dtype)
        value = jnp.asarray(self.stabilizer(self.layout.unflatten(x)), x.dtype)
        if value.shape:
            raise ValueError(f"The stabilizer returns shape {value.shape}. Sum it to a scalar.")
        return self.alpha * value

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


def _require_real(name: str, leaves: list[Any]) -> None:
    if any(np.dtype(leaf.dtype).kind not in "biufV" for leaf in leaves):
        raise TypeError(
            f"{name} must hold real numbers only. Split complex values into their real and "
            "imaginary parts, and keep anything else in the forward function."
        )


def _arrays(name: str, tree: Any, is_leaf: Callable[[Any], bool] | None = None) -> Any:
    tree = jax.tree.map(
        lambda leaf: leaf if isinstance(leaf, int | float) else as_array(leaf),
        tree,
        is_leaf=is_leaf,
    )
    leaves = [as_array(leaf) for leaf in jax.tree.leaves(tree)]
    _require_real(name, leaves)
    if not sum(leaf.size for leaf in leaves):
        raise ValueError(f"{name} is empty. A fit needs at least one value there.")
    return tree


def _bounds(bounds: Any, initial: Any, dtype: np.dtype) -> tuple[Any, Any]:
    if bounds is None:
        bounds = None, None
    if not (isinstance(bounds, tuple | list) or np.ndim(bounds)) or len(bounds) != 2:
        raise ValueError(
            "bounds must be a pair (lower, upper), each a scalar, None, or a pytree like the "
            "parameters."
        )
    lower = join(spread("The lower bound", bounds[0], initial, -np.inf), dtype)
    upper = join(spread("The upper bound", bounds[1], initial, np.inf), dtype)
    if is_concrete(lower, upper):
        for index in np.flatnonzero(~(lower <= upper))[:1]:
            raise ValueError(
                f"The bounds of params{Layout.of(initial).name(index)} are reversed or NaN: lower "
                f"{lower[index]:g}, upper {upper[index]:g}. Give them as (lower, upper)."
            )
    return lower, upper


def _weighted_data(data: Any, sigma: Any, dtype: np.dtype) -> tuple[Any, Any]:
    values = join(jax.tree.leaves(data), dtype)
    errors = join(spread("sigma", sigma, data, 1.0), dtype)
    if not is_concrete(errors):
        return values, jnp.where(errors > 0, 1 / errors, jnp.nan)
    if not np.all(errors > 0) or np.isinf(errors).all():
        raise ValueError(
            f"sigma must be above zero, and finite for at least one datum, but it holds "
            f"{errors.min():g}. Infinity leaves a datum out."
        )
    if is_concrete(values):
        require_finite("data", np.where(np.isinf(errors), 0, values))
    return values, 1 / errors


@record
class OnWhole:
    """A user's function, which gets the parameters with their hidden leaves back in place."""

    function: Callable[[Any], Any]

    def __call__(self, params: Any) -> Any:
        return self.function(revealed(params))


def _on_whole(function: Callable[[Any], Any]) -> OnWhole:
    return OnWhole(as_argument(function))


def pose(
    forward: Callable[[Any], Any],
    initial: Any,
    data: Any,
    sigma: Any,
    bounds: Any,
    stabilizer: Callable[[Any], Any] | None,
    alpha: Any,
    loss: Any = "l2",
    fixed: Any = None,
    constraints: Callable[[Any], Any] | None = None,
) -> tuple[Problem, Array]:
    """The problem and its starting vector."""
    initial, data = (
        _arrays("initial", parameters_only(initial)),
        _arrays("data", data, is_number_list),
    )
    typed = any(hasattr(leaf, "dtype") for leaf in jax.tree.leaves(initial))
    dtype = float_dtype(initial if typed else data)
    start = join(jax.tree.leaves(initial), dtype)
    require_finite("initial", start)
    if np.ndim(alpha) or (is_concrete(alpha) and not 0 <= float(alpha) < np.inf):
        raise ValueError(f"alpha must be one number, zero or above, not {alpha}.")
    if stabilizer is None and is_concrete(alpha) and float(alpha):
        raise ValueError("alpha weighs a stabilizer, but none is given. Pass stabilizer=.")
    limits = _bounds(bounds, initial, dtype)
    if fixed is not None:
        marks = spread("fixed", fixed, initial, False)
        if any(jnp.issubdtype(mark.dtype, jnp.floating) for mark in marks):
            warn(
                "fixed takes True or False, not values. A fixed parameter keeps its initial value.",
            )
        held = join(marks, np.dtype(bool))
        xp = numpy_for(held, start, limits)
        limits = xp.where(held, start, limits[0]), xp.where(held, start, limits[1])
    values, weights = _weighted_data(data, sigma, dtype)
    shapes = Layout.of(data).shapes
    measure = as_loss(loss, shapes[0] if len(shapes) == 1 else values.shape, dtype)
    none_yet: Any = np.zeros(0, dtype)
    problem = Problem(
        forward=_on_whole(forward),
        stabilizer=None if stabilizer is None else _on_whole(stabilizer),
        alpha=join([alpha], dtype)[0],
        data=values,
        weights=weights,
        lower=limits[0],
        upper=limits[1],
        loss=measure,
        rounding=join([1.0], dtype)[0],
        constraints=None if constraints is None else _on_whole(constraints),
        stiffness=none_yet,
        multipliers=none_yet,
        layout=Layout.of(initial),
        data_layout=Layout.of(data),
    )
    leaves_out = is_concrete(weights) and not weights.all()
    if (
        leaves_out
        and isinstance(measure, UsersLoss)
        and not jax.eval_shape(lambda: measure.function(values, values)).ndim
    ):
        raise ValueError(
            "A loss that returns one number cannot leave out the data whose sigma is infinite. "
            "Return a cost for each datum."
        )
    return problem, start
