"""Clocks and tables for the benchmarks."""

import contextlib
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax

SURVEYS = Path(__file__).parents[2] / "shared/data/potential"
OSBORNE = SURVEYS / "osborne-magnetic/osborne-magnetic.csv.xz"


def interleaved(*jobs: Callable[[], Any], repeats: int = 5) -> list[tuple[float, float]]:
    """Each job's median time and what its first call took beyond that.

    The jobs take turns, so that a busy spell on the machine hits them alike.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats + 1):
        for job, record in zip(jobs, times, strict=True):
            start = time.perf_counter()
            jax.block_until_ready(job())
            record.append(time.perf_counter() - start)
    medians = [statistics.median(record[1:]) for record in times]
    return [(m, max(record[0] - m, 0)) for m, record in zip(medians, times, strict=True)]


@contextlib.contextmanager
def compile_times() -> Iterator[list[float]]:
    """Collects the seconds that JAX spends lowering and compiling."""
    seconds: list[float] = []

    def listen(event: str, duration: float, **_: Any) -> None:
        if "backend_compile" in event or "mlir_module" in event:
            seconds.append(duration)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seconds
    jax.monitoring.unregister_event_duration_listener(listen)


def in_new_process(job: Callable[..., Any], *arguments: Any) -> Any:
    """Nothing is compiled there yet, and its peak memory is the job's own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(job, arguments)


def peak_gigabytes() -> float:
    """On Linux a new process inherits its parent's `ru_maxrss`, but not its `VmHWM`."""
    if (status := Path("/proc/self/status")).exists():
        return float(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
