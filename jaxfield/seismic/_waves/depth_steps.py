"""One layer's delay of a field `[x, frequency]`.

With s the complex frequency and p the slowness, the exact factor is `exp(-dz √(s²p² + k²))`. Each
part of a step is a symmetric matrix, so the way up is the way down transposed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._loops import recomputed
from jaxfield.forward._kernels.elementary import cos_sin, quotient
from jaxfield.seismic._waves.medium import BY_FFT, Medium, OneWay, viscous_step
from jaxfield.seismic._waves.stepping import crank_nicolson, rational_bend
from jaxfield.seismic._waves.tridiagonal import reciprocal


def decayed(real: Any, imaginary: Array) -> tuple[Array, Array]:
    """The parts of `exp(-real - i imaginary)`. XLA vectorizes no complex arithmetic."""
    cosine, sine = cos_sin(imaginary)
    size = jnp.exp(-real)
    return size * cosine, -size * sine


def vertical(loss: Any, turn: Array, squares: Any) -> tuple[Array, Array]:
    """The parts of `√((loss + i turn)² + squares)`."""
    a, b = loss**2 - turn**2 + squares, 2 * loss * turn
    large = jnp.sqrt((jnp.sqrt(a * a + b * b) + abs(a)) / 2)
    small = quotient(b / 2, large)
    return jnp.where(a >= 0, large, small), jnp.where(a >= 0, small, large)


class Stepper(NamedTuple):
    scheme: OneWay
    layers: Medium
    damping: Any
    omega: Array  # [frequency]
    dx: float
    dz: float

    def exponent(self, wavenumbers: Any, slowness: Array) -> tuple[Array, Array]:
        """The parts of the phase shift's exponent, `[wavenumber, frequency]`."""
        delay, squares = self.dz * slowness, (self.dz * wavenumbers[:, None]) ** 2
        loss = (self.damping + self.scheme.dip_filter) * delay
        real, imaginary = vertical(loss, self.omega * delay, squares)
        extra = self.scheme.viscosity / self.dz * squares - self.scheme.dip_filter * delay
        return real + extra, imaginary

    def _lens(self, slowness: Array, transmission: Array) -> Array:
        delay = self.dz * slowness[:, None]
        real, imaginary = decayed(self.damping * delay, self.omega * delay)
        return lax.complex(real, imaginary) * transmission[:, None]

    def _by_fft(self, field: Array, slowness: Array) -> Array:
        wavenumbers = (2 * np.pi * np.fft.fftfreq(len(field)) / self.dx).astype(slowness.dtype)
        shift = lax.complex(*decayed(*self.exponent(wavenumbers, slowness)))
        return jnp.fft.ifft(jnp.fft.fft(field, axis=0) * shift, axis=0)

    def _by_differences(self, field: Array, slowness: Array) -> Array:
        """Crank-Nicolson in a form that keeps the energy, however the velocity jumps."""
        velocity = 1 / slowness[:, None]
        per_cell = reciprocal(self.damping + self.scheme.dip_filter + 1j * self.omega) / self.dx
        half = self.dz / (4 * self.dx) * per_cell
        weight = half * velocity - self.scheme.correction
        if self.scheme.equation == "45":
            weight += (per_cell / 2) ** 2 * velocity**2
        root = jnp.sqrt(velocity)
        return field - 2 * half * root * rational_bend(root * field, weight)

    def step(self, field: Array, layer: Any, upward: bool = False, mask: Any = 1) -> Array:
        slowness, reference = self.layers.slowness[layer], self.layers.reference[layer]
        by_fft = self.scheme.equation in BY_FFT
        lens = self._lens(slowness - by_fft * reference, jnp.asarray(self.layers.sponge * mask))
        parts: list[Callable[[Array], Array]] = [lambda u: u * lens]
        if by_fft:
            parts.append(lambda u: self._by_fft(u, reference))
        else:
            parts.append(lambda u: self._by_differences(u, slowness))
            if (half := viscous_step(self.scheme, self.dx, self.dz)) is not None:
                parts.append(lambda u: crank_nicolson(u, half, self.scheme.correction))
        for part in parts[::-1] if upward else parts:
            field = part(field)
        return field

    def march(self, visit: Callable[[Any, Array], Any], state: Any, upward: bool = False) -> Any:
        """`lax.scan` over the layers' numbers. A gradient keeps one state per layer."""
        layers = jnp.arange(len(self.layers.reference))
        return lax.scan(recomputed(visit), state, layers, reverse=upward)


def require_frequency_domain(scheme: OneWay, job: str) -> None:
    if scheme.equation == "15_time":
        raise ValueError(f'{job} works in frequency. Use the method "15" in place of "15_time".')
