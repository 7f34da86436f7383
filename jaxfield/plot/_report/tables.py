"""A summary's values as tables that a person can read."""

import math
import numbers
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

Summary = Mapping[str, Any]

_MOST_ITEMS, _MOST_ROWS = 12, 200
# What has a place of its own on the page, or in a figure
_NO_RESULTS = (
    *("format_version", "jaxfield_version", "command", "command_line", "inputs", "settings"),
    *("converged", "interrupted", "message", "findings", "notes", "remarks", "files", "timings"),
    "history",
)
_TITLES = {
    "invert": "Inversion",
    "demo": "Inversion of synthetic data",
    "fit": "Fit of bodies",
    "forward": "Forward model",
    "grid": "Gridding",
    "transform": "Transform",
    "separate": "Regional and local fields",
    "detect": "Anomalies and lineaments",
    "decon": "Deconvolution",
    "spectrum": "Power spectrum",
    "synthetic": "Synthetic seismogram",
    "impedance": "Acoustic impedance",
    "headwaves": "Head waves and first breaks",
    "refraction": "Refraction model",
    "velocity": "Velocity analysis",
    "demultiple": "Removal of multiples",
    "migrate": "Migration",
}
_BY_CHI_SQUARED = ("invert", "demo", "fit", "grid", "transform", "separate", "refraction")
# By the end of a value's path, which starts with the command. The longest match counts.
_LABELS = {
    **{f"{name}.misfit": "misfit, chi²/N" for name in (*_BY_CHI_SQUARED, "data_sets")},
    "migrate.misfit": "share of the energy left unexplained",
    "alpha": "regularization weight, alpha",
    "crs": "CRS",
    "rms": "RMS residual",
    "dt": "sample interval (s)",
    "mesh.shape": "cells (east × north × up)",
    "contact.shape": "nodes",
    "inputs.shape": "nodes",
    "inputs.spacing": "spacing (m)",
    "median_band": "median width of the 90% band (m)",
    "greatest_depth": "greatest depth (m)",
    "ensemble.greatest_depth": "the draws' depth where the contact is deepest (m)",
    "source_depth": "depth of the sources (m)",
    "class_volumes": "volumes of the rock classes (m³)",
    "inclination": "inclination (°)",
    "declination": "declination (°)",
    "intensity": "intensity (nT)",
    "true_north": "true north from the grid's (°)",
    "meaning": "what the data were taken to be",
    "meaning.heights": "lowest and highest station (m)",
    "is_unit_assumed": "the unit is assumed",
    "is_height_assumed": "the height is assumed",
    "parameters": "fitted parameters",
    "ensemble.converged": "draws that converged",
    "ensemble.thresholds": "values for the chance of exceeding",
    "ensemble.bodies": "bodies, with 90% intervals",
    "bodies.amount": "excess mass or moment",
    "bodies.resolved": "resolved (0 to 1)",
    "bodies.depth": "depth (m)",
    "bodies.easting": "easting (m)",
    "bodies.northing": "northing (m)",
    "counts.reliable": "reliable anomalies",
    "counts.doubtful": "doubtful anomalies",
    "counts.euler": "accepted Euler solutions",
    "detect.noise": "spread of the residual, that anomalies are held against",
    "settings.euler": "euler (the structural index)",
    "euler.lift": "continued upward by (m)",
    "euler.noise": "noise that the errors allow for",
    "euler.rejected": "Euler windows rejected, by reason",
    "rejected.blank": "too many blanks",
    "rejected.weak": "hardly above the noise",
    "rejected.outside": "source beside the window",
    "rejected.above": "source above the grid",
    "rejected.uncertain": "depth too uncertain",
    "refraction.rms": "RMS residual (s)",
    "refraction.velocities": "velocities, from the top (m/s)",
    "spectrum.peak": "peak frequency (Hz)",
    "spectrum.band": "ends of the band within 20 dB (Hz)",
}
# Of the bodies' parameters. A tuple has one for each component.
_UNITS: dict[str, str | tuple[str, ...]] = {
    **dict.fromkeys(("x", "top", "bottom", "width", "thickness", "radius", "strike"), "m"),
    **dict.fromkeys(("centre", "start", "end", "vertices", "bounds", "origin"), "m"),
    **dict.fromkeys(("easting", "northing", "heights", "reference"), "m"),
    "area": "m²",
    "dip": "°",
    "density": "kg/m³",
    "susceptibility": "SI",
    "remanence": ("A/m", "°", "°"),
    **dict.fromkeys(("gravity", "magnetic"), ("the data's", *["the data's per m"] * 2)),
    "decay": "m",
}


class Table(NamedTuple):
    caption: str
    header: list[str]  # none for a list of names and values
    rows: list[list[str]]
    left_out: int = 0


class Outcome(NamedTuple):
    words: str
    is_good: bool


def _label(path: tuple[str, ...]) -> str:
    ends = (".".join(path[start:]) for start in range(len(path)))
    return next((_LABELS[end] for end in ends if end in _LABELS), path[-1].replace("_", " "))


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return value._asdict()
    return value.tolist() if hasattr(value, "tolist") else value


def _number(value: float, digits: int) -> str:
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if not math.isfinite(value):
        return "not determined"
    if 10**digits <= abs(value) < 1e8:  # a northing keeps its metres
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def _text(value: Any, digits: int = 4, between: str = "; ") -> str:
    value = _plain(value)
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _number(value, digits)
    if _is_interval(value):
        return "{} ({} to {})".format(*(_text(value[key], 3) for key in ("value", "low", "high")))
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_text(item, digits)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        items = [
            f"({_text(item, digits)})" if isinstance(item, list | tuple) else _text(item, digits)
            for item in value[:_MOST_ITEMS]
        ]
        more = [f"and {len(value) - _MOST_ITEMS:,} more"] * (len(value) > _MOST_ITEMS)
        return between.join(items + more) or "none"
    return str(value)


def _is_interval(value: Any) -> bool:
    return isinstance(value, Mapping) and value.keys() == {"value", "low", "high"}


def _is_records(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and len(value) > 0
    return is_list and all(isinstance(_plain(item), Mapping) for item in value)


def _is_parameters(value: Any) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(item, Mapping) and item.keys() >= {"value", "error"} for item in value.values()
    )


def _parameter_rows(parameters: Summary) -> Iterator[list[str]]:
    """The free ones, each to the digits that its error leaves meaningful."""
    for name, own in parameters.items():
        values, errors = np.broadcast_arrays(*(np.array(own[k], float) for k in ("value", "error")))
        for index in (index for index in np.ndindex(values.shape) if errors[index]):
            value, error = float(values[index]), float(errors[index])
            label = str(name) + "".join(f"[{i}]" for i in index)
            units = _UNITS.get(str(name).rpartition(".")[2], "")
            unit = units if isinstance(units, str) else units[index[0]] if index else ""
            if math.isfinite(error):
                decimals = max(1 - math.floor(math.log10(abs(error))), 0)
                yield [label, f"{value:,.{decimals}f}", f"± {error:,.{decimals}f}", unit]
            else:
                yield [label, _number(value, 6), "not determined", unit]


def _cut(caption: str, header: list[str], rows: list[list[str]]) -> Table:
    return Table(caption, header, rows[:_MOST_ROWS], max(len(rows) - _MOST_ROWS, 0))


def _cell(key: str, value: Any) -> str:
    if key in ("file", "files", "model") and isinstance(value, str | list):
        # The command line has the whole paths.
        return _text(
            [PurePath(str(v)).name for v in ([value] if isinstance(value, str) else value)]
        )
    if key == "shape" and isinstance(value, list | tuple):
        return _text(value[::-1], between=" × ")
    return _text(value)


def _tables(values: Summary, path: tuple[str, ...], caption: str = "") -> list[Table]:
    """One of the plain values, and then one for each group among them."""
    rows, groups = [], []
    for key, given in values.items():
        value, here = _plain(given), (*path, str(key))
        # The names of rock classes are the user's.
        label = str(key) if path[-1] == "class_volumes" else _label(here)
        if value is None or (isinstance(value, Mapping | list | tuple | str) and not value):
            continue
        if _is_parameters(value):
            header = ["parameter", "value", "standard error", "unit"]
            groups.append(_cut(label, header, list(_parameter_rows(value))))
        elif isinstance(value, Mapping) and not _is_interval(value):
            groups += _tables(value, here, f"{caption}: {label}" if caption else label)
        elif _is_records(value):
            records = [_plain(record) for record in value]
            keys = list(dict.fromkeys(key for record in records for key in record))
            cells = [[_cell(key, record.get(key)) for key in keys] for record in records]
            groups.append(_cut(label, [_label((*here, str(key))) for key in keys], cells))
        else:
            rows.append([label, _cell(key, value)])
    return [_cut(caption, [], rows)] * bool(rows) + groups


def results_of(summary: Summary) -> list[Table]:
    results = {key: value for key, value in summary.items() if key not in _NO_RESULTS}
    return _tables(results, (str(summary.get("command", "")),))


def inputs_of(summary: Summary) -> list[Table]:
    inputs = summary.get("inputs") or {}
    if "data_sets" not in inputs:
        return _tables(inputs, ("inputs",))
    each = (_tables(own, ("inputs",), f"data set {own['name']}") for own in inputs["data_sets"])
    return [table for own in each for table in own]


def settings_of(summary: Summary) -> list[list[str]]:
    """To every digit that anyone would type. Those that are not set are left out."""
    settings = summary.get("settings") or {}
    return [[str(key), _text(value, 8)] for key, value in settings.items() if value is not None]


def title_of(summary: Summary) -> str:
    inputs = summary.get("inputs") or {}
    files = [own.get("file") for own in inputs.get("data_sets", [inputs])]
    files = [file for file in files if file] or inputs.get("files") or [inputs.get("model")]
    names = list(dict.fromkeys(PurePath(str(file)).name for file in files if file))
    named = ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more files"
    return _TITLES.get(summary.get("command", ""), "Report") + f": {named}" * bool(names)


def outcome_of(summary: Summary) -> Outcome | None:
    if summary.get("interrupted"):
        return Outcome("The run was interrupted. This is the best result up to then.", False)
    if summary.get("converged") is None:
        return None
    if summary["converged"]:
        return Outcome("The run finished.", True)
    return Outcome("The run ended without converging. Do not rely on its result as it is.", False)
