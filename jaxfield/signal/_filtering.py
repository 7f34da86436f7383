"""Convolution, correlation, feedback, and the inverses of a filter."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._checks import require_choice
from jaxfield._fourier import squared_size
from jaxfield._operator import Count, Index, NotNegative, Signal, operator
from jaxfield.signal._arrays import energy, epsilon, impulse, in_blocks, resized, transforms

_DIRECT = 8  # coefficients, up to which shifted sums beat FFTs
_UNSTABLE = (
    "The output is not finite: the filter divided by starts with zero, or is not minimum phase. "
    "Test it with is_minimum_phase, or use two_sided_inverse."
)


@operator()
def convolve(x: Signal, filter: Signal, mode: str = "full") -> Array:
    """`y[k] = sum(filter[i] * x[k - i])`. Leading axes broadcast.

    Args:
        x: `[..., time]`.
        filter: `[..., lag]`.
        mode: `"full"`; or the length of `x`, with the filter's time zero at its first sample
            (`"causal"`) or at sample `len(filter) // 2`, as the wavelets have it (`"same"`).

    >>> convolve([2, 1], [1, -1]).tolist()
    [2.0, -1.0, -1.0]
    """
    require_choice("mode", mode, ("full", "causal", "same"))
    full = x.shape[-1] + filter.shape[-1] - 1
    short, long = sorted((x, filter), key=lambda signal: signal.shape[-1])
    if short.shape[-1] <= _DIRECT:
        y: Any = sum(short[..., i, None] * resized(long, full, i) for i in range(short.shape[-1]))
    else:
        there, back = transforms(full, x, filter)
        y = back(there(x) * there(filter))
    start = filter.shape[-1] // 2 if mode == "same" else 0
    return resized(y, full if mode == "full" else x.shape[-1], -start)


@operator()
def correlate(x: Signal, y: Signal, max_lag: Index | None = None) -> Array:
    """`sum(conj(x[t]) * y[t + k])` for k from `-max_lag` to `max_lag`, all lags by default.

    It peaks where `y` is `x` delayed by k.
    """
    longest = max(x.shape[-1], y.shape[-1])
    lags = longest - 1 if max_lag is None else max_lag
    there, back = transforms(longest + lags, x, y)
    sums = back(there(x).conj() * there(y))
    return jnp.concatenate([sums[..., sums.shape[-1] - lags :], sums[..., : lags + 1]], -1)


@operator()
def autocorrelation(x: Signal, max_lag: Index | None = None, *, scale: str = "sum") -> Array:
    """`sum(conj(x[t]) * x[t + k])` for k from 0 to `max_lag`. The mean is not removed.

    `scale="biased"` divides by the length. `"unbiased"` divides by the number of terms, which
    may give a negative spectrum.

    >>> autocorrelation([1, 2, 0, -1, -1]).round(9).tolist()
    [7.0, 3.0, -2.0, -3.0, -1.0]
    """
    count = x.shape[-1]
    lags = count - 1 if max_lag is None else max_lag
    terms = jnp.maximum(count - jnp.arange(lags + 1), 1).astype(x.real.dtype)
    divisors = {"sum": 1, "biased": count, "unbiased": terms}
    require_choice("scale", scale, divisors)
    there, back = transforms(count + lags, x)
    return back(squared_size(there(x)))[..., : lags + 1] / divisors[scale]


@operator(_UNSTABLE)
def feedback_filter(x: Signal, numerator: Signal, denominator: Signal) -> Array:
    """`x` times `numerator` and divided by `denominator`, as series in the delay.

    It is stable if the denominator is minimum phase. The designs unpack into it:
    `feedback_filter(x, *notch(50, 2, dt))`.
    """
    source = convolve(x, numerator, "causal") / denominator[..., :1]
    tail = resized(denominator, max(denominator.shape[-1] - 1, 1), -1) / denominator[..., :1]

    def divide(source: Array, tail: Array) -> Array:
        def step(pending: Array, sample: Array) -> tuple[Array, Array]:
            y = sample - pending[0]
            return jnp.pad(pending[1:], [(0, 1), (0, 0)]) + tail * y, y

        return lax.scan(step, jnp.zeros(tail.shape, source.dtype), source)[1]

    return in_blocks(divide, 64, source, tail)


@operator(_UNSTABLE)
def causal_inverse(filter: Signal, length: Count) -> Array:
    """The first terms of one over the filter. They die away if it is minimum phase.

    >>> causal_inverse([1, -0.5], 3).tolist()
    [1.0, 0.5, 0.25]
    """
    return feedback_filter(impulse(length, filter), impulse(1, filter), filter)


@operator(
    "The filter's spectrum is zero or nearly so at some frequency, so its inverse does not die "
    "away. Give prewhitening, such as 1e-3, or a larger max_lag."
)
def two_sided_inverse(filter: Signal, max_lag: Count, *, prewhitening: NotNegative = 0.0) -> Array:
    """The stable inverse of a filter of any phase, at lags from `-max_lag` to `max_lag`.

    `prewhitening` is added to the power spectrum, as a share of its mean.
    """
    there, back = transforms(max(32 * (filter.shape[-1] + max_lag), 4096), filter)
    spectrum = there(filter)
    power = squared_size(spectrum) + (prewhitening * energy(filter))[..., None]
    inverse = jnp.roll(back(spectrum.conj() / power), max_lag, -1)
    size = inverse.shape[-1]
    wrapped = energy(inverse[..., size // 2 : size * 3 // 4]) / energy(inverse)
    is_whole = wrapped < epsilon(filter) ** 0.5
    return jnp.where(is_whole[..., None], inverse[..., : 2 * max_lag + 1], jnp.nan)
