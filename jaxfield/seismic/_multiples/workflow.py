"""From a marine section to one without the surface's multiples."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_level, require_whole
from jaxfield._types import Floats, Report
from jaxfield._workflow import workflow
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.seismic._arguments import as_line_of_traces, unreported
from jaxfield.seismic._bandwidth import peak_frequency, top_frequency, warn_of_aliasing
from jaxfield.seismic._judging import given_velocities, warned
from jaxfield.seismic._multiples.removal import remove_diffracted_multiples, remove_multiples
from jaxfield.seismic._multiples.sea_floor import sea_floor_wavelet
from jaxfield.seismic._velocity.conversion import interval_velocity
from jaxfield.seismic._velocity.model import VelocityModel, as_model


@dataclasses.dataclass(frozen=True, eq=False)
class Suppression(WithFindings):
    """What `suppress_multiples` returns.

    Attributes:
        traces: `[x, time]`, without the multiples.
        wavelet: As given or as found, centred on its middle sample.
        energy_kept: The result's energy over the input's. Above 1, the method has failed.
        notes: What was found and what was assumed, in sentences. The `findings` are among them.
    """

    traces: Floats
    wavelet: Floats
    energy_kept: float
    notes: tuple[str, ...]


def _mean_intervals(velocity: float | VelocityModel, x: Floats, dt: float, count: int) -> Any:
    """One for each sample, or one for all. The method takes no change along the line."""
    model = velocity if isinstance(velocity, VelocityModel) else as_model(velocity, x[-1])
    speeds = np.asarray(interval_velocity(np.atleast_2d(model.rms(x, dt, count)).mean(0)))
    return speeds if np.ptp(speeds) > 1e-3 else speeds[0]


@workflow(
    instead="`jaxfield.seismic.remove_multiples` or "
    "`jaxfield.seismic.remove_diffracted_multiples`, with "
    "`jaxfield.seismic.sea_floor_wavelet`"
)
def suppress_multiples(
    section: ArrayLike,
    dt: float,
    *,
    velocity: float | VelocityModel | None = None,
    dx: float | None = None,
    wavelet: ArrayLike | None = None,
    length: int | None = None,
    floor_time: float | None = None,
    prewhitening: float = 1e-3,
    max_frequency: float | None = None,
    callback: Report | None = None,
) -> Suppression:
    """A marine section without the multiples of the sea's surface, as by `jaxfield demultiple`.

    The theory is for a vertical plane wave, with the direct wave muted and no gain applied. It
    warns if the result holds more energy than the input.

    Args:
        section: A plane-wave or near-offset section, `[x, time]` from time zero.
        dt: The sample interval, in seconds.
        velocity: A number in m/s, such as the water's 1500, or a `VelocityModel`. With it and
            `dx`, the diffracted multiples of an uneven sea floor go too. Without it, each trace
            is taken to lie over flat layers.
        dx: The distance between traces, in metres.
        wavelet: What a reflection coefficient of one would record, centred on its middle sample.
            By default it is found from the sea floor's primary and first multiple.
        length: Of that wavelet, in samples, made odd; three periods of the data by default.
        floor_time: The sea floor's two-way time in seconds; by default the first strong arrival's.
        prewhitening: For the division by the wavelet, as a share of its peak power.
        max_frequency: With `velocity`, the highest that is used, in Hz. By default it lies just
            above the section's band.
        callback: Called with a few words on the progress.

    Returns:
        The section without its multiples, and the wavelet.
    """
    (rows, notes), report = as_line_of_traces("section", section, dt), callback or unreported
    require_level("dx", dx)
    in_2d: dict[str, Any] = {}
    if velocity is not None:
        if dx is None:
            raise ValueError("With `velocity`, give `dx` too: the distance between traces.")
        x = dx * np.arange(len(rows), dtype=np.float64)
        speeds = _mean_intervals(velocity, x, dt, rows.shape[1])
        top, band = top_frequency(rows, dt, max_frequency)
        notes += given_velocities(speeds)
        notes += warn_of_aliasing(rows, dx, 2 * speeds.min(), top)
        in_2d = {"velocity": speeds, "dx": dx, "max_frequency": top}
        notes.append(band)
    if wavelet is None:
        report("Finding the wavelet")
        size = round(3 / peak_frequency(rows, dt) / dt) if length is None else length
        require_whole("length", size, 1)
        wavelet = sea_floor_wavelet(rows, dt, size | 1, floor_time=floor_time, **in_2d)
        notes.append(
            f"The wavelet is taken from the sea floor and its multiple, over {(size | 1) * dt:g} s."
        )
    report("Removing the multiples")
    if in_2d:
        found = remove_diffracted_multiples(
            rows, dt=dt, wavelet=wavelet, prewhitening=prewhitening, **in_2d
        ).traces
    else:
        found = remove_multiples(rows, wavelet, prewhitening=prewhitening)
    clean = np.where(rows.any(1, keepdims=True), found, 0)
    share = float(np.sum(clean**2) / np.sum(rows**2))
    notes.append(f"The traces keep {share:.1%} of their energy.")
    if not share <= 1:
        remedy = "Check the wavelet, time zero, and that no gain was applied."
        notes += warned(Finding(Code.ENERGY_ADDED, "Energy was added.", remedy))
    return Suppression(clean, np.asarray(wavelet, float), share, tuple(notes))
