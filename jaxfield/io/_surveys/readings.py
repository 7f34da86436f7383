"""Any quantity at stations, for gridding."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxfield._meaning.units import OUR_UNITS
from jaxfield._types import Floats
from jaxfield.io._surveys.roles import from_table, named_column
from jaxfield.io._surveys.stations import drop_incomplete, note_suspects, place_on_map
from jaxfield.io._surveys.survey import coordinates_of, reduce_gravity
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath, read_lines


@dataclasses.dataclass(frozen=True, eq=False)
class Readings:
    """What `read_readings` returns, for `jaxfield.fields.approximate`.

    Attributes:
        coordinates: `(easting, northing, upward)` in metres.
        data: One value per station.
        sigma: Their standard errors, if the file has them.
        flight_lines: A number for each station's flight line, if their column was named.
        units: `"mGal"` or `"nT"`, where the column's name tells which.
        crs: Of the coordinates, if known.
        notes: What was assumed, converted or left out, in sentences.
    """

    coordinates: tuple[Floats, Floats, Floats]
    data: Floats
    sigma: Floats | None
    flight_lines: NDArray[np.intp] | None
    units: str | None
    crs: str | None
    notes: tuple[str, ...]


def read_readings(
    path: FilePath,
    *,
    columns: Mapping[str, str | float] | None = None,
    line: str | None = None,
    crs: str | None = None,
    bouguer_density: float = 2670.0,
    decimal: str | None = None,
) -> Readings:
    """A table of any quantity at stations, as `jaxfield grid` reads it.

    Like `read_survey`, it projects degrees, reduces absolute gravity and leaves out incomplete
    rows. Unlike it, it keeps repeated stations, and needs no main field.

    Args:
        path: The file.
        columns: Names for any of `easting`, `northing`, `longitude`, `latitude`, `height`
            (or one number), `value` and `sigma`, in place of the usual ones.
        line: The column of flight lines. In Geosoft XYZ, `"line"` takes the Line and Tie rows.
        crs: The projection that the file's metres are in, or to project its degrees to.
        bouguer_density: In kg/m³, for absolute gravity.
        decimal: `"."` or `","`, for a file whose numbers leave it open.

    Returns:
        The stations and their values, with notes.
    """
    table = parse_table(read_lines(path), str(path), decimal)
    stations = from_table(table, columns or {}, None)
    drop_incomplete(stations)
    place_on_map(stations, crs)
    reduce_gravity(stations, bouguer_density)
    note_suspects(stations)
    rows, flights = stations.rows, None
    if line is not None:
        names = list(table.frame.columns)
        is_marked = table.flights.any() and line.casefold() not in map(str.casefold, names)
        labels = table.flights if is_marked else table.frame[named_column(line, "line", names)]
        flights = pd.Series(pd.factorize(labels)[0], table.lines)[rows.index].to_numpy()
    return Readings(
        coordinates=coordinates_of(rows),
        data=np.array(rows["value"]),
        sigma=np.array(rows["sigma"]) if "sigma" in rows else None,
        flight_lines=flights,
        units=OUR_UNITS.get(stations.kind or ""),
        crs=stations.crs,
        notes=tuple(stations.notes),
    )
