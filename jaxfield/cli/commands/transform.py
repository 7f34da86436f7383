"""`jaxfield transform`: its flags."""

from typing import Annotated, Literal

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag

_FILTERS, _MAGNETIC, _LAST = "Filters, which combine", "Main field", "Last, one of"


def transform(
    file: shared.GridFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    upward: Annotated[Number, flag(_FILTERS, "Continue this many metres up.")] = None,
    downward: Annotated[Number, flag(_FILTERS, "Continue this many metres down.")] = None,
    derivative: Annotated[
        list[str] | None,
        flag(_FILTERS, "Repeat it for higher orders.", metavar="east|north|up|down"),
    ] = None,
    low_pass: Annotated[Number, flag(_FILTERS, "Keep wavelengths above this, in metres.")] = None,
    high_pass: Annotated[Number, flag(_FILTERS, "Keep wavelengths below this, in metres.")] = None,
    keep_strike: Annotated[Number, flag(_FILTERS, "In degrees east of the grid's north.")] = None,
    remove_strike: Annotated[Number, flag(_FILTERS, "Such as that of the flight lines.")] = None,
    component: Annotated[
        Literal["east", "north", "up", "down"] | None,
        flag(_FILTERS, "Of the field: from g_z, or with a main field from the total field."),
    ] = None,
    pole: Annotated[bool, flag(_FILTERS, "Reduce to the pole.", "--pole")] = False,
    pseudo_gravity: Annotated[
        Number, flag(_FILTERS, "From nT to mGal, at this many kg/m³ per A/m.", metavar="RATIO")
    ] = None,
    tilt: Annotated[bool, flag(_LAST, "The tilt angle, in degrees.", "--tilt")] = False,
    total_gradient: Annotated[
        bool, flag(_LAST, "The analytic signal.", "--total-gradient")
    ] = False,
    horizontal_gradient: Annotated[
        bool, flag(_LAST, "The steepest slope.", "--horizontal-gradient")
    ] = False,
    inclination: shared.Inclination = None,
    declination: shared.Declination = None,
    magnetization: Annotated[
        Text, flag(_MAGNETIC, "Its direction, with remanence.", metavar="INC/DEC")
    ] = None,
    azimuth: shared.Azimuth = None,
    stabilizer: Annotated[
        Literal["wiener", "tikhonov", "strakhov", "adaptive", "iteration"] | None,
        flag("Noise", "For all the filters. Default: Wiener's for --downward and --pole alone."),
    ] = None,
    alpha: Annotated[Number, flag("Noise", "The stabilizer's weight. Default: the best.")] = None,
    noise: Annotated[Number, flag("Noise", "The data's RMS. Default: from the spectrum.")] = None,
    max_iterations: Annotated[int, flag("Noise", "Of --stabilizer iteration.", min=1)] = 100,
    padding: Annotated[Number, flag("Grid", "As a share of the grid. Default: 1.")] = None,
    variable: shared.Variable = None,
    crs: shared.GridCrs = None,
    units: shared.Units = None,
    region: shared.Region = None,
    valid: shared.Valid = None,
    project: shared.Project = False,
    format: shared.GridFormat = None,
) -> None:
    """Continue, differentiate, filter or reduce a grid or a profile."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("transform", out, overwrite)
    from jaxfield.cli.commands.transform_job import transform_file

    with run.noting_warnings():
        transform_file(run, flags)
