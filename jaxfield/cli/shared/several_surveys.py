"""The flags for several files and components, whose values are lists, and their reading."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import jaxfield as jf
from jaxfield.cli.shared import meaning
from jaxfield.cli.shared.declaring import Text, flag, flag_group
from jaxfield.cli.shared.surveys import SurveyFlags, column

_PER_FILE = ("units", "length_unit", "height_unit", "axes", "crs")


@flag_group
class SeveralSurveyFlags(SurveyFlags):
    sigma: Annotated[
        Text,
        flag(
            "Data",
            "The standard error, in mGal, Eötvös or nT. For several components, one each, as "
            "0.05,5 or g_z=0.05,g_zz=5.",
        ),
    ] = None  # type: ignore[assignment]
    quantity: Annotated[
        Text,
        flag(
            meaning.PANEL,
            "What the values are, or which to take: g_z, total_field, components as g_en,g_uv, or "
            "all. For several files, one entry per file, as g_en+g_uv,total_field.",
        ),
    ] = None
    height: Annotated[
        Text, column("Counted upward; or one number in metres; or one per file, as 0,80.")
    ] = None
    value: Annotated[
        Text, column("The data; in a grid, its variable or band. Several as for --quantity.")
    ] = None


def _entries(text: str, mark: str = ",") -> list[str | None]:
    """A mark within brackets is part of a name. An empty entry says nothing."""
    return [part.strip() or None for part in re.split(rf"[{mark}](?![^(\[]*[)\]])", text)]


def _per_file(text: Any, count: int) -> Any:
    return _entries(text) if isinstance(text, str) and count > 1 and "," in text else text


def _components(text: str | None, count: int) -> Any:
    if text is None:
        return None
    if count == 1:
        return [entry for entry in _entries(text) if entry]
    each = [entry and [part for part in _entries(entry, "+") if part] for entry in _entries(text)]
    return each if len(each) > 1 or "+" in text else text


def _errors(text: str | None) -> Any:
    def number(word: str) -> float:
        if (value := jf.io.parse_number(word)) is None:
            raise ValueError(
                f"--sigma must be numbers, as 0.05, 0.05,5 or g_z=0.05,g_zz=5, not {text!r}."
            )
        return value

    if text is None:
        return None
    if "=" not in text:
        each = [entry and number(entry) for entry in _entries(text)]
        return each if len(each) > 1 else number(text)
    pairs = [entry.partition("=") for entry in text.split(",")]
    by_name = {name.strip(): number(value) for name, _, value in pairs}
    if len(by_name) < len(pairs):
        raise ValueError(f"--sigma names a component twice, in {text!r}. Give each once.")
    return by_name


def read_several(
    files: list[Path],
    flags: SeveralSurveyFlags,
    profile: bool = False,
    model_field: dict[str, float] | None = None,
) -> tuple[jf.io.Survey, ...]:
    count, options = len(files), flags.reading()
    columns = {role: _per_file(name, count) for role, name in options["columns"].items()}
    options["columns"] = columns | {"value": _components(flags.value, count)}
    options["quantity"] = _components(flags.quantity, count)
    # A PROJ string has commas of its own.
    options |= {n: _per_file(options[n], count) for n in _PER_FILE if "=" not in str(options[n])}
    return jf.io.read_surveys(
        files,
        kind=flags.kind,
        sigma=_errors(flags.sigma),
        thin=flags.thin,
        intensity=flags.intensity,
        inclination=flags.inclination,
        declination=flags.declination,
        profile=profile,
        main_field=model_field,
        **options,
    )
