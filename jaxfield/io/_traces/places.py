"""Positions of traces in metres, whether their headers give lengths or angles."""

import numpy as np
from scipy.interpolate import make_interp_spline

from jaxfield._projection import local_crs, project
from jaxfield._types import Floats
from jaxfield.io._traces.file_header import Revision, revision_of
from jaxfield.io._traces.headers import are_on_the_globe, in_angles, scaled, value_of
from jaxfield.io._traces.su import segy_headers
from jaxfield.io._traces.trace_set import Traces
from jaxfield.io._traces.writing import header_unit


def ends_of(traces: Traces) -> Floats:
    """`[source or receiver, x or y, trace]`, in metres or degrees."""
    return np.array([[traces.source_x, traces.source_y], [traces.receiver_x, traces.receiver_y]])


def midpoints_of(traces: Traces) -> Floats:
    """`[x or y, trace]` in metres or degrees, as the headers give them."""
    if traces.headers is None:
        return np.zeros((2, len(traces.samples)))
    headers, metres = segy_headers(traces), header_unit(traces)
    places = np.nan_to_num([value_of(headers, field, metres) for field in ("cdpx", "cdpy")])
    if are_on_the_globe(*places) or not in_angles(headers).any():
        return places
    # Midpoints are often on a map, although the sources and receivers are in angles.
    return metres * np.array([scaled(headers, field) for field in ("cdpx", "cdpy")])


def bridged(places: Floats, traces: Traces) -> Floats:
    """A section's `[..., x or y, trace]`, with its dead traces in step between the live ones."""
    rows, is_live = np.arange(places.shape[-1]), traces.is_live
    if is_live.all() or is_live.sum() < 2:
        return places
    between = make_interp_spline(rows[is_live], places[..., is_live], k=1, axis=-1)(rows)
    return np.where(is_live | places.any(-2, keepdims=True), places, between)


def section_places(traces: Traces) -> Floats | None:
    """`[x or y, trace]` of a section, in metres or degrees; `None` if its traces do not move."""
    ends, midpoints = (bridged(of(traces), traces) for of in (ends_of, midpoints_of))
    moving = [end for end in ends if np.ptp(end, axis=1).any()]
    is_old = bool(traces.file_header) and revision_of(traces.file_header) == Revision.ZERO
    if np.ptp(midpoints, axis=1).any() and not (is_old and moving):
        return midpoints
    return np.mean(moving, 0) if moving else None


def in_degrees(places: Floats, traces: Traces) -> bool:
    """Whether these places of theirs, `[..., x or y, trace]`, are longitudes and latitudes."""
    is_placed = places.reshape(-1, places.shape[-1]).any(0)
    if traces.headers is None or not (is_angle := in_angles(traces.headers)[is_placed]).any():
        return False
    if not is_angle.all():
        raise ValueError(
            "Some traces have their coordinates in angles and others in lengths (`counit`). "
            "Convert them to one map, or process them apart."
        )
    return are_on_the_globe(places[..., 0, :], places[..., 1, :])


def in_metres(places: Floats, traces: Traces) -> tuple[Floats, str | None]:
    """The same places on a map, and its CRS if they were projected. 0, 0 is no place, and stays."""
    if not in_degrees(places, traces):
        return places, None
    points = np.moveaxis(places, -2, 0).copy()
    is_placed = points.any(0)
    crs = local_crs(*points[:, is_placed])
    points[:, is_placed] = project(crs, *points[:, is_placed])
    return np.moveaxis(points, 0, -2), crs.to_string()
