"""The steps that every reader of stations takes, in their order."""

import warnings

import pyproj

from jaxfield.io._surveys.ground import settle_ground
from jaxfield.io._surveys.placing import place_on_map
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import (
    Stations,
    blank_dummies,
    drop_incomplete,
    require_likely_heights,
)


def prepare(stations: Stations, request: Request, shared: pyproj.CRS | None = None) -> None:
    """Whole rows, on a map in metres, which may be `shared` with others, at their altitude."""
    if stations.format != "grid":  # its reader has blanked it
        blank_dummies(stations, request.valid)
    drop_incomplete(stations)
    require_likely_heights(stations)
    place_on_map(stations, request, shared)
    settle_ground(stations, request)
    if stations.measure.factor < 0:
        stations.notes.append("Reversed the sign, since the file's vertical axis is not ours.")
    if stations.measure.remark:
        stations.notes.append(stations.measure.remark)


def pass_on_warnings(stations: Stations) -> None:
    """So that a script which reads no notes hears of them too."""
    for note in stations.notes:
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=3)
