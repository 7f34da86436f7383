"""The spectral engine: pad, transform, multiply by a response, and come back."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import padded_size, wavenumbers
from jaxfield._memory import require_memory
from jaxfield.fields._extension import Prepared, extend, middle, prepare
from jaxfield.fields._grid import Grid, as_grid
from jaxfield.fields.responses import Response, as_response

# A profile's anomalies fall off more slowly, and its padding costs nothing.
_PADDING = {1: 7.0, 2: 1.0}
_COPIES = 5  # of the padded grid, at the peak


def transform_size(grid: Grid, padding: float | None) -> tuple[int, ...]:
    shape = grid.values.shape
    if padding is None:
        padding = _PADDING[len(shape)]
    if not 0 <= padding <= 100:
        raise ValueError(f"padding is a share of the grid, such as 0.5; not {padding}.")
    size = padded_size(shape, padding) if padding else shape
    needed = _COPIES * grid.values.dtype.itemsize * size[0] * (size[-1] if len(size) > 1 else 1)
    require_memory(needed, "The padded grid", "Use less padding, or a part of the grid.")
    return size


@partial(jax.jit, static_argnums=1)
def spectrum_of(anomaly: Array, size: tuple[int, ...], noise: Array | None = None) -> Array:
    return jnp.fft.rfftn(extend(anomaly, size, noise))


def _trend_after(ready: Prepared, steps: Array, response: Response) -> Array:
    """The response to a plane, which lies in its value and its slope at zero wavenumber.

    A response without a slope there, as to the pole, only scales the plane.
    """
    axes, shape = len(steps), jnp.asarray(ready.known.shape, steps.dtype)
    small = 1e-3 / (steps * shape)
    probes = jnp.concatenate([0 * small[None], jnp.diag(small), 2 * jnp.diag(small)])
    values = response(probes[:, -1], probes[:, 0] * (axes - 1))
    near, far = jnp.imag(values[1:]).reshape(2, axes) / jnp.stack([small, 2 * small])
    gains = jnp.where(abs(near - far) <= 0.01 * abs(near), 2 * near - far, 0)
    return jnp.real(values[0]) * ready.trend() + gains @ (ready.slopes / steps)


def to_nodes(
    ready: Prepared, steps: Array, product: Array, response: Response, size: tuple[int, ...]
) -> Array:
    """From a filtered spectrum back to the nodes, with the trend's share and the gaps."""
    *rows, columns = middle(ready.known.shape, size)
    if rows:  # the rows of padding need no second transform
        product = jnp.fft.ifft(product, axis=0)[rows[0]]
    values = jnp.fft.irfft(product, size[-1])[..., columns]
    return ready.masked(values + _trend_after(ready, steps, response))


def times(spectrum: Array, factor: Array) -> Array:
    if jnp.iscomplexobj(factor):
        return spectrum * factor.astype(spectrum.dtype)
    factor = factor.astype(spectrum.real.dtype)
    return lax.complex(spectrum.real * factor, spectrum.imag * factor)


@partial(jax.jit, static_argnums=4)
def _filtered(
    ready: Prepared, steps: Array, spectrum: Array, response: Response, size: tuple[int, ...]
) -> Array:
    product = times(spectrum, response(*wavenumbers(size, steps)))
    return to_nodes(ready, steps, product, response, size)


def filtered(
    grid: Grid, responses: Sequence[Any], padding: float | None = None, detrend: bool = True
) -> list[Array]:
    checked = [as_response(response) for response in responses]
    size, ready = transform_size(grid, padding), prepare(grid, detrend)
    spectrum = spectrum_of(ready.anomaly, size)
    return [_filtered(ready, grid.steps, spectrum, response, size) for response in checked]


def transform(
    grid: Any, spacing: Any, response: Any, *, padding: float | None = None, detrend: bool = True
) -> Any:
    """Filter a profile or a grid. Blanks are filled for it, and are blank in the result.

    Args:
        grid: A profile, or `[northing, easting]` with both ascending; NaN marks blanks. An
            xarray grid may run either way, and comes back with its coordinates.
        spacing: In metres: one, or `(northing, easting)`. `None` takes an xarray grid's own.
        response: From `jaxfield.fields.responses`, or a function of `(k_east, k_north)`. A list
            gives a list, for one forward FFT.
        padding: What is added, as a share of the grid: by default 1, and 7 for a profile. The
            edges carry on into it and fade. With 0, the grid is taken to repeat.
        detrend: Take out the plane through the rim first, and add its own transform after.

    >>> import numpy as np
    >>> from jaxfield.fields.responses import derivative
    >>> x = np.arange(-200, 201) * 10.0
    >>> slope = transform(100 / (1 + (x / 100) ** 2), 10, derivative("up"))
    >>> round(float(slope[200]), 2)
    -1.0
    """
    given, several = as_grid(grid, spacing), isinstance(response, list | tuple)
    results = filtered(given, response if several else [response], padding, detrend)
    return [given.labelled(r) for r in results] if several else given.labelled(results[0])
