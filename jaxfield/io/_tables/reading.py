"""Any file of rows as a pandas table."""

import pandas as pd

from jaxfield.io._grids.loading import load_grid
from jaxfield.io._kinds import FileKind, recognize
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath


def read_table(path: FilePath, *, decimal: str | None = None) -> pd.DataFrame:
    """A table of numbers from CSV-like text, Geosoft XYZ or xlsx, as it was saved.

    The encoding, compression, delimiter and decimal mark are detected; titles and comments
    are skipped. Blanks and dummies (`*`, -9999, 1e30) become NaN, and text stays text.
    Without a header the columns are `column1`, `column2` and so on. A grid gives one row for
    each node.

    Args:
        path: The file.
        decimal: `"."` or `","`, for a file whose numbers leave it open.
    """
    source = recognize(path)
    if source.is_grid:
        try:
            grid = load_grid(source).drop_vars("crs", errors="ignore")
        except ValueError as error:
            what = "not a text file but " * (0 in source.raw) + source.kind
            raise ValueError(f"{error} It is {what}.") from None
        frame = grid.to_dataframe().reset_index()
        return frame[[*grid.dims[::-1], *(name for name in frame if name not in grid.dims)]]
    if source.kind in (FileKind.TRACES, FileKind.XML):
        raise source.refusal("a table")
    return parse_table(source.lines, str(path), decimal).frame
