"""A grid's nodes as the stations of a survey."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxfield._meaning.units import parse_unit
from jaxfield.fields._grids.labels import in_degrees, metres_per_unit, require_known_unit
from jaxfield.fields._grids.north import crs_of
from jaxfield.io._grids.formats import read_grid
from jaxfield.io._grids.raster import LOCAL
from jaxfield.io._grids.resample import distortion, project_grid
from jaxfield.io._surveys.roles import KINDS
from jaxfield.io._surveys.stations import Stations
from jaxfield.io._tables.columns import find_column
from jaxfield.io._text.lines import FilePath
from jaxfield.io._text.numbers import parse_number


def grid_stations(
    path: FilePath, given: Mapping[str, str | float], kind: str | None, crs: str | None
) -> tuple[Stations, str | None]:
    """And the projection that they are in, or are to be projected to."""
    height = parse_number(str(given.get("height", 0)))
    if height is None or set(given) - {"height", "value"}:
        raise ValueError(
            "A grid has no columns. Give only one --height, and --value for a variable."
        )
    variable = str(given["value"]) if "value" in given else None
    grid = read_grid(path, variable=variable)
    if crs is not None and (not in_degrees(grid) or crs.lower() in (LOCAL, "epsg:4326")):
        grid, crs = read_grid(path, variable=variable, crs=crs), None
    require_known_unit(grid)
    own, notes = crs_of(grid), []
    in_feet = own and own.is_projected and own.axis_info[0].unit_conversion_factor != 1
    if grid.attrs.get("rotation") or in_feet or distortion(grid):
        grid = project_grid(grid)
        own = crs_of(grid)
        notes.append("Resampled the grid onto north-up cells in true metres.")

    axes = ("latitude", "longitude") if in_degrees(grid) else ("northing", "easting")[-grid.ndim :]
    lines = [
        grid[n].to_numpy() * (1 if in_degrees(grid) else metres_per_unit(grid[n]))
        for n in grid.dims
    ]
    places = dict(zip(axes, (p.ravel() for p in np.meshgrid(*lines, indexing="ij")), strict=True))
    unit = parse_unit(str(grid.attrs.get("units")))
    values = grid.to_numpy().ravel().astype(float) * (unit.factor if unit else 1)
    rows = pd.DataFrame({**places, "height": height, "value": values}, np.arange(1, grid.size + 1))
    rows = rows.assign(northing=0.0) if grid.ndim == 1 else rows
    named = (k for k in KINDS if (unit and unit.quantity == k) or find_column(k, [str(grid.name)]))
    notes.append(
        f"The grid has {' × '.join(map(str, grid.shape[::-1]))} nodes, {np.isnan(values).sum():,} "
        f"of them blank, at height {height:g} m (see --height)."
    )
    stations = Stations(rows.dropna(), kind or next(named, None), notes)
    return stations, own.to_string() if own and own.is_projected else crs
