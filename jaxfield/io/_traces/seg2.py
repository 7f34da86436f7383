"""SEG-2, the format of engineering seismographs."""

import struct
import warnings
from typing import Any

import numpy as np

from jaxfield._constants import FOOT
from jaxfield._types import Floats
from jaxfield.io._text.numbers import numbers_in
from jaxfield.io._traces.headers import HEADER
from jaxfield.io._traces.trace_set import Traces

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_KINDS = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_UNITS = {"FEET": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01}
_NUMBERS = {
    "fldr": "SHOT_SEQUENCE_NUMBER",
    "tracf": "CHANNEL_NUMBER",
    "ep": "SOURCE_STATION_NUMBER",
    "grnofr": "RECEIVER_STATION_NUMBER",
    "cdp": "CDP_NUMBER",
    "nvs": "STACK",
}


def seg2_order(raw: bytes) -> str | None:
    return _ORDERS.get(raw[:2])


def _strings(block: bytes, order: str) -> dict[str, str]:
    found: dict[str, str] = {}
    start = 0
    while start + 2 <= len(block) and (size := struct.unpack_from(f"{order}H", block, start)[0]):
        words = block[start + 2 : start + size].decode("latin-1").replace("\0", " ").split()
        found |= {words[0].upper(): " ".join(words[1:])} if words else {}
        start += size
    return found


def _numbers(strings: dict[str, str], key: str, default: float = 0.0) -> list[float]:
    """Three, filled up with the default. Some instruments write decimal commas."""
    return [*numbers_in(strings.get(key, "")), default, default, default][:3]


def _samples(raw: bytes, order: str, start: int, count: int, code: int) -> Floats:
    if code in _KINDS:
        return np.frombuffer(raw, order + _KINDS[code], count, start).astype(float)
    if code != 3:
        raise ValueError(f"unknown sample format {code}")
    # Four exponents in a word, then four mantissas in ones' complement
    words = np.frombuffer(raw, f"{order}i2", -(-count // 4) * 5, start).reshape(-1, 5).astype(int)
    mantissas = words[:, 1:] + (words[:, 1:] < 0)
    return np.ldexp(mantissas, words[:, :1] >> np.arange(0, 16, 4) & 15).ravel()[:count]


def _blocks(raw: bytes, order: str) -> tuple[dict[str, str], list[dict[str, str]], list[Floats]]:
    table, count = struct.unpack_from(f"{order}HH", raw, 4)
    pointers = struct.unpack_from(f"{order}{count}I", raw, 32)
    notes, each, rows = _strings(raw[32 + table : min(pointers)], order), [], []
    for pointer in pointers:
        mark, size, _, samples, code = struct.unpack_from(f"{order}HHIIB", raw, pointer)
        if mark != 0x4422 or count * samples > len(raw):
            raise ValueError(f"no whole trace at byte {pointer}")
        each.append(notes | _strings(raw[pointer + 32 : pointer + size], order))
        rows.append(_samples(raw, order, pointer + size, samples, code))
    return notes, each, rows


def parse_seg2(raw: bytes, order: str, dt: float | None) -> Traces:
    try:
        with np.errstate(invalid="ignore"):
            notes, each, rows = _blocks(raw, order)
    except (struct.error, ValueError) as error:
        raise ValueError(f"It is damaged or cut short ({error}). Copy it again.") from None

    def column(key: str, default: float = 0.0) -> Any:
        return np.array([_numbers(strings, key, default) for strings in each]).T

    intervals = np.unique(column("SAMPLE_INTERVAL")[0])
    if len(intervals) > 1 or len(set(map(len, rows))) > 1:
        raise ValueError("Its traces differ in length or interval. Export them apart.")
    if not (dt or intervals[0]):
        raise ValueError("Its headers give no sample interval. Give dt (--dt), in seconds.")
    delays = column("DELAY")[0]
    if "SUMMIT" in notes.get("INSTRUMENT", "").upper() and delays.max() > 0:
        delays = -delays
        warnings.warn(
            f"A Summit seismograph's DELAY is a pre-trigger, so times start at {delays[0]:g} s.",
            stacklevel=3,
        )
    headers = np.zeros(len(rows), HEADER)
    headers["tracl"], headers["trid"] = np.arange(1, len(rows) + 1), 1
    for field, key in _NUMBERS.items():
        headers[field] = column(key)[0].clip(-(most := np.iinfo(HEADER[field]).max), most)
    metres = _UNITS.get(notes.get("UNITS", "").upper(), 1.0)
    sources, receivers = metres * column("SOURCE_LOCATION"), metres * column("RECEIVER_LOCATION")
    headers["offset"] = (receivers[0] - sources[0]).clip(-2e9, 2e9).round()
    scales = column("DESCALING_FACTOR", 1.0)[0]
    return Traces(
        np.array(rows) * np.where(scales == 0, 1, scales)[:, None],
        dt or intervals[0],
        delays + 0.0,
        *sources,
        *receivers,
        headers=headers,  # type: ignore[misc]
        text="\n".join(f"{key} {value}" for key, value in notes.items()),
    )
