"""One-way waves, carried down through the layers."""

import dataclasses

import jax.numpy as jnp
from jax import Array

from jaxfield._operator import Count, Positive, Signal, Spacing, Values, operator
from jaxfield._sharding import mapped
from jaxfield.seismic._interpolation import sampled
from jaxfield.seismic._waves.band import Band
from jaxfield.seismic._waves.depth_steps import Stepper, require_frequency_domain
from jaxfield.seismic._waves.medium import (
    BY_FFT,
    Medium,
    Method,
    Section,
    depth_count,
    medium,
    one_way,
    over_grid,
    require_plane,
)
from jaxfield.seismic._waves.time_steps import sweep_layers


def _masks(mask: Array | None, layers: Medium, shape: tuple[int, int]) -> Array:
    """`[layer, padded x]`."""
    grid = jnp.ones((), layers.reference.dtype) if mask is None else mask
    grid = jnp.broadcast_to(over_grid("mask", grid, *shape), shape)
    return jnp.pad(grid.T, [(0, 0), layers.sides], "edge")


@operator()
def extrapolate(
    traces: Section,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    n_depths: Count | None = None,
    *,
    method: Method = None,
    upcoming: bool = False,
    mask: Values | None = None,
) -> Array:
    """The traces that would be recorded `n_depths * dz` further down.

    Args:
        traces: `[x, time]`.
        velocity: A number, `[depth]` or `[x, depth]`. Value k holds from k dz to (k + 1) dz.
        dt: In seconds.
        dx: Between traces, in metres.
        dz: The step, in metres.
        n_depths: How many steps; by default one per velocity.
        method: An equation's name, or a `OneWay`.
        upcoming: The wave travels up, so it comes earlier there. Else it comes later.
        mask: Like the velocity: what the top of each layer lets through.
    """
    require_plane("traces", traces)
    scheme, shape = one_way(method, velocity), (len(traces), depth_count(velocity, n_depths))
    layers, samples = medium(velocity, shape, dx, dz, scheme), traces.shape[1]
    traces = traces[:, ::-1] if upcoming else traces
    if scheme.equation == "15_time" and mask is None:
        bottom = layers._replace(
            slowness=jnp.vstack([layers.slowness, layers.slowness[-1]]),
            reference=jnp.pad(layers.reference, (0, 1)),
        )
        _, rows = sweep_layers(
            traces, bottom, scheme, dt, dx, dz, lambda _, field, __: (None, field[:, -1]), None
        )
        delay = dz / dt * layers.slowness.sum(0)[:, None]
        below = sampled(rows[shape[1] :].T, jnp.arange(samples, dtype=traces.dtype) - delay)
    else:
        require_frequency_domain(scheme, "A mask")
        band = Band(samples, dt, scheme.max_frequency, traces.dtype)
        masks = _masks(mask, layers, shape)

        def cross(block: tuple[Array, Array], waves: Stepper, masks: Array) -> Array:
            waves = waves._replace(omega=block[0])
            return waves.march(lambda u, k: (waves.step(u, k, mask=masks[k]), None), block[1])[0]

        blocks = band.omegas, band.split(layers.padded(band.spectrum(traces)))
        waves = Stepper(scheme, layers, band.damping, band.omega, dx, dz)
        below = band.traces(band.joined(mapped(cross, blocks, waves, masks)))
    return layers.cropped(below[:, ::-1] if upcoming else below)


@operator()
def monochromatic_field(
    surface: Signal,
    frequency: Positive,
    velocity: Positive,
    dx: Spacing,
    dz: Spacing,
    n_depths: Count | None = None,
    *,
    method: Method = None,
    mask: Values | None = None,
) -> Array:
    """The complex amplitude `[x, depth]` of a downgoing wave of one frequency, in Hz.

    `surface` is its amplitude along x at depth zero, and a delay t multiplies it by
    `exp(-2πi frequency t)`. The other arguments are those of `extrapolate`.
    """
    if surface.ndim != 1 or frequency.ndim:
        raise ValueError("Give one frequency, and one amplitude per trace. For many, use vmap.")
    scheme, shape = one_way(method, velocity), (len(surface), depth_count(velocity, n_depths))
    require_frequency_domain(scheme, "A monochromatic field")
    by_fft = scheme.equation in BY_FFT
    if by_fft and scheme.margin is None:
        # A steady wave has time to come around the FFT's period, and grazing ones skip a sponge.
        scheme = dataclasses.replace(scheme, margin=16 * len(surface))
    layers = medium(velocity, shape, dx, dz, scheme)
    # A trace of damping keeps the root's slope finite where waves turn evanescent.
    waves = Stepper(scheme, layers, 1e-7 * by_fft * frequency, 2 * jnp.pi * frequency[None], dx, dz)
    masks = _masks(mask, layers, shape)
    start = layers.padded(surface[:, None] + 0j)
    _, fields = waves.march(lambda u, k: (waves.step(u, k, mask=masks[k]), u[:, 0]), start)
    return layers.cropped(fields.T)
