"""`jaxfield separate`: its flags."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, flag

Method = Literal[
    "robust-trend", "trend", "interpolation", "continuation", "low-pass", "mean", "ring",
    "components", "bodies", "correlation", "sources", "sweeping", "split",
]  # fmt: skip


def _of(text: str, **options: Any) -> Any:
    return flag("Of each method", text, **options)


def separate(
    file: shared.GridFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    method: Annotated[
        Method, typer.Option(help="How the regional field is found.")
    ] = "robust-trend",
    degree: Annotated[
        int | None, _of("Of the polynomial: trends, interpolation, bodies, correlation, sweeping.")
    ] = None,
    exclude: Annotated[
        list[str] | None, _of("interpolation: a local anomaly; repeat it.", metavar="W/E/S/N")
    ] = None,
    upward: Annotated[Number, _of("continuation: the height, in metres.")] = None,
    wavelength: Annotated[Number, _of("low-pass: the cut, in metres.")] = None,
    radius: Annotated[Number, _of("mean, ring: in metres.")] = None,
    count: Annotated[int | None, _of("components, sources: how many, or the most.", min=1)] = None,
    model: Annotated[
        Path | None, _of("bodies: a TOML file. Densities marked free are fitted.")
    ] = None,
    wells: Annotated[Path | None, _of("correlation: a table of places and their depth.")] = None,
    noise: Annotated[Number, _of("sources: the data's RMS error.")] = None,
    regional_depth: Annotated[Number, _of("sources: deeper ones are regional, in metres.")] = None,
    box: Annotated[
        list[str] | None,
        _of(
            "sweeping: around a body; repeat it. A profile's has no S/N.",
            metavar="W/E/S/N/BOTTOM/TOP",
        ),
    ] = None,
    at: Annotated[Number, _of("split: the x between a profile's two bodies.")] = None,
    height: Annotated[Number, _of("bodies, sources, sweeping: of the grid. Default: 0 m.")] = None,
    inclination: shared.Inclination = None,
    declination: shared.Declination = None,
    azimuth: shared.Azimuth = None,
    lines: shared.Lines = None,
    variable: shared.Variable = None,
    crs: shared.GridCrs = None,
    units: shared.Units = None,
    region: shared.Region = None,
    valid: shared.Valid = None,
    project: shared.Project = False,
    format: shared.GridFormat = None,
) -> None:
    """Separate a grid or a profile into its regional and its local field."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("separate", out, overwrite)
    from jaxfield.cli.commands.separate_job import separate_file

    with run.noting_warnings():
        separate_file(run, flags)
