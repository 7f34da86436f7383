"""Columns that describe other columns, as databases export them: a unit, a datum or a zone."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj

from jaxfield._meaning.heights import is_a_height
from jaxfield._meaning.named import named
from jaxfield._meaning.names import datum_in, parse_label
from jaxfield._meaning.units import Unit, could_be_unit, parse_unit
from jaxfield._projection import crs_of_code, parse_crs
from jaxfield.io._surveys.from_tables.columns import Columns
from jaxfield.io._surveys.from_tables.roles import UNIT_WORDS

_UNIT = {*UNIT_WORDS, "of", "measure"}
_KEYWORDS = {"value": "units", "height": "height_unit", "easting": "length_unit"}
_OF_HEIGHTS = {"z", "vert", "vertical"}
_OF_ANY_VALUES = {"value", "data", "anomaly"}
_OF_POSITIONS = {"x", "y", "xy", "coord", "coords", "coordinate", "position", "horizontal", "map"}
_OF_POSITIONS |= {"horiz", "horz"}
_OF_CRS = {"datum", "crs", "epsg", "srs", "srid", "code", "geodetic", *_OF_POSITIONS}
_OF_VALUES = ("component", "quantity")
_ZONE_JUMP = 1e5  # m, by which eastings fall at least from one UTM zone to the next


def _cells(columns: Columns, name: str) -> list[str]:
    """The different ones."""
    present = columns.table.frame[name].dropna().unique()
    return [text for cell in present if (text := str(cell).removesuffix(".0"))]


def _only(columns: Columns, name: str, meanings: Mapping[Any, str]) -> str:
    if len(cells := list(meanings.values())) > 1:
        raise ValueError(
            f"By its column {name!r}, the table mixes {cells[0]} and {cells[1]}. Convert it to one "
            "of them, or split it."
        )
    columns.stations.notes.append(f"Took {cells[0]} from column {name!r}.")
    return cells[0]


def _role_of(columns: Columns, subject: set[str], is_length: bool) -> str | None:
    """What a column of units is about, by the rest of its name."""

    def is_about(name: str | None) -> bool:
        stems = {word[:4] for word in parse_label(name or "").words}
        return bool(subject) and {word[:4] for word in subject} <= stems

    for role in _KEYWORDS:
        if is_about(columns.name(role)):
            return role
    numeric = [name for name in columns.unused if columns.table.frame[name].dtype == float]
    if any(map(is_about, numeric)):
        return None
    if subject and subject <= _OF_POSITIONS:
        return "easting"
    if subject and (subject <= _OF_HEIGHTS or is_a_height(parse_label("_".join(subject)))):
        return "height"
    kind = named("_".join(subject)).quantity.kind
    is_own = kind and kind == named(columns.name("value") or "").quantity.kind
    return "value" if (is_own or subject <= _OF_ANY_VALUES) and not is_length else None


def _units(columns: Columns) -> dict[str, str]:
    request, found = columns.request, {}
    for name in columns.unused:
        words = {*parse_label(name).words}
        if not words & UNIT_WORDS or not (cells := _cells(columns, name)):
            continue
        # A bare "unit" may also name rocks or instruments.
        if words <= _UNIT and ({*cells} <= {*"FGST"} or not all(map(could_be_unit, cells))):
            continue
        units = {parse_unit(cell) or cell: cell for cell in cells}
        is_length = all(isinstance(unit, Unit) and unit.quantity == "length" for unit in units)
        role = _role_of(columns, words - _UNIT, is_length)
        own = columns.name(role or "")
        keyword = _KEYWORDS[str(role)] if own and not parse_label(own).spelled else None
        is_told = request.height_unit or request.length_unit
        if keyword and not getattr(request, keyword):
            found[keyword] = cell = _only(columns, name, units)
            if not parse_unit(cell):
                raise ValueError(
                    f"Column {name!r} says {cell!r}, which is no known unit. Give the unit with "
                    f"--{keyword.replace('_', '-')}."
                )
        elif is_length and words <= _UNIT and [*units] != [parse_unit("m")] and not is_told:
            columns.stations.notes.append(
                f"Warning: column {name!r} says {cells[0]}, but not of what, so it is not "
                "applied. Give --height-unit or --length-unit."
            )
    return found


def _quantity(columns: Columns) -> dict[str, str]:
    for name in columns.unused if columns.name("value") else ():
        if parse_label(name).stem in _OF_VALUES:
            said = {named(cell): cell for cell in _cells(columns, name)}
            if said and all(it.quantity.kind or it.choices for it in said):
                cell = _only(columns, name, said)
                return {} if columns.request.quantity else {"quantity": cell}
    return {}


def _crs_in(cell: str, holds_codes: bool) -> pyproj.CRS | None:
    """A datum that is a number is a height."""
    if code := re.fullmatch(rf"(?i)(?:epsg\W*){'?' * holds_codes}(\d{{4,5}})", cell):
        return crs_of_code(code[1])
    return parse_crs(datum) if (datum := datum_in(cell)) else None


def _crs(columns: Columns) -> tuple[pyproj.CRS, str] | None:
    for name in columns.unused:
        words = {*parse_label(name).words}
        if not (words & {"datum", "crs", "epsg", "srs", "srid"} and words <= _OF_CRS):
            continue
        cells = _cells(columns, name)
        systems = {crs: cell for cell in cells if (crs := _crs_in(cell, "datum" not in words))}
        if len(systems) == 1:
            return next(iter(systems)), name
        if systems:
            first, second = list(systems.values())[:2]
            columns.stations.notes.append(
                f"Warning: by its column {name!r}, the table mixes {first} and {second}, but all "
                "its positions are taken to be in one CRS. Bring them into one."
            )
    return None


def described(columns: Columns) -> Columns:
    """With what such columns say, wherever neither the user nor a name has said it."""
    request = dataclasses.replace(columns.request, **_units(columns), **_quantity(columns))  # type: ignore[arg-type]
    sidecar = columns.sidecar
    if (found := _crs(columns)) and not sidecar.crs:
        sidecar = sidecar._replace(crs=found[0], name=f"its column {found[1]!r}")
    return dataclasses.replace(columns, request=request, sidecar=sidecar)


def require_one_zone(columns: Columns) -> None:
    """A column "zone" may be geology's too, but only in a map's do the eastings start anew."""
    rows = columns.stations.rows
    for name in columns.unused if "easting" in rows else ():
        if "zone" not in parse_label(name).stem:
            continue
        cells = columns.table.frame[name].astype(str)
        zones = cells.str.extract(r"^(\d\d?)(?:\.0| ?[A-Za-z])?$")[0].astype(float).to_numpy()
        middles = rows["easting"].groupby(zones).median()
        is_next = np.diff(middles.index) == 1
        if (is_next & (np.diff(middles) < -_ZONE_JUMP)).any():
            raise ValueError(
                f"By its column {name!r}, the table's eastings are in several zones. Name its "
                "degrees with --longitude and --latitude, or project it to one zone."
            )
