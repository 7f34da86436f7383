"""Downward continuation by iterating on Poisson's integral, taken exactly over each cell."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, require_level, require_static
from jaxfield._pytree import record
from jaxfield._tracing.slopes import root
from jaxfield.fields._grids.changes import Change
from jaxfield.fields._grids.extension import Prepared, extend, middle, prepare
from jaxfield.fields._grids.grid import as_grid
from jaxfield.fields._transforms.named import require_within_reach
from jaxfield.fields._transforms.spectral import transform_size
from jaxfield.fields._transforms.spectrum import ring_spectrum
from jaxfield.fields._transforms.stabilized import warn_below_sources
from jaxfield.fields._transforms.windows import apply_window, room_for, window_transform

_MARGIN = 1.05  # the residual only creeps toward the noise, whose level is not known better
_QUIETEST = 1e-5  # noise that is estimated, as a share of the peak
_PADDING = {1: 2.0, 2: 0.4}


@record
class Continuation:
    """A field continued downward by iteration.

    Attributes:
        field: At the lower level.
        iterations: How many were taken.
        residual: The RMS by which the field, continued back up, misses the data.
        noise: The RMS that it was to reach, as given or as estimated.
        converged: Whether it did.
        source_depth: As in `radial_spectrum`.
    """

    field: Any
    iterations: Array
    residual: Array
    noise: Array
    converged: Array
    source_depth: Array


def poisson_weights(reach: tuple[int, ...], steps: Any, height: Any) -> Array:
    """Each cell's share in the field at this height above the middle one."""
    edges = [
        (jnp.arange(-n, n + 2, dtype=steps.dtype) - 0.5) * steps[a] for a, n in enumerate(reach)
    ]
    if len(reach) == 1:
        return jnp.diff(jnp.arctan2(edges[0], height)) / math.pi
    y, x = jnp.meshgrid(*edges, indexing="ij")
    corners = jnp.arctan2(x * y, height * jnp.sqrt(x**2 + y**2 + height**2))
    return jnp.diff(jnp.diff(corners, axis=0), axis=1) / (2 * math.pi)


@partial(jax.jit, static_argnums=(4, 5))
def _iterate(
    ready: Prepared, steps: Array, depth: Any, goal: Any, count: int, size: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    data, inside = extend(ready.anomaly, size), middle(ready.known.shape, size)
    weights = poisson_weights(tuple(n - 1 for n in size), steps, jnp.asarray(depth, steps.dtype))
    room = room_for(size, weights.shape)
    upward = window_transform(weights, room)

    def missed(field: Array) -> tuple[Array, Array]:
        residual = data - apply_window(field, upward, room)
        squares = jnp.where(ready.known, residual[inside] ** 2, 0)
        return residual, root(squares.sum() / ready.known.sum().astype(data.dtype))

    def improve(field: Array, residual: Array, rms: Array, taken: Array) -> Any:
        return field + residual, *missed(field + residual), taken + (rms > 0).astype(int)

    # Unlike a while loop, a scan that skips its later steps differentiates in reverse.
    @jax.checkpoint
    def step(state: Any, _: None) -> tuple[Any, None]:
        # Without a goal it is a linear filter, whose slope needs all steps on zeros too.
        return lax.cond((state[2] > goal) | (goal == 0), improve, lambda *same: same, *state), None

    start = data, *missed(data), jnp.zeros((), int)
    (field, _, rms, taken), _ = lax.scan(step, start, length=count)
    return ready.masked(field[inside] + ready.trend()), taken, rms


def continue_iteratively(
    grid: Any,
    spacing: Any,
    height: Any,
    *,
    noise: ArrayLike | None = None,
    max_iterations: int = 100,
    padding: float | None = None,
    detrend: bool = True,
) -> Continuation:
    """The field at a negative `height`, by `U += data - A U`, where A continues upward.

    Each iteration adds the noise once more, so it stops when the residual is the noise.

    Args:
        grid: As for `transform`, like `spacing` and `detrend`.
        height: In metres, below zero.
        noise: The data's RMS noise; by default it is estimated. With 0, all iterations run.
        max_iterations: The most to take.
        padding: As for `transform`, but 0.4 by default, and 2 for a profile. Beyond it the
            field is zero: nothing wraps around.
    """
    given = as_grid(grid, spacing)
    require_level("The depth, which is minus the height,", -height)
    require_within_reach(given, height)
    if not (is_concrete(noise) and np.array_equal(np.asarray(noise), 0)):
        require_level("noise", noise)
    require_static("max_iterations", max_iterations, "counts steps")
    if max_iterations < 1 or max_iterations != int(max_iterations):
        raise ValueError(f"max_iterations must be a whole number above 0, not {max_iterations}.")
    size = transform_size(given, _PADDING[given.values.ndim] if padding is None else padding)
    ready = prepare(given, detrend)
    spectrum = ring_spectrum(ready, given.steps)
    warn_below_sources(-height, spectrum.depth)
    estimate = jnp.maximum(spectrum.noise, _QUIETEST * abs(ready.anomaly).max())
    level = jnp.asarray(estimate if noise is None else noise, given.steps.dtype)
    goal = lax.stop_gradient(_MARGIN * level)
    field, taken, rms = _iterate(ready, given.steps, -height, goal, int(max_iterations), size)
    lower = given.labelled(field, Change(rise=height))
    return Continuation(lower, taken, rms, level, rms <= goal, spectrum.depth)
