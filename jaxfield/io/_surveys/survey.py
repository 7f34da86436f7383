"""Gravity and magnetic surveys, from a file to an anomaly at stations in metres."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfield._constants import ABSOLUTE_GRAVITY
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning
from jaxfield._meaning.values import measure_of
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line
from jaxfield.io._kinds import FileKind, recognize
from jaxfield.io._surveys.loading import load_stations
from jaxfield.io._surveys.preparing import pass_on_warnings, prepare
from jaxfield.io._surveys.reduction import (
    reduce_gravity,
    reduce_magnetic,
    require_usual_unit,
)
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import (
    Stations,
    coordinates_of,
    merge_repeats,
    note_suspects,
    thin_out,
)
from jaxfield.io._text.lines import FilePath

_PLAIN = {"gravity": Quantity.G_Z, "magnetic": Quantity.TOTAL_FIELD}
_DIRECTIONS = {Quantity.B_E: (0.0, 90.0), Quantity.B_N: (0.0, 0.0), Quantity.B_U: (-90.0, 0.0)}
_MAIN_FIELD = ("intensity", "inclination", "declination")


@dataclasses.dataclass(frozen=True, eq=False)
class Survey:
    """An anomaly, ready to invert.

    Attributes:
        kind: `"gravity"`, `"gradient"` for one component of the gravity gradient, or `"magnetic"`.
        coordinates: `(easting, northing, upward)` in metres.
        data: In mGal or Eötvös, with z positive down, or in nT.
        sigma: The standard errors, if the file has them.
        field: The keywords that tell `invert_gravity` or `invert_magnetic` what the data are: the
            component, unless it is `g_z`; or the main field, with its declination counted from
            the northing axis.
        crs: Of the coordinates, if known. For a file in feet it is the same projection in metres.
        lines: The line of the file that each station comes from; in a grid, its node's number.
        format: `"table"`, `"ubc"` or `"grid"`.
        notes: What was assumed, converted or left out, in sentences.
        meaning: The quantity, unit, CRS and heights that the data were taken to have.
        ground: The `topography` for an inversion, if it was given or the file has it: one
            height, or points `(easting, northing, upward)`.
        path: The file that it was read from.
        name: A short one, unique among the surveys that were read together: the quantity, after
            the file's stem or the column's name where those are needed.
    """

    kind: str
    coordinates: tuple[Floats, Floats, Floats]
    data: Floats
    sigma: Floats | None
    field: dict[str, Any]
    crs: str | None
    lines: NDArray[np.int64]
    format: str
    notes: tuple[str, ...]
    meaning: Meaning = dataclasses.field(default_factory=Meaning)
    ground: tuple[Floats, Floats, Floats] | float | None = None
    path: Path | None = None
    name: str = ""

    @property
    def is_profile(self) -> bool:
        """Whether the stations lie along one straight line, to a twentieth of its length."""
        return as_line(np.array(self.coordinates)) is not None


def settle_quantity(stations: Stations, request: Request) -> None:
    """With the kind that the user gave, which counts before a name but not before a unit."""
    measure, kind = stations.measure, request.kind
    if measure.doubt:
        raise ValueError(measure.doubt)
    found = measure.quantity.kind
    if kind is None and found is None:
        if not stations.rows["value"].between(*ABSOLUTE_GRAVITY).all():
            raise ValueError(
                "Nothing says whether the values are gravity or magnetic. Choose with --kind."
            )
        kind = "gravity"
    if kind is None or kind == found or (kind, found) == ("gravity", "gradient"):
        return
    if measure.spelled or request.quantity or found == "gradient":
        what = f"in {measure.spelled}" if measure.spelled else measure.quantity.in_words
        raise ValueError(
            f"The values are {what}, and so no {kind} data. Leave out --kind, --inclination and "
            "--declination; or, if the file is wrong, give --units and --quantity."
        )
    if kind == "gradient":
        raise ValueError("Say which component of the gradient it is, as with --quantity g_zz.")
    stations.measure = measure_of(quantity=_PLAIN[kind])


def _main_field(
    stations: Stations, given: list[float | None], of_model: Mapping[str, float] | None
) -> dict[str, Any]:
    """Only a UBC file's own declination counts from the northing axis already."""
    quantity, turn = stations.measure.quantity, stations.meaning().true_north
    own = stations.ubc.inducing_field if stations.ubc else None
    default: Any = own or [(of_model or {}).get(name) for name in _MAIN_FIELD]
    if quantity == Quantity.REDUCED_TO_POLE:
        default = default[0], 90.0 if default[1] is None else default[1], default[2] or 0.0
    main = [usual if value is None else value for value, usual in zip(given, default, strict=True)]
    if quantity == Quantity.REDUCED_TO_POLE and abs(main[1]) != 90:
        raise ValueError(
            "The values are reduced to the pole, so their main field is vertical. Give "
            "--inclination 90; or, if they are not reduced, --quantity total_field."
        )
    field = reduce_magnetic(stations, *main)
    if stations.ubc and stations.ubc.measured_direction:
        dip, heading = stations.ubc.measured_direction
        heading += stations.carried_turn
        field["measured_direction"] = dip, heading
        stations.notes.append(f"The component has inclination {dip:g}°, declination {heading:g}°.")
    elif quantity == Quantity.B_ALONG:
        raise ValueError("Only a UBC-GIF file gives this component's direction. Use that file.")
    elif quantity in _DIRECTIONS:
        field["measured_direction"] = _DIRECTIONS[quantity]
    if own is not None and given[2] is None:
        turn = stations.carried_turn
    if turn:
        field["declination"] += turn
        stations.notes.append(f"From grid north, the declination is {field['declination']:.2f}°.")
    return field


def replace_errors(stations: Stations, sigma: float | None) -> None:
    if sigma is not None:
        if "sigma" in stations.rows:
            stations.notes.append(f"An error of {sigma:g} replaces the file's own.")
        stations.rows["sigma"] = float(sigma)


def finish(
    stations: Stations,
    request: Request,
    bouguer_density: float,
    main: list[float | None],
    main_field: Mapping[str, float] | None,
    thin: float | None,
) -> Survey:
    """From stations on a map, whose quantity is settled, to their anomaly."""
    found = stations.measure.quantity
    if not stations.measure.spelled and stations.format == "grid":
        stations.notes.append(
            f"Warning: the grid gives no unit, so it is taken to be in {stations.measure.unit}. "
            "Confirm or correct that with --units."
        )

    field: dict[str, Any] = {} if found == Quantity.G_Z else {"field": str(found)}
    if found.kind == "magnetic":
        field = _main_field(stations, main, main_field)
    elif found == Quantity.G_Z:
        require_usual_unit(stations)
        reduce_gravity(stations, bouguer_density, request.clearance)
    merge_repeats(stations)
    note_suspects(stations)
    if thin is not None:
        thin_out(stations, thin)
    rows, meaning = stations.rows, stations.meaning()
    return Survey(
        kind=str(found.kind),
        coordinates=coordinates_of(rows),
        data=np.array(rows["value"]),
        sigma=np.array(rows["sigma"]) if "sigma" in rows else None,
        field=field,
        crs=meaning.crs,
        lines=np.array(rows.index),
        format=stations.format,
        notes=tuple(stations.notes),
        meaning=meaning,
        ground=stations.topography(),
        name=str(found),
    )


def read_survey(
    path: FilePath,
    *,
    kind: str | None = None,
    columns: Mapping[str, str | float] | None = None,
    sigma: float | None = None,
    crs: str | None = None,
    bouguer_density: float = 2670.0,
    intensity: float | None = None,
    inclination: float | None = None,
    declination: float | None = None,
    thin: float | None = None,
    decimal: str | None = None,
    profile: bool = False,
    main_field: Mapping[str, float] | None = None,
    quantity: str | None = None,
    units: str | None = None,
    length_unit: str | None = None,
    height_unit: str | None = None,
    valid: tuple[float, float] | None = None,
    topography: FilePath | float | None = None,
    topography_unit: str | None = None,
    clearance: float | None = None,
    axes: str | None = None,
) -> Survey:
    """A gravity, gradient or magnetic survey from a CSV-like table, a UBC-GIF file or a grid.

    Units are converted, degrees projected, absolute values reduced, incomplete rows left out and
    repeated stations averaged; `notes` says so, and its warnings are also raised as warnings.
    What the file leaves open and no default can settle is refused. Each keyword is the flag of
    the same name, and counts before what the file says.

    Args:
        path: The file.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`, where the column's name does not tell.
        columns: Names for any of `easting`, `northing`, `longitude`, `latitude`, `height`
            (or one number in metres), `value` and `sigma`, in place of the usual ones.
        sigma: One standard error for all data, in mGal, Eötvös or nT, in place of the file's.
        crs: The projection that the file's eastings and northings are in, or to project its
            degrees to. A CRS in degrees names the datum of those, which by default is WGS 84.
        bouguer_density: In kg/m³, for absolute gravity.
        intensity: Of the main field, in nT.
        inclination: Of that field, in degrees, positive down.
        declination: Of that field, in degrees east of true north.
        thin: Keep one reading in each square of this many metres.
        decimal: `"."` or `","`, for a file whose numbers leave it open.
        profile: Accept a table with one horizontal coordinate. Its northing is then 0, and so
            is a missing height.
        main_field: A model file's, for magnetic data that come with none. Its declination
            counts from true north too.
        quantity: What the values are: a `Quantity`, such as `"g_zz"` or `"total_field"`. Among
            several components it also chooses one.
        units: The unit of the values, such as `"um/s2"`, `"Eotvos"` or `"nT"`.
        length_unit: The unit of the positions, such as `"ft"`, `"ftUS"`, `"km"` or `"arcsec"`.
        height_unit: The unit of a table's heights.
        valid: `(low, high)` in the file's unit. Values outside are left out.
        topography: The ground: any grid, a table of points, one of this table's columns, or one
            height in metres. The Bouguer slab ends there, and a clearance counts from there.
        topography_unit: The unit of the heights in that file or column.
        clearance: In place of the topography, the stations' height above the ground in metres.
        axes: Where the x, y and z of names such as `gxz` and `bx` point: `"ned"`, `"enu"` or
            `"end"`, also spelled out, as `"north-east-down"`. By default, as the file says.

    Returns:
        The stations and their anomaly, and what those were taken to be.
    """
    if sigma is not None and not 0 < sigma < np.inf:
        raise ValueError(f"sigma must be above zero, not {sigma:g}.")
    source = recognize(path)
    is_magnetic = inclination is not None and source.kind != FileKind.UBC_STATIONS
    request = Request(
        columns=dict(columns or {}),
        kind=kind or ("magnetic" if is_magnetic else None),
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
        profile=profile,
        axes=axes,
    )
    stations = load_stations(source, request)
    replace_errors(stations, sigma)
    prepare(stations, request)
    settle_quantity(stations, request)
    main = [intensity, inclination, declination]
    survey = finish(stations, request, bouguer_density, main, main_field, thin)
    pass_on_warnings(stations)
    return dataclasses.replace(survey, path=source.path)
