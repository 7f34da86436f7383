"""A downgoing wave, and the upcoming one that reflectors make of it."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._checks import require_choice
from jaxfield._fourier import squared_size
from jaxfield._loops import recomputed
from jaxfield._operator import Count, Index, Positive, Spacing, operator
from jaxfield._sharding import mapped, summed
from jaxfield.seismic._waves.band import Band
from jaxfield.seismic._waves.depth_steps import Stepper, require_frequency_domain
from jaxfield.seismic._waves.medium import (
    Image,
    Method,
    Section,
    depth_count,
    medium,
    one_way,
    require_plane,
)
from jaxfield.signal._arrays import ratio

_DARK = 1e-3  # of the mean illumination, below which a ratio fades out


def _items(band: Band, *spectra: Array) -> tuple[Array, ...]:
    """Of `[shot, x, frequency]`, one item for each block of each shot."""
    blocks = [band.split(spectrum) for spectrum in spectra]
    omegas = jnp.repeat(band.omegas, len(spectra[0]), 0)
    return omegas, *(block.reshape(-1, *block.shape[2:]) for block in blocks)


@operator()
def model_shots(
    reflectivity: Image,
    sources: Section,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    *,
    method: Method = None,
    multiples: Index = 0,
) -> Array:
    """The upcoming waves at the surface, shaped like `sources`.

    Reflection does not depend on the angle, and transmission loses nothing.

    Args:
        reflectivity: `[x, depth]`, seen from above.
        sources: The downgoing waves at the surface, `[..., x, time]`: a wavelet on one trace for
            a shot, or on all for a plane wave.
        velocity: As for `migrate`.
        dt: In seconds.
        dx: Between traces, in metres.
        dz: Between depths, in metres.
        method: An equation's name, or a `OneWay`.
        multiples: How many times the surface sends the waves down again, with -1.
    """
    require_plane("reflectivity", reflectivity)
    if sources.shape[-2] != len(reflectivity):
        raise ValueError(f"sources must have {len(reflectivity)} traces, as the reflectivity has.")
    scheme = one_way(method, velocity)
    require_frequency_domain(scheme, "Modelling shots")
    layers = medium(velocity, (len(reflectivity), reflectivity.shape[1]), dx, dz, scheme)
    band = Band(sources.shape[-1], dt, scheme.max_frequency, sources.dtype)
    coefficients = layers.padded(reflectivity).T[..., None]

    def respond(item: tuple[Array, Array], waves: Stepper, coefficients: Array) -> Array:
        waves, source = waves._replace(omega=item[0]), item[1]

        @recomputed
        def bounce(recorded: Array, _: None) -> tuple[Array, None]:
            _, down = waves.march(lambda d, k: (waves.step(d, k), d), source - recorded)
            scattered = coefficients * down
            rest = jnp.zeros_like(source)
            return waves.march(
                lambda u, k: (waves.step(u, k, True) + scattered[k], None), rest, True
            )[0], None

        return layers.cropped(lax.scan(bounce, jnp.zeros_like(source), length=multiples + 1)[0])

    shots = layers.padded(band.spectrum(sources.reshape(-1, *sources.shape[-2:])), 1)
    waves = Stepper(scheme, layers, band.damping, band.omega, dx, dz)
    blocks = mapped(respond, _items(band, shots), waves, coefficients)
    spectra = band.joined(blocks.reshape(-1, len(shots), *blocks.shape[1:]))
    return band.traces(spectra).reshape(sources.shape)


def _images(
    records: Array, sources: Array, waves: Stepper, band: Band, floor: Array | None
) -> tuple[Array, Any]:
    """The image; and for the ratio, whose stabilizer is `floor`, what it is to be divided by."""
    up, down = (waves.layers.padded(a.reshape(-1, *a.shape[-2:]), 1) for a in (records, sources))
    up, down = band.reversed(up), band.spectrum(down)
    weights = jnp.broadcast_to(band.taper * band.weights, (len(up), 1, len(band.taper)))
    peaks = (squared_size(down).mean(1, keepdims=True) * (band.taper > 0)).max(2, keepdims=True)
    floors = (0 if floor is None else floor) * peaks * jnp.ones_like(weights)

    def image(item: tuple[Array, ...], waves: Stepper) -> Any:
        omega, recorded, sent, weight, least = item
        # Both waves cross the same layer, so they are one batch.
        these = waves._replace(omega=jnp.tile(omega, 2))

        def visit(both: Array, layer: Array) -> tuple[Array, Any]:
            u, d = jnp.split(both, 2, 1)
            product, ones = (u * d).real, jnp.ones_like(omega)
            if floor is None:
                return these.step(both, layer), (product @ ones, None)
            scale = ratio(1, squared_size(d) + least)
            sums = (product * scale) @ ones, (squared_size(d) * scale) @ weight[0]
            return these.step(both, layer), sums

        return these.march(visit, jnp.concatenate([recorded, sent], 1))[1]

    total, light = summed(image, _items(band, up, down, weights, floors), waves)
    return waves.layers.cropped(total.T), None if light is None else waves.layers.cropped(light.T)


@operator()
def migrate_shots(
    records: Section,
    sources: Section,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    n_depths: Count | None = None,
    *,
    method: Method = None,
    condition: str = "correlation",
    prewhitening: Positive = 1e-3,
) -> Array:
    """The image `[x, depth]` where the downgoing and the upcoming waves meet, over all shots.

    The other arguments are those of `migrate`.

    Args:
        records: `[..., x, time]`, with zeros where no receiver stands.
        sources: Like them, as for `model_shots`.
        condition: `"correlation"`, which is stable, and the adjoint of `model_shots`; or
            `"ratio"`, the mean of up over down, which is the reflection coefficient.
        prewhitening: For the ratio, a share of the source's peak power.
    """
    require_choice("condition", condition, ("correlation", "ratio"))
    if records.shape != sources.shape:
        raise ValueError(
            f"records has shape {records.shape}, and sources {sources.shape}. They must match."
        )
    scheme, is_ratio = one_way(method, velocity), condition == "ratio"
    require_frequency_domain(scheme, "Migrating shots")
    shape = records.shape[-2], depth_count(velocity, n_depths)
    # Damping cancels in a product, but not in a ratio.
    band = Band(records.shape[-1], dt, scheme.max_frequency, records.dtype, damped=not is_ratio)
    layers = medium(velocity, shape, dx, dz, scheme)
    waves = Stepper(scheme, layers, band.damping, jnp.asarray(band.omega), dx, dz)
    image, light = _images(records, sources, waves, band, prewhitening if is_ratio else None)
    return ratio(image, light + _DARK * light.mean()) if is_ratio else image
