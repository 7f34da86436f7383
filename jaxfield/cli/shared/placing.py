"""Where a TOML model's stations are."""

from typing import Any

import numpy as np

from jaxfield import io
from jaxfield.cli.shared.run import Run
from jaxfield.fields._stations.layout import as_line
from jaxfield.forward._bodies.model import KINDS

_DUE_EAST = 0.5  # degrees


def place(run: Run, model: io.BodyFile, coordinates: Any) -> tuple[Any, float]:
    """The stations in the model's frame, and the azimuth of its x.

    Under a line on the map, a model of profile shapes alone follows that line.
    """
    stations, azimuth = np.array(coordinates), model.main_field.get("azimuth", 90.0)
    shapes = [KINDS[body.shape] for body in model.bodies.values() if body.shape != "trend"]
    if not np.ptp(stations[1]) and not stations[1, 0]:
        return stations, azimuth
    if all(shape.on_profile for shape in shapes) and (line := as_line(stations)):
        # Scatter in the positions of an east-west line must not move the origin.
        if abs(line.azimuth - 90) < _DUE_EAST:
            return np.array([stations[0], 0 * line.x, stations[2]]), azimuth
        replaced = f" That replaces the azimuth {azimuth:g}°." * ("azimuth" in model.main_field)
        run.note(
            f"The stations form a line toward {line.azimuth:.0f}°; x starts at its first end."
            + replaced
        )
        return np.array([line.x, 0 * line.x, stations[2]]), line.azimuth
    if any(shape.on_profile for shape in shapes):
        run.note("The profile shapes strike along the northing, with x as the easting.")
    if azimuth != 90:
        run.note(
            f"Warning: with azimuth {azimuth:g}, the easting axis points {azimuth:g}° east of "
            "north. For stations on a map, remove azimuth from [field]."
        )
    return stations, azimuth
