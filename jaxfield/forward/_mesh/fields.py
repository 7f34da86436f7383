"""The mesh operators of gravity and magnetics."""

import itertools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike, DTypeLike

from jaxfield._checks import as_array, numpy_for, require_choice, require_positive
from jaxfield.forward._arguments import Triple
from jaxfield.forward._kernels.components import (
    GRAVITY_FIELDS,
    GRAVITY_SUMS,
    NANOTESLA_PER_KERNEL,
    gravity_factor,
)
from jaxfield.forward._magnetization import magnetic_vector, magnetization
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.node_kernel import Channels
from jaxfield.forward._mesh.operator import DEFAULT_MEMORY, MeshOperator, build_operator

SINGLE_GRAVITY_FIELDS = [name for name, field in GRAVITY_FIELDS.items() if not field.shape]
SINGLE_GRAVITY_FIELDS += list(GRAVITY_SUMS)
_PAIRS = tuple(itertools.combinations_with_replacement(range(3), 2))


def mesh_gravity(
    coordinates: Triple,
    mesh: Mesh,
    field: str | Sequence[str] = "g_z",
    *,
    memory: float = DEFAULT_MEMORY,
    path: str | None = None,
    dtype: DTypeLike | None = None,
    tolerance: float | None = None,
) -> MeshOperator:
    """The operator from density in kg/m³ to components of gravity, z positive down.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        mesh: The cells.
        field: A single component, as for `prism_gravity`; or `"g_uv"`, `(g_nn - g_ee) / 2`.
            A list gives several along a leading axis, for much less than the cost of each alone.
        memory: The bytes that the operator may take.
        path: `"fft"`, `"planes"`, `"stored"` or `"matrix-free"`. By default, the first of these
            that applies and fits in `memory`; planes only with a `tolerance`.
        dtype: The precision of what is stored. `float32` halves the matrix and its cost,
            at an error near 1e-6 of the peak.
        tolerance: The error that the planes path may make, as a share of the field's peak: from
            1e-6 up, and 1e-3 if that path is named without one.

    >>> mesh = Mesh([-1e6, 0, 1e6], [-1e6, 1e6], [-100, 0])
    >>> operator = mesh_gravity((0, 0, 0), mesh)
    >>> round(float(operator(np.full(mesh.shape, 2670.0))), 2)
    11.2
    """
    are_several = not isinstance(field, str)
    names = list(field) if are_several and np.ndim(field) else [field]
    for name in names or [None]:
        require_choice("field", name, SINGLE_GRAVITY_FIELDS)
    rows = [
        {GRAVITY_FIELDS[part].components[0]: share for part, share in sums.items()}
        for sums in (GRAVITY_SUMS.get(str(name), {str(name): 1.0}) for name in names)
    ]
    components = tuple(dict.fromkeys(axes for row in rows for axes in row))
    factors = [[[row.get(axes, 0) * gravity_factor(axes) for axes in components]] for row in rows]
    kernel = Channels(jax.device_put(np.array(factors)), components, False)
    return build_operator(kernel, are_several, coordinates, mesh, memory, path, dtype, tolerance)


def _magnetic_channels(sensors: Any, sources: Any) -> Channels:
    """From the vectors `[east, north or up, ...]` that are measured along, and magnetized along."""
    xp = numpy_for(sensors, sources)
    seen, given = (xp.reshape(xp.asarray(vectors), (3, -1)) for vectors in (sensors, sources))
    coupling = NANOTESLA_PER_KERNEL * xp.einsum("ao,bi->aboi", seen, given.astype(seen.dtype))
    folded = [coupling[a, b] + (a != b) * coupling[b, a] for a, b in _PAIRS]
    return Channels(jax.device_put(xp.stack(folded, -1)), _PAIRS, True)


def mesh_magnetic(
    coordinates: Triple,
    mesh: Mesh,
    intensity: float,
    inclination: float,
    declination: float,
    *,
    magnetization_direction: tuple[float, float] | None = None,
    measured_direction: tuple[float, float] | Sequence[tuple[float, float]] | None = None,
    memory: float = DEFAULT_MEMORY,
    path: str | None = None,
    dtype: DTypeLike | None = None,
    tolerance: float | None = None,
) -> MeshOperator:
    """The operator from susceptibility in SI to the total-field anomaly in nT.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        mesh: The cells.
        intensity: Of the inducing field, in nT.
        inclination: Of that field, in degrees, positive down.
        declination: Of that field, in degrees, positive east.
        magnetization_direction: `(inclination, declination)` where remanence turns the
            magnetization from the field. The model is then an effective susceptibility.
        measured_direction: `(inclination, declination)` of the component measured, if it
            is not the total field; `(90, 0)` is the vertical one, positive down. A list of
            such pairs gives several components along a leading axis.
        memory: As for `mesh_gravity`.
        path: As for `mesh_gravity`.
        dtype: As for `mesh_gravity`.
        tolerance: As for `mesh_gravity`.

    >>> mesh = Mesh([-5, 5], [-5, 5], [-105, -95])
    >>> round(float(mesh_magnetic((0, 0, 0), mesh, 50_000, 90, 0)(np.ones(mesh.shape))), 2)
    7.96
    """
    require_positive("intensity", intensity)
    main: Any = inclination, declination
    source: Any = main if magnetization_direction is None else magnetization_direction
    angles = as_array(main if measured_direction is None else measured_direction)
    if angles.shape[-1:] != (2,) or angles.ndim > 2 or not angles.size:
        raise ValueError(
            "measured_direction must be (inclination, declination), or a list of those."
        )
    with jax.ensure_compile_time_eval():
        vectors = magnetic_vector(1.0, *angles.T), magnetization(1.0, intensity, *source)
    kernel = _magnetic_channels(*vectors)
    return build_operator(
        kernel, angles.ndim == 2, coordinates, mesh, memory, path, dtype, tolerance
    )


def mesh_magnetic_vector(
    coordinates: Triple,
    mesh: Mesh,
    inclination: ArrayLike | Sequence[float],
    declination: ArrayLike | Sequence[float],
    *,
    memory: float = DEFAULT_MEMORY,
    path: str | None = None,
    dtype: DTypeLike | None = None,
    tolerance: float | None = None,
) -> MeshOperator:
    """The operator from any magnetization in A/m to the magnetic anomaly in nT.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        mesh: The cells.
        inclination: Of the component that is measured, in degrees, positive down. For the
            total-field anomaly it is the main field's. A list gives several components along a
            leading axis.
        declination: Of that component, in degrees east of the northing axis; or a list.
        memory: The bytes that the operator may take.
        path: `"fft"`, `"planes"`, `"stored"` or `"matrix-free"`, as for `mesh_gravity`.
        dtype: The precision of what is stored.
        tolerance: The error that the planes path may make, as a share of the field's peak.

    Returns:
        The operator. Its model is `[east, north or up; upward, northing, easting]`.

    >>> mesh = Mesh([-5, 5], [-5, 5], [-105, -95])
    >>> downward = np.reshape([0.0, 0.0, -1.0], (3, *mesh.shape))
    >>> round(float(mesh_magnetic_vector((0, 0, 0), mesh, 90, 0)(downward)), 3)
    0.2
    """
    angles = [as_array(angle) for angle in (inclination, declination)]
    if len({a.shape for a in angles} - {()}) > 1 or any(a.ndim > 1 or not a.size for a in angles):
        raise ValueError("inclination and declination must be numbers, or lists of one length.")
    with jax.ensure_compile_time_eval():
        sensors = magnetic_vector(1.0, *angles)
    kernel = _magnetic_channels(sensors, np.eye(3))
    return build_operator(
        kernel, sensors.ndim == 2, coordinates, mesh, memory, path, dtype, tolerance
    )
