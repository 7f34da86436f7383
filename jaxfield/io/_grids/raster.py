"""What every grid format holds, and its form as an xarray grid."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pyproj
import xarray as xr

from jaxfield._projection import parse_crs
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import (
    DEGREES,
    METRES_PER,
    UNKNOWN,
    ascending,
    axis_unit,
    coordinate_steps,
    could_be_degrees,
)
from jaxfield.fields._grids.north import crs_of
from jaxfield.io._text.numbers import DUMMIES

FORMAT_VERSION = 1
LOCAL = "local"
_TAGGED = ("axis_unit", "name", "units", "registration", "long_name", "origin")
_SURELY_DEGREES = 0.02  # no survey in metres has cells this small


class Raster(NamedTuple):
    """Values `[y, x]` with NaN for blanks, and the places of their nodes, in either order."""

    values: Any
    x: Floats
    y: Floats | None  # none on a profile
    crs: Any = None
    axis_unit: str | None = None  # a length, or DEGREES
    name: str | None = None
    units: str | None = None
    registration: str = "gridline"
    angle: float = 0.0  # a grid's rotation anticlockwise about its first node; a profile's azimuth
    long_name: str | None = None
    origin: str | None = None  # where on the map a profile's x is zero, in words


def nodes(first: float, step: float, count: int) -> Floats:
    if not (np.isfinite([first, step]).all() and step):
        raise ValueError(f"Its first node is {first:g} and its spacing {step:g}. Mend the header.")
    return first + step * np.arange(count, dtype=np.float64)


def require_counts(*counts: float) -> None:
    if not all(2 <= count < 2**31 and count == int(count) for count in counts):
        sides = " × ".join(f"{n:g}" for n in counts)
        raise ValueError(
            f"Its header gives {sides} nodes, and each side must have from 2 to 2³¹. Mend it."
        )


def _blanked(values: Any) -> Any:
    values = np.array(values, np.float32 if values.dtype == np.float32 else np.float64)
    values[~(abs(values) < 9.9e29)] = np.nan
    if np.isnan(values).all():
        raise ValueError("Every node is blank.")
    lowest = np.nanmin(values)
    if np.isclose(lowest, DUMMIES, 1e-7).any():
        rest = values[values > lowest]
        if rest.size and rest.min() - lowest > np.ptp(rest) / 2:
            warnings.warn(f"Took {lowest:g}, far below all else, for a blank.", stacklevel=4)
            values[values == lowest] = np.nan
    return values


def _unit_of(crs: pyproj.CRS) -> str:
    if crs.is_geographic:
        return DEGREES
    metres = crs.axis_info[0].unit_conversion_factor if crs.axis_info else 1.0
    known = (name for name, length in METRES_PER.items() if abs(length / metres - 1) < 1e-8)
    return next(known, crs.axis_info[0].unit_name if crs.axis_info else "m")


def to_array(raster: Raster) -> xr.DataArray:
    crs = None if raster.crs is None else parse_crs(raster.crs)
    unit = raster.axis_unit or (crs and _unit_of(crs))
    if crs and (unit == DEGREES) != crs.is_geographic:
        unit = _unit_of(crs)
    attrs = {"units": raster.units, "long_name": raster.long_name, "crs": crs and crs.to_string()}
    attrs = {key: value for key, value in attrs.items() if value}
    values, name = _blanked(raster.values), raster.name or "value"
    if raster.y is None:
        origin = {"origin": raster.origin} if raster.origin else {}
        along = {"x": ("x", raster.x, {"units": unit or "m"})}
        return xr.DataArray(values, along, "x", name, attrs | {"azimuth": raster.angle} | origin)

    if not unit and could_be_degrees(raster.x, raster.y):
        unit = DEGREES if abs(np.diff(raster.x)).max() < _SURELY_DEGREES else UNKNOWN
        if unit == DEGREES:
            warnings.warn(
                'The grid has no CRS, and is taken as degrees. If not, say crs="local" (--crs).',
                stacklevel=3,
            )
    names, labels = ("northing", "easting"), [{"units": unit or "m"}] * 2
    if unit == DEGREES:
        if abs(raster.y).max() > 90.001:
            raise ValueError("Its coordinates go beyond 90°, so they are no degrees. Give its CRS.")
        names, labels = (
            ("latitude", "longitude"),
            [{"units": f"degrees_{s}"} for s in ("north", "east")],
        )
    dims = ("y", "x") if raster.angle else names
    coords: dict[str, Any] = {
        d: (d, v, a) for d, v, a in zip(dims, (raster.y, raster.x), labels, strict=True)
    }
    if raster.angle:
        offsets = raster.x - raster.x[0] + 1j * (raster.y - raster.y[0])[:, None]
        places = raster.x[0] + 1j * raster.y[0] + offsets * np.exp(1j * np.radians(raster.angle))
        coords |= {
            names[0]: (dims, places.imag, labels[0]),
            names[1]: (dims, places.real, labels[1]),
        }
    if crs:  # as a coordinate, the CRS outlives arithmetic
        coords["crs"], attrs["grid_mapping"] = ((), 0, crs.to_cf()), "crs"
    extra = {"registration": raster.registration} | (
        {"rotation": raster.angle} if raster.angle else {}
    )
    return ascending(xr.DataArray(values, coords, dims, name, attrs | extra))


def to_raster(grid: xr.DataArray) -> Raster:
    if (
        not isinstance(grid, xr.DataArray)
        or grid.ndim not in (1, 2)
        or grid.dtype.kind not in "fiub"
    ):
        raise ValueError("Give an xarray.DataArray of real numbers, with coordinates on its axes.")
    if grid.attrs.get("rotation"):
        raise ValueError("The grid is rotated. Turn it to the north with project_grid first.")
    grid = ascending(grid)
    coordinate_steps(grid)
    *north, east = (grid[name].to_numpy().astype(float) for name in grid.dims)
    values = grid.to_numpy().astype(np.float32 if grid.dtype == np.float32 else np.float64)
    if np.isinf(values).any() or np.isnan(values).all():
        raise ValueError("The grid holds infinite values, or only blanks. Mark blanks with NaN.")
    return Raster(
        values,
        east,
        north[0] if north else None,
        crs_of(grid),
        axis_unit(grid[grid.dims[-1]]),
        None if grid.name is None else str(grid.name),
        grid.attrs.get("units"),
        "pixel" if grid.attrs.get("registration") == "pixel" else "gridline",
        0.0 if north else grid.attrs.get("azimuth", 90.0),
        grid.attrs.get("long_name"),
        grid.attrs.get("origin"),
    )


def step_of(line: Any) -> float:
    return float(line[-1] - line[0]) / (len(line) - 1)


def tags_of(raster: Raster) -> dict[str, str]:
    """What a format has no place of its own for."""
    tags = {name: getattr(raster, name) for name in _TAGGED}
    tags["azimuth"] = raster.y is None and str(raster.angle)
    return {"jaxfield_format_version": str(FORMAT_VERSION)} | {k: v for k, v in tags.items() if v}


def with_tags(raster: Raster, tags: Any) -> Raster:
    if (version := str(tags.get("jaxfield_format_version", ""))) == "":
        return raster
    if not version.isdecimal() or int(version) > FORMAT_VERSION:
        raise ValueError(f"It has format {version}, which needs a newer jaxfield.")
    raster = raster._replace(angle=float(tags.get("azimuth", raster.angle)))
    return raster._replace(**{name: tags[name] for name in _TAGGED if name in tags})


def choose(variable: str | None, names: list[str]) -> str:
    """One of a file's grids."""
    heights = ("height", "h_over", "upward")
    fields = [name for name in names if not name.lower().startswith(heights)] or names
    fields = (
        fields
        if variable is None
        else [n for n in names if n.casefold() == str(variable).casefold()]
    )
    if len(fields) != 1:
        raise ValueError(f"Choose one of {names} with variable= (--variable).")
    return fields[0]
