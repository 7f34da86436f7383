"""Seismic traces with their geometry."""

import dataclasses
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning, meaning_of
from jaxfield._types import Floats
from jaxfield.seismic._interpolation import sampled

POSITIONS = ("source_x", "source_y", "source_height", "receiver_x", "receiver_y", "receiver_height")
SEGY_DEPTH, SU_DEPTH = 25, 130  # values of trid
DEAD = (2, 3)  # likewise, with dummy traces
_AUXILIARY = (*range(4, 11), *range(18, 22))  # time breaks, sweeps, and signals of the source
DEPTH_CARD = "DEPTH IMAGE: ONE MILLISECOND STANDS FOR ONE METRE"


@dataclasses.dataclass(frozen=True, eq=False)
class Traces:
    """Traces of one length and interval. `Traces(samples, dt)` is enough to write a file.

    Attributes:
        samples: `[trace, time]`.
        dt: In seconds.
        t0: The time of the first sample, in seconds: one number, or if traces differ, one each.
        source_x: Per trace, in metres, like the five positions after it. Where the headers give
            angles (`headers["counit"]` is 2, 3 or 4), x and y are degrees east and north.
        headers: Per trace, the SEG-Y header as stored, under Seismic Unix's names:
            `headers["cdp"]`. Writing keeps it, but for what the other attributes say.
        text: The textual header, or a SEG-2 file's notes.
        file_header: All that stood before a SEG-Y file's first trace, for writing it again. It
            says whether the lengths in `headers` are feet.
        meaning: What the file said of its units. Ask `meaning_of`, which adds the heights.
    """

    samples: Any
    dt: float
    t0: Any = 0.0
    source_x: Any = 0.0
    source_y: Any = 0.0
    source_height: Any = 0.0
    receiver_x: Any = 0.0
    receiver_y: Any = 0.0
    receiver_height: Any = 0.0
    headers: Any = dataclasses.field(default=None, repr=False)
    text: str = dataclasses.field(default="", repr=False)
    file_header: bytes = dataclasses.field(default=b"", repr=False)
    meaning: Meaning = dataclasses.field(default=Meaning(Quantity.AMPLITUDE), repr=False)

    def __post_init__(self) -> None:
        samples = np.atleast_2d(np.asarray(self.samples))
        if samples.ndim != 2 or not samples.size or samples.dtype.kind not in "iuf":
            raise ValueError(f"samples must be real numbers, [trace, time]; not {samples.shape}.")
        if not 0 < self.dt < np.inf:
            raise ValueError(f"dt must be above zero, in seconds, not {self.dt}.")
        each: dict[str, Any] = {"samples": samples.astype(float, copy=False), "dt": float(self.dt)}
        for name in ("t0", *POSITIONS):
            values = np.asarray(getattr(self, name), float)
            if values.shape not in ((), (len(samples),)) or not np.isfinite(values).all():
                raise ValueError(f"{name} must be one number, or {len(samples)}: one per trace.")
            each[name] = np.full(len(samples), values)
        if self.headers is not None and len(self.headers) != len(samples):
            raise ValueError("There must be one header per trace. To pick traces, use select.")
        if not np.ptp(each["t0"]):
            each["t0"] = float(np.ravel(self.t0)[0])
        for name, value in each.items():
            object.__setattr__(self, name, value)

    @property
    def times(self) -> Floats:
        """Of the samples, in seconds; `[trace, time]` if the traces start at different times."""
        return np.add.outer(self.t0, self.dt * np.arange(self.samples.shape[1]))

    @property
    def is_in_depth(self) -> bool:
        """Whether `headers["trid"]` is 25 or 130, or the text is that of `migrate`'s image."""
        codes = [] if self.headers is None else self.headers["trid"]
        return DEPTH_CARD in self.text or bool(np.isin(codes, (SEGY_DEPTH, SU_DEPTH)).any())

    @property
    def is_live(self) -> NDArray[np.bool_]:
        """Per trace, false if `headers["trid"]` marks it as dead, or as an auxiliary channel.

        Those are the codes 2 to 10 and 18 to 21. Marks that leave no live trace are ignored.
        """
        codes = np.zeros(len(self.samples)) if self.headers is None else self.headers["trid"]
        is_live = ~np.isin(codes, (*DEAD, *_AUXILIARY))
        return is_live if is_live.any() else ~is_live

    def with_samples(self, samples: Any) -> Self:
        """The same headers around processed samples."""
        return dataclasses.replace(self, samples=samples)

    def samples_from_zero(self) -> Floats:
        """The samples from time zero on, as imaging and velocity analysis take them.

        Returns:
            `[trace, time]`, with zeros before a late start, and without what precedes the shot.
        """
        starts = np.atleast_1d(self.t0)[:, None] / self.dt
        if not starts.any():
            return self.samples
        count = self.samples.shape[1] + int(np.ceil(starts.max() - 1e-6))
        if not 2 <= count <= 20 * self.samples.shape[1]:
            raise ValueError(
                f"The traces start at {np.max(self.t0):g} s, too far from time zero. Mend their "
                "delay."
            )
        return np.asarray(sampled(self.samples, np.arange(count) - starts))

    def with_samples_from_zero(self, samples: Any) -> Self:
        """The same headers and times around processed samples that start at time zero.

        Args:
            samples: `[trace, time]`, laid out like the result of `samples_from_zero`.
        """
        starts = np.atleast_1d(self.t0)[:, None] / self.dt
        if starts.any():
            samples = sampled(np.asarray(samples), np.arange(self.samples.shape[1]) + starts)
        return self.with_samples(np.asarray(samples))

    def select(self, which: Any) -> Self:
        """Some traces, by a slice, a mask or indices."""
        rows = np.atleast_1d(np.arange(len(self.samples))[which])
        parts = {name: getattr(self, name) for name in ("samples", "t0", "headers", *POSITIONS)}
        return dataclasses.replace(self, **{n: v[rows] for n, v in parts.items() if np.ndim(v)})


def height_range(*heights: Any) -> tuple[float, float] | None:
    """`None` if all are zero, as in a file that gives none."""
    values = np.concatenate([np.ravel(part) for part in heights])
    return (float(values.min()), float(values.max())) if values.any() else None


@meaning_of.register
def _meaning_of_traces(traces: Traces) -> Meaning:
    heights = height_range(
        traces.source_height[traces.is_live], traces.receiver_height[traces.is_live]
    )
    return dataclasses.replace(traces.meaning, heights=heights)
