"""Figures of sections along a line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfield.plot._maps import colours
from jaxfield.plot._panels import heading
from jaxfield.plot._traces import draw_gather


def _draw(axes: Axes, values: Any, dx: float, step: float, label: str, **style: Any) -> Any:
    values = np.asarray(values)
    style = style or colours(np.stack([values, -values]), 99.5)
    image = draw_gather(axes, values, step * np.arange(values.shape[1]), **style)
    image.set_extent((-dx / 2, (len(values) - 0.5) * dx, *image.get_extent()[2:]))
    axes.set(xlabel="distance (m)", ylabel=label)
    return image


def sections(
    dx: float,
    *,
    in_time: Mapping[str, Any] | None = None,
    dt: float = 1.0,
    in_depth: Mapping[str, Any] | None = None,
    dz: float = 1.0,
    one_scale: bool = False,
    title: str = "",
) -> Figure:
    """Named `[x, time]` and `[x, depth]` arrays side by side.

    A name that starts with "Velocity" is drawn as one. With `one_scale`, all amplitudes share the
    first one's colours.
    """
    panels = [(*item, dt, "time (s)") for item in (in_time or {}).items()]
    panels += [(*item, dz, "depth (m)") for item in (in_depth or {}).items()]
    figure = Figure(figsize=(1 + 5 * len(panels), 6), dpi=100, layout="constrained")
    shared: dict[str, Any] = {}
    for axes, (name, values, step, label) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        if name.startswith("Velocity"):
            limits = {"vmin": 0.99 * np.min(values), "vmax": 1.01 * np.max(values)}
            image = _draw(axes, values, dx, step, label, cmap="viridis", **limits)
            figure.colorbar(image, ax=axes, label="m/s", location="bottom")
        else:
            image = _draw(axes, values, dx, step, label, **shared)
            figure.colorbar(image, ax=axes, label="amplitude", location="bottom", extend="both")
            shared = {"cmap": image.cmap, "norm": image.norm} if one_scale else {}
        axes.set_title(name, parse_math=False)
    heading(figure, title)
    return figure


def velocity_analysis(
    panel: Any,
    velocities: Any,
    picks: Any,
    moved: Any,
    stack: Any,
    dt: float,
    dx: float,
    *,
    title: str = "",
) -> Figure:
    """One midpoint's semblance with its picks, its gather after moveout, and the line's stack."""
    figure = Figure(figsize=(15, 7), dpi=100, layout="constrained")
    first, second, third = figure.subplots(1, 3, width_ratios=[1, 1, 2], sharey=True)
    times: Any = dt * np.arange(len(picks))
    cells = first.pcolormesh(velocities, times, np.transpose(panel), vmin=0, vmax=1, cmap="magma")
    first.plot(picks, times, color="cyan", linewidth=1)
    first.set(xlabel="RMS velocity (m/s)", ylabel="time (s)", title="Semblance")
    figure.colorbar(cells, ax=first, label="semblance", location="bottom")
    draw_gather(second, np.asarray(moved), times)
    second.set_title("After moveout")
    image = _draw(third, stack, dx, dt, "")
    third.set_title("Stack")
    figure.colorbar(image, ax=third, label="amplitude", location="bottom", extend="both")
    heading(figure, title)
    return figure
