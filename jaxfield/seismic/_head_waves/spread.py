"""Where the traces of a line were shot and recorded."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import (
    as_array,
    float_dtype,
    numpy_for,
    require_finite,
    require_level,
    require_static,
)
from jaxfield._types import Floats
from jaxfield.seismic._geometry import repeats, usual_step

_SAME_PLACE = 0.05  # of the usual distance between a shot's receivers


class Spread(NamedTuple):
    """Per trace. `source` and `receiver` number the stations along the line."""

    source_x: Floats
    receiver_x: Floats
    t0: Floats
    source: Any
    receiver: Any

    @property
    def offset(self) -> Floats:
        return self.receiver_x - self.source_x

    @property
    def spacing(self) -> float:
        return _spacing(self.source_x, self.receiver_x)

    def take(self, rows: Any) -> "Spread":
        return Spread(*(part[rows] for part in self))


def _spacing(source_x: Floats, receiver_x: Floats) -> float:
    if not (step := usual_step(receiver_x, source_x)):
        raise ValueError(
            "No shot has receivers at two places, so the geometry is absent or all zero. Give "
            "each trace's source and receiver position along the line, in metres."
        )
    return step


def _stations(x: Floats, tolerance: float) -> Any:
    places, which = np.unique(x, return_inverse=True)
    return np.append(0, np.cumsum(np.diff(places) > tolerance))[which]


def _ranks(*keys: Any) -> Any:
    return np.unique(np.stack(keys, 1), axis=0, return_inverse=True)[1].ravel()


def as_spread(
    traces: Any, source_x: Any, receiver_x: Any, dt: float, t0: Any = 0.0, shots: Any = None
) -> tuple[Any, Spread]:
    """`[trace, time]` and its geometry, from that or from `[source, receiver, time]`."""
    traces = as_array(traces)
    if traces.ndim not in (2, 3) or traces.dtype.kind not in "iuf" or traces.shape[-1] < 4:
        raise ValueError(
            f"traces must be real, [source, receiver, time] or [trace, time]; not {traces.shape}."
        )
    require_finite("traces", traces)
    require_level("dt", dt)
    for name, value in {"source_x": source_x, "receiver_x": receiver_x, "shots": shots}.items():
        require_static(name, value, "decides which traces go together")
    shape = traces.shape[:-1]

    def per_trace(name: str, values: Any, is_per_source: bool) -> Floats:
        numpy = numpy_for(values)
        array = numpy.asarray(values, float)
        require_finite(name, array)
        if is_per_source and len(shape) == 2 and array.ndim == 1:
            array = array[:, None]
        try:
            return numpy.broadcast_to(array, shape).ravel()
        except ValueError:
            raise ValueError(
                f"{name} has shape {as_array(values).shape}, which does not fit traces of "
                f"{traces.shape}."
            ) from None

    sources, receivers = (
        per_trace("source_x", source_x, True),
        per_trace("receiver_x", receiver_x, False),
    )
    tolerance = _SAME_PLACE * _spacing(sources, receivers)
    labels = np.arange(shape[0]) if len(shape) == 2 else 0
    labels = labels if shots is None else np.unique(shots, return_inverse=True)[1]
    source = _ranks(_stations(sources, tolerance), per_trace("shots", labels, True))
    receiver = _stations(receivers, tolerance)
    source = _ranks(source, repeats(_ranks(source, receiver)))
    rows = traces.reshape(-1, traces.shape[-1])
    rows = rows if rows.dtype == float_dtype(rows) else rows.astype(float_dtype(rows))
    return rows, Spread(sources, receivers, per_trace("t0", t0, True), source, receiver)
