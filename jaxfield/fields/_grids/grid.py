"""A profile or a grid as an operator's argument, checked."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import (
    as_array,
    float_dtype,
    is_concrete,
    numpy_for,
    require_finite,
    require_positive,
    warn,
)
from jaxfield._meaning.units import parse_unit
from jaxfield.fields._grids.changes import UNKNOWN, Change, relabel
from jaxfield.fields._grids.labels import (
    ascending,
    coordinate_steps,
    grid_spacing,
    in_degrees,
    is_labelled,
)
from jaxfield.findings import Code, Finding

_FEWEST_NODES = 4
_NO_SPACING = 1e6  # too large to pass for an angle


class Grid(NamedTuple):
    values: Any  # ascending along each axis
    steps: Any  # in metres, one per axis
    may_have_gaps: bool
    labels: Any = None  # the xarray object, as it was given

    def labelled(self, values: Any, change: Change = UNKNOWN) -> Any:
        """Values on these nodes, in the form that the grid was given in."""
        if self.labels is None or not is_concrete(values):
            return values
        grid = ascending(self.labels)
        result = relabel(grid.copy(data=np.array(values)), grid, change)
        return result.transpose(*self.labels.dims).reindex_like(self.labels)

    def in_our_unit(self, quantity: str) -> "Grid":
        """In mGal or nT, if an xarray grid's attributes give another unit of this quantity."""
        unit = None if self.labels is None else parse_unit(str(self.labels.attrs.get("units")))
        is_other = unit and unit.quantity == quantity and unit.factor != 1
        return self._replace(values=self.values * unit.factor) if unit and is_other else self

    def frame(self) -> tuple[Any, Any]:
        """The first node's coordinates and their steps: the grid's own, or metres from zero."""
        if self.labels is None or not set(self.labels.dims) <= set(self.labels.coords):
            return 0 * self.steps, self.steps
        grid = ascending(self.labels)
        return np.array([float(grid[n][0]) for n in grid.dims]), np.array(coordinate_steps(grid))


def blanks_as_nan(values: Any) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float_dtype(values)), np.nan)
    return as_array(values)


def checked_steps(spacing: Any, axes: int, dtype: np.dtype) -> Any:
    if spacing is None:
        raise ValueError("Give the spacing in metres. Only an xarray grid knows its own.")
    steps = as_array(spacing)
    if steps.shape not in ((), (axes,)):
        raise ValueError(
            f"spacing has shape {steps.shape}. Give one number, or for a grid (northing, easting)."
        )
    require_finite("spacing", steps)
    require_positive("spacing", steps)
    numpy = numpy_for(steps)
    return numpy.broadcast_to(numpy.asarray(steps, dtype), (axes,))


def _is_in_degrees(spacing: Any, labels: Any) -> bool:
    return in_degrees(labels) and np.max(spacing) < 10 * max(coordinate_steps(ascending(labels)))


def _warn_if_unlike(spacing: Any, labels: Any) -> None:
    with contextlib.suppress(ValueError):  # the coordinates may tell nothing
        own = grid_spacing(labels)
        if spacing is not _NO_SPACING and not np.allclose(spacing, own, rtol=0.05):
            sentence = f"The spacing is {spacing}, but the coordinates say {own}."
            warn(Finding(Code.DOUBTFUL_INPUT, sentence, "Pass None for those."))


def as_grid(grid: Any, spacing: Any) -> Grid:
    labels = grid if is_labelled(grid) else None
    values = blanks_as_nan(grid if labels is None else ascending(labels).to_numpy())
    if values.ndim not in (1, 2) or min(values.shape) < _FEWEST_NODES or values.dtype.kind == "c":
        raise ValueError(
            f"Expected a real profile or a [northing, easting] grid with {_FEWEST_NODES} or more "
            f"nodes each way, not shape {values.shape} of {values.dtype}. For a stack, use vmap."
        )
    dtype = float_dtype(values)
    if labels is not None and spacing is None:
        spacing = grid_spacing(labels)
    elif labels is not None and is_concrete(spacing) and _is_in_degrees(spacing, labels):
        raise ValueError("The spacing is in degrees. Pass None, to use true distances.")
    elif labels is not None and is_concrete(spacing):
        _warn_if_unlike(spacing, labels)
    may_have_gaps = True
    if is_concrete(values):
        finite = np.isfinite(values)
        may_have_gaps = not finite.all()
        if may_have_gaps and np.isinf(values).any():
            raise ValueError("The grid holds infinite values. Mark blanks with NaN.")
        if not finite.any():
            raise ValueError("Every node of the grid is blank.")
    steps = checked_steps(spacing, values.ndim, dtype)
    return Grid(values.astype(dtype, copy=False), steps, may_have_gaps, labels)


def as_nodes(grid: Any) -> Grid:
    """For methods that need no distances."""
    return as_grid(grid, _NO_SPACING)
