"""What the commands on grids share: their flags, reading a grid, and writing results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import main_field
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import (
    Number,
    Output,
    Text,
    argument,
    flag,
    flag_group,
    settings_of,
    spelled,
)
from jaxfield.cli.shared.ranges import ranges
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
class GridResultFlags(Output):
    units: Annotated[
        Text, flag("Grid", "Of its values, such as nT, where the file does not say.")
    ] = None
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
        Text, flag("Grid", "Use this part, in its coordinates.", metavar="W/E/S/N")
    ] = None
    valid: Annotated[
        Text, flag("Grid", "Blank the values outside this range.", metavar="LOW/HIGH")
    ] = None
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


def within(grid: xr.DataArray, text: str, name: str) -> dict[Any, slice]:
    """A flag's box, as slices of the grid's coordinates."""
    sides = ranges(text, "W/E/S/N" if grid.ndim == 2 else "FROM/TO", name)
    box = {dim: slice(*side) for dim, side in zip(grid.dims[::-1], sides, strict=True)}
    if not grid.sel(box).size:
        spans = "/".join(f"{grid[dim][end].item():.10g}" for dim in box for end in (0, -1))
        raise ValueError(f"--{name} {text} holds no node. The grid spans {spans}.")
    return box


def _extremes(values: Any) -> list[str]:
    known = values[np.isfinite(values)]
    if not known.size:
        raise ValueError("No node is left that is not blank. Check --region and --valid.")
    low, high = np.percentile(known, [1, 99])
    count = np.count_nonzero(abs(known - (low + high) / 2) > 8 * (high - low))
    note = (
        f"Warning: {count:,} node(s) reach far beyond the rest, from {known.min():.5g} to "
        f"{known.max():.5g}. If they are faults of the grid, blank them with --valid."
    )
    return [note] if count else []


def _read(flags: GridFlags, run: Run) -> xr.DataArray:
    grid = jf.io.read_grid(flags.file, variable=flags.variable, crs=flags.crs)
    shape = " × ".join(map(str, grid.shape[::-1]))
    say(f"Read {shape} nodes from {flags.file.name}, {int(grid.isnull().sum()):,} of them blank.")
    if flags.valid is not None:
        ((low, high),) = ranges(flags.valid, "LOW/HIGH", "valid")
        wrong = (grid < low) | (grid > high)
        run.note(f"Blanked {int(wrong.sum()):,} node(s) outside {low:g} to {high:g}.")
        grid = grid.where(~wrong)
    if flags.project and grid.attrs.get("rotation"):
        grid = jf.io.project_grid(grid)
    if flags.region is not None:
        grid = grid.sel(within(grid, flags.region, "region"))
    if flags.project:
        grid = jf.io.project_grid(grid)
        label = grid.attrs.get("crs", "north-up axes").removesuffix(" +type=crs")
        run.note(f"Resampled onto {label}, with cells of {jf.fields.grid_spacing(grid)[0]:g} m.")
    return grid.assign_attrs(units=flags.units) if flags.units else grid


class Job:
    """A grid that a command works on."""

    def __init__(self, flags: GridFlags, run: Run) -> None:
        self.run, self._flags = run, flags
        self.grid = grid = _read(flags, run).astype(float)
        self.spacing = jf.fields.grid_spacing(grid)
        self.in_degrees = "longitude" in grid.dims
        if self.in_degrees:
            north, east = self.spacing
            run.note(f"The grid is in degrees. Its cells are taken as {east:.4g} × {north:.4g} m.")
        if "origin" in grid.attrs:
            run.note(f"The profile's x counts from {grid.origin}, toward {grid.azimuth:.0f}°.")
        if not grid.attrs.get("units"):
            run.note("The file does not give the values' unit. Name it with --units.")
        run.note(*_extremes(grid.to_numpy()))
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

    def like(self, values: Any, units: str | None = None) -> xr.DataArray:
        """On the grid's nodes; in its unit, unless another is given."""
        result = self.grid.copy(data=np.array(values))
        result.attrs.pop("long_name", None)
        return result.assign_attrs(units=units) if units else result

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

    def direction(self, flags: AngleFlags) -> tuple[float, float]:
        """Of the main field, as the operators take it."""
        if flags.inclination is None or flags.declination is None:
            raise ValueError(
                "This needs the direction of the main field. Give --inclination and "
                "--declination in degrees, from the IGRF for the survey's place and date."
            )
        return flags.inclination, flags.declination + self.turn(flags.azimuth)
