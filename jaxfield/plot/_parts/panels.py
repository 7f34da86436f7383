"""Panels that show data and convergence."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line
from jaxfield.forward._arguments import any_stations
from jaxfield.plot._parts.maps import Area, Length, length_unit
from jaxfield.plot._parts.scales import about_zero, of_field
from jaxfield.plot._parts.sheet import Sheet
from jaxfield.plot._parts.stations import StationMap

MANY = 5000  # points, from which they are pixels in PDF and SVG too


def station_rows(coordinates: Any, shape: tuple[int, ...]) -> Floats:
    return np.array(
        [np.broadcast_to(part, shape).ravel() for part in any_stations(coordinates)], float
    )


class Course(NamedTuple):
    """Where stations lie along a profile, or up their holes."""

    places: Floats
    label: str
    is_vertical: bool
    is_joined: bool  # a line through several holes would zigzag between them

    def draw(self, axes: Axes, values: Floats, unit: str, **style: Any) -> None:
        order = np.argsort(self.places)
        if not self.is_joined:
            style |= {"linestyle": "", "marker": "."}
        pair, labels = [self.places[order], values[order]], [self.label, unit]
        step = -1 if self.is_vertical else 1
        axes.plot(*pair[::step], rasterized=len(order) > MANY, **style)
        axes.set(**dict(zip(("xlabel", "ylabel"), labels[::step], strict=True)))


def _is_one_hole(stations: Floats) -> bool:
    """Whether a walk through them by height keeps about one heading, as a hole does."""
    path = stations[:, np.argsort(stations[2])]
    walked = np.linalg.norm(np.diff(path), axis=0).sum()
    return bool(walked <= 1.5 * np.linalg.norm(path[:, -1] - path[:, 0]))


def course_of(stations: Floats, underground: bool = False) -> Course | None:
    """`None` for stations that cover an area, which want a map."""
    spans = np.ptp(stations, axis=1)
    is_steep = spans[2] > spans[:2].max()
    if is_steep or (underground and spans[2] > 0.02 * spans.max()):  # a level tunnel is a profile
        return Course(stations[2], "height (m)", True, _is_one_hole(stations))
    if not (line := as_line(stations)):
        return None
    length = length_unit(*stations[:2])
    name = "easting" if line.azimuth == 90 and not spans[1] else f"x, toward {line.azimuth:.0f}°"
    return Course(line.x / length.metres, f"{name} ({length.unit})", False, True)


def less_trend(result: Any) -> tuple[Floats, Floats, str]:
    """Observed and predicted values, and what was done to them."""
    regional = getattr(result, "regional", np.zeros(1))
    predicted = (result.predicted - regional).ravel()
    return predicted + result.residual.ravel(), predicted, ", less the trend" * bool(regional.any())


def residual_title(result: Any, unit: str) -> str:
    return f"Residual, RMS {np.sqrt(np.mean(result.residual**2)):.3g} {unit}"


def data_maps(
    sheet: Sheet,
    result: Any,
    stations: Floats,
    unit: str,
    area: Area,
    limits: Sequence[float] | None = None,
) -> list[Axes]:
    """A row of the observed and the predicted values on one scale, and the residuals."""
    row = sheet.row(area.slot(), area.slot(has_bar=True), area.slot(has_bar=True))
    observed, predicted, suffix = less_trend(result)
    places, scale = StationMap(stations[0], stations[1], area), of_field(observed).within(limits)
    drawn = places.draw(row[0], observed, scale)
    places.draw(row[1], predicted, scale)
    sheet.bar(row[1], drawn, unit)
    scaled = np.ravel(result.residual / result.sigma)
    scale = about_zero(max(3, 2 * scaled.std()), signed=True)
    sheet.bar(row[2], places.draw(row[2], scaled, scale, is_smooth=False), "residual / sigma")
    titles = "Observed" + suffix, "Predicted" + suffix, residual_title(result, unit)
    for axes, title in zip(row, titles, strict=True):
        axes.set_title(title)
    return row


def legend_above(axes: Axes) -> None:
    """In room of its own over the curves, of which it would otherwise hide some."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.16 * (high - low))
    axes.legend(loc="upper right", ncols=3, frameon=False, borderaxespad=0.1, fontsize="small")


def data_curves(
    axes: Axes, result: Any, x: Floats, unit: str, length: Length, shown: Any = slice(None)
) -> None:
    observed, predicted, suffix = less_trend(result)
    order = np.arange(len(x))[shown][np.argsort(x[shown])]
    along = x[order] / length.metres
    axes.errorbar(
        along,
        observed[order],
        np.broadcast_to(result.sigma, result.residual.shape).ravel()[order],
        fmt="o",
        color="0.25",
        ecolor="0.7",
        markersize=2.5,
        elinewidth=0.8,
        label="observed" + suffix,
        rasterized=len(order) > MANY,
    )
    axes.plot(along, predicted[order], color="C3", label="predicted", zorder=3)
    axes.plot(along, result.residual.ravel()[order], color="C0", linewidth=0.8, label="residual")
    axes.set_ylabel(unit)
    legend_above(axes)


def _decades(axes: Axes, values: Floats) -> None:
    """A logarithmic axis that holds two powers of ten at least, and labels no others."""
    low, high = np.floor(np.log10(values.min() / 1.2)), np.ceil(np.log10(values.max() * 1.2))
    axes.set(yscale="log", ylim=(10**low, 10**high))
    axes.set_yticks(10 ** np.arange(low, high + 1, np.ceil((high - low) / 5)))
    axes.set_yticks([], minor=True)


def convergence(axes: Axes, result: Any) -> None:
    """Its slot needs room on the right, for the axis of alpha."""
    steps, misfit, alpha = result.history
    misfit = np.maximum(misfit, 1e-12)
    axes.plot(steps, misfit, "o-", markersize=3)
    axes.axhline(result.target, color="0.3", linestyle="--", linewidth=1)
    _decades(axes, np.append(misfit[np.isfinite(misfit)], max(result.target, 1e-12)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(title="Convergence", xlabel="step")
    axes.set_ylabel("chi²/N (dashed: target)", color="C0")
    if (is_shown := np.isfinite(alpha) & (alpha > 0)).any():
        shown = alpha[is_shown]
        twin = axes.twinx()
        twin.step(steps, np.where(is_shown, alpha, shown[0]), color="C1", linewidth=1)
        _decades(twin, shown)
        twin.set_ylabel("alpha", color="C1")
