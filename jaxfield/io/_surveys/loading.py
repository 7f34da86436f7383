"""Stations from whichever kind of file holds them."""

import dataclasses
from pathlib import Path

import pyproj

from jaxfield._meaning.axes import axes_in
from jaxfield._meaning.named import named
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.values import grid_measure
from jaxfield._projection import WGS84, in_metres
from jaxfield._types import Floats
from jaxfield.io._kinds import FileKind, Source, recognize
from jaxfield.io._sidecars import Sidecar, read_sidecars, unpacked_name
from jaxfield.io._surveys.from_tables.stations import from_table
from jaxfield.io._surveys.from_tables.titles import warn_of_titles, with_preamble
from jaxfield.io._surveys.grid_stations import from_grid
from jaxfield.io._surveys.placing import carry, require_degrees
from jaxfield.io._surveys.request import POSITION, Request
from jaxfield.io._surveys.stations import Stations, drop_incomplete, require_likely_heights
from jaxfield.io._surveys.topography import ground_stations, load_ground
from jaxfield.io._surveys.ubc import read_stations
from jaxfield.io._tables.table import Table
from jaxfield.io._text.lines import FilePath

_WANTED = "a table of stations, a UBC-GIF file of them, or a grid"


def _sidecar(path: Path, request: Request) -> Sidecar:
    try:
        return read_sidecars(path, needs_crs=request.crs is None)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _from_ubc(source: Source, request: Request) -> Stations:
    read = read_stations(source.lines, source.path)
    wants_data, names = "value" in request.roles, list(read.table.frame.columns)
    if wants_data and not read.has_data:
        raise ValueError(
            f"{source.path} holds locations, and no data. It can serve as --topography, or as the "
            "--stations of `jaxfield forward`."
        )
    is_gradient = "Eotvos" in names[-1]
    kinds = ("magnetic",) if read.inducing_field else ("gradient",) * is_gradient + ("gravity",)
    if wants_data and (request.columns or request.kind not in (None, *kinds)):
        raise ValueError(
            f"This is a UBC {kinds[0]} file: its kind and its columns are fixed. Leave them out"
            f"{', and choose a component with --quantity' * is_gradient}."
        )
    stations = from_table(read.table, request, _sidecar(source.path, request))
    stations.notes = [note.replace("--value", "--quantity") for note in stations.notes[1:]]
    if wants_data and kinds[0] != "magnetic" and source.path.suffix.lower() == ".mag":
        stations.notes.append(
            "Warning: the file is named as magnetic, but lacks the main field at its top, and so "
            "is taken as gravity. If it is magnetic, add UBC's two lines of directions."
        )
    stations.format, stations.ubc = "ubc", read
    return stations


def _starts_with_numbering(table: Table) -> bool:
    frame = table.frame
    if table.has_header or frame.shape[1] < 4 or len(frame) < 3 or frame.iloc[:, 0].dtype != float:
        return False
    return bool((frame.iloc[:, 0].diff()[1:] == 1).all() and frame.iloc[:, 1].nunique() > 1)


def _from_text(source: Source, request: Request) -> Stations:
    table, sidecar = source.table(request.decimal, _WANTED), _sidecar(source.path, request)
    is_numbered = _starts_with_numbering(table) and "easting" not in request.columns
    if "value" not in request.roles and not table.has_header:  # data may follow the positions
        table = table._replace(frame=table.frame.iloc[:, : 3 - len(request.columns)])
    preamble = source.lines[: table.lines[0] - 1]
    if "value" in request.roles and not request.axes:
        titles = preamble[: -1 if table.has_header else None]
        said_axes = axes_in([*titles, *map(" ".join, sidecar.tags.items())])
        request = dataclasses.replace(request, axes=said_axes)
    stations = from_table(table, request, with_preamble(sidecar, preamble))
    warn_of_titles(stations, request, preamble[: -1 if table.has_header else None])
    stations.table = table
    if is_numbered and "longitude" not in request.columns:
        stations.notes.append(
            "Warning: the first column counts the rows, and yet is taken as the easting. If it "
            "numbers the stations, give the table a header."
        )
    said = named(Path(unpacked_name(source.path)).stem).quantity
    is_unnamed = "value" in request.roles and stations.measure.quantity == Quantity.UNKNOWN
    if is_unnamed and (said == Quantity.DERIVED or said.kind == "gradient"):
        stations.notes.append(
            f"Warning: the file's name suggests {said.in_words}, but its columns do not say so. "
            "Say what the values are with --quantity."
        )
    return stations


def _is_our_grid(source: Source, request: Request) -> bool:
    """As CSV, whose sidecar holds a profile's direction."""
    is_plain = source.kind == FileKind.TEXT and set(request.columns) <= {"height"}
    return is_plain and "azimuth" in _sidecar(source.path, request).tags and request.profile


def load_stations(source: Source, request: Request) -> Stations:
    """In our units, but not yet on a map."""
    if source.is_grid or _is_our_grid(source, request):
        return from_grid(source, request)
    return (_from_ubc if source.kind == FileKind.UBC_STATIONS else _from_text)(source, request)


def load_points(
    path: FilePath, request: Request, target: pyproj.CRS | None, around: Floats | None = None
) -> Stations:
    """Places without data, on the target's map. A DEM gives its heights; other grids, their own.

    The request's CRS and unit of length serve a file that has none.
    """
    source = recognize(path)
    request = dataclasses.replace(request, roles=POSITION, profile=True)
    if not source.is_grid:
        stations = load_stations(source, request)
    else:
        grid = load_ground(source, request)
        if not request.is_ground and (request.columns or grid_measure(grid).quantity.kind):
            stations = from_grid(source, dataclasses.replace(request, crs=None))
        else:
            try:
                stations = ground_stations(grid, request, around, target)
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
    drop_incomplete(stations)
    require_likely_heights(stations)
    own = stations.own_crs
    if "easting" not in stations.rows:
        require_degrees(stations)
        if target is None:
            whose = "the survey's projection" if request.is_ground else "the projection"
            raise ValueError(f"{path} is in degrees. Give {whose} with --crs.")
        carry(stations, own or pyproj.CRS(WGS84), target)
    elif own and own.is_projected:
        carry(stations, own, target or in_metres(own))
    else:
        stations.crs = target
    return stations
