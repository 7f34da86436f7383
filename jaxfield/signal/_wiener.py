"""Least-squares filters of one channel."""

import jax.numpy as jnp
from jax import Array

from jaxfield._operator import Count, Index, NotNegative, Signal, operator
from jaxfield._pytree import record
from jaxfield.signal._arrays import energy, impulse, in_blocks, ratio
from jaxfield.signal._filtering import autocorrelation, correlate
from jaxfield.signal._recursion import recurse
from jaxfield.signal._status import HasStatus


@record
class Wiener(HasStatus):
    """A least-squares filter. Leading axes are the input's.

    Attributes:
        filter: `[..., lag]`; for several channels `[..., output, input, lag]`.
        error: The least sum of squares, prewhitening's part included, as a share of the desired
            output's energy.
        status: The value of a `Status`.
    """

    filter: Array
    error: Array
    status: Array


def solve_normal(lags: Array, right: Array, prewhitening: Array) -> tuple[Array, Array]:
    """The filter and its status, from the autocorrelation and the cross-correlation."""
    raised = lags * (1 + prewhitening[..., None] * impulse(lags.shape[-1], prewhitening))
    dtype = jnp.result_type(raised, right)
    solution, _, progress = in_blocks(recurse, 128, raised.astype(dtype), right.astype(dtype))
    return solution, progress.status


@operator()
def shaping_filter(
    x: Signal, desired: Signal, length: Count, *, prewhitening: NotNegative = 0.0
) -> Wiener:
    """The filter whose full convolution with `x` is nearest to `desired`.

    `prewhitening` raises the autocorrelation's lag 0 by this share, as white noise would.
    """
    right = correlate(x, desired, length - 1)[..., length - 1 :]
    filter, status = solve_normal(autocorrelation(x, length - 1), right, prewhitening)
    total = energy(desired)
    return Wiener(filter, ratio(total - (filter.conj() * right).sum(-1).real, total), status)


@operator()
def spiking_filter(
    wavelet: Signal, length: Count, *, delay: Index = 0, prewhitening: NotNegative = 0.0
) -> Wiener:
    """The filter that shapes a known wavelet into a spike at sample `delay`.

    A wavelet that is not minimum phase needs a delay.

    >>> (21 * spiking_filter([2, 1], 2).filter).round(9).tolist()
    [10.0, -4.0]
    """
    if delay > (last := wavelet.shape[-1] + length - 2):
        raise ValueError(f"The output ends at sample {last}. Give less delay, or more length.")
    spike = impulse(delay + 1, wavelet, delay)
    return shaping_filter(wavelet, spike, length, prewhitening=prewhitening)
