"""What the page's scripts draw: the models, a contact and the survey, as JSON."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.spatial import ConvexHull, QhullError

from jaxfield._checks import require_finite
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import station_rows
from jaxfield.forward import Mesh
from jaxfield.plot._models.cuts import cells_between, choose_cuts, edges_of
from jaxfield.plot._models.panels import STATISTICS, TITLES, class_colours, class_names
from jaxfield.plot._models.scene import CLASSES, FADING, MODEL, USUAL, Band, Scene, Stations
from jaxfield.plot._report.packing import Merger, packed, round_step, steps_for
from jaxfield.plot._view import View

Json = dict[str, Any]

_ANGLES = ("magnetization_inclination", "magnetization_declination")  # they have no isosurface
_FRACTIONS = ("resolved", "exceedance")
# Values are rounded to this many steps, or more, between zero and their peak.
_FINE, _COARSE, _MOST_STEPS = 2000, 100, 12_000
_MOST_CELLS = 4_500_000  # which a browser still cuts and contours at once
_MOST_STATIONS, _MOST_NODES = 3000, 40_000


def _palette(name: str) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, 17))]


def survey_view(coordinates: Any) -> Json:
    stations = station_rows(coordinates)
    require_finite("coordinates", stations)
    flat, count = stations[:2].T, stations.shape[1]
    try:
        corners = ConvexHull(flat - flat.mean(0)).vertices
    except QhullError:  # one line or one hole
        corners = np.lexsort(flat.T)[[0, -1]]
    # Every n-th station of a grid would make stripes.
    shown = np.sort(np.random.default_rng(0).permutation(count)[:_MOST_STATIONS])
    return {
        "count": count,
        "stations": stations[:, shown].round(3).tolist(),
        "outline": stations[:2, [*corners, corners[0]]].round(3).tolist(),
    }


def _bands(scene: Scene) -> list[Band]:
    names = [name for name in TITLES if name in scene.values and name not in _ANGLES]
    if not names:
        raise ValueError(f"models must hold one of {', '.join(USUAL)}, not {list(scene.values)}.")
    bands = [
        Band(name, statistic)
        for name in names
        for statistic in (MODEL, *STATISTICS)
        if statistic == MODEL or statistic in scene.statistics.get(name, ())
    ]
    for band in bands:
        what, cells = f"The {band.statistic} of {band.property} in `models`", scene.cells(band)
        if cells.shape != scene.mesh.shape:
            raise ValueError(f"{what} has shape {cells.shape}, not the mesh's {scene.mesh.shape}.")
        require_finite(what, cells[scene.mesh.active])
    return bands


def _between(mesh: Mesh, spans: list[Any]) -> tuple[slice, ...]:
    return tuple(map(cells_between, edges_of(mesh), spans))


def _first_level(cells: Floats) -> int:
    """In percent of the peak. A few very strong cells would leave next to nothing within 40%."""
    size = abs(cells)
    return int(np.clip(100 * np.percentile(size, 98) / (size.max() or 1), 10, 40))


def _layer_view(
    band: Band, scene: Scene, merger: Merger, core: tuple[slice, ...], levels: int
) -> Json:
    name, statistic = band
    cells = np.where(scene.mesh.active, scene.cells(band), 0.0)
    cells = merger.commonest(cells) if name == CLASSES else merger.mean(cells)
    size, unit, words = abs(cells), TITLES[name][1], STATISTICS.get(statistic, "the model")
    whole = float(size.max()) or 1.0
    peak = float(size[core].max()) or whole
    if statistic != MODEL:
        everywhere = (slice(None),) * 3
        peak = min(peak, float(abs(scene.scaled_by(band, everywhere)).max()) or peak)
    if statistic == "exceedance":
        words += f" {scene.thresholds[name]:.4g} {unit}"
    if statistic in _FRACTIONS:
        unit, peak, whole = "", 1.0, 1.0
    step = 1.0 if name == CLASSES else round_step(max(peak / levels, whole / _MOST_STEPS))
    return {
        "property": name,
        "statistic": statistic,
        "words": words,
        "unit": unit,
        "step": step,
        "peak": {"core": peak, "whole": whole},
        "signed": {
            "core": bool(cells[core].min() < -0.02 * peak),
            "whole": bool(cells.min() < -0.02 * whole),
        },
        "packed": packed(cells, step),
    }


def _classes(scene: Scene) -> list[Json]:
    names = class_names(scene) if CLASSES in scene.values else []
    colours = map(to_hex, class_colours(len(names)))
    return [{"name": name, "colour": colour} for name, colour in zip(names, colours, strict=True)]


def models_view(models: Any, survey: Json | None, room: int) -> Json:
    """Within `room` bytes: first by rounding more, and only then by merging cells."""
    if not isinstance(getattr(models, "mesh", None), Mesh) or not hasattr(models, "statistics"):
        raise TypeError(
            f"models must be a jaxfield.io.MeshModels, not a {type(models).__name__}. Make one as "
            'in MeshModels(result.mesh, {"density": result.model}).'
        )
    stations = [Stations(np.array(survey["stations"]))] if survey else []
    scene = Scene(
        models.mesh,
        models.values,
        models.statistics,
        stations,
        np.zeros((0, 6)),
        models.class_names,
        models.thresholds,
    )
    layers, shape = _bands(scene), models.mesh.shape
    # With more than one band, the first cuts are those through the main body.
    cuts = choose_cuts(scene, [*layers, layers[0]], View())
    spans = [cuts.upright, cuts.area.y, cuts.area.x]
    start = [cut.place for cut in (cuts.slices[0], *cuts.sections[:2])]
    most_cells: float = _MOST_CELLS
    # Even smooth values take half a byte each when they are finely rounded.
    levels = _FINE if math.prod(shape) * len(layers) < 2 * room else _COARSE
    while True:
        steps = steps_for(shape, most_cells)
        merger = Merger(models.mesh, steps)
        mesh, core = merger.mesh, _between(merger.mesh, spans)
        ground = packed(mesh.active, 1)
        views, size = [], len(ground) + 25 * sum(mesh.shape)
        for layer in layers:
            views.append(_layer_view(layer, scene, merger, core, levels))
            if (size := size + len(views[-1]["packed"])) > room:
                break
        else:
            break
        if levels == _COARSE:
            most_cells = 0.9 * mesh.active.size * room / size * len(views) / len(layers)
        levels = _COARSE
    return {
        "edges": [edges.tolist() for edges in edges_of(mesh)],
        "core": [[span.start, span.stop] for span in core],
        "start": [span.start for span in _between(mesh, start)],
        "level": _first_level(scene.cells(layers[0])[cuts.core]),
        "fading": FADING,
        "ground": ground,
        "layers": views,
        "properties": [(name, TITLES[name][0]) for name, statistic in layers if statistic == MODEL],
        "classes": _classes(scene),
        "palettes": {name: _palette(name) for name in ("RdBu_r", "magma_r", "viridis")},
        "shape": shape,
        "merged": steps if max(steps) > 1 else None,
        "crs": models.crs,
    }


def contact_view(contact: Any) -> Json | None:
    """`None` for a contact under a profile."""
    if hasattr(contact, "nodes"):
        nodes, grids = contact.nodes, {"height": contact.heights, "depth": contact.depth}
        if (ensemble := getattr(contact, "ensemble", None)) is not None:
            grids["depth_std"] = ensemble.std
    elif hasattr(contact, "data_vars") and {"height", "depth"} <= set(contact.data_vars):
        nodes = [contact[axis].to_numpy() for axis in contact["height"].dims[::-1]]
        grids = {n: contact[n] for n in ("height", "depth", "depth_std") if n in contact}
    else:
        raise TypeError(
            "contact must be a result of invert_contact, or a contact.nc opened by xarray, not "
            f"this {type(contact).__name__}."
        )
    if len(nodes) == 1:
        return None
    step = math.ceil(math.sqrt(np.size(grids["height"]) / _MOST_NODES))
    columns, rows = ([*range(0, len(line) - 1, step), len(line) - 1] for line in nodes)
    view: Json = {"step": step, "palette": _palette("viridis_r")}
    view["easting"], view["northing"] = (
        np.take(line, kept).tolist() for line, kept in zip(nodes, (columns, rows), strict=True)
    )
    for name, grid in grids.items():
        values = np.asarray(grid, float)[np.ix_(rows, columns)].round(3)
        view[name] = np.ma.masked_invalid(values).tolist()
    return view
