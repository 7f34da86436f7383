"""What a grid's attributes and coordinates say that it is."""

import contextlib

import numpy as np
import xarray as xr

from jaxfield._meaning.heights import heights_of
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference, Meaning, meaning_of
from jaxfield._meaning.values import grid_measure
from jaxfield.fields._grids.labels import axis_unit, crs_of
from jaxfield.fields._grids.north import turn_of

__all__ = ["meaning_of"]


@meaning_of.register
def grid_meaning(grid: xr.DataArray) -> Meaning:
    measure, crs, heights, turn = grid_measure(grid), crs_of(grid), heights_of(grid), 0.0
    with contextlib.suppress(ValueError):  # a rotated grid has no northing axis
        turn = float(turn_of(grid)[0])
    unit = axis_unit(grid)
    return Meaning(
        # The values stay as they are, so a component with its sign reversed is not that component.
        quantity=measure.quantity if measure.factor > 0 else Quantity.DERIVED,
        unit=measure.spelled,
        crs=crs.to_string() if crs else None,
        heights=heights and (float(np.nanmin(heights.metres)), float(np.nanmax(heights.metres))),
        height_reference=heights.reference if heights else HeightReference.UNKNOWN,
        true_north=turn,
        length_unit=None if unit == "m" else unit,
    )
