"""The ground below a survey, and heights that count from it."""

from pathlib import Path

import numpy as np

from jaxfield._checks import require_finite
from jaxfield._meaning.record import HeightReference
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import at_places
from jaxfield.io._surveys.loading import load_points
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations, coordinates_of
from jaxfield.io._surveys.topography import share_uncovered
from jaxfield.io._text.numbers import parse_number

# Stations on land miss a DEM by metres, to either side.
_ALOFT = 20.0  # m, for nine stations in ten
_DATUMS = {HeightReference.SEA_LEVEL, HeightReference.ELLIPSOID}


def _from_file(stations: Stations, request: Request, path: Path) -> Floats:
    around = stations.rows[["easting", "northing"]].to_numpy().T
    own, given = stations.own_crs, request.system
    default = next((crs for crs in (given, own) if crs and crs.is_projected), None)
    wanted = Request(
        crs=default.to_wkt() if default else None,
        length_unit=request.length_unit if stations.length_unit != "degrees" else None,
        height_unit=request.topography_unit,
        decimal=request.decimal,
        prefers_own_crs=True,
        is_ground=True,
    )
    ground = load_points(path, wanted, stations.crs, around)
    told = (note for note in ground.notes if note.startswith(("Warning", "Left", "Skipped", "It ")))
    stations.notes += [f"{note} ({path.name})" for note in told]
    points = np.array(coordinates_of(ground.rows))
    stations.notes.append(
        f"The ground comes from {len(points[0]):,} points of {path.name}, at heights from "
        f"{points[2].min():,.0f} to {points[2].max():,.0f} m."
    )
    if ground.format == "grid" and (share := share_uncovered(points, around)) > 0.01:
        stations.notes.append(
            f"Warning: {path.name} is blank or has ended under {share:.0%} of the stations. The "
            "ground there is filled in from the nearest heights."
        )
    if {ground.reference, stations.reference} == _DATUMS:
        stations.notes.append(
            f"Warning: the stations' heights count from {stations.reference}, and the ground's "
            f"from {ground.reference}. These lie up to 100 m apart: put both on one."
        )
    return points


def _ground(stations: Stations, request: Request) -> Floats | float | None:
    rows, given = stations.rows, request.topography
    if given is not None and given != stations.ground_column:
        level = parse_number(given) if isinstance(given, str) else given
        if not isinstance(level, int | float | np.number):
            return _from_file(stations, request, Path(given))  # type: ignore[arg-type]
        require_finite("topography", level)
        return float(level)
    if "ground" not in rows or request.clearance is not None:
        return None
    return rows[["easting", "northing", "ground"]].dropna().to_numpy().T


def ground_below(stations: Stations) -> Floats | None:
    """At each station."""
    ground, rows = stations.ground, stations.rows
    if ground is None or isinstance(ground, float):
        return None if ground is None else np.full(len(rows), ground)
    places = rows[["easting", "northing"]].to_numpy().T
    return ground[2] if np.array_equal(ground[:2], places) else at_places(ground, *places)


def is_aloft(stations: Stations, ground: Floats) -> bool:
    return bool(np.quantile(stations.rows["height"] - ground, 0.1) > _ALOFT)


def settle_ground(stations: Stations, request: Request) -> None:
    """Finds the ground, and adds it to heights that are a clearance above it."""
    stations.ground = _ground(stations, request)
    is_own = request.topography is None and stations.ground is not None
    if stations.reference == HeightReference.GROUND:
        _add_ground(stations, request)
    elif stations.reference == HeightReference.ORIGINAL and stations.ground is None:
        # Before it was continued upward, the grid would have been taken to lie on the ground.
        is_raised = request.clearance is None and stations.rows["height"].min() > 0
        stations.ground = 0.0 if is_raised else None
    elif is_own and (below := ground_below(stations)) is not None:
        stations.is_aloft = stations.is_aloft or is_aloft(stations, below)
        # On land, the stations' own heights are better than any other.
        stations.ground = stations.ground if stations.is_aloft else None
    if is_own and stations.ground is not None:
        stations.notes.append(f"The ground is {stations.ground_column} (see --topography).")


def _add_ground(stations: Stations, request: Request) -> None:
    stations.is_aloft = True
    if (below := ground_below(stations)) is not None:
        stations.rows["height"] += below
        stations.reference = HeightReference.UNKNOWN
        stations.notes.append("The file's heights are a clearance, so the ground's were added.")
    elif stations.format == "table" and "height" not in request.columns:
        raise ValueError(
            "The only heights are a clearance above the ground, and no altitude. Give the ground "
            "with --topography: a grid, a table, or one height if it is level. Or, if a column "
            "does hold the altitude, name it with --height."
        )
    else:
        stations.notes.append(
            "Warning: the heights are a clearance above the ground, which is taken as level at "
            "0 m. Give it with --topography."
        )
        stations.ground = 0.0 if request.clearance is None else None
