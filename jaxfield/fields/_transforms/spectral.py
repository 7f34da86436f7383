"""The spectral engine: pad, transform, multiply by a response, and come back."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._checks import require_static
from jaxfield._chunks import Chunks
from jaxfield._fourier import padded_size
from jaxfield._memory import require_memory
from jaxfield._tracing.slopes import with_slope_of
from jaxfield.fields._grids.extension import Prepared, extension, middle, prepare
from jaxfield.fields._grids.grid import Grid, as_grid
from jaxfield.fields._transforms.effects import change_by
from jaxfield.fields._transforms.passes import Filter, through_spectrum
from jaxfield.fields._transforms.ringing import by_differences, warn_of_ringing
from jaxfield.fields.responses import Response, as_response

# A profile's anomalies fall off more slowly, and its padding costs nothing.
_PADDING = {1: 7.0, 2: 1.0}
_TOGETHER = 4  # responses that share a forward FFT
_COPIES = 5  # of the padded grid, at the peak


def transform_size(grid: Grid, padding: float | None) -> tuple[int, ...]:
    shape = grid.values.shape
    if padding is None:
        padding = _PADDING[len(shape)]
    require_static("padding", padding)
    if not 0 <= (padding := float(padding)) <= 100:
        raise ValueError(f"padding is a share of the grid, such as 0.5; not {padding}.")
    # A narrow strip needs more room than its own width.
    wanted = [math.ceil(n + padding * max(n, max(shape) / 2)) for n in shape]
    size = padded_size(wanted, 0) if padding else shape
    needed = _COPIES * grid.values.dtype.itemsize * size[0] * (size[-1] if len(size) > 1 else 1)
    require_memory(needed, "The padded grid", "Use less padding, or a part of the grid.")
    return size


def _trend_after(ready: Prepared, steps: Array, response: Response) -> Array:
    """The response to a plane, which lies in its value and its slope at zero wavenumber.

    A response without a slope there, as to the pole, only scales the plane.
    """
    axes, shape = len(steps), jnp.asarray(ready.known.shape, steps.dtype)
    small = 1e-3 / (steps * shape)
    probes = jnp.concatenate([0 * small[None], *(n * jnp.diag(small) for n in (1, 2, 3))])
    values = response(probes[:, -1], probes[:, 0] * (axes - 1))
    near, far, last = jnp.imag(values[1:]).reshape(3, axes) / jnp.stack(
        [small, 2 * small, 3 * small]
    )
    has_slope = abs(near - far) <= 0.01 * abs(near)
    # Zeros, as at a declination of zero, do not tell a slope from a jump. This sum is blind to a
    # jump, so a derivative by the response's parameters does not take one for a slope.
    unseen = with_slope_of(8 * far - 2.5 * near - 4.5 * last, jnp.zeros_like(near))
    gains = jnp.where(near == 0, jnp.where(has_slope.all(), unseen, 0), 2 * near - far)
    gains = jnp.where(has_slope, gains, 0)
    return jnp.real(values[0]) * ready.trend() + gains @ (ready.slopes / steps)


def apply_filters(
    ready: Prepared,
    steps: Array,
    filters: Sequence[tuple[Filter, Response]],
    size: tuple[int, ...],
    noise: Array | None = None,
) -> list[Array]:
    """Each filter on the anomaly, with its response's effect on the trend, and with the gaps."""
    parts, inside = extension(ready.anomaly, size, noise), middle(ready.known.shape, size)
    results = through_spectrum(parts, steps, [each for each, _ in filters], inside)
    pairs = zip(results, filters, strict=True)
    return [ready.masked(v + _trend_after(ready, steps, response)) for v, (_, response) in pairs]


def times(spectrum: Array, factor: Array) -> Array:
    if jnp.iscomplexobj(factor):
        return spectrum * factor.astype(spectrum.dtype)
    factor = factor.astype(spectrum.real.dtype)
    return lax.complex(spectrum.real * factor, spectrum.imag * factor)


def _multiplied(response: Response, spectrum: Array, east: Array, north: Array) -> Array:
    return times(spectrum, response(east, north))


@partial(jax.jit, static_argnums=3)
def _filtered(
    ready: Prepared, steps: Array, responses: list[Response], size: tuple[int, ...]
) -> list[Array]:
    return apply_filters(ready, steps, [(partial(_multiplied, r), r) for r in responses], size)


def filtered(
    grid: Grid, responses: Sequence[Any], padding: float | None = None, detrend: bool = True
) -> list[Array]:
    checked = [as_response(response) for response in responses]
    size, ready = transform_size(grid, padding), prepare(grid, detrend)
    groups = (checked[part] for part in Chunks.of(len(checked), _TOGETHER).slices())
    return [result for group in groups for result in _filtered(ready, grid.steps, group, size)]


def differentiated(
    grid: Grid,
    responses: Sequence[Any],
    differences: bool = False,
    padding: float | None = None,
    detrend: bool = True,
) -> list[Array]:
    """As `filtered`, for responses that may hold horizontal derivatives."""
    checked = [as_response(response) for response in responses]
    if differences:
        checked = by_differences(checked, grid.steps)
    results = filtered(grid, checked, padding, detrend)
    warn_of_ringing(grid, checked, results)
    return results


def transform(
    grid: Any,
    spacing: Any,
    response: Any,
    *,
    padding: float | None = None,
    detrend: bool = True,
    differences: bool = False,
) -> Any:
    """Filter a profile or a grid. Blanks are filled for it, and are blank in the result.

    Args:
        grid: A profile, or `[northing, easting]` with both ascending; NaN marks blanks. An
            xarray grid may run either way, and comes back with its coordinates.
        spacing: In metres: one, or `(northing, easting)`. `None` takes an xarray grid's own.
        response: From `jaxfield.fields.responses`, or a function of `(k_east, k_north)`. A list
            gives a list, and shares work.
        padding: What is added, as a share of the grid: by default 1, and 7 for a profile. The
            edges carry on into it and fade. With 0, the grid is taken to repeat.
        detrend: Take out the plane through the rim first, and add its own transform after.
        differences: Take the horizontal parts of `responses.derivative` by five-point
            differences. They are less exact on a well-sampled grid, but do not ring on an
            under-sampled one, where a bare call without them warns.

    >>> import numpy as np
    >>> from jaxfield.fields.responses import derivative
    >>> x = np.arange(-200, 201) * 10.0
    >>> slope = transform(100 / (1 + (x / 100) ** 2), 10, derivative("up"))
    >>> round(float(slope[200]), 2)
    -1.0
    """
    given, several = as_grid(grid, spacing), isinstance(response, list | tuple)
    each = response if several else [response]
    results = differentiated(given, each, differences, padding, detrend)
    if given.labels is not None:
        results = [given.labelled(r, change_by(one)) for r, one in zip(results, each, strict=True)]
    return results if several else results[0]
