"""Which of a table's columns holds what."""

from jaxfield._checks import require_choice
from jaxfield._meaning.heights import is_clearance, is_collar, is_flown, is_ground
from jaxfield._meaning.named import named, stated
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity
from jaxfield.io._surveys.request import Request
from jaxfield.io._tables.columns import candidates, field_columns, find_column, find_errors
from jaxfield.io._tables.table import Table
from jaxfield.io._text.numbers import parse_number

Roles = dict[str, str | float]  # a column; or for the northing and the height, one number

UNIT_WORDS = {"unit", "units", "uom"}
_PLAIN_ORDER = ("easting", "northing", "height", "value", "sigma")


def flag_of(role: str) -> str:
    return "--sigma-column" if role == "sigma" else f"--{role}"


def named_column(name: str, role: str, names: list[str]) -> str:
    matches = [n for n in names if n == name] or [
        n for n in names if n.casefold() == name.casefold()
    ]
    if not matches:
        raise ValueError(f"There is no column {name!r} for the {role}. The columns are {names}.")
    return matches[0]


def _value_column(names: list[str], request: Request) -> str | None:
    kind, fields = request.kind, field_columns(names)
    if request.quantity:
        wanted = stated(request.quantity).quantity
        if found := [name for name in fields if named(name, request.axes).quantity == wanted]:
            usual = [name for k in ("gravity", "magnetic") for name in candidates(k, found)]
            return [*usual, *found][0]
        if len(fields) > 1 and all(named(name, request.axes).quantity.kind for name in fields):
            raise ValueError(f"None of {fields} is {wanted}. Choose one of those.")
        if len(fields) > 1:
            raise ValueError(f"Which of {fields} is {wanted}? Name it with --value.")
        kind = None
    kinds = [k for k in ("gravity", "magnetic") if kind in (None, k)]
    plain = {name for k in kinds if (name := find_column(k, names))}
    if len(plain) > 1:
        raise ValueError(
            f"There are gravity and magnetic columns, {sorted(plain)}. Choose with --kind."
        )
    # To those who ask for gravity, a gradient is gravity too.
    fitting = (None, kind, "gradient" if kind == "gravity" else kind)
    others = [
        name
        for name in fields
        if kind is None or named(name, request.axes).quantity.kind in fitting
    ]
    if kind == "gradient":
        others.sort(key=lambda name: named(name, request.axes).quantity.kind != kind)
    generic = [find_column("value", names)]
    found_all = [*plain, *(others + generic if kind == "gradient" else generic + others)]
    return next(filter(None, found_all), None)


def _by_order(free: list[str], order: list[str], is_profile: bool) -> Roles:
    """For a table without a header."""
    needed = len(order) - ("sigma" in order)
    if is_profile and len(free) < needed:
        order = [role for role in order if role not in ("northing", "height")[: needed - len(free)]]
    fits = len(order) - ("sigma" in order) <= len(free) <= len(order)
    return dict(zip(order, free, strict=False)) if fits else {}


def _by_name(role: str, free: list[str], chosen: Roles, request: Request) -> str | None:
    if role == "sigma":
        return find_errors(str(chosen.get("value", "")), free)
    if role == "value":
        return _value_column(free, request)
    if role == "height" and request.is_ground:  # a survey's own table may serve as its ground
        grounds = [name for name in free if is_ground(parse_label(name))]
        unflown = [name for name in free if not is_flown(parse_label(name))]
        return next(iter(grounds), None) or find_column(role, unflown) or find_column(role, free)
    return find_column(role, free)


def may_hold_numbers(table: Table, name: str) -> bool:
    """Angles may be text, but the text in `height_datum` or `gravity_units` describes others."""
    is_description = {"datum", *UNIT_WORDS} & {*parse_label(name).words[-1:]}
    column = table.frame[name]
    return bool(column.notna().any()) and not (is_description and column.dtype != float)


def assign(table: Table, request: Request) -> Roles:
    names, roles = list(table.frame.columns), request.roles
    chosen: Roles = {}
    for role, name in request.columns.items():
        require_choice("column role", role, roles)
        may_be_level = role in ("northing", "height") and name not in names
        level = parse_number(str(name)) if may_be_level else None
        chosen[role] = named_column(str(name), role, names) if level is None else level
    taken = [*chosen.values(), request.topography]
    free = [n for n in names if n not in taken and may_hold_numbers(table, n)]
    placed = {"easting", "northing"} if "longitude" in chosen else set()
    if not table.has_header:
        order = [role for role in _PLAIN_ORDER if role in roles and role not in {*chosen, *placed}]
        chosen |= _by_order(free, order, request.profile)
    for role in roles:
        if role not in {*chosen, *placed} and (found := _by_name(role, free, chosen, request)):
            chosen[role] = found
            free.remove(found)
    if "height" not in chosen:
        chosen |= _other_height(free, request)

    geographic = {"longitude", "latitude"} & set(chosen)
    is_geographic = request.system is not None and request.system.is_geographic
    if len(geographic) == 2 and (is_geographic or not {"easting", "northing"} <= set(chosen)):
        chosen = {r: name for r, name in chosen.items() if r not in ("easting", "northing")}
    by_degrees = geographic and not {"easting", "northing"} & set(chosen)
    if request.profile and "easting" in chosen and "northing" not in chosen:
        chosen = {"northing": 0.0, "height": 0.0, **chosen}
    position = ("longitude", "latitude") if by_degrees else ("easting", "northing")
    if missing := [r for r in (*position, "height", "value") if r in roles and r not in chosen]:
        raise ValueError(
            f"Found no column for the {' or the '.join(missing)} among {names}. Name it with "
            f"{' and '.join(map(flag_of, missing))}"
            f"{', or give one number for all' * bool({'height', 'northing'} & {*missing})}."
        )
    return chosen


def _other_height(free: list[str], request: Request) -> Roles:
    """Where no column is the sensor's height: the ground itself, or the sensor's clearance."""
    if request.is_ground:
        kinds = (Quantity.HEIGHT, Quantity.DEPTH)
        found = [n for n in free if named(n).quantity in kinds and not is_clearance(parse_label(n))]
        found = found or [n for n in free if parse_label(n).stem == "value"]
    else:
        found = [name for name in free if is_clearance(parse_label(name))]
        found += [name for name in free if is_collar(parse_label(name))]
    return {"height": found[0]} if found else {}
