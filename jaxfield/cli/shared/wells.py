"""A well's logs on the time axis, and wavelets, for the commands that take them."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfield import io, seismic, signal
from jaxfield._types import Floats
from jaxfield.cli.shared.run import Run


def time_log(run: Run, path: Path, flags: dict[str, Any], times: Floats) -> seismic.TimeLog:
    log = io.read_log(path)
    velocity = log.velocity(flags["sonic"], flags["sonic_unit"])
    if not 200 < (usual := np.nanmedian(velocity)) < 9000:
        raise ValueError(f"The sonic log gives about {usual:,.0f} m/s. Check --sonic-unit.")
    gardner = 310 * velocity**0.25
    try:
        density = log.density(flags["density"])
    except ValueError:
        if flags["density"]:
            raise
        density = np.full_like(velocity, np.nan)
    if (is_missing := np.isnan(density) & np.isfinite(velocity)).any():
        ratios = (density / gardner)[np.isfinite(density * gardner)]
        density = np.where(is_missing, gardner * (np.median(ratios) if len(ratios) else 1), density)
        run.note(f"Density comes from Gardner's rule on {is_missing.mean():.0%} of the log.")
    checkshots = flags["checkshots"] and io.read_checkshots(flags["checkshots"])
    if not checkshots:
        run.note("Without --checkshots, time starts at the log's depth zero.")
    return seismic.log_in_time(log.depth, velocity, density, times, checkshots=checkshots)


def ricker(frequency: float, dt: float) -> Floats:
    if not 1e-4 < frequency * dt <= 1 / 6:
        raise ValueError(
            f"At {dt:g} s between samples, --ricker must lie between {1e-4 / dt:.3g} and "
            f"{1 / (6 * dt):.3g} Hz, not at {frequency:g}."
        )
    return np.asarray(signal.ricker(frequency, dt, 2 * round(1.5 / (frequency * dt)) + 1))
