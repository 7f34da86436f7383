"""The noise in a lifted field and its derivatives: the lift that tames it, and its covariance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._fourier import wavenumbers
from jaxfield.fields._transforms.spectrum import Spectrum, signal_rings
from jaxfield.fields.responses import Response

_NOISE_SHARE = 0.002  # of the slopes' power
_DECAY = 2.0  # the lift, at most, times the wavenumber at which the signal sinks into the noise
_LIFTS = np.append(0, 2 ** (np.arange(-4, 17) / 4))  # in cells
_SPREADS = np.array([1, 2, 3, 4, 6, 8, 12, 16], np.int32)


@jax.jit
def steady_lift(spectrum: Spectrum, steps: Array) -> Array:
    """The least lift, of a fixed ladder, that leaves little noise in the derivatives."""
    spectrum, steps = lax.stop_gradient((spectrum, steps))
    k, noise, axes = spectrum.wavenumber, spectrum.noise, len(steps)
    is_signal = signal_rings(spectrum.power, noise, axes)
    lifts = jnp.asarray(_LIFTS, k.dtype) * steps.min()
    gains = (k / k[-1])[None] ** (axes + 1) * jnp.exp(-2 * jnp.outer(lifts, k))
    signal = gains @ jnp.where(is_signal, jnp.maximum(spectrum.power - noise**2, 0), 0)
    is_quiet = gains.sum(1) * noise**2 <= _NOISE_SHARE * signal
    is_enough = is_quiet | (lifts * k[jnp.maximum(is_signal.sum() - 1, 0)] >= _DECAY)
    return lifts[is_enough.at[-1].set(True).argmax()]


def through(patterns: Array, matrices: Sequence[Any]) -> Array:
    """`[..., node]` times the Kronecker product of one matrix per axis."""
    values = patterns.reshape(*patterns.shape[:-1], *(len(matrix) for matrix in matrices))
    for matrix in matrices:
        values = jnp.tensordot(values.astype(matrix.dtype), matrix, (patterns.ndim - 1, 0))
    return values.reshape(*patterns.shape[:-1], -1)


def _phases(places: Any, window: int, axes: int, dtype: Any) -> list[Any]:
    """Per axis `[place, wave]`. Real patterns need only half of the last axis' waves."""
    turns = [np.arange(-window * (axis < axes - 1), window) + 0.5 for axis in range(axes)]
    kind = np.result_type(dtype, 1j)
    return [np.exp(1j * np.pi / window * np.outer(places, each)).astype(kind) for each in turns]


def spectra_of(patterns: Array, window: int, axes: int) -> Array:
    """From `[..., node]` of a window to `[..., wave]`."""
    return through(patterns, _phases(np.arange(window), window, axes, patterns.dtype))


class Covariance(NamedTuple):
    """Of the noise in the field and its derivatives, among the nodes of a window.

    Two weighted sums over the nodes have the covariance `(u * spectra * v.conj()).real.sum()`,
    where `u` and `v` are the `spectra_of` their weights. That spares a matrix of nodes by nodes.
    """

    spectra: Array  # `[field, field, wave]`
    at_node: Array  # `[field, field]`


class Covariances(NamedTuple):
    spreads: Array  # the distances between a window's nodes, in cells
    spectra: Array  # for each of those
    at_node: Array

    def nearest(self, spread: Array) -> tuple[Array, Covariance]:
        rung = abs(self.spreads.astype(spread.dtype) - spread).argmin()
        return self.spreads[rung], Covariance(self.spectra[rung], self.at_node)


def covariances_of(
    filters: Sequence[Response], noise: Array, steps: Array, shape: tuple[int, ...], window: int
) -> Covariances:
    """For white noise of this RMS that has passed each of the filters."""
    axes, dtype = len(shape), steps.dtype
    spreads = _SPREADS[: max((_SPREADS * window <= 1.5 * max(shape)).sum(), 1)]
    # A repeating grid stands in for an endless one. It is odd, so it has no Nyquist wavenumber.
    size = (2 * int(spreads[-1]) * window + 65,) * axes
    k = wavenumbers(size, steps)
    gains = jnp.stack([each(*k).astype(np.result_type(dtype, 1j)) for each in filters])
    lags = np.arange(1 - window, window)
    nodes = np.stack(np.meshgrid(*[lags] * axes, indexing="ij")).reshape(axes, 1, -1)
    places = tuple(nodes * spreads[:, None] % size[0])

    def with_all(gain: Array) -> Array:
        lagged = jnp.fft.irfftn(gain[None] * gains.conj(), size, tuple(range(1, axes + 1)))
        return lagged[:, *places]

    values = noise**2 * jnp.moveaxis(lax.map(with_all, gains), 2, 0)
    spectra = through(values * 2 / (2 * window) ** axes, _phases(-lags, window, axes, dtype))
    return Covariances(jnp.asarray(spreads), spectra, values[0, ..., values.shape[-1] // 2])
