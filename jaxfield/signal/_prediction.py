"""Prediction-error filters, by Levinson's recursion and by Burg's."""

import math
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._checks import require_choice
from jaxfield._fourier import squared_size
from jaxfield._operator import Count, Number, Positive, Signal, Values, operator
from jaxfield._pytree import record
from jaxfield.signal._arrays import energy, epsilon, in_blocks, ratio
from jaxfield.signal._recursion import Progress, admit, begin, recurse, step_up
from jaxfield.signal._response import frequency_response
from jaxfield.signal._status import HasStatus


@record
class Prediction(HasStatus):
    """A prediction-error filter, which is minimum phase. Leading axes are the input's.

    Attributes:
        filter: `[..., order + 1]`, starting with 1.
        reflection: `[..., order]`: the last coefficient at each order. That is a layered medium's
            reflection coefficient seen from above, and minus the partial autocorrelation.
        power: Of the prediction error: per sample from `burg`, else in the autocorrelation's unit.
        status: The value of a `Status`.
    """

    filter: Array
    reflection: Array
    power: Array
    status: Array

    @property
    def order(self) -> Array:
        """That in use, which a criterion or a failure may have cut."""
        orders = jnp.arange(1, self.reflection.shape[-1] + 1)
        return jnp.where(
            self.reflection != 0, jnp.broadcast_to(orders, self.reflection.shape), 0
        ).max(-1)

    def spectrum(self, frequencies: Any, dt: Any = 1.0) -> Array:
        """The maximum-entropy power per Hz, `[..., frequency]`, scaled as `power_spectrum` is."""
        return _spectrum(self.filter, self.power, frequencies, dt)


@operator()
def _spectrum(filter: Signal, power: Values, frequencies: Number, dt: Positive) -> Array:
    gain = squared_size(frequency_response(filter, jnp.atleast_1d(frequencies), dt))
    sides = 1 if jnp.iscomplexobj(filter) else 2
    density = sides * (power * dt)[..., None] / jnp.maximum(gain, epsilon(gain) ** 2)
    return density if frequencies.ndim else density[..., 0]


def require_samples(name: str, count: int, needed: int) -> None:
    if count < needed:
        raise ValueError(
            f"A filter of this size needs {needed} samples of {name}, and there are {count}. "
            "Make the filter shorter, or give more."
        )


@operator()
def levinson(autocorrelation: Signal, order: Count) -> Prediction:
    """The prediction-error filter of an autocorrelation, given from lag 0 on.

    >>> (21 * levinson([5, 2, 0], 2).filter).round(9).tolist()
    [21.0, -10.0, 4.0]
    """
    require_samples("the autocorrelation", autocorrelation.shape[-1], order + 1)
    filter, reflection, progress = in_blocks(recurse, 128, autocorrelation[..., : order + 1])
    return Prediction(filter, reflection, progress.power, progress.status)


def _lattice(order: int, robust: bool, columns: Array) -> tuple[Array, Progress]:
    x = columns.T
    times = jnp.arange(x.shape[1] - 1)

    def step(state: tuple, overlap: Array) -> tuple[tuple, Array]:
        forward, backward, progress = state
        if robust:
            pooled = jnp.hstack([ratio(forward, backward), ratio(backward, forward)])
            is_used = jnp.hstack([backward, forward]) != 0
            median = jnp.nan_to_num(jnp.nanmedian(jnp.where(is_used, pooled, jnp.nan), 1))
            progress, k = admit(progress, jnp.clip(median, -1, 1), jnp.ones_like(median))
        else:
            total = (squared_size(forward) + squared_size(backward)).sum(1)
            progress, k = admit(progress, 2 * (forward * backward.conj()).sum(1), total)
        ahead = jnp.pad((forward + k[:, None] * backward)[:, 1:], [(0, 0), (0, 1)])
        behind = jnp.where(times < overlap, backward + k.conj()[:, None] * forward, 0)
        return (ahead, behind, progress), k

    start = x[:, 1:], x[:, :-1], begin(energy(x) / x.shape[1])
    (*_, progress), reflection = lax.scan(step, start, len(times) - 1 - jnp.arange(order))
    return reflection, progress


def _chosen(reflection: Array, count: int, criterion: str) -> Array:
    """The coefficients up to the order of least cost, then zeros."""
    orders = jnp.arange(1, reflection.shape[-1] + 1, dtype=reflection.real.dtype)
    penalties = {
        "aic": 2 * orders,
        "bic": math.log(count) * orders,
        "fpe": count * jnp.log((count + orders) / (count - orders)),
    }
    require_choice("criterion", criterion, penalties)
    costs = count * jnp.log1p(-squared_size(reflection)).cumsum(-1) + penalties[criterion]
    best = jnp.where(costs.min(-1) < 0, costs.argmin(-1) + 1, 0)
    return jnp.where(orders <= best[..., None], reflection, 0)


@operator()
def burg(
    x: Signal, order: Count, *, criterion: str | None = None, robust: bool = False
) -> Prediction:
    """The prediction-error filter of a signal, with no zeros assumed beyond its ends.

    Args:
        x: `[..., time]`. Its mean is not removed.
        order: The filter's length less one; with a criterion, the most.
        criterion: `"aic"`, `"bic"` or `"fpe"` chooses each trace's order. Zeros fill the filter.
        robust: Takes each coefficient as a median of ratios, which spikes hardly move.

    >>> burg([1, 2], 1).filter.round(9).tolist()
    [1.0, -0.8]
    """
    require_samples("x", x.shape[-1], order + 1)
    if robust and jnp.iscomplexobj(x):
        raise TypeError("The robust coefficient is a median, so x must be real.")
    reflection, progress = in_blocks(partial(_lattice, order, robust), 8, x)
    power = progress.power
    if criterion is not None:
        reflection = _chosen(reflection, x.shape[-1], criterion)
        power = energy(x) / x.shape[-1] * (1 - squared_size(reflection)).prod(-1)
    return Prediction(in_blocks(step_up, 128, reflection), reflection, power, progress.status)
