"""Units that only the lines above a table speak of, for tables whose names give all units."""

import re
import warnings

from jaxfield.io._kinds import Source
from jaxfield.io._tables.table import Table

# What the titles may say, and how a column's name would say the same
_SPOKEN = {
    r"\b(?:feet|ft)\b": r"f(?:ee|oo)?t|fps",
    r"(?<=\bin )km\b|\bkm/s": r"km",
    r"\bone.way|\bowt\b": r"one.?way|[o1]wt|_ow\b|twt|two.?way",
}


def table_in(source: Source, wanted: str = "a table") -> Table:
    """Prose does not say surely which columns are in a unit, so that gets a warning."""
    table = source.table(wanted=wanted)
    titles, names = " ".join(source.lines[: table.lines[0] - 1]), " ".join(table.frame.columns)
    for spoken, named in _SPOKEN.items():
        if (said := re.search(spoken, titles, re.I)) and not re.search(named, names, re.I):
            warnings.warn(
                f"The titles of {source.path} say {said[0]!r}, which is not applied. Put it into "
                "the columns' names, as in depth (ft) or OWT (ms).",
                stacklevel=3,
            )
    return table
