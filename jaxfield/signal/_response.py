"""What a filter does to each frequency, and tests of its phase."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield._operator import Number, Positive, Signal, operator
from jaxfield.signal._arrays import epsilon, ratio, resized

_ON_A_ZERO = "The denominator is zero at one of the frequencies. Leave that frequency out."


def polynomial(filter: Array, cycles: Array) -> Array:
    """`[..., frequency]`, at frequencies in cycles per sample."""
    lags = jnp.arange(filter.shape[-1], dtype=cycles.dtype)
    delays = jnp.exp(-2j * jnp.pi * lags[:, None] * jnp.atleast_1d(cycles)[..., None, :])
    values = (filter[..., None, :] @ delays)[..., 0, :]
    return values if cycles.ndim else values[..., 0]


def _cycles(frequencies: Array, dt: Array) -> Array:
    return frequencies * (dt[..., None] if dt.ndim else dt)


@operator(_ON_A_ZERO)
def frequency_response(
    filter: Signal, frequencies: Number, dt: Positive = 1.0, *, denominator: Signal | None = None
) -> Array:
    """`sum(filter[k] * exp(-2πi f k dt))` as `[..., frequency]`, over the denominator's."""
    cycles = _cycles(frequencies, dt)
    values = polynomial(filter, cycles)
    return values if denominator is None else values / polynomial(denominator, cycles)


@operator()
def group_delay(
    filter: Signal, frequencies: Number, dt: Positive = 1.0, *, denominator: Signal | None = None
) -> Array:
    """The delay of an envelope, in seconds, exactly. It is zero where the response is."""

    def delay(part: Array) -> Array:
        values, moment = (
            polynomial(terms, _cycles(frequencies, dt))
            for terms in (part, part * jnp.arange(part.shape[-1], dtype=dt.dtype))
        )
        rounding = 10 * epsilon(part) * abs(part).sum(-1, keepdims=frequencies.ndim > 0)
        return _cycles(ratio(moment, jnp.where(abs(values) > rounding, values, 0)).real, dt)

    return delay(filter) if denominator is None else delay(filter) - delay(denominator)


@operator(_ON_A_ZERO)
def phase_delay(
    filter: Signal, frequencies: Number, dt: Positive = 1.0, *, denominator: Signal | None = None
) -> Array:
    """The delay of a crest, in seconds; at zero frequency, the group delay.

    The phase is unwrapped along `frequencies`, so let them rise from near zero in small steps.
    """
    response = frequency_response(filter, frequencies, dt, denominator=denominator)
    phase = jnp.angle(jnp.where(response == 0, 1, response))
    phase = jnp.unwrap(phase) if frequencies.ndim else phase
    at_zero = group_delay(filter, frequencies, dt, denominator=denominator)
    return jnp.where(frequencies == 0, at_zero, -ratio(phase, 2 * jnp.pi * frequencies))


@operator()
def is_minimum_phase(filter: Signal) -> Array:
    """Whether the filter has a stable causal inverse, by Schur and Cohn's step-down.

    >>> is_minimum_phase([[2, 1], [1, 2], [1, 1]]).tolist()
    [True, False, False]
    """
    length, forward = filter.shape[-1], ratio(filter, filter[..., :1])

    def step(pair: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        forward, backward = pair
        is_inside = abs(backward[..., :1]) < 1
        k = jnp.where(is_inside, backward[..., :1], 0)
        lower = forward - k.conj() * backward, resized(backward - k * forward, length, -1)
        scale = 1 - squared_size(k)
        return (lower[0] / scale, lower[1] / scale), is_inside[..., 0]

    inside = lax.scan(step, (forward, forward[..., ::-1].conj()), length=length - 1)[1]
    return inside.all(0) & (filter[..., 0] != 0)


@operator()
def is_positive_real(filter: Signal, denominator: Signal | None = None) -> Array:
    """Whether the filter, over the denominator, could be a passive impedance.

    The real part is tested at 64 frequencies per coefficient.

    >>> bool(is_positive_real([0.5, 0.5], [1, -1])), bool(is_positive_real([1, 1.6, 0.64]))
    (True, False)
    """
    below = jnp.ones(1, filter.dtype) if denominator is None else denominator
    length = max(filter.shape[-1], below.shape[-1])
    pair = [resized(ratio(p, abs(p).sum(-1, keepdims=True)), length) for p in (filter, below)]
    real = (jnp.fft.fft(pair[0], 64 * length) * jnp.fft.fft(pair[1], 64 * length).conj()).real
    # The sum's zeros are the poles of the reflectance, which must be stable.
    return (real.min(-1) >= -10 * epsilon(real)) & is_minimum_phase(pair[0] + pair[1])
