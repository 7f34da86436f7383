"""Exploding reflectors: a section from an image, and migration, its exact adjoint."""

import jax.numpy as jnp
from jax import Array

from jaxfield import signal
from jaxfield._checks import require_choice
from jaxfield._loops import transposed
from jaxfield._operator import Count, Positive, RealSignal, Spacing, operator
from jaxfield._sharding import mapped, summed
from jaxfield.seismic._imaging import arcs, phase_shift
from jaxfield.seismic._interpolation import cubic
from jaxfield.seismic._waves.band import Band
from jaxfield.seismic._waves.depth_steps import Stepper
from jaxfield.seismic._waves.medium import (
    EQUATIONS,
    Image,
    Method,
    OneWay,
    Section,
    depth_count,
    medium,
    one_way,
    over_grid,
    require_plane,
)
from jaxfield.seismic._waves.time_steps import sweep_layers, times_to_tops


def _scheme(method: Method, velocity: Array) -> OneWay | None:
    """`None` for arcs, which need no wave equation."""
    if not isinstance(method, OneWay):
        require_choice("method", method, (*EQUATIONS, "arcs", None))
    return None if method == "arcs" else one_way(method, velocity)


def _in_time(
    section: Array, velocity: Array, scheme: OneWay | None, depths: int, steps: tuple[float, ...]
) -> Array:
    (dt, dx, dz), shape = steps, (len(section), depths)
    if scheme is None:
        return arcs.migrate(section, over_grid("velocity", velocity / 2, *shape), dt, dx, dz)
    layers = medium(velocity / 2, shape, dx, dz, scheme)
    # Time runs backwards, and each point of the image takes the sample of its vertical time.
    wanted = section.shape[1] - 1 - times_to_tops(layers.slowness.T, dz) / dt

    def read(image: Array, field: Array, samples: Array) -> tuple[Array, None]:
        return image + field * cubic(samples.astype(field.dtype) - wanted), None

    empty = jnp.zeros((len(layers.sponge), depths), section.dtype)
    return layers.cropped(sweep_layers(section[:, ::-1], layers, scheme, *steps, read, empty)[0])


def _in_frequency(
    velocity: Array, scheme: OneWay, shape: tuple[int, int], samples: int, steps: tuple[float, ...]
) -> tuple[Band, Stepper]:
    dt, dx, dz = steps
    layers = medium(velocity / 2, shape, dx, dz, scheme, scheme.equation != "phase_shift")
    band = Band(samples, dt, scheme.max_frequency, velocity.dtype)
    return band, Stepper(scheme, layers, band.damping, jnp.asarray(band.omega), dx, dz)


@operator()
def migrate(
    section: Section,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    n_depths: Count | None = None,
    *,
    method: Method = None,
    wavelet: RealSignal | None = None,
) -> Array:
    """The image `[x, depth]` of a stacked or zero-offset section. A flat event keeps its size.

    Args:
        section: `[x, time]`, in two-way time from zero.
        velocity: Of the rock, not halved: a number, `[depth]` or `[x, depth]`. Value k holds
            from k dz to (k + 1) dz.
        dt: In seconds.
        dx: Between traces, in metres.
        dz: Between the image's depths, which start at zero.
        n_depths: How many; by default one per velocity.
        method: An equation's name, a `OneWay`, or `"arcs"` for summation along straight rays.
        wavelet: Correlated with the traces first, for the adjoint of modelling with it.

    >>> spike = jnp.zeros((41, 30)).at[20, 15].set(1.0)
    >>> section = model_section(spike, 2000, 0.004, 10, 10, 80)
    >>> divmod(int(migrate(section, 2000, 0.004, 10, 10, 30).argmax()), 30)
    (20, 15)
    """
    require_plane("section", section)
    scheme, depths = _scheme(method, velocity), depth_count(velocity, n_depths)
    if wavelet is not None:
        section = transposed(lambda u: signal.convolve(u, wavelet, "same"), section.shape, section)
    if scheme is None or scheme.equation == "15_time":
        return _in_time(section, velocity, scheme, depths, (dt, dx, dz))
    shape = len(section), depths
    band, waves = _in_frequency(velocity, scheme, shape, section.shape[1], (dt, dx, dz))
    section = waves.layers.padded(section)
    if scheme.equation == "phase_shift":
        return waves.layers.cropped(phase_shift.migrate(section, band, waves))

    def image(block: tuple[Array, Array], waves: Stepper) -> Array:
        these, ones = waves._replace(omega=block[0]), jnp.ones_like(block[0])
        return these.march(lambda u, k: (these.step(u, k), u.real @ ones), block[1])[1]

    return waves.layers.cropped(
        summed(image, (band.omegas, band.split(band.reversed(section))), waves).T
    )


@operator()
def model_section(
    reflectivity: Image,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    n_samples: Count,
    *,
    method: Method = None,
    wavelet: RealSignal | None = None,
) -> Array:
    """The zero-offset section `[x, time]` over `[x, depth]`: the exact adjoint of `migrate`.

    It holds primaries and diffractions. A flat reflector gives its coefficient times the
    wavelet, which is centred on `len(wavelet) // 2`.
    """
    require_plane("reflectivity", reflectivity)
    scheme, (count, depths), steps = _scheme(method, velocity), reflectivity.shape, (dt, dx, dz)
    if scheme is None or scheme.equation == "15_time":
        section = transposed(
            lambda u: _in_time(u, velocity, scheme, depths, steps), (count, n_samples), reflectivity
        )
    else:
        band, waves = _in_frequency(velocity, scheme, (count, depths), n_samples, steps)
        sources = waves.layers.padded(reflectivity)

        def rise(omega: Array, waves: Stepper, sources: Array) -> Array:
            these, rows = waves._replace(omega=omega), sources.T[..., None]
            rest = jnp.zeros((len(sources), len(omega)), omega.dtype) + 0j
            return these.march(lambda u, k: (these.step(u, k, True) + rows[k], None), rest, True)[0]

        if scheme.equation == "phase_shift":
            section = phase_shift.model(sources, band, waves)
        else:
            section = band.traces(band.joined(mapped(rise, band.omegas, waves, sources)))
        section = waves.layers.cropped(section)
    return section if wavelet is None else signal.convolve(section, wavelet, "same")
