"""Slices and sections of several models on one mesh, all cut at the same places."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import SubFigure
from matplotlib.patches import Patch
from scipy.ndimage import label

from jaxfield._types import Floats
from jaxfield.fields import SurveysInversion
from jaxfield.forward import Mesh
from jaxfield.plot._inversion import covered
from jaxfield.plot._maps import Length, frame_map, length_unit
from jaxfield.plot._panels import frame_section

TITLES = {
    "density": ("Density contrast", "kg/m³"),
    "susceptibility": ("Susceptibility", "SI"),
    "magnetization_amplitude": ("Magnetization", "A/m"),
    "rock_class": ("Rock classes", ""),
}
_VECTOR = ("magnetization_east", "magnetization_north", "magnetization_up")
_STRONG, _FADED = 0.7, 0.25  # of a model's peak
_FILLED = 0.7  # of a layer, with ground
_ARROWS = 22  # along a panel


class Cuts(NamedTuple):
    """Cells are `(layer, row, column)`."""

    cells: list[tuple[int, int, int]]  # through each go a slice and two sections
    lowest: int  # the deepest layer that sections show
    x: Floats  # the ends of what maps show, like `y`
    y: Floats
    core: tuple[slice, slice, slice]


def _heart(strength: Floats) -> tuple[int, int, int]:
    """The strongest cell; on a plateau, as in a compact body, the one nearest its middle."""
    parts = label(strength >= _STRONG * strength.max())[0]
    totals = np.bincount(parts.ravel(), strength.ravel())[1:]
    cells = np.argwhere(parts == 1 + totals.argmax())
    middle = np.average(cells, 0, strength[tuple(cells.T)] ** 2 + 1e-30)
    layer, row, column = cells[((cells - middle) ** 2).sum(1).argmin()].tolist()
    return layer, row, column


def _strengths(result: SurveysInversion, core: Any) -> Iterator[Floats]:
    """Of each model, from 0 to 1. Classes count only where there is nothing else."""
    names = [name for name in TITLES if name in result.models]
    for name in [name for name in names if name != "rock_class"] or names:
        cells = np.where(result.mesh.active[core], np.asarray(result.models[name])[core], 0)
        size = (cells != 0) * 1.0 if name == "rock_class" else abs(cells)
        yield size / (size.max() or 1)


def _span(edges: Floats, places: Floats) -> tuple[Floats, slice]:
    """What the stations cover; for a profile or a hole, the narrow cells that lie about it."""
    widths = np.diff(edges)
    if np.ptp(places) < 4 * widths.min() or not covered(edges, places).any():
        narrow = np.flatnonzero(widths < 1.01 * widths.min())
        places = edges[[narrow[0], narrow[-1] + 1]]
    inside = np.flatnonzero(covered(edges, places))
    return np.array([places.min(), places.max()]), slice(inside[0], inside[-1] + 1)


def choose_cuts(result: SurveysInversion) -> Cuts:
    """Through the strongest body, and through a second if those cuts show little of it."""
    mesh = result.mesh
    places = np.hstack([np.reshape(fit.coordinates, (3, -1)) for fit in result.fits])
    (x, columns), (y, rows) = _span(mesh.easting, places[0]), _span(mesh.northing, places[1])
    core = slice(None), rows, columns
    strengths = list(_strengths(result, core))
    hearts = [_heart(strengths[0])]
    k, j, i = hearts[0]
    for strength in strengths[1:]:
        if (
            strength.any()
            and min(cut.max() for cut in (strength[k], strength[:, j], strength[..., i])) < _STRONG
        ):
            hearts.append(_heart(strength))
            break
    # Under hills, a slice through a shallow body would be mostly air.
    filled = np.flatnonzero(mesh.active[core].mean((1, 2)) >= _FILLED)
    hearts = [(min(k, int(filled[-1])) if len(filled) else k, j, i) for k, j, i in hearts]
    peaks = np.max([strength.max((1, 2)) for strength in strengths], 0)
    lowest = max(int(np.argmax(peaks >= _FADED)) - 2, 0)
    return Cuts([(k, j + rows.start, i + columns.start) for k, j, i in hearts], lowest, x, y, core)


def _class_colours(count: int) -> list[Any]:
    """The host rock is pale, and no class has the grey of air."""
    usual = [colormaps["tab10"](index) for index in (3, 0, 2, 1, 4, 5, 6, 8, 9)]
    many = colormaps["turbo"](np.linspace(0, 1, count))
    return ["#fbf6e3", *(usual if count <= len(usual) + 1 else many)][:count]


def _style(name: str, core: Floats, classes: int) -> dict[str, Any]:
    if name == "rock_class":
        return {
            "cmap": ListedColormap(_class_colours(classes)),
            "norm": Normalize(-0.5, classes - 0.5),
        }
    # The peak itself: a percentile would be zero about a compact body in a large mesh.
    peak = abs(core).max(initial=0) or 1.0
    if core.min(initial=0) < -0.02 * peak:
        return {"cmap": "RdBu_r", "norm": Normalize(-peak, peak)}
    return {"cmap": "magma_r", "norm": Normalize(0, peak)}


def _arrows(
    axes: Axes, edges: list[Floats], parts: list[Floats], size: Floats, peak: float
) -> None:
    """The direction within the cut, at its true angle: short where it points out of the cut."""
    limits = axes.get_xlim(), axes.get_ylim()
    counts = _ARROWS, _ARROWS * 2 // 3
    i, j = (
        np.unique(np.searchsorted(line[1:-1], np.linspace(*ends, count)))
        for line, ends, count in zip(edges, limits, counts, strict=True)
    )
    j, i = (index.ravel() for index in np.meshgrid(j, i, indexing="ij"))
    # A body may be smaller than the space between arrows.
    top = np.unravel_index(np.nan_to_num(size).argmax(), size.shape)
    j, i = np.append(j, top[0]), np.append(i, top[1])
    shown = size[j, i] > 0.15 * peak
    if shown.any():
        j, i = j[shown], i[shown]
        x, y = ((line[n] + line[n + 1]) / 2 for line, n in zip(edges, (i, j), strict=True))
        axes.quiver(
            x,
            y,
            *(part[j, i] / size[j, i] for part in parts),
            pivot="middle",
            scale=6,
            scale_units="inches",
            units="inches",
            width=0.02,
            color="c",
            edgecolor="k",
            linewidth=0.3,
            headwidth=3.5,
            headlength=4,
            headaxislength=3.6,
        )


def _frame(axes: Axes, across: int, mesh: Mesh, cuts: Cuts, cell: Any, length: Length) -> str:
    """Sets the limits of the cut across this axis of the model, and says where it lies."""
    east, north, up = (c[n] for c, n in zip(mesh.centres, cell[::-1], strict=True))
    axes.set_facecolor("0.85")
    if across == 0:
        frame_map(axes, cuts.x, cuts.y, length)
        axes.axhline(north / length.metres, color="0.3", linewidth=0.5, linestyle=":")
        axes.axvline(east / length.metres, color="0.3", linewidth=0.5, linestyle=":")
        return f"At height {up:,.0f} m"
    along, other, ends, place = (
        ("easting", "northing", cuts.x, north)
        if across == 1
        else ("northing", "easting", cuts.y, east)
    )
    frame_section(axes, along, length)
    axes.set(xlim=ends / length.metres, ylim=mesh.upward[[cuts.lowest, -1]] / length.metres)
    axes.axhline(up / length.metres, color="0.3", linewidth=0.5, linestyle=":")
    return f"Section at {other} {place:,.0f} m"


def draw_model(band: SubFigure, result: SurveysInversion, name: str, cuts: Cuts) -> None:
    """A row of a slice and two sections for each of the cuts' cells."""
    mesh, length, model = result.mesh, length_unit(cuts.x, cuts.y), np.asarray(result.models[name])
    names = list(result.class_names)
    if name == "rock_class":
        names += [f"class {index}" for index in range(len(names), int(model.max()) + 1)]
    style = _style(name, model[cuts.core][mesh.active[cuts.core]], len(names))
    has_arrows = name == "magnetization_amplitude" and set(_VECTOR) <= set(result.models)
    edges = [line / length.metres for line in (mesh.easting, mesh.northing, mesh.upward)]
    grid = band.subplots(len(cuts.cells), 3, squeeze=False)
    for row, cell in zip(grid, cuts.cells, strict=True):
        for across, (axes, plane) in enumerate(zip(row, ((0, 1), (0, 2), (1, 2)), strict=True)):
            cut: Any = (slice(None),) * across + (cell[across],)
            values, lines = (
                np.where(mesh.active[cut], model[cut], np.nan),
                [edges[n] for n in plane],
            )
            image = axes.pcolormesh(*lines, values, **style)
            axes.set_title(_frame(axes, across, mesh, cuts, cell, length), fontsize="medium")
            if has_arrows:
                parts = [np.asarray(result.models[_VECTOR[n]])[cut] for n in plane]
                _arrows(axes, lines, parts, values, style["norm"].vmax)
    title, unit = TITLES[name]
    if has_arrows:
        title += ", with arrows of its direction"
        if result.direction is not None:
            title += " (inclination {:.0f}°, declination {:.0f}° overall)".format(*result.direction)
    band.suptitle(title, fontweight="bold")
    if name != "rock_class":
        band.colorbar(image, ax=list(grid.ravel()), label=unit, shrink=0.85, pad=0.015)
        return
    patches = [Patch(facecolor=colour, edgecolor="0.4") for colour in _class_colours(len(names))]
    # A label that starts with an underscore would be left out.
    labels = [" " + textwrap.fill(text, 22, max_lines=2) for text in names]
    legend = grid[0, -1].legend(
        patches,
        labels,
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        ncols=1 + (len(names) - 1) // 10,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
