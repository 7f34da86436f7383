"""Wavenumbers of profiles and grids."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.fft import next_fast_len

from jaxfield._tracing.rules import WithRule


def padded_size(shape: Sequence[int], padding: float) -> tuple[int, ...]:
    return tuple(next_fast_len(math.ceil(n * (1 + padding)), real=True) for n in shape)


def axis_wavenumbers(size: tuple[int, ...], spacing: Any) -> tuple[Array, Array]:
    """Along the easting, which a real FFT halves, and along the northing; a profile has none."""
    dtype = spacing[0].dtype
    east = jnp.asarray(2 * math.pi * np.fft.rfftfreq(size[-1]), dtype) / spacing[-1]
    if len(size) == 1:
        return east, jnp.zeros_like(east)
    return east, jnp.asarray(2 * math.pi * np.fft.fftfreq(size[0]), dtype) / spacing[0]


def wavenumbers(size: tuple[int, ...], spacing: Any) -> list[Array]:
    """The same at every point of the half spectrum."""
    east, north = axis_wavenumbers(size, spacing)
    return [east, north] if len(size) == 1 else jnp.meshgrid(east, north)


def root(square: Array) -> Array:
    """With a finite gradient at zero."""
    return jnp.where(square == 0, 0, jnp.sqrt(jnp.where(square == 0, 1, square)))


def with_slope_of(exact: Array, tidied: Array) -> Array:
    """The values of `tidied`, which guard against rounding and are not to change a derivative."""
    return lax.stop_gradient(tidied) + (exact - lax.stop_gradient(exact))


@WithRule
def divided(above: Array, below: Array) -> Array:
    """With no slope where `below` is zero, and no power of it to overflow where it is tiny."""
    return above / below


@divided.defjvp
def _divided_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, exists = divided(*primals), primals[1] != 0
    inverse = divided(jnp.ones_like(primals[1]), jnp.where(exists, primals[1], 1))
    change = (tangents[0] - jnp.where(exists, value, 0) * tangents[1]) * inverse
    return value, jnp.where(exists, change, 0)


def magnitude(*parts: Array) -> Array:
    return root(sum((part * part for part in parts[1:]), parts[0] * parts[0]))


def squared_size(value: Array) -> Array:
    return jnp.real(value) ** 2 + jnp.imag(value) ** 2
