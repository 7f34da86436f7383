"""Where models are cut, and how much of each cut is shown."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import label

from jaxfield._types import Floats
from jaxfield.forward import Mesh
from jaxfield.plot._models.scene import CLASSES, USUAL, Band, Scene, clarity
from jaxfield.plot._parts.maps import Area, length_unit
from jaxfield.plot._parts.sections import heights_shown
from jaxfield.plot._view import View, narrowed, require_within

AXES = ("height", "northing", "easting")  # in the order of a model's
_BODY, _SHOWN, _FAINT = 0.5, 0.6, 0.25  # of a model's peak
_FILLED = 0.7  # of a layer, with ground
_MARGIN = 0.08  # of a survey's width, shown around it
_DEEPEST = 0.45  # of a survey's lesser width: below that it sees little but its own trend

Cell = tuple[int, int, int]  # layer, row, column


class Cut(NamedTuple):
    across: int  # the model's axis
    cell: int
    place: float  # in metres


class Cuts(NamedTuple):
    slices: list[Cut]
    sections: list[Cut]
    area: Area
    upright: Floats  # the foot and the top of sections
    core: tuple[slice, slice, slice]  # the cells under the survey, which set the colours


def edges_of(mesh: Mesh) -> tuple[Floats, Floats, Floats]:
    return mesh.upward, mesh.northing, mesh.easting


def cells_between(edges: Floats, ends: Any) -> slice:
    first = int(np.clip(np.searchsorted(edges, np.min(ends), "right") - 1, 0, len(edges) - 2))
    return slice(
        first, max(min(int(np.searchsorted(edges, np.max(ends))), len(edges) - 1), first + 1)
    )


def _span(edges: Floats, places: Floats) -> Floats:
    """What the stations cover; without any, or for a line or a hole, all but the padding."""
    widths, inside = np.diff(edges), np.clip(places, edges[0], edges[-1])
    if len(places) and np.ptp(inside) >= 4 * widths.min():
        return np.array([inside.min(), inside.max()])
    narrow = np.flatnonzero(widths < 1.01 * widths.min())
    return edges[[narrow[0], narrow[-1] + 1]] if len(narrow) >= 4 else edges[[0, -1]]


def _inward(count: int) -> Floats:
    """What lies at a survey's edge often stands for a trend, and so counts less."""
    return np.interp(np.linspace(0, 1, count), [0, 0.1, 0.9, 1], [0.5, 1, 1, 0.5])


def _strengths(scene: Scene, names: list[str], core: Any) -> list[Floats]:
    """Of each model where it is resolved, from 0 to 1; the weaker sign of a model counts apart.

    Classes count only where there is nothing else.
    """
    found = []
    for name in [name for name in names if name != CLASSES] or names:
        cells = np.where(scene.mesh.active[core], np.asarray(scene.values[name])[core], 0.0)
        cells = (cells != 0) * 1.0 if name == CLASSES else np.nan_to_num(cells)
        if (resolved := scene.resolved(name)) is not None:
            cells = cells * (0.05 + 0.95 * clarity(resolved[core]))
        cells = cells * np.outer(*map(_inward, cells.shape[1:]))
        cells = cells / (abs(cells).max() or 1)
        signs = [np.maximum(sign * cells, 0) for sign in (1, -1)]
        # A dense or magnetic body comes first, unless the other sign is clearly the stronger.
        signs = signs[:: 1 if signs[0].max() >= _SHOWN else -1]
        found += [part / part.max() for part in signs if part.max() >= _BODY]
    return found or [np.zeros(scene.mesh.active[core].shape)]


def _heart(strength: Floats) -> Cell:
    """The strong cell nearest the middle of the main body, which is the one that sums to most."""
    parts = label(strength >= _BODY * strength.max())[0]
    totals = np.bincount(parts.ravel(), strength.ravel() ** 2)[1:]
    own = parts == 1 + totals.argmax()
    cells = np.argwhere(own & (strength >= 0.8 * strength[own].max()))
    middle = np.average(cells, 0, strength[tuple(cells.T)] ** 2 + 1e-30)
    layer, row, column = cells[((cells - middle) ** 2).sum(1).argmin()].tolist()
    return layer, row, column


def _hearts(strengths: list[Floats]) -> list[Cell]:
    """The main body's, and that of a second if the sections through the first show little of it."""
    first = _, row, column = _heart(strengths[0])
    for strength in strengths[1:]:
        if max(strength[:, row].max(), strength[..., column].max()) < _SHOWN:
            return [first, _heart(strength)]
    return [first]


def _foot(scene: Scene, strength: Floats, heart: float, ground: float, width: float) -> float:
    """Under the bodies, where the data still see something. Deeper layers would crowd them out."""
    upward = scene.mesh.upward
    faint = upward[int(np.argmax(strength.max((1, 2)) >= _FAINT))]
    depth = min(1.2 * (ground - faint), max(_DEEPEST * width, 2 * (ground - heart)))
    # Holes and known bodies are shown to their ends.
    ends = [own.places[2].min() for own in scene.stations] + list(scene.outlines[:, 4])
    depth = max(depth, 1.15 * (ground - min(ends, default=ground)))
    return float(max(ground - depth, upward[0]))


def _more_layers(strength: Floats, layers: list[int], lowest: int, highest: int) -> list[int]:
    """Three, from the top down, with these among them: they share out the model's strength."""
    shares = np.sqrt((strength[lowest : highest + 1] ** 2).sum((1, 2)))[::-1].cumsum()
    telling = highest - np.searchsorted(shares, np.array([0.15, 0.45, 0.75]) * shares[-1])
    layers = list(dict.fromkeys(layers))
    for spare in (set(telling.tolist()), set(range(lowest, highest + 1))):
        while len(layers) < 3 and (spare := spare - set(layers)):
            layers.append(max(sorted(spare), key=lambda k: min(abs(k - own) for own in layers)))
    return sorted(layers, reverse=True)


def _asked_for(mesh: Mesh, view: View, shown: list[Any]) -> list[Cut]:
    cuts = []
    for across, (name, edges) in enumerate(zip(AXES, edges_of(mesh), strict=True)):
        require_within(name, getattr(view, name), edges, "the mesh")
        if across and view.region:
            require_within(name, getattr(view, name), shown[across], "the `region`")
        for place in getattr(view, name):
            cut = Cut(across, cells_between(edges, place).start, place)
            if not mesh.active.take(cut.cell, across).any():
                raise ValueError(
                    f"`{name}={place:.10g}` cuts only air. Give a place in the ground."
                )
            cuts.append(cut)
    return cuts


def _area(mesh: Mesh, view: View, spans: list[Floats]) -> Area:
    if view.region:
        x, y = narrowed("region", view.region, mesh.easting, mesh.northing)
    else:
        # A section that was asked for in the padding is on the map too.
        reach = [
            np.append(*pair) for pair in zip(spans, (view.easting, view.northing), strict=True)
        ]
        around = Area.around(reach[0], reach[1], _MARGIN)
        x, y = np.clip(around.x, *mesh.easting[[0, -1]]), np.clip(around.y, *mesh.northing[[0, -1]])
    return Area(x, y, length_unit(*((x, y) if view.region else spans)))


def choose_cuts(scene: Scene, bands: list[Band], view: View) -> Cuts:
    """Those of the view; or through the main body, alike for all models."""
    mesh, edges = scene.mesh, edges_of(scene.mesh)
    places = np.hstack([np.zeros((3, 0)), *(own.places for own in scene.stations)])
    spans = [_span(mesh.easting, places[0]), _span(mesh.northing, places[1])]
    area, width = _area(mesh, view, spans), min(map(np.ptp, spans))
    x, y = (area.x, area.y) if view.region else spans
    inside = cells_between(mesh.northing, y), cells_between(mesh.easting, x)
    has_ground = np.flatnonzero(mesh.active[:, inside[0], inside[1]].any((1, 2)))
    ground = mesh.upward[has_ground[-1] + 1 if len(has_ground) else -1]
    narrowed("depths", view.depths, ground - mesh.upward[[0, -1]])
    layers = cells_between(mesh.upward, heights_shown(view, ground, mesh.upward[0], ground))

    names = list(dict.fromkeys(band.property for band in bands))
    names = [name for name in names if name in USUAL] or [n for n in USUAL if n in scene.values]
    core = layers, *inside
    strengths = _strengths(scene, names, core)
    hearts = np.array(_hearts(strengths)) + [part.start for part in core]
    strength = np.zeros((mesh.shape[0], *strengths[0].shape[1:]))
    strength[layers] = np.max(strengths, 0)
    foot = _foot(scene, strength, mesh.upward[hearts[:, 0].min()], ground, width)
    foot = max(min([foot, *(h - 0.1 * (ground - h) for h in view.height)]), mesh.upward[0])
    upright = heights_shown(view, ground, foot, ground + 0.04 * (ground - foot))
    shown = cells_between(mesh.upward, upright)

    if not (cuts := _asked_for(mesh, view, [upright, area.y, area.x])):
        # Under hills, a slice through a shallow body would be mostly air.
        filled = np.flatnonzero(mesh.active[:, inside[0], inside[1]].mean((1, 2)) >= _FILLED)
        highest = min(max(int(filled[-1]), shown.start) if len(filled) else np.inf, shown.stop - 1)
        levels = [int(min(layer, highest)) for layer in hearts[:, 0]]
        if len(bands) == 1:
            levels = _more_layers(strength, levels, shown.start, int(highest))
        wanted = [(0, k) for k in levels] + [(n, int(h[n])) for h in hearts for n in (1, 2)]
        cuts = [Cut(n, k, float(edges[n][k : k + 2].mean())) for n, k in wanted]
    slices, sections = [cut for cut in cuts if not cut.across], [cut for cut in cuts if cut.across]
    return Cuts(slices, sections, area, upright, (shown, *inside))
