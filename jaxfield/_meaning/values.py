"""Which quantity values are, and in which unit, from their names, attributes and flags."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxfield._meaning.axes import remark_on_axes
from jaxfield._meaning.named import Named, named, stated
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import PLAIN_FIELDS, Quantity
from jaxfield._meaning.units import OUR_UNITS, parse_unit

NO_UNIT = "grid units"
# What programs write where they were given no unit
_PLACEHOLDERS = {"", "1", "-", "z", "none", "unknown", "unspecified", "user_z_unit", NO_UNIT}
# In a file's name these are as often part of a place, such as Ten Mile or Moab UT.
_ALSO_PLACES = {"pt", "ut", "t", "gal", "gu", "e", "eo", "eu", "gamma", "gauss", "tesla"}
_ALSO_PLACES |= {"mi", "mile"}
_UNIT_OF_KIND = {"gravity": "gravity", "gradient": "gravity gradient", "magnetic": "magnetic"}


class Measure(NamedTuple):
    """What values are."""

    quantity: Quantity
    spelled: str | None = None  # their unit, as it was given
    unit: str | None = None  # ours, which `factor` takes them to
    factor: float = 1.0  # with the sign
    doubt: str | None = None  # why they cannot be inverted, with the remedy
    remark: str | None = None


def _suits(name: Named, measured: str | None) -> bool:
    """Whether a name and the quantity of a unit can both be right."""
    if measured is None or name.quantity == Quantity.UNKNOWN:
        return True
    if name.choices:
        return _suits(Named(name.choices[0]), measured)
    if name.quantity == Quantity.DERIVED:
        return measured not in ("gravity", "magnetic", "length")
    return measured == _UNIT_OF_KIND.get(name.quantity.kind or "", "length")


def _most_telling(names: Sequence[Named]) -> Named:
    """Any grid may be called `elevation`, and any derivative of a field after that field."""
    vague = [Quantity.UNKNOWN, Quantity.HEIGHT, Quantity.DEPTH, Quantity.G_Z, Quantity.TOTAL_FIELD]
    rank = dict(zip(vague, (0, 1, 2, 3, 3), strict=True))
    return max(names, key=lambda name: rank.get(name.quantity, 4), default=Named())


def _by_unit(measured: str | None) -> Named:
    plain = {"gravity": Quantity.G_Z, "magnetic": Quantity.TOTAL_FIELD, "length": Quantity.HEIGHT}
    if measured == "gravity gradient":
        return Named(Quantity.DERIVED, choices=tuple(q for q in Quantity if q.kind == "gradient"))
    if measured and re.search("gradient|curvature|angle", measured):
        return Named(Quantity.DERIVED)
    return Named(
        Quantity.VELOCITY if measured == "velocity" else plain.get(measured or "", Quantity.UNKNOWN)
    )


def _unit_in(name: str, quantity: Quantity) -> str | None:
    """The 500_m of `tmi_500_m` is no unit of the values."""
    label = parse_label(name)
    is_length = label.unit and label.unit.quantity in ("length", "time")
    return None if is_length and not label.is_bracketed and quantity.kind else label.spelled


def unless_placeholder(unit: str | None) -> str | None:
    return None if unit is None or unit.strip().lower() in _PLACEHOLDERS else unit


def _hinted_unit(hint: str) -> str | None:
    """As in `bouguer_ugal.asc`; but in `dem_30_ft.tif` it is the cells' size."""
    label = parse_label(hint)
    said = named(hint)
    if (
        not label.unit
        or said.quantity == Quantity.UNKNOWN
        or _contradicts(said, label.unit.quantity)
    ):
        return None
    is_size = re.search(rf"(?i)\d[\W_]*{re.escape(str(label.spelled))}(?![a-z])", hint)
    if not label.is_bracketed and (
        label.spelled in _ALSO_PLACES or (is_size and label.unit.quantity == "length")
    ):
        return None
    return label.spelled if said.quantity.kind or _suits(said, label.unit.quantity) else None


def _resolved(own: Named, hints: Sequence[Named], measured: str | None) -> Named:
    """The most telling of the names that suit the unit; else what the unit alone says."""
    found = _most_telling([name for name in (own, *hints) if _suits(name, measured)])
    return _by_unit(measured) if found.quantity == Quantity.UNKNOWN else found


def _contradicts(own: Named, measured: str | None) -> bool:
    """A derivative is often named after its field, and any grid may be called `elevation`."""
    if _suits(own, measured) or own.quantity in (Quantity.HEIGHT, Quantity.DEPTH):
        return False
    return own.quantity not in PLAIN_FIELDS or _by_unit(measured).quantity != Quantity.DERIVED


def _remark(found: Named, hints: Sequence[str], spelled: str | None) -> str | None:
    for hint in hints if found.quantity in PLAIN_FIELDS else ():
        if (said := named(hint).quantity) == Quantity.DERIVED or said.kind == "gradient":
            return (
                f"Warning: the name {hint!r} suggests {said.in_words}, but the unit {spelled} is "
                "followed. If the name is right, give --units; if not, --quantity."
            )
    return None


def measure_of(
    name: str = "",
    unit: str | None = None,
    quantity: str | None = None,
    hints: Sequence[str] = (),
    axes: str | None = None,
    has_own_sign: bool = False,
) -> Measure:
    """From the values' own name, and a unit and a quantity that a flag or an attribute states.

    `hints`, such as a long name or the file's name, give way to a unit that they do not suit.
    With `has_own_sign`, as an attribute has, the quantity takes none from a name.
    """
    own = stated(quantity) if quantity else named(name, axes)
    # A quantity that only chooses `g_eu` as g_ez leaves it its sign.
    for called in (named(text, axes) for text in (name, *hints)):
        if called.quantity == quantity and called.sign < 0 and not has_own_sign:
            own = called
    spelled = unless_placeholder(_unit_in(name, own.quantity) if unit is None else unit.strip())
    spelled = spelled or next(filter(None, map(_hinted_unit, hints)), None)
    size = parse_unit(spelled) if spelled else None
    measured = size.quantity if size else None
    found = own if quantity else _resolved(own, [named(hint, axes) for hint in hints], measured)
    if spelled and spelled.startswith(NO_UNIT + "/") and not quantity:
        found = Named(Quantity.DERIVED)
    measure = Measure(
        found.quantity, spelled, remark=None if quantity else _remark(found, hints, spelled)
    )
    if axes and not measure.remark:
        remarks = (remark_on_axes(text, axes, found) for text in (name, *hints))
        measure = measure._replace(remark=next(filter(None, remarks), None))
    if size:
        measure = measure._replace(unit=OUR_UNITS[size.quantity], factor=found.sign * size.factor)
    elif found.quantity.kind and not spelled and not found.needs_unit:
        ours = OUR_UNITS[_UNIT_OF_KIND[found.quantity.kind]]
        measure = measure._replace(unit=ours, factor=found.sign)
    is_wrong = not _suits(own, measured) if quantity else _contradicts(own, measured)
    if is_wrong and (found.quantity.kind or own.quantity.kind):
        is_derived = (
            own.quantity not in PLAIN_FIELDS or _by_unit(measured).quantity == Quantity.DERIVED
        )
        return measure._replace(
            quantity=Quantity.DERIVED if is_derived else Quantity.UNKNOWN,
            doubt=f"The values are called {quantity or name!r}, and yet are in {spelled}. Say what "
            "they are with --quantity, such as g_zz, and their unit with --units.",
        )
    blamed = next((hint for hint in hints if found != own and named(hint, axes) == found), name)
    return measure._replace(doubt=_doubt(found, measure, blamed))


def _doubt(found: Named, measure: Measure, name: str) -> str | None:
    values = f"The values{f' of {name!r}' * bool(name)}"
    if found.choices:
        return (
            f"{values} are a component whose axes the file does not give: x and y point east and "
            "north in some surveys, and north and east in others. Say which it is with "
            f"--quantity: one of {', '.join(found.choices)}. Or give the axes with --axes: ned, "
            "enu or end."
        )
    if found.quantity != Quantity.UNKNOWN and not found.quantity.kind:
        what = {Quantity.HEIGHT: "heights", Quantity.DEPTH: "depths"}.get(found.quantity)
        return (
            f"{values} are {what or found.quantity.in_words}, and not a field that bodies can be "
            "fitted to. Use the field itself (see --value); or, if that is what they are, say so "
            "with --quantity and --units."
        )
    if measure.spelled and not measure.unit:
        return (
            f"{values} are in {measure.spelled!r}, which is no known unit. Give their unit with "
            "--units, such as mGal, um/s2, Eotvos or nT."
        )
    if found.needs_unit and not measure.spelled:
        return (
            f"{values} are a vertical derivative without a unit. Give it with --units, such as "
            "mGal/m, mGal/km or Eotvos."
        )
    return None


def grid_measure(
    grid: Any, unit: str | None = None, quantity: str | None = None, axes: str | None = None
) -> Measure:
    """Of an xarray grid, by its attributes and names, unless a unit or a quantity is given."""
    attrs = grid.attrs
    own = own_quantity(attrs)
    if own and quantity in (None, stated(own).quantity):
        quantity = own
    hints = [attrs.get(key) for key in ("long_name", "standard_name", "source_file")]
    return measure_of(
        str(grid.name or ""),
        unit or (attrs.get("units") and str(attrs["units"])) or None,
        quantity,
        [str(hint) for hint in hints if hint],
        axes,
        has_own_sign=bool(own),
    )


def own_quantity(attrs: Any) -> str | None:
    """The attribute, unless another program has put its own words there."""
    try:
        return str(attrs["quantity"]) if stated(str(attrs["quantity"])) else None
    except (KeyError, ValueError):
        return None


def quantity_attribute(grid: Any) -> str | None:
    """What a copy of the grid must carry, since its file's name and long name may not go along."""
    if own := own_quantity(grid.attrs):
        return own
    measure = grid_measure(grid)
    if measure.quantity == Quantity.UNKNOWN or measure.remark:
        return None
    if measure.quantity.kind == "gradient" and measure.doubt:
        return str(Quantity.DERIVED)
    # With the sign reversed, one vertical axis points the other way.
    reverse = "b_d" if measure.quantity == Quantity.B_U else measure.quantity[:-1] + "u"
    return reverse if measure.factor < 0 else str(measure.quantity)
