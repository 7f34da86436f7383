"""Scattered stations by FFT: fields on a few planes, interpolated, with the near cells exact.

A cell's field is smooth a few cells away, so polynomials carry it from a lattice of nodes to the
stations. For the cells about each station, their exact field less the interpolated one is stored.
"""

import math
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.fft import next_fast_len
from scipy.ndimage import maximum_filter

from jaxfield._chunks import Chunks
from jaxfield._lagrange import chebyshev_levels, lagrange
from jaxfield._loops import transposed
from jaxfield._operator import mixing
from jaxfield._pytree import record, static
from jaxfield._tracing.compiling import quick_jit
from jaxfield._types import Floats
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.node_kernel import Channels
from jaxfield.forward._mesh.paths import as_layers, convolved

DEFAULT_TOLERANCE = 1e-3
# The least tolerance met, the nodes of a polynomial, and how many cells away the far field starts
_STENCILS = ((1e-2, 4, 3), (1e-3, 6, 4), (1e-4, 6, 6), (1e-5, 8, 8), (1e-6, 10, 10))
_WHOLE = 1e-6  # of a cell
_CHUNK = 1024  # stations


class Layout(NamedTuple):
    """Pairs are `(northing, easting)`. Nodes lie over the middles of equal fine cells."""

    steps: tuple[float, ...]
    owners: tuple[Any, ...]  # the mesh's cell that holds each fine one
    places: Floats  # [axis, station], in nodes
    order: int
    reach: tuple[int, ...]  # of the near cells
    levels: Floats
    near_layers: tuple[int, int]  # the first, and that after the last
    size: tuple[int, ...]  # of the FFT

    def sizes(self, layers: int) -> tuple[int, int]:
        """How many numbers the spectra take, and the near cells."""
        near = 4 * math.prod(self.reach) * int(np.ptp(self.near_layers)) * self.places.shape[1]
        return len(self.levels) * layers * math.prod(self.size), near


def lay_out(mesh: Mesh, stations: Floats, tolerance: float) -> Layout | None:
    """`None` unless each cell is a whole number of the narrowest ones wide."""
    if tolerance < _STENCILS[-1][0]:
        raise ValueError(f"tolerance must be {_STENCILS[-1][0]:g} or more, not {tolerance:g}.")
    order, radius = next(row[1:] for row in _STENCILS if row[0] <= tolerance)
    steps, owners, places = [], [], []
    for edges, positions in (mesh.northing, stations[1]), (mesh.easting, stations[0]):
        step = np.ptp(edges) / round(np.ptp(edges) / np.diff(edges).min())
        counts = (edges - edges[0]) / step
        if abs(counts - counts.round()).max() > _WHOLE:
            return None
        steps.append(float(step))
        owners.append(np.repeat(np.arange(len(edges) - 1), np.diff(counts.round().astype(int))))
        places.append((positions - edges[0]) / step - 0.5)
    reach = tuple(math.ceil(radius * max(steps) / step - _WHOLE) for step in steps)
    far, half = (radius - 0.5) * max(steps), np.ptp(stations[2]) / 2
    count = math.ceil(math.log(1 / tolerance) / math.asinh(far / half)) if half else 1

    # The polynomial in height feels every cell that lies among the planes, or just under them.
    layers = len(mesh.upward) - 1
    first = int(np.clip(np.searchsorted(mesh.upward, stations[2].min() - far) - 1, 0, layers - 1))
    tops = (mesh.active * np.arange(1, layers + 1)[:, None, None]).max(0)[np.ix_(*owners)]
    nearest = (
        place.round().astype(int).clip(0, len(o) - 1)
        for place, o in zip(places, owners, strict=True)
    )
    highest = maximum_filter(tops, [2 * r + 1 for r in reach])[tuple(nearest)].max()
    highest = min(highest, np.searchsorted(mesh.upward, stations[2].max() + far))
    size = tuple(
        next_fast_len(len(owner) + int(np.ptp(np.floor(place))) + order - 1, real=True)
        for owner, place in zip(owners, places, strict=True)
    )
    levels = chebyshev_levels(stations[2], count)
    near_layers = first, max(int(highest), first + 1)
    return Layout(
        tuple(steps), tuple(owners), np.array(places), order, reach, levels, near_layers, size
    )


class _Stations(NamedTuple):
    """Each is `[chunk, station, ...]`."""

    corner: Array  # of the nodes about it, in the convolution
    window: Array  # of its near cells, in the padded model
    offset: Array  # (easting, northing, upward) from the foot of the node before it
    north: Array  # the weights of those nodes, like the next two
    east: Array
    up: Array


def _stations(layout: Layout, stations: Floats) -> tuple[_Stations, Any]:
    """Also the first node along each axis."""
    before, half = np.floor(layout.places).astype(np.int32), layout.order // 2
    shares, cells = layout.places - before, np.array([len(o) for o in layout.owners])[:, None]
    reach, first = np.array(layout.reach)[:, None], before.min(1, keepdims=True)
    rows = (
        (before - first + cells - 1).T.astype(np.int32),
        np.clip(before + reach + 1, 0, cells + 2 * reach).T.astype(np.int32),
        np.c_[(shares.T * layout.steps)[:, ::-1], stations[2]],
        *(lagrange(np.arange(1.0 - half, half + 1), share) for share in shares),
        lagrange(layout.levels, stations[2]),
    )
    order: Any = Chunks.within(stations.shape[1], _CHUNK).order
    return _Stations(*(row[order] for row in rows)), first[:, 0] - half + 1


def _toeplitz(weights: Array, taps: int) -> Array:
    """`[station, near cell, tap]`, from the weights of the nodes."""
    order = weights.shape[1]
    nodes = np.arange(taps - order + 1)[:, None] + order - 1 - np.arange(taps)
    return jnp.where((nodes >= 0) & (nodes < order), weights[:, nodes.clip(0, order - 1)], 0)


def _patches(grid: Array, corners: Array, shape: tuple[int, ...]) -> Array:
    """`[station, northing, easting, ...]`."""
    numbers = lax.GatherDimensionNumbers((1, 2, 3), (), (0, 1))
    return lax.gather(grid, corners, numbers, (*shape, grid.shape[2]), mode="promise_in_bounds")


@record
class _Geometry:
    kernel: Channels
    edges: list[Array]  # from a node to all fine cells: (easting, northing, upward)
    close: list[Array]  # and to those that are near any station that the node serves
    levels: Array
    owners: list[Array]
    stations: _Stations
    size: tuple[int, ...] = static()
    near_layers: tuple[int, int] = static()
    count: int = static()


@quick_jit
@mixing
def _tables(at: _Geometry, is_squared: bool) -> tuple[Array, Array]:
    """The planes' spectra and the near cells' corrections, for the kernel or for its square.

    One compiled program serves both.
    """

    def cells(edges: list[Array], stations: Array) -> Array:
        values = at.kernel.cells(edges, stations)
        return jnp.where(is_squared, values**2, values)

    def taps(edges: list[Array], level: Array) -> Array:
        return cells(edges, jnp.stack([0 * level, 0 * level, level]))

    def spectrum(level: Array) -> Array:
        return jnp.fft.rfft2(as_layers(taps(at.edges, level), 1)[..., ::-1, ::-1], at.size)

    close = as_layers(lax.map(partial(taps, at.close), at.levels), 2)
    half = at.stations.east.shape[-1] // 2
    near = [*(edges[half : len(edges) - half + 1] for edges in at.close[:2]), at.close[2]]

    def correction(chunk: _Stations) -> Array:
        north, east = _toeplitz(chunk.north, close.shape[3]), _toeplitz(chunk.east, close.shape[4])
        interpolated = jnp.einsum("sl,lokab,sja,sib->osjik", chunk.up, close, north, east)
        exact = as_layers(cells(near, chunk.offset.T), 1).transpose(0, 4, 2, 3, 1)
        return exact - interpolated

    return lax.map(spectrum, at.levels), lax.map(correction, at.stations)


@mixing
def _field(at: _Geometry, spectra: Array, corrections: Array, model: Array) -> Array:
    fine = model.astype(corrections.dtype)
    for axis, owner in enumerate(at.owners, 2):
        if len(owner) > fine.shape[axis]:
            fine = jnp.take(fine, owner, axis, indices_are_sorted=True, mode="clip")
    planes = convolved(lax.collapse(spectra, 0, 2), as_layers(fine), at.size)
    planes = planes.reshape(*spectra.shape[:2], *at.size).transpose(1, 2, 3, 0)
    window, order = corrections.shape[3:5], at.stations.east.shape[-1]
    margins = [(window[0],) * 2, (window[1],) * 2, (0, 0)]
    near = jnp.pad(as_layers(fine[:, slice(*at.near_layers)]).transpose(1, 2, 0), margins)

    def at_chunk(item: tuple[_Stations, Array]) -> Array:
        chunk, correction = item
        weights = chunk.north[:, :, None, None] * chunk.east[:, None, :, None]
        weights = (weights * chunk.up[:, None, None]).astype(fine.dtype)
        cells = _patches(near, chunk.window, window)
        return jnp.stack(
            [
                jnp.einsum("sjik,sjik->s", weights, _patches(own, chunk.corner, (order, order)))
                + jnp.einsum("sjik,sjik->s", exact, cells)
                for own, exact in zip(planes, correction, strict=True)
            ]
        )

    fields = lax.map(at_chunk, (at.stations, corrections))
    return lax.collapse(fields.swapaxes(0, 1), 1)[:, : at.count]


@record
class Planes:
    name: ClassVar[str] = "planes"
    geometry: _Geometry
    spectra: Array
    corrections: Array

    @staticmethod
    def bytes_needed(mesh: Mesh, layout: Layout, dtype: np.dtype) -> int:
        """With the tables of the squared kernel, which pass."""
        return sum(layout.sizes(mesh.shape[0])) * (dtype.itemsize + 8)

    @classmethod
    def build(
        cls, kernel: Channels, mesh: Mesh, stations: Floats, layout: Layout, dtype: np.dtype
    ) -> "Planes":
        top = mesh.upward[-1]
        local = layout._replace(levels=layout.levels - top), stations - np.array([[0], [0], [top]])
        rows, first_nodes = _stations(*local)
        edges, close = (
            [mesh.upward - top],
            [mesh.upward[layout.near_layers[0] : layout.near_layers[1] + 1] - top],
        )
        for axis, step in enumerate(layout.steps):
            last = np.floor(layout.places[axis].max()) + layout.order // 2
            reach = layout.reach[axis] + layout.order // 2
            edges.insert(
                0, step * (np.arange(-last, len(layout.owners[axis]) - first_nodes[axis] + 1) - 0.5)
            )
            close.insert(0, step * (np.arange(1 - reach, reach + 1) - 0.5))
        arrays = jax.device_put((edges, close, local[0].levels, list(layout.owners), rows))
        fields: Any = *arrays, layout.size, layout.near_layers, stations.shape[1]
        geometry = _Geometry(kernel, *fields)
        spectra, corrections = _tables(geometry, False)
        return cls(geometry, spectra.astype(np.result_type(dtype, 1j)), corrections.astype(dtype))

    def apply(self, model: Array) -> Array:
        return _field(self.geometry, self.spectra, self.corrections, model)

    def squared(self) -> "Planes":
        return Planes(self.geometry, *_tables(self.geometry, True))

    def squared_columns(self, weights: Array, like: Array) -> Array:
        """Call it on `squared()`. A wide cell counts as if its field were even, so too high."""
        sums = transposed(self.apply, like.shape, weights)
        north, east = (
            jnp.zeros(n, like.dtype).at[owner].add(1)
            for n, owner in zip(like.shape[2:], self.geometry.owners, strict=True)
        )
        return jnp.maximum(sums, 0) * jnp.outer(north, east)[None, None]
