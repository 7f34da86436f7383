"""Readings down holes whose fitted level may hide a wrong sign or unit.

With a level of its own, a hole of either sign suits the surface data about as well. Only the level
then tells the two apart, and only if both were reduced to one datum.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from jaxfield._meaning.quantities import UNITS
from jaxfield.fields._surveys.data_sets import Component
from jaxfield.fields._surveys.result import DataFit
from jaxfield.findings import Code, Finding

_APART = 0.5  # of the anomaly's range at the surface


def _measured(own: Component) -> tuple[object, ...]:
    direction = own.given.measured_direction
    return own.kind, own.given.field, None if direction is None else tuple(direction)


def _gap(hole: DataFit, surface: DataFit) -> float:
    """The hole's level less the regional field at the nearest stations above."""
    above, below = (np.reshape(fit.coordinates, (3, -1))[:2].T for fit in (surface, hole))
    nearest = KDTree(above).query(below)[1]
    return float(np.median(np.ravel(hole.regional) - np.ravel(surface.regional)[nearest]))


def level_warnings(components: Sequence[Component], fits: Sequence[DataFit]) -> dict[str, Finding]:
    """By the name of each data set in holes that lies far from the level of its like above."""
    pairs, found = list(zip(map(_measured, components), fits, strict=True)), {}
    for measured, hole in pairs:
        above = [fit for its, fit in pairs if its == measured and not fit.underground]
        if not (hole.underground and above):
            continue
        surface = max(above, key=lambda fit: fit.residual.size)
        anomaly = surface.predicted + surface.residual - surface.regional
        if abs(gap := _gap(hole, surface)) > _APART * np.ptp(anomaly):
            found[hole.name] = Finding(
                Code.DATA_DISAGREE,
                f"The fit puts the level of {hole.name} {abs(gap):.3g} {UNITS[hole.kind]} "
                f"{'above' if gap > 0 else 'below'} that of {surface.name}.",
                "If both count from one datum, check the sign and the unit of the readings down "
                "the holes. If those are right, take the regional field off both, and give "
                "`trend=None`.",
                data_set=hole.name,
            )
    return found
