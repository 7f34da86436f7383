"""Flags that commands share."""

import contextlib
import math
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def flag(panel: str, text: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **options)


def column(text: str) -> Any:
    return flag("Columns, where the names are unusual", text, metavar="NAME")


Number = float | None
Text = str | None

Out = Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
SurveyFile = Annotated[Path, typer.Argument(help="A CSV-like table, a UBC-GIF file or a grid.")]
ModelFile = Annotated[Path, typer.Argument(help="Bodies in a TOML file.")]

Kind = Annotated[
    Literal["gravity", "magnetic"] | None, flag("Data", "Where the column's name does not tell.")
]
Sigma = Annotated[Number, flag("Data", "The standard error, in mGal or nT.")]
Crs = Annotated[Text, flag("Data", "The projection, such as EPSG:32735.")]
BouguerDensity = Annotated[float, flag("Data", "For absolute gravity, in kg/m³.")]
Thin = Annotated[Number, flag("Data", "Keep one reading per square of this many metres.")]
Decimal = Annotated[Text, flag("Data", "'.' or ',', where the file leaves it open.")]

Easting = Annotated[Text, column("In metres; or the distance along a profile.")]
Northing = Annotated[Text, column("In metres; or one number for all.")]
Degrees = Annotated[Text, column("In degrees.")]
Height = Annotated[Text, column("In metres, upward; or one number for all.")]
Value = Annotated[Text, column("The data, in mGal or nT.")]
SigmaColumn = Annotated[Text, column("The data's standard errors.")]

Inclination = Annotated[Number, flag("Main field", "In degrees, positive down.")]
Declination = Annotated[Number, flag("Main field", "In degrees, positive east.")]
Intensity = Annotated[Number, flag("Main field", "In nT.")]

GridFile = Annotated[
    Path, typer.Argument(help="A grid in any usual format, or a table of a profile.")
]
Variable = Annotated[Text, flag("Grid", "Its variable, band or column.", metavar="NAME")]
GridCrs = Annotated[
    Text, flag("Grid", "Of its coordinates, such as EPSG:4326; or 'local' for metres.")
]
Units = Annotated[Text, flag("Grid", "Of its values, such as nT, where the file does not say.")]
Region = Annotated[Text, flag("Grid", "Use this part, in its coordinates.", metavar="W/E/S/N")]
Valid = Annotated[Text, flag("Grid", "Blank the values outside this range.", metavar="LOW/HIGH")]
Project = Annotated[bool, flag("Grid", "Resample onto north-up cells in metres.", "--project")]
Azimuth = Annotated[Number, flag("Main field", "Where a profile runs, in degrees east of north.")]
GridFormat = Annotated[
    Literal["netcdf", "geotiff", "esri", "surfer", "surfer7", "csv"] | None,
    flag("Grid", "Of the results. Default: netCDF, and CSV for a profile."),
]
Lines = Annotated[Literal["east", "north"] | None, flag("Grid", "Where the survey's lines run.")]

TraceFile = Annotated[Path, typer.Argument(help="Traces in a SEG-Y, SU or SEG-2 file.")]
Interval = Annotated[Number, flag("Traces", "The sample interval in seconds, if theirs is wrong.")]
TraceSpacing = Annotated[Number, flag("Traces", "In metres, in place of the headers' positions.")]
MaxFrequency = Annotated[Number, flag("Traces", "In Hz. Default: where their spectrum ends.")]
VelocityKind = Annotated[
    Literal["depth", "time", "rms"] | None,
    flag(
        "Velocity", "Interval velocities against depth or time, or RMS: if the file does not say."
    ),
]
Checkshots = Annotated[Path | None, flag("Well", "A table of depths and two-way times.")]
Sonic = Annotated[Text, flag("Well", "The sonic or velocity curve.", metavar="NAME")]
SonicUnit = Annotated[Text, flag("Well", "Such as us/ft, where the file's is wrong.")]
DensityCurve = Annotated[Text, flag("Well", "The density curve.", metavar="NAME")]


def spelled(name: str) -> str:
    return "--" + name.replace("_", "-")


def numbers(text: str, layout: str, name: str) -> list[float]:
    """Such as `0/100/20/80`."""
    with contextlib.suppress(ValueError):
        values = [float(part) for part in text.replace(",", "/").split("/")]
        if len(values) == layout.count("/") + 1 and all(map(math.isfinite, values)):
            return values
    raise ValueError(f"{spelled(name)} takes {layout}, not {text!r}.")


def ranges(text: str, layout: str, name: str) -> list[tuple[float, float]]:
    values = numbers(text, layout, name)
    pairs = list(zip(values[::2], values[1::2], strict=True))
    if any(low >= high for low, high in pairs):
        raise ValueError(f"{spelled(name)} takes {layout}, with each pair ascending; not {text!r}.")
    return pairs


def settings_of(flags: dict[str, Any]) -> dict[str, Any]:
    return {
        n: v for n, v in flags.items() if n not in ("file", "files", "model", "out", "overwrite")
    }
