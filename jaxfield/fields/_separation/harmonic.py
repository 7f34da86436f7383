"""A profile as a harmonic function: carried past its end, or split at a vertical line."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, require_static
from jaxfield._types import Floats
from jaxfield.fields._grids.changes import SAME
from jaxfield.fields._grids.grid import Grid, as_grid, as_nodes
from jaxfield.inverse._linear.relevance import sparse_fit
from jaxfield.inverse._linear.ridge import ridge

_NODES = 240  # that are fitted
_LEVELS = 24


def _as_profile(given: Grid) -> Grid:
    if given.values.ndim != 1:
        raise ValueError("This method takes a profile. For the rows of a grid, use vmap.")
    return given


def _pole(x: Array, places: Array, depths: Any) -> Array:
    """`[node, source]`: the imaginary part is a line mass's field, and the square a dipole's."""
    offsets = x[:, None] - places[None]
    return 1 / lax.complex(offsets, -jnp.broadcast_to(depths, offsets.shape))


@partial(jax.jit, static_argnums=1)
def _extrapolate(values: Array, count: int) -> Array:
    last = values[-_NODES:]
    x = jnp.arange(len(last) + count, dtype=values.dtype)
    places = jnp.linspace(-0.5, 1.5, 2 * len(last), dtype=values.dtype) * len(last)

    def at(depth: Array) -> tuple[Array, Array]:
        layer = _pole(x, places, depth).imag
        solved = ridge(layer[: len(last)], last, jnp.ones((len(last), 1), values.dtype))
        return layer[len(last) :] @ solved.damped + solved.free[0], solved.cost

    beyond, costs = lax.map(at, np.geomspace(1.5, len(last) / 2, 12).astype(values.dtype))
    return jnp.concatenate([values, beyond[costs.argmin()]])


def extrapolate_profile(profile: Any, count: int) -> Array:
    """The profile with `count` more nodes after its last, as the field of a buried layer.

    The layer's depth and damping are the likeliest for the last 240 nodes. It tells the field
    for about one depth beyond the end, and then returns to the mean level.
    """
    require_static("count", count)
    if count < 1 or count != int(count):
        raise ValueError(f"count must be a whole number of nodes above zero, not {count}.")
    return _extrapolate(_as_profile(as_nodes(profile)).values, int(count))


def _quadrant(count: int, shallowest: float) -> Floats:
    """Distances from the line and depths, in nodes: sources lie closest near the line."""
    sources = []
    for depth in np.geomspace(shallowest, count / 4, _LEVELS):
        near = depth / 3 * (np.arange(min(3 * count / depth, 24)) + 0.5)
        sources += [(x, depth) for x in (*near, *np.arange(near[-1] + depth, count, 1.5 * depth))]
    return np.array(sources).T


@jax.jit
def _split(values: Array, line: Array) -> tuple[Array, Array]:
    count, dtype = len(values), values.dtype
    fitted = np.unique(np.linspace(0, count - 1, _NODES).round().astype(int))
    away, depths = _quadrant(count, 3 * count / len(fitted)).astype(dtype)
    places = line + np.concatenate([-away, away])
    poles = _pole(jnp.arange(count, dtype=dtype), places, np.tile(depths, 2)[None])
    basis = jnp.concatenate([poles.imag, (poles**2).real, (poles**2).imag], 1)
    # Far outside the profile, sources would only stand in for the level.
    near = jnp.tile(abs(places - count / 2) < 0.6 * count, 3)
    basis = jnp.where(near[None], basis / jnp.linalg.norm(basis[fitted], axis=0)[None], 0)
    groups = np.r_[: 2 * len(places), len(places) : 2 * len(places)]
    # Of all the sources that explain the data, the fewest keep to their own sides.
    fields = basis * sparse_fit(basis[fitted], values[fitted], groups)[None]
    sides = fields.reshape(count, 3, 2, -1).sum((1, 3))
    left, right = jnp.where(jnp.isfinite(values)[None], sides.T, jnp.nan)
    return left, right


def split_profile(profile: Any, spacing: Any, at: ArrayLike) -> tuple[Any, Any]:
    """The fields of the bodies to the left and to the right of a vertical line between them.

    It serves gravity and magnetic data alike. A constant level and the noise belong to neither.
    The bodies must lie three spacings deep or more, and 1/80 of the profile's length.

    Args:
        profile: As for `transform`, like `spacing`.
        at: The line: in an xarray profile's coordinate, else in metres from the first node.
    """
    given = _as_profile(as_grid(profile, spacing))
    first, step = given.frame()
    line = jnp.asarray((at - first[0]) / step[0], given.values.dtype)
    if is_concrete(line) and not 0 < line < len(given.values) - 1:
        end = first[0] + step[0] * (len(given.values) - 1)
        raise ValueError(f"The line must lie within the profile, from {first[0]:g} to {end:g}.")
    left, right = _split(given.values, line)
    return given.labelled(left, SAME), given.labelled(right, SAME)
