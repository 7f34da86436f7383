"""Velocity as functions of depth or time at places along a line."""

import dataclasses
import numbers
from typing import Any

import numpy as np

from jaxfield._types import Floats

_FINE = 4000  # samples, on which functions are integrated


@dataclasses.dataclass(frozen=True, eq=False)
class VelocityModel:
    """Functions of depth or time at places along a line, linear between values and level beyond.

    Attributes:
        kind: `"depth"` or `"time"` for interval velocities, and `"rms"` for those against time.
        x: The places, in metres from the line's first trace or midpoint. `None` spreads the
            functions evenly from its start to its end.
        functions: For each place, its depths in metres or two-way times in seconds, and its
            velocities in m/s.
    """

    kind: str
    x: Floats | None
    functions: tuple[tuple[Floats, Floats], ...]

    def _along(self, rows: list[Floats], x: Any) -> Floats:
        if len(rows) == 1:
            return rows[0]
        places = np.linspace(np.min(x), np.max(x), len(rows)) if self.x is None else self.x
        return np.stack([np.interp(x, places, column) for column in np.transpose(rows)], -1)

    def _log(self, axis: Floats, velocity: Floats) -> tuple[Floats, Floats, Floats]:
        """Depth, two-way time and the integral of v² over it, on to far beyond the last value."""
        fine = np.union1d(axis, np.linspace(0, axis[-1], _FINE))
        fine = np.append(fine, fine[-1] + (1e6 if self.kind == "depth" else 1e3))
        if self.kind == "rms":
            known = np.union1d(0, axis)
            squares = np.diff(np.interp(known, axis, velocity) ** 2 * known) / np.diff(known)
            if (squares <= 0).any():
                raise ValueError(
                    f"At {known[1:][squares <= 0][0]:g} s the RMS velocity falls too fast for any "
                    "interval velocity. Smooth it, or pick again."
                )
            layers = np.searchsorted(known[1:], fine[:-1], "right").clip(0, len(squares) - 1)
            speeds = np.sqrt(squares[layers]) if len(squares) else velocity
        else:
            speeds = np.interp((fine[1:] + fine[:-1]) / 2, axis, velocity)
        lapses = np.diff(fine) * (2 / speeds if self.kind == "depth" else 1)
        depth, time, power = (
            np.append(0, np.cumsum(lapses * w)) for w in (speeds / 2, 1, speeds**2)
        )
        return depth, time, power

    def in_depth(self, x: Any, dz: float, n_depths: int) -> Floats:
        """For `migrate`: `[x, depth]`, or `[depth]` if there is one function."""
        edges = dz * np.arange(n_depths + 1)
        logs = [self._log(*function) for function in self.functions]
        return self._along([2 * dz / np.diff(np.interp(edges, *log[:2])) for log in logs], x)

    def rms(self, x: Any, dt: float, n_samples: int) -> Floats:
        """For `normal_moveout`: `[x, time]`, or `[time]` if there is one function."""
        times = dt * np.maximum(np.arange(n_samples), 0.5)
        if self.kind == "rms":
            return self._along([np.interp(times, *function) for function in self.functions], x)
        logs = [self._log(*function) for function in self.functions]
        return self._along([np.sqrt(np.interp(times, *log[1:]) / times) for log in logs], x)

    def depth_at(self, time: float) -> float:
        """The greatest depth that this two-way time reaches."""
        logs = [self._log(*function) for function in self.functions]
        return float(max(np.interp(time, log[1], log[0]) for log in logs))


def as_model(velocity: float | VelocityModel, length: float) -> VelocityModel:
    """For a line of this many metres, which it must not miss."""
    if not isinstance(velocity, VelocityModel):
        if np.ndim(velocity) or not isinstance(number := np.asarray(velocity).item(), numbers.Real):
            raise TypeError(
                "velocity must be one number in m/s, or a jaxfield.io.VelocityModel as "
                "read_velocity returns it."
            )
        if not 20 <= float(number) < 2e4:
            raise ValueError(
                f"velocity must be above zero and in m/s, such as 2000; not {number:g}."
            )
        return VelocityModel("depth", None, ((np.zeros(1), np.array([number], float)),))
    x = velocity.x
    if x is not None and len(x) > 1 and (x[0] > length or x[-1] < 0):
        raise ValueError(
            f"The velocities lie at x from {x[0]:,.0f} to {x[-1]:,.0f} m, and the line "
            f"from 0 to {length:,.0f} m. Count x from the line's first trace."
        )
    return velocity


def spaced(count: int, most: int = 40) -> Any:
    """Even rows among `count`, with the first and the last: enough for a table."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def tabulated(kind: str, x: Floats, axis: Floats, velocity: Floats) -> VelocityModel:
    """From `[x, depth or time]`."""
    rows = spaced(len(axis))
    return VelocityModel(kind, x, tuple((axis[rows], function[rows]) for function in velocity))


def slowest(model: VelocityModel, x: Floats, depth: float) -> float:
    return float(model.in_depth(x, depth / 200, 200).min())
