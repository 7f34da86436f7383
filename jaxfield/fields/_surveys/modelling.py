"""The fields of a model on a mesh, computed once at any stations."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_level, require_type, warn
from jaxfield._meaning.quantities import Quantity
from jaxfield._memory import available_bytes
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.findings import Code, Finding
from jaxfield.forward import (
    Mesh,
    MeshOperator,
    mesh_gravity,
    mesh_magnetic,
    mesh_magnetic_vector,
    mesh_magnetization,
)
from jaxfield.forward._arguments import Triple, common_shape, three
from jaxfield.forward._mesh.paths import find_lattice
from jaxfield.forward._mesh.planes import lay_out

_GRAVITY = [str(quantity) for quantity in Quantity if quantity.startswith("g_")]
# (inclination, declination) of each magnetic component; that of the total field is the main field's
_MAGNETIC = {"total_field": None, "b_e": (0.0, 90.0), "b_n": (0.0, 0.0), "b_u": (-90.0, 0.0)}
_VECTOR = ("magnetization_east", "magnetization_north", "magnetization_up")
_UNUSED = (
    "magnetization_amplitude",
    "magnetization_inclination",
    "magnetization_declination",
    "rock_class",
)
_TOLERANCE = 1e-5
# In pairs of a station and a cell: below the first, compiling a fast path takes longer than the sum
_FEW, _VERY_MANY = 3e7, 2e10
_TABLE = 1e8  # numbers that the planes path may hold for the cells near one batch of stations


def _cells(models: Mapping[str, ArrayLike], name: str, mesh: Mesh) -> Floats:
    if (cells := np.asarray(models[name], float)).shape != mesh.shape:
        raise ValueError(
            f"The {name} has shape {cells.shape}, but the mesh has {mesh.shape} cells (upward, "
            "northing, easting)."
        )
    require_finite(f"The {name}", cells := np.where(mesh.active, cells, 0))
    return cells


def _warn_of_places(stations: Floats, mesh: Mesh) -> None:
    """Stations on another map, or at another datum of height, would give a plausible field."""
    edges, count = (mesh.easting, mesh.northing), stations.shape[1]
    off = [np.maximum(e[0] - p, p - e[-1]).clip(0) for e, p in zip(edges, stations, strict=False)]
    distance = np.hypot(*off)
    reach = max(map(np.ptp, edges)) * (0.25 if distance.all() else 2)  # less if none is over it
    if (is_far := distance > reach).any():
        warn(
            Finding(
                Code.OFF_MESH,
                f"{is_far.sum():,} of {count:,} stations lie far off the mesh, by up to "
                f"{distance.max():,.0f} m. It spans easting {edges[0][0]:,.0f} to "
                f"{edges[0][-1]:,.0f} and northing {edges[1][0]:,.0f} to {edges[1][-1]:,.0f}.",
                "Are they on its map, and in metres?",
                tuple(np.flatnonzero(is_far).tolist()),
            )
        )
    tops = np.where(mesh.active, mesh.upward[1:, None, None], -np.inf).max(0)
    i, j = (np.searchsorted(e[1:-1], p) for e, p in zip(edges, stations, strict=False))
    depth = np.where(distance == 0, tops[j, i] - stations[2], 0)
    if (is_buried := depth > 1e-6 * np.diff(mesh.upward).min()).any():
        warn(
            Finding(
                Code.STATIONS_UNDERGROUND,
                f"{is_buried.sum():,} of {count:,} stations lie underground, up to "
                f"{depth.max():,.1f} m below the top of the active cells, and get the field inside "
                "the rock.",
                "Unless they are in boreholes, check their heights.",
                tuple(np.flatnonzero(is_buried).tolist()),
            )
        )


def _occupied(mesh: Mesh, cells: Floats) -> tuple[Mesh, Floats]:
    """The box about the cells that are not zero. A station may lie on an edge of any other."""
    is_source: Any = cells.reshape(-1, *mesh.shape).any(0)
    spans = [np.flatnonzero(is_source.any(others)) for others in ((1, 2), (0, 2), (0, 1))]
    k, j, i = (slice(span[0], span[-1] + 1) for span in spans)
    edges = (
        line[part.start : part.stop + 1]
        for line, part in zip((mesh.easting, mesh.northing, mesh.upward), (i, j, k), strict=True)
    )
    east, north, up = edges
    return Mesh(east, north, up, is_source[k, j, i]), cells[..., k, j, i]


def _quickest_path(stations: Floats, mesh: Mesh, inputs: int, outputs: int) -> tuple[str, int]:
    """For one use, which a stored matrix never repays; and in how many batches of stations."""
    pairs, layers = stations.shape[1] * mesh.active.size, mesh.shape[0]

    def pays(spectra: int, near: int = 0) -> bool:
        is_quicker = 3 * inputs * outputs * (spectra + near) < pairs
        return is_quicker and 8 * 8 * inputs * spectra < available_bytes() / 2

    if pairs < _FEW:
        return "matrix-free", 1
    if (lattice := find_lattice(mesh, stations)) and pays(layers * math.prod(lattice.size)):
        return "fft", 1
    if layout := lay_out(mesh, stations, _TOLERANCE):
        spectra, near = layout.sizes(layers)
        batches = min(math.ceil(inputs * near / _TABLE), stations.shape[1])
        if pays(batches * spectra, near):
            return "planes", batches
    if pairs > _VERY_MANY:
        warn(
            Finding(
                Code.DOUBTFUL_INPUT,
                f"No fast path suits this mesh and these stations, so all {pairs:.1e} pairs "
                "of a station and a cell are summed, which is slow.",
                "Use fewer stations, or a mesh whose cells are whole numbers of the narrowest "
                "wide.",
            )
        )
    return "matrix-free", 1


def _fields(
    build: Callable[..., MeshOperator],
    wanted: list[Any],
    stations: Floats,
    mesh: Mesh,
    cells: Floats,
) -> Floats:
    """`[component, station]`, where `build` takes stations, a mesh and a list of components."""
    if not cells.any():
        return np.zeros((len(wanted), stations.shape[1]))
    mesh, cells = _occupied(mesh, cells)
    path, batches = _quickest_path(stations, mesh, cells.size // mesh.active.size, len(wanted))
    # The fast paths hold tables for each component, so one at a time bounds their memory.
    groups = [wanted] if path == "matrix-free" else [[one] for one in wanted]
    options = {"path": path, "tolerance": _TOLERANCE}
    return np.block(
        [
            [
                np.asarray(build(tuple(batch), mesh, group, **options)(cells))
                for batch in np.array_split(stations, batches, 1)
            ]
            for group in groups
        ]
    )


def _of_vectors(stations: Any, mesh: Mesh, directions: list[Any], **options: Any) -> MeshOperator:
    inclinations, declinations = np.transpose(directions)
    return mesh_magnetic_vector(stations, mesh, inclinations, declinations, **options)


def _of_induced(
    main: Any, stations: Any, mesh: Mesh, directions: list[Any], **options: Any
) -> MeshOperator:
    return mesh_magnetic(stations, mesh, *main, measured_direction=directions, **options)


def _magnetic_source(
    mesh: Mesh,
    models: Mapping[str, ArrayLike],
    names: list[str],
    main: dict[str, Any],
    demagnetization: bool,
) -> tuple[Callable[..., MeshOperator], Floats]:
    """The operator's builder, and the cells that it takes."""
    parts, is_induced = [name for name in _VECTOR if name in models], "susceptibility" in models
    if parts and is_induced:
        raise ValueError(
            "The model holds both a susceptibility and a magnetization, which may or may not "
            "include the induced part. Keep one of them."
        )
    if not is_induced and len(parts) < len(_VECTOR):
        raise ValueError(
            f"{names[0]} needs a susceptibility, or all of {', '.join(_VECTOR)}, but the model "
            f"holds {', '.join(models) or 'nothing'}. Ask for another quantity."
        )
    needed = list(main) if is_induced else list(main)[1:] * ("total_field" in names)
    if missing := [f"`{name}`" for name in needed if main[name] is None]:
        asking = names[0] if is_induced else "total_field"
        raise ValueError(f"{asking} needs the main field. Give {' and '.join(missing)}.")
    for name in needed:
        require_finite(name, main[name])
    if needed and abs(main["inclination"]) > 90:
        raise ValueError(f"inclination must be within ±90°, not {main['inclination']:g}.")
    if not is_induced:
        return _of_vectors, np.array([_cells(models, name, mesh) for name in _VECTOR])
    require_level("intensity", main["intensity"])
    cells = _cells(models, "susceptibility", mesh)
    if demagnetization:
        return _of_vectors, np.asarray(mesh_magnetization(mesh, *main.values())(cells))
    return partial(_of_induced, tuple(main.values())), cells


@workflow("`jaxfield.forward.mesh_gravity` or `jaxfield.forward.mesh_magnetic`")
def model_fields(
    coordinates: Triple,
    mesh: Mesh,
    models: Mapping[str, ArrayLike],
    quantities: str | Sequence[str],
    *,
    intensity: float | None = None,
    inclination: float | None = None,
    declination: float | None = None,
    demagnetization: bool = False,
) -> dict[str, Floats]:
    """Any components of gravity and of the magnetic anomaly of a model on a mesh, at any stations.

    It takes the path that is quickest for one use. Small cases and level grids are exact, and many
    scattered stations are good to 1e-5 of the field's peak. It warns of stations that lie far off
    the mesh or underground.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        mesh: The cells. Inactive ones have no field.
        models: Arrays `[upward, northing, easting]` by name, as `jaxfield.io.read_models` and an
            inversion give them. Gravity comes from `"density"` in kg/m³. Magnetics comes from
            `"susceptibility"` in SI, or from `"magnetization_east"`, `"_north"` and `"_up"` in A/m.
        quantities: One or more of `g_z`, `g_e`, `g_n`; `g_ee`, `g_en`, `g_ez`, `g_nn`, `g_nz`,
            `g_zz`, `g_uv`; `total_field`, `b_e`, `b_n`, `b_u`. The axes e and n are the mesh's, z
            points down and u up.
        intensity: Of the main field, in nT. A susceptibility needs it.
        inclination: Of that field, in degrees, positive down. A susceptibility needs it, and so
            does `total_field`.
        declination: Of that field, in degrees east of the northing axis, and needed likewise.
        demagnetization: Whether the cells of a susceptibility demagnetize themselves and each
            other. A magnetization is taken as it is.

    Returns:
        Each quantity by name, in the shape of the stations: gravity in mGal, its gradients in
        Eötvös and magnetic anomalies in nT.

    >>> mesh = Mesh([-1e6, 0, 1e6], [-1e6, 1e6], [-100, 0])
    >>> slab = {"density": np.full(mesh.shape, 2670.0)}
    >>> round(float(model_fields((0, 0, 0), mesh, slab, ["g_z"])["g_z"]), 2)
    11.2
    """
    require_type("mesh", mesh, Mesh, "a jaxfield.forward.Mesh")
    require_type("models", models, Mapping, 'a dict of arrays by name, such as {"density": cells}')
    names = list(
        dict.fromkeys(map(str, [quantities] if isinstance(quantities, str) else quantities))
    )
    for name in names or [""]:
        require_choice("quantity", name, (*_GRAVITY, *_MAGNETIC))
    for name in models:
        require_choice("property", name, ("density", "susceptibility", *_VECTOR, *_UNUSED))
    parts = three("coordinates", coordinates)
    stations = np.array(np.broadcast_arrays(*parts), float).reshape(3, -1)
    require_finite("coordinates", stations)
    if not stations.size:
        raise ValueError("There are no stations. Give one or more.")

    jobs: list[tuple[list[str], list[Any], Callable[..., MeshOperator], Floats]] = []
    if gravity := [name for name in names if name in _GRAVITY]:
        if "density" not in models:
            raise ValueError(
                f"{gravity[0]} needs a density, but the model holds "
                f"{', '.join(models) or 'nothing'}. Ask for another quantity."
            )
        jobs.append((gravity, gravity, mesh_gravity, _cells(models, "density", mesh)))
    if magnetic := [name for name in names if name in _MAGNETIC]:
        main = {"intensity": intensity, "inclination": inclination, "declination": declination}
        directions = [_MAGNETIC[name] or (inclination, declination) for name in magnetic]
        source = _magnetic_source(mesh, models, magnetic, main, demagnetization)
        jobs.append((magnetic, directions, *source))
    _warn_of_places(stations, mesh)
    found = {
        name: field.reshape(common_shape(parts))
        for group, wanted, build, cells in jobs
        for name, field in zip(group, _fields(build, wanted, stations, mesh, cells), strict=True)
    }
    return {name: found[name] for name in names}
