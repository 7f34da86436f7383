"""Filters that learn sample by sample."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._checks import require_choice
from jaxfield._fourier import squared_size
from jaxfield._operator import Count, Positive, Signal, operator
from jaxfield.signal._arrays import in_blocks, ratio, resized

# The step of the weights, from the error and the conjugate of the recent input
_RULES = {
    "lms": lambda error, past: error * past,
    "normalized": lambda error, past: ratio(error, squared_size(past).sum(0)) * past,
    "l1": lambda error, past: jnp.sign(error) * past,
    "median": lambda error, past: jnp.sign(error) * jnp.sign(past),
}
_DIVERGED = 1e6  # times the largest desired value


class Adaptation(NamedTuple):
    """The error at each sample, before the filter learned from it; and the last filter."""

    error: Array
    filter: Array


@operator("The filter has diverged. Lower the rate, or use rule='normalized' with a rate below 1.")
def adaptive_filter(
    x: Signal, length: Count, rate: Positive, *, desired: Signal | None = None, rule: str = "lms"
) -> Adaptation:
    """Follows the filter that turns `x` into `desired`; by default, into its own next sample.

    Args:
        x: `[..., time]`.
        length: Of the filter, which starts at zero.
        rate: The size of the steps. For `"lms"` keep it well below `1 / (length * mean(x²))`.
        desired: Like `x`.
        rule: Widrow's `"lms"`; `"normalized"`, the same over the input's energy; or against
            spikes, the sign of the error (`"l1"`), and of the input too (`"median"`).
    """
    require_choice("rule", rule, _RULES)
    source, goal = (resized(x, x.shape[-1], 1), x) if desired is None else (x, desired)
    if goal.shape[-1] != x.shape[-1]:
        raise ValueError(f"desired has {goal.shape[-1]} samples, and x has {x.shape[-1]}.")

    def follow(source: Array, goal: Array, rate: Array) -> Adaptation:
        def step(state: tuple[Array, Array], now: tuple[Array, Array]) -> tuple[tuple, Array]:
            weights, past = state[0], jnp.vstack([now[0], state[1][:-1]])
            error = now[1] - (weights * past).sum(0)
            return (weights + rate * _RULES[rule](error, past.conj()), past), error

        zeros = jnp.zeros((length, source.shape[1]), jnp.result_type(source, goal))
        (weights, _), errors = lax.scan(step, (zeros, zeros), (source, goal))
        return Adaptation(
            jnp.where(abs(errors) <= _DIVERGED * abs(goal).max(0), errors, jnp.nan), weights
        )

    return in_blocks(follow, 64, source, goal, rate[..., None])
