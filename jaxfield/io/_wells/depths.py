"""Points at which the depth of a contact is known."""

import warnings

import numpy as np
import xarray as xr

from jaxfield._meaning.names import factor_of, parse_label
from jaxfield._meaning.units import size_of
from jaxfield._projection import in_metres, project
from jaxfield._types import Floats
from jaxfield.fields._grids import labels
from jaxfield.io._kinds import recognize
from jaxfield.io._tables.cells import angle_column, numeric_column, whole_rows
from jaxfield.io._tables.columns import find_column
from jaxfield.io._tables.table import Table
from jaxfield.io._tables.titles import table_in
from jaxfield.io._text.lines import FilePath

_PLANE, _GLOBE = ("easting", "northing"), ("longitude", "latitude")


def _depth_unit(table: Table, name: str, map_unit: float, path: FilePath) -> Floats | float:
    """From the column's name, or from a column of units beside it."""
    if size := factor_of(name, "length"):
        return size
    for other, cells in table.frame.items():
        if parse_label(str(other)).words in (("depth", "unit"), ("depth", "units"), ("units",)):
            what = f"By its column {other!r}, {path}"
            return np.array([size_of(str(cell), "length", what) for cell in cells])
    if map_unit not in (1, 1000):
        warnings.warn(
            f"The places in {path} are not in metres, but its depths name no unit and are taken "
            "as metres. Name theirs, as in depth (ft).",
            stacklevel=3,
        )
    return 1.0


def read_wells(
    path: FilePath,
    *,
    in_degrees: bool = False,
    profile: bool = False,
    grid: xr.DataArray | None = None,
) -> tuple[tuple[Floats, ...], Floats]:
    """A table of wells or seismic points, with the depth of a contact at each.

    Args:
        path: The file, with the columns `easting`, `northing` and `depth`. Units in their names
            are converted, and rows with a blank are left out with a warning.
        in_degrees: The places are the columns `longitude` and `latitude`.
        profile: The places are one column, `x`.
        grid: The grid or profile that they lie on, in place of those two arguments. Places that
            name no unit are then in its own, and degrees on WGS 84 are projected to its CRS.

    Returns:
        `(places, depths)`. The places, in metres or degrees, are what
        `jaxfield.fields.nearest_nodes` takes. The depths are in metres.
    """
    table = table_in(recognize(path), "a table of places and depths")
    names, usual, target = [str(name) for name in table.frame.columns], 1.0, None
    if grid is not None:
        in_degrees, profile = labels.in_degrees(grid), grid.ndim == 1
        usual = 1.0 if in_degrees else labels.metres_per_unit(grid)
        only_degrees = find_column("longitude", names) and not find_column("easting", names)
        if only_degrees and not (in_degrees or profile) and (crs := labels.crs_of(grid)):
            in_degrees, target = True, in_metres(crs)
    roles = (_GLOBE if in_degrees else _PLANE)[: 1 if profile else 2]
    words = {name: {*parse_label(name).words} for name in names}
    depth = next(
        (n for n in names if "depth" in words[n] and not words[n] & {"unit", "units"}), None
    )
    found = [*(find_column(role, names) for role in roles), depth] if table.has_header else [*names]
    if None in found or len(found) != len(roles) + 1:
        raise ValueError(f"{path} needs the columns {', '.join(roles)} and depth; it has {names}.")
    *position, below = map(str, found)
    shared = 1.0
    if in_degrees:
        columns = [angle_column(table, name) for name in position]
    else:
        sizes = {name: factor_of(name, "length") for name in position}
        shared = next(filter(None, sizes.values()), usual)
        columns = [numeric_column(table, name) * (size or shared) for name, size in sizes.items()]
    columns.append(numeric_column(table, below) * _depth_unit(table, below, shared, path))
    *places, depths = whole_rows(columns, path)
    if not len(depths):
        raise ValueError(f"Every row of {path} lacks a place or a depth. Check the columns.")
    return project(target, *places) if target else tuple(places), depths
