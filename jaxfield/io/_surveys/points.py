"""Places without data: stations to compute at, or points on the ground."""

import dataclasses
import warnings

from jaxfield._meaning.record import HeightReference, Meaning
from jaxfield._projection import metric_crs
from jaxfield._types import Floats
from jaxfield.io._surveys.ground import settle_ground
from jaxfield.io._surveys.loading import load_points
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import coordinates_of
from jaxfield.io._text.lines import FilePath


@dataclasses.dataclass(frozen=True, eq=False)
class Positions:
    """What `read_positions` returns.

    Attributes:
        coordinates: `(easting, northing, upward)` in metres.
        meaning: Their CRS, their heights, and where true north lies.
    """

    coordinates: tuple[Floats, Floats, Floats]
    meaning: Meaning


def read_positions(
    path: FilePath,
    *,
    crs: str | None = None,
    height: float | None = None,
    length_unit: str | None = None,
    height_unit: str | None = None,
) -> Positions:
    """Stations or points on the ground, from a table, a UBC-GIF file or a grid.

    A DEM gives its nodes at their heights, and a grid of a field its nodes at the grid's height.
    A table with one horizontal coordinate is a profile at northing 0.

    Args:
        path: The file.
        crs: The projection that the points are wanted in. It is needed for a file in degrees,
            and is taken as that of a file which names none.
        height: One for all, in metres, in place of the file's.
        length_unit: The unit of the positions, such as `"ft"`, if the file names none.
        height_unit: The unit of its heights.

    Returns:
        The points in metres, and what they were taken to be.
    """
    request = Request(
        {} if height is None else {"height": height},
        crs=crs,
        length_unit=length_unit,
        height_unit=height_unit,
        prefers_own_crs=True,
    )
    stations = load_points(path, request, request.system and metric_crs(request.system))
    if stations.reference == HeightReference.GROUND and "ground" in stations.rows:
        settle_ground(stations, request)
    elif stations.reference == HeightReference.GROUND:
        stations.notes.append("Warning: the heights are a clearance, above ground taken as 0 m.")
    for note in stations.notes:
        if note.startswith(("Left out", "Skipped", "Warning")):
            warnings.warn(f"{path}: {note.removeprefix('Warning: ')}", stacklevel=2)
    return Positions(coordinates_of(stations.rows), stations.meaning(has_values=False))


def read_points(
    path: FilePath, *, crs: str | None = None, height: float | None = None
) -> tuple[Floats, Floats, Floats]:
    """Stations or points on the ground: the coordinates alone of what `read_positions` reads.

    Args:
        path: A table, a UBC-GIF file or a grid.
        crs: The projection that the points are wanted in; needed for a file in degrees.
        height: One for all, in metres, in place of the file's.

    Returns:
        `(easting, northing, upward)` in metres.
    """
    return read_positions(path, crs=crs, height=height).coordinates
