"""The linear operator from a mesh's cells to fixed stations."""

import dataclasses
import itertools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxfield._checks import (
    as_array,
    float_dtype,
    is_concrete,
    numpy_for,
    require_choice,
    require_finite,
    require_level,
    require_positive,
)
from jaxfield._memory import available_bytes, require_memory
from jaxfield._pytree import record, static
from jaxfield._tracing.compiling import quick_jit
from jaxfield.forward._arguments import Triple, common_shape, three
from jaxfield.forward._kernels.components import (
    GRAVITY_FIELDS,
    GRAVITY_SUMS,
    NANOTESLA_PER_KERNEL,
    gravity_factor,
)
from jaxfield.forward._magnetization import magnetic_vector, magnetization
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.node_kernel import NodeKernel
from jaxfield.forward._mesh.paths import Convolution, MatrixFree, Stored, find_lattice
from jaxfield.forward._mesh.planes import DEFAULT_TOLERANCE, Planes, lay_out

DEFAULT_MEMORY = 2e9
PATHS = Convolution.name, Planes.name, Stored.name, MatrixFree.name
SINGLE_GRAVITY_FIELDS = [name for name, field in GRAVITY_FIELDS.items() if not field.shape]
SINGLE_GRAVITY_FIELDS += list(GRAVITY_SUMS)


@record
class MeshOperator:
    """Call it with a model `[upward, northing, easting]` to get the field at the stations.

    It is a pytree: pass it as an argument of a jitted function, or straight to
    `jaxfield.inverse.fit`, so that its arrays are not compiled in as constants.
    """

    _method: Convolution | Planes | Stored | MatrixFree
    _active: Array
    _station_shape: tuple[int, ...] = static()

    @property
    def path(self) -> str:
        """`"fft"`, `"planes"`, `"stored"` or `"matrix-free"`."""
        return self._method.name

    def __call__(self, model: ArrayLike) -> Array:
        cells = as_array(model)
        if cells.shape != self._active.shape:
            raise ValueError(
                f"The model has shape {cells.shape}, but the mesh has {self._active.shape} "
                "cells (upward, northing, easting)."
            )
        if is_concrete(cells, self._active):
            require_finite("The model", np.where(self._active, cells, 0))
        return _apply(self, cells)

    def sensitivity(self, sigma: ArrayLike = 1.0) -> Array:
        """Each cell's column norm, `sqrt(sum((G / sigma)²))` over the stations."""
        method = self._method.squared() if isinstance(self._method, Planes) else self._method
        return _sensitivity(dataclasses.replace(self, _method=method), as_array(sigma))


@jax.jit
def _apply(operator: MeshOperator, model: Array) -> Array:
    field = operator._method.apply(jnp.where(operator._active, model, 0))
    return field.astype(float_dtype(model)).reshape(operator._station_shape)


@quick_jit
def _sensitivity(operator: MeshOperator, sigma: Array) -> Array:
    zero = jnp.zeros(operator._active.shape)
    weights = jnp.broadcast_to(sigma.astype(zero.dtype) ** -2, operator._station_shape).ravel()
    return jnp.where(operator._active, jnp.sqrt(operator._method.squared_columns(weights, zero)), 0)


def _require_off_edges(mesh: Mesh, stations: np.ndarray, kernel: NodeKernel) -> None:
    """Second derivatives have no limit on an edge, and so no derivative in its cells."""
    sides = [
        [np.searchsorted(edges, positions, side) for side in ("left", "right")]
        for edges, positions in zip(
            (mesh.easting, mesh.northing, mesh.upward), stations, strict=True
        )
    ]
    level = [left != right for left, right in sides]
    singular = np.zeros(stations.shape[1], dtype=bool)
    for a, b in (axes for axes in kernel.components if len(axes) == 2):
        singular |= level[a] & (level[b] if a != b else level[a - 1] | level[a - 2])
    ground = np.pad(mesh.active, 1)
    singular &= np.any([ground[k, j, i] for i, j, k in itertools.product(*sides)], axis=0)
    if singular.any():
        first = ", ".join(f"{value:.10g}" for value in stations[:, singular.argmax()])
        raise ValueError(
            f"{singular.sum()} station(s), the first at ({first}), lie on an edge of an active "
            "cell, where this field is singular. Raise them above the ground or shift the mesh."
        )


def _operator(
    kernel: NodeKernel,
    coordinates: Triple,
    mesh: Mesh,
    memory: float,
    path: str | None,
    dtype: DTypeLike | None,
    tolerance: float | None,
) -> MeshOperator:
    require_choice("path", path, (None, *PATHS))
    require_level("tolerance", tolerance)
    parts = three("coordinates", coordinates)
    if not is_concrete(parts, mesh):
        raise TypeError(
            "A mesh operator picks its path from the values of the stations and the mesh, so "
            "build it outside jit and grad. For gradients in those, use the prism operators."
        )
    stations = np.array(np.broadcast_arrays(*parts), dtype=np.float64).reshape(3, -1)
    if not stations.size or not mesh.active.any():
        raise ValueError("A mesh operator needs at least one station and one active cell.")
    _require_off_edges(mesh, stations, kernel)

    storage = jax.dtypes.canonicalize_dtype(np.float64 if dtype is None else dtype)
    lattice = find_lattice(mesh, stations)
    is_loose = path == Planes.name or (path is None and tolerance is not None)
    layout = lay_out(mesh, stations, tolerance or DEFAULT_TOLERANCE) if is_loose else None
    needs = {
        Convolution.name: Convolution.bytes_needed(mesh, lattice) if lattice else math.inf,
        Planes.name: Planes.bytes_needed(mesh, layout, storage) if layout else math.inf,
        Stored.name: Stored.bytes_needed(mesh, stations.shape[1], storage),
    }
    if path is None:
        if needs[Stored.name] < needs[Planes.name]:
            del needs[Planes.name]
        budget = min(memory, 0.8 * available_bytes())
        path = next((name for name, need in needs.items() if need <= budget), MatrixFree.name)
    elif path == Convolution.name and lattice is None:
        raise ValueError(
            "The FFT path needs cells of one width and one length, and stations at one height, "
            "whole numbers of cells apart. Leave `path` out to have one chosen."
        )
    elif path == Planes.name and layout is None:
        raise ValueError(
            "The planes path needs every cell to be a whole number of the narrowest ones wide. "
            "Round the padding's widths, or leave `path` out to have one chosen."
        )
    require_memory(needs.get(path, 0), f"The {path} path", 'Use path="matrix-free" or fewer cells.')

    method: Convolution | Planes | Stored | MatrixFree
    if path == Convolution.name and lattice:
        method = Convolution.build(kernel, mesh, stations, lattice, storage)
    elif path == Planes.name and layout:
        method = Planes.build(kernel, mesh, stations, layout, storage)
    elif path == Stored.name:
        method = Stored.build(kernel, mesh, stations, storage)
    else:
        method = MatrixFree.build(kernel, mesh, stations)
    return MeshOperator(method, jax.device_put(mesh.active), common_shape(parts))


def mesh_gravity(
    coordinates: Triple,
    mesh: Mesh,
    field: str = "g_z",
    *,
    memory: float = DEFAULT_MEMORY,
    path: str | None = None,
    dtype: DTypeLike | None = None,
    tolerance: float | None = None,
) -> MeshOperator:
    """The operator from density in kg/m³ to one component of gravity, z positive down.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        mesh: The cells.
        field: A single component, as for `prism_gravity`; or `"g_uv"`, `(g_nn - g_ee) / 2`.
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
    require_choice("field", field, SINGLE_GRAVITY_FIELDS)
    shares = GRAVITY_SUMS.get(field, {field: 1.0})
    components = tuple(GRAVITY_FIELDS[name].components[0] for name in shares)
    factor = jax.device_put(
        np.array([gravity_factor(axes) for axes in components]) * [*shares.values()]
    )
    return _operator(
        NodeKernel(factor, components, False), coordinates, mesh, memory, path, dtype, tolerance
    )


def mesh_magnetic(
    coordinates: Triple,
    mesh: Mesh,
    intensity: float,
    inclination: float,
    declination: float,
    *,
    magnetization_direction: tuple[float, float] | None = None,
    measured_direction: tuple[float, float] | None = None,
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
            is not the total field; `(90, 0)` is the vertical one, positive down.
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
    source, sensor = (
        main if d is None else d for d in (magnetization_direction, measured_direction)
    )
    with jax.ensure_compile_time_eval():
        vectors = magnetic_vector(1.0, *sensor), magnetization(1.0, intensity, *source)
    coupling = NANOTESLA_PER_KERNEL * numpy_for(vectors).outer(*vectors)
    pairs = tuple(itertools.combinations_with_replacement(range(3), 2))
    folded = [coupling[a, b] + (a != b) * coupling[b, a] for a, b in pairs]
    kernel = NodeKernel(jax.device_put(as_array(folded)), pairs, True)
    return _operator(kernel, coordinates, mesh, memory, path, dtype, tolerance)
