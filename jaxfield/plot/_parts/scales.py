"""Colour scales, and which panels share one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize

_MOST_SAMPLES = 200_000


class Scale(NamedTuple):
    low: float
    high: float
    cmap: Any

    @property
    def style(self) -> dict[str, Any]:
        return {"cmap": self.cmap, "norm": Normalize(self.low, self.high)}

    def within(self, limits: Sequence[float] | None) -> "Scale":
        """With the limits that a user chose. White stays at zero."""
        if limits is None:
            return self
        (low, high), peak = limits, max(map(abs, limits))
        if low == -high:
            return Scale(low, high, "RdBu_r")
        if self.cmap != "RdBu_r" or not low <= 0 <= high:
            return Scale(low, high, "viridis" if self.cmap == "RdBu_r" else self.cmap)
        part = colormaps["RdBu_r"](0.5 + np.linspace(low, high, 256) / (2 * peak))
        return Scale(low, high, ListedColormap(part))


def finite(values: Any) -> Any:
    flat = np.ravel(np.asarray(values, float))
    flat = flat[np.isfinite(flat)]
    return flat if len(flat) else np.zeros(1)


def _percentiles(values: Any, shares: Any) -> Any:
    if len(values) > _MOST_SAMPLES and np.max(shares) < 100:
        values = values[np.random.default_rng(0).integers(len(values), size=_MOST_SAMPLES)]
    return np.percentile(values, shares)


def about_zero(values: Any, clip: float = 98.5, *, signed: bool = False) -> Scale:
    """Diverging where both signs occur. A few extremes do not set the scale."""
    values = finite(values)
    peak = float(_percentiles(abs(values), clip) or abs(values).max() or 1.0)
    if signed or values.min() < -0.02 * peak:
        return Scale(-peak, peak, "RdBu_r")
    return Scale(0.0, peak, "magma_r")


def spanning(values: Any, cmap: str = "viridis", clip: float = 99) -> Scale:
    values = finite(values)
    low, high = _percentiles(values, [100 - clip, clip])
    if low == high:
        low, high = values.min(), values.max()
    pad = (0.01 * abs(low) or 1.0) * (high - low <= 1e-9 * abs(low))
    return Scale(float(low - pad), float(high + pad), cmap)


def of_field(values: Any, clip: float = 99.5) -> Scale:
    """About zero, unless the values have a level far from it."""
    low, high = _percentiles(values := finite(values), [1, 99])
    is_level = high < 0.1 * low or low > 0.1 * high
    return spanning(values, clip=clip) if is_level else about_zero(values, clip)


def joined(scales: Sequence[Scale]) -> Scale:
    """One that holds them all."""
    low, high = min(scale.low for scale in scales), max(scale.high for scale in scales)
    maps = {scale.cmap for scale in scales}
    if "RdBu_r" in maps:
        return Scale(-max(-low, high), max(-low, high), "RdBu_r")
    return Scale(low, high, maps.pop() if len(maps) == 1 else "viridis")


def curve_limits(curves: Sequence[Any]) -> tuple[float, float]:
    """Of an axis that holds them all."""
    low, high, _ = spanning(np.concatenate([np.ravel(own) for own in curves]), clip=100)
    return low - 0.05 * (high - low), high + 0.05 * (high - low)
