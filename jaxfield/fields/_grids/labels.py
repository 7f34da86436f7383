"""What an xarray grid's coordinates say. It is read by its attributes, without xarray."""

import contextlib
import math
import re
from typing import Any

import numpy as np
import pyproj

from jaxfield._meaning.names import parse_label
from jaxfield._meaning.units import length_name, parse_unit, size_of
from jaxfield._projection import SCALE_ERROR, parse_crs, unit_size

_EASTWARD = {"easting", "eastings", "east", "e", "x", "lon", "long", "longitude", "xc", "utmx"}
_NORTHWARD = {"northing", "northings", "north", "n", "y", "lat", "latitude", "yc", "utmy"}
GEOGRAPHIC = ("lon", "long", "longitude", "lat", "latitude")
DEGREES, UNKNOWN = "degrees", "unknown"
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS84


def is_labelled(grid: Any) -> bool:
    return hasattr(grid, "dims") and hasattr(grid, "coords")


def is_transposed(grid: Any) -> bool:
    """Whether its names or attributes say that the first axis runs east."""

    def words(axis: Any) -> set[str]:
        told = axis.name, axis.attrs.get("axis"), axis.attrs.get("standard_name")
        return set(re.findall("[a-z]+", " ".join(map(str, told)).lower()))

    if grid.ndim != 2:
        return False
    first, second = (words(grid[name]) for name in grid.dims)
    return bool(first & _EASTWARD or second & _NORTHWARD) and not first & _NORTHWARD


def ascending(grid: Any) -> Any:
    """As `[northing, easting]`, with both rising."""
    if is_transposed(grid):
        grid = grid.transpose()
    lines = {name: grid[name].to_numpy() for name in grid.dims}
    return grid.isel({n: slice(None, None, -1) for n, line in lines.items() if line[0] > line[-1]})


def in_degrees(grid: Any) -> bool:
    return axis_unit(grid) == DEGREES


def coordinate_steps(grid: Any) -> list[float]:
    steps = []
    for name in grid.dims:
        line = grid[name].to_numpy().astype(float)
        if name not in grid.coords or len(line) < 2:
            raise ValueError(f"The grid has no coordinates along {name}. Give the spacing.")
        steps.append(float(line[-1] - line[0]) / (len(line) - 1))
        if not abs(line - np.linspace(line[0], line[-1], len(line))).max() < 0.02 * steps[-1]:
            raise ValueError(f"The nodes are unevenly spaced along {name}. Resample the grid.")
    return steps


def could_be_degrees(east: Any, north: Any) -> bool:
    """Within their range, and with cells of at most one."""
    return bool(abs(north).max() <= 90 and abs(east).max() <= 360 and np.ptp(east) < len(east))


def crs_of(grid: Any) -> pyproj.CRS | None:
    if grid.attrs.get("crs"):
        return parse_crs(grid.attrs["crs"])
    for name in (grid.attrs.get("grid_mapping"), "crs", "spatial_ref"):
        attrs = grid[name].attrs if name in grid.coords else {}
        if text := attrs.get("crs_wkt") or attrs.get("spatial_ref"):
            return parse_crs(text)
    return None


def stated_unit(axis: Any) -> str | None:
    """What the axis itself says: by its attribute, or by a name such as `lon` or `x_km`."""
    label, unit = parse_label(str(axis.name)), str(axis.attrs.get("units") or "")
    unit = "" if unit.lower() in (UNKNOWN, "1", "none") else unit or label.spelled or ""
    size = parse_unit(unit)
    if size and size.quantity == "angle":
        return DEGREES if size.factor == 1 else unit
    if unit.lower().startswith("deg") or (label.stem in GEOGRAPHIC and not size):
        return DEGREES
    return unit or None


def unit_of_crs(crs: pyproj.CRS) -> str:
    size = unit_size(crs)
    return length_name(size) if not crs.is_geographic else DEGREES if size == 1 else f"{size} deg"


def unit_under(crs: pyproj.CRS | None, stated: str | None) -> str | None:
    """The axes' own unit counts before that of the CRS, unless it is another foot."""
    if crs is None or stated is None:
        return stated or (unit_of_crs(crs) if crs else None)
    size = parse_unit(stated)
    is_alike = (
        size and not crs.is_geographic and math.isclose(size.factor, unit_size(crs), rel_tol=1e-5)
    )
    return unit_of_crs(crs) if is_alike and stated != DEGREES else stated


def axis_unit(grid: Any, dim: Any = None) -> str | None:
    """`DEGREES`, a unit as it is spelled, or `None`; by default of the last axis."""
    axis = grid[grid.dims[-1] if dim is None else dim]
    unit = stated_unit(axis)
    if grid.ndim == 2:  # a profile's x is a distance, whatever its CRS
        with contextlib.suppress(ValueError):  # a CRS may be the user's own words
            unit = unit_under(crs_of(grid), unit)
    is_named = str(axis.name).lower() in ("easting", "northing")
    return unit or ("m" if is_named and axis.attrs.get("units") != UNKNOWN else None)


def require_known_unit(grid: Any) -> None:
    axes = [grid[name] for name in grid.dims[::-1]]
    if len(axes) == 2 and axis_unit(grid) is None and could_be_degrees(*map(np.asarray, axes)):
        raise ValueError(
            "The grid's coordinates may be degrees or metres. Read it with "
            '`crs="EPSG:4326"` for degrees, or `crs="local"` for metres.'
        )


def _metres_per_degree(latitudes: Any) -> tuple[float, float]:
    middle = math.radians((latitudes[0] + latitudes[-1]) / 2)
    error = abs(np.cos(np.radians(latitudes)) / math.cos(middle) - 1).max()
    if error > SCALE_ERROR:
        raise ValueError(
            f"The grid is in degrees, and its cells' width varies by {error:.0%} with latitude. "
            "Resample it with `jaxfield.io.project_grid`, or cut out a part with "
            "`jaxfield.io.cut_grid`."
        )
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(middle) ** 2
    arc = math.radians(_EQUATORIAL_RADIUS) / math.sqrt(flattening)
    return arc * (1 - _ECCENTRICITY_SQUARED) / flattening, arc * math.cos(middle)


def metres_per_unit(grid: Any, dim: Any = None) -> float:
    unit = axis_unit(grid, dim) or axis_unit(grid) or "m"
    return size_of(
        unit,
        "length",
        f"The axis {grid.dims[-1] if dim is None else dim}",
        "Give its `length_unit`.",
    )


def require_north_up(grid: Any) -> None:
    if grid.attrs.get("rotation"):
        raise ValueError(
            f"The grid is rotated by {grid.attrs['rotation']:g}°. Turn it to the north with "
            "`jaxfield.io.project_grid`."
        )


def grid_spacing(grid: Any) -> tuple[float, ...]:
    """The spacing in metres of an xarray grid, as `(northing, easting)`, or of a profile.

    Degrees give true distances at the middle latitude, where that is right to 2% everywhere.
    """
    grid = ascending(grid)
    require_north_up(grid)
    steps = coordinate_steps(grid)
    if in_degrees(grid):
        if grid.ndim != 2:
            raise ValueError("The profile is in degrees. Give its spacing in metres.")
        factors: Any = _metres_per_degree(grid[grid.dims[0]].to_numpy())
    else:
        require_known_unit(grid)
        factors = [metres_per_unit(grid, name) for name in grid.dims]
    return tuple(step * factor for step, factor in zip(steps, factors, strict=True))
