"""The 240 bytes before each SEG-Y or SU trace, under Seismic Unix's names."""

import enum
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfield._meaning.units import unpacked_degrees
from jaxfield._types import Floats

_FIELDS = (
    ("i4", "tracl tracr fldr tracf ep cdp cdpt"),
    ("i2", "trid nvs nhs duse"),
    ("i4", "offset gelev selev sdepth gdel sdel swdep gwdep"),
    ("i2", "scalel scalco"),
    ("i4", "sx sy gx gy"),
    ("i2", "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute"),
    ("u2", "ns dt"),
    ("i2", "gain igc igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils"),
    ("i2", "lcf hcf lcs hcs year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    ("i4", "cdpx cdpy iline xline sp"),
    ("i2", "scalsp trunit"),
    ("i4", "tdcm"),
    ("i2", "tdcp tdunit triden sctrh stype"),
    ("i4", "sedm"),
    ("i2", "sede"),
    ("i4", "smm"),
    ("i2", "sme smunit"),
    ("i4", "uint1 uint2"),
)
HEADER = np.dtype([(name, kind) for kind, names in _FIELDS for name in names.split()])

# By scalar: the fields that it scales
SCALED = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("selev", "gelev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "sctrh": ("delrt", "sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "muts", "mute"),
}
_SCALAR_OF = {field: scalar for scalar, fields in SCALED.items() for field in fields}
# By attribute of `Traces`
FIELD_OF = {
    "t0": "delrt",
    "source_x": "sx",
    "source_y": "sy",
    "source_height": "selev",
    "receiver_x": "gx",
    "receiver_y": "gy",
    "receiver_height": "gelev",
}
_DECIMAL_SCALARS = (1, -10, -100, -1000, -10000)


class CoordinateUnit(enum.IntEnum):
    """The codes of `counit`. In `DMS`, 5° 10' 3.5" is the number 51003.5."""

    LENGTH = 1
    ARC_SECONDS = 2
    DEGREES = 3
    DMS = 4


ANGLE_NAMES = {
    CoordinateUnit.ARC_SECONDS: "arc seconds",
    CoordinateUnit.DEGREES: "degrees",
    CoordinateUnit.DMS: "degrees, minutes and seconds",
}


def headers_in(raw: bytes, order: Any, start: int, stride: int, count: int) -> Any:
    """A view of the file's bytes."""
    return np.ndarray(count, HEADER.newbyteorder(order), raw, start, (stride,))


def is_power_of_ten(scalars: Any) -> Any:
    return np.isin(abs(scalars.astype(int)), np.abs(_DECIMAL_SCALARS))


def scaled(headers: Any, field: str) -> Floats:
    """With its scalar applied, in the file's unit."""
    factor = headers[scalar := _SCALAR_OF[field]].astype(float)
    if scalar == "sctrh":  # older files keep anything in these bytes
        factor[~is_power_of_ten(factor)] = 0
    return headers[field] * np.maximum(factor, 1) / np.maximum(-factor, 1)


def has_time_scalar(headers: Any) -> bool:
    """Whether bytes 215-216, taken as a scalar, would change a start time."""
    return bool((scaled(headers, "delrt") != headers["delrt"]).any())


def in_angles(headers: Any) -> Any:
    """Per trace."""
    return np.isin(headers["counit"], list(ANGLE_NAMES))


def are_on_the_globe(x: Any, y: Any) -> bool:
    return bool((abs(x) <= 360).all() and (abs(y) <= 90).all())


def in_our_units(headers: Any, field: str, values: Floats, metres: float) -> Floats:
    """A field's values in seconds, metres or degrees. `metres` is the file's unit of length."""
    if _SCALAR_OF[field] == "sctrh":
        return values * 1e-3
    if _SCALAR_OF[field] == "scalel" or not in_angles(headers).any():
        return values * metres
    is_in = [headers["counit"] == unit for unit in ANGLE_NAMES]
    return np.select(is_in, [values / 3600, values, unpacked_degrees(values)], values * metres)


def value_of(headers: Any, field: str, metres: float) -> Floats:
    return in_our_units(headers, field, scaled(headers, field), metres)


def decoded(headers: Any, metres: float, exact: Mapping[str, Floats]) -> dict[str, Floats]:
    """The positions and start times of `Traces`. `exact` values replace those of their fields."""

    def values() -> dict[str, Floats]:
        return {
            name: in_our_units(headers, field, exact.get(field, scaled(headers, field)), metres)
            for name, field in FIELD_OF.items()
        }

    found, rows = values(), in_angles(headers)
    if not rows.any():
        return found
    x, y = (np.array([found[f"source_{axis}"], found[f"receiver_{axis}"]]) for axis in "xy")
    if not x.any() and not y.any():
        x, y = (value_of(headers, field, metres) for field in ("cdpx", "cdpy"))
    if are_on_the_globe(x[..., rows], y[..., rows]):
        warnings.warn("The coordinates are angles. They are given in degrees.", stacklevel=5)
        return found
    warnings.warn(
        "The headers call the coordinates angles (bytes 89-90), but they can be no longitudes and "
        "latitudes. They are taken as lengths.",
        stacklevel=5,
    )
    headers["counit"][rows] = CoordinateUnit.LENGTH
    return values()


def store(headers: Any, scalar: str, values: Mapping[str, Floats]) -> None:
    """Sets fields, in the file's unit, with the coarsest scalar that holds them and its others."""
    wanted = {field: values.get(field, scaled(headers, field)) for field in SCALED[scalar]}
    table = np.array(list(wanted.values()))
    largest = np.iinfo(HEADER[SCALED[scalar][0]]).max
    fitting = [s for s in _DECIMAL_SCALARS if abs(table * s).max() <= largest]
    exact = [s for s in fitting if abs(table * s - (table * s).round()).max() < 1e-6]
    chosen = next(iter(exact or fitting[::-1]), 0) or next(
        (s for s in (10, 100, 1000, 10000) if abs(table / s).max() <= largest), 0
    )
    if not chosen:
        raise ValueError(f"One of {', '.join(wanted)} is too large for a trace header.")
    headers[scalar] = chosen
    for field, row in wanted.items():
        headers[field] = (row * -chosen if chosen < 0 else row / chosen).round()


def encode(headers: Any, values: Mapping[str, Floats], metres: float) -> None:
    """Sets the fields whose values have changed. `values` are as `decoded` returns them."""
    for scalar, fields in SCALED.items():
        held = {field: value_of(headers, field, metres) for field in fields}
        wanted = held | {f: values[name] for name, f in FIELD_OF.items() if f in fields}
        if all(np.allclose(wanted[field], held[field], rtol=1e-13, atol=0) for field in fields):
            continue
        unit: Any = 1e-3 if scalar == "sctrh" else metres
        if scalar == "scalco":
            rows = in_angles(headers)
            if not are_on_the_globe(*(np.r_[wanted[f"s{a}"], wanted[f"g{a}"]] for a in "xy")):
                # Lengths have replaced the angles, and the midpoints' angles cannot stay.
                wanted |= {field: np.where(rows, 0, held[field]) for field in ("cdpx", "cdpy")}
                rows[:] = False
            # In degrees, the finest scalar would round to 11 m.
            headers["counit"] = np.where(rows, CoordinateUnit.ARC_SECONDS, CoordinateUnit.LENGTH)
            unit = np.where(rows, 1 / 3600, metres)
        store(headers, scalar, {field: np.nan_to_num(row) / unit for field, row in wanted.items()})


def convert_to_metres(headers: Any, metres: float) -> None:
    """Every length and velocity in them, from a unit of this many metres."""
    if metres == 1:
        return
    for field in ("offset", "wevel", "swevel"):
        headers[field] = (headers[field] * metres).round()
    for scalar in ("scalel", "scalco"):
        rows = ~in_angles(headers) | (scalar == "scalel")
        if len(part := headers[rows]):
            store(part, scalar, {field: scaled(part, field) * metres for field in SCALED[scalar]})
            headers[rows] = part
