"""What stands before a SEG-Y file's traces: text, and 400 bytes of numbers."""

import enum
import textwrap
from typing import Any

import numpy as np

from jaxfield._meaning.units import size_of
from jaxfield.io._traces.sample_formats import SAMPLE_FORMATS

TEXT, START = 3200, 3600
# The fields at their places in the file. Revision 0 ends at 3260, and 1 adds 3500 to 3506.
BINARY = {
    **{name: (3200 + 4 * k, "i4") for k, name in enumerate(("job", "line", "reel"))},
    **{f"word{place}": (place, "i2") for place in (3212, 3214, 3218, 3222, *range(3226, 3254, 2))},
    **{f"word{place}": (place, "i2") for place in (3256, 3258, 3510)},
    **{f"word{place}": (place, "i4") for place in (3260, 3264, 3288, 3292)},
    "dt": (3216, "u2"),
    "ns": (3220, "u2"),
    "format": (3224, "i2"),
    "unit": (3254, "i2"),
    "long_ns": (3268, "i4"),
    "fine_dt": (3272, "f8"),
    "recorded_dt": (3280, "f8"),
    "order_mark": (3296, "i4"),
    "revision": (3500, "u1"),
    "minor_revision": (3501, "u1"),
    "is_fixed": (3502, "i2"),
    "texts": (3504, "i2"),
    "more_headers": (3506, "u4"),
    "more_headers_2_1": (3506, "u2"),  # which gives the other two bytes to the type of survey
    "traces": (3512, "u8"),
    "first_trace": (3520, "u8"),
    "trailers": (3528, "i4"),
}
FORMAT_NAMES = {code: name for name, (code, _) in SAMPLE_FORMATS.items()}
LENGTH_UNITS = {1: "m", 2: "ft"}


class Revision(enum.IntEnum):
    ZERO = 0
    ONE = 10
    TWO = 20
    TWO_ONE = 21


def binary_of(raw: Any, order: Any) -> Any:
    offsets, kinds = zip(*BINARY.values(), strict=True)
    layout = {"names": list(BINARY), "offsets": offsets, "formats": [order + k for k in kinds]}
    return np.frombuffer(raw, np.dtype(layout), 1)[0]  # type: ignore[call-overload]


def order_of(raw: bytes) -> str | None:
    """The byte order in which the format's code makes sense."""
    is_long = len(raw) >= START
    return next((o for o in "><" if is_long and binary_of(raw, o)["format"] in FORMAT_NAMES), None)


def revision_of(raw: bytes) -> Revision:
    """Programs that write its two bytes as one number put them in either order."""
    minor, major = sorted(raw[3500:3502])
    known = {(1, 0): Revision.ONE, (2, 0): Revision.TWO, (2, 1): Revision.TWO_ONE}
    return known.get((major, minor), Revision.ZERO)


def length_unit_of(file_header: bytes) -> str | None:
    order = order_of(file_header)
    return LENGTH_UNITS.get(binary_of(file_header, order)["unit"]) if order else None


def metres_of(file_header: bytes) -> float:
    """The unit of the lengths in the trace headers."""
    return size_of(length_unit_of(file_header) or "m", "length", "The file")


def format_of(file_header: bytes) -> str | None:
    order = order_of(file_header)
    return FORMAT_NAMES[binary_of(file_header, order)["format"]] if order else None


def in_metres(file_header: bytes) -> bytes:
    """The same, for trace headers that have been converted."""
    if not (order := order_of(file_header)):
        return file_header
    binary_of(head := bytearray(file_header), order)["unit"] = 1
    return bytes(head)


def _encoding(block: bytes) -> str:
    return "cp037" if block.count(0x40) + block.count(0xC3) > block.count(0x20) else "latin-1"


def text_of(blocks: bytes) -> str:
    parts = (blocks[start : start + TEXT] for start in range(0, len(blocks), TEXT))
    text = "".join(part.decode(_encoding(part)) for part in parts).replace("\0", " ")
    return "\n".join(text[k : k + 80].rstrip() for k in range(0, len(text), 80)).rstrip()


def cards(text: str) -> bytes:
    """In whole blocks of 40 lines."""
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, 80) or [""]] or [
        "C 1 WRITTEN BY JAXFIELD"
    ]
    padded = "".join(line.ljust(80) for line in lines + [""] * (-len(lines) % 40))
    return padded.encode("cp037", "replace")
