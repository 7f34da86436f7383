"""The frame of a map, and images with relief."""

import enum
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxfield._types import Floats
from jaxfield.plot._parts.scales import Scale, finite
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._view import narrowed

BLANK = "0.85"
TRACE: dict[str, Any] = {"color": "0.25", "linewidth": 0.7, "linestyle": ":"}  # of a cut
_FINE = 100  # readings across a map, from which shading shows more than contours do
_SHADOW = 0.3


class Length(NamedTuple):
    metres: float
    unit: str


def length_unit(*positions: Any) -> Length:
    return Length(1e3, "km") if max(map(np.ptp, positions)) > 1500 else Length(1.0, "m")


class Area(NamedTuple):
    """What a map shows: the ends of both axes."""

    x: Any
    y: Any
    length: Length
    stretch: float = 1.0  # of a degree of latitude, against one of longitude

    @classmethod
    def around(cls, x: Any, y: Any, margin: float = 0.03) -> "Area":
        side = max(np.ptp(x), np.ptp(y)) or 1
        # A single line still gets a map.
        pads = [max(margin * side, 0.15 * side - np.ptp(values) / 2) for values in (x, y)]
        ends = [np.array([v.min() - p, v.max() + p]) for v, p in zip((x, y), pads, strict=True)]
        return cls(ends[0], ends[1], length_unit(x, y))

    def within(self, region: Sequence[float] | None) -> "Area":
        if region is None:
            return self
        x, y = narrowed("region", region, self.x, self.y)
        return self._replace(x=x, y=y)

    @property
    def shape(self) -> float:
        return float(self.stretch * np.ptp(self.y) / np.ptp(self.x))

    def slot(self, height: float = 4.6, **more: Any) -> Slot:
        return Slot(height, self.shape, **more)

    def frame(self, axes: Axes) -> None:
        names = ("longitude", "latitude") if self.length.unit == "°" else ("easting", "northing")
        axes.set(
            xlim=self.x / self.length.metres,
            ylim=self.y / self.length.metres,
            aspect=self.stretch,
            xlabel=f"{names[0]} ({self.length.unit})",
            ylabel=f"{names[1]} ({self.length.unit})",
        )


def map_panels(area: Area, count: int) -> tuple[Sheet, list[Axes]]:
    """A sheet of as many maps, each with room for a colour bar."""
    columns = min(count, 2 if count == 4 or area.shape < 0.6 else 3)
    width = {1: 6.5, 2: 4.8, 3: 3.6}[columns] / float(np.clip(area.shape, 0.7, 1.6)) ** 0.5
    sheet = Sheet(columns * (width + 2))
    return sheet, sheet.rows(area.slot(7.5, has_bar=True), count, columns)


class Relief(enum.Enum):
    NONE = enum.auto()
    CONTOURS = enum.auto()
    SHADING = enum.auto()

    @classmethod
    def for_readings(cls, across: float) -> "Relief":
        return cls.SHADING if across >= _FINE else cls.CONTOURS


def _shading(values: Floats, steps: Any, scale: Scale) -> Any:
    """Black or white veils, as a light from the north-west would cast."""
    north, east = (np.gradient(values, steps[1 - n], axis=n) for n in (0, 1))
    slope = east - north
    # A plane has a slope but no relief, so that is held against the scale too.
    gentle = 4 * (scale.high - scale.low) / max(np.multiply(values.shape, steps[::-1]))
    typical = max(np.percentile(finite(abs(slope[::3, ::3])), 90), gentle)
    light = np.nan_to_num(np.tanh(slope / typical))
    veil = np.empty((*values.shape, 4), np.uint8)
    veil[..., :3], veil[..., 3] = 255 * (light > 0)[..., None], 255 * _SHADOW * abs(light)
    return veil


def draw_image(
    axes: Axes, x: Floats, y: Floats, values: Floats, scale: Scale, relief: Relief, **style: Any
) -> Any:
    """Values at even, rising nodes in the axes' unit. NaN is left blank."""
    steps = np.array([np.ptp(line) / max(len(line) - 1, 1) or 1 for line in (x, y)])
    extent = (np.array([x[[0, -1]], y[[0, -1]]]) + np.outer(steps, [-0.5, 0.5])).ravel()
    placed: Any = {"origin": "lower", "extent": tuple(extent)}
    image = axes.imshow(values, **placed, **scale.style, **style)
    axes.set_facecolor(BLANK)
    if min(values.shape) < 3:
        return image
    if relief is Relief.SHADING:
        axes.imshow(_shading(values, steps, scale), **placed)
    elif relief is Relief.CONTOURS:
        levels = np.array(MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.high))
        known = finite(values)
        # The contour at zero would follow the noise about a quiet background.
        levels = levels[(levels > known.min()) & (levels < known.max())]
        if len(levels := levels[abs(levels) > 1e-9 * (scale.high - scale.low)]):
            lines: Any = {"colors": "k", "linewidths": 0.4, "alpha": 0.45, "linestyles": "solid"}
            axes.contour(x, y, values, levels, **lines)
    return image
