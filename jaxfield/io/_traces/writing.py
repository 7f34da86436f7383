"""Traces as the bytes of SEG-Y or SU, with all the lengths of a file in one unit."""

import contextlib
import re
import warnings
from typing import Any

import numpy as np

from jaxfield._constants import FOOT, MOST_IN_SEGY
from jaxfield.io._traces import file_header
from jaxfield.io._traces.file_header import BINARY, START, TEXT, Revision, binary_of, text_of
from jaxfield.io._traces.headers import (
    FIELD_OF,
    HEADER,
    convert_to_metres,
    encode,
    in_angles,
    is_power_of_ten,
    scaled,
    value_of,
)
from jaxfield.io._traces.sample_formats import SAMPLE_FORMATS, encode_samples
from jaxfield.io._traces.segy import SAMPLE_UNITS, weights_of
from jaxfield.io._traces.su import as_su, segy_headers
from jaxfield.io._traces.text_header import CRS_CARD, IN_DEPTH
from jaxfield.io._traces.trace_set import DEPTH_CARD, POSITIONS, SEGY_DEPTH, SU_DEPTH, Traces

_OF_FIRST_REVISION = ("ibm", "int32", "int16", "float32", "int8")
_END_OF_REVISION_0 = 3260
_COARSE = 0.1  # of a metre, or of a sample


def _in_header(microseconds: float) -> int:
    return round(microseconds) if microseconds <= MOST_IN_SEGY else 0


def _texts(traces: Traces) -> bytes:
    old, text = traces.file_header, traces.text
    texts = old[:TEXT] + old[START:]
    if old and text == text_of(texts) and not len(texts) % TEXT:
        return texts
    if not old:  # a SEG-2 file's notes name the unit that its positions had
        text = re.sub(r"(?m)^UNITS .*", "UNITS METERS", text)
    if traces.meaning.crs and CRS_CARD not in text:
        lines = text.splitlines() or ["C 1 WRITTEN BY JAXFIELD"]
        text = "\n".join([*lines, f"C{len(lines) + 1:2} {CRS_CARD} {traces.meaning.crs}"])
    return file_header.cards(text)


def _file_header(
    traces: Traces, order: Any, name: str, microseconds: float, metres: float
) -> bytes:
    old, head, texts = traces.file_header, bytearray(START), _texts(traces)
    new = binary_of(head, order)
    new["unit"] = 1
    if former := file_header.order_of(old):
        # What an older revision leaves unassigned must not gain a meaning here.
        end = START if file_header.revision_of(old) >= Revision.TWO else _END_OF_REVISION_0
        head[3300:3500] = old[3300:3500]
        for field in (field for field, (place, _) in BINARY.items() if place < end):
            new[field] = binary_of(old, former)[field]
    if metres == 1 and new["unit"] == 2:
        new["unit"] = 1
    samples, is_whole = traces.samples.shape[1], microseconds == round(microseconds) <= 32_767
    is_second = order == "<" or samples > 32_767 or not is_whole or name not in _OF_FIRST_REVISION
    settings = {
        "dt": _in_header(microseconds),
        "ns": samples,
        "format": SAMPLE_FORMATS[name][0],
        "revision": 1 + is_second,
        "is_fixed": 1,
        "texts": len(texts) // TEXT - 1,
        "fine_dt": 0 if is_whole else microseconds,
        "order_mark": is_second * 0x01020304,
    }
    unused = ("minor_revision", "long_ns", "more_headers", "traces", "first_trace", "trailers")
    for field, value in (dict.fromkeys(unused, 0) | settings).items():
        new[field] = value
    return texts[:TEXT] + bytes(head[TEXT:]) + texts[TEXT:]


def header_unit(traces: Traces) -> float:
    """The size of the unit of length in its headers, also if they came without their file's."""
    if traces.file_header or traces.headers is None:
        return file_header.metres_of(traces.file_header)
    held = np.array([scaled(traces.headers, FIELD_OF[name]) for name in POSITIONS])
    given = [getattr(traces, name) for name in POSITIONS]
    return FOOT if held.any() and np.allclose(held * FOOT, given, rtol=1e-9, atol=0) else 1.0


def _clear_unassigned(headers: Any) -> None:
    """What revision 0 leaves to any use must not become a unit or a place in a later one."""
    fields = ["trunit"] * bool(np.isin(headers["trunit"], list(SAMPLE_UNITS)).any())
    fields += ["tdunit"] * bool(np.isin(headers["tdunit"], list(SAMPLE_UNITS)).any())
    ends = np.array([[scaled(headers, end + axis) for axis in "xy"] for end in "sg"])
    midpoints = np.array([scaled(headers, field) for field in ("cdpx", "cdpy")])
    if len(ends := ends[ends.any((1, 2))]) and midpoints.any():
        away = np.hypot(*(midpoints - ends.mean(0)))
        if np.median(away) > np.hypot(*np.ptp(ends, axis=(0, 2))) > 0:
            fields += ["cdpx", "cdpy"]
    for field in fields:
        headers[field] = 0
    if fields:
        warnings.warn(
            f"Revision 0 gives no meaning to the bytes of {', '.join(fields)}, and the new file "
            "would, so they are written as zero. To keep them, set byte 3501 of the old file to 1.",
            stacklevel=5,
        )


def _headers(traces: Traces) -> Any:
    headers = np.zeros(count := len(traces.samples), HEADER)
    if traces.headers is None:
        headers["tracl"] = headers["tracr"] = np.arange(1, count + 1)
        headers["trid"] = 1
        codes = {unit: code for code, unit in SAMPLE_UNITS.items()}
        headers["trunit"] = codes.get(traces.meaning.unit or "", 0)
        east, north = traces.receiver_x - traces.source_x, traces.receiver_y - traces.source_y
        headers["offset"] = np.copysign(np.hypot(east, north), east).round()
    else:
        headers = segy_headers(traces)
        if traces.file_header and file_header.revision_of(traces.file_header) == Revision.ZERO:
            _clear_unassigned(headers)
    headers["sctrh"][~is_power_of_ten(headers["sctrh"])] = 0  # segyio applies any number
    return headers


def _warn_of_rounding(headers: Any, values: dict[str, Any], metres: float, dt: float) -> None:
    for name, wanted in values.items():
        is_angle = in_angles(headers) & name.endswith(("_x", "_y"))
        error = (abs(value_of(headers, FIELD_OF[name], metres) - wanted) * ~is_angle).max()
        if error > _COARSE * (dt if name == "t0" else 1):
            unit = "s" if name == "t0" else "m"
            warnings.warn(
                f"The trace headers hold {name} only to {error:.2g} {unit}, because it shares its "
                "scalar with a large number.",
                stacklevel=4,
            )


def _warn_of_feet(traces: Traces) -> None:
    """Only the headers are converted, and the new file no longer says what else is in feet."""
    if DEPTH_CARD in traces.text:
        return
    low, high = traces.samples.min(), traces.samples.max()
    is_named = low > 0 and re.search(r"(?i)velocit|ft/s", traces.text)
    is_velocity = bool(is_named or 600 < low <= high < 30_000) and traces.meaning.unit != "m/s"
    is_depth = traces.is_in_depth or IN_DEPTH.search(traces.text)
    if is_velocity or is_depth or (traces.meaning.unit == "m/s" and low > 0):
        warnings.warn(
            "The traces seem to hold velocities or depths, and their file was in feet. Only the "
            "headers are converted, so ft/s will be read as m/s, and a depth step in feet as "
            "metres. Write SEG-Y without `in_metres`, or multiply those by 0.3048 first.",
            stacklevel=4,
        )


def _samples(traces: Traces, headers: Any, name: str, order: Any) -> Any:
    """Their bytes. The weighting factor stays only if a reader will find the samples by it."""
    applied = weights_of(headers, file_header.format_of(traces.file_header))
    if applied is not None and "int" in name:
        with contextlib.suppress(ValueError):
            return encode_samples(traces.samples / applied, name, order)
    if applied is not None or "int" in name:
        headers["trwf"] = 0
    return encode_samples(traces.samples, name, order)


def to_bytes(
    traces: Traces, is_su: bool, order: Any, name: str, in_metres: bool
) -> tuple[bytes, Any]:
    """The file's header, and its traces as `[trace, byte]`."""
    (count, samples), microseconds = traces.samples.shape, round(traces.dt * 1e6, 6)
    if samples > MOST_IN_SEGY:
        raise ValueError(
            f"A trace holds {MOST_IN_SEGY:,} samples at most, not {samples:,}. Cut it."
        )
    fits = microseconds == _in_header(microseconds) or traces.is_in_depth  # whose step is in d1
    if is_su and (name != "float32" or not fits):
        raise ValueError(
            f"SU holds float32 samples, a whole number of up to {MOST_IN_SEGY:,} µs apart. "
            "Write SEG-Y."
        )
    headers, metres = _headers(traces), header_unit(traces)
    if traces.is_in_depth:
        is_seismic = np.isin(headers["trid"], (0, 1, SEGY_DEPTH, SU_DEPTH))
        headers["trid"][is_seismic] = SU_DEPTH if is_su else SEGY_DEPTH
    if is_su or in_metres or not traces.file_header:  # only SEG-Y's file header can say feet
        if metres != 1:
            _warn_of_feet(traces)
        convert_to_metres(headers, metres)
        metres = 1.0
    values = {key: np.broadcast_to(getattr(traces, key), count) for key in FIELD_OF}
    if is_su:  # which stores it in its own way
        values["t0"] = value_of(headers, "delrt", metres)
    encode(headers, values, metres)
    _warn_of_rounding(headers, values, metres, traces.dt)
    headers["ns"], headers["dt"] = samples, _in_header(microseconds)
    body = _samples(traces, headers, name, order)
    if is_su:
        headers = as_su(headers, traces)
    stored = headers.astype(headers.dtype.newbyteorder(order)).view(np.uint8).reshape(count, -1)
    head = b"" if is_su else _file_header(traces, order, name, microseconds, metres)
    return head, np.hstack([stored, body])
