"""The figure of a mesh inversion."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from jaxfield._checks import require_choice
from jaxfield._meaning.quantities import UNITS
from jaxfield._types import Floats
from jaxfield.fields import MeshInversion
from jaxfield.fields._stations.layout import as_line
from jaxfield.forward._arguments import Triple
from jaxfield.plot._maps import colours, frame_map, length_unit
from jaxfield.plot._panels import (
    convergence,
    data_curves,
    data_maps,
    frame_section,
    heading,
    station_rows,
)

_LABELS = {
    "gravity": "density contrast (kg/m³)",
    "gradient": "density contrast (kg/m³)",
    "magnetic": "susceptibility (SI)",
}
_FADED = 0.5  # of the model's peak


def _telling_layers(core: Floats) -> list[int]:
    """Three layers, from the top down, that share out the model's strength."""
    strength = np.sqrt(np.nansum(core**2, axis=(1, 2)))[::-1].cumsum()
    layers = np.searchsorted(strength, np.array([0.2, 0.45, 0.7]) * strength[-1])
    distinct = np.maximum.accumulate(layers - np.arange(3)) + np.arange(3)
    return [max(len(core) - 1 - int(layer), 0) for layer in distinct]


def _lowest_shown(core: Floats, layers: list[int]) -> int:
    """The layer under the bodies and the slices: deeper ones would crowd them out of a section."""
    peaks = np.nan_to_num(abs(core)).max((1, 2))
    return min(max(int(np.argmax(peaks >= _FADED * peaks.max())) - 1, 0), *layers)


def covered(edges: Floats, positions: Floats) -> NDArray[np.bool_]:
    return (edges[1:] >= positions.min()) & (edges[:-1] <= positions.max())


def _draw_model(
    figure: Figure,
    slices: list[Axes],
    sections: list[Axes],
    result: MeshInversion,
    x: Floats,
    y: Floats,
    label: str,
) -> None:
    mesh, length = result.mesh, length_unit(x, y)
    model = np.where(mesh.active, result.model, np.nan)
    surveyed = np.outer(covered(mesh.northing, y), covered(mesh.easting, x))
    core = np.where(surveyed, model, np.nan)
    layers, style = _telling_layers(core), colours(core, clip=99.8)
    column_strength = np.nansum(np.maximum(core, -0.5 * core)[layers[2] : layers[0] + 1], axis=0)
    row, column = np.unravel_index(column_strength.argmax(), surveyed.shape)
    east, north, up = (e / length.metres for e in (mesh.easting, mesh.northing, mesh.upward))
    at_east, at_north = (east[column] + east[column + 1]) / 2, (north[row] + north[row + 1]) / 2

    for axes, layer in zip(slices, layers, strict=True):
        cells = axes.pcolormesh(east, north, model[layer], **style)
        axes.axhline(at_north, color="0.3", linewidth=0.5, linestyle=":")
        axes.axvline(at_east, color="0.3", linewidth=0.5, linestyle=":")
        axes.set(title=f"Model at height {mesh.centres[2][layer]:,.0f} m", facecolor="0.85")
        frame_map(axes, x, y, length)
    figure.colorbar(cells, ax=slices, label=label, extend="both", shrink=0.85)
    cuts = (
        (east, model[:, row], "easting", f"northing {at_north:,.1f}", slices[0].get_xlim()),
        (north, model[:, :, column], "northing", f"easting {at_east:,.1f}", slices[0].get_ylim()),
    )
    for axes, (edges, values, along, place, limits) in zip(sections, cuts, strict=True):
        axes.pcolormesh(edges, up, values, **style)
        frame_section(axes, along, length)
        axes.set(title=f"Section at {place} {length.unit}", xlim=limits, facecolor="0.85")
        axes.set_ylim(up[_lowest_shown(core, layers)], up[-1])


def inversion(result: MeshInversion, coordinates: Triple, kind: str, *, title: str = "") -> Figure:
    """Observed, predicted and residual maps, slices and sections of the model, and convergence.

    Args:
        result: From `invert_gravity` or `invert_magnetic`.
        coordinates: The stations that it was given.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`, for the units.
        title: Shown above the result's message.
    """
    require_choice("kind", kind, _LABELS)
    x, y, _ = stations = station_rows(coordinates, result.residual.shape)
    shape = float(np.clip(np.ptp(y) / (np.ptp(x) or 1), 0.5, 1.2))
    figure = Figure(figsize=(15, 5.2 + 7.4 * shape), dpi=110, layout="constrained")
    grid = figure.subplots(3, 3, height_ratios=[shape + 0.1, shape + 0.1, 0.65])
    if line := as_line(stations):
        for axes in grid[0]:
            axes.remove()
        curves, length = figure.add_subplot(grid[0, 0].get_gridspec()[0, :]), length_unit(x, y)
        data_curves(curves, result, line.x, UNITS[kind], length)
        curves.set_xlabel(f"x, toward {line.azimuth:.0f}° ({length.unit})")
    else:
        data_maps(figure, list(grid[0]), result, x, y, UNITS[kind])
    _draw_model(figure, list(grid[1]), list(grid[2, :2]), result, x, y, _LABELS[kind])
    convergence(grid[2, 2], result)
    heading(figure, title, result.message)
    return figure
