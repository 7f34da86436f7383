"""Measures what a figure really draws."""

import itertools
import re
from unittest import mock

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that reaches the canvas, with its box in pixels. Ticks off their axis do not."""
    found, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    with mock.patch.object(Text, "draw", recording):
        FigureCanvasAgg(figure).draw()
    return found


def _meet(first, second):
    ends = np.minimum(first.max, second.max) - np.maximum(first.min, second.min)
    return (ends > 0.5).all()


def faults_of(figure):
    """Texts that are clipped or overlap another text or panel, and exaggerations that are false."""
    boxes, faults = drawn_texts(figure), []
    for text, box in boxes.items():
        if (box.min < 0).any() or (box.max > figure.bbox.max).any():
            faults.append(f"clipped: {text.get_text()!r}")
    for (one, first), (other, second) in itertools.combinations(boxes.items(), 2):
        if _meet(first, second):
            faults.append(f"overlap: {one.get_text()!r} and {other.get_text()!r}")
    for axes in figure.axes:
        # What is written in a panel on purpose may lie in it, and in the twin that shares it.
        own = {*axes.texts, *(axes.get_legend().get_texts() if axes.get_legend() else ())}
        for text, box in boxes.items():
            if text in own:
                if not all(axes.bbox.padded(1).contains(*corner) for corner in box.get_points()):
                    faults.append(f"out of its panel: {text.get_text()!r}")
            elif _meet(box, axes.bbox):
                faults.append(f"over a panel: {text.get_text()!r}")
        if (stated := exaggeration_of(axes)) and not np.isclose(stated, stretch_of(axes), 0.005):
            faults.append(f"exaggeration {stated} is {stretch_of(axes)}")
    return faults


def exaggeration_of(axes):
    found = re.search(r"vertical\sexaggeration\s([\d.]+)×", axes.get_xlabel())
    return found and float(found[1])


def stretch_of(axes):
    """Pixels per metre upward, over those along."""
    across, upward = abs(np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0])
    along, upright = (1e3 if "(km)" in s else 1 for s in (axes.get_xlabel(), axes.get_ylabel()))
    return (upward / upright) / (across / along)


def words_of(figure):
    """All its texts, with wrapped lines joined again."""
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text)]


def panels_of(figure, start):
    return [axes for axes in figure.axes if " ".join(axes.get_title().split()).startswith(start)]


def colour_at(axes, x, y):
    """The pixel's red, green and blue from 0 to 1, once the figure has been drawn."""
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())
    column, row = axes.transData.transform((x, y))
    return pixels[len(pixels) - 1 - int(row), int(column), :3] / 255
