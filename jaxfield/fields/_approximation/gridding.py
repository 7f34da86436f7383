"""A level grid that suits scattered stations."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from jaxfield._checks import require_finite, require_level
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._approximation.result import Approximation
from jaxfield.fields._stations.layout import as_line, station_rows, station_spacing

_REACH = 8  # times the usual distance to a station


@dataclasses.dataclass(frozen=True, eq=False)
class GridNodes:
    """What `design_grid` returns.

    Attributes:
        easting: Of the columns, in metres.
        northing: Of the rows, in metres.
        height: Of all nodes, in metres.
        is_near: `[northing, easting]`: which nodes lie within `max_distance` of a station.
        cell_size: The distance between nodes, in metres.
        max_distance: In metres.
    """

    easting: Floats
    northing: Floats
    height: float
    is_near: NDArray[np.bool_]
    cell_size: float
    max_distance: float

    def predict(self, field: Approximation, derivative: str | Sequence[str] = ()) -> Floats:
        """A fitted field on the nodes.

        Args:
            field: From `approximate`.
            derivative: `"east"`, `"north"`, `"up"` or `"down"`, per metre; or several in turn.

        Returns:
            `[northing, easting]`, with NaN at the nodes that are far from all stations.
        """
        east, north = (axis[self.is_near] for axis in np.meshgrid(self.easting, self.northing))
        values = np.full(self.is_near.shape, np.nan)
        values[self.is_near] = field.predict((east, north, self.height), derivative)
        return values


@workflow()
def design_grid(
    coordinates: Any,
    *,
    cell_size: float | None = None,
    max_distance: float | None = None,
    at_height: float | None = None,
) -> GridNodes:
    """The nodes on which `jaxfield grid` maps a survey: whole multiples of the cell size.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        cell_size: In metres. By default it is the usual distance from a point within the survey
            to its nearest station.
        max_distance: Nodes further than this from every station are blank, in metres. By default
            it is eight times that usual distance.
        at_height: Of the grid, in metres. By default it is the stations' mean, rounded up.

    Returns:
        The nodes, whose `predict` puts a field from `approximate` on them.
    """
    require_level("cell_size", cell_size)
    require_level("max_distance", max_distance)
    require_finite("at_height", at_height or 0)
    stations = station_rows(coordinates)
    if as_line(stations):
        raise ValueError(
            "The stations lie on one line, which gives no map. Read them as a profile, with "
            "`jaxfield.io.read_grid`."
        )
    tree, random = KDTree(stations[:2].T), np.random.default_rng(0)
    # Between pairs of stations lies the survey itself, whatever its outline.
    between = stations[:2, random.integers(0, stations.shape[1], (2, 2000))].mean(1).T
    usual = max(float(np.median(tree.query(between)[0])), station_spacing(stations) / 3)
    cell = cell_size or float(f"{usual:.2g}")
    reach = max_distance or max(float(f"{_REACH * usual:.2g}"), cell)
    count = (np.ptp(stations[:2], axis=1) / cell + 2).prod()
    require_memory(700 * count, f"A grid of {count:,.0f} nodes", "Give `cell_size` in metres.")
    east, north = (
        cell * np.arange(np.floor(p.min() / cell), np.ceil(p.max() / cell) + 1)
        for p in stations[:2]
    )
    places = np.stack(np.meshgrid(east, north), -1)
    near = np.isfinite(tree.query(places, distance_upper_bound=reach, workers=-1)[0])
    if not near.any():
        raise ValueError("No node lies near a station. Raise `max_distance`, which is in metres.")
    height = float(np.ceil(stations[2].mean())) if at_height is None else at_height
    return GridNodes(east, north, height, near, cell, reach)
