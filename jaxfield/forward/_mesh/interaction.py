"""The field H that columns of equal cells cause at each other's centres, by FFT.

Each layer acts on each other one as a 2-D convolution. Every kernel is even or odd along each
axis, so a quarter of its spectrum serves, and that is real or imaginary. With the upward
components multiplied by i, each wavenumber has one real matrix over components and layers.
"""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.fft import next_fast_len

from jaxfield._operator import mixing
from jaxfield._pytree import record
from jaxfield._tracing.compiling import quick_jit
from jaxfield._types import Floats
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.node_kernel import NodeKernel, triple_difference

_PAIRS = tuple(itertools.combinations_with_replacement(range(3), 2))
# What is left of the factors i: those of the odd kernels, and those of the upward components
_SIGNS = np.array([[1, -1, 1], [-1, 1, 1], [-1, -1, 1]])


def own_factors(mesh: Mesh) -> Floats:
    """`[component, upward, northing, easting]`: the demagnetizing factors at the cells' centres."""
    z, y, x = np.ix_(np.diff(mesh.upward), np.diff(mesh.northing), np.diff(mesh.easting))
    diagonal = np.sqrt(x**2 + y**2 + z**2)
    return np.stack([np.arctan(x * y * z / (side**2 * diagonal)) for side in (x, y, z)]) * 2 / np.pi


def _half_size(count: int) -> int:
    return int(next_fast_len(count, real=True))


def _waves(count: int) -> Floats:
    """`[even or odd, wavenumber, offset]`: the transform of a kernel, from its offsets ≥ 0."""
    half, offsets = _half_size(count), np.arange(count)
    phases = np.pi / half * np.outer(np.arange(half + 1), offsets)
    return np.stack([np.cos(phases), np.sin(phases)]) * np.where(offsets, 2, 1)


@quick_jit
@mixing
def _onto_layer(edges: list[Array], north: Array, east: Array, layer: Array) -> Array:
    """`[northing, easting, component, source's component, source's layer]` of the spectra."""
    x, y, z = edges
    offsets = [x[None, None], y[None, :, None], (z - (z[layer] + z[layer + 1]) / 2)[:, None, None]]
    scale = jnp.full(1, 1 / (4 * math.pi))
    nodes = jnp.stack([NodeKernel(scale, (pair,), False).at(offsets) for pair in _PAIRS], -1)
    taps = triple_difference(nodes).at[layer, 0, 0].set(0)  # a cell's own field is kept apart
    is_odd = np.array([[pair.count(axis) % 2 for pair in _PAIRS] for axis in range(2)])
    spectra = jnp.einsum("ljip,pnj,pei->nepl", taps, north[is_odd[1]], east[is_odd[0]])
    places = np.array([[_PAIRS.index((min(a, b), max(a, b))) for b in range(3)] for a in range(3)])
    return spectra[:, :, places] * _SIGNS[:, :, None].astype(spectra.dtype)


@record
class Interaction:
    """From M to the H of all other cells, both `[component, upward, northing, easting]`."""

    matrices: Array  # [northing, easting, the source's component and layer, the target's]

    @staticmethod
    def bytes_needed(shape: tuple[int, ...], dtype: np.dtype) -> int:
        layers, *columns = shape
        return math.prod(_half_size(n) + 1 for n in columns) * (3 * layers) ** 2 * dtype.itemsize

    @classmethod
    def build(cls, mesh: Mesh, dtype: np.dtype) -> "Interaction":
        """The mesh's cells have one width and one length."""
        layers, north, east = mesh.shape[0], _waves(mesh.shape[1]), _waves(mesh.shape[2])
        edges = [
            np.diff(e).mean() * (np.arange(len(e)) - 0.5) for e in (mesh.easting, mesh.northing)
        ]
        edges.append(mesh.upward - mesh.upward[-1])
        size = north.shape[1], east.shape[1]
        matrices = np.empty((*size, 3, layers, 3, layers), dtype)
        with jax.core.eval_context():
            for layer in range(layers):
                spectra = np.asarray(_onto_layer(edges, north, east, layer))
                matrices[..., layer] = np.moveaxis(spectra, 2, -1)
            return cls(jax.device_put(matrices.reshape(*size, 3 * layers, 3 * layers)))

    @mixing
    def __call__(self, moments: Array, transposed: bool = False) -> Array:
        _, layers, rows, columns = moments.shape
        north, east = (n - 1 for n in self.matrices.shape[:2])
        # One axis at a time, so that the rows of padding are never transformed.
        spectra = jnp.fft.rfft(moments.astype(self.matrices.dtype), 2 * east, axis=3)
        spectra = jnp.fft.fft(spectra, 2 * north, axis=2)
        # Southward waves meet the same matrix, with the northward component reversed.
        turns = np.array([[1, 1, 1j], [1, -1, 1j]], spectra.dtype)[:, :, None, None, None]
        southward = jnp.concatenate([spectra[:, :, :1], spectra[:, :, : north - 1 : -1]], 2)
        both = jnp.stack([spectra[:, :, : north + 1], southward]) * turns
        parts = jnp.concatenate([both.real, both.imag]).reshape(4, 3 * layers, north + 1, east + 1)
        # XLA is ten times slower in the order of axes that JAX's own transpose would give.
        if transposed:
            parts = jnp.matmul(self.matrices, parts.transpose(2, 3, 1, 0), precision="highest")
            parts = parts.transpose(3, 2, 0, 1)
        else:
            parts = jnp.matmul(parts.transpose(2, 3, 0, 1), self.matrices, precision="highest")
            parts = parts.transpose(2, 3, 0, 1)
        both = lax.complex(parts[:2], parts[2:]).reshape(both.shape) * turns.conj()
        spectra = jnp.concatenate([both[0], both[1, :, :, north - 1 : 0 : -1]], 2)
        field = jnp.fft.irfft(jnp.fft.ifft(spectra, axis=2)[:, :, :rows], 2 * east, axis=3)
        return field[..., :columns].astype(moments.dtype)
