"""`jaxfield forward`: the fields of a model of bodies."""

from pathlib import Path
from typing import Annotated, Any

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import Number, Text, flag

_MAX_STATIONS = 4_000_000
_COLUMNS = {"gravity": "gravity_mgal", "magnetic": "tfa_nt"}
_LAYOUTS = {"profile": "FROM/TO/STEP", "grid": "WEST/EAST/SOUTH/NORTH/STEP"}


def _regular(layout: str, given: Any, height: float) -> Any:
    import numpy as np

    try:
        parts = given.replace(",", "/").split("/") if isinstance(given, str) else given
        *ends, step = (float(part) for part in parts)
        spans = np.diff(np.reshape(ends, (_LAYOUTS[layout].count("/") // 2, 2)))[:, 0]
        if not (step > 0 and np.isfinite(spans).all() and (spans > 0).all()):
            raise ValueError
    except (ValueError, TypeError):
        raise ValueError(f"A {layout} is {_LAYOUTS[layout]}, ascending, not {given!r}.") from None
    counts = np.floor(spans / step + 1e-9) + 1
    if counts.prod() > _MAX_STATIONS:
        raise ValueError(
            f"That is {counts.prod():,.0f} stations, over {_MAX_STATIONS:,}. Use a larger step."
        )
    lines = [
        start + step * np.arange(count) for start, count in zip(ends[::2], counts, strict=True)
    ]
    return np.array(np.meshgrid(*lines, *[0.0] * (layout == "profile"), float(height))).reshape(
        3, -1
    )


def _stations(flags: dict[str, Any], default: dict[str, Any]) -> Any:
    from jaxfield import io

    chosen = [name for name in ("stations", *_LAYOUTS) if flags[name] is not None]
    source = flags if chosen else default
    chosen = chosen or [name for name in _LAYOUTS if name in default]
    if len(chosen) != 1:
        raise ValueError(
            "Give one of --stations, --profile and --grid, or a [stations] table in the model."
        )
    if chosen == ["stations"]:
        return io.read_points(flags["stations"], crs=flags["crs"], height=flags["height"])
    height = default.get("height", 0.0) if flags["height"] is None else flags["height"]
    if not isinstance(height, int | float):
        raise ValueError(f"The stations' height must be one number, not {height!r}.")
    return _regular(chosen[0], source[chosen[0]], height)


def forward(
    model: shared.ModelFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    stations: Annotated[Path | None, flag("Stations", "A table of their positions.")] = None,
    profile: Annotated[Text, flag("Stations", "Along x.", metavar=_LAYOUTS["profile"])] = None,
    grid: Annotated[Text, flag("Stations", "In metres.", metavar="W/E/S/N/STEP")] = None,
    height: Annotated[Number, flag("Stations", "One for all, in metres.")] = None,
    crs: Annotated[
        Text, flag("Stations", "The model's projection, for a table in degrees.")
    ] = None,
    noise: Annotated[
        float, flag("Noise", "Gaussian, in percent of each field's peak.", min=0)
    ] = 0.0,
    seed: Annotated[int, flag("Noise", "Of the random numbers.", min=0)] = 0,
) -> None:
    """Compute the gravity and the magnetic anomaly of a model of bodies."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("forward", out, overwrite)
    import numpy as np
    import pandas as pd

    from jaxfield import io, plot
    from jaxfield.cli.shared.placing import place
    from jaxfield.fields._bodies.checks import oddities
    from jaxfield.forward import model_gravity, model_magnetic
    from jaxfield.io._tables.csv import write_csv

    file = io.read_bodies(model)
    coordinates = _stations(flags, file.stations)
    run.reserve(["fields.csv", "forward.png"], [model, stations])
    placed, azimuth = place(run, file, coordinates)
    run.note(*oddities(file.bodies, placed))
    run.lap("read")

    given, values = {key for body in file.bodies.values() for key in body}, {}
    is_magnetic = bool(given & {"susceptibility", "remanence", "magnetic"})
    if is_magnetic and not file.main_field:
        raise ValueError(
            f"{model} has magnetic bodies. Add a [field] table with intensity, "
            "inclination and declination."
        )
    if given & {"density", "gravity"} or not is_magnetic:
        values["gravity"] = np.asarray(model_gravity(placed, file.bodies))
    if is_magnetic:
        main: Any = file.main_field | {"azimuth": azimuth}
        values["magnetic"] = np.asarray(model_magnetic(placed, file.bodies, **main))
    table = pd.DataFrame(dict(zip(("easting", "northing", "upward"), coordinates, strict=True)))
    random = np.random.default_rng(seed)
    for kind, clean in values.items():
        if not np.isfinite(clean).all():
            raise ValueError(
                "The field is singular at some stations. Raise them, or move the body."
            )
        sigma = noise / 100 * abs(clean).max()
        table[_COLUMNS[kind]] = values[kind] = clean + random.normal(0, sigma, clean.shape)
        if sigma:
            table[_COLUMNS[kind].replace("_", "_sigma_")] = sigma
        say(f"{_COLUMNS[kind]} runs from {clean.min():.4g} to {clean.max():.4g}.")
    run.lap("forward")

    inputs = {"model": model, "stations": len(table)}
    with run.writing(
        inputs=inputs, settings=shared.settings_of(flags), misfit=None, converged=True
    ) as folder:
        write_csv(folder / "fields.csv", table)
        plot.bodies(placed, file.bodies, values, title=file.title or model.name).savefig(
            folder / "forward.png"
        )
