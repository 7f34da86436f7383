"""`jaxfield forward`: the fields of a model of bodies, or of a saved model on a mesh."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    Number,
    Text,
    argument,
    flag,
    flag_group,
    is_given,
    settings_of,
    spelled,
)
from jaxfield.cli.shared.main_field import PANEL as MAIN_FIELD
from jaxfield.cli.shared.meaning import HeightUnitFlag, LengthUnitFlag
from jaxfield.cli.shared.ranges import numbers
from jaxfield.cli.shared.run import Run

_MAX_STATIONS = 4_000_000
_STRONG = 0.1  # SI, from where self-demagnetization matters
_GRAVITY = ("g_z", "g_e", "g_n", "g_ee", "g_en", "g_ez", "g_nn", "g_nz", "g_zz", "g_uv")
_MAGNETIC = ("total_field", "b_e", "b_n", "b_u")
_USUAL = {"g_z": "gravity", "total_field": "magnetic"}
_COLUMNS = {"g_z": "gravity", "total_field": "tfa"}
_UNITS = {"gravity": "mGal", "gradient": "Eotvos", "magnetic": "nT"}
_MAIN_FIELD = ("intensity", "inclination", "declination")
_LAYOUTS = {"profile": "FROM/TO/STEP", "grid": "WEST/EAST/SOUTH/NORTH/STEP"}


@flag_group
class Flags(LengthUnitFlag, HeightUnitFlag):
    model: Annotated[
        Path,
        argument("Bodies in a TOML file, a model.nc, or a UBC-GIF model named .den or .sus."),
    ]
    quantity: Annotated[
        Text,
        flag(
            "Fields",
            f"What to compute, as a list with commas, from {', '.join(_GRAVITY + _MAGNETIC)}. "
            "The axes e and n are the map's, z points down and u up. Default: g_z for a density, "
            "and total_field for a magnetic model.",
        ),
    ] = None
    mesh: Annotated[
        Path | None, flag("Model", "The mesh of a UBC-GIF model. Default: the .msh of its name.")
    ] = None
    mesh_unit: Annotated[Text, flag("Model", "That mesh's unit, such as ft. Default: m.")] = None
    intensity: Annotated[Number, flag(MAIN_FIELD, "In nT. Default: the model file's.")] = None
    inclination: Annotated[
        Number, flag(MAIN_FIELD, "In degrees, positive down. Default: the model file's.")
    ] = None
    declination: Annotated[
        Number, flag(MAIN_FIELD, "In degrees east of true north. Default: the model file's.")
    ] = None
    demagnetization: Annotated[
        bool,
        flag(
            MAIN_FIELD,
            "Let the cells of a susceptibility model demagnetize themselves and each other. It is "
            "on already if the model was found that way.",
            "--demagnetization",
        ),
    ] = False
    stations: Annotated[
        Path | None, flag("Stations", "A table or a UBC-GIF file of their positions, or a grid.")
    ] = None
    profile: Annotated[
        Text,
        flag(
            "Stations",
            "Along x; over a mesh, along the easting through its middle.",
            metavar=_LAYOUTS["profile"],
        ),
    ] = None
    grid: Annotated[Text, flag("Stations", "In metres.", metavar="W/E/S/N/STEP")] = None
    height: Annotated[Number, flag("Stations", "One for all, in metres.")] = None
    crs: Annotated[
        Text,
        flag(
            "Stations",
            "The model's projection, if its file names none. It places a table in degrees, and "
            "says where true north lies.",
        ),
    ] = None
    noise: Annotated[float, flag("Noise", "Gaussian, in percent of each field's peak.", min=0)] = (
        0.0
    )
    seed: Annotated[int, flag("Noise", "Of the random numbers.", min=0)] = 0


def _regular(layout: str, given: Any, height: float, northing: float) -> Any:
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
    return np.reshape(
        np.meshgrid(*lines, *[northing] * (layout == "profile"), float(height)), (3, -1)
    )


def _stations(
    flags: Flags, default: dict[str, Any], crs: str | None, northing: float | None = None
) -> jf.io.Positions:
    """`northing` places a profile on the map."""
    given = {
        name: getattr(flags, name) for name in ("stations", *_LAYOUTS) if is_given(flags, name)
    }
    chosen = given or {name: default[name] for name in _LAYOUTS if name in default}
    if len(chosen) != 1:
        raise ValueError(
            "Give one of --stations, --profile and --grid"
            + ", or a [stations] table in the model" * (northing is None)
            + "."
        )
    if flags.stations is not None:
        return jf.io.read_positions(
            flags.stations,
            crs=crs,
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
    if layout == "profile" and northing is None:  # along x, it lies on no map
        crs = None
    coordinates = tuple(_regular(layout, sides, height, northing or 0.0))
    return jf.io.Positions(coordinates, jf.io.Meaning.of_stations(coordinates, crs))


class _Computed(NamedTuple):
    """What differs between bodies and a mesh."""

    stations: jf.io.Positions
    fields: dict[str, Any]
    draw: Callable[[dict[str, Any]], Any]


def _asked_for(flags: Flags) -> list[str]:
    if flags.quantity is None:
        return []
    names = [name.strip().lower() for name in flags.quantity.split(",")]
    if unknown := [name for name in names if name not in _GRAVITY + _MAGNETIC]:
        raise ValueError(
            f"--quantity {unknown[0]!r} is not known. List any of "
            f"{', '.join(_GRAVITY + _MAGNETIC)}, with commas between them."
        )
    return list(dict.fromkeys(names))


def _unit_of(quantity: str) -> str:
    return _UNITS[str(jf.io.Quantity(quantity).kind)]


def _given_field(flags: Flags) -> dict[str, float]:
    return {name: value for name in _MAIN_FIELD if (value := getattr(flags, name)) is not None}


def _note_meaning(run: Run, quantities: list[str], meaning: jf.io.Meaning) -> None:
    named = [jf.io.Quantity(name) for name in quantities]
    for quantity in named:
        run.note(str(dataclasses.replace(meaning, quantity=quantity, unit=_unit_of(quantity))))
    if abs(meaning.true_north) >= 0.005 and any(quantity.is_horizontal for quantity in named):
        run.note(
            "Horizontal components lie along the map's axes, as `jaxfield invert` reads them. True "
            f"north is {meaning.true_north:.2f}° east of the northing axis."
        )


def _usual_for_bodies(model: jf.io.BodyFile) -> list[str]:
    """The fields for which some body has a property."""
    given = {key for body in model.bodies.values() for key in body}
    is_magnetic = bool(given & {"susceptibility", "remanence", "magnetic"})
    has_gravity = bool(given & {"density", "gravity"}) or not is_magnetic
    return ["g_z"] * has_gravity + ["total_field"] * is_magnetic


def _field_of_bodies(name: str, coordinates: Any, bodies: Any, main: dict[str, Any]) -> Any:
    if name == "g_uv":
        nn, ee = (jf.forward.model_gravity(coordinates, bodies, part) for part in ("g_nn", "g_ee"))
        return (nn - ee) / 2
    if name in _GRAVITY:
        return jf.forward.model_gravity(coordinates, bodies, name)
    field = "total" if name == "total_field" else name
    return jf.forward.model_magnetic(coordinates, bodies, **main, field=field)


def _of_bodies(flags: Flags, run: Run, asked: list[str]) -> _Computed:
    model = jf.io.read_bodies(flags.model)
    if flags.demagnetization:
        raise ValueError("--demagnetization is for a mesh. In a TOML model, give a prism `cells`.")
    quantities, main = asked or _usual_for_bodies(model), model.main_field | _given_field(flags)
    stations = _stations(flags, model.stations, flags.crs)
    coordinates, turn = stations.coordinates, stations.meaning.true_north
    placed = jf.fields.place_stations(coordinates, model.bodies, azimuth=main.get("azimuth"))
    run.note(*placed.notes, *jf.fields.check_bodies(placed.coordinates, model.bodies))
    horizontal = [name for name in quantities if jf.io.Quantity(name).is_horizontal]
    if horizontal and not np.array_equal(placed.coordinates[0], coordinates[0]):
        raise ValueError(
            f"On a line toward {placed.azimuth:.0f}° the bodies' x is not the easting, so "
            f"{horizontal[0]} would not lie along the map's axes. Ask for vertical components, or "
            "use --profile, along which e means x."
        )
    _note_meaning(run, quantities, stations.meaning)
    if turn and main:
        run.note(f"Declinations are turned by {turn:.2f}°, from true north to the grid's.")
    if set(quantities) & set(_MAGNETIC) and not set(_MAIN_FIELD) <= set(main):
        if "total_field" not in _usual_for_bodies(model):
            raise ValueError("No body has a susceptibility or a remanence. Ask for gravity.")
        raise ValueError(
            f"{flags.model} has magnetic bodies. Add a [field] table with intensity, "
            "inclination and declination, or give all three as flags."
        )
    run.lap("read")

    main["azimuth"] = placed.azimuth - turn
    fields = {
        name: np.asarray(_field_of_bodies(name, placed.coordinates, model.bodies, main))
        for name in quantities
    }
    if not all(np.isfinite(field).all() for field in fields.values()):
        raise ValueError("The field is singular at some stations. Raise them, or move the body.")

    def draw(values: dict[str, Any]) -> Any:
        title = model.title or flags.model.name
        if not set(values) <= set(_USUAL):
            return jf.plot.components(coordinates, values, title=title)
        by_kind = {_USUAL[name]: field for name, field in values.items()}
        return jf.plot.bodies(placed.coordinates, model.bodies, by_kind, title=title)

    return _Computed(stations, fields, draw)


def _read_models(flags: Flags) -> jf.io.MeshModels:
    mesh = jf.io.read_mesh(flags.mesh, length_unit=flags.mesh_unit or "m") if flags.mesh else None
    models = jf.io.read_models(flags.model, mesh)
    if mesh is not None and not all(
        np.array_equal(getattr(mesh, axis), getattr(models.mesh, axis))
        for axis in ("easting", "northing", "upward")
    ):
        raise ValueError(f"{flags.model} brings its own mesh. Leave out --mesh.")
    if flags.demagnetization and "susceptibility" not in models.values:
        raise ValueError(f"--demagnetization needs a susceptibility, and {flags.model} has none.")
    if flags.crs and models.crs:
        middle = [centres.mean() for centres in models.mesh.centres]
        given, own = (jf.io.Meaning.of_stations(middle, crs).crs for crs in (flags.crs, models.crs))
        if given != own:
            raise ValueError(
                f"{flags.model} is in {models.crs}, not {flags.crs}. Leave out --crs: stations "
                "whose file names another CRS are moved onto the model's map."
            )
    return models


def _main_field(flags: Flags, run: Run, models: jf.io.MeshModels, turn: float) -> dict[str, Any]:
    """With its declination from the northing axis, as the file's is already."""
    given = _given_field(flags)
    if "declination" in given:
        given["declination"] += turn
    main = {**(models.main_field or {}), **given}
    if len(main) == len(_MAIN_FIELD):
        run.note(
            f"The main field has intensity {main['intensity']:g} nT, inclination "
            f"{main['inclination']:g}° and declination {main['declination'] - turn:.2f}°"
            + f" from true north, which is {main['declination']:.2f}° from the grid's" * bool(turn)
            + "."
        )
    return main


def _note_demagnetization(run: Run, models: jf.io.MeshModels, is_included: bool) -> None:
    peak = np.max(models.values.get("susceptibility", 0))
    if is_included:
        run.note("Self-demagnetization is included.")
    elif peak > _STRONG and models.main_field is None:  # no record of how it was found
        sentence = (
            f"The susceptibility reaches {peak:.2g} SI, and self-demagnetization is left out."
        )
        remedy = "If the model was found with it, give `demagnetization`."
        run.note(jf.findings.Finding(jf.findings.Code.DEMAGNETIZATION, sentence, remedy))


def _of_mesh(flags: Flags, run: Run, asked: list[str]) -> _Computed:
    models = _read_models(flags)
    mesh, held = models.mesh, set(models.values)
    is_magnetic = bool(held & {"susceptibility", "magnetization_up"})
    usual = ["g_z"] * ("density" in held or not is_magnetic) + ["total_field"] * is_magnetic
    quantities = asked or usual
    if flags.height is None and not flags.stations and (flags.grid or flags.profile):
        top = mesh.upward[1:][mesh.active.any((1, 2))].max(initial=mesh.upward[0])
        raise ValueError(
            f"Give the stations' --height in metres. The model's ground reaches up to {top:g} m."
        )
    middle = float(mesh.centres[1][mesh.shape[1] // 2])
    stations = _stations(flags, {}, models.crs or flags.crs, middle)
    if flags.profile:
        run.note(f"The profile runs through the middle of the mesh, at northing {middle:,.1f} m.")
    _note_meaning(run, quantities, stations.meaning)
    run.note(
        "These are the fields of the model alone. A trend that an inversion fitted is not part of "
        "it, and stands in the column regional of that run's predicted.csv."
    )
    main: dict[str, Any] = {}
    demagnetization = "susceptibility" in held and (flags.demagnetization or models.demagnetization)
    if is_magnetic and set(quantities) & set(_MAGNETIC):
        main = _main_field(flags, run, models, stations.meaning.true_north)
        _note_demagnetization(run, models, demagnetization)
    run.lap("read")

    fields = jf.fields.model_fields(
        stations.coordinates,
        mesh,
        models.values,
        quantities,
        **main,
        demagnetization=demagnetization,
    )
    title = flags.model.name
    return _Computed(
        stations,
        fields,
        lambda values: jf.plot.components(stations.coordinates, values, title=title),
    )


def execute(flags: Flags, run: Run) -> None:
    asked = _asked_for(flags)
    if flags.mesh_unit and not flags.mesh:
        raise ValueError("--mesh-unit needs --mesh.")
    is_mesh = bool(flags.mesh) or jf.io.is_mesh_model(flags.model)
    run.reserve(["fields.csv", "forward.png"], [flags.model, flags.stations, flags.mesh])
    stations, fields, draw = (_of_mesh if is_mesh else _of_bodies)(flags, run, asked)
    if (unused := _given_field(flags)) and not set(fields) & set(_MAGNETIC):
        sentence = f"{spelled(next(iter(unused)))} has no effect on gravity."
        remedy = "Leave it out, or ask for a magnetic `quantity`."
        run.note(jf.findings.Finding(jf.findings.Code.DOUBTFUL_INPUT, sentence, remedy))

    table = dict(zip(("easting", "northing", "upward"), stations.coordinates, strict=True))
    random = np.random.default_rng(flags.seed)
    for name, clean in fields.items():
        stem, unit = _COLUMNS.get(name, name), _unit_of(name).lower()
        sigma = flags.noise / 100 * abs(clean).max()
        table[f"{stem}_{unit}"] = fields[name] = clean + random.normal(0, sigma, clean.shape)
        if sigma:
            table[f"{stem}_sigma_{unit}"] = sigma
        say(f"{stem}_{unit} runs from {clean.min():.4g} to {clean.max():.4g}.")
    run.lap("forward")

    meaning, count = stations.meaning, len(stations.coordinates[0])
    inputs = {"model": flags.model, "stations": count, "meaning": vars(meaning)}
    with run.writing(
        inputs=inputs, settings=settings_of(flags), misfit=None, converged=True
    ) as folder:
        jf.io.write_table(folder / "fields.csv", table, meaning=meaning)
        draw(fields).savefig(folder / "forward.png")
