"""Panels that show data and convergence."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line
from jaxfield.forward._arguments import any_stations
from jaxfield.plot._maps import Length, colours, length_unit, station_map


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
        axes.plot(*pair[::step], **style)
        axes.set(**dict(zip(("xlabel", "ylabel"), labels[::step], strict=True)))
        axes.ticklabel_format(useOffset=False)
        axes.locator_params(nbins=5)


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


def heading(figure: Figure, title: str, message: str = "") -> None:
    width = int(10 * figure.get_figwidth())
    figure.suptitle(
        "\n".join([title] * bool(title) + textwrap.wrap(message, width)), parse_math=False
    )


def less_trend(result: Any) -> tuple[Floats, Floats, str]:
    """Observed and predicted values, and what was done to them."""
    regional = getattr(result, "regional", np.zeros(1))
    predicted = (result.predicted - regional).ravel()
    return predicted + result.residual.ravel(), predicted, ", less the trend" * bool(regional.any())


def data_maps(
    figure: Figure | SubFigure,
    row: list[Axes],
    result: Any,
    x: Floats,
    y: Floats,
    unit: str,
    shown: Any = slice(None),
) -> None:
    length, (observed, predicted, suffix) = length_unit(x, y), less_trend(result)
    for axes, name, values in zip(
        row, ("Observed", "Predicted"), (observed, predicted), strict=False
    ):
        dots = station_map(axes, x[shown], y[shown], values[shown], length, colours(observed))
        axes.set_title(name + suffix)
    figure.colorbar(dots, ax=row[:2], label=unit, extend="both", shrink=0.85)
    scaled = (result.residual / result.sigma).ravel()
    style = colours(np.array([-1, 1]) * max(3, 2 * scaled.std()))
    dots = station_map(row[2], x[shown], y[shown], scaled[shown], length, style)
    row[2].set_title(f"Residual, RMS {np.sqrt(np.mean(result.residual**2)):.3g} {unit}")
    figure.colorbar(dots, ax=row[2], label="residual / sigma", extend="both", shrink=0.85)


def data_curves(
    axes: Axes, result: Any, x: Floats, unit: str, length: Length, shown: Any = slice(None)
) -> None:
    observed, predicted, suffix = less_trend(result)
    order = np.arange(len(x))[shown][np.argsort(x[shown])]
    along = x[order] / length.metres
    axes.errorbar(
        along,
        observed[order],
        result.sigma.ravel()[order],
        fmt="o",
        color="0.25",
        ecolor="0.7",
        markersize=2.5,
        elinewidth=0.8,
        label="observed" + suffix,
    )
    axes.plot(along, predicted[order], color="C3", label="predicted", zorder=3)
    axes.plot(along, result.residual.ravel()[order], color="C0", linewidth=0.8, label="residual")
    axes.set_ylabel(unit)
    axes.legend()


def frame_section(axes: Axes, along: str, length: Length) -> None:
    axes.set(xlabel=f"{along} ({length.unit})", ylabel=f"height ({length.unit}), not to scale")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)


def convergence(axes: Axes, result: Any) -> None:
    steps, misfit, alpha = result.history
    axes.semilogy(steps, np.maximum(misfit, 1e-12), "o-", markersize=3)
    axes.axhline(result.target, color="0.3", linestyle="--", linewidth=1)
    axes.set(title="Convergence", xlabel="step")
    axes.set_ylabel("chi²/N (dashed: target)", color="C0")
    if (is_shown := np.isfinite(alpha) & (alpha > 0)).any():
        shown = alpha[is_shown]
        twin = axes.twinx()
        twin.step(steps, np.where(is_shown, alpha, shown[0]), color="C1", linewidth=1)
        twin.set(yscale="log", ylim=(shown.min() / 4, shown.max() * 4))
        twin.set_ylabel("alpha", color="C1")
