"""Levinson's recursion, on `[lag, trace]` arrays of fixed shape."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield.signal._arrays import epsilon
from jaxfield.signal._status import Status


class Progress(NamedTuple):
    """Per trace."""

    power: Array
    floor: Array  # the power at which only rounding is left to predict
    status: Array


def begin(power: Array) -> Progress:
    status = jnp.where(power < 0, int(Status.INDEFINITE), int(Status.DEAD) * (power == 0))
    return Progress(power, epsilon(power) ** 0.8 * power, status.astype(jnp.int32))


def admit(progress: Progress, above: Array, below: Array) -> tuple[Progress, Array]:
    """The reflection coefficient `-above / below`: under one in size, and zero after a failure."""
    power, floor, status = progress
    is_live, eps = status == 0, epsilon(power)
    k = -above / jnp.where(is_live & (below > 0), below, 1)
    square, largest = squared_size(k), 1 - 16 * eps
    is_definite = square < 1 + eps**0.5
    k = jnp.where(is_live & is_definite, k * lax.rsqrt(jnp.maximum(square / largest, 1)), 0)
    power = power * (1 - squared_size(k))
    verdict = jnp.where(
        is_definite, int(Status.PREDICTABLE) * (power <= floor), int(Status.INDEFINITE)
    )
    return Progress(power, floor, jnp.where(is_live, verdict.astype(jnp.int32), status)), k


def extend(filters: tuple[Array, Array], k: Array) -> tuple[Array, Array]:
    """The forward and the backward prediction-error filter of the next order."""
    forward, delayed = filters[0], jnp.pad(filters[1][:-1], [(1, 0), (0, 0)])
    return forward + k * delayed, delayed + k.conj() * forward


def first_filters(length: int, like: Array) -> tuple[Array, Array]:
    unit = jnp.zeros((length, like.shape[1]), like.dtype).at[0].set(1)
    return unit, unit


def step_up(reflection: Array) -> Array:
    start = first_filters(len(reflection) + 1, reflection)
    return lax.scan(lambda filters, k: (extend(filters, k), None), start, reflection)[0][0]


def recurse(lags: Array, right: Array | None = None) -> tuple[Array, Array, Progress]:
    """The reflection coefficients with the prediction-error filter, or with the solution."""
    later = jnp.pad(lags[1:], [(0, 1), (0, 0)])

    def solved(solution: Array, backward: Array, progress: Progress) -> Array:
        # The inverse is the sum of the backward filters' outer products over their powers.
        if right is None:
            return solution
        is_live = progress.status == 0
        share = (backward.conj() * right).sum(0) / jnp.where(is_live, progress.power, 1)
        return solution + backward * jnp.where(is_live, share, 0)

    def step(state: tuple, _: None) -> tuple[tuple, Array]:
        filters, progress, solution = state
        progress, k = admit(progress, (filters[1].conj() * later).sum(0), progress.power)
        filters = extend(filters, k)
        return (filters, progress, solved(solution, filters[1], progress)), k

    filters, progress = first_filters(len(lags), lags), begin(lags[0].real)
    state = filters, progress, solved(jnp.zeros((), lags.dtype), filters[1], progress)
    (filters, progress, solution), reflection = lax.scan(step, state, length=len(lags) - 1)
    return filters[0] if right is None else solution, reflection, progress
