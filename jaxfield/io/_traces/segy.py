"""SEG-Y up to revision 2, and SU, which is its traces alone."""

import struct
import textwrap
import warnings
from typing import Any

import numpy as np

from jaxfield._constants import FOOT, MOST_IN_SEGY
from jaxfield._memory import require_memory
from jaxfield.io._traces.headers import HEADER, decoded, encode, scaled
from jaxfield.io._traces.sample_formats import SAMPLE_FORMATS, decode_samples, encode_samples
from jaxfield.io._traces.trace_set import POSITIONS, Traces

_TEXT, _START = 3200, 3600
_USUAL_INTERVAL = 0.004
# The binary header's fields at their places in the file; from 3260 on, those of later revisions
_BINARY = {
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
    "more_headers": (3506, "i4"),
    "traces": (3512, "u8"),
    "first_trace": (3520, "u8"),
    "trailers": (3528, "i4"),
}
_OF_FIRST_REVISION = ("ibm", "int32", "int16", "float32", "int8")
_NAMES = {code: name for name, (code, _) in SAMPLE_FORMATS.items()}


def _binary(raw: Any, order: Any) -> Any:
    offsets, kinds = zip(*_BINARY.values(), strict=True)
    layout = {"names": list(_BINARY), "offsets": offsets, "formats": [order + k for k in kinds]}
    return np.frombuffer(raw, np.dtype(layout), 1)[0]  # type: ignore[call-overload]


def segy_order(raw: bytes) -> str | None:
    """The byte order in which the format's code makes sense."""
    is_long = len(raw) >= _START
    return next((o for o in "><" if is_long and _binary(raw, o)["format"] in _NAMES), None)


def _headers(raw: bytes, order: Any, start: int, stride: int, count: int) -> Any:
    return np.ndarray(count, HEADER.newbyteorder(order), raw, start, (stride,)).astype(HEADER)


def su_order(raw: bytes) -> str | None:
    """The byte order in which all traces have the first one's length; of two, the tamer."""
    ranges = {}
    for order in "<>" if len(raw) > HEADER.itemsize else "":
        samples = struct.unpack_from(f"{order}H", raw, 114)[0]
        count, rest = divmod(len(raw), stride := HEADER.itemsize + 4 * samples)
        if samples and not rest and (_headers(raw, order, 0, stride, count)["ns"] == samples).all():
            powers = np.frexp(np.frombuffer(raw, f"{order}f4", samples, HEADER.itemsize))[1]
            ranges[order] = np.ptp(powers), struct.unpack_from(f"{order}H", raw, 116)[0]
    return min(ranges, key=ranges.__getitem__, default=None)


def _encoding(block: bytes) -> str:
    return "cp037" if block.count(0x40) + block.count(0xC3) > block.count(0x20) else "latin-1"


def _text(blocks: bytes) -> str:
    parts = (blocks[start : start + _TEXT] for start in range(0, len(blocks), _TEXT))
    text = "".join(part.decode(_encoding(part)) for part in parts).replace("\0", " ")
    return "\n".join(text[k : k + 80].rstrip() for k in range(0, len(text), 80)).rstrip()


def _first_trace(raw: bytes, binary: Any, is_second: bool) -> int:
    if is_second and _START <= binary["first_trace"] < len(raw):
        return int(binary["first_trace"])
    if binary["texts"] == -1:
        for start in range(_START, len(raw), _TEXT):
            if "ENDTEXT" in _text(raw[start : start + _TEXT]).upper():
                return start + _TEXT
    start = _START + _TEXT * int(binary["texts"])
    return start if _START <= start < len(raw) else _START


def _traces(
    raw: bytes, order: Any, name: str, layout: tuple[int, int, int, int], dt: float, **more: Any
) -> Traces:
    start, header_size, samples, count = layout
    stride = header_size + samples * SAMPLE_FORMATS[name][1]
    require_memory(20 * samples * count, f"A file of {count:,} traces", "Split it.")
    headers, metres = _headers(raw, order, start, stride, count), more.pop("metres", 1.0)
    if len(intervals := np.unique(headers["dt"][headers["dt"] > 0])) > 1:
        raise ValueError(
            f"Its traces have intervals of {intervals[:4].tolist()} µs. Split the file."
        )
    if not dt:
        dt = _USUAL_INTERVAL
        warnings.warn(
            f"The headers give no sample interval, so {dt} s is assumed. Give dt (--dt).",
            stacklevel=4,
        )
    table = np.frombuffer(raw, np.uint8, count * stride, start).reshape(count, stride)
    with np.errstate(invalid="ignore"):
        values = decode_samples(table[:, header_size:], name, order)
    more |= decoded(headers, metres)
    return Traces(values, dt, headers=headers, **more)


def _interval(in_file: int, in_trace: int) -> float:
    """In seconds. Above 32,767 µs a value may be a negative one, so the other is preferred."""
    given = sorted((value for value in (in_file, in_trace) if value), key=lambda v: v > 32_767)
    if len(given) == 2 and given[0] != given[1] <= 32_767:
        warnings.warn(
            f"The file's header gives an interval of {in_file} µs, which is used, and its traces "
            f"give {in_trace}. If they are right, give dt (--dt).",
            stacklevel=4,
        )
    return given[0] / 1e6 if given else 0.0


def parse_su(raw: bytes, order: Any, dt: float | None) -> Traces:
    samples, interval = struct.unpack_from(f"{order}HH", raw, 114)
    layout = 0, HEADER.itemsize, samples, len(raw) // (HEADER.itemsize + 4 * samples)
    return _traces(raw, order, "float32", layout, dt or interval / 1e6)


def parse_segy(raw: bytes, order: Any, dt: float | None) -> Traces:
    binary = _binary(raw, order)
    is_second, name = 2 in (binary["revision"], binary["minor_revision"]), _NAMES[binary["format"]]
    start, width = _first_trace(raw, binary, is_second), SAMPLE_FORMATS[name][1]
    header_size = HEADER.itemsize * (1 + is_second * max(int(binary["more_headers"]), 0))
    size = len(raw) - start - is_second * _TEXT * max(int(binary["trailers"]), 0)
    if size <= header_size:
        raise ValueError("It holds no traces.")
    first = _headers(raw, order, start, HEADER.itemsize, 1)[0]
    claims = (is_second * binary["long_ns"], binary["ns"], first["ns"])
    lengths = [int(claim) for claim in claims if claim > 0]
    samples = next((n for n in lengths if size % (header_size + n * width) == 0), 0)
    if not samples:
        raise ValueError(
            f"Its {size:,} bytes are no whole number of traces of {lengths[0] if lengths else 0:,} "
            f"samples ({name}). It is cut short, or its traces differ in length. Copy it again."
        )
    if is_second and 0 < binary["fine_dt"] < np.inf:
        dt = dt or binary["fine_dt"] / 1e6
    return _traces(
        raw,
        order,
        name,
        (start, header_size, samples, size // (header_size + samples * width)),
        dt or _interval(int(binary["dt"]), int(first["dt"])),
        metres=FOOT if binary["unit"] == 2 else 1.0,
        text=_text(raw[:_TEXT] + raw[_START:start]),
        file_header=raw[:start],
    )


def _cards(text: str) -> bytes:
    """In whole blocks of 40 lines."""
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, 80) or [""]] or [
        "C 1 WRITTEN BY JAXFIELD"
    ]
    cards = "".join(line.ljust(80) for line in lines + [""] * (-len(lines) % 40))
    return cards.encode("cp037", "replace")


def _file_header(traces: Traces, order: Any, name: str, microseconds: float) -> bytes:
    old, head = traces.file_header, bytearray(_START)
    texts, new = old[:_TEXT] + old[_START:], _binary(head, order)
    if not old or traces.text != _text(texts) or len(texts) % _TEXT:
        texts = _cards(traces.text)
    new["unit"] = 1
    if former := segy_order(old):
        head[_TEXT:] = old[_TEXT:_START]
        for field in _BINARY:
            new[field] = _binary(old, former)[field]
    samples, is_whole = traces.samples.shape[1], microseconds == round(microseconds) <= 32_767
    is_second = order == "<" or samples > 32_767 or not is_whole or name not in _OF_FIRST_REVISION
    settings = {
        "dt": _in_header(microseconds),
        "ns": samples,
        "format": SAMPLE_FORMATS[name][0],
        "revision": 1 + is_second,
        "is_fixed": 1,
        "texts": len(texts) // _TEXT - 1,
        "fine_dt": 0 if is_whole else microseconds,
        "order_mark": is_second * 0x01020304,
    }
    unused = ("minor_revision", "long_ns", "more_headers", "traces", "first_trace", "trailers")
    for field, value in (dict.fromkeys(unused, 0) | settings).items():
        new[field] = value
    return texts[:_TEXT] + bytes(head[_TEXT:]) + texts[_TEXT:]


def _in_header(microseconds: float) -> int:
    return round(microseconds) if microseconds <= MOST_IN_SEGY else 0


def to_bytes(traces: Traces, is_su: bool, order: Any, name: str) -> tuple[bytes, Any]:
    """The file's header, and its traces as `[trace, byte]`."""
    (count, samples), microseconds = traces.samples.shape, round(traces.dt * 1e6, 6)
    if samples > MOST_IN_SEGY:
        raise ValueError(
            f"A trace holds {MOST_IN_SEGY:,} samples at most, not {samples:,}. Cut it."
        )
    if is_su and (name != "float32" or microseconds != _in_header(microseconds)):
        raise ValueError(
            f"SU holds float32 samples, a whole number of up to {MOST_IN_SEGY:,} µs apart. "
            "Write SEG-Y."
        )
    headers = np.zeros(count, HEADER)
    if traces.headers is None:
        headers["tracl"] = headers["tracr"] = np.arange(1, count + 1)
        headers["trid"] = 1
        east, north = traces.receiver_x - traces.source_x, traces.receiver_y - traces.source_y
        headers["offset"] = np.copysign(np.hypot(east, north), east).round()
    else:
        headers[:] = traces.headers
    head = b"" if is_su else _file_header(traces, order, name, microseconds)
    in_feet = not is_su and _binary(head, order)["unit"] == 2
    values = {key: np.broadcast_to(getattr(traces, key), count) for key in ("t0", *POSITIONS)}
    encode(headers, values, FOOT if in_feet else 1.0)
    headers["ns"], headers["dt"] = samples, _in_header(microseconds)
    stored = headers.astype(HEADER.newbyteorder(order)).view(np.uint8).reshape(count, -1)
    return head, np.hstack([stored, encode_samples(traces.samples, name, order)])


def midpoints_of(traces: Traces) -> Any:
    """`[x or y, trace]` in metres, as the headers give them."""
    order = segy_order(traces.file_header)
    in_feet = order and _binary(traces.file_header, order)["unit"] == 2
    places = [scaled(traces.headers, name, "scalco") for name in ("cdpx", "cdpy")]
    return np.array(places) * (FOOT if in_feet else 1)
