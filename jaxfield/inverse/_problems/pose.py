"""From the arguments of a fit to its problem, with their checks."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import as_array, float_dtype, is_concrete, numpy_for, require_finite, warn
from jaxfield._pytree import as_argument, record
from jaxfield._tracing.settings import parameters_only, revealed
from jaxfield.inverse._problems.layout import Layout, is_number_list, join, spread
from jaxfield.inverse._problems.losses import UsersLoss, as_loss
from jaxfield.inverse._problems.objective import Objective, require_real


def _arrays(name: str, tree: Any, is_leaf: Callable[[Any], bool] | None = None) -> Any:
    tree = jax.tree.map(
        lambda leaf: leaf if isinstance(leaf, int | float) else as_array(leaf),
        tree,
        is_leaf=is_leaf,
    )
    leaves = [as_array(leaf) for leaf in jax.tree.leaves(tree)]
    require_real(name, leaves)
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


def require_alpha(alpha: Any) -> None:
    if np.ndim(alpha) or (is_concrete(alpha) and not 0 <= float(alpha) < np.inf):
        raise ValueError(f"alpha must be one number, zero or above, not {alpha}.")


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
) -> tuple[Objective, Array]:
    """The problem and its starting vector."""
    initial, data = (
        _arrays("initial", parameters_only(initial)),
        _arrays("data", data, is_number_list),
    )
    typed = any(hasattr(leaf, "dtype") for leaf in jax.tree.leaves(initial))
    dtype = float_dtype(initial if typed else data)
    start = join(jax.tree.leaves(initial), dtype)
    require_finite("initial", start)
    require_alpha(alpha)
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
    problem = Objective(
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
