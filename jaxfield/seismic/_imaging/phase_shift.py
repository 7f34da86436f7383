"""Zero-offset imaging in v(z), where each wavenumber keeps to itself."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._sharding import mapped, summed
from jaxfield.seismic._waves.band import Band
from jaxfield.seismic._waves.depth_steps import Stepper, decayed


def _across(rows: Array) -> Array:
    """`[cosine or sine, wavenumber, ...]`: real, so that ±k share their phase shift."""
    spectrum = jnp.fft.rfft(rows, axis=0)
    return jnp.stack([spectrum.real, spectrum.imag])


def _back(parts: Array, width: int) -> Array:
    return jnp.fft.irfft(lax.complex(*parts), width, axis=0)


def _descend(waves: Stepper, visit: Callable[[Any, Array, Array], Any], state: Any) -> Any:
    """Visits each layer's top with the whole shift so far, `[wavenumber, real and imaginary]`."""
    dtype = waves.layers.reference.dtype
    wavenumbers = (2 * np.pi * np.fft.rfftfreq(len(waves.layers.sponge)) / waves.dx).astype(dtype)

    def step(carried: Any, layer: Array) -> tuple[Any, Any]:
        exponent, state = carried
        state, output = visit(state, jnp.concatenate(decayed(*exponent), 1), layer)
        added = waves.exponent(wavenumbers, waves.layers.reference[layer])
        return ((exponent[0] + added[0], exponent[1] + added[1]), state), output

    zero = jnp.zeros((len(wavenumbers), len(waves.omega)), dtype)
    (_, state), outputs = waves.march(step, ((zero, zero), state))
    return state, outputs


def migrate(section: Array, band: Band, waves: Stepper) -> Array:
    def image(block: tuple[Array, Array], waves: Stepper) -> Array:
        data = jnp.concatenate([block[1].real, -block[1].imag], -1).swapaxes(0, 1)

        def visit(_: None, shift: Array, __: Array) -> tuple[None, Array]:
            return None, jnp.einsum("kcw,kw->kc", data, shift)

        return _descend(waves._replace(omega=block[0]), visit, None)[1]

    parts = summed(image, (band.omegas, band.split(band.reversed(_across(section)))), waves)
    return _back(parts.T, len(section))


def model(reflectivity: Array, band: Band, waves: Stepper) -> Array:
    sources = jnp.moveaxis(_across(reflectivity), -1, 0)[..., None]

    def spectrum(omega: Array, waves: Stepper, sources: Array) -> Array:
        zero = jnp.zeros((*sources.shape[1:3], 2 * len(omega)), sources.dtype)
        total, _ = _descend(
            waves._replace(omega=omega), lambda u, shift, k: (u + sources[k] * shift, None), zero
        )
        return lax.complex(*jnp.split(total, 2, -1))

    return _back(
        band.traces(band.joined(mapped(spectrum, band.omegas, waves, sources))), len(reflectivity)
    )
