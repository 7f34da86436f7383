"""Whole figures of models on a mesh, with the fit of their data."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_type
from jaxfield._meaning.quantities import UNITS
from jaxfield._types import Floats
from jaxfield.fields import DataFit, MeshInversion, SurveysInversion
from jaxfield.fields._stations import layout
from jaxfield.forward._arguments import Triple
from jaxfield.plot._models.cuts import choose_cuts
from jaxfield.plot._models.panels import draw_band
from jaxfield.plot._models.scene import Scene, Stations, bands_of, statistics_of
from jaxfield.plot._parts.maps import Area
from jaxfield.plot._parts.panels import (
    Course,
    convergence,
    course_of,
    data_maps,
    legend_above,
    less_trend,
    residual_title,
    station_rows,
)
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._parts.text import drawable
from jaxfield.plot._view import View, checked

_PROPERTY = {"gravity": "density", "gradient": "density", "magnetic": "susceptibility"}
_MOST_IN_HOLES = 50_000  # readings: among more, looking for holes takes long and finds none


def _view(view: View | None) -> View:
    cuts, limits = ("easting", "northing", "height"), ("limits", "region", "depths")
    return checked(view, "a model", *cuts, *limits, "exaggeration", "property", "statistic", "fade")


def _blocks(outlines: ArrayLike | None) -> Floats:
    if outlines is None:
        return np.zeros((0, 6))
    require_finite("outlines", bounds := np.atleast_2d(np.asarray(outlines, float)))
    if bounds.shape[1:] != (6,) or (bounds[:, ::2] > bounds[:, 1::2]).any():
        raise ValueError("outlines must be rows of (west, east, south, north, bottom, top).")
    return bounds


def _stations(fit: DataFit) -> Stations:
    return Stations(np.reshape(fit.coordinates, (3, -1)), fit.kind, fit.underground)


def _in_holes(places: Floats) -> Any:
    is_few = places.shape[1] <= _MOST_IN_HOLES
    return layout.in_holes(places) if is_few else np.zeros(places.shape[1], bool)


def _placed(fit: DataFit) -> DataFit:
    """A saved table does not say that its stations lie underground."""
    is_deep = fit.underground or _in_holes(_stations(fit).places).mean() > 0.9
    return dataclasses.replace(fit, underground=bool(is_deep))


def _curves(sheet: Sheet, fit: DataFit, course: Course) -> None:
    (observed, predicted, suffix), unit = less_trend(fit), UNITS[fit.kind]
    both, misfit = sheet.row(Slot(2.8, share=3), Slot(2.8, share=2))
    dots = {"linestyle": "", "marker": ".", "markersize": 4}
    course.draw(both, observed, unit, color="0.25", label="observed", **dots)
    course.draw(both, predicted, unit, color="C3", label="predicted", markersize=2)
    both.set_title("Observed and predicted" + suffix)
    legend_above(both)
    course.draw(misfit, np.ravel(fit.residual / fit.sigma), "residual / sigma", color="C0", **dots)
    (misfit.axvline if course.is_vertical else misfit.axhline)(0, color="0.3", linewidth=0.5)
    misfit.set_title(residual_title(fit, unit))


def _draw_ending(sheet: Sheet, result: Any, fits: Sequence[DataFit]) -> None:
    sheet.band("")
    if len(fits) == 1:
        convergence(sheet.row(Slot(1.8, 0.3, has_bar=True))[0], result)
        return
    height = max(2.2, 0.42 * len(fits))
    history, misfits = sheet.row(Slot(height, has_bar=True), Slot(height))
    convergence(history, result)
    places, values = np.arange(len(fits)), [float(fit.misfit) for fit in fits]
    misfits.barh(places, values, 0.3, align="edge")
    misfits.axvline(result.target, color="0.7", linestyle="--", linewidth=1, zorder=0)
    for place, fit in zip(places, fits, strict=True):
        name = fit.name if len(fit.name) <= 36 else "…" + fit.name[-35:]
        style: Any = {"va": "bottom", "fontsize": "small", "parse_math": False}
        misfits.text(0, float(place), f" {drawable(name)}: {fit.misfit:.3g}", **style)
    misfits.set(title="Misfit of each data set", xlabel="chi²/N (dashed: target)", yticks=[])
    middle, half = places.mean() - 0.1, max(len(places), 4) / 2
    misfits.set_ylim(middle + half, middle - half)


def _draw(scene: Scene, fits: Sequence[DataFit], view: View) -> Sheet:
    bands = bands_of(scene, view)
    cuts, sheet = choose_cuts(scene, bands, view), Sheet()
    for fit in fits:
        name, unit, stations = fit.name or "Data", UNITS[fit.kind], _stations(fit).places
        sheet.band(f"{name} ({unit}): chi²/N = {fit.misfit:#.3g}".rstrip("."))
        if course := course_of(stations, fit.underground):
            _curves(sheet, fit, course)
        else:
            data_maps(
                sheet, fit, stations, unit, cuts.area if view.region else Area.around(*stations[:2])
            )
    for band in bands:
        draw_band(sheet, scene, bands, band, cuts, view)
    return sheet


def models(
    models: Any,
    coordinates: Any = None,
    *,
    fits: Sequence[DataFit] = (),
    view: View | None = None,
    outlines: ArrayLike | None = None,
    title: str = "",
) -> Figure:
    """Slices and sections of models on a mesh, such as those that an inversion has saved.

    All are cut at the same places: through the main body, and through a second if those sections
    miss it. Cells that the data do not resolve fade to grey. If the models come with a standard
    deviation, that is drawn too. Arrows show the direction of a magnetization within each cut.

    Args:
        models: From `jaxfield.io.read_models`.
        coordinates: The stations' `(easting, northing, upward)` in metres, to outline the survey.
        fits: Data sets, whose observed, predicted and residual values are drawn above the models.
            Their stations are outlined in place of `coordinates`.
        view: Other cuts, limits or statistics than the usual ones.
        outlines: True blocks to compare the models with, as rows of
            `(west, east, south, north, bottom, top)` in metres.
        title: Of the figure.

    Returns:
        The figure. If its rows are many, they stand in two columns.
    """
    if not hasattr(models, "statistics"):
        raise TypeError(
            f"models must be what jaxfield.io.read_models returns, not {type(models).__name__}."
        )
    fits = [_placed(fit) for fit in fits]
    stations = [_stations(fit) for fit in fits]
    if not stations and coordinates is not None:
        places = layout.station_rows(coordinates)
        is_deep = _in_holes(places)
        parts = (Stations(places[:, is_deep == deep], None, deep) for deep in (False, True))
        stations = [own for own in parts if own.places.size]
    scene = Scene(
        models.mesh,
        models.values,
        models.statistics,
        stations,
        _blocks(outlines),
        models.class_names,
        models.thresholds,
    )
    return _draw(scene, fits, _view(view)).finish(title)


def inversion(
    result: MeshInversion,
    coordinates: Triple,
    kind: str,
    *,
    view: View | None = None,
    outlines: ArrayLike | None = None,
    title: str = "",
) -> Figure:
    """Observed, predicted and residual values, the model as `models` draws it, and convergence.

    Args:
        result: From `invert_gravity` or `invert_magnetic`.
        coordinates: The stations that it was given.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`, for the units.
        view: Other cuts, limits or statistics than the usual ones.
        outlines: True blocks to compare the model with, as rows of
            `(west, east, south, north, bottom, top)` in metres.
        title: Shown above the result's message.

    Returns:
        The figure.
    """
    require_choice("kind", kind, _PROPERTY)
    name, view = _PROPERTY[kind], _view(view)
    places = station_rows(coordinates, result.residual.shape)
    values = result.predicted, result.regional, result.residual, result.sigma
    fit = DataFit("", kind, False, places, *values, result.misfit)
    statistics = {name: statistics_of(result.resolved, result.ensemble, view)}
    scene = Scene(
        result.mesh, {name: result.model}, statistics, [_stations(fit)], _blocks(outlines)
    )
    sheet = _draw(scene, [fit], view)
    _draw_ending(sheet, result, [fit])
    return sheet.finish(title, result.message)


def surveys_inversion(
    result: SurveysInversion,
    *,
    view: View | None = None,
    outlines: ArrayLike | None = None,
    title: str = "",
) -> Figure:
    """The fit of every data set, every model as `models` draws it, and convergence.

    Data are drawn as maps, as curves along a profile, or against height if they lie underground.

    Args:
        result: From `jaxfield.fields.invert_surveys`.
        view: Other cuts, limits or statistics than the usual ones.
        outlines: True blocks to compare the models with, as rows of
            `(west, east, south, north, bottom, top)` in metres.
        title: Shown above the result's message.

    Returns:
        The figure. If its rows are many, they stand in two columns.
    """
    require_type("result", result, SurveysInversion, "what jaxfield.fields.invert_surveys returns")
    view = _view(view)
    statistics = {
        name: statistics_of(result.resolved.get(name), result.ensembles.get(name), view)
        for name in {**result.resolved, **result.ensembles}
    }
    scene = Scene(
        result.mesh,
        result.models,
        statistics,
        [_stations(fit) for fit in result.fits],
        _blocks(outlines),
        result.class_names,
        direction=result.direction,
    )
    sheet = _draw(scene, result.fits, view)
    _draw_ending(sheet, result, result.fits)
    return sheet.finish(title, result.message)
