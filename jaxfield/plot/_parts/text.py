"""Text that fits the room it has. Lengths are in inches."""

import re
import textwrap

from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

_HINTING = 1.06  # letters fitted to pixels run a little wider than their outlines
_LEADING = 1.3


def drawable(words: str) -> str:
    """A file name's undecodable bytes have no letters, and matplotlib fails on them."""
    return re.sub("[\ud800-\udfff]", "\ufffd", words)


def width_of(words: str, font: FontProperties) -> float:
    lines = (text_to_path.get_text_width_height_descent(s, font, False) for s in words.split("\n"))
    return _HINTING * max(size[0] for size in lines) / 72


def height_of(text: Text) -> float:
    lines = len(text.get_text().splitlines())
    return lines * _LEADING * text.get_fontproperties().get_size_in_points() / 72


def wrapped(words: str, font: FontProperties, room: float, most_lines: int = 4) -> str:
    """What is too long even so loses its middle, since names tend to differ at their ends."""
    words = drawable(words)
    lines = words.split("\n")
    letters = max(map(len, lines))
    while letters > 1 and (width := width_of("\n".join(lines), font)) > room:
        letters = max(min(letters - 1, int(max(map(len, lines)) * room / width)), 1)
        lines = [line for part in words.split("\n") for line in textwrap.wrap(part, letters)]
    if len(lines) > most_lines:
        lines = [*lines[: most_lines - 1], "…" + lines[-1][-(letters - 2) :]]
    return "\n".join(lines)


def fit(text: Text, room: float, most_lines: int = 4) -> Text:
    """It is shown as it is spelled: a `$` in a user's name starts no formula."""
    text.set_text(wrapped(text.get_text(), text.get_fontproperties(), room, most_lines))
    text.set_parse_math(False)
    return text
