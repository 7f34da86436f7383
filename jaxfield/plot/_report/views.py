"""What the page's scripts draw: the models, a contact and the survey, as JSON."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.ndimage import label
from scipy.spatial import ConvexHull, QhullError

from jaxfield._checks import require_finite
from jaxfield._types import Floats
from jaxfield.fields._stations.layout import station_rows
from jaxfield.forward import Mesh
from jaxfield.plot._report.packing import Merger, packed, round_step, steps_for

Json = dict[str, Any]

_CLASSES = "rock_class"
_PROPERTIES = {
    "density": ("Density contrast", "kg/m³"),
    "susceptibility": ("Susceptibility", "SI"),
    "magnetization_amplitude": ("Magnetization", "A/m"),
    "magnetization_east": ("Magnetization, east", "A/m"),
    "magnetization_north": ("Magnetization, north", "A/m"),
    "magnetization_up": ("Magnetization, up", "A/m"),
    _CLASSES: ("Rock classes", ""),
}
_STATISTICS = {
    "value": "The model",
    "resolved": "Resolved: how far the data set it",
    "std": "Standard deviation",
    "quantile_05": "5% quantile",
    "quantile_50": "Median",
    "quantile_95": "95% quantile",
    "exceedance": "Chance of exceeding",
}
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


def _core(mesh: Mesh, survey: Json | None) -> tuple[slice, ...]:
    """The columns that are no padding, and any others under the stations."""
    spans = []
    for axis, edges in ((1, mesh.northing), (0, mesh.easting)):
        widths = np.diff(edges)
        first, last = np.flatnonzero(widths < 1.01 * widths.min())[[0, -1]]
        if survey:
            under = np.searchsorted(edges[1:-1], survey["outline"][axis])
            first, last = min(first, under.min()), max(last, under.max())
        is_sliver = last - first < 2
        spans.append(slice(0, len(widths)) if is_sliver else slice(int(first), int(last) + 1))
    return slice(0, mesh.shape[0]), *spans


def _main_cell(strength: Floats, core: tuple[slice, ...]) -> list[int]:
    """A cell near the middle of the largest strong body."""
    inside = strength[core]
    parts = label(inside >= 0.6 * inside.max())[0]
    cells = np.argwhere(parts == 1 + np.bincount(parts.ravel(), inside.ravel())[1:].argmax())
    nearest = cells[((cells - cells.mean(0)) ** 2).sum(1).argmin()]
    return [int(index) + span.start for index, span in zip(nearest, core, strict=True)]


class _Layer(NamedTuple):
    """A property, or one of its statistics."""

    name: str
    statistic: str
    cells: Any


def _layers(models: Any) -> list[_Layer]:
    layers = []
    for name in (name for name in _PROPERTIES if name in models.values):
        own = {"value": models.values[name], **models.statistics.get(name, {})}
        layers += [_Layer(name, key, own[key]) for key in _STATISTICS if key in own]
    if not layers:
        raise ValueError(
            f"models must hold one of {', '.join(_PROPERTIES)}, not {list(models.values)}."
        )
    for name, statistic, cells in layers:
        if np.shape(cells) != models.mesh.shape:
            raise ValueError(
                f"The {statistic} of {name} in `models` has shape {np.shape(cells)}, not the "
                f"mesh's {models.mesh.shape}."
            )
    return layers


def _layer_view(
    layer: _Layer, models: Any, merger: Merger, core: tuple[slice, ...], levels: int
) -> Json:
    name, statistic, given = layer
    cells = np.where(models.mesh.active, np.asarray(given, float), 0)
    require_finite(f"The {statistic} of {name} in `models`", cells)
    cells = merger.commonest(cells) if name == _CLASSES else merger.mean(cells)
    size, unit, words = abs(cells), _PROPERTIES[name][1], _STATISTICS[statistic]
    whole = float(size.max()) or 1.0
    peak = float(size[core].max()) or whole
    if statistic == "exceedance":
        words += f" {models.thresholds[name]:.4g} {unit}"
    if statistic in _FRACTIONS:
        unit, peak, whole = "", 1.0, 1.0
    step = 1.0 if name == _CLASSES else round_step(max(peak / levels, whole / _MOST_STEPS))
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
        "start": _main_cell(size if name != _CLASSES else np.sign(size), core)
        if statistic == "value"
        else None,
        "packed": packed(cells, step),
    }


def _classes(models: Any) -> list[Json]:
    if _CLASSES not in models.values:
        return []
    names = list(models.class_names)
    highest = int(np.max(models.values[_CLASSES], where=models.mesh.active, initial=0))
    names += [f"class {index}" for index in range(len(names), highest + 1)]
    usual = [colormaps["tab10"](index) for index in (3, 0, 2, 1, 4, 5, 6, 8, 9)]
    others = usual if len(names) <= 10 else colormaps["turbo"](np.linspace(0, 1, len(names)))
    return [
        {"name": name, "colour": to_hex(colour)}
        for name, colour in zip(names, ["#fbf6e3", *others], strict=False)
    ]


def models_view(models: Any, survey: Json | None, room: int) -> Json:
    """Within `room` bytes: first by rounding more, and only then by merging cells."""
    if not isinstance(getattr(models, "mesh", None), Mesh) or not hasattr(models, "statistics"):
        raise TypeError(
            f"models must be a jaxfield.io.MeshModels, not a {type(models).__name__}. Make one as "
            'in MeshModels(result.mesh, {"density": result.model}).'
        )
    layers, shape = _layers(models), models.mesh.shape
    most_cells: float = _MOST_CELLS
    # Even smooth values take half a byte each when they are finely rounded.
    levels = _FINE if math.prod(shape) * len(layers) < 2 * room else _COARSE
    while True:
        steps = steps_for(shape, most_cells)
        merger = Merger(models.mesh, steps)
        mesh, core = merger.mesh, _core(merger.mesh, survey)
        ground = packed(mesh.active, 1)
        views, size = [], len(ground) + 25 * sum(mesh.shape)
        for layer in layers:
            views.append(_layer_view(layer, models, merger, core, levels))
            if (size := size + len(views[-1]["packed"])) > room:
                break
        else:
            break
        if levels == _COARSE:
            most_cells = 0.9 * mesh.active.size * room / size * len(views) / len(layers)
        levels = _COARSE
    return {
        "edges": [edges.tolist() for edges in (mesh.upward, mesh.northing, mesh.easting)],
        "core": [[span.start, span.stop] for span in core],
        "ground": ground,
        "layers": views,
        "properties": {layer.name: _PROPERTIES[layer.name][0] for layer in layers},
        "classes": _classes(models),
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
