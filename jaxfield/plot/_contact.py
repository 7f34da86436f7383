"""The figure of a contact inversion."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfield._types import Floats
from jaxfield.fields import ContactInversion
from jaxfield.fields._stations.layout import as_line
from jaxfield.plot._maps import Length, frame_map, length_unit
from jaxfield.plot._panels import (
    convergence,
    data_curves,
    data_maps,
    frame_section,
    heading,
    station_rows,
)


def _section(
    axes: Axes, x: Floats, ground: Floats, heights: Floats, along: str, length: Length
) -> None:
    x, ground, heights = (values / length.metres for values in (x, ground, heights))
    floor = heights.min() - 0.15 * (ground.max() - heights.min() or 1)
    axes.fill_between(x, heights, ground, color="wheat")
    axes.fill_between(x, floor, heights, color="0.6")
    axes.plot(x, heights, color="0.1")
    axes.margins(0)
    frame_section(axes, along, length)


def contact(result: ContactInversion, coordinates: Any, *, title: str = "") -> Figure:
    """The data, the contact's depth and the convergence, given the stations of `invert_contact`."""
    stations = station_rows(coordinates, result.residual.shape)
    length = length_unit(*stations[:2])
    if line := as_line(stations):
        figure = Figure(figsize=(13, 7), dpi=110, layout="constrained")
        panels = figure.subplot_mosaic("ac;b.", width_ratios=[2.6, 1])
        panels["a"].sharex(panels["b"])
        data_curves(panels["a"], result, line.x, "mGal", length)
        _section(
            panels["b"],
            result.nodes[0],
            result.ground,
            result.heights,
            f"x, toward {line.azimuth:.0f}°",
            length,
        )
        convergence(panels["c"], result)
    else:
        figure = Figure(figsize=(15, 9), dpi=110, layout="constrained")
        top, bottom = figure.subplots(2, 3)
        data_maps(figure, list(top), result, stations[0], stations[1], "mGal")
        east, north = result.nodes
        cells = bottom[0].pcolormesh(
            east / length.metres, north / length.metres, result.depth, cmap="viridis_r"
        )
        figure.colorbar(cells, ax=bottom[0], label="depth (m)", shrink=0.85)
        frame_map(bottom[0], east, north, length)
        row = np.unravel_index(result.depth.argmax(), result.depth.shape)[0]
        bottom[0].axhline(north[row] / length.metres, color="w", linewidth=0.7, linestyle=":")
        bottom[0].set_title("Depth of the contact")
        _section(bottom[1], east, result.ground[row], result.heights[row], "easting", length)
        bottom[1].set_title(f"Section at northing {north[row] / length.metres:,.1f} {length.unit}")
        convergence(bottom[2], result)
    heading(figure, title, result.message)
    return figure
