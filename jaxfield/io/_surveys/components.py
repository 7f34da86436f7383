"""The components that one file holds, and those of them that are asked for."""

import dataclasses
from collections.abc import Sequence

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.values import measure_of
from jaxfield.io._grids.raster import SeveralGrids
from jaxfield.io._kinds import Source
from jaxfield.io._surveys.from_tables.roles import may_hold_numbers
from jaxfield.io._surveys.loading import load_stations
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations
from jaxfield.io._tables.columns import candidates, field_columns

ALL = "all"
Component = tuple[Stations, Request]
_FALCON = (Quantity.G_EN, Quantity.G_UV)


def _of_column(request: Request, name: str) -> Request:
    return dataclasses.replace(request, columns={**request.columns, "value": name})


def _by_quantity(names: Sequence[str], axes: str | None) -> dict[Quantity | str, str]:
    """The most usual column for each. One whose axes are open stands under its own name."""
    usual = [name for kind in ("gravity", "magnetic") for name in candidates(kind, names)]
    found: dict[Quantity | str, str] = {}
    for name in [*usual, *field_columns(names)]:
        measure = measure_of(name, axes=axes)
        if measure.quantity.kind and not measure.doubt:
            found.setdefault(measure.quantity, name)
        elif "--axes" in (measure.doubt or "") and measure_of(name, axes="ned").quantity.kind:
            found[name] = name
    return dict(sorted(found.items(), key=lambda item: list(names).index(item[1])))


def _first(source: Source, request: Request, wants_all: bool) -> Stations:
    """What `read_survey` takes; or any component, where it would ask for a choice."""
    try:
        return load_stations(source, request)
    except ValueError as error:
        if not wants_all or "gravity and magnetic columns" not in str(error):
            raise
    return load_stations(source, dataclasses.replace(request, kind="gravity"))


def _of_grids(
    source: Source, request: Request, names: list[str], wants_all: bool
) -> list[Component]:
    held = _by_quantity(names, request.axes)
    are_gradients = all(measure_of(n, axes="ned").quantity.kind == "gradient" for n in names)
    if not held or not (wants_all or are_gradients):
        raise ValueError(f"It holds {names}. Choose with --value, or take all with --quantity all.")
    chosen = list(held.values())
    if not wants_all and {*_FALCON} <= {*held}:
        chosen = [held[quantity] for quantity in _FALCON]
    found = [(load_stations(source, r), r) for r in (_of_column(request, n) for n in chosen)]
    _note_the_rest(found, [name for name in names if name not in chosen], not wants_all)
    return found


def _note_the_rest(found: list[Component], left: list[str], is_falcon: bool) -> None:
    if left:
        reason = "Falcon measures NE and UV, and derives the other components. " * is_falcon
        found[0][0].notes.append(f"{reason}Not read: {', '.join(left)} (see --quantity, --value).")


def _unasked(source: Source, request: Request, wants_all: bool) -> list[Component]:
    try:
        first = _first(source, request, wants_all)
    except SeveralGrids as error:
        return _of_grids(source, request, error.names, wants_all)
    table = first.ubc.table if first.ubc else first.table
    own = str(first.chosen.get("value"))
    if table is None or not table.has_header:
        return [(first, request)]
    placed = [name for role, name in first.chosen.items() if role != "value"]
    names = [n for n in table.frame.columns if n not in placed and may_hold_numbers(table, n)]
    held = _by_quantity(names, first.axes)
    kinds = {key: measure_of(name, axes="ned").quantity.kind for key, name in held.items()}
    is_gradient = any(held[key] == own and kinds[key] == "gradient" for key in held)
    if wants_all:
        fitting = (request.kind, "gradient" if request.kind == "gravity" else request.kind)
        chosen = [key for key in held if request.kind is None or kinds[key] in fitting]
    else:
        chosen = [key for key in held if is_gradient and kinds[key] == "gradient"]
    is_falcon = not wants_all and not first.ubc and {*_FALCON} < {*chosen}
    chosen = list(_FALCON) if is_falcon else chosen
    if not chosen or [held[key] for key in chosen] == [own]:
        told = " ".join(first.notes)
        _note_the_rest(
            [(first, request)],
            [n for n in held.values() if n not in told and n != own and not first.ubc],
            False,
        )
        return [(first, request)]
    requests = [
        dataclasses.replace(request, quantity=str(key))
        if first.ubc
        else _of_column(request, held[key])
        for key in chosen
    ]
    found = [(load_stations(source, each), each) for each in requests]
    taken = [held[key] for key in chosen]
    _note_the_rest(found, [name for name in field_columns(names) if name not in taken], is_falcon)
    return found


def _asked(source: Source, request: Request) -> Component:
    try:
        return load_stations(source, request), request
    except SeveralGrids as error:
        wanted = measure_of(quantity=request.quantity).quantity
        if (name := _by_quantity(error.names, request.axes).get(wanted)) is None:
            raise
    return _asked(source, _of_column(request, name))


def load_components(
    source: Source, request: Request, quantities: Sequence[str], values: Sequence[str]
) -> list[Component]:
    """With both quantities and columns, each quantity says what its column holds."""
    wants_all = [text.lower() for text in quantities] == [ALL]
    quantities = [] if wants_all else quantities
    if not quantities and not values:
        return _unasked(source, request, wants_all)
    if len(quantities) == 1:
        quantities = list(quantities) * max(len(values), 1)
    if quantities and values and len(quantities) != len(values):
        raise ValueError(
            f"There are {len(quantities)} quantities for {len(values)} value column(s). Give one "
            "for each."
        )
    requests = [_of_column(request, name) for name in values] or [request] * len(quantities)
    if quantities:
        requests = [
            dataclasses.replace(each, quantity=quantity)
            for each, quantity in zip(requests, quantities, strict=True)
        ]
    return [_asked(source, each) for each in requests]
