"""One mesh under surveys at several heights, and about stations in boreholes."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfield._types import Floats
from jaxfield.fields._inversion.boreholes import refined
from jaxfield.fields._inversion.mesh_design import (
    half_cell,
    require_room,
    resolved_depth,
    under_ground,
)
from jaxfield.fields._inversion.mesh_options import Options, mesh_notes, require_overlap
from jaxfield.fields._stations.layout import at_places, grid_steps, in_holes, station_spacing
from jaxfield.forward import Mesh

_BELOW_HOLES = 2.0  # the mesh's depth over that of the deepest station
_SAME_LEVEL = 0.5  # m


class Placed(NamedTuple):
    """One survey's stations."""

    stations: Floats
    is_underground: NDArray[np.bool_]
    clearance: float | None  # by default; None for half a cell

    @classmethod
    def of(
        cls, stations: Floats, clearance: float | None, underground: bool | None = None
    ) -> "Placed":
        marks = (
            in_holes(stations) if underground is None else np.full(stations.shape[1], underground)
        )
        return cls(stations, marks, clearance)

    @property
    def surface(self) -> Floats:
        return self.stations[:, ~self.is_underground]


def _lowest(surveys: list[Placed]) -> tuple[Floats, float | None]:
    """The stations that are nearest to the ground, and their clearance by default."""
    lowest = surveys[0]
    for other in surveys[1:]:
        if np.array_equal(lowest.surface, other.surface):
            rise = 0.0
        else:  # at the stations of the smaller survey, where both are likely to be known
            small, large = sorted(
                [lowest, other], key=lambda own: np.ptp(own.surface[:2], axis=1).sum()
            )
            gaps = small.surface[2] - at_places(large.surface, *small.surface[:2])
            rise = float(np.median(gaps)) * (1 if small is other else -1)
        # Level with gravity, a gradiometer or a magnetometer shows that both are off the ground.
        if rise < -_SAME_LEVEL or (rise <= _SAME_LEVEL and other.clearance is None):
            lowest = other
    return lowest.surface, lowest.clearance


def _outline(surfaces: list[Floats], holes: Floats, ground: Floats) -> Floats:
    """The stations to design for: a grid that covers the rest, for its FFT; or else all."""
    collars = np.vstack([holes[:2], at_places(ground, *holes[:2])]) if holes.size else holes
    largest = max(surfaces, key=np.size)
    whole = np.hstack([*surfaces, collars])
    low, high = largest[:2].min(1, keepdims=True), largest[:2].max(1, keepdims=True)
    steps = grid_steps(largest)
    if steps and (abs(whole[:2] - whole[:2].clip(low, high)) <= max(steps)).all():
        return largest
    return whole[:, np.sort(np.unique(whole[:2], axis=1, return_index=True)[1])]


def _in_holes_alone(holes: Floats, options: Options, channels: int) -> tuple[Mesh, list[str]]:
    notes = []
    if options.mesh is None and not np.ptp(holes[:2], axis=1).any():
        raise ValueError(
            "All stations lie in one vertical hole, which does not say how wide the model should "
            "be. Give a `mesh`, or add a survey on the surface."
        )
    if options.topography is None and (options.mesh is None or options.clearance is not None):
        top = float(holes[2].max())
        options = dataclasses.replace(options, topography=top, clearance=None)
        notes.append(
            f"The ground is taken to lie at {top:,.0f} m, the highest station (see `topography`)."
        )
    return options.make_mesh(holes, 0.0, channels)[0], notes


def shared_mesh(
    surveys: Sequence[Placed], options: Options, channels: int = 1
) -> tuple[Mesh, Floats, list[str]]:
    """The mesh, the stations that depths count from, and notes."""
    holes = np.unique(np.hstack([own.stations[:, own.is_underground] for own in surveys]), axis=1)
    above = [own for own in surveys if own.surface.size]
    is_one_level = all(np.array_equal(own.surface, above[0].surface) for own in above)
    if is_one_level and not holes.size:
        mesh, notes = options.make_mesh(above[0].stations, _lowest(above)[1], channels)
        return mesh, above[0].stations, notes

    if not above:
        mesh, notes = _in_holes_alone(holes, options, channels)
        surface = np.vstack([holes[:2], np.full(holes.shape[1], mesh.upward[-1])])
    else:
        surface, clearance = _lowest(above)
        outline, notes = _outline([own.surface for own in above], holes, surface), []
        has_ground = options.mesh is None or options.clearance is not None
        if options.topography is None and has_ground:
            lift = clearance if options.clearance is None else options.clearance
            if lift is None:
                lift = half_cell(options.cell_size or station_spacing(outline))
            ground = tuple(surface - np.array([[0], [0], [lift]]))
            options = dataclasses.replace(options, topography=ground, clearance=None)
            notes.append(
                f"The ground is taken to lie {f'{lift:.3g} m below' if lift else 'at'} the lowest "
                "survey's stations on the surface (see `clearance` and `topography`)."
            )
        deepest = surface[2].min() - holes[2].min() if holes.size else 0.0
        if options.mesh is None and options.depth is None and deepest > resolved_depth(outline):
            options = dataclasses.replace(options, depth=_BELOW_HOLES * deepest)
        mesh = options.make_mesh(outline, 0.0, channels)[0]
        if options.topography is not None:
            mesh = under_ground(
                mesh, np.hstack([own.surface for own in above]), options.topography, 0.0
            )
    if holes.size and options.mesh is None:
        mesh = refined(mesh, holes[2])
        require_room(mesh.shape)
    for own in surveys:
        require_overlap(mesh, own.stations)
    if holes.size:
        notes.append(
            f"{holes.shape[1]:,} station(s) are taken to lie underground, as in boreholes."
        )
    on_surface = np.unique(np.hstack([np.zeros((3, 0)), *(own.surface for own in above)]), axis=1)
    size, *doubts = mesh_notes(mesh, on_surface)
    return mesh, surface, [size, *notes, *doubts]


def surveyed(mesh: Mesh, stations: Floats) -> NDArray[np.bool_]:
    """The cells within the stations' extent on the map; all, if that leaves none."""
    east, north = (
        (edges[1:] >= positions.min()) & (edges[:-1] <= positions.max())
        for edges, positions in zip((mesh.easting, mesh.northing), stations, strict=False)
    )
    under = np.outer(north, east)
    return np.broadcast_to(under | ~under.any(), mesh.shape)
