"""Euler deconvolution in sliding windows."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, require_finite, require_static
from jaxfield._chunks import Chunks
from jaxfield._pytree import record
from jaxfield.fields import responses
from jaxfield.fields._grids.grid import as_grid
from jaxfield.fields._transforms.spectral import filtered
from jaxfield.inverse import least_squares

_KNOWN = 0.9  # of a window's nodes
_CHUNK = 256


@record
class EulerSolutions:
    """One source per window, in flat arrays. Keep those that are `accepted`.

    Attributes:
        easting: In an xarray grid's own coordinates; else in metres from the first node.
        northing: Likewise; zero on a profile.
        depth: In metres below the grid.
        depth_error: One standard error, from the window's residuals.
        base_level: The regional field there; at index 0, the equation's constant.
        accepted: Whether the source lies below the grid and under its window, with a depth
            error within the tolerance, in a window that has 90% of its nodes and a mean
            squared gradient above 5 times the median.
    """

    easting: Array
    northing: Array
    depth: Array
    depth_error: Array
    base_level: Array
    accepted: Array


def _solve(fields: Array, offsets: Any, index: Array) -> tuple[Array, Array, Array, Array]:
    """From a window's field and its derivatives, along the axes and then upward."""
    known = jnp.isfinite(fields[0])
    # A flat window has no source to move, and its derivatives would overflow.
    is_flat = (jnp.where(known, fields[-1], 0) ** 2).sum() < jnp.finfo(fields.dtype).tiny ** 0.75
    fields, offsets, index = (
        jnp.where(is_flat, jax.lax.stop_gradient(a), a) for a in (fields, offsets, index)
    )
    field, *slopes = jnp.where(known[None], fields, 0)
    matrix = jnp.stack([*slopes, known.astype(field.dtype)], 1)
    right = (jnp.stack(slopes[:-1]) * offsets).sum(0) + index * field
    solved = least_squares(matrix, right)
    sizes = jnp.linalg.norm(jax.lax.stop_gradient(matrix), axis=0) + 1e-30
    balanced = matrix / sizes[None]
    normal = balanced.T @ balanced + 10 * jnp.finfo(field.dtype).eps * jnp.diag(0 * sizes + 1)
    count = known.sum().astype(field.dtype)
    variance = solved.misfit * len(field) / jnp.maximum(count - len(sizes), 1)
    error = jnp.sqrt(variance * jnp.linalg.inv(normal)[-2, -2] + 1e-36) / sizes[-2]
    return solved.params, error, (sizes[:-1] ** 2).sum() / len(field), count / len(field)


@partial(jax.jit, static_argnums=(4, 5))
def _deconvolve(
    fields: list[Array], steps: Array, frame: Any, given: Any, window: int, stride: int
) -> EulerSolutions:
    stacked, shape, dtype = jnp.stack(fields), fields[0].shape, steps.dtype
    index, lift, tolerance = (jnp.asarray(value, dtype) for value in given)
    starts = np.indices([(n - window) // stride + 1 for n in shape]).reshape(len(shape), -1).T
    size, half = (window,) * len(shape), (window - 1) / 2
    offsets = (np.indices(size).reshape(len(shape), -1) - half).astype(dtype) * steps[:, None]

    # Windows are cut one chunk at a time: all of them together would be many grids.
    def solve(start: Array) -> Any:
        cut = jax.lax.dynamic_slice(stacked, (0 * start[0], *start), (len(fields), *size))
        return _solve(cut.reshape(len(fields), -1), offsets, index)

    chunks = Chunks.of(len(starts), min(len(starts), _CHUNK))
    solved, error, strength, share = chunks.map(jax.vmap(solve), stride * starts)
    cells, depth = solved[:, :-2] / steps[None], -solved[:, -2] - lift
    first, per_node = (jnp.asarray(part, dtype)[None] for part in frame)
    places = first + per_node * ((stride * starts + half).astype(dtype) + cells)
    accepted = (
        (error <= tolerance * depth)
        & (abs(cells).max(1) <= window / 2)
        & (share >= _KNOWN)
        & (strength > 5 * jnp.nanmedian(jnp.where(share >= _KNOWN, strength, jnp.nan)))
    )
    level = solved[:, -1] / jnp.where(index == 0, 1, index)
    northing = places[:, 0] * (len(shape) - 1)
    return EulerSolutions(places[:, -1], northing, depth, error, level, accepted)


def euler_deconvolution(
    grid: Any,
    spacing: Any,
    structural_index: ArrayLike,
    window: int = 10,
    *,
    step: int | None = None,
    lift: ArrayLike = 0.0,
    tolerance: ArrayLike = 0.1,
) -> EulerSolutions:
    """Places and depths of sources, from Euler's equation in each window.

    Args:
        grid: As for `transform`, like `spacing`.
        structural_index: The power by which the field falls off. Magnetic: 0 for a contact, 1
            for a dyke, 2 for a pipe, 3 for a sphere. Gravity: one less.
        window: Its side, in nodes.
        step: Between windows, in nodes; by default half a window.
        lift: Continue this many metres upward first, against noise. Depths stay below the grid.
        tolerance: The largest accepted error, as a share of the depth.

    >>> x = np.arange(200) * 10.0
    >>> found = euler_deconvolution(1 / ((x - 900) ** 2 + 80**2), 10, 1)
    >>> [round(float(np.median(v[found.accepted]))) for v in (found.easting, found.depth)]
    [900, 80]
    """
    given = as_grid(grid, spacing)
    require_static("window", window)
    require_static("step", step)
    axes, stride = given.values.ndim, math.ceil(window / 2) if step is None else step
    fewest = 5 if axes == 1 else 3
    if not fewest <= window <= min(given.values.shape) or stride < 1 or window % 1 or stride % 1:
        raise ValueError(
            f"The window counts nodes: give {fewest} to {min(given.values.shape)}, and a whole "
            "step of 1 or more."
        )
    numbers: Any = structural_index, lift, tolerance
    require_finite("The structural index, lift or tolerance", numbers)
    if is_concrete(numbers) and not (np.min(numbers[1:]) >= 0 and -1 <= np.min(numbers[:1]) <= 4):
        raise ValueError("Give an index from -1 to 4, and a lift and tolerance of zero or more.")
    up = responses.continuation(lift)
    slopes = [responses.derivative(name) * up for name in ("north", "east", "up")[2 - axes :]]
    fields = filtered(given, [up, *slopes])
    return _deconvolve(fields, given.steps, given.frame(), numbers, int(window), int(stride))
