"""How residuals count: squared, or more gently where they are large."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, require_choice, require_positive
from jaxfield._pytree import record, static


@record
class Loss:
    """A cost per residual. `huber` and `quantile` make one."""

    _kind: str = static()
    _parameter: Any = None

    @property
    def has_corner(self) -> bool:
        return self._kind == "quantile"

    def root(self, residuals: Array, rounding: Array) -> Array:
        """Signed roots of the costs, which makes every fit one of least squares.

        A corner at zero is rounded off over `rounding` sigmas.
        """
        if self._kind == "l2":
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


def as_loss(loss: str | Loss) -> Loss:
    if isinstance(loss, Loss):
        return loss
    named = {"l2": Loss("l2"), "l1": quantile(0.5), "huber": huber()}
    require_choice("loss", loss, list(named))
    return named[loss]
