"""Figures of seismic traces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfield._types import Floats
from jaxfield.plot._maps import colours
from jaxfield.plot._panels import heading
from jaxfield.signal import Spectrum

_WIGGLES = 60  # traces, up to which each is drawn as a curve
_PIXELS = 2000


def draw_gather(axes: Axes, samples: Any, times: Floats, **style: Any) -> Any:
    """Time runs down. Few traces are curves, each at its own scale; else the image is returned."""
    rows, image = np.atleast_2d(samples), None
    if len(rows) > _WIGGLES or style:
        half = (times[-1] - times[0]) / max(len(times) - 1, 1) / 2 or 0.5
        shown = rows[:: -(-len(rows) // _PIXELS)]
        extent = 0.5, len(rows) + 0.5, times[-1] + half, times[0] - half
        style = style or colours(np.stack([shown, -shown]))
        image = axes.imshow(shown.T, extent=extent, aspect="auto", **style)
    else:
        for number, row in enumerate(rows / (abs(rows).max(1, keepdims=True) + 1e-300), 1):
            axes.plot(number + row, times, color="0.1", linewidth=0.5)
            axes.fill_betweenx(times, number, number + row.clip(0), color="0.1", linewidth=0)
        axes.set_ylim(times[-1], times[0])
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="trace", ylabel="time (s)")
    return image


def _decibels(power: Any, peak: Any) -> Floats:
    return 10 * np.log10(np.maximum(np.asarray(power) / (peak or 1), 1e-12))


def gathers(
    panels: Mapping[str, Any],
    times: Any,
    *,
    spectra: Mapping[str, Spectrum] | None = None,
    title: str = "",
) -> Figure:
    """Named `[trace, time]` arrays side by side, each at its own scale, and some spectra."""
    count = len(panels) + bool(spectra)
    figure = Figure(figsize=(1 + 4.5 * count, 7), dpi=110, layout="constrained")
    row = figure.subplots(1, count, squeeze=False)[0]
    for axes, (name, samples) in zip(row, panels.items(), strict=False):
        if image := draw_gather(axes, np.asarray(samples), np.asarray(times)):
            figure.colorbar(image, ax=axes, label="amplitude", location="bottom", extend="both")
        axes.set_title(name, parse_math=False)
    if spectra:
        _draw_spectra(row[-1], spectra, each_to_its_peak=True)
    heading(figure, title)
    return figure


def _draw_spectra(axes: Axes, spectra: Mapping[str, Spectrum], each_to_its_peak: bool) -> None:
    for name, found in spectra.items():
        peak = np.max((found if each_to_its_peak else next(iter(spectra.values()))).power)
        power, low, high = (_decibels(part, peak) for part in (found.power, found.low, found.high))
        (line,) = axes.plot(found.frequencies, power, label=name.replace("$", r"\$"))
        axes.fill_between(found.frequencies, low, high, color=line.get_color(), alpha=0.25, lw=0)
    axes.set(xlabel="frequency (Hz)", ylabel="power (dB from the peak)", title="Spectra")
    axes.set_ylim(max(axes.get_ylim()[0], -90))
    axes.legend()


def spectra(named: Mapping[str, Spectrum], running: Any = None, *, title: str = "") -> Figure:
    """Spectra with their limits, and a `running_spectrum` of one signal beside them."""
    figure = Figure(figsize=(7 if running is None else 13, 5.5), dpi=110, layout="constrained")
    row = figure.subplots(1, 1 if running is None else 2, squeeze=False)[0]
    _draw_spectra(row[0], named, each_to_its_peak=False)
    if running is not None:
        levels = _decibels(running.power, np.max(running.power)).T
        cells = row[1].pcolormesh(
            running.frequencies, running.times, levels, vmin=-60, cmap="magma"
        )
        row[1].set(xlabel="frequency (Hz)", ylabel="time (s)", title="Running spectrum")
        row[1].invert_yaxis()
        figure.colorbar(cells, label="power (dB from the peak)", extend="min")
    heading(figure, title)
    return figure


def draw_logs(axes: Axes, logs: Mapping[str, Any], times: Any) -> None:
    for name, values in logs.items():
        axes.plot(np.asarray(values) / 1e6, times, linewidth=1, label=name.replace("$", r"\$"))
    axes.set(xlabel="impedance (10⁶ kg/m²s)", ylabel="time (s)", ylim=(times[-1], times[0]))
    if len(logs) > 1:
        axes.legend()


def synthetic(impedance: Any, traces: Mapping[str, Any], times: Any, *, title: str = "") -> Figure:
    """An impedance log in time, and named traces at one scale."""
    figure = Figure(figsize=(3.5 + 2.5 * len(traces), 8), dpi=110, layout="constrained")
    first, *rest = figure.subplots(1, 1 + len(traces), sharey=True)
    draw_logs(first, {"": impedance}, times)
    peak = 1.05 * max(abs(np.asarray(trace)).max() for trace in traces.values()) or 1
    for axes, (name, trace) in zip(rest, traces.items(), strict=True):
        axes.plot(trace, times, color="0.1", linewidth=0.7)
        axes.fill_betweenx(times, 0, np.clip(trace, 0, None), color="0.1", linewidth=0)
        axes.set(xlim=(-peak, peak), xlabel="amplitude")
        axes.set_title(name, parse_math=False)
    heading(figure, title)
    return figure


def impedance(
    section: Any, traces: Any, times: Any, logs: Mapping[str, Any], *, title: str = ""
) -> Figure:
    """Traces, the impedance found under them, and named impedances at one place."""
    figure = Figure(figsize=(15, 7.5), dpi=110, layout="constrained")
    row = figure.subplots(1, 3, width_ratios=[3, 3, 1.4])
    if image := draw_gather(row[0], np.asarray(traces), np.asarray(times)):
        figure.colorbar(image, ax=row[0], label="amplitude", location="bottom", extend="both")
    low, high = np.percentile(values := np.asarray(section) / 1e6, [1, 99])
    image = draw_gather(row[1], values, np.asarray(times), cmap="viridis", vmin=low, vmax=high)
    label = "impedance (10⁶ kg/m²s)"
    figure.colorbar(image, ax=row[1], label=label, location="bottom", extend="both")
    draw_logs(row[2], logs, times)
    heading(figure, title)
    return figure
