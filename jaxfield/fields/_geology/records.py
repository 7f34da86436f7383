"""Drill-hole samples and rock classes, as a user gives them."""

import dataclasses
import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from jaxfield._checks import require_choice
from jaxfield.forward._arguments import Triple

UNITS = {"density": "kg/m³", "susceptibility": "SI"}
PROPERTIES = tuple(UNITS)


@dataclasses.dataclass(frozen=True, eq=False)
class Samples:
    """One property as it was measured on drill core or outcrops, at points or over intervals.

    Attributes:
        quantity: `"density"`, as a contrast in kg/m³, or `"susceptibility"`, in SI.
        coordinates: `(easting, northing, upward)` in metres: of each point, or of where each
            interval begins.
        values: One for each. NaN marks a sample that gives bounds alone.
        ends: `(easting, northing, upward)` in metres, where each interval ends. A point among
            intervals ends where it begins.
        sigma: How far the rock about a sample may differ from it, as a standard deviation in the
            values' unit. By default, and where it is NaN, a tenth of the largest value.
        lower: The least value that the cells about a sample may have; NaN for no such limit.
        upper: The greatest, likewise.
        holes: The name of each sample's hole, for messages.
        notes: What a reader assumed, converted or left out, in sentences.

    >>> hole = Samples("density", (0, 0, [0, -80]), [0, 400], ends=(0, 0, [-80, -150]))
    """

    quantity: str
    coordinates: Triple
    values: ArrayLike
    _: dataclasses.KW_ONLY
    ends: Triple | None = None
    sigma: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    holes: Sequence[str] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_choice("quantity", self.quantity, PROPERTIES)


@dataclasses.dataclass(frozen=True)
class RockClass:
    """A kind of rock that a model is to consist of. List the host rock first.

    Attributes:
        name: As it is to appear on the map of classes.
        density: The mean of its density contrast and the standard deviation, in kg/m³.
        susceptibility: The mean and the standard deviation, in SI.
        background_density: What the contrast counts from, in kg/m³, if that is known.
            `jaxfield.io.read_samples` then takes the same off the samples' densities.

    >>> ore = RockClass("ore", density=(600, 50), susceptibility=(0.1, 0.02))
    """

    name: str
    density: tuple[float, float] | None = None
    susceptibility: tuple[float, float] | None = None
    background_density: float | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in PROPERTIES:
            if (given := getattr(self, name)) is None:
                continue
            try:
                mean, spread = map(float, given)
            except (TypeError, ValueError):
                mean = spread = math.nan
            if not (math.isfinite(mean) and 0 < spread < math.inf):
                raise ValueError(
                    f"The {name} of the rock class {self.name!r} must be a mean and a spread above "
                    f"zero, not {given!r}."
                )
