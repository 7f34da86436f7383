"""The frame of a section in metres, which keeps the vertical exaggeration that it states."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from jaxfield.plot._parts.maps import Length
from jaxfield.plot._parts.sheet import Slot
from jaxfield.plot._view import View

_ROUND = np.outer(10.0 ** np.arange(-3, 5), [1, 1.5, 2, 3, 4, 5, 7]).ravel()
_TALLEST = 7.0  # inches


def exaggeration_for(shape: float, flattest: float, tallest: float) -> float:
    """True scale if that gives a panel of a usable shape, and else a round number that does."""
    if shape < flattest:
        return float(_ROUND[flattest / shape <= _ROUND].min(initial=_ROUND[-1]))
    if shape > tallest:
        return float(_ROUND[tallest / shape >= _ROUND].max(initial=_ROUND[0]))
    return 1.0


def heights_shown(view: View, ground: float, bottom: float, top: float) -> Any:
    """From `bottom` to `top`, unless the view has its own depths below the highest `ground`."""
    return np.array([bottom, top] if view.depths is None else ground - np.array(view.depths)[::-1])


class Section(NamedTuple):
    along: Any  # its two ends in metres, like the next
    upright: Any  # from the foot to the top
    exaggeration: float

    @classmethod
    def of(
        cls, along: Any, upright: Any, view: View, flattest: float = 0.2, tallest: float = 0.65
    ) -> "Section":
        shape = np.ptp(upright) / np.ptp(along)
        return cls(along, upright, view.exaggeration or exaggeration_for(shape, flattest, tallest))

    @property
    def shape(self) -> float:
        return float(self.exaggeration * np.ptp(self.upright) / np.ptp(self.along))

    def slot(self, **more: Any) -> Slot:
        return Slot(_TALLEST, self.shape, **more)

    @staticmethod
    def slots(sections: list["Section"]) -> list[Slot]:
        """Side by side they have one scale, as far as the shorter stays readable."""
        lengths = np.array([np.ptp(section.along) for section in sections])
        shares = np.maximum(len(lengths) * lengths / lengths.sum(), 0.5)
        return [own.slot(share=share) for own, share in zip(sections, shares, strict=True)]

    def frame(self, axes: Axes, along: str, length: Length, upright: str = "height") -> None:
        axes.set(
            xlim=np.divide(self.along, length.metres),
            ylim=np.divide(self.upright, length.metres),
            aspect=self.exaggeration,
            xlabel=f"{along} ({length.unit}); vertical exaggeration {self.exaggeration:g}×",
            ylabel=f"{upright} ({length.unit})",
        )
