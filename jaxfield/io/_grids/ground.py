"""A grid as the ground: its values as heights in metres."""

from typing import NamedTuple

import xarray as xr

from jaxfield._meaning.heights import is_downward, reference_of
from jaxfield._meaning.named import named
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.units import size_of
from jaxfield._meaning.values import grid_measure
from jaxfield._projection import height_unit_size
from jaxfield.fields._grids.labels import crs_of


class Relief(NamedTuple):
    factor: float  # from the grid's values to metres upward
    has_unit: bool
    reference: HeightReference


def relief_of(grid: xr.DataArray, unit: str | None = None) -> Relief:
    # A file's name may be that of its survey, so it is not held against it.
    file_name = str(grid.attrs.get("source_file", ""))
    is_telling = named(file_name).quantity in (Quantity.HEIGHT, Quantity.DEPTH)
    measure = grid_measure(grid.assign_attrs(source_file=file_name * is_telling), unit)
    if measure.quantity not in (Quantity.HEIGHT, Quantity.DEPTH, Quantity.UNKNOWN):
        raise ValueError(f"It holds {measure.quantity.in_words}, and no heights. Give a DEM.")
    size = height_unit_size(crs_of(grid))
    if measure.spelled:
        size = size_of(measure.spelled, "length", "It", "Give its `topography_unit`.")
    names = grid.name, grid.attrs.get("long_name"), file_name * is_telling
    label, crs = parse_label(" ".join(str(name) for name in names if name)), crs_of(grid)
    is_depth = grid.attrs.get("quantity") == Quantity.DEPTH or is_downward(label, grid.to_numpy())
    is_depth |= any(axis.direction == "down" for axis in (crs.axis_info if crs else []))
    return Relief((size or 1) * (-1 if is_depth else 1), size is not None, reference_of(label))
