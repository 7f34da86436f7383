"""Stations on a map, in the frame that a model of bodies counts in."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfield._checks import require_type
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._stations.layout import as_line, station_rows
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.forward import Body
from jaxfield.forward._bodies.model import KINDS

_DUE_EAST = 0.5  # degrees


@dataclasses.dataclass(frozen=True, eq=False)
class Placement(WithFindings):
    """What `place_stations` returns.

    Attributes:
        coordinates: The stations' `(x, y, upward)` in the model's frame, in metres, as three rows.
        azimuth: Where the model's x points, in degrees east of north. It is the `azimuth` for
            `jaxfield.forward.model_magnetic`, and for the `main_field` of `fit_bodies`.
        notes: What was assumed, in sentences. The `findings` are among them.
    """

    coordinates: Floats
    azimuth: float
    notes: tuple[str, ...] = ()


@workflow()
def place_stations(
    coordinates: Any, bodies: Mapping[str, Body], *, azimuth: float | None = None
) -> Placement:
    """The stations as `jaxfield forward` and `jaxfield fit` hand them to a model of bodies.

    If the stations form a line on the map and all the bodies are profile shapes, x runs along
    that line from its western end, and the bodies strike across it. On a line within half a degree
    of due east, x stays the easting. Any other stations stay as they are.

    Args:
        coordinates: `(easting, northing, upward)` in metres, or `(x, upward)` on a profile.
        bodies: The model, by name.
        azimuth: The model's own, in degrees east of north; 90 by default. A line's replaces it.

    Returns:
        The stations, the azimuth that holds for them, and notes.

    >>> pipe = {"pipe": Body("cylinder", centre=(50, -20), radius=5, density=500)}
    >>> placed = place_stations(([700, 730, 760], [0, 40, 80], 0), pipe)
    >>> placed.coordinates[0].round().tolist(), round(placed.azimuth)
    ([0.0, 50.0, 100.0], 37)
    """
    require_type("bodies", bodies, Mapping, "a dict by name, such as a BodyFile's bodies")
    stations, own, notes = station_rows(coordinates), 90.0 if azimuth is None else azimuth, []
    shapes = [KINDS[body.shape] for body in bodies.values() if body.shape != "trend"]
    if not stations[1].any():
        return Placement(stations, own)
    if all(shape.on_profile for shape in shapes) and (line := as_line(stations)):
        # Scatter in the positions of an east-west line must not move the origin.
        if abs(line.azimuth - 90) < _DUE_EAST:
            return Placement(np.array([stations[0], 0 * line.x, stations[2]]), own)
        end = (
            "northern" if line.azimuth > 179.5 else "western" if line.azimuth > 0.5 else "southern"
        )
        note = f"The stations form a line toward {line.azimuth:.0f}°; x starts at its {end} end."
        note += f" That replaces the azimuth {own:g}°." * (azimuth is not None)
        return Placement(np.array([line.x, 0 * line.x, stations[2]]), line.azimuth, (note,))
    if any(shape.on_profile for shape in shapes):
        notes.append("The profile shapes strike along the northing, with x as the easting.")
    if own != 90:
        sentence = f"With azimuth {own:g}, the easting axis points {own:g}° east of north."
        remedy = "For stations on a map, remove azimuth from the model's main field."
        notes.append(Finding(Code.DOUBTFUL_INPUT, sentence, remedy))
    return Placement(stations, own, tuple(notes))
