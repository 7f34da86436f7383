"""Horizontal derivatives of an under-sampled grid: their ringing, and differences in their place.

The response `i k` jumps at the Nyquist wavenumber. Whatever a grid holds there comes out as a wave
that alternates from node to node, and fades only as one over the distance.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import comb

from jaxfield._checks import is_concrete, is_transformed, warn
from jaxfield._tracing.slopes import magnitude
from jaxfield.fields._grids.grid import Grid
from jaxfield.fields.responses import Response, _along, _product, _sum
from jaxfield.findings import Code, Finding

_HALF = 4
# The eighth difference, scaled to give the amplitude of a wave that alternates
_ALTERNATING = comb(2 * _HALF, range(2 * _HALF + 1)) * (-1.0) ** np.arange(2 * _HALF + 1) / 4**_HALF
_FAR = 10  # nodes from the source
_NOTICEABLE = 0.015  # of the result's peak
_ABOVE_NOISE = 11.0  # medians, or 7.4 standard deviations: from there on, ringing exceeds noise
_LINES = 64  # that are enough to tell the noise


def _differenced(east: Array, north: Array, unit: Array, steps: Array) -> Array:
    """As `_along`, with the five-point difference along each axis."""
    level = [
        (8 * jnp.sin(k * step) - jnp.sin(2 * k * step)) / (6 * step)
        for k, step in ((east, steps[-1]), (north, steps[0]))
    ]
    return lax.complex(-unit[2] * magnitude(east, north), unit[0] * level[0] + unit[1] * level[1])


def _directions(response: Response) -> list[Any]:
    """The unit vectors of its derivatives, but for those named up or down."""
    if response.function in (_product, _sum):
        return [unit for part in response.parameters for unit in _directions(part)]
    return [response.parameters[0]] if response.function is _along else []


def by_differences(responses: Sequence[Response], steps: Any) -> list[Response]:
    """The same, with finite differences for their horizontal derivatives."""

    def replaced(response: Response) -> Response:
        if response.function in (_product, _sum):
            return Response(response.function, tuple(map(replaced, response.parameters)))
        is_slope = response.function is _along
        return Response(_differenced, (*response.parameters, steps)) if is_slope else response

    if not any(map(_directions, responses)):
        raise ValueError(
            "`differences` is for horizontal derivatives, and this filter has none that "
            "`responses.derivative` made. Leave it out."
        )
    return [replaced(response) for response in responses]


@partial(jax.jit, static_argnums=1)
def _roughest(values: Array, axis: int) -> Array:
    """For each line along this axis, the largest amplitude at the Nyquist wavenumber."""
    count = values.shape[axis] - 2 * _HALF
    waves: Any = sum(
        float(weight) * lax.slice_in_dim(values, first, first + count, axis=axis)
        for first, weight in enumerate(_ALTERNATING)
    )
    return jnp.where(jnp.isnan(waves), 0, abs(waves)).max(axis)


def _amplitudes(line: Any) -> Any:
    return abs(np.convolve(line, _ALTERNATING, "valid"))


def _ringing(values: Any, result: Any, axis: int) -> float:
    """Its share of the result's peak, `_FAR` nodes from where the grid is roughest."""
    if values.shape[axis] <= 2 * _HALF + _FAR:
        return 0.0
    lines, results = (np.atleast_2d(np.moveaxis(np.asarray(a), axis, -1)) for a in (values, result))
    worst = int(np.argmax(np.asarray(_roughest(values, axis))))
    own = np.nan_to_num(_amplitudes(lines[worst]))
    sample = np.concatenate([*map(_amplitudes, lines[:: -(-len(lines) // _LINES)]), own])
    # Blanks and constant fills tell nothing of the noise.
    sample = sample[sample > 1e-9 * own.max()]
    if not own.any() or (
        len(sample) > 4 * _HALF + 2 and own.max() < _ABOVE_NOISE * np.median(sample)
    ):
        return 0.0
    waves, sides = _amplitudes(results[worst]), own.argmax() + np.array([-_FAR, _FAR])
    far = waves[sides[(sides >= 0) & (sides < len(waves))]]
    if not (far > 0).any():
        return 0.0
    peak = (np.nanmax(results) - np.nanmin(results)) / 2
    return float(np.nanmean(far) / peak)


def warn_of_ringing(grid: Grid, responses: Sequence[Response], results: Sequence[Array]) -> None:
    """On a bare call, if a horizontal derivative among these results rings above the noise."""
    if is_transformed() or not is_concrete(grid.values, responses, results):
        return
    axes = grid.values.ndim
    shares = [
        _ringing(grid.values, result, axis)
        for response, result in zip(responses, results, strict=True)
        for axis in range(axes)
        if any(abs(unit[axes - 1 - axis]) > 1e-9 for unit in _directions(response))
    ]
    if max(shares, default=0) > _NOTICEABLE:
        warn(
            Finding(
                Code.RINGING,
                "The grid holds a spike or an anomaly too narrow for its cells, so its horizontal "
                f"derivative rings: {_FAR} nodes away it alternates by {max(shares):.0%} of its "
                "peak.",
                "Set `differences` for finite differences, which keep the error at the source, or "
                "grid the data more finely.",
            )
        )
