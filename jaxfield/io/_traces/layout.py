"""Where in a SEG-Y file its traces lie. Headers are often wrong, so each claim is tried."""

import itertools
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxfield.io._traces.file_header import (
    FORMAT_NAMES,
    START,
    TEXT,
    Revision,
    binary_of,
    revision_of,
    text_of,
)
from jaxfield.io._traces.headers import HEADER, headers_in
from jaxfield.io._traces.sample_formats import SAMPLE_FORMATS

# Revision 2's first further header. Where a field is not zero, it replaces that of its name.
_EXTENSION = {
    **{name: (32 + 8 * k, "f8") for k, name in enumerate(("gelev", "gdepth", "selev", "sdepth"))},
    **{name: (64 + 8 * k, "f8") for k, name in enumerate(("gdel", "sdel", "swdep", "gwdep"))},
    **{name: (96 + 8 * k, "f8") for k, name in enumerate(("sx", "sy", "gx", "gy", "offset"))},
    "ns": (136, "u4"),
    "dt": (144, "f8"),
    "more_headers": (156, "u2"),
    "cdpx": (160, "f8"),
    "cdpy": (168, "f8"),
}
_EXTENSION_NAMES = (b"SEG00001", "SEG00001".encode("cp037"), bytes(8))
_NOT_TEXT = re.compile(rb"[\x01-\x04]")  # in neither ASCII nor EBCDIC, and in nearly any trace


class Layout(NamedTuple):
    """In bytes, but for the numbers of samples and of traces."""

    start: int
    header_size: int
    samples: int
    width: int
    traces: int

    @property
    def stride(self) -> int:
        return self.header_size + self.samples * self.width


def extensions_in(raw: bytes, order: str, layout: Layout) -> Any:
    """A view of each trace's first further header, or `None` if that is not the standard's."""
    start = layout.start + HEADER.itemsize
    name = sorted(raw[start + 232 : start + 240])  # its bytes may be swapped in pairs
    if layout.header_size == HEADER.itemsize or name not in map(sorted, _EXTENSION_NAMES):
        return None
    offsets, kinds = zip(*_EXTENSION.values(), strict=True)
    fields: Any = {"names": list(_EXTENSION), "offsets": offsets}
    kind = np.dtype(fields | {"formats": [order + k for k in kinds]})
    return np.ndarray(layout.traces, kind, raw, start, (layout.stride,))


def _starts(raw: bytes, binary: Any, revision: Revision, label: int) -> list[int]:
    if revision >= Revision.TWO and START <= int(binary["first_trace"]) - label < len(raw):
        return [int(binary["first_trace"]) - label]
    start = START + TEXT * int(binary["texts"])
    if binary["texts"] == -1:
        for start in range(START + TEXT, len(raw), TEXT):
            if "ENDTEXT" in re.sub(r"\s", "", text_of(raw[start - TEXT : start])).upper():
                break
        else:
            return [START]
    if not START < start < len(raw):
        return [START]
    # Revision 0 has no such count, but segyio gives one there. Revision 2's blocks may hold data.
    if revision >= Revision.TWO or not _NOT_TEXT.search(raw, START, start):
        return [start, START]
    return [START] if revision == Revision.ZERO else [START, start]


def _ends(raw: bytes, trailers: int, start: int) -> list[int]:
    if trailers >= 0:
        return [len(raw) - TEXT * trailers]
    # An unknown number of blocks, of which the first opens a stanza
    blocks = range(len(raw) - TEXT, start, -TEXT)[::-1]
    return [*(end for end in blocks if raw[end : end + 2] in (b"((", b"\x4d\x4d")), len(raw)]


def _shapes(raw: bytes, order: str, binary: Any, revision: Revision, start: int) -> list[Layout]:
    """Those of one trace that the headers claim, the likeliest first."""
    if len(raw) < start + HEADER.itemsize:
        return []
    width = SAMPLE_FORMATS[FORMAT_NAMES[binary["format"]]][1]
    further, lengths = [0], [binary["ns"], headers_in(raw, order, start, 0, 1)[0]["ns"]]
    if revision >= Revision.TWO:
        further = [binary["more_headers_2_1"]]
        further[:0] = [binary["more_headers"]] * (revision == Revision.TWO)
        lengths.insert(0, binary["long_ns"])
        first = Layout(start, 2 * HEADER.itemsize, 0, width, 1)
        has_room = further[0] and len(raw) >= start + first.stride
        if has_room and (extension := extensions_in(raw, order, first)) is not None:
            further[:0] = [n for n in extension["more_headers"] if n and not binary["is_fixed"]]
            lengths.append(extension["ns"][0])
    return [
        Layout(start, HEADER.itemsize * (1 + int(more)), int(samples), width, 0)
        for more, samples in itertools.product(further, lengths)
        if samples > 0
    ]


def _is_regular(raw: bytes, order: str, layout: Layout) -> bool:
    """Whether there is a header, with the same length in it, wherever this layout puts one."""
    lengths = headers_in(raw, order, layout.start, layout.stride, layout.traces)["ns"]
    return len(np.unique(lengths[lengths > 0])) < 2


def find_layout(raw: bytes, numbers: bytes, order: str, label: int) -> Layout:
    """`numbers` is the file with its pairs of bytes in order, and `label` what was cut off it."""
    binary, revision = binary_of(numbers, order), revision_of(numbers)
    is_second = revision >= Revision.TWO
    announced, trailers = (is_second * int(binary[name]) for name in ("traces", "trailers"))
    shapes = [
        shape
        for start in _starts(raw, binary, revision, label)
        for shape in _shapes(numbers, order, binary, revision, start)
    ]
    if not shapes and len(raw) <= START + HEADER.itemsize:
        raise ValueError("It holds no traces.")
    fitting = [
        shape._replace(traces=(end - shape.start) // shape.stride)
        for shape in shapes
        for end in _ends(raw, trailers, shape.start)
        if end > shape.start and (end - shape.start) % shape.stride == 0
    ]
    # Anything may follow the traces that revision 2 announces.
    counted = [
        shape._replace(traces=announced)
        for shape in shapes
        if announced and shape.start + announced * shape.stride <= len(raw)
    ]
    options = counted + fitting if trailers < 0 else fitting + counted
    layout = next((option for option in options if _is_regular(numbers, order, option)), None)
    if layout is None and revision > Revision.ZERO and binary["is_fixed"] == 1:
        layout = next(iter(options), None)
    if layout is None:
        raise ValueError(
            f"Its {len(raw):,} bytes hold no whole number of traces of "
            f"{shapes[0].samples if shapes else 0:,} samples ({FORMAT_NAMES[binary['format']]}). "
            "It is cut short, or its traces differ in length. Copy it again, or export it with "
            "traces of one length."
        )
    if announced and announced != layout.traces:
        warnings.warn(
            f"The file announces {announced:,} traces, but holds {layout.traces:,}.", stacklevel=4
        )
    return layout
