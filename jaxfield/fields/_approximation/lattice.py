"""The kernel's sum over many stations, by FFTs at a few heights.

The kernel is smooth, so it is interpolated between the nodes of a lattice: by polynomials over
six nodes each way, and through Chebyshev's points in height. Between nodes it is a convolution.
"""

import math
from typing import NamedTuple

import jax
import numpy as np
from scipy import fft, sparse

from jaxfield._fourier import padded_size
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, differentiated

_STENCIL = 6
_NODES = 2e6


def _cell_per_gap(tolerance: float, order: int) -> float:
    return (tolerance / 150) ** (1 / _STENCIL) / (1 + order / 2)


def least_depth(stations: Floats, tolerance: float, has_double: bool) -> float:
    """Of a carrier below the lowest station, for a lattice of affordable size."""
    cell = math.sqrt(np.ptp(stations[:2], axis=1).prod() / _NODES)
    return cell / _cell_per_gap(tolerance, 2 * has_double) / 2


def _lagrange(nodes: Floats, places: Floats) -> Floats:
    """`[place, node]`."""
    weights = np.ones((len(nodes), len(places)))
    for own, other in np.argwhere(~np.eye(len(nodes), dtype=bool)):
        weights[own] *= (places - nodes[other]) / (nodes[own] - nodes[other])
    return np.ascontiguousarray(weights.T)


class _Interpolation(NamedTuple):
    across: sparse.csr_array  # [point, node]
    upward: Floats  # [point, level]
    levels: Floats


def _interpolation(
    points: Floats,
    corner: Floats,
    cell: float,
    shape: tuple[int, ...],
    gap: float,
    tolerance: float,
) -> _Interpolation:
    """`gap` is from the lowest point down to where the kernel is singular."""
    half, count = np.ptp(points[2]) / 2, 1
    if half > 1e-3 * tolerance * gap:
        # Stricter than across: coefficients cancel between heights, and errors there do not.
        count = math.ceil(math.log(300 / tolerance) / math.acosh(1 + gap / half))
    levels = points[2].min() + half * (1 + np.cos(np.pi * (np.arange(count) + 0.5) / count))
    places = (points[:2] - corner[:, None]) / cell
    first = np.floor(places).astype(np.int32) - (_STENCIL // 2 - 1)
    steps = np.arange(_STENCIL, dtype=np.int32)
    east, north = (_lagrange(steps.astype(float), offsets) for offsets in places - first)
    nodes = (first[1] * shape[1] + first[0])[:, None] + np.add.outer(
        steps * shape[1], steps
    ).ravel()
    weights = (north[:, :, None] * east[:, None]).ravel()
    starts = np.arange(0, weights.size + 1, _STENCIL**2, dtype=np.int32)
    across = sparse.csr_array((weights, nodes.ravel(), starts), (len(nodes), math.prod(shape)))
    return _Interpolation(across, _lagrange(levels, points[2]), levels)


class LatticeSum:
    """`kernel_matrix(points, stations) @ x`, with entries right to `tolerance` of the largest."""

    def __init__(
        self,
        carriers: Carriers,
        points: Floats,
        stations: Floats,
        tolerance: float,
        directions: tuple[str, ...] = (),
    ) -> None:
        gap = points[2].min() + stations[2].min() - 2 * float(np.max(carriers.heights))
        order = len(directions) + 2 * bool(np.any(carriers.double))
        cell = gap * _cell_per_gap(tolerance, order)
        tolerance /= 4**order
        both = np.hstack([points[:2], stations[:2]])
        corner = both.min(1) - _STENCIL / 2 * cell
        self._shape = tuple(int(span / cell) + _STENCIL + 2 for span in np.ptp(both, axis=1)[::-1])
        self._size = padded_size(self._shape, 1)
        what, remedy = (
            "The lattice under the stations",
            "Put the carriers deeper, or cut the survey.",
        )
        require_memory(40 * math.prod(self._size), what, remedy)
        self._from = _interpolation(stations, corner, cell, self._shape, gap, tolerance)
        self._to = self._from
        if points is not stations:
            self._to = _interpolation(points, corner, cell, self._shape, gap, tolerance)
        sums = np.add.outer(self._to.levels, self._from.levels)
        distinct, which = np.unique(sums.round(6), return_inverse=True)
        self._which = which.reshape(sums.shape)
        require_memory(
            (8 * len(distinct) + 16 * sum(sums.shape)) * math.prod(self._size), what, remedy
        )

        north, east = (cell * fft.fftfreq(n, 1 / n) for n in self._size)
        kernel = jax.jit(lambda c, e, n, z: differentiated(c, directions)(e[None], n[:, None], z))
        is_even = not {"east", "north"} & set(directions)
        spectra = (
            fft.rfft2(np.asarray(kernel(carriers, east, north, z)), workers=-1) for z in distinct
        )
        self._spectra = [np.ascontiguousarray(s.real) if is_even else s for s in spectra]

    def __call__(self, coefficients: Floats) -> Floats:
        spread = self._from.across.T @ (self._from.upward * coefficients[:, None])
        (rows, columns), (tall, wide) = self._shape, self._size
        # The padding's rows need no transform, there or back.
        sources = [
            fft.fft(fft.rfft(level.reshape(self._shape), wide, workers=-1), tall, 0, workers=-1)
            for level in spread.T
        ]
        fields = np.empty((rows * columns, len(self._which)))
        total, term = np.empty_like(sources[0]), np.empty_like(sources[0])
        for level, indices in enumerate(self._which):
            total[:] = 0
            for index, source in zip(indices, sources, strict=True):
                total += np.multiply(source, self._spectra[index], out=term)
            back = fft.ifft(total, axis=0, overwrite_x=True, workers=-1)[:rows]
            fields[:, level] = fft.irfft(back, wide, workers=-1)[:, :columns].ravel()
        return np.einsum("ij,ij->i", self._to.across @ fields, self._to.upward)
