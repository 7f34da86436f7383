"""Which depths a filter sees, and a section from a bank of filters."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import as_array, float_dtype, require_finite, require_positive
from jaxfield.fields import responses
from jaxfield.fields._grids.grid import as_grid
from jaxfield.fields._transforms.spectral import filtered
from jaxfield.fields.responses import Response, as_response

_NODES, _AZIMUTHS = 300, 48
_REACH = 24.0  # of k times depth


def _depths(depths: ArrayLike) -> Any:
    values = as_array(depths)
    require_finite("depths", values)
    require_positive("depths", values)
    return values


@partial(jax.jit, static_argnums=2)
def _depth_response(response: Response, depths: Array, profile: bool) -> Array:
    dtype = float_dtype(depths)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    t = _REACH * (nodes + 1) / 2
    weights = _REACH / 2 * weights * np.exp(-t) * (1 if profile else t)
    turn = np.zeros(1) if profile else np.pi * np.arange(_AZIMUTHS) / _AZIMUTHS
    east, north = (np.outer(t, part).astype(dtype) for part in (np.cos(turn), np.sin(turn)))

    def at(depth: Array) -> Array:
        return jnp.asarray(weights, dtype) @ jnp.real(response(east / depth, north / depth)).mean(1)

    return lax.map(at, depths.astype(dtype).ravel()).reshape(depths.shape)


def depth_response(response: Any, depths: ArrayLike, *, profile: bool = False) -> Array:
    """The filtered field over a point mass at each depth, as a share of the unfiltered one.

    On a `profile` the source is a line mass. For a stencil, pass `stencils.response`.

    >>> depth_response(responses.continuation(100), [100, 300]).round(4).tolist()
    [0.25, 0.5625]
    """
    return _depth_response(as_response(response), _depths(depths), profile)


def pseudo_section(grid: Any, spacing: Any, depths: ArrayLike) -> Array:
    """`[depth, *nodes]`: the grid through band-passes whose depth response is 1 at each depth.

    The band-pass is `k² exp(-k a)`. It shows where sources' wavelengths lie, and is no inversion.
    Rows ascend, even for an xarray grid.
    """
    given, levels = as_grid(grid, spacing), _depths(depths)
    lift, peak = (1, 3 / 8) if given.values.ndim == 2 else (2, 8 / 27)
    curvature = responses.derivative("up", 2)
    heights = lift * jnp.ravel(levels).astype(given.values.dtype)
    bank = [curvature * responses.continuation(a) * (a**2 / peak) for a in heights]
    return jnp.stack(filtered(given, bank))
