"""The 240 bytes before each SEG-Y or SU trace, under Seismic Unix's names."""

import warnings
from typing import Any

import numpy as np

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

# By scalar: the attributes of `Traces` and their fields, then the other fields that it scales
_SCALED = {
    "scalco": (
        {"source_x": "sx", "source_y": "sy", "receiver_x": "gx", "receiver_y": "gy"},
        ("cdpx", "cdpy"),
    ),
    "scalel": (
        {"source_height": "selev", "receiver_height": "gelev"},
        ("sdepth", "gdel", "sdel", "swdep", "gwdep"),
    ),
    "sctrh": (
        {"t0": "delrt"},
        ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "muts", "mute"),
    ),
}
_DECIMAL_SCALARS = (1, -10, -100, -1000, -10000)


def scaled(headers: Any, field: str, scalar: str) -> Floats:
    factor = headers[scalar].astype(float)
    if scalar == "sctrh":  # older files keep anything in these bytes
        factor[~np.isin(abs(factor), np.abs(_DECIMAL_SCALARS))] = 0
    return headers[field] * np.maximum(factor, 1) / np.maximum(-factor, 1)


def _unit(headers: Any, scalar: str, metres: float) -> Any:
    if scalar == "scalco":
        return np.select([headers["counit"] == 2, headers["counit"] == 3], [1 / 3600, 1], metres)
    return 1e-3 if scalar == "sctrh" else metres


def decoded(headers: Any, metres: float) -> dict[str, Floats]:
    """Positions and start times, in metres and seconds. `metres` is the file's unit of length."""
    if np.isin(headers["counit"], (2, 3)).any():
        warnings.warn("The coordinates are angles. They are given in degrees.", stacklevel=4)
    return {
        name: scaled(headers, field, scalar) * _unit(headers, scalar, metres)
        for scalar, (fields, _) in _SCALED.items()
        for name, field in fields.items()
    }


def encode(headers: Any, values: dict[str, Floats], metres: float) -> None:
    """Sets the fields whose values have changed, with the coarsest scalar that holds them."""
    for scalar, (fields, others) in _SCALED.items():
        unit = _unit(headers, scalar, metres)
        held = {field: scaled(headers, field, scalar) for field in (*fields.values(), *others)}
        wanted = held | {field: values[name] / unit for name, field in fields.items()}
        table = np.array(list(wanted.values()))
        if np.allclose(table, list(held.values()), rtol=1e-13, atol=0):
            continue
        largest = np.iinfo(HEADER[others[0]]).max
        fitting = [s for s in _DECIMAL_SCALARS if abs(table * s).max() <= largest]
        exact = [s for s in fitting if abs(table * s - (table * s).round()).max() < 1e-6]
        chosen = next(iter(exact or fitting[::-1]), 0) or next(
            (s for s in (10, 100, 1000, 10000) if abs(table / s).max() <= largest), 0
        )
        if not chosen:
            raise ValueError(f"One of {', '.join(fields)} is too large for a trace header.")
        headers[scalar] = chosen
        for field, row in wanted.items():
            headers[field] = (row * -chosen if chosen < 0 else row / chosen).round()
