"""Models of bodies as TOML files."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from jaxfield.forward import Body
from jaxfield.forward._bodies.model import STRUCTURAL
from jaxfield.io._atomic import staging
from jaxfield.io._text.lines import FilePath
from jaxfield.io._text.toml import document_of, read_toml, table_of

Parts = dict[str, dict[str, Any]]

FORMAT_VERSION = 1
_SECTIONS = ("format_version", "title", "source", "field", "stations", "bodies")
_FIELD = ("intensity", "inclination", "declination", "azimuth")
_STATIONS = ("profile", "grid", "height")
_ENTRY = ("value", "free", "min", "max", "error")


@dataclasses.dataclass(frozen=True, eq=False)
class BodyFile:
    """A TOML model. `bodies`, `free`, `bounds` and `main_field` are what `fit_bodies` takes.

    Under a slanted line, `jaxfield.fields.place_stations` gives the azimuth for `main_field`.

    Attributes:
        bodies: By name: the model that `jaxfield.forward.model_gravity` takes.
        free: By body and parameter, which elements to fit.
        bounds: `(lower, upper)`, laid out likewise.
        main_field: The keywords of `jaxfield.forward.model_magnetic`; empty if there are none.
        stations: Where `jaxfield forward` computes by default.
        title: The file's own, or empty.
        text: The file as it was read.
    """

    bodies: dict[str, Body]
    free: Parts
    bounds: tuple[Parts, Parts]
    main_field: dict[str, float]
    stations: dict[str, Any]
    title: str
    text: str


def _like(value: Any, given: Any, what: str, kinds: str) -> Any:
    """`free = [false, true]` on rows of vertices stands for every row."""
    try:
        array = np.broadcast_to(given, np.shape(value))
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in kinds:
        wanted = "true or false" if kinds == "b" else "a number"
        raise ValueError(
            f"{what} must be {wanted}, or a list of them like the value, not {given!r}."
        )
    return array


def _body(table: dict[str, Any]) -> tuple[Body, list[dict[str, Any]]]:
    """The body, and its free, min and max by parameter."""
    if "shape" not in table or not isinstance(table["shape"], str):
        raise ValueError('It needs a shape, as in shape = "dyke".')
    entries = {key: table_of(table, key, _ENTRY) for key in table if isinstance(table[key], dict)}
    for key, entry in entries.items():
        if "value" not in entry or key in STRUCTURAL:
            raise ValueError(
                f"{key} must be plain numbers, or if it can be fitted, a table with a value."
            )
    values = {key: entries[key]["value"] if key in entries else table[key] for key in table}
    body = Body(**values | {"shape": table["shape"].strip().lower()})
    marks = [
        {
            key: _like(body[key], entry[mark], f"{key}.{mark}", kinds)
            for key, entry in entries.items()
            if mark in entry
        }
        for mark, kinds in (("free", "b"), ("min", "iuf"), ("max", "iuf"))
    ]
    for key in entries:
        low, high = marks[1].get(key, -np.inf), marks[2].get(key, np.inf)
        if not np.all((low <= body[key]) & (body[key] <= high)):
            raise ValueError(f"{key} must have min <= value <= max.")
    return body, marks


def _parse(text: str) -> BodyFile:
    document = document_of(text, FORMAT_VERSION, _SECTIONS)
    field = table_of(document, "field", _FIELD)
    for key, value in field.items():
        _like(0, value, f"field.{key}", "iuf")
    if field and (missing := [key for key in _FIELD[:3] if key not in field]):
        raise ValueError(f"[field] lacks {', '.join(missing)}.")
    bodies: dict[str, Body] = {}
    parts: list[Parts] = [{}, {}, {}]
    free, lower, upper = parts
    tables = table_of(document, "bodies", None)
    for name in tables:
        try:
            bodies[name], marks = _body(table_of(tables, name, None))
        except ValueError as error:
            raise ValueError(f"In body {name!r}: {error}") from None
        for part, mark in zip(parts, marks, strict=True):
            part[name] = mark
    if not bodies:
        raise ValueError("It has no bodies. Start each with a line such as [bodies.dyke].")
    stations = table_of(document, "stations", _STATIONS)
    return BodyFile(
        bodies, free, (lower, upper), field, stations, str(document.get("title", "")), text
    )


def read_bodies(path: FilePath) -> BodyFile:
    """A model of bodies from a TOML file, as docs/bodies.md describes it."""
    return read_toml(path, _parse)


def _rounded(values: Any, digits: int) -> Any:
    return np.vectorize(lambda v: float(f"{v:.{digits}g}"))(np.asarray(values, float)).tolist()


def write_bodies(
    path: FilePath,
    original: BodyFile,
    bodies: Mapping[str, Body],
    errors: Parts,
    *,
    overwrite: bool = False,
) -> None:
    """Write `original` again with the values and errors of a fit. Its comments and layout stay."""
    text = original.text
    if not re.search(r"^\s*format_version\s*=", text, re.MULTILINE):
        text = f"format_version = {FORMAT_VERSION}\n{text}"
    document: Any = tomlkit.parse(text)
    for name, parameters in errors.items():
        for key, error in parameters.items():
            table = document["bodies"][name]
            old = table[key]
            # Rounding must not carry a value past its bound.
            limits = (
                side[name].get(key, far)
                for side, far in zip(original.bounds, (-np.inf, np.inf), strict=True)
            )
            new = {
                "value": np.clip(_rounded(bodies[name][key], 10), *limits).tolist(),
                "error": _rounded(error, 3),
            }
            if isinstance(old, dict) and not isinstance(old, tomlkit.items.InlineTable):
                old.update(new)
            else:
                entry = tomlkit.inline_table()
                entry.update(
                    new
                    | {
                        k: v
                        for k, v in (
                            old.unwrap() if isinstance(old, tomlkit.items.InlineTable) else {}
                        ).items()
                        if k not in new
                    }
                )
                table[key] = entry
    with staging(Path(path).parent, overwrite) as folder:
        (folder / Path(path).name).write_text(tomlkit.dumps(document), encoding="utf-8")
