"""Readings at any stations, blanks among them, as the argument of a separation."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import float_dtype, is_concrete
from jaxfield.fields._grids.grid import blanks_as_nan
from jaxfield.forward._arguments import any_stations, is_profile


class Readings(NamedTuple):
    stations: Array  # [easting, northing or upward, station]
    values: Array  # NaN where blank
    shape: tuple[int, ...]
    on_profile: bool

    def shaped(self, values: Any) -> Array:
        """`[..., station]` in the data's shape, and blank where they are."""
        known = jnp.broadcast_to(jnp.isfinite(self.values), values.shape)
        return jnp.where(known, values, jnp.nan).reshape(*values.shape[:-1], *self.shape)

    def sample(self, limit: int) -> Any:
        """The indices of at most this many stations, the same on each call."""
        usable = np.arange(len(self.values))
        if len(usable) <= limit:
            return usable
        if is_concrete(self.values):
            usable = np.flatnonzero(np.isfinite(self.values))
        return np.sort(np.random.default_rng(0).permutation(usable)[:limit])


def as_readings(coordinates: Any, data: Any, fewest: int = 2) -> Readings:
    values, parts = blanks_as_nan(data), any_stations(coordinates)
    on_profile = is_profile(coordinates)
    steep = is_concrete(parts) and np.ptp(parts[2]) > 0.6 * np.ptp(parts[0])
    if on_profile and (values.ndim > 1 or steep):
        raise ValueError(
            "Two coordinates are a profile's (x, upward). On a map, give "
            "(easting, northing, upward); the height may be one number."
        )
    if is_concrete(values) and (np.isinf(values).any() or np.isfinite(values).sum() < fewest):
        raise ValueError(
            f"This fit needs {fewest} or more readings, and none infinite. Mark blanks with NaN."
        )
    dtype = float_dtype(values, parts)
    try:
        rows = [jnp.broadcast_to(jnp.asarray(part, dtype), values.shape).ravel() for part in parts]
    except ValueError:
        raise ValueError(
            f"The data have shape {values.shape}, but the coordinates have "
            f"{[np.shape(part) for part in parts]}. Give one value per datum, or one for all."
        ) from None
    return Readings(jnp.stack(rows), jnp.asarray(values, dtype).ravel(), values.shape, on_profile)
