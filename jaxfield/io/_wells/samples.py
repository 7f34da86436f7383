"""Drill-hole intervals and point samples, from a table to the properties of rock in place."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxfield._checks import require_choice, warn
from jaxfield._types import Floats
from jaxfield.fields._geology.records import PROPERTIES, RockClass, Samples
from jaxfield.io._kinds import recognize
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import first_lines
from jaxfield.io._tables.table import Table
from jaxfield.io._text.lines import FilePath
from jaxfield.io._wells.sample_places import ROLES, Places, labels, read_places, roles_of
from jaxfield.io._wells.sample_values import PARTS, find_columns, measured, of_classes, role_of

_ROLES = (*ROLES, *(role_of(quantity, part) for quantity in PROPERTIES for part in PARTS))
_CRUST = 2670.0  # kg/m³


def _background(given: float | None, classes: Sequence[RockClass]) -> float:
    """Samples and classes must be contrasts against the same rock."""
    if given is not None and not (given == 0 or 25 < given < np.inf):
        raise ValueError(f"`background_density` must be in kg/m³, not {given:g}.")
    theirs = next(filter(None, (rock.background_density for rock in classes)), None)
    if given is None:
        return theirs or _CRUST
    if theirs and theirs != given:
        raise ValueError(
            f"`background_density` is {given:g} kg/m³, but the rock classes count from "
            f"{theirs:g}. Leave it out, or change the classes' file."
        )
    return given


def _rocks(
    table: Table, roles: dict[str, str], classes: Sequence[RockClass], notes: list[str]
) -> list[str]:
    if "rock" not in roles or not classes:
        return []
    rocks, known = labels(table, roles["rock"]), {rock.name.casefold() for rock in classes}
    if unknown := sorted({name for name in rocks if name and name.casefold() not in known}):
        notes.append(
            f"Warning: the rock(s) {first_lines(unknown)} are none of the classes "
            f"{', '.join(rock.name for rock in classes)}, and give no value."
        )
    return rocks


def _fill_in(parts: dict[str, Floats], usual: Floats, notes: list[str]) -> None:
    """What was measured counts before the class."""
    mean, spread = usual
    blank = np.full(len(mean), np.nan)
    if (is_taken := np.isnan(parts.get("values", blank)) & np.isfinite(mean)).any():
        parts["values"] = np.where(is_taken, mean, parts.get("values", blank))
        parts["sigma"] = np.where(is_taken, spread, parts.get("sigma", blank))
        notes.append(f"{is_taken.sum():,} row(s) take the mean and the spread of their rock class.")


def _record(
    quantity: str, parts: dict[str, Floats], places: Places, table: Table, notes: list[str]
) -> Samples:
    starts, ends, holes = places
    has_value = np.isfinite([parts[part] for part in parts if part != "sigma"]).any(0)
    has_place = np.isfinite(starts if ends is None else starts + ends).all(0)
    if not (kept := has_value & has_place).any():
        raise ValueError(f"No row has both a place and a {quantity}. Check the columns.")
    if (lost := has_value & ~has_place).any():
        notes.append(
            f"Warning: left out {lost.sum():,} row(s) with a blank position, depth or direction: "
            f"line(s) {first_lines(table.lines[lost])}."
        )
    if not has_value.all():
        notes.append(f"{(~has_value).sum():,} row(s) have no {quantity}.")
    own = {part: values[kept] for part, values in parts.items()}
    return Samples(
        quantity,
        tuple(starts[:, kept]),
        own.pop("values", np.full(kept.sum(), np.nan)),
        ends=None if ends is None else tuple(ends[:, kept]),
        sigma=own.get("sigma"),
        lower=own.get("lower"),
        upper=own.get("upper"),
        holes=holes
        and tuple(name for name, is_kept in zip(holes, np.ravel(kept), strict=True) if is_kept),
        notes=tuple(notes),
    )


def read_samples(
    path: FilePath,
    *,
    crs: str | None = None,
    classes: Sequence[RockClass] | None = None,
    background_density: float | None = None,
    columns: Mapping[str, str] | None = None,
    density_unit: str | None = None,
    susceptibility_unit: str | None = None,
    length_unit: str | None = None,
    height_unit: str | None = None,
    north: str | None = None,
    decimal: str | None = None,
) -> tuple[Samples, ...]:
    """Densities and susceptibilities from a table of drill-hole intervals or point samples.

    A row gives a point; or a collar with `from` and `to` or a `depth` along the hole, and perhaps
    a `dip` and an `azimuth`; or both ends, as `x_from` to `z_to`. What was assumed or left out is
    in each record's `notes`, whose warnings are also raised as warnings.

    Args:
        path: The table.
        crs: The survey's projection, to which the samples are carried. It is needed for a file
            in degrees, and is taken as that of a file which names none.
        classes: Those that a column `rock` or `lithology` names. A row without a measurement
            takes its class's mean as its value, and the spread as its `sigma`.
        background_density: In kg/m³. It is taken off all densities that are not named as a
            contrast. By default it is that of the `classes`, or else 2,670.
        columns: Names in place of the usual ones, for any of `easting`, `northing`, `longitude`,
            `latitude`, `height`, `end_easting`, `end_northing`, `end_height`, `hole`, `from`,
            `to`, `depth`, `dip`, `azimuth`, `rock`, `density` and `susceptibility`; the last two
            also with `_sigma`, `_lower` or `_upper`.
        density_unit: Such as `"g/cm3"`, `"t/m3"` or `"kg/m3"`, in place of the file's.
        susceptibility_unit: Such as `"SI"`, `"1e-3 SI"` or `"cgs"`, in place of the file's.
        length_unit: The unit of the eastings and northings, if the file names none.
        height_unit: The unit of the heights, and of depths that name none.
        north: What azimuths count from: `"true"` north, or the `"grid"` north of the file's map.
            By default it is true north, unless their column is named as in `azimuth_grid`.
        decimal: `"."` or `","`, for a file whose numbers leave it open.

    Returns:
        One record for each property, in metres, and as a contrast in kg/m³ or in SI.
    """
    require_choice("north", north, (None, "true", "grid"))
    for role in columns or ():
        require_choice("column role", role, _ROLES)
    background = _background(background_density, classes or ())
    request = Request(
        crs=crs,
        length_unit=length_unit,
        height_unit=height_unit,
        decimal=decimal,
        prefers_own_crs=True,
        has_sensor=False,
    )
    table = recognize(path).table(decimal, "a table of samples")
    units = {"density": density_unit, "susceptibility": susceptibility_unit}
    found, shared = [], list[str]()
    try:
        if not table.has_header:
            raise ValueError("It has no header. Name its columns, as in: x, y, z, density.")
        roles = roles_of(table, columns or {})
        places = read_places(path, table, roles, request, north, shared)
        rocks = _rocks(table, roles, classes or (), shared)
        for quantity, unit in units.items():
            notes, parts = list(shared), {}
            if names := find_columns(table, quantity, roles):
                parts = measured(table, quantity, names, unit, background, notes)
                notes.append(f"The {quantity} comes from {', '.join(names.values())}.")
            if rocks and classes:
                _fill_in(parts, of_classes(rocks, classes, quantity), notes)
            if parts:
                found.append(_record(quantity, parts, places, table, notes))
        if not found:
            raise ValueError(
                f"Found no density or susceptibility among {list(table.frame.columns)}. Name one "
                "in `columns`, or give the `classes` that a column rock names."
            )
    except ValueError as error:
        raise ValueError(f"{path}: " * (str(path) not in str(error)) + str(error)) from None
    for note in dict.fromkeys(note for samples in found for note in samples.notes):
        if note.startswith("Warning: "):
            warn(note.removeprefix("Warning: "))
    return tuple(found)
