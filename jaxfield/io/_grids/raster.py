"""What every grid format holds."""

import enum
from typing import Any, NamedTuple

import numpy as np

from jaxfield._meaning.heights import (
    Heights,
    is_of_sensor,
)
from jaxfield._meaning.named import named
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity
from jaxfield._types import Floats

LOCAL = "local"
UNEVEN = "uneven"  # the tag for heights that the format has no room for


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


def step_of(line: Any) -> float:
    return float(line[-1] - line[0]) / (len(line) - 1)


class SeveralGrids(ValueError):
    """A file's variables or bands, among which none was chosen."""

    def __init__(self, message: str, names: list[str]) -> None:
        super().__init__(message)
        self.names = names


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
        fields = fields or [
            name for name in names if parse_label(name).stem == str(variable).casefold()
        ]
    if len(fields) != 1:
        message = f"Choose one of {names} with variable= (--variable; for a survey, --value)."
        raise SeveralGrids(message, fields) if variable is None else ValueError(message)
    return fields[0]
