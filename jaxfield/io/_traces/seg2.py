"""SEG-2, the format of engineering seismographs."""

import re
import struct
import warnings
from typing import Any

import numpy as np

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning
from jaxfield._meaning.units import length_name, parse_unit, size_of
from jaxfield._types import Floats
from jaxfield.io._text.numbers import numbers_in
from jaxfield.io._traces.headers import HEADER
from jaxfield.io._traces.segy import SAMPLE_UNITS
from jaxfield.io._traces.trace_set import Traces

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_KINDS = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_DESCALING = "DESCALING_FACTOR"
_TIMES = ("DELAY", "SAMPLE_INTERVAL", "SKEW")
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


def _strings(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    found: dict[str, str] = {}
    start = 0
    while start + 2 <= len(block) and (size := struct.unpack_from(f"{order}H", block, start)[0]):
        # What follows a string's terminator is left over from the instrument's memory.
        text = block[start + 2 : start + size].lstrip(b"\0").partition(terminator)[0]
        words = text.partition(b"\0")[0].decode("latin-1").split()
        found |= {words[0].upper(): " ".join(words[1:])} if words else {}
        start += size
    return found


def _own_unit(text: str) -> str | None:
    """The standard has none after a number, but some programs write one."""
    found = re.search(r"[\d.]\s*([^\W\d_]+)$", text)
    return found[1] if found else None


def _numbers(strings: dict[str, str], key: str, default: float = 0.0) -> list[float]:
    """Three, filled up with the default. Some instruments write decimal commas."""
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "E", strings.get(key, ""))  # as Fortran writes
    if "." in text or re.search(r",[-+\d]+,", text):  # so the commas part the numbers
        text = text.replace(",", " ")
    factor = 1.0
    if key in _TIMES and (unit := _own_unit(text)):
        factor = size_of(unit, "time", key, "Export it in seconds.")
    return [*(factor * number for number in numbers_in(text)), default, default, default][:3]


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
    end = raw[9 : 9 + min(raw[8], 2)].strip() or b"\0"
    notes, each, rows = _strings(raw[32 + table : min(pointers)], order, end), [], []
    for pointer in pointers:
        mark, size, _, samples, code = struct.unpack_from(f"{order}HHIIB", raw, pointer)
        if mark != 0x4422 or count * samples > len(raw):
            raise ValueError(f"no whole trace at byte {pointer}")
        each.append(notes | _strings(raw[pointer + 32 : pointer + size], order, end))
        rows.append(_samples(raw, order, pointer + size, samples, code))
    return notes, each, rows


def _metres(strings: dict[str, str]) -> float | None:
    """The unit of a trace's locations, or `None` if it gives no unit or no location."""
    own = (_own_unit(strings.get(f"{end}_LOCATION", "")) for end in ("RECEIVER", "SOURCE"))
    unit = next(
        (u for u in own if u and (size := parse_unit(u)) and size.quantity == "length"),
        strings.get("UNITS", ""),
    )
    is_placed = any(any(_numbers(strings, f"{end}_LOCATION")) for end in ("SOURCE", "RECEIVER"))
    if unit.upper() in ("", "NONE") or not is_placed:
        return None
    return size_of(unit, "length", "Each location", "Export it with UNITS METERS or UNITS FEET.")


def _warn_of_missing_places(each: list[dict[str, str]]) -> None:
    """A file without any is placed by tables, but beside others a zero passes for a place."""
    keys = ("SOURCE_LOCATION", "RECEIVER_LOCATION")
    if any(any(_numbers(strings, key)) for strings in each for key in keys):
        for key in keys:
            if lacking := sum(not numbers_in(strings.get(key, "")) for strings in each):
                warnings.warn(
                    f"{lacking} of {len(each)} traces have no {key}, and are put at 0 unless a "
                    "table places them (--shots, --receivers).",
                    stacklevel=4,
                )


def _sample_unit(each: list[dict[str, str]]) -> str | None:
    """The standard's is the millivolt. DMT's instruments may name another."""
    units = {s.get("SCALE_UNIT", "mV") if any(_numbers(s, _DESCALING)) else None for s in each}
    if len(units) > 1:
        warnings.warn(
            f"The traces differ in unit, by their {_DESCALING} or SCALE_UNIT, so their amplitudes "
            "cannot be compared. If those matter, export all in one unit.",
            stacklevel=4,
        )
    return units.pop() if len(units) == 1 else None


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
    if (skew := abs(column("SKEW")[0]).max()) > (dt or intervals[0]):
        warnings.warn(
            f"The headers give a SKEW of up to {skew:g} s, which is not added to the times.",
            stacklevel=3,
        )
    headers = np.zeros(len(rows), HEADER)
    headers["tracl"], headers["trid"] = np.arange(1, len(rows) + 1), 1
    for field, key in _NUMBERS.items():
        headers[field] = column(key)[0].clip(-(most := np.iinfo(HEADER[field]).max), most)
    _warn_of_missing_places(each)
    stated = [_metres(strings) for strings in each]
    metres = np.array([size or 1.0 for size in stated])
    sources, receivers = metres * column("SOURCE_LOCATION"), metres * column("RECEIVER_LOCATION")
    east, north = (receivers - sources)[:2]
    headers["offset"] = np.copysign(np.hypot(east, north), east).clip(-2e9, 2e9).round()
    # The samples are sums over the stack, and the factor is that of one blow.
    scales, unit = column(_DESCALING)[0] / np.maximum(column("STACK")[0], 1), _sample_unit(each)
    headers["trunit"] = next((code for code, name in SAMPLE_UNITS.items() if name == unit), 0)
    length_unit = next((length_name(size) for size in stated if size), None)
    return Traces(
        np.array(rows) * np.where(scales == 0, 1, scales)[:, None],
        dt or intervals[0],
        delays + 0.0,
        *sources,
        *receivers,
        headers=headers,  # type: ignore[misc]
        text="\n".join(f"{key} {value}" for key, value in notes.items()),
        meaning=Meaning(Quantity.AMPLITUDE, unit, length_unit=length_unit),
    )
