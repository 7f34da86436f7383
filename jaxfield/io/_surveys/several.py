"""Several components and files as surveys on one map."""

import contextlib
import dataclasses
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import warn
from jaxfield._meaning.quantities import PLAIN_FIELDS
from jaxfield.io._kinds import FileKind, recognize
from jaxfield.io._sidecars import unpacked_name
from jaxfield.io._surveys.components import load_components
from jaxfield.io._surveys.preparing import prepare
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations, coordinates_of, drop_incomplete
from jaxfield.io._surveys.survey import Survey, finish, replace_errors, settle_quantity
from jaxfield.io._text.lines import FilePath

PerFile = str | Sequence[str | None] | None
Choice = str | Sequence[str | Sequence[str] | None] | None
Errors = float | Sequence[float | None] | Mapping[str, float] | None
_READING = ["easting", "northing", "height", "value"]
_APART = 3.0  # widths of the largest survey, beyond which another sees none of its ground


class _Part(NamedTuple):
    path: Path
    stations: Stations
    request: Request

    def __str__(self) -> str:
        return f"{self.stations.measure.quantity} of {self.path.name}"


def _is_list(given: Any) -> bool:
    return isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)


def _per_file(name: str, given: Any, count: int) -> list[Any]:
    each = list(given) if _is_list(given) else [given]
    if len(each) not in (1, count):
        raise ValueError(
            f"`{name}` has {len(each)} entries for {count} file(s). Give one, or one for each file."
        )
    return each * (count // len(each))


def _choices(name: str, given: Any, count: int) -> list[list[str]]:
    """For a single file, a list is its components."""
    if count == 1 and _is_list(given) and all(isinstance(item, str) for item in given):
        given = [given]
    each = _per_file(name, given, count)
    return [[] if it is None else list(it) if _is_list(it) else [str(it)] for it in each]


@contextlib.contextmanager
def _blaming(path: Path, is_needed: bool) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not is_needed or path.name in str(error):
            raise
        # The commands' --kind is one for all files.
        remedy = "Say what each file holds with --quantity, as in g_z,total_field."
        raise ValueError(f"{path}: {error}".replace("Choose with --kind.", remedy)) from None


def _require_own_name(part: _Part, is_shared: bool) -> None:
    """Among several, a quantity that belies the file's own is more likely a slip than a remedy."""
    called, taken = part.stations.called, part.stations.measure.quantity
    is_finer = called in PLAIN_FIELDS and called.kind == taken.kind
    if not part.request.quantity or not called.kind or called == taken or is_finer:
        return
    if is_shared:
        raise ValueError(
            f"It holds {called}, and no {taken}. Give --quantity for each file, in their order."
        )
    part.stations.notes.append(
        f"Warning: the file calls the values {called}, but they are taken as {taken}. Check the "
        "order of --quantity."
    )


def _claim(part: _Part) -> tuple[int, bool]:
    """The lowest gives the map. Horizontal components are tied to the axes of their own."""
    stations, given = part.stations, part.request.system
    has_map = stations.own_crs is not None or (given is not None and given.is_projected)
    rank = 1 if "easting" not in stations.rows else 0 if has_map else 2
    return rank, not stations.measure.quantity.is_horizontal


def _require_distinct(parts: list[_Part]) -> None:
    for one, other in itertools.combinations(parts, 2):
        a, b = one.stations, other.stations
        is_one_file = one.path.samefile(other.path)
        is_copy = a.measure.quantity == b.measure.quantity and np.array_equal(
            a.rows[_READING], b.rows[_READING]
        )
        if is_copy or (is_one_file and a.chosen.get("value") == b.chosen.get("value")):
            raise ValueError(
                f"The same values are given twice, as {one} and as {other}, and would count "
                "double. Give each file and each component once."
            )


def _require_near(parts: list[_Part]) -> None:
    places = [np.array(coordinates_of(part.stations.rows)) for part in parts]
    widths = [float(np.ptp(each, axis=1).max()) for each in places]
    largest = int(np.argmax(widths))
    low, high = places[largest][:2].min(1), places[largest][:2].max(1)
    for part, each in zip(parts, places, strict=True):
        gap = np.hypot(*np.max([each[:2].min(1) - high, low - each[:2].max(1), [0, 0]], axis=0))
        if gap > _APART * widths[largest] and part.path != parts[largest].path:
            raise ValueError(
                f"{part.path.name} lies {gap / 1000:,.4g} km from {parts[largest].path.name}, "
                f"which is {widths[largest] / 1000:,.3g} km wide. If they cover the same ground, "
                "give each its --crs and --length-unit; if not, invert them apart."
            )


def _names(parts: list[_Part]) -> list[str]:
    quantities = [str(part.stations.measure.quantity) for part in parts]
    names = []
    for part, quantity in zip(parts, quantities, strict=True):
        rivals = [p for p, its in zip(parts, quantities, strict=True) if its == quantity]
        stem = Path(unpacked_name(part.path)).stem
        if sum(rival.path == part.path for rival in rivals) > 1:
            stem = str(part.stations.chosen["value"])
        stem = re.sub(r"\W+", "_", stem).strip("_")
        names.append(f"{stem}_{quantity}" if len(rivals) > 1 else quantity)
    return [f"{name}_{n + 1}" if names.count(name) > 1 else name for n, name in enumerate(names)]


def _errors(sigma: Errors, parts: list[_Part], names: list[str]) -> list[float | None]:
    measures = [part.stations.measure for part in parts]
    listed = ", ".join(f"{n} ({it.unit})" for n, it in zip(names, measures, strict=True))
    each: list[Any]
    if isinstance(sigma, Mapping):
        keys = [(n, it.quantity, it.quantity.kind) for n, it in zip(names, measures, strict=True)]
        if unknown := [key for key in sigma if not any(key in own for own in keys)]:
            raise ValueError(f"`sigma` names {unknown[0]!r}, but the components are {listed}.")
        each = [next((sigma[str(key)] for key in own if key in sigma), None) for own in keys]
    elif _is_list(sigma):
        if len(each := list(sigma)) != len(parts):  # type: ignore[arg-type]
            raise ValueError(f"`sigma` has {len(each)} entries, but the components are {listed}.")
    elif sigma is not None and len({it.unit for it in measures}) > 1:
        raise ValueError(
            f"One `sigma` cannot serve components in different units: {listed}. Give one for each."
        )
    else:
        each = [sigma] * len(parts)
    for value in each:
        if value is not None and not 0 < value < np.inf:
            raise ValueError(f"sigma must be above zero, not {value:g}.")
    units: dict[tuple[Path, Any], str | None] = {}
    for part, measure, value in zip(parts, measures, each, strict=True):
        column = part.stations.chosen.get("sigma") if value is None else None
        if column and units.setdefault((part.path, column), measure.unit) != measure.unit:
            raise ValueError(
                f"The column {column!r} of {part.path.name} cannot hold the errors of components "
                f"in different units: {listed}. Rename it, or give `sigma` for the rest."
            )
    return each


def read_surveys(
    paths: FilePath | Sequence[FilePath],
    *,
    kind: PerFile = None,
    columns: Mapping[str, Any] | None = None,
    sigma: Errors = None,
    crs: PerFile = None,
    bouguer_density: float = 2670.0,
    intensity: float | None = None,
    inclination: float | None = None,
    declination: float | None = None,
    thin: float | None = None,
    decimal: PerFile = None,
    profile: bool = False,
    main_field: Mapping[str, float] | None = None,
    quantity: Choice = None,
    units: PerFile = None,
    length_unit: PerFile = None,
    height_unit: PerFile = None,
    valid: tuple[float, float] | Sequence[tuple[float, float] | None] | None = None,
    topography: FilePath | float | None = None,
    topography_unit: str | None = None,
    clearance: float | Sequence[float | None] | None = None,
    axes: PerFile = None,
) -> tuple[Survey, ...]:
    """One survey for each component of one or more files, all on one map.

    Each is read as by `read_survey`, and keeps its own rows and errors. A file of gradients gives
    all of them, or only Falcon's measured NE and UV if it has those; any other gives one field.
    An argument marked "per file" is one value for all, or a list with an entry for each file,
    in which `None` leaves the matter to that file.

    Args:
        paths: A table, a UBC-GIF file or a grid, or a list of them.
        kind: `"gravity"`, `"gradient"` or `"magnetic"`, where no name tells; per file.
        columns: By role, as for `read_survey`; each per file. `"height"` may be a number in
            metres. `"value"` chooses components by their columns, laid out like `quantity`.
        sigma: The standard error in mGal, Eötvös or nT, in place of the files': one number if
            all components have one unit, one for each component, or a mapping by name, quantity
            or kind. Components that it leaves out keep their file's.
        crs: The projection that a file is in, or to project its degrees to; per file.
        bouguer_density: In kg/m³, for absolute gravity.
        intensity: Of the main field, in nT. The main field applies to magnetic components only.
        inclination: Of that field, in degrees, positive down.
        declination: Of that field, in degrees east of true north.
        thin: Keep one reading in each square of this many metres, and all down boreholes.
        decimal: `"."` or `","`, where the numbers leave it open; per file.
        profile: Accept a table with one horizontal coordinate.
        main_field: A model file's, for magnetic data that come with none.
        quantity: `"all"`, a quantity such as `"g_zz"`, or a list of the components of a single
            file. With several files it is per file, and an entry may itself be a list.
        units: The unit of the values, such as `"Eotvos"`; per file.
        length_unit: The unit of the positions, such as `"ft"`; per file.
        height_unit: The unit of a table's heights; per file.
        valid: `(low, high)` in the file's unit, outside which values are left out; per file.
        topography: The ground: a grid, a table of points, a column, or one height in metres.
        topography_unit: The unit of the heights in that file or column.
        clearance: In place of that, the stations' height above the ground in metres; per file.
        axes: Where x, y and z point in names such as `gxz`: `"ned"`, `"enu"` or `"end"`; per file.

    Returns:
        The surveys in the order of the files and their columns, each with a unique `name`.
    """
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not (count := len(files)):
        raise ValueError("paths holds no file. Give one or more.")
    roles = dict(columns or {})
    values = _choices("value", roles.pop("value", None), count)
    quantities = _choices("quantity", quantity, count)
    roles = {role: _per_file(role, name, count) for role, name in roles.items()}
    is_one_range = valid is not None and all(it is not None and not _is_list(it) for it in valid)
    given = {"kind": kind, "crs": crs, "decimal": decimal, "units": units, "axes": axes}
    lengths = {"length_unit": length_unit, "height_unit": height_unit, "clearance": clearance}
    options = {
        name: _per_file(name, value, count)
        for name, value in {**given, **lengths, "valid": [valid] if is_one_range else valid}.items()
    }
    parts: list[_Part] = []
    for n, path in enumerate(files):
        with _blaming(path, count > 1):
            source, own = recognize(path), {name: each[n] for name, each in options.items()}
            is_alone = count == 1 and len(quantities[n]) < 2 > len(values[n])
            is_alone &= "all" not in map(str.lower, quantities[n])
            if is_alone and inclination is not None and source.kind != FileKind.UBC_STATIONS:
                own["kind"] = own["kind"] or "magnetic"
            request = Request(
                columns={role: each[n] for role, each in roles.items() if each[n] is not None},
                topography=topography,
                topography_unit=topography_unit,
                profile=profile,
                **own,
            )
            for component in load_components(source, request, quantities[n], values[n]):
                parts.append(_Part(path, *component))
                if not is_alone:
                    _require_own_name(parts[-1], count > 1 and isinstance(quantity, str))

    # Errors that are to be replaced must cost no rows, but the names that choose them come later.
    held_back = [
        part.stations.rows.pop("sigma") if "sigma" in part.stations.rows else None for part in parts
    ]
    shared = None
    for part in sorted(parts, key=_claim):
        with _blaming(part.path, count > 1):
            prepare(part.stations, part.request, shared)
            settle_quantity(part.stations, part.request)
        shared = shared or part.stations.crs
    _require_distinct(parts)
    _require_near(parts)

    names, main = _names(parts), [intensity, inclination, declination]
    surveys = []
    for part, name, error, own_errors in zip(
        parts, names, _errors(sigma, parts, names), held_back, strict=True
    ):
        with _blaming(part.path, count > 1):
            if own_errors is not None:
                part.stations.rows["sigma"] = own_errors
            replace_errors(part.stations, error)
            drop_incomplete(part.stations)
            survey = finish(part.stations, part.request, bouguer_density, main, main_field, thin)
        surveys.append(dataclasses.replace(survey, path=part.path, name=name))
    if (
        inclination is not None
        and not any(survey.kind == "magnetic" for survey in surveys)
        and count > 1
    ):
        warn("A main field was given, but none of the components is magnetic (see --quantity).")
    told = (
        f"{survey.path.name}: " * (count > 1) + note.removeprefix("Warning: ")
        for survey in surveys
        for note in survey.notes
        if note.startswith("Warning: ") and survey.path
    )
    for sentence in dict.fromkeys(told):
        warn(sentence)
    return tuple(surveys)
