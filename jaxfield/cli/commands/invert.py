"""`jaxfield invert`: its flags."""

from pathlib import Path
from typing import Annotated, Literal

from jaxfield.cli.shared import flags as shared
from jaxfield.cli.shared.flags import Number, Text, flag


def invert(
    file: shared.SurveyFile,
    out: shared.Out,
    overwrite: shared.Overwrite = False,
    kind: shared.Kind = None,
    sigma: shared.Sigma = None,
    trend: Annotated[
        Text,
        flag(
            "Data",
            "Degree of the regional trend, or 'none'. Default: 1; none for UBC and contacts.",
        ),
    ] = None,
    crs: shared.Crs = None,
    bouguer_density: shared.BouguerDensity = 2670.0,
    thin: shared.Thin = None,
    decimal: shared.Decimal = None,
    easting: shared.Easting = None,
    northing: shared.Northing = None,
    longitude: shared.Degrees = None,
    latitude: shared.Degrees = None,
    height: shared.Height = None,
    value: shared.Value = None,
    sigma_column: shared.SigmaColumn = None,
    inclination: shared.Inclination = None,
    declination: shared.Declination = None,
    intensity: shared.Intensity = None,
    mesh: Annotated[
        Path | None, flag("Mesh", "A UBC-GIF mesh, in place of a designed one.")
    ] = None,
    cell_size: Annotated[Number, flag("Mesh", "The width of the core's cells, in metres.")] = None,
    depth: Annotated[Number, flag("Mesh", "How far down the mesh reaches, in metres.")] = None,
    topography: Annotated[
        Text, flag("Mesh", "The ground: a table of points, or one height.")
    ] = None,
    clearance: Annotated[
        Number, flag("Mesh", "The stations' height above the ground, in metres.")
    ] = None,
    memory: Annotated[
        Number, flag("Mesh", "What the operator may take, in GB. A mesh is designed for 2.")
    ] = None,
    matrix_free: Annotated[
        bool, flag("Mesh", "Store no matrix. Very slow.", "--matrix-free")
    ] = False,
    path: Annotated[
        Literal["fft", "planes", "stored"] | None,
        flag("Mesh", "Of the operator. Default: the fastest."),
    ] = None,
    checkpoint_every: Annotated[
        float, flag("Run", "Seconds between saves, from which a killed run resumes.", min=0)
    ] = 60.0,
    lower: Annotated[
        Number, flag("Model", "Bound, in kg/m³ or SI. Magnetic default: 0; -inf lifts it.")
    ] = None,
    upper: Annotated[Number, flag("Model", "Bound, in kg/m³ or SI.")] = None,
    stabilizer: Annotated[Literal["smooth", "compact"], flag("Model", "Its character.")] = "smooth",
    weighting: Annotated[
        Literal["sensitivity", "depth"], flag("Model", "What keeps it off the surface.")
    ] = "sensitivity",
    smoothing_length: Annotated[Number, flag("Model", "In metres. Default: two cells.")] = None,
    target: Annotated[float, flag("Model", "The chi²/N to reach.")] = 1.0,
    max_steps: Annotated[int, flag("Model", "Of the optimizer, in all.")] = 1500,
    contact: Annotated[
        bool, flag("Contact", "Find the depth to basement, not a 3-D model.", "--contact")
    ] = False,
    contrast: Annotated[
        Number, flag("Contact", "Density below less density above, in kg/m³.")
    ] = None,
    decay: Annotated[
        Number, flag("Contact", "The depth over which the contrast falls by e, in metres.")
    ] = None,
    reference: Annotated[
        Number, flag("Contact", "Its height where the anomaly is zero. Default: the ground.")
    ] = None,
) -> None:
    """Invert a gravity or magnetic survey for a 3-D model. Ctrl-C keeps the best so far."""
    flags = dict(locals())
    from jaxfield.cli.shared.run import Run

    run = Run("invert", out, overwrite)
    from jaxfield.cli.commands.invert_job import invert_file

    invert_file(run, flags)
