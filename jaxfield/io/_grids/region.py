"""A part of a grid, also across Greenwich and 180°."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from jaxfield._checks import require_finite
from jaxfield._projection import near
from jaxfield.fields._grids.labels import ascending, coordinate_steps, in_degrees


def cut_grid(grid: xr.DataArray, region: Sequence[float]) -> xr.DataArray:
    """The nodes of a grid or a profile that lie within a box.

    Longitudes may count from -180 or from 0, in the grid and in the box alike, and the box may
    cross Greenwich or 180°. The result's longitudes count as the box's do.

    Args:
        grid: As from `read_grid`.
        region: `(west, east, south, north)` in the grid's own coordinates; for a profile
            `(from, to)`. Both `(170, 190, ...)` and `(170, -170, ...)` cross 180°.

    Returns:
        That part, with its attributes.

    >>> world = xr.DataArray(np.zeros((3, 360)), {"lat": [4, 5, 6], "lon": np.arange(360)})
    >>> cut_grid(world, (-2, 2, 4, 6)).lon.values.tolist()
    [-2.0, -1.0, 0.0, 1.0, 2.0]
    """
    require_finite("region", region)
    grid = part = ascending(grid)
    if len(region) != 2 * grid.ndim:
        raise ValueError(f"region must hold {2 * grid.ndim} numbers, not {len(region)}.")
    sides = np.reshape(region, (-1, 2))[::-1].astype(float)
    for dim, (low, high), step in zip(grid.dims, sides, coordinate_steps(grid), strict=True):
        line = grid[dim].to_numpy().astype(float)
        if is_longitude := in_degrees(grid) and dim == grid.dims[-1]:
            high += 360 * (high < low)
            if high - low < 360:
                line = near(line, (low + high) / 2)
        if low >= high:
            raise ValueError(f"region must have each pair ascending, not {low:g} and {high:g}.")
        # A grid of the whole world may hold one meridian twice.
        order = np.unique(np.rint((line - line[0]) / step * 8), return_index=True)[1]
        inside = order[(line[order] > low - 1e-6 * step) & (line[order] < high + 1e-6 * step)]
        if not len(inside):
            ends = (grid[name][end].item() for name in grid.dims[::-1] for end in (0, -1))
            raise ValueError(
                f"The box {'/'.join(f'{side:.10g}' for side in region)} holds no node. The grid "
                f"spans {'/'.join(f'{end:.10g}' for end in ends)}."
            )
        if (np.diff(line[inside]) > 1.5 * step).any():
            raise ValueError(
                "The box takes in both ends of the grid, and a gap between. Narrow it."
            )
        part = part.isel({dim: inside})
        if is_longitude:
            part = part.assign_coords({dim: (dim, line[inside], grid[dim].attrs)})
    return part
