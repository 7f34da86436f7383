"""Figures of refraction surveys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from jaxfield.plot._panels import heading
from jaxfield.plot._traces import draw_gather
from jaxfield.seismic import Accuracy, Refraction


def head_waves(
    gathers: Mapping[str, Any],
    times: Any,
    accuracy: list[Accuracy],
    *,
    picks: Any = None,
    title: str = "",
) -> Figure:
    """Named forms of one shot, `[trace, time]`, with its picks; and the line's coherence."""
    figure = Figure(figsize=(6.5 * len(gathers), 9), dpi=110, layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[3, 1], squeeze=False)[:, 0]
    row = top.subplots(1, len(gathers), sharey=True, squeeze=False)[0]
    for axes, (name, samples) in zip(row, gathers.items(), strict=True):
        rows = np.asarray(samples)
        draw_gather(axes, rows / (abs(rows).max(1, keepdims=True) + 1e-300), np.asarray(times))
        axes.set_title(name, parse_math=False)
    if picks is not None:
        row[-1].plot(np.arange(1, len(picks) + 1), picks, "_", color="C3", mew=1.5, scaley=False)
    left, right = bottom.subplots(1, 2)
    for part in accuracy:
        (low, high), side = part.region.offsets, "+" if part.region.side > 0 else "−"
        coherence, error = part.in_band()
        left.plot(part.x, coherence, label=f"{side}{low:.4g} to {side}{high:.4g} m")
        right.plot(part.x, error)
    left.set(xlabel="x (m)", ylabel="coherence of neighbours", ylim=(0, 1.02))
    right.set(
        xlabel="x (m)", ylabel="their filter's error (rad)", ylim=(0, min(right.get_ylim()[1], 1))
    )
    left.legend(fontsize="small", ncols=2)
    heading(figure, title)
    return figure


def refraction(
    result: Refraction, sources: Any, receivers: Any, times: Any, *, title: str = ""
) -> Figure:
    """The picks with the model's times, and the section. Dashes mark where no ray meets it."""
    figure = Figure(figsize=(12, 8.5), dpi=110, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    given = np.broadcast_arrays(*sources, receivers[0], times, result.predicted)
    shot_x, shot_z, x, picked, predicted = (np.ravel(part) for part in given)
    shots = np.unique(shot_x)
    for number, shot in enumerate(shots[:: -(-len(shots) // 16)]):
        rows = np.flatnonzero(shot_x == shot)[np.argsort(x[shot_x == shot])]
        top.plot(x[rows], 1e3 * picked[rows], ".", color=f"C{number % 10}", markersize=4)
        top.plot(x[rows], 1e3 * predicted[rows], color=f"C{number % 10}", linewidth=0.9)
    top.set(ylabel="time (ms)", title=f"Picks (dots) and the model: RMS {1e3 * result.rms:.2f} ms")

    floor = result.interfaces.min() - 0.4 * (result.ground.max() - result.interfaces.min())
    edges = np.vstack([result.ground, result.interfaces, np.full(len(result.x), floor)])
    speeds = np.broadcast_to(np.reshape(result.velocities, (len(edges) - 1, -1)), edges[1:].shape)
    norm = LogNorm(0.8 * speeds.min(), 1.25 * speeds.max())
    cells = bottom.pcolormesh(
        np.broadcast_to(result.x, edges.shape),
        edges,
        (speeds[:, 1:] + speeds[:, :-1]) / 2,
        norm=norm,
        cmap="summer_r",
    )
    figure.colorbar(
        cells, label="velocity (m/s)", ticks=np.median(speeds, 1), format="%.0f"
    ).minorticks_off()
    for heights, is_seen in zip(result.interfaces, result.is_seen, strict=True):
        bottom.plot(result.x, heights, "--", color="0.3", linewidth=0.8)
        bottom.plot(result.x, np.where(is_seen, heights, np.nan), color="k")
    bottom.plot(shot_x, shot_z, "v", color="C3", markersize=5, clip_on=False)
    bottom.set(xlabel="x (m)", ylabel="height (m), not to scale")
    heading(figure, title)
    return figure
