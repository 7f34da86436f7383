"""Parts that figures share."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import grid_steps


class Length(NamedTuple):
    metres: float
    unit: str


def length_unit(*positions: Floats) -> Length:
    return Length(1e3, "km") if max(map(np.ptp, positions)) > 1500 else Length(1.0, "m")


def colours(values: Floats, clip: float = 98.5) -> dict[str, Any]:
    """Diverging about zero where both signs occur. A few extremes do not set the scale."""
    peak = np.nanpercentile(abs(values), clip) or np.nanmax(abs(values)) or 1.0
    if np.nanmin(values) < -0.02 * peak:
        return {"cmap": "RdBu_r", "norm": Normalize(-peak, peak)}
    return {"cmap": "magma_r", "norm": Normalize(0, peak)}


def frame_map(axes: Axes, x: Floats, y: Floats, length: Length) -> None:
    margin = 0.03 * (max(np.ptp(x), np.ptp(y)) or 1)
    axes.set(xlabel=f"easting ({length.unit})", ylabel=f"northing ({length.unit})", aspect="equal")
    for limit, values in ((axes.set_xlim, x), (axes.set_ylim, y)):
        pad = max(margin, 5 * margin - np.ptp(values) / 2)  # a single line still gets a map
        limit((values.min() - pad) / length.metres, (values.max() + pad) / length.metres)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    if abs(x).max() / length.metres >= 1e5:  # five labels of six digits would touch
        axes.locator_params(axis="x", nbins=3)


def station_map(
    axes: Axes, x: Floats, y: Floats, values: Floats, length: Length, style: dict[str, Any]
) -> Any:
    if steps := grid_steps(np.array([x, y, 0 * x])):
        i, j = (np.rint((p - p.min()) / s).astype(int) for p, s in zip((x, y), steps, strict=True))
        image = np.full((j.max() + 1, i.max() + 1), np.nan)
        image[j, i] = values
        east, north = (
            np.linspace(p.min(), p.max(), n) / length.metres
            for p, n in zip((x, y), image.shape[::-1], strict=True)
        )
        dots: Any = axes.pcolormesh(east, north, image, **style)
    else:
        size = min(max(45_000 / len(x), 2), 60)
        dots = axes.scatter(x / length.metres, y / length.metres, size, values, lw=0, **style)
    axes.set_facecolor("0.85")
    frame_map(axes, x, y, length)
    return dots
