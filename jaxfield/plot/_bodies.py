"""Bodies in section, under their curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from jaxfield._checks import require_choice
from jaxfield._meaning.quantities import UNITS
from jaxfield._types import Floats
from jaxfield.fields import BodyFit
from jaxfield.fields._stations.layout import station_spacing
from jaxfield.forward import Body
from jaxfield.plot._maps import Length, colours, length_unit, station_map
from jaxfield.plot._panels import (
    data_curves,
    data_maps,
    frame_section,
    heading,
    station_rows,
)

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


def _section(
    axes: Axes, model: Mapping[str, Body], line: Floats, length: Length, start: Mapping[str, Body]
) -> None:
    x, y, z = line[:, np.argsort(line[0])]
    axes.plot(x / length.metres, z / length.metres, color="0.3", linewidth=0.8)
    solid = {name: body for name, body in model.items() if body.shape != "trend"}
    patches = []
    for index, (name, body) in enumerate(solid.items()):
        rows = _outline(body, x[-1] + np.ptp(x), y.mean()) / length.metres
        patches.append(
            axes.add_patch(
                Polygon(
                    rows, facecolor=to_rgba(f"C{index}", 0.5), edgecolor=f"C{index}", linewidth=1.5
                )
            )
        )
        if name in start:
            rows = _outline(start[name], x[-1] + np.ptp(x), y.mean()) / length.metres
            axes.add_patch(Polygon(rows, fill=False, edgecolor=f"C{index}", linestyle=":"))
    axes.autoscale_view()
    if patches:
        legend = axes.legend(
            patches,
            [
                f" {name}" + ", against its reference" * ("heights" in b)
                for name, b in solid.items()
            ],
            title="dotted: start" if start else None,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    margin = 0.01 * (np.ptp(x) or 1)
    axes.set_xlim((x[0] - margin) / length.metres, (x[-1] + margin) / length.metres)
    frame_section(axes, "x" if not np.ptp(line[1]) and not line[1, 0] else "easting", length)


def _layout(
    stations: Floats, values: Floats, maps: int, curves: int
) -> tuple[Figure, list[Axes], list[Axes], Any]:
    """The figure, its maps, its curves over the section, and which stations those show."""
    if not np.ptp(stations[1]):
        figure = Figure(figsize=(10, 4 + 2.6 * curves), dpi=110, layout="constrained")
        return figure, [], list(figure.subplots(curves + 1, sharex=True)), slice(None)
    figure = Figure(
        figsize=(14 if maps > 2 else 11, 7.5 + 2 * curves), dpi=110, layout="constrained"
    )
    upper, lower = np.ravel(figure.subfigures(2, 1, False, height_ratios=[4, 3 + 2 * curves]))
    northing = stations[1, abs(values - np.median(values)).argmax()]
    shown = abs(stations[1] - northing) <= 0.45 * station_spacing(stations)
    rows = list(lower.subplots(curves + 1, sharex=True))
    rows[0].set_title(f"Along northing {northing:,.0f} m; bodies as seen from the south")
    return figure, list(upper.subplots(1, maps, squeeze=False)[0]), rows, shown


def bodies(
    coordinates: Any, model: Mapping[str, Body], fields: Mapping[str, ArrayLike], *, title: str = ""
) -> Figure:
    """A model in section under its fields, with maps if the stations cover an area.

    Args:
        coordinates: The stations.
        model: Bodies by name.
        fields: Values at the stations, under `"gravity"`, `"magnetic"` or both.
        title: Of the figure.
    """
    arrays = {kind: np.asarray(values) for kind, values in fields.items()}
    first = next(iter(arrays.values()))
    stations = station_rows(coordinates, first.shape)
    figure, maps, rows, shown = _layout(stations, first.ravel(), len(arrays), len(arrays))
    length, order = length_unit(*stations[:2]), np.argsort(stations[0, shown])
    for index, (kind, values) in enumerate(arrays.items()):
        require_choice("kind", kind, UNITS)
        label = f"{kind} anomaly ({UNITS[kind]})"
        rows[index].plot(
            stations[0, shown][order] / length.metres, values.ravel()[shown][order], color="C3"
        )
        rows[index].set_ylabel(label)
        if maps:
            dots = station_map(
                maps[index], stations[0], stations[1], values.ravel(), length, colours(values, 100)
            )
            figure.colorbar(dots, ax=maps[index], label=label, shrink=0.85)
    _section(rows[-1], model, stations[:, shown], length, {})
    heading(figure, title)
    return figure


def body_fit(
    result: BodyFit,
    coordinates: Any,
    kind: str,
    *,
    start: Mapping[str, Body] | None = None,
    title: str = "",
) -> Figure:
    """The bodies of `fit_bodies` in section, under the observed and the predicted curve.

    Args:
        result: The fit.
        coordinates: The stations that it was given.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`, for the units.
        start: The starting model, to draw dotted.
        title: Shown above the result's message.
    """
    require_choice("kind", kind, UNITS)
    stations = station_rows(coordinates, result.residual.shape)
    figure, maps, rows, shown = _layout(stations, result.predicted.ravel(), 3, 1)
    length = length_unit(*stations[:2])
    if maps:
        data_maps(figure, maps, result, stations[0], stations[1], UNITS[kind])
    data_curves(rows[0], result, stations[0], UNITS[kind], length, shown)
    _section(rows[1], result.bodies, stations[:, shown], length, start or {})
    heading(figure, title, result.message)
    return figure
