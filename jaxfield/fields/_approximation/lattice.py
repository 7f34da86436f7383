"""The kernel's sum over many stations, by FFTs at a few heights.

The kernel is smooth, so it is interpolated between the nodes of a lattice: by quintic splines
across, and through Chebyshev's points in height. Between nodes it is a convolution.
"""

import math
from typing import NamedTuple

import jax
import numpy as np
from scipy import fft, sparse
from scipy.interpolate import BSpline

from jaxfield._chunks import Chunks
from jaxfield._fourier import padded_size
from jaxfield._lagrange import chebyshev_levels, lagrange
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, derivative

_STENCIL = 6
_SPLINE = BSpline.basis_element(np.arange(_STENCIL + 1) - _STENCIL / 2, extrapolate=False)
_MARGIN = 8  # cells, over which the splines forget the kernel's wrap
_NODES = 1e6
_WAVENUMBERS_AT_ONCE = 2048


def _cell_per_gap(tolerance: float, order: int) -> float:
    return (tolerance / 5) ** (1 / _STENCIL) / (1 + order / 2)


def least_depth(stations: Floats, tolerance: float, has_double: bool) -> float:
    """Of a carrier below the lowest station, for a lattice of affordable size."""
    cell = math.sqrt(np.ptp(stations[:2], axis=1).prod() / _NODES)
    return cell / _cell_per_gap(tolerance, 2 * has_double) / 2


def _spline_response(size: int) -> Floats:
    offsets = np.arange(1 - _STENCIL // 2, _STENCIL // 2)
    return np.cos(2 * np.pi * np.outer(fft.fftfreq(size), offsets)) @ _SPLINE(offsets)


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
    levels = chebyshev_levels(points[2], count)
    places = (points[:2] - corner[:, None]) / cell
    first = np.floor(places).astype(np.int32) - (_STENCIL // 2 - 1)
    steps = np.arange(_STENCIL, dtype=np.int32)
    east, north = (np.nan_to_num(_SPLINE(part[:, None] - steps)) for part in places - first)
    nodes = (first[1] * shape[1] + first[0])[:, None] + np.add.outer(
        steps * shape[1], steps
    ).ravel()
    weights = (north[:, :, None] * east[:, None]).ravel()
    starts = np.arange(0, weights.size + 1, _STENCIL**2, dtype=np.int32)
    across = sparse.csr_array((weights, nodes.ravel(), starts), (len(nodes), math.prod(shape)))
    return _Interpolation(across, lagrange(levels, points[2]), levels)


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
        gap = points[2].min() + stations[2].min() - 2 * float(carriers.top)
        order = len(directions) + 2 * bool(np.any(carriers.double))
        cell = gap * _cell_per_gap(tolerance, order)
        tolerance /= 4**order
        both = np.hstack([points[:2], stations[:2]])
        corner = both.min(1) - _STENCIL / 2 * cell
        self._shape = tuple(int(span / cell) + _STENCIL + 2 for span in np.ptp(both, axis=1)[::-1])
        self._size = padded_size([count + _MARGIN for count in self._shape], 1)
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
        origin = np.zeros(3)
        kernel = jax.jit(lambda c, *point: derivative(c, directions, point, list(origin)))
        tall, wide = map(_spline_response, self._size)
        splines = np.outer(tall, wide[: len(wide) // 2 + 1]) ** 2
        is_even = not {"east", "north"} & set(directions)
        self._spectra = np.empty((len(distinct), splines.size), float if is_even else complex)
        for z, row in zip(distinct, self._spectra, strict=True):
            values = np.asarray(kernel(carriers, east[None], north[:, None], z))
            spectrum = fft.rfft2(values, workers=-1)
            row[:] = ((spectrum.real if is_even else spectrum) / splines).ravel()

    def __call__(self, coefficients: Floats) -> Floats:
        spread = self._from.across.T @ (self._from.upward * coefficients[:, None])
        (rows, columns), (tall, wide) = self._shape, self._size
        # The padding's rows need no transform, there or back.
        sources = [
            fft.fft(
                fft.rfft(level.reshape(self._shape), wide, workers=-1), tall, 0, workers=-1
            ).ravel()
            for level in spread.T
        ]
        totals = [np.empty_like(sources[0]) for _ in self._which]
        for part in Chunks.of(len(sources[0]), _WAVENUMBERS_AT_ONCE).slices():
            block = np.array([source[part] for source in sources])
            mixed = np.einsum("ijk,jk->ik", self._spectra[:, part][self._which], block)
            for total, values in zip(totals, mixed, strict=True):
                total[part] = values
        fields = np.empty((rows * columns, len(self._which)))
        for level, total in enumerate(totals):
            back = fft.ifft(total.reshape(tall, -1), axis=0, overwrite_x=True, workers=-1)[:rows]
            fields[:, level] = fft.irfft(back, wide, workers=-1)[:, :columns].ravel()
        return np.einsum("ij,ij->i", self._to.across @ fields, self._to.upward)
