"""SU: SEG-Y's traces alone, with bytes 181-240 of each header put to Seismic Unix's own use."""

import struct
import warnings
from typing import Any

import numpy as np

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning
from jaxfield._types import Floats
from jaxfield.io._traces.headers import HEADER, SCALED, has_time_scalar, headers_in, scaled
from jaxfield.io._traces.layout import Layout
from jaxfield.io._traces.segy import contents, places_of, usual_interval
from jaxfield.io._traces.trace_set import SU_DEPTH, Traces

_OWN = 180  # bytes that SU shares with SEG-Y
_FLOATS = ("d1", "f1", "d2", "f2", "ungpow", "unscale")
# SU has no place for these. We keep them in bytes that it leaves unassigned, before a mark.
_KEPT = ("cdpx", "cdpy", "iline", "xline", "sp")
_MARK = int.from_bytes(b"JAXF")
_SU_HEADER = np.dtype(
    HEADER.descr[: (HEADER.names or ()).index("cdpx")]
    + [(name, "f4") for name in _FLOATS]
    + [("ntr", "i4"), ("unassigned", "i2", 4)]
    + [(name, "i4") for name in (*_KEPT, "mark")]
)
_TRANSFORMED = (*range(110, 120), 121, 122)


def su_order(raw: bytes) -> str | None:
    """The byte order in which all traces have the first one's length; of two, the tamer."""
    ranges = {}
    for order in "<>" if len(raw) > HEADER.itemsize else "":
        samples = struct.unpack_from(f"{order}H", raw, 114)[0]
        count, rest = divmod(len(raw), stride := HEADER.itemsize + 4 * samples)
        if (
            samples
            and not rest
            and (headers_in(raw, order, 0, stride, count)["ns"] == samples).all()
        ):
            powers = np.frexp(np.frombuffer(raw, f"{order}f4", samples, HEADER.itemsize))[1]
            ranges[order] = np.ptp(powers), struct.unpack_from(f"{order}H", raw, 116)[0]
    return min(ranges, key=ranges.__getitem__, default=None)


def _is_plausible(values: Any) -> Any:
    """SEG-Y's integers, read as floats, are nearly all minute."""
    with np.errstate(invalid="ignore"):
        return (abs(values) > 1e-9) & (abs(values) < 1e9)


def _has_su_words(headers: Any) -> bool:
    """Whether bytes 181 on hold SU's floats. Many programs leave SEG-Y's integers there."""
    own = np.ascontiguousarray(headers).view(_SU_HEADER)
    floats = np.array([own[name] for name in _FLOATS[:5]])
    is_plausible = _is_plausible(floats)
    if is_plausible[0].any():  # an interval is the same for all traces, and a midpoint is not
        return len(np.unique(floats[0])) == 1
    return bool(is_plausible.any() and (is_plausible | (floats == 0)).all())


def _optional_words(headers: Any) -> Any:
    """A view of bytes 181-240."""
    return headers.view(np.uint8).reshape(len(headers), -1)[:, _OWN:]


def segy_headers(traces: Traces) -> Any:
    """A copy of its headers, without any of SU's own words, which SEG-Y's names would misread."""
    headers = np.zeros(len(traces.samples), HEADER)
    headers[:] = traces.headers
    if _is_from_su(traces):
        _optional_words(headers)[:] = 0
    return headers


def _is_from_su(traces: Traces) -> bool:
    if traces.file_header or traces.headers is None:
        return False
    return _has_su_words(traces.headers.astype(HEADER))


def _decimal(values: Any) -> Floats:
    """Single precision's 0.0125 as 0.0125, and what is no plausible number as zero."""
    return np.where(_is_plausible(values), values, np.float32(0)).astype(str).astype(float)


def su_word(traces: Traces, name: str) -> float:
    """One of SU's own floats on the first trace, such as `d2`; zero if they are not from SU."""
    if not _is_from_su(traces):
        return 0.0
    return float(_decimal(traces.headers[:1].astype(HEADER).view(_SU_HEADER)[name])[0])


def parse_su(raw: bytes, order: Any, dt: float | None) -> Traces:
    count = struct.unpack_from(f"{order}H", raw, 114)[0]
    layout = Layout(0, HEADER.itemsize, count, 4, len(raw) // (HEADER.itemsize + 4 * count))
    headers, samples = contents(raw, order, layout, "float32")
    own = np.ndarray(layout.traces, _SU_HEADER.newbyteorder(order), raw, 0, (layout.stride,))
    own, step, starts = own.astype(_SU_HEADER), 0.0, np.zeros(layout.traces)
    if is_own := _has_su_words(headers):
        if has_time_scalar(headers):
            warnings.warn(
                "Bytes 215-216 look like SEG-Y's scalar of times. SU has none, so they are not "
                "applied.",
                stacklevel=3,
            )
        headers = own.copy().view(HEADER)
        headers["sctrh"] = 0
        step, starts = abs(_decimal(own["d1"])[0]), _decimal(own["f1"])
    elif has_time_scalar(headers):
        warnings.warn(
            "The start times are scaled by bytes 215-216, as in SEG-Y, from which these headers "
            "seem to come. Seismic Unix would not do so.",
            stacklevel=3,
        )
    if (own["mark"] == _MARK).all():
        _optional_words(headers)[:] = 0
        for name in _KEPT:
            headers[name] = own[name]
    if np.isin(headers["trid"], _TRANSFORMED).any():
        warnings.warn(
            "By `trid`, these are spectra or complex traces, not plain ones.", stacklevel=3
        )
        step, starts = 0.0, 0 * starts
    if step and (headers["trid"] == SU_DEPTH).any():
        warnings.warn("The traces are in depth. A millisecond stands for a metre.", stacklevel=3)
        dt, starts = dt or step / 1e3, starts / 1e3

    places, unit = places_of(headers, None, 1.0, {})
    # f1 refines delrt, which holds whole milliseconds. Where they differ by more, f1 is stale.
    agrees = (places["t0"] == 0) | (abs(starts - places["t0"]) < 1e-3)
    places["t0"] = np.where(is_own & (starts != 0) & agrees, starts, places["t0"])
    dt = dt or headers["dt"][0] / 1e6 or step or usual_interval()
    meaning = Meaning(Quantity.AMPLITUDE, length_unit=unit)
    return Traces(samples, dt, headers=headers, meaning=meaning, **places)


def as_su(headers: Any, traces: Traces) -> Any:
    """The SEG-Y headers of these traces, in metres, as SU has them."""
    t0, dt = np.broadcast_to(traces.t0, len(headers)), traces.dt
    headers, most = headers.copy(), np.iinfo(np.int16).max
    for field in SCALED["sctrh"]:
        times = (t0 * 1e3 if field == "delrt" else scaled(headers, field)).round()
        headers[field] = np.where(abs(times) <= most, times, 0)
    kept, own = headers[list(_KEPT)].copy(), headers.view(_SU_HEADER)
    _optional_words(headers)[:] = 0
    if _is_from_su(traces):
        _optional_words(headers)[:] = _optional_words(traces.headers.astype(HEADER))
    elif any(kept[name].any() for name in _KEPT):
        own[list(_KEPT)], own["mark"] = kept, _MARK
    unit = np.full(len(headers), 1e3 if (headers["trid"] == SU_DEPTH).any() else 1)
    if (own["d1"] != 0).any() or (unit != 1).any():
        own["d1"] = dt * unit
    errors = abs(headers["delrt"] * 1e-3 - t0)
    own["f1"] = np.where((errors > 1e-9) | (own["f1"] != 0) | (unit != 1), t0 * unit, 0)
    if errors.max() > dt / 2:
        warnings.warn(
            "SU's `delrt` holds whole milliseconds up to 32,767, so the exact start time is in "
            f"`f1`. Programs that read only `delrt` will be off by {errors.max():.3g} s. For "
            "those, write SEG-Y.",
            stacklevel=4,
        )
    return own
