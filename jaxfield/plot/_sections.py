"""Figures of sections along a line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxfield.plot._parts.maps import length_unit
from jaxfield.plot._parts.scales import about_zero
from jaxfield.plot._parts.sections import Section
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._traces import TALL, draw_gather, draw_samples, limit_times, scaled
from jaxfield.plot._view import View, checked, chosen, narrowed


def _ends(count: int, step: float) -> Any:
    return np.array([-0.5, count - 0.5]) * step


def sections(
    dx: float,
    *,
    in_time: Mapping[str, Any] | None = None,
    dt: float = 1.0,
    in_depth: Mapping[str, Any] | None = None,
    dz: float = 1.0,
    one_scale: bool | None = None,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """Seismic sections along one line, in time and in depth.

    Args:
        dx: The distance between traces, in metres.
        in_time: `[x, time]` arrays by their titles, from time zero on. One whose title starts
            with "Velocity" or "Impedance" is drawn as that, in m/s or kg/m²s.
        dt: Their sample interval, in seconds.
        in_depth: `[x, depth]` arrays, likewise. They state their vertical exaggeration.
        dz: Their step, in metres.
        one_scale: Whether all amplitudes share the first one's colours. By default they do, but
            for one that is over five times stronger or weaker, which says so.
        view: Its `property` picks among the panels. It may have `limits`, a `region` along the
            line, `times`, `depths` and an `exaggeration`.
        title: Of the figure.

    Returns:
        The figure.
    """
    # A panel in depth may be named like one in time.
    deep = {n + ", in depth" * (n in (in_time or {})): v for n, v in (in_depth or {}).items()}
    panels = {**(in_time or {}), **deep}
    is_deep = [name in deep for name in chosen(view or View(), panels)]
    upright = ["times"] * (not all(is_deep)) + ["depths", "exaggeration"] * any(is_deep)
    what = "a section in depth" if all(is_deep) else "a section" + " in time" * (not any(is_deep))
    view = checked(view, what, "limits", "region", *upright, "property")
    shown = scaled(panels, view, one_scale)
    (along,) = narrowed("region", view.region, _ends(max(len(own.values) for own in shown), dx))
    length = length_unit(along)
    frames = [
        Section.of(
            along,
            narrowed("depths", view.depths, _ends(own.values.shape[1], dz))[0][::-1],
            view,
            0.45,
            2.2,
        )
        if in_metres
        else None
        for own, in_metres in zip(shown, is_deep, strict=True)
    ]
    slots = [own.slot(has_bar=True) if own else Slot(4.4, has_bar=True) for own in frames]
    columns = 2 if len(slots) == 4 else min(len(slots), 3)
    sheet = Sheet({1: 10, 2: 13, 3: 17}[columns])
    row = [a for n in range(0, len(slots), columns) for a in sheet.row(*slots[n : n + columns])]
    for axes, own, frame in zip(row, shown, frames, strict=True):
        down = np.arange(own.values.shape[1]) * (dz / length.metres if frame else dt)
        x = 0, (len(own.values) - 1) * dx / length.metres
        sheet.bar(axes, draw_samples(axes, own.values, down, own.scale, x), own.label)
        axes.set_title(own.title)
        if frame:
            frame.frame(axes, "distance", length, "depth")
        else:
            axes.set(
                xlim=along / length.metres, xlabel=f"distance ({length.unit})", ylabel="time (s)"
            )
            limit_times(axes, view, down)
    return sheet.finish(title)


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
    sheet, times = Sheet(15), dt * np.arange(len(picks))
    first, second, third = sheet.row(
        Slot(TALL, has_bar=True), Slot(TALL), Slot(TALL, None, 2, True)
    )
    style: Any = {"vmin": 0, "vmax": 1, "cmap": "magma", "rasterized": True}
    sheet.bar(first, first.pcolormesh(velocities, times, np.transpose(panel), **style), "semblance")
    first.plot(picks, times, color="cyan", linewidth=1)
    first.set(xlabel="RMS velocity (m/s)", ylabel="time (s)", title="Semblance, with the picks")
    draw_gather(second, np.atleast_2d(np.asarray(moved)), times)
    second.set_title("After moveout")
    stack = np.asarray(stack)
    length = length_unit(x := np.array([0, (len(stack) - 1) * dx]))
    scale = about_zero(stack, 99, signed=True)
    image = draw_samples(third, stack, dt * np.arange(stack.shape[1]), scale, x / length.metres)
    sheet.bar(third, image, "amplitude")
    third.set(title="Stack", xlabel=f"distance ({length.unit})", ylabel="time (s)")
    for axes in (first, second):
        axes.set_ylim(third.get_ylim())
    return sheet.finish(title)
