"""Bodies in section, under their curves."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from jaxfield._checks import require_choice
from jaxfield._meaning.quantities import UNITS
from jaxfield._types import Floats
from jaxfield.fields import BodyFit
from jaxfield.fields._stations.layout import station_spacing
from jaxfield.forward import Body
from jaxfield.plot._parts.maps import TRACE, Area, Length, length_unit
from jaxfield.plot._parts.panels import data_curves, data_maps, station_rows
from jaxfield.plot._parts.scales import of_field
from jaxfield.plot._parts.sections import Section, heights_shown
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._parts.stations import StationMap
from jaxfield.plot._view import View, checked, narrowed, require_one_unit, require_within

_CIRCLE = np.exp(2j * np.pi * np.arange(72) / 72).view(float).reshape(-1, 2)


def _outline(body: Body, east: float, northing: float) -> Floats:
    """Rows of (easting, upward), as seen from the south; a fault's slab runs on to `east`."""
    p: dict[str, Any] = {
        name: np.asarray(value, float) for name, value in body.items() if name != "faces"
    }
    if body.shape in ("dyke", "fault"):
        foot = p["x"] + (p["top"] - p["bottom"]) / np.tan(np.radians(p["dip"]))
        half = p.get("width", 0) / 2
        right = (foot + half, p["x"] + half) if body.shape == "dyke" else (east, east)
        return np.stack(
            [[p["x"] - half, foot - half, *right], [p["top"], p["bottom"], p["bottom"], p["top"]]],
            1,
        )
    if "centre" in p:
        return (
            p["centre"][[0, -1]] + p.get("radius", np.sqrt(abs(p.get("area", 0)) / np.pi)) * _CIRCLE
        )
    if "start" in p:
        return np.array([p["start"][[0, -1]], p["end"][[0, -1]]])
    if body.shape == "prism":
        return p["bounds"][[[0, 4], [1, 4], [1, 5], [0, 5]]]
    if body.shape == "polyhedron":
        return p["vertices"][:, ::2][ConvexHull(p["vertices"][:, ::2], qhull_options="QJ").vertices]
    if body.shape == "polygon":
        return p["vertices"]
    x = p["x" if body.shape == "contact" else "easting"]
    heights = (
        p["heights"]
        if body.shape == "contact"
        else p["heights"][abs(p["northing"] - northing).argmin()]
    )
    return np.vstack([np.stack([x, heights], 1), [[x[-1], p["reference"]], [x[0], p["reference"]]]])


class _Line(NamedTuple):
    """The stations that curves and a section are drawn along."""

    shown: Any  # an index into all stations
    stations: Floats  # those, from west to east
    ends: Floats
    length: Length
    northing: float | None  # across a map

    def curves(self, sheet: Sheet, count: int) -> list[Axes]:
        rows = sheet.rows(Slot(2.4 if self.northing is None else 1.7), count, 1)
        for axes in rows:
            axes.set_xlim(*self.ends / self.length.metres)
        if self.northing is not None:
            rows[0].set_title(f"Along northing {self.northing:z,.0f} m")
        return rows


def _view(view: View | None, stations: Floats) -> View:
    if np.ptp(stations[1]):
        return checked(view, "bodies", "northing", "limits", "region", "depths", "exaggeration")
    return checked(view, "bodies under a profile", "region", "depths", "exaggeration")


def _lines(stations: Floats, values: Floats, view: View) -> list[_Line]:
    """The profile; or across a map, those that were asked for, or one over the main anomaly."""
    length, margin = length_unit(*stations[:2]), 0.01 * (np.ptp(stations[0]) or 1)
    spans = [stations[0].min() - margin, stations[0].max() + margin], stations[1]
    if not np.ptp(stations[1]):
        (ends,) = narrowed("region", view.region, spans[0])
        order = np.argsort(stations[0])
        return [_Line(order, stations[:, order], ends, length, None)]
    ends, across = narrowed("region", view.region, *spans)
    require_within("northing", view.northing, across, "the survey")
    is_inside = (stations[1] >= across[0]) & (stations[1] <= across[1])
    peak, lines = (abs(values - np.median(values)) * is_inside).argmax(), []
    for wanted in view.northing or [stations[1, peak]]:
        northing = stations[1, abs(stations[1] - wanted).argmin()]
        near = np.flatnonzero(abs(stations[1] - northing) <= 0.45 * station_spacing(stations))
        near = near[np.argsort(stations[0, near])]
        lines.append(_Line(near, stations[:, near], ends, length, northing))
    return lines


def _upright(outlines: list[Floats], z: Floats, width: float, view: View) -> Floats:
    """A dyke's far end would crowd out its top, which is what the data see."""
    top = max([z.max(), *(rows[:, 1].max() for rows in outlines)])
    tops, feet = ([top - end(rows[:, 1]) for rows in outlines] for end in (np.max, np.min))
    depth = min(1.12 * max(feet, default=0), max(0.5 * width, 2 * max(tops, default=0)))
    depth = max(depth, 1.05 * (top - z.min())) or 0.1 * width
    return heights_shown(view, z.max(), top - depth, top + 0.05 * depth)


def _section(
    sheet: Sheet, model: Mapping[str, Body], line: _Line, start: Mapping[str, Body], view: View
) -> None:
    (x, y, z), metres = line.stations, line.length.metres
    where = line.ends[1] + np.ptp(line.ends), y.mean()
    outlines = {n: _outline(body, *where) for n, body in model.items() if body.shape != "trend"}
    upright = _upright(list(outlines.values()), z, np.ptp(line.ends), view)
    section = Section.of(line.ends, upright, view, 0.15)
    (axes,) = sheet.row(section.slot())
    axes.plot(x / metres, z / metres, color="0.3", linewidth=0.8)
    keys: dict[str, Any] = {}
    for index, (name, rows) in enumerate(outlines.items()):
        colour = f"C{index}"
        patch = Polygon(rows / metres, facecolor=to_rgba(colour, 0.5), edgecolor=colour, lw=1.5)
        keys[name + ", against its reference" * ("heights" in model[name])] = axes.add_patch(patch)
        if name in start:
            rows = _outline(start[name], *where) / metres
            axes.add_patch(Polygon(rows, fill=False, edgecolor=colour, linestyle=":"))
    if start and outlines:
        keys["at the start of the fit"] = Line2D([], [], color="0.3", linestyle=":")
    section.frame(axes, "x" if line.northing is None and not y[0] else "easting", line.length)
    if line.northing is not None:
        axes.set_title("Bodies, as seen from the south")
    sheet.legend(keys)


def _trace(maps: list[Axes], lines: list[_Line]) -> None:
    for axes in maps:
        for line in lines:
            axes.axhline(float(line.northing or 0) / line.length.metres, **TRACE)


def bodies(
    coordinates: Any,
    model: Mapping[str, Body],
    fields: Mapping[str, ArrayLike],
    *,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """A model in section under its fields, with maps if the stations cover an area.

    Args:
        coordinates: The stations.
        model: Bodies by name.
        fields: Values at the stations, under `"gravity"`, `"magnetic"` or both.
        view: Another `northing` for the curves, or other limits than the usual ones.
        title: Of the figure.
    """
    stations = station_rows(coordinates, np.shape(next(iter(fields.values()))))
    arrays, view = (
        {kind: np.ravel(values) for kind, values in fields.items()},
        _view(view, stations),
    )
    for kind in arrays:
        require_choice("kind", kind, UNITS)
    require_one_unit(view, {kind: UNITS[kind] for kind in arrays})
    labels = [f"{kind} anomaly ({UNITS[kind]})" for kind in arrays]
    sheet, lines = Sheet(11), _lines(stations, next(iter(arrays.values())), view)
    if np.ptp(stations[1]):
        area = Area.around(*stations[:2]).within(view.region)
        maps = sheet.row(*[area.slot(has_bar=True)] * len(arrays))
        places = StationMap(stations[0], stations[1], area)
        for axes, values, label in zip(maps, arrays.values(), labels, strict=True):
            scale = of_field(values, 100).within(view.limits)
            sheet.bar(axes, places.draw(axes, values, scale), label)
        _trace(maps, lines)
    for line in lines:
        rows = line.curves(sheet, len(arrays))
        for axes, values, label in zip(rows, arrays.values(), labels, strict=True):
            axes.plot(line.stations[0] / line.length.metres, values[line.shown], color="C3")
            axes.set_ylabel(label)
        _section(sheet, model, line, {}, view)
    return sheet.finish(title)


def body_fit(
    result: BodyFit,
    coordinates: Any,
    kind: str,
    *,
    start: Mapping[str, Body] | None = None,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """The bodies of `fit_bodies` in section, under the observed and the predicted curve.

    Args:
        result: The fit.
        coordinates: The stations that it was given.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`, for the units.
        start: The starting model, to draw dotted.
        view: Another `northing` for the curves, or other limits than the usual ones.
        title: Shown above the result's message.
    """
    require_choice("kind", kind, UNITS)
    stations = station_rows(coordinates, result.residual.shape)
    view, is_map = _view(view, stations), np.ptp(stations[1]) > 0
    sheet, lines = Sheet(13 if is_map else 11), _lines(stations, result.predicted.ravel(), view)
    if is_map:
        area = Area.around(*stations[:2]).within(view.region)
        _trace(data_maps(sheet, result, stations, UNITS[kind], area, view.limits), lines)
    for line in lines:
        (axes,) = line.curves(sheet, 1)
        data_curves(axes, result, stations[0], UNITS[kind], line.length, line.shown)
        _section(sheet, result.bodies, line, start or {}, view)
    return sheet.finish(title, result.message)
