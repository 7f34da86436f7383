"""Maps of grids, curves of profiles, and what was detected on them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from jaxfield.fields import Detection, EulerSolutions, Spectrum, grid_spacing
from jaxfield.fields._grids.labels import ascending, coordinate_steps, in_degrees, metres_per_unit
from jaxfield.plot._maps import Length, colours, frame_map, length_unit
from jaxfield.plot._panels import heading

_PIXELS = 1500  # of a map's side, at most
_DOUBTFUL = 300  # that are drawn
_KINDS = {"step": "k", "chain": "tab:red", "texture": "magenta", "break": "tab:orange"}


def _unit(grid: xr.DataArray) -> str:
    return str(grid.attrs.get("units") or "grid units").replace("$", r"\$")


def _style(values: Any) -> dict[str, Any]:
    low, high = np.nanpercentile(values, [1, 99])
    if high < 0.1 * low or low > 0.1 * high:  # a level far from zero
        return {"cmap": "viridis", "norm": Normalize(low, high)}
    return colours(values)


def _draw(figure: Figure, axes: Axes, grid: xr.DataArray, title: str, pale: bool = False) -> Length:
    """Returns what divides the grid's coordinates on the axes."""
    grid = ascending(grid)
    *north, east = (grid[name].to_numpy() for name in grid.dims)
    axes.set_title(title, parse_math=False)
    metres = 1.0 if in_degrees(grid) else metres_per_unit(grid)
    length = length_unit(*(line * metres for line in (east, *north)))
    length = Length(1.0, "°") if in_degrees(grid) else Length(length.metres / metres, length.unit)
    if not north:
        axes.plot(east / length.metres, grid.to_numpy(), color="0.2", linewidth=1)
        axes.set(xlabel=f"x ({length.unit})", ylabel=_unit(grid))
        axes.ticklabel_format(useOffset=False)
        return length
    stride = math.ceil(max(grid.shape) / _PIXELS)
    values, halves = grid.to_numpy()[::stride, ::stride], np.array(coordinate_steps(grid))[::-1] / 2
    extent: Any = np.array([east[[0, -1]], north[0][[0, -1]]]) + np.outer(halves, [-1, 1])
    image = axes.imshow(
        values,
        origin="lower",
        extent=extent.ravel() / length.metres,
        alpha=1 - 0.4 * pale,
        **_style(values),
    )
    figure.colorbar(image, ax=axes, label=_unit(grid), extend="both", shrink=0.8)
    axes.set_facecolor("0.85")
    frame_map(axes, east, north[0], length)
    if in_degrees(grid):
        stretch = 1 / math.cos(math.radians(north[0].mean()))
        axes.set(xlabel="longitude (°)", ylabel="latitude (°)", aspect=stretch)
    return length


def _panels(grid: xr.DataArray, count: int) -> tuple[Figure, list[Axes]]:
    ratio = 0.3
    if grid.ndim == 2:
        north, east = (float(np.ptp(grid[name].to_numpy())) for name in ascending(grid).dims)
        ratio = min(max(north / east, 0.3), 2.0)
    columns = 1 if grid.ndim == 1 else min(count, 2 if ratio < 0.7 or count == 4 else 3)
    rows, width = math.ceil(count / columns), 9 if grid.ndim == 1 else 5.4 / max(ratio, 0.7) ** 0.5
    size = columns * (width + 1.2), rows * (width * ratio * 0.95 + 0.9) + 0.5
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def _spectrum(axes: Axes, spectrum: Spectrum, unit: str) -> None:
    axes.semilogy(1e3 * np.asarray(spectrum.wavenumber) / (2 * np.pi), spectrum.power + 1e-300)
    noise, depth = float(spectrum.noise), float(spectrum.depth)
    axes.axhline(noise**2, color="0.3", linestyle="--", label=f"noise, {noise:.2g} {unit}")
    title = "Spectrum of the input" + f"\nsources from {depth:,.0f} m down" * (depth > 0)
    axes.set(title=title, xlabel="wavenumber (cycles per km)", ylabel=f"power ({unit})²")
    axes.legend()


def grids(
    maps: Mapping[str, xr.DataArray], *, spectrum: Spectrum | None = None, title: str = ""
) -> Figure:
    """A map with a colour bar for each grid, or a curve for each profile.

    Args:
        maps: By their titles. Colour bars show each one's `units` attribute.
        spectrum: From `radial_spectrum` of the first, to draw beside them.
        title: Of the figure.
    """
    first = next(iter(maps.values()))
    figure, panels = _panels(first, len(maps) + (spectrum is not None))
    for axes, (name, grid) in zip(panels, maps.items(), strict=False):
        _draw(figure, axes, grid, name)
    if spectrum is not None:
        _spectrum(panels[-1], spectrum, _unit(first))
    heading(figure, title)
    return figure


def _anomalies(axes: Axes, table: Any, grid: xr.DataArray, length: Length) -> None:
    reliable, doubtful = table[table["reliable"]], table[~table["reliable"]]
    label = f"doubtful: {len(doubtful):,}" + f", {_DOUBTFUL} drawn" * (len(doubtful) > _DOUBTFUL)
    for rows, style, name in (
        (reliable, {"marker": "+", "color": "k", "s": 12}, f"reliable: {len(reliable):,}"),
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
    axes.legend(loc="upper left", fontsize="small")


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
    if len(table):
        axes.legend(loc="upper left", fontsize="small")


def detection(
    result: Detection, grid: xr.DataArray, *, euler: EulerSolutions | None = None, title: str = ""
) -> Figure:
    """Anomalies on the residual, lineaments on `detect`'s grid, and perhaps Euler's depths."""
    grid = ascending(grid)
    figure, panels = _panels(grid, 2 + (euler is not None))
    residual = ascending(result.residual)
    length = _draw(figure, panels[0], residual, "Anomalies, on the residual", pale=True)
    _anomalies(panels[0], result.anomalies, grid, length)
    _draw(figure, panels[1], grid, "Lineaments, on the input", pale=True)
    _lineaments(panels[1], result.lineaments, length, grid.ndim == 2)
    if euler is not None:
        x, y, depth = (
            np.asarray(v)[np.asarray(euler.accepted)]
            for v in (euler.easting, euler.northing, euler.depth)
        )
        axes = panels[2]
        axes.set(
            title=f"Euler solutions: {len(x):,}",
            xlim=panels[1].get_xlim(),
            xlabel=panels[1].get_xlabel(),
        )
        if grid.ndim == 1:
            axes.plot(x / length.metres, depth, ".")
            axes.set(ylabel="depth (m)", ylim=(1.2 * depth.max(initial=1), 0))
        else:
            deepest = np.percentile(depth, 95) if len(depth) else 1
            dots = axes.scatter(
                x / length.metres,
                y / length.metres,
                8,
                depth,
                cmap="viridis_r",
                vmin=0,
                vmax=deepest,
                lw=0,
            )
            figure.colorbar(dots, ax=axes, label="depth (m)", extend="max", shrink=0.8)
            axes.set(
                ylim=panels[1].get_ylim(),
                ylabel=panels[1].get_ylabel(),
                aspect=panels[1].get_aspect(),
            )
            axes.ticklabel_format(useOffset=False, style="plain")
            axes.locator_params(nbins=5)
    heading(figure, title)
    return figure
