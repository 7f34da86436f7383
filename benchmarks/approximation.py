"""A field from 9,656 scattered stations, beside Harmonica's equivalent sources."""

import time
from typing import Any

import harmonica
import numpy as np

import jaxfield as jf
from benchmarks.timing import header, in_new_process, row

COUNT, HELD, SIGMA = 9656, 2000, 0.02


def survey() -> tuple[Any, Any, Any, Any]:
    """Point masses under hills: noisy data to fit, and the true field at other stations."""
    random = np.random.default_rng(0)
    east, north = random.uniform(0, 2e4, (2, COUNT + HELD))
    stations = np.array([east, north, 100 + 80 * np.sin(east / 1500) * np.cos(north / 2100)])
    depths = 300 * 10 ** random.uniform(0, 1, 300)
    places = (*random.uniform(0, 2e4, (2, 300)), -depths)
    clean = np.array(
        jf.forward.point_gravity(stations, places, random.normal(0, 1e5, 300) * depths**2)
    )
    data = clean[:COUNT] + random.normal(0, SIGMA, COUNT)
    return stations[:, :COUNT], data, stations[:, COUNT:], clean[COUNT:]


def chosen(stations: Any, data: Any) -> Any:
    return jf.fields.approximate(stations, data).carriers


def timed(settings: Any, stations: Any, data: Any, held: Any, truth: Any) -> tuple[float, float]:
    approximate, start = jf.fields.approximate, time.perf_counter()
    if isinstance(settings, dict):
        field = harmonica.EquivalentSources(**settings).fit(tuple(stations), data)
    else:
        field = approximate(stations, data, None if settings is None else SIGMA, carriers=settings)
    misses = np.asarray(field.predict(tuple(held))) - truth
    return time.perf_counter() - start, float(np.sqrt(np.mean(misses**2)))


def main() -> None:
    given = survey()
    header("fit and prediction", "s, with compiling", "held-out RMS, mGal", "time / the first's")
    first = None
    for name, settings in {
        "jaxfield, carriers given": in_new_process(chosen, *given[:2]),
        "jaxfield, carriers chosen": None,
        "Harmonica, depth 600 m, damping 0.1": {"depth": 600, "damping": 0.1},
    }.items():
        seconds, error = in_new_process(timed, settings, *given)
        first = first or seconds
        row(name, f"{seconds:.1f}", f"{error:.4f}", f"{seconds / first:.1f}×")
