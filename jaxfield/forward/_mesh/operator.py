"""The linear operator from a mesh's cells to fixed stations."""

import dataclasses
import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxfield._checks import (
    as_array,
    float_dtype,
    is_concrete,
    require_choice,
    require_finite,
    require_level,
)
from jaxfield._memory import available_bytes, require_memory
from jaxfield._pytree import record, static
from jaxfield._tracing.compiling import quick_jit
from jaxfield.forward._arguments import Triple, common_shape, three
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.node_kernel import Channels
from jaxfield.forward._mesh.paths import Convolution, MatrixFree, Stored, find_lattice
from jaxfield.forward._mesh.planes import DEFAULT_TOLERANCE, Planes, lay_out

DEFAULT_MEMORY = 2e9
PATHS = Convolution.name, Planes.name, Stored.name, MatrixFree.name


@record
class MeshOperator:
    """Call it with a model `[upward, northing, easting]` to get the field at the stations.

    An operator of several components puts them along a leading axis. That of
    `mesh_magnetic_vector` takes a model with a leading axis of three.

    It is a pytree: pass it as an argument of a jitted function, or straight to
    `jaxfield.inverse.fit`, so that its arrays are not compiled in as constants.
    """

    _method: Convolution | Planes | Stored | MatrixFree
    _active: Array
    _field_shape: tuple[int, ...] = static()
    _outputs: int = static()
    _model_shape: tuple[int, ...] = static()

    @property
    def path(self) -> str:
        """`"fft"`, `"planes"`, `"stored"` or `"matrix-free"`."""
        return self._method.name

    def __call__(self, model: ArrayLike) -> Array:
        cells = as_array(model)
        if cells.shape != self._model_shape:
            parts = " Give east, north and up along a leading axis." * (len(self._model_shape) > 3)
            raise ValueError(
                f"The model has shape {cells.shape}, but the mesh has {self._active.shape} "
                f"cells (upward, northing, easting).{parts}"
            )
        if is_concrete(cells, self._active):
            require_finite("The model", np.where(self._active, cells, 0))
        return _apply(self, cells)

    def sensitivity(self, sigma: ArrayLike = 1.0) -> Array:
        """Each cell's column norm, `sqrt(sum((G / sigma)²))` over the stations and components."""
        method = self._method.squared() if isinstance(self._method, Planes) else self._method
        return _sensitivity(dataclasses.replace(self, _method=method), as_array(sigma))


@jax.jit
def _apply(operator: MeshOperator, model: Array) -> Array:
    parts = model.reshape(-1, *operator._active.shape)
    field = operator._method.apply(jnp.where(operator._active[None], parts, 0))
    return field.astype(float_dtype(model)).reshape(operator._field_shape)


@quick_jit
def _sensitivity(operator: MeshOperator, sigma: Array) -> Array:
    zero = jnp.zeros(operator._model_shape).reshape(-1, *operator._active.shape)
    weights = jnp.broadcast_to(sigma.astype(zero.dtype) ** -2, operator._field_shape)
    squares = operator._method.squared_columns(weights.reshape(operator._outputs, -1), zero)
    return jnp.where(operator._active[None], jnp.sqrt(squares), 0).reshape(operator._model_shape)


def _require_off_edges(mesh: Mesh, stations: np.ndarray, kernel: Channels) -> None:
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


def build_operator(
    kernel: Channels,
    are_several: bool,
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
    outputs, inputs = kernel.shape
    channels = outputs * inputs
    needs = {
        Convolution.name: Convolution.bytes_needed(mesh, lattice, outputs, inputs)
        if lattice
        else math.inf,
        Planes.name: channels * Planes.bytes_needed(mesh, layout, storage) if layout else math.inf,
        Stored.name: channels * Stored.bytes_needed(mesh, stations.shape[1], storage),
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
    field_shape = (outputs,) * are_several + common_shape(parts)
    model_shape = (inputs,) * (inputs > 1) + mesh.shape
    return MeshOperator(method, jax.device_put(mesh.active), field_shape, outputs, model_shape)
