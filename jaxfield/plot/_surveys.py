"""The figure of an inversion of several surveys."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from jaxfield._checks import require_type
from jaxfield._meaning.quantities import UNITS
from jaxfield._types import Floats
from jaxfield.fields import DataFit, SurveysInversion
from jaxfield.fields._stations.layout import grid_steps
from jaxfield.plot._models import TITLES, choose_cuts, draw_model
from jaxfield.plot._panels import (
    Course,
    convergence,
    course_of,
    data_maps,
    heading,
    less_trend,
)

_WIDTH = 13.0  # inches, of a row of three panels
_MOST_DOTS = 20_000  # more than a panel has room for


def _thinned(stations: Floats) -> Any:
    """Of many scattered stations, the indices of one for each dot that a map has room for."""
    if stations.shape[1] <= _MOST_DOTS or grid_steps(stations * [[1], [1], [0]]):
        return np.arange(stations.shape[1])
    places = stations[:2] - stations[:2].min(1, keepdims=True)
    i, j = (places / places.max() * np.sqrt(_MOST_DOTS)).astype(int)
    return np.unique(i * _MOST_DOTS + j, return_index=True)[1]


def _curves(row: list[Axes], fit: DataFit, course: Course) -> None:
    (observed, predicted, suffix), unit = less_trend(fit), UNITS[fit.kind]
    dots = {"linestyle": "", "marker": ".", "markersize": 4}
    course.draw(row[0], observed, unit, color="0.25", label="observed", **dots)
    course.draw(row[0], predicted, unit, color="C3", label="predicted", markersize=2)
    row[0].set_title("Observed and predicted" + suffix)
    row[0].legend(loc="upper right")
    course.draw(row[1], np.ravel(fit.residual / fit.sigma), "residual / sigma", color="C0", **dots)
    (row[1].axvline if course.is_vertical else row[1].axhline)(0, color="0.3", linewidth=0.5)
    row[1].set_title(f"Residual, RMS {np.sqrt(np.mean(fit.residual**2)):.3g} {unit}")


def _draw_fit(band: SubFigure, fit: DataFit) -> None:
    stations = np.reshape(fit.coordinates, (3, -1))
    if course := course_of(stations, fit.underground):
        _curves(row := list(band.subplots(1, 2, width_ratios=[3, 2])), fit, course)
    else:
        row = list(band.subplots(1, 3))
        data_maps(band, row, fit, stations[0], stations[1], UNITS[fit.kind], _thinned(stations))
    for axes in row:
        axes.title.set_fontsize("medium")
    name = fit.name if len(fit.name) <= 70 else "…" + fit.name[-69:]
    band.suptitle(
        f"{name} ({UNITS[fit.kind]}): chi²/N = {fit.misfit:.3g}",
        fontweight="bold",
        parse_math=False,
    )


def _draw_summary(band: SubFigure, result: SurveysInversion) -> None:
    history, misfits = band.subplots(1, 2)
    convergence(history, result)
    places = np.arange(len(result.fits))
    bars = misfits.barh(places, [float(fit.misfit) for fit in result.fits], 0.6)
    misfits.bar_label(bars, fmt="%.3g", padding=3)
    misfits.axvline(result.target, color="0.3", linestyle="--", linewidth=1)
    names = [fit.name if len(fit.name) <= 28 else "…" + fit.name[-27:] for fit in result.fits]
    misfits.set_yticks(places, names, parse_math=False)
    misfits.set(title="Misfit of each data set", xlabel="chi²/N (dashed: target)", xmargin=0.12)
    middle, half = places.mean(), max(len(places), 4) / 2
    misfits.set_ylim(middle + half, middle - half)


def surveys_inversion(result: SurveysInversion, *, title: str = "") -> Figure:
    """The fit of every data set, slices and sections of every model, and convergence.

    Data are drawn as maps, as curves along a profile, or against height if they lie underground.
    All models are cut at the same places: through the strongest body, and through that of another
    model too if it lies elsewhere. Arrows show the direction of a magnetization within each cut.

    Args:
        result: From `jaxfield.fields.invert_surveys`.
        title: Shown above the result's message.

    Returns:
        The figure. If its rows are many, they stand in two columns.
    """
    require_type("result", result, SurveysInversion, "what jaxfield.fields.invert_surveys returns")
    cuts = choose_cuts(result)
    tall = 1.4 + 2.2 * float(np.clip(np.ptp(cuts.y) / np.ptp(cuts.x), 0.7, 1.3))
    bands: list[tuple[float, Callable[[SubFigure], None]]] = [
        (tall, partial(_draw_fit, fit=fit)) for fit in result.fits
    ]
    bands += [
        (tall * len(cuts.cells), partial(draw_model, result=result, name=name, cuts=cuts))
        for name in TITLES
        if name in result.models
    ]
    bands.append((3.0, partial(_draw_summary, result=result)))

    ends = np.cumsum([height for height, _ in bands])
    columns = [bands]
    if ends[-1] > 1.6 * _WIDTH:
        half = int(abs(ends - ends[-1] / 2).argmin()) + 1
        columns = [bands[:half], bands[half:]]
    height = max(sum(height for height, _ in column) for column in columns)
    figure = Figure(figsize=(_WIDTH * len(columns), height + 0.8), dpi=100, layout="constrained")
    for side, column in zip(figure.subfigures(1, len(columns), False)[0], columns, strict=True):
        ratios = [height for height, _ in column]
        parts = side.subfigures(len(column), 1, False, height_ratios=ratios)[:, 0]
        for band, (_, draw) in zip(parts, column, strict=True):
            draw(band)
    heading(figure, title, result.message)
    return figure
