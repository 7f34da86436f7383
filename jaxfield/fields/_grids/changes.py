"""What a filter does to a grid's meaning: to its quantity, its unit and its height."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import warn
from jaxfield._constants import ABSOLUTE_GRAVITY
from jaxfield._meaning.heights import UPWARD, Heights, as_coordinate, height_coordinate, heights_of
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.values import NO_UNIT, grid_measure, quantity_attribute
from jaxfield.findings import Code, Finding

_KEPT = ("crs", "grid_mapping", "registration", "azimuth", "origin")


class Change(NamedTuple):
    """By default none, as by a filter that only smooths."""

    rise: Any = 0.0  # in metres
    derivatives: tuple[str | None, ...] = ()  # their directions; None for one along no axis
    becomes: str | None = None  # the `quantity` attribute of what a plain field turns into
    unit: str | None = None
    is_known: bool = True

    def then(self, other: "Change") -> "Change":
        twice = self.becomes and other.becomes
        return Change(
            self.rise + other.rise,
            self.derivatives + other.derivatives,
            Quantity.DERIVED if twice else self.becomes or other.becomes,
            other.unit or self.unit,
            self.is_known and other.is_known,
        )


SAME, UNKNOWN = Change(), Change(is_known=False)


def _quantity(grid: Any, change: Change) -> str | None:
    text = quantity_attribute(grid)
    if change.becomes:
        is_plain = text in (None, Quantity.G_Z, Quantity.TOTAL_FIELD, Quantity.REDUCED_TO_POLE)
        text = change.becomes if is_plain else Quantity.DERIVED
        if text.startswith("b_") and grid_measure(grid).quantity == Quantity.G_Z:
            text = Quantity.DERIVED
    for direction in change.derivatives:
        is_named = direction and text in set(Quantity)
        text = Quantity(str(text)).derivative(str(direction)) if is_named else Quantity.DERIVED
    return text and str(text)


def _warn_if_absolute(grid: Any) -> None:
    measure = grid_measure(grid)
    (low, high), size = ABSOLUTE_GRAVITY, abs(measure.factor)
    # The maximum spares nearly every grid the cost of a median.
    if measure.quantity.kind == "magnetic" or not np.nanmax(grid) * size > low:
        return
    if low < np.nanmedian(grid) * size < high:
        warn(
            Finding(
                Code.DOUBTFUL_INPUT,
                "The grid holds absolute gravity, and continuation leaves out its fall of 0.31 "
                "mGal per metre, so the result is wrong by that at its new height.",
                "Continue an anomaly, such as `jaxfield grid` makes of it.",
            )
        )


def relabel(result: Any, grid: Any, change: Change) -> Any:
    """The result, with the attributes and the height that follow from the grid's."""
    attrs = {key: value for key, value in grid.attrs.items() if key in _KEPT}
    unit, order = change.unit or grid.attrs.get("units"), len(change.derivatives)
    # A result keeps the name of its input, which would mislead unless the attributes correct it.
    says_what_it_is = grid.name is not None or "quantity" in grid.attrs
    if change.is_known and says_what_it_is:
        unit = f"{unit or NO_UNIT}/m{f'^{order}' * (order > 1)}" if order else unit
        attrs |= {"units": unit, "quantity": _quantity(grid, change)}
    elif change.is_known and not order and not change.unit:
        attrs["units"] = unit
    result.attrs = {key: value for key, value in attrs.items() if value is not None}
    result.encoding = {}
    heights = heights_of(grid)
    if np.any(change.rise) and not order:
        _warn_if_absolute(grid)
    if not np.any(change.rise) or not (heights or says_what_it_is):
        return result
    heights = heights or Heights(0.0, HeightReference.ORIGINAL)
    raised = heights._replace(metres=heights.metres + float(change.rise))
    result = result.drop_vars(height_coordinate(grid) or [])
    return result.assign_coords({UPWARD: as_coordinate(raised, grid.dims)})
