"""The parameters of a model of bodies that a fit may change, and their bounds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfield._types import Floats
from jaxfield.forward import Body
from jaxfield.inverse._problems.layout import spread

Parts = dict[str, dict[str, Any]]  # by body, then by parameter

_SIZES = ("radius", "width", "thickness", "area", "decay")
ENDING_IN_HEIGHT = ("centre", "start", "end", "vertices", "bounds")
PROPERTIES = {
    "gravity": {"density", "gravity"},
    "magnetic": {"susceptibility", "remanence", "magnetic"},
}


class FreeParameters(NamedTuple):
    """Parameters with a free element; `fixed` marks their other elements."""

    start: Parts
    fixed: Parts
    lower: Parts
    upper: Parts

    @property
    def size(self) -> int:
        return sum(int((~mask).sum()) for mask in jax.tree.leaves(self.fixed))


def with_values(bodies: Mapping[str, Body], values: Parts) -> dict[str, Body]:
    return {name: Body(b.shape, **{**b, **values.get(name, {})}) for name, b in bodies.items()}


def _natural_bounds(
    body: Body, key: str, free_keys: set[str], stations: Floats
) -> tuple[Floats, Floats]:
    """Sizes stay positive, and what starts below the stations stays there."""
    value = np.asarray(body[key])
    lower, upper = np.full(value.shape, -np.inf), np.full(value.shape, np.inf)
    # Gradients have no limit where a corner touches a station, so bodies stop just short.
    ceiling, gap = stations[2].max(), 1e-5 * np.ptp(stations, axis=1).max()
    if key in _SIZES:
        lower[...] = 1e-6 * value
    elif key == "dip":
        lower[...], upper[...] = np.minimum(value, 1), np.maximum(value, 179)
    elif key == "remanence":
        lower[:2], upper[1] = (0, -90), 90
    elif key == "susceptibility" and "cells" in body:
        lower[...] = -0.5
    elif key in ("top", "bottom", "heights", "reference"):
        upper[...] = np.where(value > ceiling, np.inf, ceiling - gap)
    elif key in ENDING_IN_HEIGHT:
        upper[..., -1] = np.where(value[..., -1] > ceiling, np.inf, ceiling - gap)
    if key == "top" and "bottom" not in free_keys:
        lower[...] = body["bottom"]
    if key == "bottom" and "top" not in free_keys:
        upper[...] = body["top"]
    return lower, upper


def _by_parameter(name: str, given: Parts | None, bodies: dict[str, Body], default: Any) -> Parts:
    parts: Parts = {body: {} for body in bodies}
    paths = (path for path, _ in jax.tree.leaves_with_path(bodies))
    for (body, key), value in zip(paths, spread(name, given, bodies, default), strict=True):
        parts[body.key][key.key] = value
    return parts


def free_parameters(
    bodies: dict[str, Body],
    free: Parts,
    bounds: tuple[Parts | None, Parts | None],
    kind: str,
    stations: Floats,
) -> FreeParameters:
    """Those that data of this kind depend on."""
    masks = _by_parameter("free", free, bodies, False)
    lowers, uppers = (
        _by_parameter("min", bounds[0], bodies, -np.inf),
        _by_parameter("max", bounds[1], bodies, np.inf),
    )
    unseen = {"origin"}.union(*PROPERTIES.values()) - PROPERTIES[kind]
    chosen = FreeParameters({}, {}, {}, {})
    for name, body in bodies.items():
        keys = {key for key, mask in masks[name].items() if mask.any()} - unseen
        for key in keys if PROPERTIES[kind] & set(body) else ():
            if np.any(lowers[name][key] > uppers[name][key]):
                raise ValueError(f"The bounds of {name}.{key} are reversed. Swap them.")
            low, high = _natural_bounds(body, key, keys, stations)
            own = lowers[name][key], uppers[name][key]
            limits = np.clip(low, *own), np.clip(high, *own)
            values = np.asarray(body[key]), ~masks[name][key].astype(bool), *limits
            for part, value in zip(chosen, values, strict=True):
                part.setdefault(name, {})[key] = value
    if not chosen.size:
        raise ValueError(f"No parameter that {kind} data depend on is free. Mark some as free.")
    return chosen
