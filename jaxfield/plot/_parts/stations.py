"""Stations on a map: the ground that they cover, and their values as an image or as dots."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree, QhullError

from jaxfield._types import Floats
from jaxfield.fields._stations.layout import as_line, grid_steps
from jaxfield.plot._parts.maps import BLANK, Area, Length, Relief, draw_image
from jaxfield.plot._parts.scales import Scale

_PIXELS = 320  # along the longer side of an image
_BINS = 220  # likewise, of the stations that it is made from
_HOLE = 3.0  # times the usual gap between stations: a wider one stays blank
_SPARSE = 12  # gaps across a survey, below which an image would be mostly guesswork
_MARKED = 5000  # stations, up to which an image shows where they are
SURVEY: dict[str, Any] = {"color": "k", "linewidth": 3.5, "solid_capstyle": "butt"}


def survey_key() -> dict[str, Any]:
    return {"survey: outlined on maps, and a bar over sections": Line2D([], [], **SURVEY)}


def mark_extent(axes: Axes, along: Floats, is_covered: Any) -> None:
    """A bar on a section's upper edge."""
    top = np.where(np.broadcast_to(is_covered, len(along)), 1, np.nan)
    edge = axes.get_xaxis_transform()
    axes.plot(along, top, transform=edge, clip_on=False, scalex=False, label="survey", **SURVEY)


def _one_per_bin(places: Floats, bins: int) -> NDArray[np.intp]:
    """The indices of as many `[station, x or y]` as a picture has room for."""
    shifted = places - places.min(0)
    i, j = (shifted / (shifted.max() or 1) * bins).astype(int).T
    return np.unique(i * (bins + 1) + j, return_index=True)[1]


class _Net:
    """Triangles between stations. Those that span a hole in the survey do not count."""

    def __init__(self, places: Floats, least_hole: float = 0.0) -> None:
        self.origin = places.mean(0)
        # Qhull is slow on the ties of a regular grid.
        jitter = 1e-7 * np.ptp(places) * np.random.default_rng(0).normal(size=places.shape)
        self.triangles = Delaunay(places - self.origin + np.clip(jitter, -1e-3, 1e-3))
        corners = places[self.triangles.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, 1), axis=2).max(1)
        self.gap = float(np.median(longest))
        # One more, for the index -1 of what lies outside them all
        self.counts = np.append(longest <= max(_HOLE * self.gap, least_hole), False)
        self.is_loose = np.ones(len(places), bool)
        self.is_loose[self.triangles.simplices[self.counts[:-1]]] = False

    @classmethod
    def of(cls, places: Floats, least_hole: float = 0.0) -> "_Net | None":
        if len(places) < 3 or as_line(places.T):
            return None
        try:
            return cls(places, least_hole)
        except QhullError:
            return None

    def find(self, places: Floats) -> Any:
        """The triangle that each place lies in, or -1."""
        found = self.triangles.find_simplex(places - self.origin)
        return np.where(self.counts[found], found, -1)

    def weights(self, places: Floats, found: Any) -> Floats:
        affine = self.triangles.transform[found]
        two = np.einsum("nij,nj->ni", affine[:, :2], places - self.origin - affine[:, 2])
        return np.column_stack([two, 1 - two.sum(1)])

    def border(self) -> Floats:
        """`[segment, end, x or y]`."""
        is_open = self.counts[:-1, None] & ~self.counts[self.triangles.neighbors]
        triangle, corner = np.nonzero(is_open)
        ends = self.triangles.simplices[triangle[:, None], (corner[:, None] + [1, 2]) % 3]
        return self.triangles.points[ends] + self.origin


class Footprint:
    """The ground that a survey covers."""

    def __init__(self, x: Floats, y: Floats) -> None:
        places = np.column_stack([x, y])
        # A bin's station that lies farthest out, so that the outline holds them all
        outward = np.argsort(-(((places - places.mean(0)) / (places.std(0) + 1e-9)) ** 2).sum(1))
        self._places = places[outward][_one_per_bin(places[outward], 100)]
        self._net = _Net.of(self._places, np.ptp(places, axis=0).max() / 8)

    def draw(self, axes: Axes, length: Length) -> None:
        loose = self._places[self._net.is_loose] if self._net else self._places
        axes.plot(*(loose / length.metres).T, ".", color="k", markersize=2)
        if self._net:
            border: Any = self._net.border() / length.metres
            axes.add_collection(LineCollection(border, label="survey", color="k", linewidth=0.9))

    def covers(self, places: Floats, near: float) -> NDArray[np.bool_]:
        """Where it has no area, as a profile has none, what lies this near a station counts."""
        if not self._net:
            return KDTree(self._places).query(places)[0] <= near
        return self._net.find(places) >= 0

    def mark(
        self, axes: Axes, runs_east: bool, place: float, ends: Any, near: float, length: Length
    ) -> None:
        """Where a section at this northing or easting lies under it."""
        line = np.linspace(ends[0], ends[1], 400)
        points = np.column_stack([line, np.full_like(line, place)][:: 1 if runs_east else -1])
        mark_extent(axes, line / length.metres, self.covers(points, max(near, line[2] - line[0])))


class StationMap:
    """Draws values at these stations.

    A grid, dense lines and dense scattered stations give an image, which is blank over their
    gaps. Sparse stations, and those that stand apart from the rest, are dots.
    """

    def __init__(self, x: Floats, y: Floats, area: Area) -> None:
        self._area, self._places = area, np.column_stack([x, y])
        self._nodes: list[Floats] = []
        self._marks = self._dots = np.zeros(0, int)
        # Nodes that are much closer one way than the other are lines.
        if (steps := grid_steps(np.array([x, y, 0 * x]))) and max(steps) <= 4 * min(steps):
            self._from_grid(steps)
        else:
            self._from_scatter()

    def _from_grid(self, steps: list[float]) -> None:
        low, high = self._places.min(0), self._places.max(0)
        i, j = np.rint((self._places - low) / steps).astype(int).T
        counts = i.max() + 1, j.max() + 1
        self._nodes = [np.linspace(low[n], high[n], counts[n]) for n in (0, 1)]
        self._pixels, self._relief = j * counts[0] + i, Relief.for_readings(max(counts))
        self._sources, self._weights = np.arange(len(i))[:, None], np.ones((len(i), 1))

    def _from_scatter(self) -> None:
        ends = np.array([self._area.x, self._area.y])
        side = np.ptp(ends, axis=1).max()
        near = np.flatnonzero((abs(self._places - ends.mean(1)) <= 0.7 * side).all(1))
        self._dots = kept = near[_one_per_bin(self._places[near], _BINS)] if len(near) else near
        net = _Net.of(self._places[kept])
        if not net or np.sqrt(np.ptp(self._places, axis=0).prod()) < _SPARSE * net.gap:
            return
        self._nodes = [
            np.linspace(own[0], own[1], max(int(_PIXELS * np.ptp(own) / side), 2)) for own in ends
        ]
        pixels = np.stack(np.meshgrid(*self._nodes), -1).reshape(-1, 2)
        found = net.find(pixels)
        self._pixels, self._relief = (
            np.flatnonzero(found >= 0),
            Relief.for_readings(len(near) ** 0.5),
        )
        self._sources = kept[net.triangles.simplices[found[self._pixels]]]
        self._weights = net.weights(pixels[self._pixels], found[self._pixels])
        self._dots = kept[net.is_loose]
        if len(near) <= _MARKED:
            self._marks = near

    def draw(self, axes: Axes, values: Floats, scale: Scale, *, is_smooth: bool = True) -> Any:
        """Residuals are not smooth: each pixel has the value of a station, and no relief."""
        metres, drawn = self._area.length.metres, None
        if self._nodes:
            x, y = (line / metres for line in self._nodes)
            weights = self._weights
            if not is_smooth:
                weights = np.eye(weights.shape[1])[weights.argmax(1)]
            image = np.full((len(y), len(x)), np.nan)
            image.flat[self._pixels] = (values[self._sources] * weights).sum(1)
            drawn = draw_image(axes, x, y, image, scale, self._relief if is_smooth else Relief.NONE)
        if len(self._marks):
            size = float(np.clip(45 / np.sqrt(len(self._marks)), 0.7, 2.2))
            marks: Any = {"color": "0.1", "markersize": size, "markeredgewidth": 0}
            axes.plot(*(self._places[self._marks] / metres).T, ".", **marks)
        if len(self._dots) or drawn is None:
            size = 10 if self._nodes else float(np.clip(12_000 / max(len(self._dots), 1), 14, 70))
            x, y = (self._places[self._dots] / metres).T
            edges: Any = {"edgecolors": "0.2", "linewidths": 0.3 * (len(self._dots) < 400)}
            dots = axes.scatter(x, y, size, values[self._dots], **edges, **scale.style)
            drawn = drawn or dots
        axes.set_facecolor(BLANK)
        self._area.frame(axes)
        return drawn
