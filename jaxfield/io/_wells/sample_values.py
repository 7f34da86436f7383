"""The densities and susceptibilities in a table of samples, in our units."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from jaxfield._meaning.units import parse_unit, plain
from jaxfield._types import Floats
from jaxfield.fields._geology.records import RockClass
from jaxfield.io._surveys.stations import first_lines
from jaxfield.io._tables.cells import numeric_column
from jaxfield.io._tables.table import Table

PARTS = ("values", "sigma", "lower", "upper")
_PROPERTY = {
    "density": r"density|dens|rho|drho|sg|specific gravity",
    "susceptibility": r"susceptibility|suscept|susc?|mag ?susc?|kappa|chi",
}
_PART = {
    "sigma": r"sigma|std|stdev|sd|errors?|err|uncertainty|spread",
    "lower": r"min|minimum|lower|low",
    "upper": r"max|maximum|upper|high",
}
_CONTRAST = r"contrast|delta|drho|excess|anomalous"
_HARMLESS = r"bulk|dry|wet|saturated|grain|rock|mean|avg|average|measured|"
_HARMLESS += r"mag|magnetic|volume|bound|value|in"
_ROCKS = 800.0, 8000.0  # kg/m³, for the median of a table
_DENSEST, _MOST_MAGNETIC = 23e3, 20.0  # kg/m³ and SI


def role_of(quantity: str, part: str) -> str:
    return quantity if part == "values" else f"{quantity}_{part}"


def _words(name: str) -> str:
    return re.sub(
        r"[_()\[\]\s]+", " ", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
    ).strip()


def _has(pattern: str, name: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", _words(name)))


def _unit_text(name: str) -> str:
    """What is left of a name without the words that we know."""
    known = "|".join([*_PROPERTY.values(), *_PART.values(), _CONTRAST, _HARMLESS])
    return " ".join(re.sub(rf"\b(?:{known})\b", " ", _words(name)).split())


def _size(quantity: str, text: str) -> float | None:
    text = re.sub(r"[\s^*×]|units?|\bx", "", plain(text).replace("_", " "))
    if quantity == "density":
        if re.fullmatch(r"sg|(?:gm?(?:/|per|p)?(?:cm-?3|cc|ml)|t(?:/|per|p)?m-?3)", text):
            return 1e3
        unit = parse_unit(re.sub(r"^kg(?:per|p)?m-?3$", "kg/m3", text))
        return unit.factor if unit and unit.quantity == "density" else None
    system = re.search("si|cgs|emu", text)
    scale = re.sub("si|cgs|emu|x", "", text)
    power = re.fullmatch(r"(?:10|1?e)-0?([1-6])|0\.(0*)1", scale)
    exponent = {"": 0, "m": 3, "milli": 3, "u": 6, "micro": 6}.get(scale)
    if power:
        exponent = int(power[1]) if power[1] else len(power[2]) + 1
    if exponent is None or not system:
        return None
    return 10.0**-exponent * (1 if system[0] == "si" else 4 * math.pi)


def _factor(quantity: str, name: str, given: str | None) -> float | None:
    text = given or _unit_text(name) or ("sg" if _has("sg|specific gravity", name) else "")
    if text and (size := _size(quantity, text)) is None:
        usual = "g/cm3, t/m3 or kg/m3" if quantity == "density" else "SI, 1e-3 SI, 1e-5 SI or cgs"
        raise ValueError(
            f"The {text!r} of {name!r} is no known unit. Give `{quantity}_unit`, such as {usual}."
        )
    return size if text else None


def find_columns(table: Table, quantity: str, roles: Mapping[str, str]) -> dict[str, str]:
    names = [
        n for n in table.frame.columns if _has(_PROPERTY[quantity], n) and n not in roles.values()
    ]
    names = [n for n in names if table.frame[n].notna().any() and not _has("method|date|id", n)]
    found = {}
    for part in PARTS:
        fitting = [
            n for n in names if next((p for p in _PART if _has(_PART[p], n)), "values") == part
        ]
        fitting = [roles[role]] if (role := role_of(quantity, part)) in roles else fitting
        if len(fitting) > 1:
            raise ValueError(f"{fitting} could all be the {role}. Choose one with `columns`.")
        if fitting:
            found[part] = fitting[0]
    return {} if set(found) == {"sigma"} else found


def _density_unit(name: str, stored: Floats, is_contrast: bool, notes: list[str]) -> float:
    usual, largest = np.nanmedian(stored), np.nanmax(abs(stored))
    for size, unit in ((1e3, "g/cm³"), (1.0, "kg/m³")):
        is_clear = (
            size == 1 and largest > 25 if is_contrast else _ROCKS[0] < usual * size < _ROCKS[1]
        )
        if is_clear:
            notes.append(f"{name!r} names no unit, and by its size is in {unit}.")
            return size
    raise ValueError(
        f"{name!r} names no unit, and its values near {usual:g} do not tell. Name it as in density "
        "(g/cm3), or for a contrast, density_contrast (kg/m3)."
    )


def measured(
    table: Table,
    quantity: str,
    columns: Mapping[str, str],
    unit: str | None,
    background: float,
    notes: list[str],
) -> dict[str, Floats]:
    """By part. Errors and bounds without a unit are in that of the values."""
    stored = {part: numeric_column(table, name) for part, name in columns.items()}
    sizes = {part: _factor(quantity, name, unit) for part, name in columns.items()}
    first = next(part for part in columns if part != "sigma")
    name, usual = (
        columns[first],
        next(filter(None, (sizes[p] for p in sizes if p != "sigma")), None),
    )
    is_absolute = quantity == "density" and not _has(_CONTRAST, name)
    if usual is None and quantity == "density":
        usual = _density_unit(name, stored[first], not is_absolute, notes)
    elif usual is None:
        if np.nanmax(stored[first]) > 1:
            raise ValueError(
                f"{name!r} names no unit, and reaches {np.nanmax(stored[first]):g}. Give "
                "`susceptibility_unit`, such as SI, 1e-3 SI or 1e-5 SI, or end its name with that."
            )
        usual = 1.0
        notes.append(
            f"Warning: {name!r} names no unit, and is taken as SI (see `susceptibility_unit`)."
        )
    parts = {part: stored[part] * (sizes[part] or usual) for part in columns}
    if is_absolute:
        typical = np.nanmedian(parts[first])
        if not _ROCKS[0] < typical < _ROCKS[1]:
            raise ValueError(
                f"{name!r} is near {typical:g} kg/m³, which is no rock's density. Check its unit; "
                "or, if it is a contrast, name it density_contrast."
            )
        notes.append(f"Took a background of {background:g} kg/m³ off {name!r}.")
    elif quantity == "density" and np.nanmin(parts[first]) > 2000:
        notes.append(f"Warning: {name!r} is taken as a contrast, but looks like absolute density.")
    for part, values in parts.items():
        is_own = is_absolute and part != "sigma" and not _has(_CONTRAST, columns[part])
        low, high = (-3e3, _DENSEST) if quantity == "density" else (-0.01, _MOST_MAGNETIC)
        low = 0 if part == "sigma" else 25 if is_own else low
        if (wrong := (values <= low) | (values > high)).any():
            raise ValueError(
                f"No rock has the {columns[part]!r} of line(s) {first_lines(table.lines[wrong])}. "
                "Check the unit, and leave blank what was not measured."
            )
        parts[part] = values - background * is_own
    if (wrong := np.greater(parts.get("lower", np.nan), parts.get("upper", np.nan))).any():
        raise ValueError(
            f"The least {quantity} exceeds the greatest on line(s) "
            f"{first_lines(table.lines[wrong])}. Swap them."
        )
    return parts


def of_classes(rocks: Sequence[str], classes: Sequence[RockClass], quantity: str) -> Floats:
    """The mean and the spread in each row, or NaN."""
    known = {rock.name.casefold(): getattr(rock, quantity) for rock in classes}
    return np.array([known.get(name.casefold()) or (np.nan, np.nan) for name in rocks], float).T
