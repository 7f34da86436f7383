"""Points at which the depth of a contact is known."""

from jaxfield._meaning.names import factor_of, parse_label
from jaxfield._types import Floats
from jaxfield.io._kinds import recognize
from jaxfield.io._tables.cells import angle_column, numeric_column, whole_rows
from jaxfield.io._tables.columns import find_column
from jaxfield.io._tables.titles import table_in
from jaxfield.io._text.lines import FilePath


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
    table = table_in(recognize(path), "a table of places and depths")
    names = [str(name) for name in table.frame.columns]
    roles = (("longitude", "latitude") if in_degrees else ("easting", "northing"))[:axes]
    depth = next((name for name in names if "depth" in parse_label(name).words), None)
    found = [*(find_column(role, names) for role in roles), depth] if table.has_header else [*names]
    if None in found or len(found) != axes + 1:
        raise ValueError(f"{path} needs the columns {', '.join(roles)} and depth; it has {names}.")
    *position, below = map(str, found)
    if in_degrees:
        columns = [angle_column(table, name) for name in position]
    else:
        sizes = {name: factor_of(name, "length") for name in position}
        shared = next(filter(None, sizes.values()), 1)
        columns = [numeric_column(table, name) * (size or shared) for name, size in sizes.items()]
    columns.append(numeric_column(table, below) * (factor_of(below, "length") or 1))
    *places, depths = whole_rows(columns, path)
    if not len(depths):
        raise ValueError(f"Every row of {path} lacks a place or a depth. Check the columns.")
    return tuple(places), depths
