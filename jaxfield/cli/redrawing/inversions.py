"""Saved models, contacts and bodies, with the fit of their data."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import jaxfield as jf
from jaxfield.cli.redrawing.saved import Saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PREDICTED = "predicted.csv"
_PLACES = ("easting", "northing", "upward")
_VALUES = ("predicted", "residual", "sigma")


def _fits(saved: Saved) -> list[jf.fields.DataFit]:
    """The table holds one data set after another, in the summary's order."""
    table = saved.table(_PREDICTED, *_PLACES, *_VALUES)
    table.setdefault("regional", 0 * table["predicted"])
    sets = saved.inputs.get("data_sets", [saved.inputs])
    ends = np.cumsum([0, *(own["stations"] for own in sets)])
    if ends[-1] != len(table["predicted"]):
        raise ValueError(
            f"{saved.folder / _PREDICTED} has {len(table['predicted']):,} rows, and the run had "
            f"{ends[-1]:,} readings. Restore the file, or move it away."
        )
    fits = []
    for own, first, last in zip(sets, ends[:-1], ends[1:], strict=True):
        places = np.array([table[name][first:last] for name in _PLACES], float)
        predicted, residual, sigma, regional = (
            np.asarray(table[name][first:last], float) for name in (*_VALUES, "regional")
        )
        misfit = float(np.mean((residual / sigma) ** 2))
        values = predicted, regional, residual, sigma, misfit
        fits.append(jf.fields.DataFit(own.get("name", ""), own["kind"], False, places, *values))
    return fits


def models(saved: Saved, view: jf.plot.View, file: Path) -> Figure:
    found = jf.io.read_models(file)
    fits = _fits(saved) if saved.has(_PREDICTED) else []
    places = tuple(np.hstack([fit.coordinates for fit in fits])) if fits else None
    title = saved.title or file.name
    return jf.plot.models(found, places, fits=fits * saved.with_data, view=view, title=title)


def contact(saved: Saved, view: jf.plot.View, file: Path) -> Figure:
    import xarray as xr

    fit = _fits(saved)[0] if saved.has(_PREDICTED) else None
    return jf.plot.contact_depths(
        xr.load_dataset(file),
        fit and tuple(fit.coordinates),
        fit=fit if saved.with_data else None,
        view=view,
        title=saved.title or file.name,
    )


def inversion(saved: Saved, view: jf.plot.View) -> Figure:
    if saved.lists("contact.nc"):
        return contact(saved, view, saved.file("contact.nc"))
    return models(saved, view, saved.file("model.nc"))


def fitted_bodies(saved: Saved, view: jf.plot.View) -> Figure:
    model, (fit,) = jf.io.read_bodies(saved.file("fitted.toml")), _fits(saved)
    # A profile that knew its own direction was fitted without the model's.
    is_turned = saved.inputs.get("meaning", {}).get("true_north") and not fit.coordinates[1].any()
    azimuth = None if is_turned else model.main_field.get("azimuth")
    placed = jf.fields.place_stations(tuple(fit.coordinates), model.bodies, azimuth=azimuth)
    values = fit.predicted, fit.residual, fit.sigma, fit.misfit
    ending = bool(saved.summary.get("converged")), saved.summary.get("message", "")
    result = jf.fields.BodyFit(model.bodies, {}, *values, *ending, ())
    title = model.title or saved.title
    return jf.plot.body_fit(result, placed.coordinates, fit.kind, view=view, title=title)


def fields(saved: Saved, view: jf.plot.View) -> Figure:
    """Columns are named by their quantity and their unit, as `g_zz_eotvos` is."""
    table, usual = saved.table("fields.csv", *_PLACES), {"gravity": "g_z", "tfa": "total_field"}
    stems = {name: name.rpartition("_")[0] for name in table if name not in _PLACES}
    found = {
        usual.get(stem, stem): table[name]
        for name, stem in stems.items()
        if not stem.endswith("_sigma")
    }
    places = tuple(table[name] for name in _PLACES)
    return jf.plot.components(places, found, view=view, title=saved.title)
