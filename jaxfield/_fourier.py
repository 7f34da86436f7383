"""Wavenumbers of profiles and grids."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len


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


def squared_size(value: Array) -> Array:
    return jnp.real(value) ** 2 + jnp.imag(value) ** 2
