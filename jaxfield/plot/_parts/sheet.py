"""A figure as rows of panels, whose size follows from what they hold. Lengths are in inches.

Matplotlib's own layouts take the figure's size as given. Around panels of a fixed shape, as maps
and sections are, they leave gaps and clip labels, and they draw everything twice.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FuncFormatter, MaxNLocator, ScalarFormatter

from jaxfield.plot._parts.text import fit, height_of, width_of, wrapped

_DPI = 110
_GAP = 0.12
_BAR = 0.15  # a colour bar's width
_LOWEST_ROW = 1.2
_LONGEST = 2.0  # of a sheet, over its width: a longer one gets two columns
_STEPS = [1, 2, 5, 10]


class Slot(NamedTuple):
    """The room for one panel."""

    height: float = 2.4  # with a shape, the most
    shape: float | None = None  # its height over its width
    share: float = 1.0  # of the row's width
    has_bar: bool = False  # room on its right, for a colour bar or a second axis


@dataclasses.dataclass
class _Panel:
    slot: Slot
    axes: Axes | None
    bar: Axes | None = None
    start: float = 0.0
    room: float = 0.0

    @property
    def size(self) -> tuple[float, float]:
        if self.slot.shape is None:
            return self.room, self.slot.height
        height = min(self.slot.shape * self.room, self.slot.height)
        return height / self.slot.shape, height


_Item = list[_Panel] | Text | Legend


def _tick_font() -> FontProperties:
    return FontProperties(size=rcParams["xtick.labelsize"])


def _plain_numbers(axis: Axis) -> None:
    """Each tick in full, because a common offset or power is overlooked and runs into titles."""

    def spelled(value: float, _: Any) -> str:
        span = np.ptp(axis.get_view_interval())
        words = f"{value:.4g}" if span > 1e7 else f"{value:.10g}"
        return "0" if abs(value) < 1e-9 * span else ScalarFormatter.fix_minus(words)

    if type(axis.get_major_formatter()) is ScalarFormatter:
        axis.set_major_formatter(FuncFormatter(spelled))


def _shown_ticks(axis: Axis) -> tuple[Any, float]:
    """Their places, and the width of the widest label."""
    low, high = sorted(axis.get_view_interval())
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    labels = axis.get_major_formatter().format_ticks(ticks)
    if axis.get_scale() == "log" and any("$" in label for label in labels):
        labels = ["10-12"]
    return ticks, width_of(max(labels, key=len, default=""), _tick_font())


def _space_ticks(axis: Axis, length: float, is_across: bool) -> None:
    """As many as have room for their labels."""
    _plain_numbers(axis)
    if type(axis.get_major_locator()) is AutoLocator:
        axis.set_major_locator(MaxNLocator(steps=_STEPS))
    if not isinstance(locator := axis.get_major_locator(), MaxNLocator):
        return
    span, line = np.ptp(axis.get_view_interval()), _tick_font().get_size_in_points() / 72
    for count in range(int(np.clip(length / (0.6 if is_across else 0.35), 2, 8)), -1, -1):
        locator.set_params(nbins=max(count, 1), min_n_ticks=2 if count else 1)
        ticks, width = _shown_ticks(axis)
        needed = width + line if is_across else 1.3 * line
        if np.diff(ticks).min(initial=np.inf) / span * length >= needed:
            return
    axis.set_ticks(ticks[:1])


def _beside(axes: Axes, height: float) -> float:
    """The width of the ticks and the label of its upright axis."""
    _space_ticks(axes.yaxis, height, False)
    label = fit(axes.yaxis.label, max(height, _LOWEST_ROW), 3)
    return _shown_ticks(axes.yaxis)[1] + height_of(label) + 0.18


class Sheet:
    """Add rows from the top down, draw into their axes, and `finish`."""

    def __init__(self, width: float = 13.0) -> None:
        self.figure, self._width = Figure((width, width), _DPI), width
        self.figure.set_layout_engine("none")
        self._bands: list[list[_Item]] = [[]]
        self._panels: dict[Axes, _Panel] = {}

    def band(self, heading: str) -> None:
        """Starts a group of rows that stay together."""
        style: Any = {"ha": "center", "va": "top", "fontweight": "bold", "fontsize": "large"}
        self._bands.append([fit(self.figure.text(0, 0, heading, **style), self._width - 1, 2)])

    def row(self, *slots: Slot, filled: int | None = None) -> list[Axes]:
        """Axes for the slots, or for the first few, so that a last row lines up with full ones."""
        made = [self.figure.add_axes((0, 0, 1, 1)) for _ in slots[:filled]]
        row = [_Panel(slot, made[n] if n < len(made) else None) for n, slot in enumerate(slots)]
        self._bands[-1].append(row)
        self._panels |= dict(zip(made, row, strict=False))
        return made

    def rows(self, slot: Slot, count: int, columns: int) -> list[Axes]:
        slots = [slot] * columns
        return [a for n in range(0, count, columns) for a in self.row(*slots, filled=count - n)]

    def bar(self, axes: Axes, drawn: Any, label: str, **style: Any) -> Colorbar:
        """A colour bar on its right, pointed where values lie beyond it. Several may share it."""
        every = drawn if isinstance(drawn, list) else [drawn]
        values = np.concatenate([np.ma.compressed(own.get_array()) for own in every])
        drawn = every[0]
        low, high = drawn.norm.vmin, drawn.norm.vmax
        slack = 1e-6 * (high - low)
        beyond = int((values < low - slack).any()) + 2 * int((values > high + slack).any())
        style.setdefault("extend", ("neither", "min", "max", "both")[beyond])
        self._panels[axes].bar = self.figure.add_axes((0, 0, 1, 1), label="<colorbar>")
        return self.figure.colorbar(drawn, self._panels[axes].bar, label=label, **style)

    def legend(self, entries: Mapping[str, Artist]) -> None:
        """Under the last row, where it hides nothing."""
        if not entries:
            return
        font = FontProperties(size=rcParams["legend.fontsize"])
        # A label that starts with an underscore would be left out.
        labels = [" " + wrapped(words, font, min(4.5, self._width - 2), 2) for words in entries]
        widths = np.array([width_of(label, font) + 0.6 for label in labels])
        columns = next(
            count
            for count in range(len(labels), 0, -1)
            if count == 1 or sum(map(max, np.array_split(widths, count))) < self._width - 0.4
        )
        style: Any = {"frameon": False, "borderaxespad": 0, "columnspacing": 1.2}
        legend = self.figure.legend(
            list(entries.values()), labels, loc="upper center", ncols=columns, **style
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        self._bands[-1].append(legend)

    def _share_out(self, left: float, right: float) -> None:
        for row in (item for band in self._bands for item in band if isinstance(item, list)):
            after = [right if panel.slot.has_bar else _GAP for panel in row]
            after[-1] = max(after[-1], 0.45)  # half of the last tick's label
            free = self._width - len(row) * left - sum(after)
            start, shares = 0.0, sum(panel.slot.share for panel in row)
            for panel, margin in zip(row, after, strict=True):
                panel.start, panel.room = start + left, free * panel.slot.share / shares
                start += left + panel.room + margin

    def _fit_labels(self) -> None:
        """The margins are alike in all rows, so that panels above one another line up."""
        left, right = 0.5, 0.7
        self._share_out(1.2, 1.3)  # wide margins give the least heights that panels may get
        for axes, panel in self._panels.items():
            left = max(left, _beside(axes, panel.size[1]) + _GAP)
            if panel.bar:
                right = max(right, _beside(panel.bar, max(panel.size[1], _LOWEST_ROW)))
        self._share_out(left, right + _BAR + 2 * _GAP)
        for axes, panel in self._panels.items():
            _space_ticks(axes.xaxis, panel.size[0], True)
            axes.set_title(axes.get_title(), fontsize="medium", pad=8, y=1)
            fit(axes.title, panel.room + 2 * _GAP, 3)
            fit(axes.xaxis.label, panel.room + 2 * _GAP)

    def _extent(self, item: _Item) -> tuple[float, float, float]:
        """The heights above an item, of itself, and below it."""
        if isinstance(item, Text):
            return _GAP, height_of(item), 0.0
        if isinstance(item, Legend):
            return 0.0, 1.04 * item.get_window_extent().height / _DPI, _GAP / 2
        drawn = [panel.axes for panel in item if panel.axes]
        ticks = 1.3 * _tick_font().get_size_in_points() / 72 + 0.16
        return (
            max(height_of(axes.title) for axes in drawn) + 1.5 * _GAP,
            max(_LOWEST_ROW, *(panel.size[1] for panel in item)),
            max(height_of(axes.xaxis.label) for axes in drawn) + ticks + _GAP / 2,
        )

    def _place(self, item: _Item, left: float, top: float, height: float) -> None:
        scale = self.figure.get_size_inches()
        middle: Any = tuple(np.array([left + self._width / 2, top]) / scale)
        if isinstance(item, Text):
            item.set_position(middle)
        elif isinstance(item, Legend):
            item.set_bbox_to_anchor(middle)
        else:
            for panel in item:
                wide, tall = panel.size
                x = left + panel.start + (panel.room - wide) / 2
                bar = x + wide + _GAP, _BAR, max(tall, _LOWEST_ROW)
                for axes, (start, w, h) in ((panel.axes, (x, wide, tall)), (panel.bar, bar)):
                    if axes:
                        box = np.array([start, top - (height + h) / 2, w, h]) / np.tile(scale, 2)
                        axes.set_position(tuple(box))

    def finish(self, title: str, message: str = "") -> Figure:
        self._fit_labels()
        bands = [[(item, self._extent(item)) for item in band] for band in self._bands if band]
        ends = np.cumsum([sum(sum(extent) for _, extent in band) for band in bands])
        columns, length = [bands], ends[-1]
        if len(bands) > 2 and length > _LONGEST * self._width:
            half = int(abs(ends[:-1] - length / 2).argmin())
            columns = [bands[: half + 1], bands[half + 1 :]]
            length = max(ends[half], length - ends[half])
        width = self._width * len(columns)
        heading = self.figure.suptitle("", parse_math=False)
        font = heading.get_fontproperties()
        parts = [wrapped(words, font, width - 0.6, 6) for words in (title, message) if words]
        heading.set_text("\n".join(parts))
        height = length + height_of(heading) + 2 * _GAP
        self.figure.set_size_inches(width, height)
        heading.set_y(1 - _GAP / height)
        for index, column in enumerate(columns):
            top = length + _GAP
            for item, (above, own, below) in (entry for band in column for entry in band):
                self._place(item, index * self._width, top - above, own)
                top -= above + own + below
        return self.figure
