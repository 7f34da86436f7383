"""The window engine: weighted sums over the neighbours of each node."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, require_finite, require_level
from jaxfield._fourier import padded_size
from jaxfield._meaning.quantities import Quantity
from jaxfield.fields._grids.changes import Change
from jaxfield.fields._grids.extension import Prepared, extend, middle, prepare
from jaxfield.fields._grids.grid import as_nodes


def window_transform(weights: Array, size: tuple[int, ...]) -> Array:
    """Of weights whose middle is at the first node of a grid that repeats."""
    padded = jnp.pad(weights, [(0, m - n) for n, m in zip(weights.shape, size, strict=True)])
    shifts = [-(n // 2) for n in weights.shape]
    return jnp.fft.rfftn(jnp.roll(padded, shifts, tuple(range(len(size))))).conj()


def apply_window(values: Array, transformed: Array, size: tuple[int, ...]) -> Array:
    sums = jnp.fft.irfftn(jnp.fft.rfftn(values, size) * transformed, size)
    return sums[tuple(map(slice, values.shape))]


def room_for(shape: tuple[int, ...], window: tuple[int, ...]) -> tuple[int, ...]:
    """An FFT's size in which nothing wraps around."""
    return padded_size([max(n + w // 2, w) for n, w in zip(shape, window, strict=True)], 0)


@jax.jit
def window_sums(values: Array, weights: Array) -> Array:
    """The sum of weights times values about each node, with zeros beyond the edges."""
    size = room_for(values.shape, weights.shape)
    return apply_window(values, window_transform(weights.astype(values.dtype), size), size)


@jax.jit
def _apply(ready: Prepared, weights: Array) -> Array:
    # The extension fades, so it reaches well beyond the window.
    shape = ready.known.shape
    margins = tuple(max(n // 2, w) for n, w in zip(shape, weights.shape, strict=True))
    size = tuple(n + 2 * margin for n, margin in zip(shape, margins, strict=True))
    reach = tuple(n + w - 1 for n, w in zip(shape, weights.shape, strict=True))
    whole = (extend(ready.anomaly, size) + ready.trend(margins))[middle(reach, size)]
    return ready.masked(window_sums(whole, weights)[middle(shape, reach)])


def as_weights(weights: Any) -> Any:
    array = as_array(weights)
    if array.ndim not in (1, 2) or not all(n % 2 for n in array.shape):
        raise ValueError(
            f"The stencil has shape {array.shape}. It needs a middle node, so odd lengths."
        )
    require_finite("The stencil", array)
    return array


def apply_stencil(grid: Any, stencil: ArrayLike) -> Any:
    """The weighted sum about each node. Edges and blanks are treated as in `transform`.

    Args:
        grid: A profile or a grid, as for `transform`.
        stencil: Weights laid out like the grid, from `jaxfield.fields.stencils` or your own.

    >>> apply_stencil([0, 1, 4, 9, 16, 25], [1, -2, 1])[1:-1].round(9).tolist()
    [2.0, 2.0, 2.0, 2.0]
    """
    given, weights = as_nodes(grid), as_weights(stencil)
    if weights.ndim != given.values.ndim:
        raise ValueError(
            "The stencil and the data differ in their axes. For a profile, build it with "
            "profile=True."
        )
    return given.labelled(_apply(prepare(given), weights))


@jax.jit
def _significance(values: Array, weights: Array, noise: Any) -> Array:
    known = jnp.isfinite(values)
    variance = window_sums(known.astype(values.dtype), weights**2)
    floor = 1e-6 * (weights**2).max().astype(values.dtype)
    scores = window_sums(jnp.where(known, values, 0), weights) / jnp.sqrt(
        jnp.maximum(variance, floor)
    )
    return jnp.where(known, scores / jnp.asarray(noise, values.dtype), jnp.nan)


def significance(residual: Any, template: ArrayLike, noise: ArrayLike) -> Any:
    """How well a template matches about each node, in standard errors of white noise.

    Args:
        residual: A profile or a grid without its regional field; NaN marks blanks.
        template: The shape sought, laid out like a stencil.
        noise: Its RMS.

    >>> float(significance([0, 0, 2, 2, 2, 2, 2, 0], [1, 1, 1], 3**0.5)[4].round(9))
    2.0
    """
    given, weights = as_nodes(residual), as_weights(template)
    require_level("noise", noise)
    if weights.ndim != given.values.ndim:
        raise ValueError("The template and the data differ in their axes.")
    return given.labelled(
        _significance(given.values, weights, noise), Change(becomes=Quantity.DERIVED, unit="1")
    )
