"""The nodes of a contact under a survey, and the operator that suits them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line, grid_steps, on_grid, station_spacing
from jaxfield.forward import Series, contact_gravity, parker_gravity

_PROFILE_NODES = 300
_PAIRS = 3e6  # of stations and prisms, by default
_MAX_PAIRS = 3e7


class Nodes(NamedTuple):
    """The contact goes on level beyond its nodes, so that a basin need not close at the edge."""

    lines: tuple[Floats, ...]  # x, or easting and northing
    spread: Callable[[Floats], Floats]  # from values at the stations to the nodes
    gravity: Callable[[Array, Floats, Any, int], Series]  # of heights, reference, contrast, terms
    note: str
    is_series: bool = False


def _exact(field: Array) -> Series:
    return Series(field, jnp.zeros(()))


def _even(positions: Floats, cell: float) -> Floats:
    return np.linspace(
        positions.min(), positions.max(), max(round(np.ptp(positions) / cell), 1) + 1
    )


def _extended(line: Floats, distance: float) -> Floats:
    return np.concatenate([[line[0] - distance], line, [line[-1] + distance]])


def _on_profile(x: Floats, upward: Floats, azimuth: float, cell: float | None) -> Nodes:
    nodes = _even(x, cell or np.ptp(x) / (min(len(np.unique(x)), _PROFILE_NODES) - 1))
    _require_feasible(len(nodes) * len(x))
    order = np.argsort(x)

    def gravity(heights: Array, reference: Floats, contrast: Any, terms: int) -> Series:
        top, base = (jnp.pad(surface, 1, "edge") for surface in (heights, reference))
        return _exact(
            contact_gravity((x, upward), _extended(nodes, 10 * np.ptp(x)), top, base, contrast)
        )

    note = (
        f"The stations form a profile toward {azimuth:.0f}°. The contact has {len(nodes)} nodes, "
        "and no end across the profile."
    )
    return Nodes((nodes,), lambda values: np.interp(nodes, x[order], values[order]), gravity, note)


def _on_level_grid(stations: Floats, steps: list[float]) -> Nodes:
    east, north = (_even(positions, step) for positions, step in zip(stations, steps, strict=False))
    i, j = (
        np.rint((p - p.min()) / step).astype(int) for p, step in zip(stations, steps, strict=False)
    )
    rim = max(len(east), len(north)) // 8 + 2

    def spread(values: Floats) -> Floats:
        grid = np.full((len(north), len(east)), np.nan)
        grid[j, i] = values
        return (
            on_grid(np.vstack([stations[:2], values]), east, north)
            if np.isnan(grid).any()
            else grid
        )

    def gravity(heights: Array, reference: Floats, contrast: Any, terms: int) -> Series:
        field, error = parker_gravity(
            jnp.pad(heights, rim, "edge"),
            steps[::-1],
            reference[0, 0],
            contrast,
            height=stations[2, 0],
            terms=terms,
            padding=0.2,
        )
        return Series(field[j + rim, i + rim], error)

    note = f"The stations form a grid of {len(east)} × {len(north)} nodes: Parker's series."
    return Nodes((east, north), spread, gravity, note, is_series=True)


def _require_feasible(pairs: float) -> None:
    if pairs > _MAX_PAIRS:
        raise ValueError(
            f"Stations × nodes is {pairs:,.0f}, over the limit of {_MAX_PAIRS:,.0f}. Thin "
            "the stations, use larger cells, or give gridded stations one `height`."
        )


def _under_scattered(stations: Floats, cell: float | None) -> Nodes:
    spacing, spans = station_spacing(stations), np.ptp(stations[:2], axis=1)
    cell = cell or min(
        max(spacing, math.sqrt(spans.prod() * stations.shape[1] / _PAIRS)), 3 * spacing
    )
    _require_feasible((spans / cell + 1).prod() * stations.shape[1])
    east, north = (_even(positions, cell) for positions in stations[:2])

    def gravity(heights: Array, reference: Floats, contrast: Any, terms: int) -> Series:
        # A second ring keeps the outer nodes' own prisms narrow.
        lines = [_extended(_extended(line, cell), spans.max()) for line in (east, north)]
        top, base = (jnp.pad(surface, 2, "edge") for surface in (heights, reference))
        return _exact(contact_gravity(stations, lines, top, base, contrast))

    note = f"The contact has {len(east)} × {len(north)} nodes, {cell:.4g} m apart, each on a prism."
    return Nodes(
        (east, north),
        lambda values: on_grid(np.vstack([stations[:2], values]), east, north),
        gravity,
        note,
    )


def choose_nodes(stations: Floats, cell: float | None) -> Nodes:
    station_spacing(stations)
    if line := as_line(stations):
        return _on_profile(line.x, stations[2], line.azimuth, cell)
    if cell is None and (steps := grid_steps(stations)):
        return _on_level_grid(stations, steps)
    return _under_scattered(stations, cell)
