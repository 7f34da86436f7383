"""`jaxfield forward`: the fields of a model of bodies."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import surveys
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    Number,
    Output,
    Text,
    flag,
    flag_group,
    is_given,
    settings_of,
)
from jaxfield.cli.shared.ranges import numbers
from jaxfield.cli.shared.run import Run

_MAX_STATIONS = 4_000_000
_COLUMNS = {"gravity": "gravity_mgal", "magnetic": "tfa_nt"}
_LAYOUTS = {"profile": "FROM/TO/STEP", "grid": "WEST/EAST/SOUTH/NORTH/STEP"}


@flag_group
class Flags(Output):
    model: surveys.ModelFile
    stations: Annotated[Path | None, flag("Stations", "A table of their positions.")] = None
    profile: Annotated[Text, flag("Stations", "Along x.", metavar=_LAYOUTS["profile"])] = None
    grid: Annotated[Text, flag("Stations", "In metres.", metavar="W/E/S/N/STEP")] = None
    height: Annotated[Number, flag("Stations", "One for all, in metres.")] = None
    crs: Annotated[Text, flag("Stations", "The model's projection, for a table in degrees.")] = None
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


def _stations(flags: Flags, default: dict[str, Any]) -> Any:
    given = {
        name: getattr(flags, name) for name in ("stations", *_LAYOUTS) if is_given(flags, name)
    }
    chosen = given or {name: default[name] for name in _LAYOUTS if name in default}
    if len(chosen) != 1:
        raise ValueError(
            "Give one of --stations, --profile and --grid, or a [stations] table in the model."
        )
    if flags.stations is not None:
        return jf.io.read_points(flags.stations, crs=flags.crs, height=flags.height)
    height = default.get("height", 0.0) if flags.height is None else flags.height
    if not isinstance(height, int | float):
        raise ValueError(f"The stations' height must be one number, not {height!r}.")
    return _regular(*chosen.popitem(), height)


def _fields(file: Path, model: jf.io.BodyFile, placed: jf.fields.Placement) -> dict[str, Any]:
    """Those for which some body has a property."""
    given, values = {key for body in model.bodies.values() for key in body}, {}
    is_magnetic = bool(given & {"susceptibility", "remanence", "magnetic"})
    if is_magnetic and not model.main_field:
        raise ValueError(
            f"{file} has magnetic bodies. Add a [field] table with intensity, "
            "inclination and declination."
        )
    if given & {"density", "gravity"} or not is_magnetic:
        values["gravity"] = np.asarray(jf.forward.model_gravity(placed.coordinates, model.bodies))
    if is_magnetic:
        main: Any = model.main_field | {"azimuth": placed.azimuth}
        values["magnetic"] = np.asarray(
            jf.forward.model_magnetic(placed.coordinates, model.bodies, **main)
        )
    if not all(np.isfinite(field).all() for field in values.values()):
        raise ValueError("The field is singular at some stations. Raise them, or move the body.")
    return values


def execute(flags: Flags, run: Run) -> None:
    model = jf.io.read_bodies(flags.model)
    coordinates = _stations(flags, model.stations)
    run.reserve(["fields.csv", "forward.png"], [flags.model, flags.stations])
    placed = jf.fields.place_stations(
        coordinates, model.bodies, azimuth=model.main_field.get("azimuth")
    )
    run.note(*placed.notes, *jf.fields.check_bodies(placed.coordinates, model.bodies))
    run.lap("read")

    table = dict(zip(("easting", "northing", "upward"), coordinates, strict=True))
    values, random = _fields(flags.model, model, placed), np.random.default_rng(flags.seed)
    for kind, clean in values.items():
        sigma = flags.noise / 100 * abs(clean).max()
        table[_COLUMNS[kind]] = values[kind] = clean + random.normal(0, sigma, clean.shape)
        if sigma:
            table[_COLUMNS[kind].replace("_", "_sigma_")] = sigma
        say(f"{_COLUMNS[kind]} runs from {clean.min():.4g} to {clean.max():.4g}.")
    run.lap("forward")

    inputs = {"model": flags.model, "stations": len(coordinates[0])}
    with run.writing(
        inputs=inputs, settings=settings_of(flags), misfit=None, converged=True
    ) as folder:
        jf.io.write_table(folder / "fields.csv", table)
        title = model.title or flags.model.name
        figure = jf.plot.bodies(placed.coordinates, model.bodies, values, title=title)
        figure.savefig(folder / "forward.png")
