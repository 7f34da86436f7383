"""From what users pass to the rows that the sum over sources takes, and back."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import as_array, is_concrete, require_finite, warn
from jaxfield.findings import Code, Finding

# Three arrays that broadcast together, or one array whose first axis has length three.
Triple = Any


def _numbers(value: Any) -> Any:
    """Python numbers stay as they are, so that they adapt to the arrays' precision."""
    return float(value) if isinstance(value, int | float) else as_array(value)


def scalar_property(name: str, value: Any) -> Any:
    values = _numbers(value)
    require_finite(name, values)
    return values


def three(
    name: str, value: Triple, parts: str = "easting, northing, upward", *, finite: bool = True
) -> list[Any]:
    """The parts of a position or vector, checked: three, or as many as `parts` names."""
    count = len(parts.split(","))
    if not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0 or len(value) != count:
        got = (
            f"{len(value)} items"
            if isinstance(value, tuple | list)
            else f"an array of shape {np.shape(value)}"
        )
        raise ValueError(
            f"{name} must be {count} arrays ({parts}), not {got}. Transpose an (n, {count}) array."
        )
    return matching(name, [scalar_property(name, p) if finite else _numbers(p) for p in value])


def two(name: str, value: Any) -> list[Any]:
    return three(name, value, "x, upward")


def profile_stations(coordinates: Any) -> list[Any]:
    """A profile runs along the easting."""
    x, upward = two("coordinates", coordinates)
    return [x, 0.0, upward]


def is_profile(coordinates: Any) -> bool:
    return hasattr(coordinates, "__len__") and len(coordinates) == 2


def any_stations(coordinates: Any) -> list[Any]:
    return (
        profile_stations(coordinates)
        if is_profile(coordinates)
        else three("coordinates", coordinates)
    )


def matching(name: str, arrays: list[Any]) -> list[Any]:
    shapes = [np.shape(part) for part in arrays]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"The parts of {name} have shapes {shapes}. Give them one shape, or scalars."
        ) from None
    return arrays


def extent(name: str, value: Any) -> Any:
    """A radius, a width or a thickness."""
    size = scalar_property(name, value)
    if is_concrete(size) and np.any(np.asarray(size) < 0):
        raise ValueError(f"{name} must not be negative, but it holds {np.min(size):g}.")
    return size


def about_stations(stations: list[Any], parts: Any, places: Sequence[str]) -> tuple[Any, Any]:
    """Where JAX runs in float32, both are first moved to an origin among the stations.

    `places` has a word for each of the first parts, with a letter for the whole part or for each
    item of its last axis: `e` or `n` for an easting or a northing, and `-` for anything else.
    """
    if jax.dtypes.canonicalize_dtype(float) == np.float64 or not is_concrete(stations):
        return stations, parts
    origin = {"e": np.mean(np.asarray(stations[0], float)).round(), "-": 0.0}
    origin["n"] = np.mean(np.asarray(stations[1], float)).round()

    def moved(part: Any, word: str) -> Any:
        shift = np.squeeze([origin[letter] for letter in word])
        return (np.asarray(part, float) if is_concrete(part) else part) - np.broadcast_to(
            shift, np.shape(part)
        )

    first = [moved(part, word) for part, word in zip(parts, places, strict=False)]
    return list(map(moved, stations, "en-")), [*first, *parts[len(first) :]]


def common_shape(parts: Sequence[Any]) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, parts))


def as_rows(parts: Sequence[Any], dtype: np.dtype) -> Array:
    shape = common_shape(parts)
    return jnp.stack([jnp.broadcast_to(jnp.asarray(p, dtype), shape).ravel() for p in parts])


def property_rows(
    name: str, parts: Sequence[Any], shape: tuple[int, ...], dtype: np.dtype
) -> Array:
    """One row per part, with one value per source; a single value serves them all."""
    count = math.prod(shape)
    rows = []
    for part in parts:
        values = jnp.asarray(part, dtype)
        mismatched = values.ndim > 1 and len(shape) > 1 and values.shape != shape
        if values.size != 1 and (values.size != count or mismatched):
            raise ValueError(
                f"{name} has shape {values.shape}, but the sources have shape {shape}. "
                "Give one value per source, or one for all."
            )
        rows.append(jnp.broadcast_to(values.ravel(), (count,)))
    return jnp.stack(rows)


def warn_if_singular(values: Array, station_shape: tuple[int, ...], place: str) -> Array:
    """Say why a result holds NaN. Traced results cannot be read, and pass as they are."""
    if is_concrete(values) and values.size:
        singular = ~np.isfinite(np.asarray(values)).reshape(-1, math.prod(station_shape)).all(0)
        if singular.any():
            warn(
                Finding(
                    Code.DOUBTFUL_INPUT,
                    f"{singular.sum()} station(s), the first at flat index {singular.argmax()}, "
                    f"lie on {place}, where this field is singular: the result there is NaN.",
                    "Move them slightly, upward for instance.",
                ),
                RuntimeWarning,
            )
    return values
