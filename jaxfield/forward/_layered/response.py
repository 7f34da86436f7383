"""Acoustic and elastic plane waves in layers of any thickness, with attenuation.

The reflection matrix is carried up from the half-space. Only fading exponentials enter, so thick
layers and evanescent waves are harmless.
"""

from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._checks import is_concrete
from jaxfield._fourier import padded_size
from jaxfield._operator import (
    Count,
    NotNegative,
    Number,
    PerLayer,
    Positive,
    RealSignal,
    checked,
    mixing,
    operator,
    with_axes,
)
from jaxfield.forward._layered.plane_waves import Medium, medium, small_inverse, small_product
from jaxfield.signal._arrays import resized

Thicknesses = Annotated[NotNegative, with_axes("layer")]
_DAMPING = 14.0  # nepers over the FFT's period, against wrapping around


class Response(NamedTuple):
    """Per unit downgoing wave at the top of the first layer.

    Each is `[..., frequency]` in pressure. In a solid it is `[..., frequency, out, in]` in particle
    velocity, with P first and then S, polarized as Aki and Richards have them.

    Attributes:
        reflection: The upgoing wave at the top of the first layer.
        transmission: The downgoing wave at the top of the half-space.
    """

    reflection: Array
    transmission: Array


def _per_layer(values: Array, count: int) -> Array:
    """`[..., layer, 1]`, to meet the frequencies."""
    if values.ndim and values.shape[-1] not in (1, count):
        raise ValueError(
            f"There are {count - 1} thicknesses, so each property needs {count} values, the last "
            f"for the half-space; one has {values.shape[-1]}."
        )
    return jnp.broadcast_to(values, (*values.shape[:-1], count))[..., None]


def _attenuating(velocity: Array, quality: Array | None, scaled_frequency: Array) -> Array:
    """Kjartansson's complex velocity, which is causal and has the same Q at all frequencies."""
    if quality is None:
        return velocity
    power = jnp.arctan(1 / _per_layer(quality, velocity.shape[-2])) / jnp.pi
    logarithm = jnp.log(jnp.where(scaled_frequency == 0, 1, 1j * scaled_frequency))
    return velocity * jnp.cos(jnp.pi * power / 2) * jnp.exp(power * logarithm)


def _surface(top: Medium) -> Array:
    """The downgoing waves that a free surface makes of upgoing ones."""
    if top.even.shape[-1] == 1:
        return -jnp.ones_like(top.even)
    normal, shear = top.even[..., 1, :], top.odd[..., 1, :]
    return small_product(
        small_inverse(jnp.stack([normal, shear], -2)), jnp.stack([-normal, shear], -2)
    )


def _respond(frequencies: Array, thickness: Array, waves: Medium, free_surface: bool) -> Response:
    """`waves` lead with `[..., layer, frequency or 1]`."""
    size, batch = waves.even.shape[-1], waves.odd.shape[:-4]
    batch = jnp.broadcast_shapes(batch, thickness.shape[:-1], frequencies.shape[:-1])
    layers = Medium(
        jnp.moveaxis(waves.vertical, -3, 0), *(jnp.moveaxis(part, -4, 0) for part in waves[1:])
    )
    eye = jnp.eye(size, dtype=waves.odd.dtype)

    def climb(below: Response, given: tuple[Medium, Medium, Array]) -> tuple[Response, None]:
        upper, lower, height = given
        even = small_product(small_product(small_inverse(upper.even), lower.even), eye + below[0])
        odd = small_product(small_product(small_inverse(upper.odd), lower.odd), eye - below[0])
        phases = jnp.exp(
            -2j * jnp.pi * (frequencies * height[..., None])[..., None] * upper.vertical
        )
        passing = small_inverse(even + odd) * phases[..., None, :]
        reflection = phases[..., None] * small_product(even - odd, passing)
        return Response(reflection, 2 * small_product(below[1], passing)), None

    zeros = jnp.zeros((*batch, frequencies.shape[-1], size, size), eye.dtype)
    uppers, lowers = (
        jax.tree.map(lambda a, s=s: a[s], layers) for s in (slice(-1), slice(1, None))
    )
    given = uppers, lowers, jnp.moveaxis(thickness, -1, 0)
    found = lax.scan(jax.checkpoint(climb), Response(zeros, zeros + eye), given, reverse=True)[0]
    if free_surface:
        surface = _surface(jax.tree.map(lambda a: a[0], layers))
        ringing = small_inverse(eye - small_product(surface, found.reflection))
        found = Response(*(small_product(part, ringing) for part in found))
    return found if size > 1 else Response(*(part[..., 0, 0] for part in found))


@partial(jax.jit, static_argnames="free_surface")
@mixing
def _response(
    frequencies: Array,
    thickness: Array,
    velocity: Array,
    density: Array,
    s_velocity: Array | None,
    quality: Array | None,
    s_quality: Array | None,
    slowness: Array,
    reference_frequency: Array,
    free_surface: bool,
) -> Response:
    count, axis = thickness.shape[-1] + 1, jnp.atleast_1d(frequencies)
    scaled = (axis / reference_frequency[..., None])[..., None, :]
    p_wave = _attenuating(_per_layer(velocity, count), quality, scaled)
    s_wave = None
    if s_velocity is not None:
        s_quality = quality if s_quality is None else s_quality
        s_wave = _attenuating(_per_layer(s_velocity, count), s_quality, scaled)
    waves = medium(p_wave, _per_layer(density, count), slowness[..., None, None], s_wave)
    found = _respond(axis, thickness, waves, free_surface)
    if frequencies.ndim:
        return found
    return Response(*(part.squeeze(-1 if s_velocity is None else -3) for part in found))


@checked
def layered_response(
    frequencies: NotNegative,
    thickness: Thicknesses,
    velocity: PerLayer,
    density: Positive,
    *,
    s_velocity: Positive | None = None,
    quality: Positive | None = None,
    s_quality: Positive | None = None,
    slowness: Number = 0.0,
    reference_frequency: Positive = 30.0,
    free_surface: bool = False,
) -> Response:
    """Reflection and transmission of a plane wave by layers over a half-space, with all multiples.

    Args:
        frequencies: In Hz.
        thickness: `[..., layer]` in metres, from the top down. It is one shorter than the others.
        velocity: Of P waves, in m/s; the last is the half-space's.
        density: In kg/m³.
        s_velocity: Makes the layers elastic (P-SV). For water among them give 1 m/s.
        quality: Q, the same at all frequencies. By default nothing is lost.
        s_quality: That of S waves, where it differs.
        slowness: Horizontal, in s/m: the angle's sine over the velocity. It is a leading axis.
        reference_frequency: In Hz, at which attenuating layers have their given velocities.
        free_surface: Whether the top of the first layer is free. Else that layer goes on upward.
    """
    if s_velocity is not None and is_concrete(s_velocity, velocity):
        is_comparable = s_velocity.shape[-1:] in ((), velocity.shape[-1:])
        if is_comparable and (jax.device_get(s_velocity) >= jax.device_get(velocity)).any():
            raise ValueError("s_velocity must lie below velocity. Are the two swapped?")
    properties = thickness, velocity, density, s_velocity, quality, s_quality
    return _response(frequencies, *properties, slowness, reference_frequency, free_surface)


@operator()
def layered_seismogram(
    wavelet: RealSignal,
    dt: Positive,
    n_samples: Count,
    thickness: Thicknesses,
    velocity: PerLayer,
    density: Positive,
    *,
    quality: Positive | None = None,
    reference_frequency: Positive = 30.0,
    free_surface: bool = False,
    causal: bool = False,
) -> Array:
    """The upgoing pressure at the top of the layers of `layered_response`, at normal incidence.

    The wavelet's time zero is its sample `len(wavelet) // 2`, or with `causal` its first. Travel
    times need not be whole samples, so it must have next to nothing at Nyquist's frequency.
    """
    count, length = thickness.shape[-1] + 1, wavelet.shape[-1]
    lead = 0 if causal else length // 2
    (size,) = padded_size([n_samples + length], 3)
    fading = jnp.exp(-_DAMPING / size * jnp.arange(size, dtype=dt.dtype))
    cycles = jnp.fft.rfftfreq(size, dtype=dt.dtype) - 1j * _DAMPING / (2 * jnp.pi * size)
    frequencies = cycles / dt[..., None]
    scaled = (frequencies / reference_frequency[..., None])[..., None, :]
    p_wave = _attenuating(_per_layer(velocity, count), quality, scaled)
    waves = medium(p_wave, _per_layer(density, count), jnp.zeros((), dt.dtype), None)
    reflection = _respond(frequencies, thickness, waves, free_surface).reflection
    trace = jnp.fft.irfft(reflection * jnp.fft.rfft(resized(wavelet, size) * fading), size)
    return (trace / fading)[..., lead : lead + n_samples]
