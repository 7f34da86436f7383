"""From a table's columns to stations in our units."""

import contextlib
import re
from collections.abc import Sequence

import pandas as pd
import pyproj

from jaxfield._meaning.named import unfamiliar_word
from jaxfield._meaning.names import datum_in, parse_label
from jaxfield._meaning.quantities import PLAIN_FIELDS
from jaxfield._meaning.units import parse_unit, plain
from jaxfield._meaning.values import measure_of
from jaxfield._projection import parse_crs
from jaxfield.io._sidecars import Sidecar
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.roles import assign, flag_of
from jaxfield.io._surveys.stations import Stations, first_lines
from jaxfield.io._surveys.table_columns import Columns
from jaxfield.io._surveys.table_heights import read_heights
from jaxfield.io._surveys.table_positions import read_positions
from jaxfield.io._tables.columns import candidates, field_columns, other_heights
from jaxfield.io._tables.table import Table


def with_preamble(sidecar: Sidecar, preamble: Sequence[str]) -> Sidecar:
    """An EPSG code or a datum in the titles counts, if no sidecar has a CRS."""
    text = " ".join(preamble)
    codes = set(re.findall(r"(?i)(?<!from )epsg[\s:_=-]*(\d{4,5})", text))
    systems = [crs for code in codes if (crs := _crs_of_code(code))]
    said = re.findall(
        r"(?i)\b(?:datum|coordinates|positions|crs)\b[\s:=]*(?:is |are |in |on )*(\w+ ?\d*)", text
    )
    if not codes and len(datums := set(map(datum_in, said)) - {None}) == 1:
        systems = [parse_crs(datums.pop())]
    if sidecar.crs or len(systems) != 1:
        return sidecar
    return sidecar._replace(crs=systems[0], name="its header")


def warn_of_titles(stations: Stations, request: Request, titles: Sequence[str]) -> None:
    """Prose may name a unit, but not surely which columns are in it."""
    text = plain(" ".join(titles))
    said = re.search(
        r"\b(?:um ?/? ?s\S*2|m/s\S*2|u ?gal|micro ?gal|g\.?u\b|gravity units|pt\b)", text
    )
    if said and "value" in request.roles and not stations.measure.spelled:
        stations.notes.append(
            f"Warning: the titles speak of {said[0]}, which is not applied. Give the values' unit "
            "with --units."
        )
    old = re.search(
        r"(?<!from )\b(?:nad ?27|agd ?(?:66|84)|ed ?50|osgb ?36|nzgd ?49|sad ?69)", text
    )
    if old and stations.length_unit == "degrees" and not (stations.own_crs or request.crs):
        stations.notes.append(
            f"Warning: the titles speak of {old[0].upper()}, but the degrees are taken as WGS 84. "
            "Give their datum with --crs."
        )
    is_settled = request.height_unit or any("to metres" in note for note in stations.notes)
    if (
        re.search(r"\b(?:feet|ft)\b", text)
        and not is_settled
        and stations.length_unit not in ("ft", "US_survey_foot")
    ):
        flags = "--topography-unit" if request.is_ground else "--height-unit and --length-unit"
        stations.notes.append(
            f"Warning: the titles speak of feet, which are not applied. Give units with {flags}."
        )


def _crs_of_code(code: str) -> pyproj.CRS | None:
    """A header may also give the code of a datum or of a vertical system."""
    with contextlib.suppress(ValueError):
        crs = parse_crs(f"EPSG:{code}")
        return crs if crs.is_projected or crs.is_geographic else None
    return None


def _read_values(columns: Columns) -> None:
    request, name, tags = columns.request, str(columns.name("value")), columns.sidecar.tags
    label = parse_label(name)
    described = tags.get("columns", parse_label(tags.get("name", "value")).stem).split()
    said = tags if label.stem in described else {}
    unit = request.units or (None if label.spelled else said.get("units"))
    if not unit and columns.has_remark("value"):
        unit = ""
    measure = measure_of(name, unit, request.quantity or said.get("quantity"))
    is_told = unit or request.quantity or said.get("quantity") or measure.doubt
    if measure.quantity in PLAIN_FIELDS and not is_told and (word := unfamiliar_word(name)):
        columns.stations.notes.append(
            f"Warning: {name!r} is taken as {measure.quantity.in_words}, although its {word!r} is "
            "not understood. Confirm or correct that with --quantity and --units."
        )
    columns.stations.measure = measure
    columns.stations.rows["value"] = columns.numbers("value", measure.factor)


def _read_errors(columns: Columns) -> None:
    measure, request = columns.stations.measure, columns.request
    own, ours = parse_label(str(columns.name("sigma"))).unit, parse_unit(measure.unit or "")
    factor = abs(measure.factor)
    if own and (not ours or own.quantity == ours.quantity):
        factor = own.factor
    elif own and not request.units:
        if "sigma" not in request.columns:  # those of something else, such as the height
            del columns.chosen["sigma"]
            return
        raise ValueError(
            f"The errors in {columns.name('sigma')!r} are in no unit of {columns.name('value')!r}. "
            "Name another column, or give one --sigma."
        )
    columns.stations.rows["sigma"] = columns.numbers("sigma", factor)


def _described(columns: Columns) -> list[str]:
    table, chosen, request, unused = columns.table, columns.chosen, columns.request, columns.unused
    listed = ", ".join(f"{role} = {chosen[role]}" for role in request.roles if role in chosen)
    notes = [f"Columns{'' if table.has_header else ' (no header)'}: {listed}."]
    kinds = [kind for kind in ("gravity", "magnetic") if request.kind in (None, kind)]
    values = [name for kind in kinds for name in candidates(kind, unused)]
    if columns.stations.measure.quantity.kind == "gradient":
        values = field_columns(unused)
    for role, rivals in (("height", other_heights(unused)), ("value", values)):
        is_chosen = role in request.columns or (role == "value" and request.quantity)
        if rivals and role in request.roles and not is_chosen:
            notes.append(f"The {role} could also be {', '.join(rivals)} (see {flag_of(role)}).")
    if table.commented:
        notes.append(
            f"Skipped {len(table.commented):,} row(s) behind a comment mark: line(s) "
            f"{first_lines(table.commented)}."
        )
    if columns.stations.own_crs and columns.sidecar.crs and not request.crs:
        notes.append(f"The CRS comes from {columns.sidecar.name}.")
    return notes


def from_table(table: Table, request: Request, sidecar: Sidecar) -> Stations:
    stations = Stations(pd.DataFrame(index=table.lines), [])
    columns = Columns(table, assign(table, request), request, sidecar, stations)
    read_positions(columns)
    read_heights(columns)
    if "value" in columns.chosen:
        _read_values(columns)
    if "sigma" in columns.chosen:
        _read_errors(columns)
    stations.notes[:0] = _described(columns)
    return stations
