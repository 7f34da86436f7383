"""Figures of seismic traces."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxfield._types import Floats
from jaxfield.plot._parts.scales import Scale, about_zero, spanning
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._parts.text import fit
from jaxfield.plot._view import View, checked, chosen, narrowed, require_one_unit
from jaxfield.signal import Spectrum

_WIGGLES = 60  # traces, up to which each is drawn as a curve
_PIXELS = 2000
_ALIKE = 5  # times stronger or weaker, amplitudes still show on one scale
_IMPEDANCE = "impedance (10⁶ kg/m²s)"
# Panels whose name starts so hold no amplitudes: their label, and what divides their values
_ROCKS = {"Velocity": ("m/s", 1.0), "Impedance": (_IMPEDANCE, 1e6)}
TALL = 5.2  # inches, of a panel of traces


class Shown(NamedTuple):
    """A panel's `[trace, sample]` values, as its colour bar labels them."""

    title: str
    values: Floats
    scale: Scale
    label: str


def scaled(panels: Mapping[str, Any], view: View, one_scale: bool | None) -> list[Shown]:
    """Amplitudes share the first one's scale, unless a process has changed their size."""
    names = chosen(view, panels)
    rocks = {n: own for n in names for start, own in _ROCKS.items() if n.startswith(start)}
    require_one_unit(view, {name: rocks.get(name, ("",))[0] for name in names})
    shown: list[Shown] = []
    common = None
    for name in names:
        label, unit = rocks.get(name, ("amplitude", 1.0))
        values, title = np.atleast_2d(np.asarray(panels[name])) / unit, name
        scale = (
            spanning(values, clip=99.5) if name in rocks else about_zero(values, 99, signed=True)
        )
        if name not in rocks:
            ratio = scale.high / (common := common or scale).high
            is_shared = 1 / _ALIKE <= ratio <= _ALIKE if one_scale is None else one_scale
            if is_shared or name == "Removed" or view.limits:
                scale = common
            elif scale is not common:
                title += " (on its own scale)"
        shown.append(Shown(title, values, scale.within(view.limits), label))
    return shown


def draw_samples(axes: Axes, rows: Floats, times: Any, scale: Scale, x: Any) -> Any:
    """An image in which time or depth runs down. `x` has the first and the last trace's place."""
    half = (times[-1] - times[0]) / max(len(times) - 1, 1) / 2 or 0.5
    side = (x[1] - x[0]) / max(len(rows) - 1, 1) / 2 or 0.5
    extent = x[0] - side, x[1] + side, times[-1] + half, times[0] - half
    shown = rows[:: -(-len(rows) // _PIXELS)]
    return axes.imshow(shown.T, extent=extent, aspect="auto", **scale.style)


def draw_gather(
    axes: Axes, rows: Floats, times: Any, scale: Scale | None = None, peaks: Any = None
) -> Any:
    """Few traces are curves, each scaled by its peak; else, or with a scale, the image returns."""
    image = None
    if len(rows) > _WIGGLES or scale:
        scale = scale or about_zero(rows, signed=True)
        image = draw_samples(axes, rows, times, scale, (1, len(rows)))
    else:
        peaks = abs(rows).max(1) if peaks is None else peaks
        for number, row in enumerate(rows / np.where(peaks > 0, peaks, 1)[:, None], 1):
            axes.plot(number + row, times, color="0.1", linewidth=0.5)
            axes.fill_betweenx(times, number, number + row.clip(0), color="0.1", linewidth=0)
        axes.set(xlim=(-0.2, len(rows) + 1.2), ylim=(times[-1], times[0]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="trace", ylabel="time (s)")
    return image


def limit_times(axes: Axes, view: View, times: Any) -> None:
    if view.times:
        axes.set_ylim(*narrowed("times", view.times, times)[0][::-1])


def _legend(axes: Axes, place: Any) -> None:
    """Names are shown as they are spelled, and in the room that there is."""
    lines = axes.get_lines()
    names = [" " + str(line.get_label()) for line in lines]
    for text in axes.legend(lines, names, loc=place, fontsize="small").get_texts():
        fit(text, 1.6, 2)


def _decibels(power: Any, peak: Any) -> Floats:
    return 10 * np.log10(np.maximum(np.asarray(power) / (peak or 1), 1e-12))


def gathers(
    panels: Mapping[str, Any],
    times: Any,
    *,
    spectra: Mapping[str, Spectrum] | None = None,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """Named `[trace, time]` arrays side by side, and some spectra.

    They share the first one's scale. One that is over five times stronger or weaker has its own
    and says so, unless it is named "Removed". Up to 60 traces are curves, each scaled by its peak.

    Args:
        panels: By their titles.
        times: Of the samples, in seconds.
        spectra: By name, to draw beside them.
        view: Its `property` picks among the panels, and it may have `limits` and `times`.
        title: Of the figure.
    """
    view = checked(view, "traces", "limits", "times", "property")
    shown, times = scaled(panels, view, None), np.asarray(times)
    are_images = [
        len(own.values) > _WIGGLES or own.label != "amplitude" or bool(view.limits) for own in shown
    ]
    slots = [Slot(TALL, has_bar=is_image) for is_image in are_images] + [Slot(TALL)] * bool(spectra)
    sheet = Sheet(3 + 4.4 * len(slots))
    row = sheet.row(*slots)
    for axes, own, is_image in zip(row, shown, are_images, strict=False):
        if is_image:
            sheet.bar(axes, draw_gather(axes, own.values, times, own.scale), own.label)
        else:
            alike = (o.values for o in shown if o.scale == own.scale)
            peaks = [abs(rows).max(1) for rows in alike if len(rows) == len(own.values)]
            draw_gather(axes, own.values, times, peaks=np.max(peaks, 0))
        axes.set_title(own.title)
        limit_times(axes, view, times)
    if spectra:
        _draw_spectra(row[-1], spectra, each_to_its_peak=True)
    return sheet.finish(title)


def _draw_spectra(axes: Axes, spectra: Mapping[str, Spectrum], each_to_its_peak: bool) -> None:
    for name, found in spectra.items():
        peak = np.max((found if each_to_its_peak else next(iter(spectra.values()))).power)
        power, low, high = (_decibels(part, peak) for part in (found.power, found.low, found.high))
        (line,) = axes.plot(found.frequencies, power, label=name)
        axes.fill_between(found.frequencies, low, high, color=line.get_color(), alpha=0.25, lw=0)
    axes.set(xlabel="frequency (Hz)", ylabel="power (dB from the peak)", title="Spectra")
    axes.set_ylim(max(axes.get_ylim()[0], -90))
    _legend(axes, "lower left")


def spectra(named: Mapping[str, Spectrum], running: Any = None, *, title: str = "") -> Figure:
    """Spectra with their limits, and a `running_spectrum` of one signal beside them."""
    sheet = Sheet(7 if running is None else 13)
    row = sheet.row(Slot(4.4), *[Slot(4.4, has_bar=True)] * (running is not None))
    _draw_spectra(row[0], named, each_to_its_peak=False)
    if running is not None:
        levels = _decibels(running.power, np.max(running.power)).T
        cells = row[1].pcolormesh(
            running.frequencies, running.times, levels, vmin=-60, cmap="magma", rasterized=True
        )
        row[1].set(xlabel="frequency (Hz)", ylabel="time (s)", title="Running spectrum")
        row[1].invert_yaxis()
        sheet.bar(row[1], cells, "power (dB from the peak)")
    return sheet.finish(title)


def draw_logs(axes: Axes, logs: Mapping[str, Any], times: Any) -> None:
    for name, values in logs.items():
        axes.plot(np.asarray(values) / 1e6, times, linewidth=1, label=name)
    axes.set(xlabel=_IMPEDANCE, ylabel="time (s)", ylim=(times[-1], times[0]))
    if len(logs) > 1:
        _legend(axes, "upper right")


def synthetic(
    impedance: Any,
    traces: Mapping[str, Any],
    times: Any,
    *,
    view: View | None = None,
    title: str = "",
) -> Figure:
    """An impedance log in time, and named traces at one scale. A view may have `times`."""
    view, sheet = checked(view, "a synthetic seismogram", "times"), Sheet(3.5 + 3 * len(traces))
    first, *rest = sheet.row(*[Slot(6.5)] * (1 + len(traces)))
    draw_logs(first, {"": impedance}, times)
    limit_times(first, view, times)
    peak = 1.05 * max(abs(np.asarray(trace)).max() for trace in traces.values()) or 1
    for axes, (name, trace) in zip(rest, traces.items(), strict=True):
        axes.plot(trace, times, color="0.1", linewidth=0.7)
        axes.fill_betweenx(times, 0, np.clip(trace, 0, None), color="0.1", linewidth=0)
        axes.set(xlim=(-peak, peak), ylim=first.get_ylim(), xlabel="amplitude", title=name)
    return sheet.finish(title)


def impedance(
    section: Any, traces: Any, times: Any, logs: Mapping[str, Any], *, title: str = ""
) -> Figure:
    """Traces, the impedance found under them, and named impedances at one place."""
    sheet, times = Sheet(15), np.asarray(times)
    row = sheet.row(*[Slot(TALL, share=3, has_bar=True)] * 2, Slot(TALL, share=1.8))
    if image := draw_gather(row[0], np.atleast_2d(np.asarray(traces)), times):
        sheet.bar(row[0], image, "amplitude")
    values = np.atleast_2d(np.asarray(section)) / 1e6
    sheet.bar(row[1], draw_gather(row[1], values, times, spanning(values)), _IMPEDANCE)
    draw_logs(row[2], logs, times)
    for axes, name in zip(row, ("Traces", "Impedance", "At one trace"), strict=True):
        axes.set_title(name)
    return sheet.finish(title)
