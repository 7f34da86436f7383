"""What `jaxfield invert` writes and says of resolved cells and of an ensemble."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.inverting.flags import Flags
from jaxfield.cli.inverting.models import entries_of
from jaxfield.cli.inverting.plan import refuse
from jaxfield.cli.shared.console import say


def thresholds(flags: Flags, properties: list[str]) -> dict[str, float]:
    """Those of --exceed, by the names that results give the properties."""
    refuse(flags, ("exceed", "seed") * (flags.ensemble is None), "needs --ensemble")
    found = {}
    for (key, *others), text in entries_of(flags, "exceed", properties):
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"--exceed takes a number, not {text!r}.")
        if others:
            raise ValueError(
                f"In a joint inversion, --exceed must name its property, as in {key}={text}."
            )
        found[key + "_amplitude" * (key == "magnetization")] = value
    return found


def _by_name(result: Any, only: str) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The models, resolved cells and ensembles; `only` names those of a single survey."""
    if isinstance(result, jf.fields.SurveysInversion):
        return result.models, result.resolved, result.ensembles
    parts = result.model, result.resolved, result.ensemble
    model, resolved, ensemble = ({} if part is None else {only: part} for part in parts)
    return model, resolved, ensemble


def _thresholds(result: Any, only: str, given: dict[str, float]) -> dict[str, float]:
    models, _, ensembles = _by_name(result, only)
    peaks = {name: models[name].flat[abs(models[name]).argmax()] for name in ensembles}
    usual = {name: ensembles[name].background + peak / 2 for name, peak in peaks.items()}
    return {name: given.get(name, float(f"{value:.2g}")) for name, value in usual.items()}


def with_statistics(
    models: jf.io.MeshModels, result: Any, only: str, given: dict[str, float]
) -> jf.io.MeshModels:
    (_, resolved, ensembles), levels = _by_name(result, only), _thresholds(result, only, given)
    statistics = {name: {"resolved": cells} for name, cells in resolved.items()}
    for name, ensemble in ensembles.items():
        statistics[name] |= ensemble.statistics(levels[name])
    return dataclasses.replace(models, statistics=statistics, thresholds=levels)


def _counts(ensemble: jf.fields.Ensemble) -> dict[str, Any]:
    return {"draws": len(ensemble.draws), "converged": ensemble.converged.sum()}


def described(result: Any, only: str, given: dict[str, float]) -> dict[str, Any]:
    if not (ensembles := _by_name(result, only)[2]):
        return {}
    bodies = [
        {"property": name, "easting": body.easting, "northing": body.northing, "unit": body.unit}
        | {
            "amount": body.amount._asdict(),
            "depth": body.depth._asdict(),
            "resolved": body.resolved,
        }
        for name, ensemble in ensembles.items()
        for body in ensemble.bodies
    ]
    about = {"thresholds": _thresholds(result, only, given), "bodies": bodies}
    return {"ensemble": _counts(next(iter(ensembles.values()))) | about}


def described_contact(result: jf.fields.ContactInversion, deeper: float | None) -> dict[str, Any]:
    if result.ensemble is None:
        return {}
    deepest = result.depth.argmax()
    low, middle, high = result.ensemble.quantile([0.05, 0.5, 0.95]).reshape(3, -1)
    about = {
        "thresholds": {} if deeper is None else {"depth": deeper},
        "greatest_depth": {"value": middle[deepest], "low": low[deepest], "high": high[deepest]},
        "median_band": np.median(high - low),
    }
    return {"ensemble": _counts(result.ensemble) | about}


def _interval(own: dict[str, float], form: str, unit: str) -> str:
    return f"{own['value']:{form}} {unit} ({own['low']:{form}} to {own['high']:{form}})"


def show(about: dict[str, Any]) -> None:
    ensemble = about.get("ensemble", {})
    if "greatest_depth" in ensemble:
        say(
            "Where the contact is deepest, the draws put it at "
            f"{_interval(ensemble['greatest_depth'], ',.0f', 'm')}. The 90% band is typically "
            f"{ensemble['median_band']:,.0f} m wide."
        )
    if ensemble.get("bodies"):
        say("Bodies, with 90% intervals:")
    for body in ensemble.get("bodies", ()):
        say(
            f"  at ({body['easting']:,.0f}; {body['northing']:,.0f}): "
            f"{'excess mass' if body['unit'] == 'kg' else 'moment'} "
            f"{_interval(body['amount'], '.3g', body['unit'])}, centre "
            f"{_interval(body['depth'], ',.0f', 'm deep')}"
        )
