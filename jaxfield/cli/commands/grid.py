"""`jaxfield grid`: its flags."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag


def grid(
    file: Annotated[Path, typer.Argument(help="A CSV-like table of stations or flight lines.")],
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    at_height: Annotated[Number, flag("Grid", "In metres. Default: the stations' mean.")] = None,
    cell_size: Annotated[Number, flag("Grid", "In metres. Default: from the stations.")] = None,
    max_distance: Annotated[
        Number, flag("Grid", "Nodes further than this from a station are blank, in metres.")
    ] = None,
    format: shared.GridFormat = None,
    kernel: Annotated[
        Literal["simple", "double", "fourier", "combined"], flag("Fit", "The layers.")
    ] = "simple",
    depth: Annotated[
        list[float] | None, flag("Fit", "Of a carrier, below the lowest station; repeat it.")
    ] = None,
    control: Annotated[bool, flag("Fit", "Check on held-out stations, by two more fits.")] = True,
    held_out: Annotated[
        Literal["smallest", "random"], flag("Fit", "The fifth of the data that the control uses.")
    ] = "smallest",
    sigma: shared.Sigma = None,
    crs: shared.Crs = None,
    bouguer_density: shared.BouguerDensity = 2670.0,
    decimal: shared.Decimal = None,
    units: shared.Units = None,
    easting: shared.Easting = None,
    northing: shared.Northing = None,
    longitude: shared.Degrees = None,
    latitude: shared.Degrees = None,
    height: shared.Height = None,
    value: shared.Value = None,
    sigma_column: shared.SigmaColumn = None,
    line: Annotated[Text, shared.column("The flight line, to hold out whole lines.")] = None,
) -> None:
    """From scattered stations to a level grid, with its derivatives."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("grid", out, overwrite)
    from jaxfield.cli.commands.grid_job import grid_file

    with run.noting_warnings():
        grid_file(run, flags)
