"""What is odd about a model of bodies under its stations, in sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfield._checks import require_type
from jaxfield._workflow import workflow
from jaxfield.fields._stations.layout import station_rows
from jaxfield.forward import Body


def _top(body: Body) -> float:
    if body.shape == "trend":
        return -np.inf
    heights = [np.max(body[key]) for key in ("top", "heights") if key in body]
    ending = ("centre", "start", "end", "vertices", "bounds")
    heights += [np.asarray(body[key])[..., -1].max() for key in ending if key in body]
    return float(max(heights) + body.get("radius", 0))


@workflow()
def check_bodies(coordinates: Any, bodies: Mapping[str, Body]) -> list[str]:
    """Looks for the usual slips in a model: depths given as heights, and densities in g/cm³.

    Args:
        coordinates: The stations' `(easting, northing, upward)` or `(x, upward)`, in metres.
        bodies: The model, by name.

    Returns:
        A sentence for each body that rises above all stations or has a density below 5 kg/m³.
    """
    require_type("bodies", bodies, Mapping, "a dict by name, such as a BodyFile's bodies")
    stations, notes = station_rows(coordinates), []
    for name, body in bodies.items():
        if (rise := _top(body) - stations[2].max()) > 1e-6:
            notes.append(
                f"Warning: {name!r} rises {rise:.3g} m above the highest station. Heights are "
                "upward, so negative underground."
            )
        if 0 < np.abs(body.get("density", 0)).max() < 5:
            notes.append(f"Warning: the density of {name!r} is below 5. It is read as kg/m³.")
    return notes
