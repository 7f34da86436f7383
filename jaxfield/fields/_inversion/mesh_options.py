"""The options of a mesh inversion, and the mesh, path and bounds that follow from them."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_level
from jaxfield._memory import available_bytes, gigabytes
from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_design import (
    matrix_bytes,
    mesh_and_clearance,
    planes_bytes,
    require_room,
    under_ground,
)
from jaxfield.fields._inversion.weighting import COMPACT, checked_lengths, core_cell, is_smooth
from jaxfield.fields._stations.observations import Observations
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh
from jaxfield.forward._mesh.operator import DEFAULT_MEMORY, PATHS
from jaxfield.forward._mesh.paths import find_lattice

Bounds = tuple[ArrayLike | None, ArrayLike | None] | None

_PLANES_COST = 5.0  # per byte and step, against the stored matrix's


@dataclasses.dataclass(frozen=True)
class Options:
    """`mesh_problem` describes each."""

    mesh: Mesh | None = None
    cell_size: float | None = None
    depth: float | None = None
    topography: Any = None
    clearance: float | None = None
    bounds: Bounds = None
    reference: ArrayLike = 0.0
    start: ArrayLike | None = None
    stabilizer: str | Callable[[Any], Any] = "smooth"
    norms: ArrayLike | None = None
    weighting: str = "sensitivity"
    smoothing_length: ArrayLike | None = None
    trend: int | None = None
    memory: float | None = None
    matrix_free: bool = False
    path: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.stabilizer):
            require_choice("stabilizer", self.stabilizer, ("smooth", "compact"))
        elif self.norms is not None or self.smoothing_length is not None or np.any(self.reference):
            raise ValueError(
                "norms, smoothing_length and reference shape the built-in stabilizer, and would "
                "have no effect on your own. Build them into it, as mesh_stabilizer does."
            )
        require_choice("weighting", self.weighting, ("sensitivity", "depth"))
        require_choice("path", self.path, (None, *PATHS))
        for name in ("cell_size", "depth", "memory"):
            require_level(name, getattr(self, name))
        if self.smoothing_length is not None:
            checked_lengths(self.smoothing_length)
        is_smooth(self.norms)
        if self.clearance is not None and not 0 <= self.clearance < math.inf:
            raise ValueError(f"clearance must be zero or above, not {self.clearance:g}.")
        if self.clearance is not None and self.topography is not None:
            raise ValueError("Give either the topography or a clearance, not both.")
        if self.mesh is not None and (self.cell_size or self.depth):
            raise ValueError("Give either a mesh, or a cell size and depth to design one from.")

    @property
    def powers(self) -> ArrayLike | None:
        """The norms: those given, or those of the stabilizer's name."""
        return COMPACT if self.norms is None and self.stabilizer == "compact" else self.norms

    def make_mesh(
        self, stations: Floats, clearance: float | None, channels: int = 1
    ) -> tuple[Mesh, list[str]]:
        """The mesh and notes on it. `clearance` is the default; `None` means half a cell.

        The operator will have this many `channels` for each station.
        """
        notes = []
        if self.mesh is None:
            mesh, clearance = mesh_and_clearance(
                stations,
                self.cell_size,
                self.depth,
                self.topography,
                clearance if self.clearance is None else self.clearance,
                (self.memory or min(DEFAULT_MEMORY, 0.5 * available_bytes())) / channels,
            )
            if self.topography is None:
                place = f"{clearance:g} m below" if clearance else "at"
                remedy = "`clearance` and `topography`"
                notes.append(f"The ground is taken to lie {place} the stations (see {remedy}).")
        else:
            mesh = self.mesh
            require_room(mesh.shape)
            require_overlap(mesh, stations)
            if self.topography is not None or self.clearance is not None:
                mesh = under_ground(mesh, stations, self.topography, self.clearance or 0.0)
        size, *doubts = mesh_notes(mesh, stations)
        return mesh, [size, *notes, *doubts]

    def operator_keywords(
        self, stations: Floats, mesh: Mesh, tolerance: float, channels: int = 1
    ) -> dict[str, Any]:
        """Matrix-free only on request: unasked, it would turn minutes into hours."""
        path = "matrix-free" if self.matrix_free else self.path
        if path is None and find_lattice(mesh, stations):
            path = "fft"
        if path is None:
            matrix = channels * matrix_bytes(mesh, stations)
            planes = channels * planes_bytes(mesh, stations, tolerance)
            budget = min(self.memory or math.inf, 0.8 * available_bytes())
            if min(matrix, planes) > budget:
                hint = "make each cell a whole number of the narrowest wide, " * (
                    planes == math.inf
                )
                raise MemoryError(
                    f"The matrix of {stations.shape[1]:,} stations by {int(mesh.active.sum()):,} "
                    f"cells needs {gigabytes(min(matrix, planes))} of memory, and there is room "
                    f"for {gigabytes(budget)}. Use larger cells or fewer stations, {hint}or go "
                    "matrix-free, which is far slower."
                )
            path = "stored" if matrix <= min(_PLANES_COST * planes, budget) else "planes"
        stored: dict[str, Any] = {"dtype": np.float32} if path in ("stored", "planes") else {}
        return {"path": path, "tolerance": tolerance, **stored}

    def cell_bounds(self, mesh: Mesh) -> tuple[Floats, Floats]:
        """Inactive cells are held at zero."""
        lower, upper = (None, None) if self.bounds is None else self.bounds
        lower = _per_cell("The lower bound", -np.inf if lower is None else lower, mesh)
        upper = _per_cell("The upper bound", np.inf if upper is None else upper, mesh)
        if (wrong := ~(lower <= upper)).any():
            raise ValueError(
                f"The bounds are reversed: the lower, {lower[wrong][0]:g}, must not lie above the "
                f"upper, {upper[wrong][0]:g}."
            )
        if (lower == upper).all():
            raise ValueError(
                "The lower and upper bounds are equal, so no cell is free. Widen them."
            )
        return lower, upper


def planes_tolerance(seen: Observations) -> float:
    """Under a third of the noise, as a share of the peak."""
    noise = seen.sigma.min() / max(np.ptp(seen.values), seen.sigma.min())
    return float(np.clip(10 ** np.floor(np.log10(noise / 3)), 1e-5, 1e-3))


def planes_note(tolerance: float) -> str:
    return f"Far cells' fields are interpolated from planes, to {tolerance:g} of the peak."


def cell_model(name: str, value: ArrayLike, mesh: Mesh) -> Floats:
    model = _per_cell(name, value, mesh)
    require_finite(name, model)
    return model


def _per_cell(name: str, value: ArrayLike, mesh: Mesh) -> Floats:
    if np.shape(value) not in ((), mesh.shape):
        raise ValueError(f"{name} has shape {np.shape(value)}. Give a scalar or {mesh.shape}.")
    return np.where(mesh.active, np.asarray(value, float), 0.0)


def _count_buried(mesh: Mesh, stations: Floats) -> int:
    edges = mesh.easting, mesh.northing, mesh.upward
    i, j, k = (np.searchsorted(e, p, "right") for e, p in zip(edges, stations, strict=True))
    return int(np.pad(mesh.active, 1)[k, j, i].sum())


def mesh_notes(mesh: Mesh, stations: Floats) -> list[str]:
    """Its size, and then any warning."""
    notes = [
        f"Mesh: {' × '.join(map(str, mesh.shape[::-1]))} cells, {int(mesh.active.sum()):,} of "
        f"them active, {core_cell(mesh):g} m wide in the core, from {mesh.upward[-1]:,.0f} m "
        f"down to {mesh.upward[0]:,.0f} m."
    ]
    if buried := _count_buried(mesh, stations):
        sentence = f"{buried:,} station(s) lie underground."
        remedy = (
            "Unless they are in tunnels or boreholes, check the ground's heights and their datum."
        )
        notes.append(Finding(Code.STATIONS_UNDERGROUND, sentence, remedy))
    return notes


def require_overlap(mesh: Mesh, stations: Floats) -> None:
    (west, east), (south, north) = mesh.easting[[0, -1]], mesh.northing[[0, -1]]
    x, y, _ = stations
    if x.min() > east or x.max() < west or y.min() > north or y.max() < south:
        raise ValueError(
            f"No station lies over the mesh, which spans easting {west:.0f} to {east:.0f} and "
            f"northing {south:.0f} to {north:.0f}; the first station is at ({x[0]:.0f}, "
            f"{y[0]:.0f}). Put both in one coordinate system."
        )
