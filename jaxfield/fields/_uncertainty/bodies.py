"""The bodies of a model, and their masses or moments and depths over an ensemble."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from jaxfield._types import Floats
from jaxfield.fields._uncertainty.records import BodyEstimate, Interval, quantiles
from jaxfield.forward import Mesh

_CORE = 0.3  # of the model's peak: connected cells above it make one body
_FRINGE = 0.1  # of a body's own peak, down to which its cells are summed
_LEAST_RESOLVED = 0.1
_MOST_BODIES = 12
_ENDS = 0.05, 0.95


class Measure(NamedTuple):
    """What a property sums to."""

    unit: str
    factor: float  # from the property times a volume


def body_cells(change: Floats, smooth: Floats, resolved: Floats) -> Iterator[Any]:
    """Each body's cells: its core in the model, and its fringe in the smooth model.

    A smooth body has most of its mass in its fringe, and so do the draws about a compact one.
    """
    is_seen = resolved >= _LEAST_RESOLVED
    peak = abs(change[is_seen]).max(initial=0)
    for sign in 1, -1:
        cores, count = ndimage.label(is_seen & (sign * change > _CORE * peak))
        if not count:
            continue
        nearest = ndimage.distance_transform_edt(
            cores == 0, return_distances=False, return_indices=True
        )
        owners, strengths = cores[tuple(nearest)], ndimage.sum(change**2, cores, range(count + 1))
        for label in 1 + np.argsort(-strengths[1:])[:_MOST_BODIES]:
            core = cores == label
            fringe = (owners == label) & (sign * smooth > _FRINGE * abs(smooth[core]).max())
            parts = ndimage.label(core | fringe)[0]
            yield parts == parts[core][0]


def _interval(values: Floats) -> Interval:
    """The first value is the model's."""
    return Interval(float(values[0]), *map(float, quantiles(values[1:], _ENDS)))


def body_estimate(mesh: Mesh, cells: Any, changes: Floats, measure: Measure) -> BodyEstimate:
    """`changes` is `[model and then the draws, component, cell]`, for these cells alone."""
    parts = changes * (measure.factor * mesh.volumes[cells])
    if parts.shape[1] > 1:  # vectors count along the body's summed moment
        whole = parts[0].sum(1)
        parts = np.tensordot(whole / (np.linalg.norm(whole) or 1), parts, (0, 1))
    parts = parts.reshape(len(parts), -1)
    amounts, (k, j, i) = parts.sum(1), np.nonzero(cells)
    ground = mesh.upward[len(mesh.active) - mesh.active[::-1, j, i].argmax(0)]
    depths = ground - mesh.centres[2][k]
    # A draw in which the body all but vanishes would put its centre anywhere.
    centres = (parts @ depths / np.where(amounts, amounts, 1)).clip(depths.min(), depths.max())
    shares = abs(parts[0]) / abs(parts[0]).sum()
    easting, northing = float(shares @ mesh.centres[0][i]), float(shares @ mesh.centres[1][j])
    return BodyEstimate(
        easting, northing, _interval(amounts), measure.unit, _interval(centres), cells
    )
