"""Gain, normal moveout, the stack, and semblance. Traces start at time zero."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfield import signal
from jaxfield._loops import recomputed
from jaxfield._operator import Count, Number, Positive, RealSignal, Spacing, operator
from jaxfield._tracing.slopes import root
from jaxfield.seismic._interpolation import sampled
from jaxfield.signal._arrays import ratio

_RAMP = 0.2  # of the greatest stretch, over which the mute sets in
_QUIET = 1e-3  # of the mean energy: where there is less, semblance fades


def times_of(traces: Array, dt: float) -> Array:
    return dt * jnp.arange(traces.shape[-1], dtype=traces.dtype)


def require_gathers(traces: Array, offsets: Array) -> None:
    tail = traces.shape[-1 - offsets.ndim : -1]
    if traces.ndim < 2 or not offsets.ndim or offsets.shape != tail:
        raise ValueError(
            f"The gathers have shape {traces.shape}, and the offsets {offsets.shape}. Give "
            "[..., offset, time], and one offset per trace."
        )


def down_traces(velocity: Array, traces: Array) -> Array:
    """`[..., 1, time]`, from a number or `[..., time]`."""
    if velocity.ndim and velocity.shape[-1] not in (1, traces.shape[-1]):
        raise ValueError(
            f"velocity has shape {velocity.shape}. Give a number, or one value for each of the "
            f"{traces.shape[-1]} samples along the last axis."
        )
    return jnp.atleast_1d(velocity)[..., None, :]


@operator()
def gain(traces: RealSignal, dt: Spacing, power: Number = 1.0) -> Array:
    """Times `t ** power`. One half makes a point source a line, and one makes it a plane."""
    times = times_of(traces, dt)
    return traces * jnp.where(
        times > 0, jnp.maximum(times, dt) ** power[..., None], power[..., None] == 0
    )


def _corrected(
    traces: Array, offsets: Array, velocity: Array, dt: float, stretch: Array, applied: Array | None
) -> tuple[Array, Array]:
    """The traces, and how much of each sample is let through."""
    times = times_of(traces, dt)
    square = times**2 + (offsets[..., None] / velocity) ** 2
    kept = jnp.clip((1 + stretch - root(square) / jnp.maximum(times, dt)) / (_RAMP * stretch), 0, 1)
    slowness = 1 / velocity**2 - (0 if applied is None else 1 / applied**2)  # squared
    late = root(jnp.maximum(times**2 + offsets[..., None] ** 2 * slowness, 0))
    # At time zero the root is the offset's size, which has a slope from zero on.
    first = abs(offsets[..., None]) * root(jnp.maximum(jnp.atleast_1d(slowness)[..., :1], 0))
    return sampled(traces, jnp.where(times == 0, first, late) / dt), kept


@operator()
def normal_moveout(
    gathers: RealSignal,
    offsets: Number,
    velocity: Positive,
    dt: Spacing,
    *,
    stretch: Positive = 0.5,
) -> Array:
    """Moves each sample from `√(t² + offset² / velocity²)` to t.

    Args:
        gathers: `[..., offset, time]`.
        offsets: `[..., offset]`, from source to receiver, in metres.
        velocity: The RMS velocity: a number, or `[..., time]`.
        dt: In seconds.
        stretch: Samples that would be stretched by more than this share are muted.
    """
    require_gathers(gathers, offsets)
    moved, kept = _corrected(gathers, offsets, down_traces(velocity, gathers), dt, stretch, None)
    return moved * kept


@operator()
def stack(gathers: RealSignal) -> Array:
    """The mean over `[..., offset, time]`'s offsets. Zeros, as of mutes, do not count.

    >>> stack([[1, 2, 0], [3, 0, 0]]).tolist()
    [2.0, 2.0, 0.0]
    """
    if gathers.ndim < 2:
        raise ValueError("Give gathers as [..., offset, time].")
    live = (gathers != 0).sum(-2)
    # Where all are zero, the slope is that of the live gathers nearby.
    return gathers.sum(-2) / jnp.where(live > 0, live, gathers.shape[-2]).astype(gathers.dtype)


def _energies(traces: Array, moved: Array, kept: Array) -> tuple[Array, Array]:
    """Of the stack, and the most that the live traces could give."""
    kept *= (traces != 0).any(-1, keepdims=True)
    return (kept * moved).sum(-2) ** 2, kept.sum(-2) * (kept * moved**2).sum(-2)


@operator()
def semblance(
    gathers: RealSignal,
    offsets: Number,
    velocities: Positive,
    dt: Spacing,
    *,
    window: Count = 11,
    stretch: Positive = 0.5,
    applied: Positive | None = None,
) -> Array:
    """How alike the traces are after each moveout, from 0 to 1: `[..., velocity, time]`.

    Args:
        gathers: `[..., offset, time]`.
        offsets: `[..., offset]`.
        velocities: Those to try.
        dt: In seconds.
        window: The samples over which energies are summed.
        stretch: As for `normal_moveout`.
        applied: The velocity whose moveout the gathers have had, as after `migrate_gathers`.
            Then only the residual shifts are scanned.
    """
    require_gathers(gathers, offsets)
    earlier = None if applied is None else down_traces(applied, gathers)

    @recomputed
    def trial(velocity: Array) -> Array:
        moved, kept = _corrected(gathers, offsets, velocity, dt, stretch, earlier)
        parts = jnp.stack(_energies(gathers, moved, kept))
        stacked, whole = signal.convolve(parts, jnp.ones(window, parts.dtype), "same")
        return jnp.clip(ratio(stacked, whole + _QUIET * whole.mean(-1, keepdims=True)), 0, 1)

    return jnp.moveaxis(lax.map(trial, velocities.ravel()), 0, -2)


@operator()
def flatness(
    gathers: RealSignal,
    offsets: Number,
    velocity: Positive,
    dt: Spacing,
    *,
    stretch: Positive = 0.5,
) -> Array:
    """One semblance for all the gathers after `normal_moveout`: a measure of focus."""
    require_gathers(gathers, offsets)
    moved, kept = _corrected(gathers, offsets, down_traces(velocity, gathers), dt, stretch, None)
    stacked, whole = _energies(gathers, moved, kept)
    return ratio(stacked.sum(), whole.sum())
