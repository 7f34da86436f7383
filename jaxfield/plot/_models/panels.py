"""The slices and sections of one model, or of one of its statistics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from jaxfield._types import Floats
from jaxfield.plot._models.cuts import AXES, Cut, Cuts, cells_between, edges_of
from jaxfield.plot._models.scene import (
    AMPLITUDE,
    CLASSES,
    FADING,
    MODEL,
    QUANTILES,
    STATISTICS,
    Band,
    Scene,
    clarity,
)
from jaxfield.plot._parts.maps import TRACE
from jaxfield.plot._parts.scales import Scale, about_zero, finite
from jaxfield.plot._parts.sections import Section
from jaxfield.plot._parts.sheet import Sheet
from jaxfield.plot._parts.stations import Footprint, survey_key
from jaxfield.plot._view import View

TITLES = {
    "density": ("Density contrast", "kg/m³"),
    "susceptibility": ("Susceptibility", "SI"),
    AMPLITUDE: ("Magnetization", "A/m"),
    "magnetization_east": ("Magnetization toward the east", "A/m"),
    "magnetization_north": ("Magnetization toward the north", "A/m"),
    "magnetization_up": ("Upward magnetization", "A/m"),
    "magnetization_inclination": ("Inclination of the magnetization", "°"),
    "magnetization_declination": ("Declination of the magnetization", "°"),
    CLASSES: ("Rock classes", ""),
}
_VECTOR = ("magnetization_up", "magnetization_north", "magnetization_east")
_ARROWS = 22  # along a panel
_VEIL, _THICKEST = "0.74", 0.88
_AIR: dict[str, Any] = {"facecolor": "w", "edgecolor": "0.7", "hatch": "////", "linewidth": 0}
_BLOCK: dict[str, Any] = {"fill": False, "edgecolor": "#00a040"}
_HOLE: dict[str, Any] = {"marker": ".", "markersize": 3, "linestyle": "", "color": "c"}


def class_colours(count: int) -> list[Any]:
    """The host rock is pale, and no class has the grey of what is unresolved."""
    usual = [colormaps["tab10"](index) for index in (3, 0, 2, 1, 4, 5, 6, 8, 9)]
    many = colormaps["turbo"](np.linspace(0, 1, count))
    return ["#fbf6e3", *(usual if count <= len(usual) + 1 else many)][:count]


def class_names(scene: Scene) -> list[str]:
    named, highest = list(scene.class_names), int(np.max(scene.values[CLASSES]))
    return named + [f"class {index}" for index in range(len(named), highest + 1)]


def scale_of(scene: Scene, bands: Sequence[Band], band: Band, cuts: Cuts, view: View) -> Scale:
    """A model shares its scale with its quantiles. Limits are those of the first that is drawn."""
    if band.property == CLASSES:
        count = len(class_names(scene))
        return Scale(-0.5, count - 0.5, ListedColormap(class_colours(count)))
    alike = [band]
    if band.statistic in (MODEL, *QUANTILES):
        alike = [b for b in bands if b[0] == band.property and b[1] in (MODEL, *QUANTILES)]
    limits = view.limits if bands[0] in alike else None
    if band.statistic in ("resolved", "exceedance"):
        return Scale(0, 1, "viridis").within(limits)
    values = finite(np.concatenate([scene.scaled_by(own, cuts.core) for own in alike]))
    # Among the strong cells alone: a percentile of all is zero about a compact body.
    peak = about_zero(values[abs(values) >= 0.1 * abs(values).max()], 99.5).high
    if band.statistic == "std":
        return Scale(0, peak, "YlGnBu").within(limits)
    return about_zero(np.array([max(values.min(), -peak), peak]), 100).within(limits)


def _arrows(
    axes: Axes, edges: list[Floats], parts: list[Floats], size: Floats, peak: float
) -> None:
    """The direction within the cut, at its true angle: short where it points out of the cut."""
    limits = axes.get_xlim(), axes.get_ylim()
    shape = float(axes.get_aspect()) * np.ptp(limits[1]) / np.ptp(limits[0])
    counts = _ARROWS, int(np.clip(_ARROWS * shape, 4, _ARROWS))
    i, j = (
        np.unique(np.searchsorted(line[1:-1], np.linspace(*ends, count)))
        for line, ends, count in zip(edges, limits, counts, strict=True)
    )
    j, i = (index.ravel() for index in np.meshgrid(j, i, indexing="ij"))
    # A body may be smaller than the space between arrows.
    top = np.unravel_index(np.nan_to_num(size).argmax(), size.shape)
    j, i = np.append(j, top[0]), np.append(i, top[1])
    shown = size[j, i] > 0.15 * peak
    if shown.any():
        j, i = j[shown], i[shown]
        x, y = ((line[n] + line[n + 1]) / 2 for line, n in zip(edges, (i, j), strict=True))
        axes.quiver(
            x,
            y,
            *(part[j, i] / size[j, i] for part in parts),
            pivot="middle",
            scale=6,
            scale_units="inches",
            units="inches",
            width=0.02,
            color="c",
            edgecolor="k",
            linewidth=0.3,
            headwidth=3.5,
            headlength=4,
            headaxislength=3.6,
        )


def _plane(cut: Cut) -> tuple[int, int]:
    """The model's axes that run across the panel, and up it."""
    upright, along = (axis for axis in range(3) if axis != cut.across)
    return along, upright


class Painter:
    """Draws one band. `keys` gathers what its legend has to explain."""

    def __init__(self, scene: Scene, band: Band, cuts: Cuts, scale: Scale, view: View) -> None:
        self._scene, self._band, self._cuts, self._scale = scene, band, cuts, scale
        self._view, self._metres = view, cuts.area.length.metres
        self._ends = cuts.upright, cuts.area.y, cuts.area.x
        is_faded = view.fade is not False and band.statistic not in ("resolved", "std")
        self._resolved = scene.resolved(band.property) if is_faded else None
        self._has_arrows = band == (AMPLITUDE, MODEL) and set(_VECTOR) <= set(scene.values)
        stations = scene.stations_of(band.property)
        self._holes = [own.places for own in stations if own.underground]
        above = [own.places[:2] for own in stations if not own.underground]
        self._footprint = Footprint(*np.hstack(above)) if above else None
        self.keys: dict[str, Artist] = {}

    def _cells(self, axes: Axes, cut: Cut) -> Any:
        mesh, plane = self._scene.mesh, _plane(cut)
        index: Any = [cells_between(*pair) for pair in zip(edges_of(mesh), self._ends, strict=True)]
        lines = [
            edges_of(mesh)[n][index[n].start : index[n].stop + 1] / self._metres for n in plane
        ]
        index[cut.across] = cut.cell
        index = tuple(index)
        is_ground = mesh.active[index]
        values = np.where(is_ground, self._scene.cells(self._band)[index], np.nan)
        # As pixels: cell by cell, a PDF is large and shows seams.
        drawn = axes.pcolormesh(*lines, values, rasterized=True, **self._scale.style)
        if self._resolved is not None:
            veil = np.full((*values.shape, 4), (*to_rgb(_VEIL), 0.0))
            veil[..., 3] = _THICKEST * (1 - clarity(self._resolved[index])) * is_ground
            axes.pcolormesh(*lines, veil, rasterized=True, label="unresolved")
            words = f"faded to grey: not resolved by the data (resolved below {FADING[1]:g})"
            self.keys[words] = Patch(facecolor=_VEIL)
        if cut.across:
            tops = lines[1][len(is_ground) - is_ground[::-1].argmax(0)]
            ground = np.where(is_ground.any(0), tops, lines[1][0])
            axes.stairs(ground, lines[0], baseline=None, color="0.3", linewidth=0.6)
        elif not is_ground.all():
            axes.add_patch(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=0, **_AIR))
            self.keys["above the ground"] = Patch(**_AIR)
        if self._has_arrows:
            parts = [np.asarray(self._scene.values[_VECTOR[n]])[index] for n in plane]
            _arrows(axes, lines, parts, values, self._scale.high)
        return drawn

    def _survey(self, axes: Axes, cut: Cut) -> None:
        along, upright = _plane(cut)
        cell = np.diff(edges_of(self._scene.mesh)[cut.across])[cut.cell]
        for places in (own[::-1] for own in self._holes):
            near = (abs(places[cut.across] - cut.place) <= 2 * cell) | (not cut.across)
            axes.plot(*places[[along, upright]][:, near] / self._metres, **_HOLE)
            self.keys["readings underground"] = Line2D([], [], **_HOLE)
        if not self._footprint:
            return
        self.keys |= survey_key()
        length = self._cuts.area.length
        if cut.across:
            self._footprint.mark(axes, along == 2, cut.place, self._ends[along], cell, length)
        else:
            self._footprint.draw(axes, length)

    def _blocks(self, axes: Axes, cut: Cut) -> None:
        for bounds in self._scene.outlines.reshape(-1, 3, 2)[:, ::-1]:
            is_cut = bounds[cut.across, 0] <= cut.place <= bounds[cut.across, 1]
            style = _BLOCK | ({"linewidth": 1.6} if is_cut else {"linewidth": 0.8, "ls": "--"})
            (left, right), (low, high) = bounds[list(_plane(cut))] / self._metres
            axes.add_patch(Rectangle((left, low), right - left, high - low, zorder=3, **style))
            self.keys["true block" + ", beside the cut" * (not is_cut)] = Patch(**style)

    def section(self, cut: Cut, flattest: float) -> Section:
        """All sections have the exaggeration that suits the longest."""
        longest = max((self._ends[_plane(own)[0]] for own in self._cuts.sections), key=np.ptp)
        common = Section.of(longest, self._cuts.upright, self._view, flattest, tallest=1.5)
        return common._replace(along=self._ends[_plane(cut)[0]])

    def draw(self, axes: Axes, cut: Cut, section: Section | None) -> Any:
        along, upright = _plane(cut)
        digits = 0 if np.diff(edges_of(self._scene.mesh)[cut.across]).min() >= 4 else 2
        place = f"{AXES[cut.across]} {cut.place:z,.{digits}f} m".replace("-", "−")
        if section:
            section.frame(axes, AXES[along], self._cuts.area.length)
        else:
            self._cuts.area.frame(axes)
        axes.set_title(f"Section at {place}" if section else f"At {place}")
        drawn = self._cells(axes, cut)
        for other in (*self._cuts.slices, *self._cuts.sections):
            if other.across != cut.across:
                trace = axes.axhline if other.across == upright else axes.axvline
                trace(other.place / self._metres, **TRACE)
                self.keys["other cuts"] = Line2D([], [], **TRACE)
        self._survey(axes, cut)
        self._blocks(axes, cut)
        return drawn

    def heading(self) -> tuple[str, str]:
        """With the label of its colour bar."""
        (name, statistic), scene = self._band, self._scene
        title, unit = TITLES[name]
        if self._has_arrows:
            title += ", with arrows of its direction"
            if scene.direction is not None:
                angles = "inclination {:.0f}°, declination {:.0f}°".format(*scene.direction)
                title += f" ({angles} overall)"
        if statistic == MODEL:
            return title, unit
        title += f": {STATISTICS[statistic]}"
        if statistic == "exceedance":
            return f"{title} {scene.thresholds[name]:g} {unit}", "chance"
        return title, "resolved" if statistic == "resolved" else unit


def _rows(cuts: Cuts) -> list[list[Cut]]:
    """A slice beside its two sections where they pair up so; else slices above sections."""
    slices, sections = cuts.slices, cuts.sections
    if len(sections) == 2 * len(slices):
        return [[cut, *sections[2 * n : 2 * n + 2]] for n, cut in enumerate(slices)]
    sections, each = list(dict.fromkeys(sections)), 2 if len(slices) == 4 else 3
    rows = [slices[n : n + each] for n in range(0, len(slices), each)]
    return rows + [sections[n : n + 2] for n in range(0, len(sections), 2)]


def draw_band(
    sheet: Sheet, scene: Scene, bands: list[Band], band: Band, cuts: Cuts, view: View
) -> None:
    painter = Painter(scene, band, cuts, scale_of(scene, bands, band, cuts, view), view)
    (title, unit), rows = painter.heading(), _rows(cuts)
    is_mixed = len(cuts.sections) == 2 * len(cuts.slices)
    sheet.band(title)
    for row in rows:
        sections = [
            painter.section(cut, 0.4 if is_mixed else 0.25) if cut.across else None for cut in row
        ]
        slots = [cuts.area.slot(4.6 if len(row) > 1 else 7) for cut in row if not cut.across]
        slots += Section.slots([section for section in sections if section])
        slots[-1] = slots[-1]._replace(has_bar=band.property != CLASSES)
        panels = sheet.row(*slots)
        drawn = [painter.draw(*parts) for parts in zip(panels, row, sections, strict=True)]
        if slots[-1].has_bar:
            sheet.bar(panels[-1], drawn, unit)
    if band.property == CLASSES:
        names = class_names(scene)
        colours = zip(names, class_colours(len(names)), strict=True)
        sheet.legend({name: Patch(facecolor=colour, edgecolor="0.4") for name, colour in colours})
    sheet.legend(dict(sorted(painter.keys.items(), key=lambda key: -len(key[0]))))
