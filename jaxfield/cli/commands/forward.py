"""`jaxfield forward`: the fields of a model of bodies."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import surveys
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    Number,
    Text,
    flag,
    flag_group,
    is_given,
    settings_of,
)
from jaxfield.cli.shared.meaning import HeightUnitFlag, LengthUnitFlag
from jaxfield.cli.shared.ranges import numbers
from jaxfield.cli.shared.run import Run

_MAX_STATIONS = 4_000_000
_COLUMNS = {"gravity": "gravity_mgal", "magnetic": "tfa_nt"}
_COMPUTED = {"gravity": ("g_z", "mGal"), "magnetic": ("total_field", "nT")}
_LAYOUTS = {"profile": "FROM/TO/STEP", "grid": "WEST/EAST/SOUTH/NORTH/STEP"}


@flag_group
class Flags(LengthUnitFlag, HeightUnitFlag):
    model: surveys.ModelFile
    stations: Annotated[
        Path | None, flag("Stations", "A table or a UBC-GIF file of their positions, or a grid.")
    ] = None
    profile: Annotated[Text, flag("Stations", "Along x.", metavar=_LAYOUTS["profile"])] = None
    grid: Annotated[Text, flag("Stations", "In metres.", metavar="W/E/S/N/STEP")] = None
    height: Annotated[Number, flag("Stations", "One for all, in metres.")] = None
    crs: Annotated[
        Text,
        flag(
            "Stations",
            "The model's projection. It places a table in degrees, and says where true north lies.",
        ),
    ] = None
    noise: Annotated[float, flag("Noise", "Gaussian, in percent of each field's peak.", min=0)] = (
        0.0
    )
    seed: Annotated[int, flag("Noise", "Of the random numbers.", min=0)] = 0


def _regular(layout: str, given: Any, height: float) -> Any:
    """From a flag's text, or a model file's list."""
    text = "/".join(map(str, given)) if isinstance(given, list) else str(given)
    wrong = ValueError(f"A {layout} is {_LAYOUTS[layout]}, ascending, not {given!r}.")
    try:
        *ends, step = numbers(text, _LAYOUTS[layout], layout)
    except ValueError:
        raise wrong from None
    spans = np.subtract(ends[1::2], ends[::2])
    if step <= 0 or spans.min() <= 0:
        raise wrong
    counts = np.floor(spans / step + 1e-9) + 1
    if counts.prod() > _MAX_STATIONS:
        raise ValueError(
            f"That is {counts.prod():,.0f} stations, over {_MAX_STATIONS:,}. Use a larger step."
        )
    lines = [
        start + step * np.arange(count) for start, count in zip(ends[::2], counts, strict=True)
    ]
    return np.reshape(np.meshgrid(*lines, *[0.0] * (layout == "profile"), float(height)), (3, -1))


def _stations(flags: Flags, default: dict[str, Any]) -> jf.io.Positions:
    given = {
        name: getattr(flags, name) for name in ("stations", *_LAYOUTS) if is_given(flags, name)
    }
    chosen = given or {name: default[name] for name in _LAYOUTS if name in default}
    if len(chosen) != 1:
        raise ValueError(
            "Give one of --stations, --profile and --grid, or a [stations] table in the model."
        )
    if flags.stations is not None:
        return jf.io.read_positions(
            flags.stations,
            crs=flags.crs,
            height=flags.height,
            length_unit=flags.length_unit,
            height_unit=flags.height_unit,
        )
    if flags.length_unit or flags.height_unit:
        raise ValueError("--length-unit and --height-unit are those of a file of --stations.")
    height = default.get("height", 0.0) if flags.height is None else flags.height
    if not isinstance(height, int | float):
        raise ValueError(f"The stations' height must be one number, not {height!r}.")
    layout, sides = chosen.popitem()
    crs = None if layout == "profile" else flags.crs  # a profile along x lies on no map
    coordinates = tuple(_regular(layout, sides, height))
    return jf.io.Positions(coordinates, jf.io.Meaning.of_stations(coordinates, crs))


def _kinds(model: jf.io.BodyFile) -> list[str]:
    """The fields for which some body has a property."""
    given = {key for body in model.bodies.values() for key in body}
    is_magnetic = bool(given & {"susceptibility", "remanence", "magnetic"})
    has_gravity = bool(given & {"density", "gravity"}) or not is_magnetic
    return ["gravity"] * has_gravity + ["magnetic"] * is_magnetic


def _fields(
    file: Path, model: jf.io.BodyFile, placed: jf.fields.Placement, turn: float
) -> dict[str, Any]:
    values, kinds = {}, _kinds(model)
    if "magnetic" in kinds and not model.main_field:
        raise ValueError(
            f"{file} has magnetic bodies. Add a [field] table with intensity, "
            "inclination and declination."
        )
    if "gravity" in kinds:
        values["gravity"] = np.asarray(jf.forward.model_gravity(placed.coordinates, model.bodies))
    if "magnetic" in kinds:
        main: Any = model.main_field | {"azimuth": placed.azimuth - turn}
        values["magnetic"] = np.asarray(
            jf.forward.model_magnetic(placed.coordinates, model.bodies, **main)
        )
    if not all(np.isfinite(field).all() for field in values.values()):
        raise ValueError("The field is singular at some stations. Raise them, or move the body.")
    return values


def execute(flags: Flags, run: Run) -> None:
    model = jf.io.read_bodies(flags.model)
    with run.noting_warnings():
        stations = _stations(flags, model.stations)
    coordinates, meaning = stations.coordinates, stations.meaning
    run.reserve(["fields.csv", "forward.png"], [flags.model, flags.stations])
    placed = jf.fields.place_stations(
        coordinates, model.bodies, azimuth=model.main_field.get("azimuth")
    )
    run.note(*placed.notes, *jf.fields.check_bodies(placed.coordinates, model.bodies))
    for quantity, unit in (_COMPUTED[kind] for kind in _kinds(model)):
        run.note(str(dataclasses.replace(meaning, quantity=jf.io.Quantity(quantity), unit=unit)))
    if meaning.true_north and model.main_field:
        run.note(
            f"Declinations are turned by {meaning.true_north:.2f}°, from true north to the grid's."
        )
    run.lap("read")

    table = dict(zip(("easting", "northing", "upward"), coordinates, strict=True))
    values, random = (
        _fields(flags.model, model, placed, meaning.true_north),
        np.random.default_rng(flags.seed),
    )
    for kind, clean in values.items():
        sigma = flags.noise / 100 * abs(clean).max()
        table[_COLUMNS[kind]] = values[kind] = clean + random.normal(0, sigma, clean.shape)
        if sigma:
            table[_COLUMNS[kind].replace("_", "_sigma_")] = sigma
        say(f"{_COLUMNS[kind]} runs from {clean.min():.4g} to {clean.max():.4g}.")
    run.lap("forward")

    inputs = {"model": flags.model, "stations": len(coordinates[0]), "meaning": vars(meaning)}
    with run.writing(
        inputs=inputs, settings=settings_of(flags), misfit=None, converged=True
    ) as folder:
        jf.io.write_table(folder / "fields.csv", table, meaning=meaning)
        title = model.title or flags.model.name
        figure = jf.plot.bodies(placed.coordinates, model.bodies, values, title=title)
        figure.savefig(folder / "forward.png")
