"""Rock classes as TOML files."""

import math
from typing import Any

from jaxfield.fields._geology.records import PROPERTIES, RockClass
from jaxfield.io._text.lines import FilePath
from jaxfield.io._text.toml import document_of, read_toml, table_of

FORMAT_VERSION = 1
_SECTIONS = ("format_version", "title", "source", "background_density", "classes")
_KEYS = ("mean", "spread")
_DENSEST = 25.0  # g/cm³
_LIGHTEST_HOST = 1500.0  # kg/m³
_MOST_MAGNETIC = 20.0  # SI


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _pair(rock: dict[str, Any], name: str) -> tuple[float, float]:
    entry = table_of(rock, name, _KEYS) if isinstance(rock[name], dict) else {}
    if not all(_is_number(entry.get(key)) for key in _KEYS) or entry["spread"] <= 0:
        raise ValueError(
            f"Write {name} = {{ mean = ..., spread = ... }}, with numbers and a spread above "
            f"zero, not {rock[name]!r}."
        )
    return float(entry["mean"]), float(entry["spread"])


def _require_units(rocks: dict[str, dict[str, tuple[float, float]]], is_absolute: bool) -> None:
    densities = {name: rock["density"] for name, rock in rocks.items() if "density" in rock}
    for name, (mean, spread) in densities.items():
        if (0 < abs(mean) < _DENSEST and spread < 1) or max(
            map(abs, sum(densities.values(), ()))
        ) < _DENSEST / 2:
            raise ValueError(f"The density of {name!r} looks like g/cm³. Give it in kg/m³.")
        if is_absolute and mean < 0:
            raise ValueError(
                f"The density of {name!r} is negative. With background_density it must be absolute."
            )
    host = next(iter(densities.values()), (math.nan,))[0]
    if host > _LIGHTEST_HOST and not is_absolute:
        raise ValueError(
            f"The first class has a density of {host:g}, which is no contrast. For absolute "
            "densities, write background_density = 2670 at the top; else list the host first."
        )
    if host < _LIGHTEST_HOST / 2 and is_absolute:
        raise ValueError(
            f"The first class has a density of {host:g}, which looks like a contrast. Give "
            "absolute densities, or leave out background_density."
        )
    for name, rock in rocks.items():
        if abs(rock.get("susceptibility", (0,))[0]) > _MOST_MAGNETIC:
            raise ValueError(f"No rock has the susceptibility of {name!r}. Give it in SI.")


def _parse(text: str) -> tuple[RockClass, ...]:
    document = document_of(text, FORMAT_VERSION, _SECTIONS)
    background = document.get("background_density")
    if background is not None and not (_is_number(background) and background > _DENSEST):
        raise ValueError(f"background_density is {background!r}. Give it in kg/m³, such as 2670.")
    tables, rocks = table_of(document, "classes", None), {}
    for name in tables:
        try:
            if not (rock := table_of(tables, name, PROPERTIES)):
                raise ValueError("It needs a density or a susceptibility.")
            rocks[name] = {key: _pair(rock, key) for key in rock}
        except ValueError as error:
            raise ValueError(f"In class {name!r}: {error}") from None
    if not rocks:
        raise ValueError("It has no classes. Start each with a line such as [classes.host].")
    _require_units(rocks, background is not None)
    for pairs in rocks.values():
        if "density" in pairs:
            pairs["density"] = pairs["density"][0] - (background or 0), pairs["density"][1]
    return tuple(
        RockClass(name, **pairs, background_density=background) for name, pairs in rocks.items()
    )


def read_rock_classes(path: FilePath) -> tuple[RockClass, ...]:
    """The kinds of rock that a model is to consist of, from a TOML file.

    Each is a table such as `[classes.ore]`, with `density = { mean = 600, spread = 50 }` in kg/m³,
    a `susceptibility` likewise in SI, or both. Densities are contrasts, unless the file starts
    with a `background_density`, which is then taken off them.

    Args:
        path: The file, which lists the host rock first.

    Returns:
        The classes in the file's order, with their densities as contrasts.
    """
    return read_toml(path, _parse)
