"""Zero-offset migration beside a loop over PyLops' `PhaseShift`, and a large gradient's memory.

Both sides work in float64 on the same grid, with no margin and the same padding in time. PyLops
keeps one operator where the velocity is constant, and else makes one per depth.
"""

import time
from functools import partial
from typing import Any

import jax
import numpy as np
from pylops.waveeqprocessing import PhaseShift

import jaxfield as jf
from benchmarks.timing import (
    compile_times,
    header,
    in_new_process,
    interleaved,
    peak_gigabytes,
    row,
)
from jaxfield.seismic._waves.band import Band

DT, DX, DZ = 0.004, 10.0, 8.0
TRACES, SAMPLES, DEPTHS = 512, 500, 200


def diffractions(traces: int, samples: int, velocity: Any) -> Any:
    random = np.random.default_rng(0)
    points = np.zeros((traces, len(velocity)))
    points[
        random.integers(traces // 4, 3 * traces // 4, 40), random.integers(20, len(velocity), 40)
    ] = 1
    wavelet = jf.signal.ricker(15, DT, 51)
    return np.asarray(
        jf.seismic.model_section(points, velocity, DT, DX, DZ, samples, wavelet=wavelet)
    )


def with_pylops(section: Any, velocity: Any) -> Any:
    size = Band(SAMPLES, DT, None, float).size
    hertz, wavenumbers = np.fft.rfftfreq(size, DT), np.fft.fftshift(np.fft.fftfreq(TRACES, DX))
    field, image, last = np.pad(section.T, [(0, size - SAMPLES), (0, 0)]), [], None
    for speed in velocity:
        image.append(field[0].copy())
        if speed != last:
            step, last = PhaseShift(speed / 2, DZ, size, hertz, wavenumbers), speed
        field = step.rmatvec(field.ravel()).real.reshape(field.shape)
    return np.transpose(image)


def large_gradient(method: str) -> tuple[float, float, float, float]:
    layers = np.linspace(1800, 3000, 500)
    section = diffractions(1000, 1000, layers)
    velocity = (
        1.03 * layers * (1 if method == "phase_shift" else np.linspace(0.98, 1.02, 1000)[:, None])
    )

    def focus(velocity: Any, section: Any) -> Any:
        return jf.seismic.sharpness(
            jf.seismic.migrate(section, velocity, DT, DX, DZ, method=method)
        )

    with compile_times() as compiling:
        start = time.perf_counter()
        gradient = np.asarray(jax.jit(jax.grad(focus))(velocity, section))
        seconds = time.perf_counter() - start
    move = 1e-3 * np.random.default_rng(1).uniform(size=velocity.shape)
    difference = float(focus(velocity + move, section) - focus(velocity - move, section)) / 2
    return seconds, sum(compiling), peak_gigabytes(), abs(np.vdot(gradient, move) / difference - 1)


def main() -> None:
    header("velocity", "method", "jaxfield + compile, s", "PyLops, s", "speed-up", "correlation")
    for name, velocity in (
        ("constant", np.full(DEPTHS, 2400.0)),
        ("v(z)", np.linspace(1800, 3000, DEPTHS)),
    ):
        section, methods = diffractions(TRACES, SAMPLES, velocity), ("phase_shift", "45")
        jobs = [
            partial(
                jf.seismic.migrate,
                section,
                velocity,
                DT,
                DX,
                DZ,
                method=jf.seismic.OneWay(m, margin=0),
            )
            for m in methods
        ]
        *ours, (peer, _) = interleaved(*jobs, partial(with_pylops, section, velocity), repeats=3)
        theirs = with_pylops(section, velocity).ravel()
        for method, job, (own, compiling) in zip(methods, jobs, ours, strict=True):
            likeness = np.corrcoef(np.ravel(job()), theirs)[0, 1]
            times = f"{own:.2f} + {compiling:.1f}", f"{peer:.2f}", f"**{peer / own:.1f}×**"
            row(name, f"`{method}`", *times, f"{likeness:.3f}")
    print()
    header("gradient in velocity", "s (compile)", "GB", "departure from a finite difference")
    for method in ("phase_shift", "45"):
        seconds, compiling, gigabytes, error = in_new_process(large_gradient, method)
        row(
            f"`{method}`",
            f"{seconds:.0f} ({compiling:.0f})",
            f"**{gigabytes:.1f}**",
            f"{error:.0e}",
        )
