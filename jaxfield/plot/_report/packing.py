"""Arrays made small enough for a page: rounded, compressed and, at need, on merged cells."""

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfield._types import Floats
from jaxfield.forward import Mesh

Steps = tuple[int, ...]  # the cells that merge into one, `[upward, northing, easting]`


def deflated(content: bytes) -> str:
    """As the browser's `DecompressionStream` reads it. Higher levels take long and gain little."""
    return base64.b64encode(zlib.compress(content, 2)).decode()


def round_step(at_most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 and so on, at any power of ten."""
    power = math.floor(math.log10(at_most))
    return max(s for n in (0.5, 1, 2, 5) if (s := float(f"{n}e{power}")) <= at_most)


def packed(values: NDArray[Any], step: float) -> str:
    """Multiples of `step`, within 16 bits, for `unpack` in common.js.

    Neighbours differ little. So their differences are stored, about 128 so that the high bytes
    are mostly zero, and all the low bytes first.
    """
    codes = np.rint(values.ravel() / step).astype(np.int16)
    changes = np.diff(codes, prepend=np.int16(0)) + np.int16(128)
    return deflated(changes.astype("<i2").view(np.uint8).reshape(-1, 2).T.tobytes())


def steps_for(shape: tuple[int, ...], most_cells: float) -> Steps:
    """Merges along whichever axis has the most cells left, until few enough remain."""
    steps = np.ones(len(shape), int)
    while (left := -(-np.array(shape) // steps)).prod() > max(most_cells, 1):
        steps[left.argmax()] += 1
    return tuple(steps.tolist())


class Merger:
    """Joins blocks of a mesh's cells. A block is ground if any of its cells is."""

    def __init__(self, mesh: Mesh, steps: Steps) -> None:
        self._steps, self._is_needed = steps, max(steps) > 1
        self.mesh = mesh
        if self._is_needed:
            self._volumes = mesh.volumes * mesh.active
            self._ground = self._sums(self._volumes)
            lines = zip((mesh.easting, mesh.northing, mesh.upward), steps[::-1], strict=True)
            east, north, up = (np.append(edges[:-1:step], edges[-1]) for edges, step in lines)
            self.mesh = Mesh(east, north, up, self._ground > 0)

    def _sums(self, cells: Floats) -> Floats:
        for axis, step in enumerate(self._steps):
            if step > 1:
                cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], step), axis)
        return cells

    def mean(self, cells: Floats) -> Floats:
        if not self._is_needed:
            return cells
        return self._sums(cells * self._volumes) / np.where(self.mesh.active, self._ground, 1)

    def commonest(self, classes: Floats) -> Floats:
        if not self._is_needed:
            return classes
        best, most = np.zeros((2, *self.mesh.shape))
        for index in np.unique(classes):
            volume = self._sums((classes == index) * self._volumes)
            best, most = np.where(volume > most, index, best), np.maximum(volume, most)
        return best
