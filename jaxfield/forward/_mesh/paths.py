"""Three exact ways to apply a mesh's kernel: FFT per layer, a stored matrix, matrix-free.

Each takes a model `[input, upward, northing, easting]` to fields `[output, station]`.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray
from scipy.fft import next_fast_len

from jaxfield._pytree import record, static
from jaxfield._tracing.compiling import quick_jit
from jaxfield.forward._kernels.sum import Weigh, sum_sources, threaded
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.node_kernel import Channels, triple_difference

_LATTICE_TOLERANCE = 1e-8  # of a cell


def _edges(mesh: Mesh) -> list[NDArray[np.float64]]:
    return [mesh.easting, mesh.northing, mesh.upward]


def _local(mesh: Mesh, stations: NDArray[np.float64]) -> tuple[list[Any], Any]:
    """Edges and stations about the mesh's corner, where float32 can still tell them apart."""
    edges = _edges(mesh)
    return [e - e[0] for e in edges], stations - np.array([e[0] for e in edges])[:, None]


class Lattice(NamedTuple):
    """Stations at one height, whole numbers of equal cells apart."""

    indices: NDArray[np.int64]  # [easting or northing, station]
    size: tuple[int, int]  # of the FFT, (northing, easting)


def find_lattice(mesh: Mesh, stations: NDArray[np.float64]) -> Lattice | None:
    if np.ptp(stations[2]) > _LATTICE_TOLERANCE * np.diff(mesh.upward).min():
        return None
    indices, lengths = [], []
    for edges, positions in zip(_edges(mesh)[:2], stations, strict=False):
        cells = len(edges) - 1
        width = np.ptp(edges) / cells
        steps = (positions - positions.min()) / width
        uneven = np.abs((edges - edges[0]) / width - np.arange(cells + 1)).max()
        if max(uneven, np.abs(steps - steps.round()).max()) > _LATTICE_TOLERANCE:
            return None
        indices.append(steps.round().astype(np.int64))
        lengths.append(next_fast_len(cells + int(indices[-1].max()), real=True))
    return Lattice(np.stack(indices), (lengths[1], lengths[0]))


def as_layers(cells: Array, axis: int = 0) -> Array:
    """The inputs along this axis, as further layers."""
    return lax.collapse(cells, axis, axis + 2)


@partial(quick_jit, static_argnames=("size", "dtype"))
def _layer_spectra(
    kernel: Channels, edges: list[Array], size: tuple[int, int], dtype: np.dtype
) -> Array:
    taps = as_layers(kernel.cells(edges, jnp.zeros(3)), 1)[..., ::-1, ::-1]
    return jnp.fft.rfft2(jnp.stack([taps, taps**2]), size).astype(np.result_type(dtype, 1j))


def convolved(spectra: Array, model: Array, size: tuple[int, ...]) -> Array:
    """The layers' summed fields, from their kernels' `[plane, layer, northing, easting]`."""
    # One axis at a time, so that the rows of padding are never transformed.
    rows = jnp.fft.rfft(model.astype(spectra.real.dtype), size[1], axis=2)
    layers = jnp.fft.fft(rows, size[0], axis=1)
    # Plane by plane: XLA would store, and transpose, a product broadcast over all of them.
    return jnp.fft.irfft2(jnp.stack([(layers * plane).sum(0) for plane in spectra]), size)


@record
class Convolution:
    """Each layer acts on gridded stations as a 2-D convolution."""

    name: ClassVar[str] = "fft"
    spectra: Array  # of the kernels and of their squares
    places: Array  # of the stations in the flattened convolution
    size: tuple[int, int] = static()

    @staticmethod
    def bytes_needed(mesh: Mesh, lattice: Lattice, outputs: int = 1, inputs: int = 1) -> int:
        return (2 + 4 * outputs) * inputs * 8 * mesh.shape[0] * math.prod(lattice.size)

    @classmethod
    def build(
        cls, kernel: Channels, mesh: Mesh, stations: Any, lattice: Lattice, dtype: np.dtype
    ) -> "Convolution":
        offsets = []
        for edges, positions, index in zip(_edges(mesh), stations, lattice.indices, strict=False):
            cells = len(edges) - 1
            steps = np.arange(-index.max(), cells + 1)
            offsets.append(edges[0] - positions.min() + steps * (np.ptp(edges) / cells))
        offsets.append(mesh.upward - stations[2].max())
        _, rows, columns = mesh.shape
        east, north = lattice.indices
        places = (north + rows - 1) * lattice.size[1] + east + columns - 1
        spectra = _layer_spectra(kernel, offsets, lattice.size, dtype)
        return cls(spectra, jax.device_put(places), lattice.size)

    def _convolve(self, spectra: Array, model: Array) -> Array:
        return lax.collapse(convolved(spectra, as_layers(model), self.size), 1)[:, self.places]

    def apply(self, model: Array) -> Array:
        return self._convolve(self.spectra[0], model)

    def squared_columns(self, weights: Array, like: Array) -> Array:
        field, pull_back = jax.vjp(partial(self._convolve, self.spectra[1]), like)
        return jnp.maximum(pull_back(weights.astype(field.dtype))[0], 0)


@partial(jax.jit, static_argnames="dtype")
def _matrix(
    kernel: Channels, edges: list[Array], stations: Array, columns: Array, dtype: np.dtype
) -> Array:
    def row(station: Array) -> Array:
        cells = lax.collapse(kernel.cells(edges, threaded(station)).astype(dtype), 1)
        return cells if len(columns) == cells.shape[1] else cells[:, columns]

    return lax.collapse(lax.map(row, stations.T), 0, 2)


@record
class Stored:
    """The matrix of each station's outputs by each input's active cells."""

    name: ClassVar[str] = "stored"
    matrix: Array
    columns: Array
    outputs: int = static()

    @staticmethod
    def bytes_needed(mesh: Mesh, n_stations: int, dtype: np.dtype) -> int:
        return int(mesh.active.sum()) * n_stations * dtype.itemsize

    @classmethod
    def build(cls, kernel: Channels, mesh: Mesh, stations: Any, dtype: np.dtype) -> "Stored":
        outputs, inputs = kernel.shape
        columns = jax.device_put(np.flatnonzero([mesh.active] * inputs))
        return cls(_matrix(kernel, *_local(mesh, stations), columns, dtype), columns, outputs)

    def apply(self, model: Array) -> Array:
        cells = model.ravel()
        if len(self.columns) < len(cells):  # its transpose, a scatter, is slow in a batch
            cells = cells.at[self.columns].get(unique_indices=True, indices_are_sorted=True)
        return (self.matrix @ cells.astype(self.matrix.dtype)).reshape(-1, self.outputs).T

    def squared_columns(self, weights: Array, like: Array) -> Array:
        def add(total: Array, row: tuple[Array, Array]) -> tuple[Array, None]:
            return total + row[0] * row[1].astype(like.dtype) ** 2, None

        rows = weights.T.ravel(), self.matrix
        total, _ = lax.scan(add, jnp.zeros(len(self.columns), like.dtype), rows)
        return jnp.zeros(like.size, like.dtype).at[self.columns].set(total).reshape(like.shape)


@record
class MatrixFree:
    """Corner terms computed anew on each call, weighted by the model's triple difference."""

    name: ClassVar[str] = "matrix-free"
    kernel: Channels
    edges: list[Array]
    stations: Array

    @classmethod
    def build(cls, kernel: Channels, mesh: Mesh, stations: Any) -> "MatrixFree":
        return cls(kernel, *jax.device_put(_local(mesh, stations)))

    def apply(self, model: Array) -> Array:
        parts = model.astype(self.stations.dtype)
        weights = jnp.stack([-triple_difference(jnp.pad(part, 1)).ravel() for part in parts])
        nodes = jnp.stack(jnp.meshgrid(*self.edges[::-1], indexing="ij")[::-1]).reshape(3, -1)

        def terms(station: Sequence[Array], node: Sequence[Array], weigh: Weigh) -> list[Array]:
            basis = self.kernel.basis([n - s for n, s in zip(node, station, strict=True)])
            return [weigh(term, part) for part in range(len(parts)) for term in basis]

        sums = sum_sources(terms, self.stations, nodes, weights)
        return lax.collapse(self.kernel.mixture, 1) @ sums

    def squared_columns(self, weights: Array, like: Array) -> Array:
        def add(total: Array, row: tuple[Array, Array]) -> tuple[Array, None]:
            squares = self.kernel.cells(self.edges, threaded(row[1])) ** 2
            return total + (row[0][:, None, None, None, None] * squares).sum(0), None

        return lax.scan(add, like, (weights.T, self.stations.T))[0]
