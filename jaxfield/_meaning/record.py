"""What a reader took its data to be."""

import dataclasses
import enum
import functools
from typing import Any, Self

import numpy as np

from jaxfield._meaning.quantities import Quantity
from jaxfield._projection import crs_name, metric_crs, true_north


class HeightReference(enum.StrEnum):
    """What heights count from. Nothing converts between the sea level and the ellipsoid."""

    SEA_LEVEL = "sea level"
    ELLIPSOID = "the ellipsoid"
    GROUND = "the ground"
    ORIGINAL = "the level that it was continued from"
    UNKNOWN = "unknown"


@dataclasses.dataclass(frozen=True)
class Meaning:
    """What data were taken to be. Printed, it is the line that each command starts with.

    Attributes:
        quantity: What the values measure.
        unit: The unit of the values as they were returned, or `None` if it is not known.
        crs: The coordinate reference system of the positions as they were returned, if known.
        heights: The lowest and the highest point of observation in metres, if known.
        height_reference: What those heights count from.
        true_north: Where true north lies, in degrees east of the northing axis. Add it to a
            declination from the IGRF. It is 0 without a CRS.
        file_unit: The unit that the file's values were in, if they were converted.
        length_unit: The unit that the file's positions were in, such as `"ft"` or `"degrees"`.
        is_unit_assumed: Whether nothing gave the values' unit, so that the usual one was taken.
        is_height_assumed: Whether nothing gave the height, so that 0 m was taken.
    """

    quantity: Quantity = Quantity.UNKNOWN
    unit: str | None = None
    crs: str | None = None
    heights: tuple[float, float] | None = None
    height_reference: HeightReference = HeightReference.UNKNOWN
    true_north: float = 0.0
    file_unit: str | None = None
    length_unit: str | None = None
    is_unit_assumed: bool = False
    is_height_assumed: bool = False

    @classmethod
    def of_stations(cls, coordinates: Any, crs: str | None = None) -> Self:
        """The heights and the north of stations that no file gave.

        Args:
            coordinates: Their `(easting, northing, upward)` in metres.
            crs: The projection that those are in, if it is known.
        """
        easting, northing, upward = (np.asarray(part, float) for part in coordinates)
        system = None if crs is None else metric_crs(crs)
        return cls(
            crs=system.to_string() if system else None,
            heights=(float(upward.min()), float(upward.max())),
            true_north=true_north(system, easting.ravel(), northing.ravel()) if system else 0.0,
        )

    def __str__(self) -> str:
        unit = (self.unit or "not given") + f", from {self.file_unit}" * bool(self.file_unit)
        unit += ", assumed" * self.is_unit_assumed
        crs = crs_name(self.crs) if self.crs else "not given"
        crs += f", positions read in {self.length_unit}" * bool(self.length_unit)
        height = "not given"
        if self.heights is not None:
            ends = dict.fromkeys(f"{round(end, 1) + 0.0:,.6g}" for end in self.heights)
            height = " to ".join(ends) + " m"
            if self.height_reference != HeightReference.UNKNOWN:
                height += f" above {self.height_reference}"
            height += ", assumed" * self.is_height_assumed
        return f"Quantity: {self.quantity.in_words}. Unit: {unit}. CRS: {crs}. Height: {height}."


@functools.singledispatch
def meaning_of(data: Any) -> Meaning:
    """What the data from a reader are taken to be: their quantity, unit, CRS and height.

    Args:
        data: A survey, readings, a grid, traces, picks, a velocity model or a well log.

    Returns:
        A record, which prints as one line.
    """
    if not isinstance(meaning := getattr(data, "meaning", None), Meaning):
        raise TypeError(f"Give what a reader of jaxfield.io returns, not {type(data).__name__}.")
    return meaning
