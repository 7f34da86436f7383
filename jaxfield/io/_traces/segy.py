"""Reading SEG-Y of revisions 0 to 2.1."""

import re
import warnings
from typing import Any

import numpy as np

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.io._traces import file_header
from jaxfield.io._traces.file_header import START, TEXT, Revision, binary_of, revision_of, text_of
from jaxfield.io._traces.headers import (
    ANGLE_NAMES,
    HEADER,
    SCALED,
    decoded,
    has_time_scalar,
    headers_in,
    in_angles,
    is_power_of_ten,
    scaled,
    store,
)
from jaxfield.io._traces.layout import Layout, extensions_in, find_layout
from jaxfield.io._traces.sample_formats import decode_samples
from jaxfield.io._traces.text_header import check_stanzas, crs_in, warn_of_contradictions
from jaxfield.io._traces.trace_set import Traces

_USUAL_INTERVAL = 0.004
_LABEL = 128  # bytes, before a file that comes from a tape
_PAIRED_MARKS = (b"\2\1\4\3", b"\3\4\1\2")
_MOST_HALVINGS = 64  # a larger weighting exponent is some other number
SAMPLE_UNITS = dict(enumerate(("Pa", "V", "mV", "A", "m", "m/s", "m/s²", "N", "W"), 1))


def _label_size(raw: bytes) -> int:
    return _LABEL if re.match(rb"[ \d]{4}SY[012]\.\d", raw) else 0


def segy_order(raw: bytes) -> str | None:
    """The byte order of a SEG-Y file, and `None` for anything else."""
    label = _label_size(raw)
    return file_header.order_of(raw[label : label + START])


def contents(raw: bytes, order: str, layout: Layout, name: str) -> tuple[Any, Floats]:
    """The headers and the samples of SEG-Y or SU."""
    count = layout.traces
    require_memory(20 * layout.samples * count, f"A file of {count:,} traces", "Split it.")
    headers = headers_in(raw, order, layout.start, layout.stride, count).astype(HEADER)
    _require_one_interval(headers["dt"])
    table = np.frombuffer(raw, np.uint8, count * layout.stride, layout.start).reshape(count, -1)
    with np.errstate(invalid="ignore"):
        return headers, decode_samples(table[:, layout.header_size :], name, order)


def _require_one_interval(microseconds: Any) -> None:
    if len(intervals := np.unique(microseconds[microseconds > 0])) > 1:
        raise ValueError(
            f"Its traces have intervals of {intervals[:4].tolist()} µs. Split the file."
        )


def usual_interval() -> float:
    warnings.warn(
        f"The headers give no sample interval, so {_USUAL_INTERVAL} s is assumed. Give dt (--dt).",
        stacklevel=4,
    )
    return _USUAL_INTERVAL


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


def weights_of(headers: Any, name: str | None) -> Floats | None:
    """Per trace, `2 ** -trwf` where it applies: to integers, as in Seismic Unix's `segyread`."""
    powers = headers["trwf"]
    is_sane = powers.any() and ((powers >= 0) & (powers <= _MOST_HALVINGS)).all()
    return 0.5 ** powers[:, None].astype(float) if is_sane and "int" in (name or "") else None


def _check_offsets(headers: Any) -> None:
    """Some programs convert the coordinates from feet and leave `offset`, or the reverse."""
    distances = np.hypot(*(scaled(headers, f"g{a}") - scaled(headers, f"s{a}") for a in "xy"))
    offsets = abs(headers["offset"].astype(float))
    if (rows := (offsets > 20) & (distances > 0) & ~in_angles(headers)).any():
        ratio = np.median(offsets[rows] / distances[rows])
        if 3.2 < max(ratio, 1 / ratio) < 3.36:
            warnings.warn(
                f"The header `offset` is {ratio:.3g} times the distance from source to receiver, "
                "so one is in feet and the other in metres. The coordinates are used.",
                stacklevel=5,
            )


def places_of(
    headers: Any, unit: str | None, metres: float, exact: dict[str, Floats]
) -> tuple[dict[str, Any], str | None]:
    """The positions and start times, and the name of the unit that the positions were in."""
    for scalar in ("scalco", "scalel"):
        is_used = np.any([headers[field] for field in SCALED[scalar][:4]], 0)
        if (odd := headers[scalar][is_used & ~is_power_of_ten(headers[scalar])]).any():
            warnings.warn(
                f"The header {scalar} is {odd[odd != 0][0]}, and should be a power of ten. It is "
                "applied all the same, so check the positions.",
                stacklevel=4,
            )
    places = decoded(headers, metres, exact)
    _check_offsets(headers)
    angles = headers["counit"][in_angles(headers)]
    return places, ANGLE_NAMES[angles[0]] if len(angles) else unit


def _swap_pairs(raw: bytes) -> bytes:
    return np.frombuffer(raw, np.uint16, len(raw) // 2).byteswap().tobytes() + raw[len(raw) & -2 :]


def _exact_fields(headers: Any, extension: Any) -> dict[str, Floats]:
    """The further header's positions. They also go into `headers`, as finely as those allow."""
    exact: dict[str, Floats] = {}
    if extension is None:
        return exact
    for field in (*SCALED["scalco"], *SCALED["scalel"], "offset"):
        if not (abs(given := extension[field].astype(float)) < 2**31).all():
            raise ValueError(f"Its further trace headers hold no usable {field}. Export it again.")
        if given.any():
            held = headers[field] if field == "offset" else scaled(headers, field)
            exact[field] = np.where(given != 0, given, held)
    if "offset" in exact:
        headers["offset"] = exact["offset"].round()
    return exact


def _fine_interval(binary: Any, extension: Any) -> float:
    """Revision 2's, in seconds, or zero."""
    given = [float(binary["fine_dt"])]
    if extension is not None:
        _require_one_interval(extension["dt"])
        given.insert(0, float(extension["dt"].max()))
    return next((value / 1e6 for value in given if 0 < value < np.inf), 0.0)


def parse_segy(raw: bytes, order: str, dt: float | None) -> Traces:
    numbers = raw = raw[(label := _label_size(raw)) :]
    if is_paired := revision_of(raw) >= Revision.TWO and raw[3296:3300] in _PAIRED_MARKS:
        numbers, order = _swap_pairs(raw), "<" if order == ">" else ">"
    binary, revision = binary_of(numbers, order), revision_of(numbers)
    layout, name = (
        find_layout(raw, numbers, order, label),
        file_header.FORMAT_NAMES[binary["format"]],
    )
    if is_paired and layout.width % 2:
        raise ValueError(f"Its bytes are swapped in pairs, which {name} has not. Export it again.")
    head = raw[:TEXT] + numbers[TEXT:START] + raw[START : layout.start]
    headers, samples = contents(numbers, order, layout, name)
    extension = extensions_in(numbers, order, layout)

    if revision == Revision.ZERO and has_time_scalar(headers):
        warnings.warn(
            "Bytes 215-216 look like a scalar of times, but revision 0 has none, so they are not "
            "applied. If they are one, set byte 3501 to 1.",
            stacklevel=3,
        )
    if revision == Revision.ZERO:
        headers["sctrh"][is_power_of_ten(headers["sctrh"])] = 0
    if (weights := weights_of(headers, name)) is not None:
        samples *= weights
    elif headers["trwf"].any():
        warnings.warn(
            "The trace weighting factor in bytes 169-170 is not applied: it is taken only for "
            'integer samples. To apply it, multiply each trace by 0.5 ** headers["trwf"].',
            stacklevel=3,
        )
    unit, exact = file_header.length_unit_of(head), _exact_fields(headers, extension)
    check_stanzas(text_of(head[START:]), unit)
    places, unit = places_of(headers, unit, file_header.metres_of(head), exact)
    for scalar in ("scalco", "scalel"):
        if not exact.keys().isdisjoint(SCALED[scalar]):
            store(headers, scalar, exact)
    if revision >= Revision.TWO:
        dt = dt or _fine_interval(binary, extension)
    dt = dt or _interval(int(binary["dt"]), int(headers["dt"][0])) or usual_interval()

    text, codes = text_of(head[:TEXT] + head[START:]), np.unique(headers["trunit"])
    warn_of_contradictions(text, headers, file_header.length_unit_of(head))
    meaning = Meaning(
        Quantity.AMPLITUDE,
        SAMPLE_UNITS.get(codes[0]) if revision > Revision.ZERO and len(codes) == 1 else None,
        crs_in(text, is_in_metres=unit in (None, "m")),
        length_unit=unit,
    )
    return Traces(
        samples, dt, headers=headers, text=text, file_header=head, meaning=meaning, **places
    )
