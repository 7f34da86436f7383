"""What the commands on grids share: reading one, its directions, and writing results."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxfield import fields, io
from jaxfield._projection import true_north
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import ranges, settings_of, spelled
from jaxfield.cli.shared.run import Run
from jaxfield.fields._grids.labels import in_degrees
from jaxfield.io._grids.formats import SUFFIXES
from jaxfield.io._grids.raster import crs_of
from jaxfield.io._grids.resample import crs_units_per_unit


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


class Job:
    """A grid that a command works on."""

    def __init__(self, run: Run, flags: dict[str, Any]) -> None:
        self.run, self.flags, file = run, flags, flags["file"]
        grid = io.read_grid(file, variable=flags["variable"], crs=flags["crs"])
        shape = " × ".join(map(str, grid.shape[::-1]))
        say(f"Read {shape} nodes from {file.name}, {int(grid.isnull().sum()):,} of them blank.")
        if flags["valid"] is not None:
            ((low, high),) = ranges(flags["valid"], "LOW/HIGH", "valid")
            wrong = (grid < low) | (grid > high)
            run.note(f"Blanked {int(wrong.sum()):,} node(s) outside {low:g} to {high:g}.")
            grid = grid.where(~wrong)
        if flags["project"] and grid.attrs.get("rotation"):
            grid = io.project_grid(grid)
        if flags["region"] is not None:
            grid = grid.sel(within(grid, flags["region"], "region"))
        if flags["project"]:
            grid = io.project_grid(grid)
            crs = crs_of(grid)
            label = crs.to_string().removesuffix(" +type=crs") if crs else "north-up axes"
            run.note(f"Resampled onto {label}, with cells of {fields.grid_spacing(grid)[0]:g} m.")
        self.spacing = fields.grid_spacing(grid)
        if in_degrees(grid):
            north, east = self.spacing
            run.note(f"The grid is in degrees. Its cells are taken as {east:.4g} × {north:.4g} m.")
        if "origin" in grid.attrs:
            run.note(f"The profile's x counts from {grid.origin}, toward {grid.azimuth:.0f}°.")
        if flags["units"]:
            grid.attrs["units"] = flags["units"]
        if not grid.attrs.get("units"):
            run.note("The file does not give the values' unit. Name it with --units.")
        run.note(*_extremes(grid.to_numpy()))
        self.grid: xr.DataArray = grid.astype(float)
        self.format = flags["format"] or ("netcdf" if grid.ndim == 2 else "csv")
        if grid.ndim == 1 and self.format not in ("netcdf", "csv"):
            raise ValueError("A profile can be written as netCDF or CSV only.")
        run.lap("read")

    def file_name(self, name: str) -> str:
        return name + SUFFIXES[self.format][0]

    def reserve(
        self, grids: Sequence[str], others: Sequence[str], inputs: Sequence[Any] = ()
    ) -> None:
        self.run.reserve([*map(self.file_name, grids), *others], [self.flags["file"], *inputs])

    def write(self, folder: Path, grids: dict[str, xr.DataArray]) -> None:
        for name, grid in grids.items():
            io.write_grid(folder / self.file_name(name), grid.rename(name), format=self.format)

    def like(self, values: Any, units: str | None = None) -> xr.DataArray:
        """On the grid's nodes; in its unit, unless another is given."""
        result = self.grid.copy(data=np.array(values))
        result.attrs.pop("long_name", None)
        return result.assign_attrs(units=units) if units else result

    def require_resolved(self, name: str) -> None:
        shortest = 2 * min(self.spacing)
        if self.flags[name] and self.flags[name] < shortest:
            raise ValueError(f"{spelled(name)} is in metres: the grid holds {shortest:g} and up.")

    def summary(self) -> dict[str, Any]:
        described = {
            "file": self.flags["file"],
            "shape": self.grid.shape,
            "spacing": self.spacing,
            "blanks": int(self.grid.isnull().sum()),
            **{key: self.grid.attrs.get(key) for key in ("units", "crs", "registration")},
        }
        return {"inputs": described, "settings": settings_of(self.flags)}

    def direction(
        self, inclination: float | None, declination: float | None
    ) -> tuple[float, float]:
        """With the declination counted from the grid's north, or across a profile."""
        if inclination is None or declination is None:
            raise ValueError(
                "This needs the direction of the main field. Give --inclination and "
                "--declination in degrees, from the IGRF for the survey's place and date."
            )
        grid, crs = self.grid, crs_of(self.grid)
        if grid.ndim == 1:
            azimuth = (
                grid.attrs["azimuth"] if self.flags["azimuth"] is None else self.flags["azimuth"]
            )
            self.run.note(f"The profile is taken to run toward {azimuth:.0f}° (see --azimuth).")
            return inclination, declination + 90 - azimuth
        if self.flags["azimuth"] is not None:
            raise ValueError("--azimuth applies to a profile only.")
        if crs is None or not crs.is_projected:
            return inclination, declination
        east, north = (
            grid[dim].to_numpy() * crs_units_per_unit(grid, crs) for dim in grid.dims[::-1]
        )
        turn = true_north(crs, east, north)
        self.run.note(f"Declinations are turned by {turn:.2f}°, from true north to the grid's.")
        return inclination, declination + turn
