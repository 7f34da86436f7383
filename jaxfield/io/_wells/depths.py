"""Points at which the depth of a contact is known."""

from jaxfield._types import Floats
from jaxfield.io._surveys.roles import numeric_column, whole_rows
from jaxfield.io._tables.columns import find_column, split_unit
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath, read_lines


def read_wells(
    path: FilePath, *, in_degrees: bool = False, profile: bool = False
) -> tuple[tuple[Floats, ...], Floats]:
    """A table of wells or seismic points, with the depth of a contact at each.

    Args:
        path: The file, with the columns `easting`, `northing` and `depth`. Units in their names
            are converted, and rows with a blank are left out with a warning.
        in_degrees: The places are the columns `longitude` and `latitude`.
        profile: The places are one column, `x`.

    Returns:
        `(places, depths)`. The places, in metres or degrees, are what
        `jaxfield.fields.nearest_nodes` takes. The depths are in metres.
    """
    axes = 1 if profile else 2
    table = parse_table(read_lines(path), str(path))
    names = [str(name) for name in table.frame.columns]
    roles = (("longitude", "latitude") if in_degrees else ("easting", "northing"))[:axes]
    depth = next((name for name in names if "depth" in split_unit(name)[0].split("_")), None)
    found = [*(find_column(role, names) for role in roles), depth] if table.has_header else [*names]
    if None in found or len(found) != axes + 1:
        raise ValueError(f"{path} needs the columns {', '.join(roles)} and depth; it has {names}.")
    units = [split_unit(str(name))[1] for name in found]
    pairs = zip(found, units, strict=True)
    columns = [numeric_column(table, str(n)) * (u.factor if u else 1) for n, u in pairs]
    *places, depths = whole_rows(columns, path)
    if not len(depths):
        raise ValueError(f"Every row of {path} lacks a place or a depth. Check the columns.")
    return tuple(places), depths
