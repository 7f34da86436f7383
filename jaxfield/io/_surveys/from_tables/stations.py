"""From a table's columns to stations in our units."""

import pandas as pd

from jaxfield._meaning.named import unfamiliar_word
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import PLAIN_FIELDS
from jaxfield._meaning.units import parse_unit
from jaxfield._meaning.values import measure_of
from jaxfield.io._sidecars import Sidecar
from jaxfield.io._surveys.from_tables.columns import Columns
from jaxfield.io._surveys.from_tables.descriptors import described, require_one_zone
from jaxfield.io._surveys.from_tables.heights import read_heights
from jaxfield.io._surveys.from_tables.positions import read_positions, warn_of_small_map
from jaxfield.io._surveys.from_tables.roles import assign, flag_of, may_hold_numbers
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations, first_lines
from jaxfield.io._tables.columns import candidates, field_columns, other_heights
from jaxfield.io._tables.table import Table


def _read_values(columns: Columns) -> None:
    request, name, tags = columns.request, str(columns.name("value")), columns.sidecar.tags
    label = parse_label(name)
    described = tags.get("columns", parse_label(tags.get("name", "value")).stem).split()
    said = tags if label.stem in described else {}
    unit = request.units or (None if label.spelled else said.get("units"))
    if not unit and columns.has_remark("value"):
        unit = ""
    measure = measure_of(name, unit, request.quantity or said.get("quantity"), axes=request.axes)
    columns.stations.called = measure_of(
        name, unit, said.get("quantity"), axes=request.axes
    ).quantity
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


def _notes_on(columns: Columns) -> list[str]:
    table, chosen, request, unused = columns.table, columns.chosen, columns.request, columns.unused
    unused = [name for name in unused if may_hold_numbers(table, name)]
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
    columns = described(Columns(table, assign(table, request), request, sidecar, stations))
    read_positions(columns)
    require_one_zone(columns)
    read_heights(columns)
    warn_of_small_map(columns)
    if "value" in columns.chosen:
        _read_values(columns)
    if "sigma" in columns.chosen:
        _read_errors(columns)
    stations.has_azimuths = not request.has_sensor
    stations.chosen, stations.axes = columns.chosen, request.axes
    stations.notes[:0] = _notes_on(columns)
    return stations
