"""Least-squares filters of several channels, by the block form of Levinson's recursion."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._operator import Channels, Count, Index, NotNegative, operator
from jaxfield._pytree import record
from jaxfield._tracing.slopes import with_slope_of
from jaxfield.signal._arrays import energy, epsilon, impulse, ratio, resized
from jaxfield.signal._matrix_filters import MatrixSeries, cross_lags, require_square
from jaxfield.signal._prediction import require_samples
from jaxfield.signal._status import HasStatus, Status
from jaxfield.signal._wiener import Wiener


@record
class BlockPrediction(HasStatus):
    """Prediction-error filters `[..., output, input, lag]`, with their errors' covariances.

    Attributes:
        filter: Predicts from the past, and starts with the identity.
        backward: Predicts from the future, and ends with the identity.
        status: The value of a `Status`. A dead or a repeated channel is damped, and the others
            are still right.
    """

    filter: Array
    power: Array
    backward: Array
    backward_power: Array
    status: Array


def _times(matrix: Array, series: Array) -> Array:
    return jnp.einsum("...ij,...jkl->...ikl", matrix, series)


def _inner(first: Array, second: Array) -> Array:
    return jnp.einsum("...ijl,...kjl->...ik", first, second.conj())


def _recurse(lags: Array, right: Array, prewhitening: Array) -> tuple[BlockPrediction, Array]:
    """Also the `F` whose convolution with the lags is `right`."""
    batch = jnp.broadcast_shapes(lags.shape[:-3], right.shape[:-3], prewhitening.shape)
    lags = jnp.broadcast_to(lags, (*batch, *lags.shape[-3:]))
    length, eye = lags.shape[-1], jnp.eye(lags.shape[-2], dtype=lags.dtype)
    own, floor = jnp.diagonal(lags[..., 0], 0, -2, -1).real, 100 * epsilon(lags)
    share = with_slope_of(prewhitening, jnp.maximum(prewhitening, floor))
    damping = own * share[..., None] + (own == 0)
    power, later = lags[..., 0] + damping[..., None] * eye, resized(lags, length, -1)

    def step(state: tuple, _: None) -> tuple[tuple, Array]:
        forward, backward, powers, solution = state
        error, size = _inner(later, backward), len(eye)
        sides = jnp.stack([error.conj().mT, error]), _inner(right, backward), eye
        rows = [jnp.broadcast_to(side, (*powers.shape[:-2], *side.shape[-2:])) for side in sides]
        divided = jnp.linalg.solve(powers.mT, jnp.concatenate(rows, -2).mT).mT
        (behind, ahead), inverse = divided[..., :size, :], divided[1, ..., -size:, :]
        solution += _times(divided[1, ..., size:-size, :], backward)
        delayed = resized(backward, length, 1)
        following = (
            forward - _times(ahead, delayed),
            delayed - _times(behind, forward),
            powers - jnp.stack([ahead @ error.conj().mT, behind @ error]),
            solution,
        )
        return following, jnp.diagonal(inverse, 0, -2, -1).real * own

    unit = resized(jnp.broadcast_to(eye, power.shape)[..., None], length)
    zeros = jnp.zeros_like(_times(_inner(right, unit), unit))
    state, gains = lax.scan(step, (unit, unit, jnp.stack([power, power]), zeros), length=length - 1)
    forward, backward, powers, _ = state
    following, last = step(state, None)
    gains = jnp.concatenate([gains, last[None]])
    status = jnp.select(
        [(own == 0).any(-1), ~(gains >= 0).all((0, -1)), (gains > 0.01 / floor).any((0, -1))],
        [int(Status.DEAD), int(Status.INDEFINITE), int(Status.PREDICTABLE)],
    )
    powers = powers - (own == 0)[..., None] * eye
    return BlockPrediction(forward, powers[0], backward, powers[1], status), following[-1]


@operator()
def block_levinson(correlation: MatrixSeries, order: Count) -> BlockPrediction:
    """The prediction-error filters of a `correlation_matrix`."""
    require_square("correlation", *correlation.shape[-3:-1])
    require_samples("the correlation", correlation.shape[-1], order + 1)
    lags = correlation[..., : order + 1]
    return _recurse(lags, lags, jnp.zeros((), lags.real.dtype))[0]


@operator()
def multichannel_wiener(
    channels: Channels, desired: Channels, length: Count, *, prewhitening: NotNegative = 0.0
) -> Wiener:
    """The filter that `matrix_convolve` turns `channels` with, to be nearest to `desired`.

    Both are `[..., channel, time]`. `prewhitening` raises each channel's power by this share.
    """
    right = cross_lags(desired, channels, length - 1)
    found, filter = _recurse(cross_lags(channels, channels, length - 1), right, prewhitening)
    total, explained = energy(desired), (filter.conj() * right).sum((-2, -1)).real
    return Wiener(filter, ratio(total - explained, total), found.status)


@operator()
def multichannel_prediction(
    channels: Channels, length: Count, *, gap: Count = 1, prewhitening: NotNegative = 0.0
) -> Wiener:
    """The filter that leaves of each channel what `length` samples of all, `gap` back, miss."""
    require_samples("a channel", channels.shape[-1], gap + length)
    ahead = resized(channels, channels.shape[-1], -gap)
    found = multichannel_wiener(channels, ahead, length, prewhitening=prewhitening)
    unit = resized(jnp.eye(channels.shape[-2], dtype=channels.dtype)[..., None], gap + length)
    error = 1 - (1 - found.error) * ratio(energy(ahead), energy(channels))
    return Wiener(unit - resized(found.filter, gap + length, gap), error, found.status)


@operator()
def array_filter(
    noise: Channels, length: Count, *, delay: Index | None = None, prewhitening: NotNegative = 1e-3
) -> Wiener:
    """Levin's filter: it passes a signal that is the same on all channels, and the least noise.

    Args:
        noise: `[..., channel, time]`, aligned on the signal. A dead channel gets no weight.
        length: Of the filter, which is `[..., 1, channel, lag]`.
        delay: Of the output, in samples; by default `length // 2`, for `mode="same"`.
        prewhitening: Raises each channel's power by this share, against errors of gain.

    Returns:
        As its `error`, the noise that is left over that of the mean channel.
    """
    delay = length // 2 if delay is None else delay
    if delay >= length:
        raise ValueError(f"delay must be less than the length, {length}.")
    lags, powers = cross_lags(noise, noise, length - 1), energy(noise)
    is_used = (powers > 0) | (powers == 0).all(-1, keepdims=True)
    # One constraint per lag, on the sum over channels
    sums = jnp.eye(length, dtype=lags.dtype)[:, None] * is_used[..., None, :, None]
    found, solutions = _recurse(lags, sums, prewhitening)
    goal = jnp.broadcast_to(impulse(length, lags, delay), (*solutions.shape[:-3], length))
    weights = jnp.linalg.solve(_inner(solutions, sums).mT, goal[..., None]).mT
    error = ratio(weights[..., 0, delay].real * is_used.sum(-1), powers.sum(-1))
    return Wiener(_times(weights, solutions), error[..., None], found.status)
