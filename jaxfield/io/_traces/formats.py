"""Reading and writing seismic traces."""

import warnings
from pathlib import Path

import numpy as np

from jaxfield._checks import require_choice, require_finite, require_level
from jaxfield.io._atomic import staging
from jaxfield.io._text.lines import FilePath, read_bytes
from jaxfield.io._traces.sample_formats import SAMPLE_FORMATS
from jaxfield.io._traces.seg2 import parse_seg2, seg2_order
from jaxfield.io._traces.segy import parse_segy, segy_order
from jaxfield.io._traces.su import parse_su, su_order
from jaxfield.io._traces.trace_set import Traces
from jaxfield.io._traces.writing import to_bytes

_ORDERS = {"big": ">", "little": "<"}
_FORMATS = ((su_order, parse_su), (seg2_order, parse_seg2), (segy_order, parse_segy))


def read_traces(path: FilePath, *, dt: float | None = None) -> Traces:
    """A SEG-Y, SU or SEG-2 file, whatever its name, byte order, sample format and compression.

    The scalars of coordinates and times are applied, and feet become metres. Coordinates in
    arc seconds or in degrees, minutes and seconds become degrees, with a warning.

    Args:
        path: The file.
        dt: In seconds, in place of the headers' sample interval.
    """
    require_level("dt", dt)
    raw = read_bytes(path)
    for order_of, parse in _FORMATS:
        if order := order_of(raw):
            try:
                traces = parse(raw, order, dt)
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
            if bad := np.count_nonzero(is_bad := ~np.isfinite(traces.samples)):
                warnings.warn(
                    f"{path}: {bad:,} samples are not finite, and were set to zero.", stacklevel=2
                )
                traces.samples[is_bad] = 0
            return traces
    raise ValueError(f"{path} is not SEG-Y, SU or SEG-2, or it is cut short. Check the file.")


def write_traces(
    path: FilePath,
    traces: Traces,
    *,
    sample_format: str = "float32",
    byte_order: str | None = None,
    overwrite: bool = False,
    in_metres: bool = False,
) -> None:
    """Write SEG-Y, or SU if the name ends in `.su`. Headers that were read are kept.

    Args:
        path: The file.
        traces: As read, from `with_samples` or `select`, or new.
        sample_format: `"float32"`, `"float64"`, `"ibm"`, or a signed or unsigned integer of 8, 16,
            24, 32 or 64 bits, such as `"int16"`.
        byte_order: `"big"`, SEG-Y's default, or `"little"`, SU's.
        overwrite: Replace a file that exists.
        in_metres: Convert the headers of a SEG-Y file in feet, which otherwise stays in feet.
            SU has no word for the unit, so it is always in metres. Samples in ft/s and a depth
            step in feet are not converted, and get a warning.
    """
    path = Path(path)
    is_su = path.suffix.lower() == ".su"
    byte_order = byte_order or ("little" if is_su else "big")
    require_choice("byte_order", byte_order, _ORDERS)
    require_choice("sample_format", sample_format, SAMPLE_FORMATS)
    if not isinstance(traces, Traces):
        raise TypeError("Give Traces, as in jaxfield.io.Traces(samples, dt).")
    require_finite("samples", traces.samples)
    head, body = to_bytes(traces, is_su, _ORDERS[byte_order], sample_format, in_metres)
    with staging(path.parent, overwrite) as folder, (folder / path.name).open("wb") as file:
        file.write(head)
        body.tofile(file)
