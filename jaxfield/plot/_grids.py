"""Maps of grids, curves of profiles, and what was detected on them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

from jaxfield.fields import Detection, EulerSolutions, Spectrum, grid_spacing
from jaxfield.fields._grids.labels import ascending, coordinate_steps, in_degrees, metres_per_unit
from jaxfield.plot._parts.maps import Area, Length, Relief, draw_image, length_unit, map_panels
from jaxfield.plot._parts.panels import MANY
from jaxfield.plot._parts.scales import Scale, curve_limits, finite, joined, of_field, spanning
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._parts.text import fit
from jaxfield.plot._view import View, checked, chosen, narrowed, require_one_unit

_PIXELS = 1500  # of a map's side, at most
_DROWNED = 6  # times narrower than a scale, a grid would show next to nothing on it
_DOUBTFUL = 300  # that are drawn
_KINDS = {"step": "k", "chain": "tab:red", "texture": "magenta", "break": "tab:orange"}


def _unit(grid: xr.DataArray) -> str:
    return str(grid.attrs.get("units") or "grid units")


def _length(grid: xr.DataArray) -> Length:
    """What divides the grid's coordinates on the axes."""
    if in_degrees(grid):
        return Length(1.0, "°")
    metres = metres_per_unit(grid)
    length = length_unit(*(grid[name].to_numpy() * metres for name in grid.dims))
    return Length(length.metres / metres, length.unit)


def _area(grid: xr.DataArray, view: View) -> Area:
    north, east = (
        grid[name].to_numpy()[[0, -1]] + np.array([-0.5, 0.5]) * step
        for name, step in zip(grid.dims, coordinate_steps(grid), strict=True)
    )
    area = Area(east, north, _length(grid)).within(view.region)
    if in_degrees(grid):
        return area._replace(stretch=1 / math.cos(math.radians(area.y.mean())))
    return area


def _shown(grid: xr.DataArray, view: View) -> xr.DataArray:
    """Ascending, within the region, and with no more nodes than a map has pixels for."""
    grid = ascending(grid)
    if view.region:
        lines = [grid[name].to_numpy() for name in grid.dims[::-1]]
        ends = narrowed("region", view.region, *lines)
        firsts = [max(np.searchsorted(*pair)[0] - 1, 0) for pair in zip(lines, ends, strict=True)]
        lasts = [np.searchsorted(*pair)[1] + 1 for pair in zip(lines, ends, strict=True)]
        grid = grid[tuple(map(slice, firsts[::-1], lasts[::-1]))]
        if grid.isnull().all():
            raise ValueError("The grid is blank throughout this `region`. Choose another.")
    if grid.ndim == 1:
        return grid
    stride = min(math.ceil(max(grid.shape) / _PIXELS), max(min(grid.shape) - 1, 1))
    return grid[::stride, ::stride]


def _are_alike(pair: tuple[Any, Any], scales: tuple[Scale, Scale]) -> bool:
    """Whether the second grid has the level of the first, and would show on a scale for both."""
    first, second = (np.median(finite(grid)) for grid in pair)
    *spans, whole = (scale.high - scale.low for scale in (*scales, joined(scales)))
    has_lost_level = abs(second) < 0.2 * abs(first) and abs(first) > 0.25 * spans[1]
    return not has_lost_level and whole <= min(3 * max(spans), _DROWNED * spans[1])


def _scales(maps: Mapping[str, xr.DataArray], view: View) -> dict[str, tuple[Scale, bool]]:
    """Each one's scale, and whether it has left the one that its unit shares.

    A residual leaves it where it has another level, or would be drowned. A regional field never
    does: that it is weak beside its input is what there is to see.
    """
    own = {
        name: of_field(grid) if grid.ndim == 2 else Scale(*curve_limits([grid]), "viridis")
        for name, grid in maps.items()
    }
    found: dict[str, tuple[Scale, bool]] = {}
    for unit in {_unit(grid) for grid in maps.values()}:
        first, *rest = names = [name for name, grid in maps.items() if _unit(grid) == unit]
        group = [first]
        for name in rest:
            is_alike = _are_alike((maps[first], maps[name]), (own[first], own[name]))
            group += [name] * (is_alike or name.startswith("Regional") or bool(view.limits))
        common = joined([own[name] for name in group]).within(view.limits)
        found |= {name: (common, False) if name in group else (own[name], True) for name in names}
    return found


def _draw(
    sheet: Sheet, axes: Axes, grid: xr.DataArray, scale: Scale, view: View, pale: bool = False
) -> None:
    *north, east = (grid[name].to_numpy() / _length(grid).metres for name in grid.dims)
    if not north:
        axes.plot(east, grid.to_numpy(), color="0.2", linewidth=1, rasterized=len(east) > MANY)
        axes.set(xlabel=f"x ({_length(grid).unit})", ylabel=_unit(grid), ylim=scale[:2])
        if view.region:
            axes.set_xlim(*np.clip(np.divide(view.region, _length(grid).metres), *east[[0, -1]]))
        return
    # Marks on a pale map would be lost among contours.
    relief = Relief.for_readings(np.inf if pale else max(grid.shape))
    image = draw_image(axes, east, north[0], grid.to_numpy(), scale, relief, alpha=1 - 0.4 * pale)
    sheet.bar(axes, image, _unit(grid))
    _area(grid, view).frame(axes)


def _panels(grid: xr.DataArray, count: int, view: View) -> tuple[Sheet, list[Axes]]:
    if grid.ndim == 2:
        return map_panels(_area(grid, view), count)
    sheet = Sheet(10)
    return sheet, sheet.rows(Slot(2.4), count, 1)


def _spectrum(axes: Axes, spectrum: Spectrum, unit: str) -> None:
    axes.semilogy(1e3 * np.asarray(spectrum.wavenumber) / (2 * np.pi), spectrum.power + 1e-300)
    noise, depth = float(spectrum.noise), float(spectrum.depth)
    axes.axhline(noise**2, color="0.3", linestyle="--", label=f"noise, {noise:.2g} {unit}")
    title = "Spectrum of the input" + f"\nsources from {depth:,.0f} m down" * (depth > 0)
    axes.set(title=title, xlabel="wavenumber (cycles per km)", ylabel=f"power ({unit})²")
    fit(axes.legend(loc="upper right").get_texts()[0], 1.6, 2)


def grids(
    maps: Mapping[str, xr.DataArray],
    *,
    spectrum: Spectrum | None = None,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """A map with a colour bar for each grid, or a curve for each profile.

    Fine grids are shaded, and coarse ones contoured. Those of one unit share a scale; but one that
    would show nothing on it, as a residual may, has its own and says so.

    Args:
        maps: By their titles. Colour bars show each one's `units` attribute.
        spectrum: From `radial_spectrum` of the first, to draw beside them.
        view: Its `property` picks among them, and it may have `limits` and a `region`.
        title: Of the figure.
    """
    view = checked(view, "a grid", "limits", "region", "property")
    shown = {name: _shown(maps[name], view) for name in chosen(view, maps)}
    require_one_unit(view, {name: _unit(grid) for name, grid in shown.items()})
    first, scales = next(iter(shown.values())), _scales(shown, view)
    sheet, panels = _panels(first, len(shown) + (spectrum is not None), view)
    for axes, (name, grid) in zip(panels, shown.items(), strict=False):
        scale, is_apart = scales[name]
        _draw(sheet, axes, grid, scale, view)
        axes.set_title(name + " (on its own scale)" * is_apart)
    if spectrum is not None:
        _spectrum(panels[-1], spectrum, _unit(next(iter(maps.values()))))
    return sheet.finish(title)


def _anomalies(axes: Axes, table: Any, grid: xr.DataArray, length: Length) -> None:
    reliable, doubtful = table[table["reliable"]], table[~table["reliable"]]
    label = f"doubtful anomalies: {len(doubtful):,}" + f", {_DOUBTFUL} drawn" * (
        len(doubtful) > _DOUBTFUL
    )
    for rows, style, name in (
        (
            reliable,
            {"marker": "+", "color": "k", "s": 12},
            f"reliable anomalies: {len(reliable):,}",
        ),
        (doubtful[:_DOUBTFUL], {"marker": ".", "color": "tab:green", "s": 9}, label),
    ):
        y = rows["northing"] / length.metres if grid.ndim == 2 else rows["amplitude"]
        axes.scatter(rows["easting"] / length.metres, y, linewidths=0.6, label=name, **style)  # type: ignore[arg-type]
    if grid.ndim == 2 and len(reliable):
        per_metre = coordinate_steps(grid)[-1] / grid_spacing(grid)[-1] / length.metres
        places = np.stack([reliable["easting"], reliable["northing"]], 1) / length.metres
        sizes = reliable["length"] * per_metre, reliable["width"] * per_metre
        outline: Any = {"facecolors": "none", "edgecolors": "k", "linewidths": 0.5, "units": "x"}
        axes.add_collection(
            EllipseCollection(
                sizes[0],
                sizes[1],
                90 - reliable["strike"],
                offsets=places,
                offset_transform=axes.transData,
                **outline,
            )
        )


def _lineaments(axes: Axes, table: Any, length: Length, is_map: bool) -> None:
    for kind, colour in _KINDS.items():
        rows = table[table["kind"] == kind]
        ends = [
            [rows[f"{axis}_{end}"] for axis in ("easting", "northing")] for end in ("start", "end")
        ]
        lines: Any = np.moveaxis(np.array(ends), -1, 0) / length.metres
        if not is_map:
            lines[..., 1] = axes.get_ylim()
        if len(rows):
            doubtful = (~rows["reliable"]).sum()
            label = f"{kind}: {len(rows)}" + f", {doubtful} doubtful" * bool(doubtful)
            widths = np.where(rows["reliable"], 1.8, 0.6)
            axes.add_collection(
                LineCollection(lines, colors=colour, linewidths=widths, label=label)
            )


def _euler(sheet: Sheet, axes: Axes, euler: EulerSolutions, grid: xr.DataArray, view: View) -> None:
    x, y, depth = (
        np.asarray(values)[np.asarray(euler.accepted)]
        for values in (euler.easting, euler.northing, euler.depth)
    )
    metres = _length(grid).metres
    axes.set_title(f"Euler solutions: {len(x):,}")
    if grid.ndim == 1:
        axes.plot(x / metres, depth, ".")
        axes.set(ylabel="depth (m)", ylim=(1.2 * depth.max(initial=1), 0))
        return
    north, east = (grid[name].to_numpy() / metres for name in grid.dims)
    grey = spanning(grid.to_numpy(), "gray")
    draw_image(axes, east, north, grid.to_numpy(), grey, Relief.for_readings(np.inf), alpha=0.3)
    scale = Scale(0, np.percentile(depth, 95) if len(depth) else 1, "viridis_r")
    size = 8 if len(x) > 200 else 24
    style: Any = {"linewidths": 0, "rasterized": len(x) > MANY, **scale.style}
    sheet.bar(axes, axes.scatter(x / metres, y / metres, size, depth, **style), "depth (m)")
    _area(grid, view).frame(axes)


def detection(
    result: Detection,
    grid: xr.DataArray | None,
    *,
    euler: EulerSolutions | None = None,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """Anomalies on the residual, lineaments on the input, and perhaps Euler's depths.

    Args:
        result: From `jaxfield.fields.detect`.
        grid: The one that it was given. With `None`, the lineaments lie on the residual too.
        euler: From `euler_deconvolution` of that grid. The accepted solutions are drawn.
        view: With `limits` for the grids, or a `region`.
        title: Of the figure.

    Returns:
        The figure.
    """
    view = checked(view, "detected anomalies", "limits", "region")
    residual = _shown(result.residual, view)
    under = residual if grid is None else _shown(grid, view)
    sheet, panels = _panels(residual, 2 + (euler is not None), view)
    maps = {
        f"Lineaments, on the {'residual' if grid is None else 'input'}": under,
        "Anomalies, on the residual": residual,
    }
    for axes, (name, (scale, is_apart)) in zip(
        panels[1::-1], _scales(maps, view).items(), strict=False
    ):
        _draw(sheet, axes, maps[name], scale, view, pale=True)
        axes.set(title=name + " (on its own scale)" * is_apart, xlim=axes.get_xlim())
    _anomalies(panels[0], result.anomalies, residual, _length(residual))
    _lineaments(panels[1], result.lineaments, _length(residual), residual.ndim == 2)
    if euler is not None:
        panels[2].set(xlim=panels[1].get_xlim(), xlabel=panels[1].get_xlabel())
        _euler(sheet, panels[2], euler, residual, view)
    keys = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels[:2])
    sheet.legend({label: handle for own in keys for handle, label in own})
    return sheet.finish(title)
