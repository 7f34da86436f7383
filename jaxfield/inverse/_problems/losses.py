"""How residuals count: squared, or more gently where they are large."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, require_choice, require_positive
from jaxfield._pytree import as_argument, record, static
from jaxfield._tracing.settings import Hidden


@record
class Loss:
    """A cost per residual. `huber` and `quantile` make one."""

    _kind: str = static()
    _parameter: Any = None

    @property
    def is_squares(self) -> bool:
        return self._kind == "l2"

    @property
    def has_corner(self) -> bool:
        return self._kind == "quantile"

    def root(self, residuals: Array, rounding: Array) -> Array:
        """Signed roots of the costs, which makes every fit one of least squares.

        A corner at zero is rounded off over `rounding` sigmas.
        """
        if self.is_squares:
            return residuals
        parameter = jnp.asarray(self._parameter, residuals.dtype)
        if self._kind == "huber":
            size = jnp.maximum(abs(residuals), parameter)
            far = jnp.sign(residuals) * jnp.sqrt(parameter * (2 * size - parameter))
            return jnp.where(abs(residuals) <= parameter, residuals, far)
        slope = 2 * jnp.where(residuals < 0, parameter, 1 - parameter)
        return residuals * jnp.sqrt(slope / (jnp.hypot(residuals, rounding) + rounding))


def huber(threshold: ArrayLike = 1.345) -> Loss:
    """Squares up to `threshold` sigmas, and linear beyond: outliers count less."""
    require_positive("threshold", threshold)
    return Loss("huber", threshold)


def require_share(name: str, share: Any) -> None:
    if is_concrete(share) and not np.all(np.greater(share, 0) & np.less(share, 1)):
        raise ValueError(f"{name} must lie between 0 and 1, not {share}.")


def quantile(share: ArrayLike) -> Loss:
    """Skewed absolute values: this share of the data ends up below the prediction."""
    require_share("share", share)
    return Loss("quantile", share)


@record
class UsersLoss:
    """Any function of the residuals in sigmas. They stay as they are, and it gives their cost."""

    function: Callable[..., Any]  # of the residuals and the data, both flat and in sigmas
    has_corner: bool = static()
    takes_the_data: bool = static()

    def root(self, residuals: Array, rounding: Array) -> Array:
        return residuals

    def costs(self, residuals: Array, data: Array, rounding: Array) -> Array:
        """One per datum, or one for all."""
        if self.has_corner:
            residuals = residuals * abs(residuals) / (jnp.hypot(residuals, rounding) + rounding)
        return self.function(residuals, data)


def _takes_the_data(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(0)
    except TypeError:
        return True
    except ValueError:  # no signature
        pass
    return False


def _flat_costs(function: Callable[..., Any], form: Hidden, residuals: Array, data: Array) -> Array:
    shape, takes_the_data = form.value
    residuals, data = residuals.reshape(shape), data.reshape(shape)
    costs = jnp.asarray(function(data + residuals, data) if takes_the_data else function(residuals))
    if costs.shape not in ((), shape) or costs.dtype.kind in "cb":
        raise ValueError(
            f"The loss returns {costs.dtype} of shape {costs.shape}. Return a real cost for each "
            f"datum, {shape}, or one number for all."
        )
    return (costs.ravel() if costs.ndim else costs).astype(residuals.dtype)


def _has_corner(function: Callable[..., Any], size: int, dtype: np.dtype) -> bool:
    """Whether the slope fails to die away toward a perfect fit, as that of `abs` does."""
    data = np.ones(size, dtype)
    with jax.ensure_compile_time_eval():
        slope = jax.grad(lambda residuals: function(residuals, data).sum())
        near, far = (abs(slope(r * data) - slope(-r * data)).sum() for r in (1e-5, 1e-2))
        # One that closes over traced values cannot be tried, and rounding does it no harm.
        return not is_concrete(near) or bool(near > 0.01 * far)


def as_loss(loss: Any, shape: tuple[int, ...], dtype: np.dtype) -> Loss | UsersLoss:
    """`shape` is that in which a function gets the residuals."""
    if isinstance(loss, Loss):
        return loss
    if loss is huber or loss is quantile:
        raise TypeError(f"Call {loss.__name__} to make the loss, as in loss={loss.__name__}(0.5).")
    if callable(loss):
        takes_the_data = _takes_the_data(loss)
        form = Hidden((shape, takes_the_data))
        function = jax.tree_util.Partial(_flat_costs, as_argument(loss), form)
        return UsersLoss(function, _has_corner(function, math.prod(shape), dtype), takes_the_data)
    named = {"l2": Loss("l2"), "l1": quantile(0.5), "huber": huber()}
    require_choice("loss", loss, list(named))
    return named[loss]
