"""The shots of a line from several files, with their geometry from headers or tables."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line
from jaxfield.io._tables.cells import numeric_column
from jaxfield.io._tables.columns import split_unit
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._traces.formats import read_traces
from jaxfield.io._traces.trace_set import POSITIONS, Traces

_VALUES = {
    "x": ("x", "position", "distance"),
    "height": ("height", "elevation", "z"),
    "time": ("time", "correction", "time_correction", "static"),
}


def _columns(path: FilePath, keys: Sequence[str]) -> tuple[str | None, Any, dict[str, Floats]]:
    """The key's name and cells, and the values by role. Without names, they come in order."""
    table = parse_table(read_lines(path), str(path))
    names = [str(name) for name in table.frame.columns]
    order = [*keys[:1], *_VALUES]
    stems = [split_unit(name)[0].removesuffix("_ms").removesuffix("_s") for name in names]
    named = dict(zip(stems if table.has_header else order, names, strict=False))
    key = next((key for key in keys if key in named), None)
    values = {}
    for role, spellings in _VALUES.items():
        if name := next((named[s] for s in spellings if s in named), None):
            unit = split_unit(name)[1]
            factor = (
                (1e-3 if "ms" in name.lower() else 1)
                if role == "time"
                else unit.factor
                if unit
                else 1
            )
            values[role] = factor * numeric_column(table, name)
    if (keys and key is None) or not values:
        wanted = f"a column {' or '.join(keys)}, and " if keys else ""
        raise ValueError(f"{path} needs {wanted}some of {', '.join(_VALUES)}; it has {names}.")
    return key, table.frame[named[key]].to_numpy() if key else None, values


def _label(cell: Any) -> str:
    text = str(cell).strip().lower().replace("\\", "/").rpartition("/")[2].removesuffix(".0")
    return text.lstrip("0") or text


def _apply(path: FilePath, end: str, keys: dict[str, Any], fields: dict[str, Any]) -> None:
    key, cells, values = _columns(path, list(keys))
    rows = {_label(cell): row for row, cell in enumerate(cells)}
    if len(rows) < len(cells):
        raise ValueError(f"{path} lists a {key} twice.")
    labels, which = np.unique(keys[key or ""], return_inverse=True)
    found = [
        rows.get(_label(label), rows.get(_label(Path(str(label)).stem), -1)) for label in labels
    ]
    if -1 in found and ("x" in values or max(found) < 0):
        raise ValueError(f"{path} has no row for the {key} {labels[found.index(-1)]}.")
    for role, column in values.items():
        given = np.append(column, np.nan)[found][which]
        if role == "time":
            fields["t0"] = fields["t0"] + np.nan_to_num(given)
        elif role == "x" and np.isnan(given).any():
            raise ValueError(f"{path} has a blank x.")
        else:
            fields[f"{end}_{role}"] = np.where(np.isnan(given), fields[f"{end}_{role}"], given)
    if "x" in values:
        fields[f"{end}_y"] = 0 * fields[f"{end}_y"]


def _straighten(fields: dict[str, Any]) -> None:
    places = np.array([np.append(fields[f"source_{a}"], fields[f"receiver_{a}"]) for a in "xy"])
    if not np.ptp(places[1]):
        return
    if (line := as_line(places)) is None:
        raise ValueError(
            "The shots and receivers do not lie on one straight line. Give their distances along "
            "it in tables (--shots, --receivers)."
        )
    warnings.warn(
        f"Positions are taken along the line, which runs toward {line.azimuth:.0f}°.", stacklevel=3
    )
    fields["source_x"], fields["receiver_x"] = line.x.round(3).reshape(2, -1)
    fields["source_y"] = fields["receiver_y"] = 0.0


def read_line(
    paths: Sequence[FilePath],
    *,
    shots: FilePath | None = None,
    receivers: FilePath | None = None,
    topography: FilePath | None = None,
    dt: float | None = None,
) -> Traces:
    """Several files as one set of traces, with x along the line. Short traces are padded.

    `headers["fldr"]` tells the shots apart: if two files share a number, all are counted anew.

    Args:
        paths: As `read_traces` takes them.
        shots: A table with a column `file`, or `shot` for the headers' record number; and any of
            `x`, `height` and `time`, which is added to the times, in seconds.
        receivers: The same, by `channel` or by the headers' receiver `station`.
        topography: A table of x and height, for all stations.
        dt: Overrides the headers' sample interval.
    """
    files = [Path(path) for path in paths]
    if len({file.resolve() for file in files}) < max(len(files), 1):
        raise ValueError("Give one file or more, and each once.")
    parts = [read_traces(file, dt=dt) for file in files]
    for file, part in zip(files, parts, strict=True):
        if not np.isclose(part.dt, parts[0].dt, rtol=1e-6, atol=0):
            raise ValueError(
                f"The sample intervals differ: {1e3 * parts[0].dt:g} ms in {files[0].name}, and "
                f"{1e3 * part.dt:g} ms in {file.name}. Resample, or process them apart."
            )
    counts, longest = [len(p.samples) for p in parts], max(p.samples.shape[1] for p in parts)
    fields: dict[str, Any] = {
        name: np.concatenate([np.broadcast_to(getattr(p, name), len(p.samples)) for p in parts])
        for name in ("t0", *POSITIONS)
    }
    headers = np.concatenate([part.headers for part in parts])
    names = np.repeat([file.name for file in files], counts)
    if shots:
        _apply(shots, "source", {"file": names, "shot": headers["fldr"]}, fields)
    if receivers:
        _apply(
            receivers,
            "receiver",
            {"channel": headers["tracf"], "station": headers["grnofr"]},
            fields,
        )
    _straighten(fields)
    if topography:
        ground = _columns(topography, ())[2]
        if not {"x", "height"} <= set(ground):
            raise ValueError(f"{topography} needs the columns x and height.")
        known = np.array([ground["x"], ground["height"]])
        known = known[:, np.isfinite(known).all(0)]
        if (
            not (known[0] <= fields["receiver_x"].max()).any()
            or known[0].max() < fields["receiver_x"].min()
        ):
            raise ValueError(f"{topography} does not reach the receivers. Is its x along the line?")
        for end in ("source", "receiver"):
            fields[f"{end}_height"] = np.interp(fields[f"{end}_x"], *known[:, known[0].argsort()])
    records = np.stack([np.repeat(np.arange(len(files)), counts), headers["fldr"]], 1)
    distinct, which = np.unique(records, axis=0, return_inverse=True)
    if len(distinct) > len(np.unique(headers["fldr"])):
        headers["fldr"] = which.ravel() + 1
    headers["offset"] = (fields["receiver_x"] - fields["source_x"]).round()
    samples = np.vstack(
        [np.pad(p.samples, [(0, 0), (0, longest - p.samples.shape[1])]) for p in parts]
    )
    return dataclasses.replace(parts[0], samples=samples, headers=headers, **fields)
