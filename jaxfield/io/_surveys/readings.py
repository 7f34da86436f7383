"""Any quantity at stations, for gridding."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxfield._constants import ABSOLUTE_GRAVITY
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning
from jaxfield._meaning.values import measure_of
from jaxfield._types import Floats
from jaxfield.io._kinds import recognize
from jaxfield.io._surveys.from_tables.roles import named_column
from jaxfield.io._surveys.loading import load_stations
from jaxfield.io._surveys.preparing import pass_on_warnings, prepare
from jaxfield.io._surveys.reduction import reduce_gravity
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations, coordinates_of, note_suspects
from jaxfield.io._text.lines import FilePath


@dataclasses.dataclass(frozen=True, eq=False)
class Readings:
    """What `read_readings` returns, for `jaxfield.fields.approximate`.

    Attributes:
        coordinates: `(easting, northing, upward)` in metres.
        data: One value per station.
        sigma: Their standard errors, if the file has them.
        flight_lines: A number for each station's flight line, if their column was named.
        units: Of the data, such as `"mGal"`, `"Eotvos"` or `"nT"`, if known.
        crs: Of the coordinates, if known.
        notes: What was assumed, converted or left out, in sentences.
        meaning: The quantity, unit, CRS and heights that the data were taken to have.
        ground: One height, or points `(easting, northing, upward)`, if it was given or the file
            has it.
    """

    coordinates: tuple[Floats, Floats, Floats]
    data: Floats
    sigma: Floats | None
    flight_lines: NDArray[np.intp] | None
    units: str | None
    crs: str | None
    notes: tuple[str, ...]
    meaning: Meaning = dataclasses.field(default_factory=Meaning)
    ground: tuple[Floats, Floats, Floats] | float | None = None


def _flight_lines(stations: Stations, line: str) -> NDArray[np.intp]:
    if (table := stations.table) is None:
        raise ValueError("Only a table has flight lines. Leave out --line.")
    names = list(table.frame.columns)
    is_marked = table.flights.any() and line.casefold() not in map(str.casefold, names)
    labels = table.flights if is_marked else table.frame[named_column(line, "line", names)]
    return pd.Series(pd.factorize(labels)[0], table.lines)[stations.rows.index].to_numpy()


def _keep_unit(stations: Stations) -> None:
    """Takes the values back to the unit that they came in."""
    measure, rows = stations.measure, stations.rows
    for role in {"value", "sigma"} & set(rows):
        rows[role] /= abs(measure.factor)
    stations.measure = measure._replace(unit=measure.spelled, factor=1.0)


def read_readings(
    path: FilePath,
    *,
    columns: Mapping[str, str | float] | None = None,
    line: str | None = None,
    crs: str | None = None,
    bouguer_density: float = 2670.0,
    decimal: str | None = None,
    quantity: str | None = None,
    units: str | None = None,
    length_unit: str | None = None,
    height_unit: str | None = None,
    valid: tuple[float, float] | None = None,
    topography: FilePath | float | None = None,
    topography_unit: str | None = None,
    clearance: float | None = None,
    axes: str | None = None,
) -> Readings:
    """Any quantity at stations, from a table, a UBC-GIF file or a grid, for `jaxfield grid`.

    Like `read_survey`, it projects degrees, reduces absolute gravity and leaves out incomplete
    rows. Unlike it, it keeps repeated stations, needs no main field, and also takes heights,
    derivatives and quantities that it does not know.

    Args:
        path: The file.
        columns: Names for any of `easting`, `northing`, `longitude`, `latitude`, `height`
            (or one number), `value` and `sigma`, in place of the usual ones.
        line: The column of flight lines. In Geosoft XYZ, `"line"` takes the Line and Tie rows.
        crs: The projection that the file's eastings and northings are in, or to project its
            degrees to. A CRS in degrees names the datum of those, which by default is WGS 84.
        bouguer_density: In kg/m³, for absolute gravity.
        decimal: `"."` or `","`, for a file whose numbers leave it open.
        quantity: What the values are: a `Quantity`, such as `"g_zz"`.
        units: The unit of the values, in which they then stay. A unit that the file itself
            gives is converted to mGal, Eötvös, nT, nT/m or metres.
        length_unit: The unit of the positions, such as `"ft"`.
        height_unit: The unit of a table's heights.
        valid: `(low, high)` in the file's unit. Values outside are left out.
        topography: The ground: any grid, a table of points, one of this table's columns, or one
            height in metres. The Bouguer slab ends there, and a clearance counts from there.
        topography_unit: The unit of the heights in that file or column.
        clearance: In place of the topography, the stations' height above the ground in metres.
        axes: Where the x, y and z of names such as `gxz` and `bx` point: `"ned"`, `"enu"` or
            `"end"`, also spelled out, as `"north-east-down"`. By default, as the file says.

    Returns:
        The stations and their values, with notes.
    """
    request = Request(
        columns=dict(columns or {}),
        quantity=quantity,
        units=units,
        crs=crs,
        length_unit=length_unit,
        height_unit=height_unit,
        decimal=decimal,
        valid=valid,
        topography=topography,
        topography_unit=topography_unit,
        clearance=clearance,
        axes=axes,
    )
    stations = load_stations(recognize(path), request)
    measure = stations.measure
    if measure.spelled and not measure.unit and measure.quantity.kind and not units:
        raise ValueError(measure.doubt)
    prepare(stations, request)
    is_absolute = ABSOLUTE_GRAVITY[0] < stations.rows["value"].median() < ABSOLUTE_GRAVITY[1]
    if is_absolute and measure.quantity == Quantity.UNKNOWN and not measure.spelled:
        stations.measure = measure_of(quantity=Quantity.G_Z)
    if stations.measure.quantity == Quantity.G_Z:
        reduce_gravity(stations, bouguer_density, clearance)
    if units:
        _keep_unit(stations)
    note_suspects(stations)
    pass_on_warnings(stations)
    rows, meaning = stations.rows, stations.meaning()
    return Readings(
        coordinates=coordinates_of(rows),
        data=np.array(rows["value"]),
        sigma=np.array(rows["sigma"]) if "sigma" in rows else None,
        flight_lines=None if line is None else _flight_lines(stations, line),
        units=meaning.unit,
        crs=meaning.crs,
        notes=tuple(stations.notes),
        meaning=meaning,
        ground=stations.topography(),
    )
