"""An xarray grid's nodes, for the methods that take stations or points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfield._meaning.heights import Heights, heights_of
from jaxfield._projection import near
from jaxfield._workflow import workflow
from jaxfield.fields._grids.labels import (
    ascending,
    coordinate_steps,
    grid_spacing,
    in_degrees,
    is_labelled,
    metres_per_unit,
)


def _require_as_read(grid: Any) -> None:
    """Results that are laid out like its values would silently be mirrored."""
    if not is_labelled(grid):
        raise ValueError("Give an xarray grid or profile with coordinates, as read_grid returns.")
    ordered = ascending(grid)
    if ordered.dims != grid.dims or any(ordered[d][0] != grid[d][0] for d in grid.dims):
        raise ValueError(
            "The grid must be [northing, easting] with both ascending, as read_grid returns it. "
            "Use its transpose and sortby first."
        )


def node_coordinates(grid: Any, height: float | None = None) -> tuple[Any, ...]:
    """A grid's nodes as the `coordinates` of `separate_trend` and its kin, or of an inversion.

    Args:
        grid: An xarray grid or profile, as from `jaxfield.io.read_grid`.
        height: Of the nodes, in metres. By default it is the grid's own, or else 0.

    Returns:
        `(easting, northing, upward)` in metres, the first two shaped like the grid; on a profile
        `(x, upward)`. For a grid in degrees they are true distances from its south-west node.
    """
    _require_as_read(grid)
    lines = [
        step * np.arange(grid.sizes[dim])
        if in_degrees(grid)
        else grid[dim].to_numpy() * metres_per_unit(grid, dim)
        for dim, step in zip(grid.dims, grid_spacing(grid), strict=True)
    ]
    own = heights_of(grid) or Heights(0.0)
    return *np.meshgrid(*lines[::-1]), np.nan_to_num(own.metres) if height is None else height


@workflow()
def nearest_nodes(
    grid: Any, places: Sequence[ArrayLike]
) -> tuple[tuple[NDArray[np.intp], ...], NDArray[np.bool_]]:
    """The nodes at which wells or other points lie, as `separate_by_correlation` takes them.

    Args:
        grid: An xarray grid or profile, as from `jaxfield.io.read_grid`.
        places: `(easting, northing)` in metres, `(longitude, latitude)` on a grid in degrees, or
            `(x,)` on a profile.

    Returns:
        `(nodes, is_usable)`. `is_usable` tells for each place whether it lies on the grid and
        outside its gaps, and `nodes` is the `(rows, columns)` of those that do.
    """
    _require_as_read(grid)
    if len(places) != grid.ndim:
        raise ValueError(f"Give {grid.ndim} coordinate(s) of the places, one for each axis.")
    steps = []
    for dim, place, step in zip(grid.dims, places[::-1], coordinate_steps(grid), strict=True):
        own = np.ravel(place) / (1 if in_degrees(grid) else metres_per_unit(grid, dim))
        if in_degrees(grid) and dim == grid.dims[-1]:
            own = near(own, float(grid[dim].mean()))
        steps.append((own - float(grid[dim][0])) / step)
    nodes = np.rint(np.nan_to_num(steps, nan=-1, posinf=-1, neginf=-1)).astype(np.intp)
    is_usable: Any = ((nodes >= 0) & (nodes < np.array(grid.shape)[:, None])).all(0)
    is_usable[is_usable] = grid.notnull().to_numpy()[tuple(nodes[:, is_usable])]
    return tuple(nodes[:, is_usable]), is_usable
