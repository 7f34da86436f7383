"""A padded mesh that suits a survey."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfield._checks import require_finite, require_level
from jaxfield._memory import available_bytes, gigabytes, require_memory
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._stations.layout import grid_steps, on_grid, station_rows, station_spacing
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import Triple, three
from jaxfield.forward._mesh.operator import DEFAULT_MEMORY
from jaxfield.forward._mesh.paths import Stored, find_lattice
from jaxfield.forward._mesh.planes import DEFAULT_TOLERANCE, Planes, lay_out

_CELL_BYTES = 700  # the optimizer's memory, the weights and the FFTs
_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
_LAYER_GROWTH = 1.2
_DEEP_GROWTH = 2.0  # of the layers below the resolved depth
_DEEPER = 4.0  # the default depth, in resolved depths
_PADDING_GROWTH = 1.5
_CRUST = 50e3  # m; the slowly growing layers go no further
_USUAL_CLEARANCE = 100.0  # m; the default goes no higher
_SMALL = 2e8  # bytes of matrix, up to which planes would gain little
_COARSEST = 3.0  # station spacings per cell


def matrix_bytes(mesh: Mesh, stations: Floats) -> int:
    return Stored.bytes_needed(mesh, stations.shape[1], np.dtype(np.float32))


def planes_bytes(mesh: Mesh, stations: Floats, tolerance: float = DEFAULT_TOLERANCE) -> float:
    layout = lay_out(mesh, stations, tolerance)
    return Planes.bytes_needed(mesh, layout, np.dtype(np.float32)) if layout else math.inf


def require_room(shape: tuple[int, ...]) -> None:
    require_memory(
        math.prod(shape) * _CELL_BYTES,
        f"A mesh of {' × '.join(f'{n:,}' for n in shape[::-1])} cells",
        "Use larger cells.",
    )


def _round_sizes(near: float) -> Iterator[float]:
    """Round numbers, ascending from the one closest to `near`."""
    decades = itertools.count(math.floor(math.log10(near)))
    sizes = (float(f"{digits}e{power}") for power in decades for digits in _ROUND_NUMBERS)
    return (size for size in sizes if size > 0.9 * near)


def _growing(first: float, growth: float, distance: float) -> Floats:
    """The far ends of growing cells that together reach `distance`."""
    count = math.ceil(math.log(1 + distance * (growth - 1) / first, growth))
    return np.cumsum(first * growth ** np.arange(max(count, 2)))


def _ground(topography: Any, stations: Floats, clearance: float) -> Floats:
    """Points on the ground, `[easting, northing or upward, point]`."""
    if topography is None:
        return stations - np.array([[0], [0], [clearance]])
    if np.isscalar(topography) or getattr(topography, "ndim", 1) == 0:
        require_finite("topography", topography)
        return np.array([[0.0], [0.0], [topography]])
    points = np.array(np.broadcast_arrays(*three("topography", topography)), float).reshape(3, -1)
    if not points.size:
        raise ValueError("The topography holds no points.")
    gap = np.maximum(points.min(1) - stations.max(1), stations.min(1) - points.max(1))[:2]
    if gap.max() > np.ptp(stations[:2], axis=1).max():
        raise ValueError(
            f"The topography lies {gap.max():,.0f} m away from the stations. Put both in one "
            "coordinate system."
        )
    return points


def under_ground(mesh: Mesh, stations: Floats, topography: Any, clearance: float) -> Mesh:
    """The cells below the ground, less those whose steps would bury a station on it."""
    heights = on_grid(_ground(topography, stations, clearance), *mesh.centres[:2])
    ceiling = np.full(mesh.shape[1:], np.inf)
    thickness = np.diff(mesh.upward)
    sides: Any
    for sides in itertools.product(("left", "right"), repeat=2):
        i, j = (
            np.searchsorted(edges, positions, side) - 1
            for edges, positions, side in zip(
                (mesh.easting, mesh.northing), stations, sides, strict=False
            )
        )
        over = (i >= 0) & (i < mesh.shape[2]) & (j >= 0) & (j < mesh.shape[1])
        if topography is not None:  # only then can a station be known to lie underground
            layer = np.clip(np.searchsorted(mesh.upward, stations[2]) - 1, 0, len(thickness) - 1)
            over[over] = (stations[2] + thickness[layer])[over] > heights[j[over], i[over]]
        np.minimum.at(ceiling, (j[over], i[over]), stations[2, over])
    clear = mesh.upward[1:, None, None] <= ceiling
    active = mesh.below(heights).active & clear
    if not active.any():
        raise ValueError(
            f"No cell lies below the ground and the stations: the mesh spans heights from "
            f"{mesh.upward[0]:g} to {mesh.upward[-1]:g} m, and the ground from "
            f"{heights.min():g} to {heights.max():g} m. Put both on one datum."
        )
    return Mesh(mesh.easting, mesh.northing, mesh.upward, active)


def _layers(heights: Floats, cell: float, depth: float) -> Floats:
    """Thin layers through the relief; below it, ever thicker ones."""
    relief = np.ptp(heights)
    thickness = min(cell / 2, max(relief / 4, cell / 8))
    above = thickness * np.arange(round(relief / thickness) + 1)
    below = -_growing(cell / 2, _LAYER_GROWTH, depth)[::-1]
    return heights.min() + np.concatenate([below, above])


def _deepened(upward: Floats, floor: float) -> Floats:
    """With a few quickly growing layers more, to within half a layer of this height."""
    edges = list(upward)
    while edges[0] - (thickness := _DEEP_GROWTH * (edges[1] - edges[0])) / 2 > floor:
        edges.insert(0, edges[0] - thickness)
    return np.array(edges)


def _reach(stations: Floats, spacing: float) -> float:
    spans = np.ptp(stations[:2], axis=1)
    return max(math.sqrt(spans.prod()) / 4, math.hypot(*spans) / 6, 2 * spacing)


def resolved_depth(stations: Floats) -> float:
    """How far down the default mesh has slowly growing layers, in metres.

    Given as the `depth`, it makes the mesh that checkpoints of format 1 took by default.
    """
    spacing = station_spacing(stations)
    return max(min(_reach(stations, spacing), _CRUST), 2 * spacing)


def half_cell(cell: float) -> float:
    """The default clearance of magnetic and gradient stations."""
    return min(cell / 2, _USUAL_CLEARANCE)


def mesh_and_clearance(
    stations: Floats,
    cell_size: float | None,
    depth: float | None,
    topography: Any,
    clearance: float | None,
    memory: float,
) -> tuple[Mesh, float]:
    """The mesh and the clearance taken, which by default is half a cell."""
    spacing = station_spacing(stations)
    spans = np.ptp(stations[:2], axis=1)
    reach, resolved = _reach(stations, spacing), depth or resolved_depth(stations)

    def build(cells: list[float], uniform: bool) -> tuple[Mesh, float]:
        lift = half_cell(min(cells)) if clearance is None else clearance
        ground = _ground(topography, stations, lift)[2]
        buried = max(ground.min() - stations[2].min(), 0)
        upward = _layers(ground, min(cells), resolved + buried)
        if depth is None:
            upward = _deepened(upward, ground.min() - buried - _DEEPER * resolved)
        counts = [
            math.ceil(span / cell - 1e-6) + 1 for span, cell in zip(spans, cells, strict=True)
        ]
        require_room((len(upward) - 1, *counts[::-1]))
        edges = []
        for positions, cell, count in zip(stations, cells, counts, strict=False):
            core = (positions.min() + positions.max()) / 2 + cell * (
                np.arange(count + 1) - count / 2
            )
            if uniform:
                padding = cell * np.arange(1, max(reach / 2 / cell, 2) + 1)
            else:
                padding = _growing(cell * _PADDING_GROWTH, _PADDING_GROWTH, 0.75 * reach)
                if 4 * stations.shape[1] * len(upward) * math.prod(counts) > min(_SMALL, memory):
                    padding = cell * np.rint(padding / cell)  # which opens the planes path
            edges.append(np.concatenate([core[0] - padding[::-1], core, core[-1] + padding]))
        return under_ground(Mesh(edges[0], edges[1], upward), stations, topography, lift), lift

    if (steps := grid_steps(stations)) and max(steps) <= 2 * min(steps):
        # Equal cells, padding included, keep the FFT path open.
        mesh, lift = build(steps if cell_size is None else [cell_size] * 2, uniform=True)
        if find_lattice(mesh, stations):
            return mesh, lift
    if cell_size is not None:
        return build([cell_size] * 2, uniform=False)
    for cell in _round_sizes(spacing / 2):
        mesh, lift = build([cell] * 2, uniform=False)
        needed: float = matrix_bytes(mesh, stations)
        if needed > memory and cell > 0.9 * spacing:
            needed = min(needed, planes_bytes(mesh, stations) + _CELL_BYTES * mesh.active.size)
        if needed <= memory:
            return mesh, lift
        if cell >= _COARSEST * spacing:
            break
    raise MemoryError(
        f"{stations.shape[1]:,} scattered stations need {gigabytes(needed)} even on coarse cells "
        f"of {cell:g} m, and the budget is {gigabytes(memory)}. Thin the stations as they are "
        "read (`thin`), invert a part of the survey, or raise that budget with `memory`."
    )


@workflow()
def design_mesh(
    coordinates: Triple,
    *,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: Any = None,
    clearance: float | None = 0.0,
    memory: float | None = None,
) -> Mesh:
    """A mesh of prisms under a survey: the one that `invert_gravity` would design.

    Equal cells lie under the stations, and padding cells about them take up sources outside the
    survey. Layers thicken with depth. Cells above the ground are inactive.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres, or a profile's
            `(x, upward)`.
        cell_size: The width of the cells under the stations, in metres. By default it is the
            spacing of a level grid; else half the stations' spacing, or more if `memory` is short.
        depth: How far the mesh reaches below the lowest ground, at least, in metres. By default
            layers thicken slowly down to a quarter of the survey's width, and then double down to
            about its whole width, so that bodies can close. They stop near 50 and 200 km.
        topography: The ground in metres: one height, or points `(easting, northing, upward)`.
        clearance: Without a topography, the stations' height above the ground in metres. `None`
            takes half a cell, at most 100 m, as inversions of magnetic and gradient data do.
        memory: The bytes that the forward operator may take, which limit the default cell size.
            By default 2 GB, or half of the free memory if that is less.

    Returns:
        The mesh, for the `mesh` of an inversion or for `jaxfield.forward.mesh_gravity`.

    Raises:
        MemoryError: If even coarse cells need more memory than there is.

    >>> stations = (*np.meshgrid(np.arange(20) * 50.0, np.arange(10) * 50.0), 120.0)
    >>> mesh = design_mesh(stations, depth=300, clearance=20)
    >>> mesh.shape  # upward, northing, easting
    (7, 14, 24)
    >>> mesh.upward[[0, -1]].round().tolist()
    [-223.0, 100.0]
    """
    for name, value in ("cell_size", cell_size), ("depth", depth), ("memory", memory):
        if value is not None and np.ndim(value):
            raise ValueError(f"{name} must be one number, not {np.size(value)}.")
        require_level(name, value)
    if clearance is not None and (np.ndim(clearance) or not 0 <= clearance < math.inf):
        raise ValueError(f"clearance must be one number, zero or above, not {clearance}.")
    if clearance and topography is not None:
        raise ValueError("Give either the topography or a clearance, not both.")
    stations = station_rows(coordinates)
    if stations.shape[1] < 2:
        raise ValueError(f"A mesh is designed for two or more stations, not {stations.shape[1]}.")
    budget = memory or min(DEFAULT_MEMORY, 0.5 * available_bytes())
    return mesh_and_clearance(stations, cell_size, depth, topography, clearance, budget)[0]
