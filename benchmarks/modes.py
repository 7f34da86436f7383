"""float32, and two CPU devices, against float64 on one. Each mode runs in a new process."""

import contextlib
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxfield as jf
from benchmarks.migration import diffractions
from benchmarks.timing import header, in_new_process, interleaved, row


def jobs() -> dict[str, Callable[[], Any]]:
    random, utm = np.random.default_rng(0), np.array([512_345.67, 7_654_321.23, 0])
    stations = tuple((random.uniform([0, 0, 10], [5000, 5000, 100], (2048, 3)) + utm).T)
    corners = random.uniform([0, 0, -1200], [5000, 5000, -200], (2048, 3)) + utm
    prisms = np.stack([corners, corners + random.uniform(50, 150, (2048, 3))], -1).reshape(-1, 6)
    values, velocity = random.normal(size=(3, 2048)), np.linspace(1800, 3000, 100)
    section = diffractions(512, 500, velocity)
    return {
        "prism `g_z`, 2048², in UTM": lambda: jf.forward.prism_gravity(stations, prisms, values[0]),
        "prism `b`, 2048², in UTM": lambda: jf.forward.prism_magnetic(stations, prisms, values),
        "phase-shift migration": lambda: jf.seismic.migrate(section, velocity, 0.004, 10, 8),
        "45° migration": lambda: jf.seismic.migrate(section, velocity, 0.004, 10, 8, method="45"),
    }


def timed(double: bool, devices: int) -> dict[str, tuple[float, Any]]:
    jax.config.update("jax_num_cpu_devices", devices)
    named = jobs()
    with jax.enable_x64(double), jf.parallel.sharded() if devices > 1 else contextlib.nullcontext():
        times = interleaved(*named.values(), repeats=3)
        return {
            n: (t, np.asarray(job())) for (n, job), (t, _) in zip(named.items(), times, strict=True)
        }


def main() -> None:
    usual, single, dealt = (
        in_new_process(timed, *mode) for mode in ((True, 1), (False, 1), (True, 2))
    )
    header("job", "float64, s", "float32's speed-up", "its error / peak", "two devices' speed-up")
    for name, (seconds, values) in usual.items():
        error = abs(single[name][1] - values).max() / abs(values).max()
        gains = [f"{seconds / other[name][0]:.1f}×" for other in (single, dealt)]
        row(name, f"{seconds:.2f}", gains[0], f"{error:.0e}", gains[1])
