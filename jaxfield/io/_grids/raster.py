"""What every grid format holds, and its form as an xarray grid."""

import enum
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxfield._meaning.heights import (
    UPWARD,
    Heights,
    as_coordinate,
    heights_of,
    is_of_sensor,
    reference_of,
)
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.units import parse_unit, size_of
from jaxfield._meaning.values import named, own_quantity, quantity_attribute
from jaxfield._projection import parse_crs, unbroken, unit_size
from jaxfield._types import Floats
from jaxfield.fields._grids.labels import (
    DEGREES,
    UNKNOWN,
    ascending,
    axis_unit,
    coordinate_steps,
    could_be_degrees,
    crs_of,
    in_degrees,
    metres_per_unit,
    unit_of_crs,
    unit_under,
)
from jaxfield.io._sidecars import FORMAT_VERSION, VERSION_TAG, is_ours
from jaxfield.io._text.numbers import parse_number

LOCAL = "local"
UNEVEN = "uneven"  # the tag for heights that the format has no room for
_TAGGED = ("axis_unit", "name", "units", "registration", "long_name", "origin", "quantity")
_SURELY_DEGREES = 0.02  # no survey in metres has cells this small


class Wanted(enum.Enum):
    """In place of a variable's name."""

    GROUND = enum.auto()


Variable = str | Wanted | None


class Raster(NamedTuple):
    """Values `[y, x]` with NaN for blanks, and the places of their nodes, in either order."""

    values: Any
    x: Floats
    y: Floats | None  # none on a profile
    crs: Any = None
    axis_unit: str | None = None  # a length or an angle, such as DEGREES
    name: str | None = None
    units: str | None = None
    registration: str = "gridline"
    angle: float = 0.0  # a grid's rotation anticlockwise about its first node; a profile's azimuth
    long_name: str | None = None
    origin: str | None = None  # where on the map a profile's x is zero, in words
    quantity: str | None = None
    heights: Heights | None = None  # NaN where they were uneven, and are lost
    y_unit: str | None = None  # where it is not that of x
    is_ours: bool = False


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


def _in_one_unit(raster: Raster) -> Raster:
    """With y in the unit of x, angles in degrees, and longitudes that rise without a jump."""
    size, y_size = (parse_unit(unit or "") for unit in (raster.axis_unit, raster.y_unit))
    if raster.y is None:
        return raster
    if size and y_size and size.quantity == y_size.quantity:
        raster = raster._replace(y=raster.y * (y_size.factor / size.factor), y_unit=None)
    if not size or size.quantity != "angle":
        return raster
    assert raster.y is not None
    x, order = unbroken(raster.x * size.factor), slice(None)
    if not ((np.diff(x) > 0).all() or (np.diff(x) < 0).all()):
        x, order = np.unique(x.round(10), return_index=True)  # type: ignore[assignment]
    heights = raster.heights
    if heights and np.ndim(heights.metres):
        heights = heights._replace(metres=heights.metres[:, order])
    return raster._replace(
        values=raster.values[:, order],
        x=x,
        y=raster.y * size.factor,
        axis_unit=DEGREES,
        y_unit=None,
        heights=heights,
    )


def has_cells_of_degrees(raster: Raster) -> bool:
    is_fine = np.median(abs(np.diff(raster.x))) < _SURELY_DEGREES
    return bool(is_fine) and could_be_degrees(raster.x, raster.y)


def _with_unit(raster: Raster) -> Raster:
    """From the file's own word, else from its CRS, else from the size of the numbers."""
    crs, unit = raster.crs, raster.axis_unit
    if raster.y is None:
        return raster._replace(axis_unit=unit or "m")
    if crs and crs.is_geographic and unit_size(crs) != 1:
        raise ValueError("Its CRS counts angles in grads. Export it in degrees, or projected.")
    size = parse_unit(unit or "")
    if crs and bool(size and size.quantity == "angle") != crs.is_geographic:
        unit = None
    unit = unit_under(crs, unit)
    if not unit and could_be_degrees(raster.x, raster.y):
        unit = DEGREES if has_cells_of_degrees(raster) else UNKNOWN
        if unit == DEGREES:
            warnings.warn(
                'The grid has no CRS, and is taken as degrees. If not, say `crs="local"`.',
                stacklevel=4,
            )
    return _in_one_unit(raster._replace(axis_unit=unit or "m"))


def to_array(raster: Raster) -> xr.DataArray:
    crs = None if raster.crs is None else parse_crs(raster.crs)
    raster = _with_unit(raster._replace(crs=crs))
    attrs: dict[str, Any] = {
        key: getattr(raster, key) for key in ("units", "long_name", "quantity")
    }
    attrs = {
        key: value for key, value in (attrs | {"crs": crs and crs.to_string()}).items() if value
    }
    name, unit, heights = raster.name or "value", raster.axis_unit, raster.heights
    if heights and np.isnan(heights.metres).all():
        attrs["heights"], heights = UNEVEN, None
    if raster.y is None:
        origin = {"origin": raster.origin} if raster.origin else {}
        along: dict[str, Any] = {"x": ("x", raster.x, {"units": unit})}
        along |= {UPWARD: as_coordinate(heights, "x")} if heights else {}
        return xr.DataArray(
            raster.values, along, "x", name, attrs | {"azimuth": raster.angle} | origin
        )

    names, labels = ("northing", "easting"), [{"units": raster.y_unit or unit}, {"units": unit}]
    if unit == DEGREES:
        if abs(raster.y).max() > 90.001:
            raise ValueError("Its coordinates go beyond 90°, so they are no degrees. Give its CRS.")
        names = "latitude", "longitude"
        labels = [{"units": f"degrees_{side}"} for side in ("north", "east")]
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
    if heights:
        coords[UPWARD] = as_coordinate(heights, dims)
    if crs:  # as a coordinate, the CRS outlives arithmetic
        coords["crs"], attrs["grid_mapping"] = ((), 0, crs.to_cf()), "crs"
    extra = {"registration": raster.registration} | (
        {"rotation": raster.angle} if raster.angle else {}
    )
    return ascending(xr.DataArray(raster.values, coords, dims, name, attrs | extra))


def described_like(grid: xr.DataArray, raster: Raster) -> Raster:
    """With the grid's names, unit and quantity."""
    return raster._replace(
        name=None if grid.name is None else str(grid.name),
        units=grid.attrs.get("units"),
        long_name=grid.attrs.get("long_name"),
        quantity=quantity_attribute(grid),
    )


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
    crs, unit, y_unit = crs_of(grid), axis_unit(grid), axis_unit(grid, grid.dims[0])
    # Other programs take the coordinates to be in the unit of the CRS.
    if north and crs and crs.is_projected and not in_degrees(grid):
        north[0], east = (
            line * (metres_per_unit(grid, dim) / unit_size(crs))
            if axis_unit(grid, dim) != unit_of_crs(crs)
            else line
            for line, dim in zip((north[0], east), grid.dims, strict=True)
        )
        unit = y_unit = unit_of_crs(crs)
    lost = Heights(np.nan) if grid.attrs.get("heights") == UNEVEN else None
    raster = Raster(
        values,
        east,
        north[0] if north else None,
        crs,
        unit,
        registration="pixel" if grid.attrs.get("registration") == "pixel" else "gridline",
        angle=0.0 if north else grid.attrs.get("azimuth", 90.0),
        origin=grid.attrs.get("origin"),
        heights=heights_of(grid) or lost,
        y_unit=None if y_unit == unit else y_unit,
    )
    return _in_one_unit(described_like(grid, raster))


def step_of(line: Any) -> float:
    return float(line[-1] - line[0]) / (len(line) - 1)


def tags_of(raster: Raster) -> dict[str, str]:
    """What a format has no place of its own for."""
    tags = {name: getattr(raster, name) for name in (*_TAGGED, "y_unit")}
    tags["azimuth"] = raster.y is None and str(raster.angle)
    if heights := raster.heights:
        is_level = not np.ndim(heights.metres) and np.isfinite(heights.metres)
        tags[UPWARD] = f"{heights.metres!r} m" if is_level else UNEVEN
        is_known = heights.reference != HeightReference.UNKNOWN
        tags["height_reference"] = is_known and str(heights.reference)
    return {VERSION_TAG: str(FORMAT_VERSION)} | {k: v for k, v in tags.items() if v}


def _tagged_height(tags: Mapping[str, Any]) -> Heights | None:
    """Such as `flight_height = "1500 ft"`."""
    for key, value in tags.items():
        label, (number, _, unit) = parse_label(str(key)), str(value).strip().partition(" ")
        height = np.nan if value is not None and str(value) == UNEVEN else parse_number(number)
        if is_of_sensor(str(key)) and height is not None and not {"min", "max"} & {*label.words}:
            label = parse_label(f"{key} ({unit})") if unit else label
            metres = size_of(label.spelled or "m", "length", f"Its {key}")
            return Heights(height * metres, reference_of(label))
    return None


def with_tags(raster: Raster, tags: Mapping[str, Any]) -> Raster:
    """Ours count before the format's own fields, and those of other programs after them."""
    heights = raster.heights or _tagged_height(tags)
    if heights and tags.get("height_reference") in set(HeightReference):
        heights = heights._replace(reference=HeightReference(tags["height_reference"]))
    if is_ours(tags):
        own = {name: tags[name] for name in (*_TAGGED, "y_unit") if name in tags}
        angle = float(tags.get("azimuth", raster.angle))
        return raster._replace(**own, angle=angle, heights=heights, is_ours=True)
    said = {str(key).lower(): value for key, value in tags.items() if isinstance(value, str)}
    return raster._replace(
        units=raster.units or said.get("units") or said.get("unit") or said.get("unittype"),
        long_name=raster.long_name or said.get("long_name"),
        quantity=raster.quantity or own_quantity(said),
        heights=heights,
    )


def choose(variable: Variable, names: list[str]) -> str:
    """One of a file's grids."""
    if variable is Wanted.GROUND:
        grounds = [name for name in names if named(name).quantity == Quantity.HEIGHT]
        fields = [name for name in grounds if not is_of_sensor(name)] or grounds or names
        if len(fields) != 1:
            raise ValueError(f"It holds {names}. Save the ground's heights in a file of their own.")
    elif variable is None:
        fields = [name for name in names if not is_of_sensor(name)] or names
    else:
        fields = [name for name in names if name.casefold() == str(variable).casefold()]
    if len(fields) != 1:
        raise ValueError(
            f"Choose one of {names} with variable= (--variable; for a survey, --value)."
        )
    return fields[0]
