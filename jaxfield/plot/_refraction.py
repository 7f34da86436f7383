"""Figures of refraction surveys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxfield.plot._parts.maps import Length
from jaxfield.plot._parts.sections import Section, heights_shown
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._traces import TALL, draw_gather
from jaxfield.plot._view import View, checked, narrowed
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
    sheet = Sheet(max(6.5 * len(gathers), 9))
    row = sheet.row(*[Slot(TALL)] * len(gathers))
    for axes, (name, samples) in zip(row, gathers.items(), strict=True):
        rows = np.asarray(samples)
        draw_gather(axes, rows / (abs(rows).max(1, keepdims=True) + 1e-300), np.asarray(times))
        axes.set_title(name)
    if picks is not None:
        row[-1].plot(np.arange(1, len(picks) + 1), picks, "_", color="C3", mew=1.5, scaley=False)
    left, right = sheet.row(Slot(1.8), Slot(1.8))
    for part in accuracy:
        (low, high), side = part.region.offsets, "+" if part.region.side > 0 else "−"
        coherence, error = part.in_band()
        left.plot(part.x, coherence, label=f"{side}{low:.4g} to {side}{high:.4g} m")
        right.plot(part.x, error)
    left.set(xlabel="x (m)", ylabel="coherence of neighbours", ylim=(0, 1.02))
    right.set(
        xlabel="x (m)", ylabel="their filter's error (rad)", ylim=(0, min(right.get_ylim()[1], 1))
    )
    sheet.legend({f"offsets {line.get_label()}": line for line in left.get_lines()})
    return sheet.finish(title)


def refraction(
    result: Refraction,
    sources: Any,
    receivers: Any,
    times: Any,
    *,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """The picks with the model's times, and the section of its layers.

    Args:
        result: From `jaxfield.seismic.invert_refraction`.
        sources: Each pick's `(x, upward)` in metres, as it was given them.
        receivers: Likewise.
        times: The picks, in seconds.
        view: With `limits` of the velocity, a `region` along the line, `depths` or an
            `exaggeration`.
        title: Of the figure.

    Returns:
        The figure. Interfaces are dashed where no ray meets them.
    """
    view = checked(view, "a refraction section", "limits", "region", "depths", "exaggeration")
    if view.limits and view.limits[0] <= 0:
        raise ValueError(f"limits must be velocities above zero, not {view.limits[0]:g} m/s.")
    (along,), highest = narrowed("region", view.region, result.x), result.ground.max()
    depth = 1.4 * (highest - result.interfaces.min())
    upright = heights_shown(view, highest, highest - depth, highest + 0.06 * depth)
    sheet, section = Sheet(12), Section.of(along, upright, view, 0.25)
    slot = section.slot(has_bar=True)
    # A tall section is drawn narrower, and the picks stay over their places.
    above = Slot(3.4, max(3.4 * section.shape / slot.height, 0.3), has_bar=True)
    (top,), (bottom,) = sheet.row(above), sheet.row(slot)
    given = np.broadcast_arrays(*sources, receivers[0], times, result.predicted)
    shot_x, shot_z, x, picked, predicted = (np.ravel(part) for part in given)
    shots = np.unique(shot_x)
    for number, shot in enumerate(shots[:: -(-len(shots) // 16)]):
        rows = np.flatnonzero(shot_x == shot)[np.argsort(x[shot_x == shot])]
        top.plot(x[rows], 1e3 * picked[rows], ".", color=f"C{number % 10}", markersize=4)
        top.plot(x[rows], 1e3 * predicted[rows], color=f"C{number % 10}", linewidth=0.9)
    top.set(ylabel="time (ms)", title=f"Picks (dots) and the model: RMS {1e3 * result.rms:.2f} ms")

    top.set_xlim(*along)

    floor = min(upright[0], result.interfaces.min())
    edges = np.vstack([result.ground, result.interfaces, np.full(len(result.x), floor)])
    speeds = np.broadcast_to(np.reshape(result.velocities, (len(edges) - 1, -1)), edges[1:].shape)
    norm = LogNorm(*(view.limits or (0.8 * speeds.min(), 1.25 * speeds.max())))
    cells = bottom.pcolormesh(
        np.broadcast_to(result.x, edges.shape),
        edges,
        (speeds[:, 1:] + speeds[:, :-1]) / 2,
        norm=norm,
        cmap="summer_r",
        rasterized=True,
    )
    # The layers' velocities are the ticks, as far as their labels stay apart.
    ticks: list[float] = []
    for speed in np.sort(np.median(speeds, 1)):
        ticks += [speed] * bool(not ticks or norm(speed) - norm(ticks[-1]) > 0.14)
    sheet.bar(bottom, cells, "velocity (m/s)", ticks=ticks, format="%.0f").minorticks_off()
    for heights, is_seen in zip(result.interfaces, result.is_seen, strict=True):
        bottom.plot(result.x, heights, "--", color="0.3", linewidth=0.8)
        bottom.plot(result.x, np.where(is_seen, heights, np.nan), color="k")
    is_in = (
        (along[0] <= shot_x)
        & (shot_x <= along[1])
        & (upright[0] <= shot_z)
        & (shot_z <= upright[1])
    )
    bottom.plot(shot_x[is_in], shot_z[is_in], "v", color="C3", markersize=5, clip_on=False)
    section.frame(bottom, "x", Length(1.0, "m"))
    sheet.legend(
        {
            "shots": Line2D([], [], marker="v", color="C3", linestyle=""),
            "interface": Line2D([], [], color="k"),
            "where no ray meets it": Line2D([], [], linestyle="--", color="0.3", linewidth=0.8),
        }
    )
    return sheet.finish(title)
