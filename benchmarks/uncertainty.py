"""What resolved cells and an ensemble add to an inversion. Each case is run in a new process.

The first call includes compiling, and the second is without it. The draws' time includes theirs.
"""

import time
from typing import Any

import numpy as np

import jaxfield as jf
from benchmarks.timing import header, in_new_process, row

DRAWS = 32
CASES = {
    "gravity, 500 scattered": (500, False, False, True),
    "magnetic, 1,600 scattered": (1_600, False, True, True),
    "magnetic, 40 × 40 grid": (1_600, True, True, True),
    "gravity, 200 × 200 grid": (40_000, True, False, False),
}


def survey(count: int, is_grid: bool, is_magnetic: bool) -> tuple[Any, Any, float]:
    random = np.random.default_rng(0)
    line = np.linspace(0, 4000, round(count**0.5))
    x, y = np.meshgrid(line, line) if is_grid else random.uniform(0, 4000, (2, count))
    stations, block = (x, y, 50.0), [1500, 2300, 1700, 2400, -600, -200]
    clean = jf.forward.prism_gravity(stations, block, 400.0)
    if is_magnetic:
        field = jf.forward.prism_magnetic(stations, block, jf.forward.magnetic_vector(2.0, 60, 0))
        clean = jf.forward.total_field_anomaly(field, 60, 0)
    sigma = 0.01 * float(np.ptp(clean))
    return stations, random.normal(clean, sigma), sigma


def measure(count: int, is_grid: bool, is_magnetic: bool, draws: bool) -> list[str]:
    given = survey(count, is_grid, is_magnetic)
    invert: Any = jf.fields.invert_magnetic if is_magnetic else jf.fields.invert_gravity
    main = {"intensity": 5e4, "inclination": 60, "declination": 0} if is_magnetic else {}

    def timed(**options: Any) -> tuple[float, float, int]:
        """The seconds up to the last stage, the seconds after it, and the cells."""
        times = [time.perf_counter()]

        def follow(result: jf.fields.MeshInversion) -> None:
            if result.resolved is None:
                times.append(time.perf_counter())

        result = invert(*given, clearance=50, callback=follow, **main, **options)
        return times[-1] - times[0], time.perf_counter() - times[-1], result.model.size

    plain = [timed() for _ in range(2)]
    cells = [f"{plain[0][2]:,}", " / ".join(f"{solve:.2f}" for solve, _, _ in plain)]
    cells.append(" / ".join(f"**{more / solve:.0%}**" for solve, more, _ in plain))
    return [*cells, f"{timed(ensemble=DRAWS)[1]:.0f}" if draws else ""]


def main() -> None:
    header("survey", "cells", "inversion, s", "resolved cells add", f"{DRAWS} draws add, s")
    for name, case in CASES.items():
        row(name, *in_new_process(measure, *case))
