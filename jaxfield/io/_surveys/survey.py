"""Gravity and magnetic surveys, from a file to an anomaly at stations in metres."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxfield._checks import require_choice, require_finite
from jaxfield._projection import metric_crs, true_north
from jaxfield._types import Floats
from jaxfield.fields import bouguer_disturbance
from jaxfield.fields._stations.layout import as_line
from jaxfield.io._grids.formats import grid_format
from jaxfield.io._models.ubc import Observations, parse_observations
from jaxfield.io._surveys.grid_stations import grid_stations
from jaxfield.io._surveys.roles import KINDS, ROLES, from_table
from jaxfield.io._surveys.stations import (
    Stations,
    drop_incomplete,
    merge_repeats,
    note_suspects,
    place_on_map,
    thin_out,
)
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath, as_lines, read_bytes, read_lines

_ABSOLUTE_GRAVITY = 9.7e5, 9.9e5  # mGal
_EARTH_FIELD = 15e3, 75e3  # nT
_USUAL_INTENSITY = 50e3


@dataclasses.dataclass(frozen=True, eq=False)
class Survey:
    """An anomaly, ready to invert.

    Attributes:
        kind: `"gravity"` or `"magnetic"`.
        coordinates: `(easting, northing, upward)` in metres.
        data: In mGal, positive down, or in nT.
        sigma: The standard errors, if the file has them.
        field: For a magnetic survey, the keywords that `invert_magnetic` needs.
        crs: Of the coordinates, if known.
        lines: The line of the file that each station comes from; in a grid, its node's number.
        format: `"table"`, `"ubc"` or `"grid"`.
        notes: What was assumed, converted or left out, in sentences.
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

    @property
    def is_profile(self) -> bool:
        """Whether the stations lie along one straight line, to a twentieth of its length."""
        return as_line(np.array(self.coordinates)) is not None


def _from_ubc(
    observations: Observations, kind: str | None, columns: Mapping[str, object]
) -> Stations:
    found = "gravity" if observations.inducing_field is None else "magnetic"
    if kind not in (None, found) or columns:
        raise ValueError(
            f"This is a UBC {found} file: its kind and its columns are fixed. Leave them out."
        )
    names = ["easting", "northing", "height", "value", "sigma"][: observations.rows.shape[1]]
    # UBC's gravity is positive down, as ours is.
    return Stations(pd.DataFrame(observations.rows, observations.lines, names), found, [])


def _is_absolute(values: pd.Series, usual: tuple[float, float], name: str) -> bool:
    if not usual[0] < values.median() < usual[1]:
        return False
    # Strong ores can halve or double the magnetic field, but dummies lie further out.
    reach = 0.7 * values.median() if usual == _EARTH_FIELD else usual[1] - usual[0]
    for line in values.index[(values - values.median()).abs() > reach][:1]:
        raise ValueError(
            f"Line {line} holds {values[line]:g}, among values of {name}. Mend or remove it."
        )
    return True


def reduce_gravity(stations: Stations, density: float) -> None:
    rows = stations.rows
    if not _is_absolute(rows["value"], _ABSOLUTE_GRAVITY, "absolute gravity"):
        return
    if "latitude" not in rows:
        raise ValueError(
            "The values are absolute gravity, and normal gravity needs the latitude. Name its "
            "column with --latitude, or the projection with --crs."
        )
    rows["value"] = bouguer_disturbance(rows["value"], rows["latitude"], rows["height"], density)
    stations.notes.append(
        "The values are absolute gravity. Removed WGS84 normal gravity and a Bouguer slab of "
        f"{density:g} kg/m³, without a terrain correction."
    )


def _reduce_magnetic(
    stations: Stations,
    intensity: float | None,
    inclination: float | None,
    declination: float | None,
) -> dict[str, Any]:
    rows, notes = stations.rows, stations.notes
    if inclination is None or declination is None:
        raise ValueError(
            "A magnetic survey needs the direction of the main field. Give --inclination and "
            "--declination in degrees, and --intensity in nT, from the IGRF for its place and date."
        )
    require_finite("The main field", [intensity or 0, inclination, declination])
    if intensity is not None and not _EARTH_FIELD[0] < intensity < _EARTH_FIELD[1]:
        raise ValueError(f"The intensity is {intensity:g}. Give it in nT, such as 52000.")
    if _is_absolute(rows["value"], _EARTH_FIELD, "the total field"):
        source = "the main field" if intensity else "their median"
        intensity = intensity or float(rows["value"].median())
        rows["value"] -= intensity
        notes.append(f"The values are the total field. Removed {source}, {intensity:,.0f} nT.")
    elif intensity is None:
        intensity = _USUAL_INTENSITY
        notes.append(
            f"No intensity was given. Took {intensity:,.0f} nT; susceptibility scales inversely."
        )
    notes.append(
        f"Main field: {intensity:,.0f} nT, inclination {inclination:g}°, "
        f"declination {declination:g}°."
    )
    return {"intensity": intensity, "inclination": inclination, "declination": declination}


def coordinates_of(rows: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    easting, northing, upward = np.array(rows[["easting", "northing", "height"]], float).T
    return easting, northing, upward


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
) -> Survey:
    """A gravity or magnetic survey from a CSV-like table, a UBC-GIF observation file or a grid.

    Degrees are projected, absolute values reduced, incomplete rows left out and repeated
    stations averaged; `notes` says so. Each keyword is the flag of the same name.

    Args:
        path: The file.
        kind: `"gravity"` or `"magnetic"`, where the column's name does not tell.
        columns: Names for any of `easting`, `northing`, `longitude`, `latitude`, `height`
            (or one number), `value` and `sigma`, in place of the usual ones.
        sigma: One standard error for all data, in place of the file's.
        crs: The projection that the file's metres are in, or to project its degrees to.
        bouguer_density: In kg/m³, for absolute gravity.
        intensity: Of the main field, in nT.
        inclination: Of that field, in degrees, positive down.
        declination: Of that field, in degrees east of true north.
        thin: Keep one reading in each square of this many metres.
        decimal: As for `read_table`.
        profile: Accept a table with one horizontal coordinate. Its northing is then 0, and so
            is a missing height.
        main_field: A model file's, for magnetic data that come with none.
    """
    require_choice("kind", kind, (None, *KINDS))
    raw, given = read_bytes(path), dict(columns or {})
    lines = [] if (is_grid := grid_format(raw)) else as_lines(raw, path)
    observations = None if is_grid else parse_observations(lines, path)
    if is_grid:
        kind = kind or (None if inclination is None else "magnetic")
        stations, crs = grid_stations(path, given, kind, crs)
    elif observations:
        stations = _from_ubc(observations, kind, given)
    else:
        kind = kind or (None if inclination is None else "magnetic")
        stations = from_table(parse_table(lines, str(path), decimal), given, kind, ROLES, profile)
    if sigma is not None:
        if not 0 < sigma < np.inf:
            raise ValueError(f"sigma must be above zero, not {sigma:g}.")
        if "sigma" in stations.rows:
            stations.notes.append(f"An error of {sigma:g} replaces the file's own.")
        stations.rows["sigma"] = float(sigma)
    drop_incomplete(stations)
    place_on_map(stations, crs)
    if stations.kind is None and not stations.rows["value"].between(*_ABSOLUTE_GRAVITY).all():
        raise ValueError(
            "Nothing says whether the values are gravity or magnetic. Choose with --kind."
        )

    field: dict[str, Any] = {}
    if stations.kind == "magnetic":
        stated: Any = observations.inducing_field if observations else None
        if stated is None and main_field:
            stated = [main_field[name] for name in ("intensity", "inclination", "declination")]
        main = [
            own if own is not None or stated is None else stated[n]
            for n, own in enumerate((intensity, inclination, declination))
        ]
        field = _reduce_magnetic(stations, *main)
        if observations and observations.measured_direction:
            field["measured_direction"] = observations.measured_direction
        if stations.crs and declination is not None:  # a file's own is from grid north already
            turn = true_north(metric_crs(stations.crs), *coordinates_of(stations.rows)[:2])
            field["declination"] = declination + turn
            stations.notes.append(f"From grid north, the declination is {declination + turn:.2f}°.")
    else:
        reduce_gravity(stations, bouguer_density)
    merge_repeats(stations)
    note_suspects(stations)
    if thin is not None:
        thin_out(stations, thin)
    rows = stations.rows
    return Survey(
        kind=stations.kind or "gravity",
        coordinates=coordinates_of(rows),
        data=np.array(rows["value"]),
        sigma=np.array(rows["sigma"]) if "sigma" in rows else None,
        field=field,
        crs=stations.crs,
        lines=np.array(rows.index),
        format="grid" if is_grid else "ubc" if observations else "table",
        notes=tuple(stations.notes),
    )


def read_points(
    path: FilePath, *, crs: str | None = None, height: float | None = None
) -> tuple[Floats, Floats, Floats]:
    """Stations or points on the ground, `(easting, northing, upward)`, from a table or a UBC file.

    Args:
        path: The file. A table with one horizontal coordinate is a profile at northing 0.
        crs: To project degrees to; needed if the file is in degrees.
        height: One for all, in place of the file's.
    """
    lines = read_lines(path)
    given = {} if height is None else {"height": height}
    table = parse_table(lines, str(path))
    if not table.has_header:  # data may follow the positions
        table = table._replace(frame=table.frame.iloc[:, : 3 - len(given)])
    stations = from_table(table, given, None, ROLES[:5], profile=True)
    drop_incomplete(stations)
    if "easting" not in stations.rows and crs is None:
        raise ValueError(f"{path} is in degrees. Give the projection with --crs.")
    place_on_map(stations, crs)
    for note in stations.notes:
        if note.startswith(("Left out", "Skipped")):
            warnings.warn(f"{path}: {note}", stacklevel=2)
    return coordinates_of(stations.rows)
