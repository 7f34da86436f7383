"""What the commands on grids share: their flags, reading a grid, and writing results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import main_field, meaning
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    Number,
    Text,
    argument,
    flag,
    flag_group,
    settings_of,
    spelled,
)
from jaxfield.cli.shared.ranges import numbers
from jaxfield.cli.shared.run import Run

if TYPE_CHECKING:
    import xarray as xr

SUFFIXES = {
    "netcdf": ".nc",
    "geotiff": ".tif",
    "esri": ".asc",
    "surfer": ".grd",
    "surfer7": ".grd",
    "csv": ".csv",
}


@flag_group
class GridResultFlags(meaning.MeaningFlags):
    format: Annotated[
        Literal["netcdf", "geotiff", "esri", "surfer", "surfer7", "csv"] | None,
        flag("Grid", "Of the results. Default: netCDF, and CSV for a profile."),
    ] = None


@flag_group
class GridFlags(GridResultFlags):
    file: Annotated[Path, argument("A grid in any usual format, or a table of a profile.")]
    variable: Annotated[Text, flag("Grid", "Its variable, band or column.", metavar="NAME")] = None
    crs: Annotated[
        Text, flag("Grid", "Of its coordinates, such as EPSG:4326; or 'local' for metres.")
    ] = None
    region: Annotated[
        Text,
        flag(
            "Grid",
            "Use this part, in its coordinates. It may cross Greenwich or 180°.",
            metavar="W/E/S/N",
        ),
    ] = None
    height: Annotated[Number, flag(meaning.PANEL, "The grid's height, in metres.")] = None
    project: Annotated[
        bool, flag("Grid", "Resample onto north-up cells in metres.", "--project")
    ] = False


@flag_group
class LinesFlag:
    lines: Annotated[
        Literal["east", "north"] | None, flag("Grid", "Where the survey's lines run.")
    ] = None


@flag_group
class AngleFlags(main_field.FieldDirection):
    azimuth: Annotated[
        Number, flag(main_field.PANEL, "Where a profile runs, in degrees east of north.")
    ] = None

    @property
    def has_main_field(self) -> bool:
        return (self.inclination, self.declination) != (None, None)


def within(grid: xr.DataArray, text: str, name: str) -> xr.DataArray:
    """The part in a flag's box."""
    sides = numbers(text, "W/E/S/N" if grid.ndim == 2 else "FROM/TO", name)
    try:
        return jf.io.cut_grid(grid, sides)
    except ValueError as error:
        raise ValueError(f"--{name}: {error}") from None


def _read(flags: GridFlags, run: Run) -> xr.DataArray:
    grid = jf.io.read_grid(
        flags.file,
        variable=flags.variable,
        crs=flags.crs,
        length_unit=flags.length_unit,
        valid=flags.valid_range,
        quantity=flags.quantity,
        units=flags.units,
        height=flags.height,
    )
    shape = " × ".join(map(str, grid.shape[::-1]))
    say(f"Read {shape} nodes from {flags.file.name}, {int(grid.isnull().sum()):,} of them blank.")
    if valid := flags.valid_range:
        run.note(f"Blanked the nodes outside {valid[0]:g} to {valid[1]:g}.")
    if flags.project and grid.attrs.get("rotation"):
        grid = jf.io.project_grid(grid)
    if flags.region is not None:
        grid = within(grid, flags.region, "region")
        if grid.isnull().all():
            raise ValueError("No node is left that is not blank. Check --region and --valid.")
    if flags.project:
        grid = jf.io.project_grid(grid)
        label = grid.attrs.get("crs", "north-up axes").removesuffix(" +type=crs")
        run.note(f"Resampled onto {label}, with cells of {jf.fields.grid_spacing(grid)[0]:g} m.")
    return grid


class Job:
    """A grid that a command works on."""

    def __init__(self, flags: GridFlags, run: Run) -> None:
        self.run, self._flags = run, flags
        self.grid = grid = _read(flags, run).astype(float)
        self.meaning = jf.io.meaning_of(grid)
        run.note(str(self.meaning))
        self.spacing = jf.fields.grid_spacing(grid)
        self.in_degrees = "longitude" in grid.dims
        if self.in_degrees:
            north, east = self.spacing
            run.note(f"The grid is in degrees. Its cells are taken as {east:.4g} × {north:.4g} m.")
        if "origin" in grid.attrs:
            run.note(f"The profile's x counts from {grid.origin}, toward {grid.azimuth:.0f}°.")
        if not grid.attrs.get("units"):
            run.note("The file does not give the values' unit. Name it with --units.")
        low, high = self.meaning.heights or (0, 0)
        if high - low > min(self.spacing) / 2:
            run.note(
                jf.findings.Finding(
                    jf.findings.Code.NOT_LEVEL,
                    f"The grid's heights vary by {high - low:,.0f} m, and filters take it as "
                    "level.",
                    "`jaxfield grid` brings it to one level.",
                )
            )
        self._format = flags.format or ("netcdf" if grid.ndim == 2 else "csv")
        if grid.ndim == 1 and self._format not in ("netcdf", "csv"):
            raise ValueError("A profile can be written as netCDF or CSV only.")
        run.lap("read")

    def reserve(
        self, grids: Sequence[str], others: Sequence[str], inputs: Sequence[Path | None] = ()
    ) -> None:
        names = [name + SUFFIXES[self._format] for name in grids]
        self.run.reserve([*names, *others], [self._flags.file, *inputs])

    def write(self, folder: Path, grids: Mapping[str, xr.DataArray]) -> None:
        for name, grid in grids.items():
            file = folder / (name + SUFFIXES[self._format])
            jf.io.write_grid(file, grid.rename(name), format=self._format)

    def like(self, values: Any) -> xr.DataArray:
        """On the grid's nodes, as a part of it with the same meaning."""
        result = self.grid.copy(data=np.array(values))
        result.attrs.pop("long_name", None)
        if self.meaning.quantity != jf.io.Quantity.UNKNOWN:
            result.attrs.setdefault("quantity", str(self.meaning.quantity))
        return result

    def in_metres(self) -> jf.io.Meaning:
        """For a table of places in metres on this grid's map."""
        is_map = self.grid.ndim == 2 and not self.in_degrees
        if not is_map:
            return jf.io.Meaning()
        middle = (np.mean(part) for part in jf.fields.node_coordinates(self.grid))
        return jf.io.Meaning.of_stations(middle, self.meaning.crs)

    def require_resolved(self, name: str, wavelength: float | None) -> None:
        shortest = 2 * min(self.spacing)
        if wavelength and wavelength < shortest:
            raise ValueError(f"{spelled(name)} is in metres: the grid holds {shortest:g} and up.")

    def summary(self, **resolved: Any) -> dict[str, Any]:
        described = {
            "file": self._flags.file,
            "shape": self.grid.shape,
            "spacing": self.spacing,
            "blanks": int(self.grid.isnull().sum()),
            **{key: self.grid.attrs.get(key) for key in ("units", "crs", "registration")},
            "meaning": vars(self.meaning),
        }
        return {"inputs": described, "settings": settings_of(self._flags, **resolved)}

    def turn(self, azimuth: float | None) -> float:
        """What a declination from true north gains on this grid or profile."""
        turn = float(jf.fields.grid_declination(self.grid, 0.0, azimuth=azimuth))
        if self.grid.ndim == 1:
            self.run.note(f"The profile is taken to run toward {90 - turn:.0f}° (see --azimuth).")
        elif turn:
            self.run.note(f"Declinations are turned by {turn:.2f}°, from true north to the grid's.")
        return turn

    def require_vertical_if_reduced(self, inclination: float) -> None:
        if self.meaning.quantity == jf.io.Quantity.REDUCED_TO_POLE and abs(inclination) != 90:
            raise ValueError(
                "The grid is reduced to the pole already, so its main field is vertical. If it is "
                "not, say --quantity total_field."
            )

    def direction(self, flags: AngleFlags) -> tuple[float, float]:
        """Of the main field, as the operators take it."""
        if flags.inclination is None or flags.declination is None:
            raise ValueError(
                "This needs the direction of the main field. Give --inclination and "
                "--declination in degrees, from the IGRF for the survey's place and date."
            )
        self.require_vertical_if_reduced(flags.inclination)
        return flags.inclination, flags.declination + self.turn(flags.azimuth)
