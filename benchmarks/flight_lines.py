"""100,000 readings of the Osborne survey, beside Harmonica's gradient-boosted sources."""

import time
from typing import Any

import harmonica
import numpy as np
import pandas as pd
import pyproj

import jaxfield as jf
from benchmarks.timing import OSBORNE, compile_times, header, in_new_process, row

COUNT = 100_000
PEER = {"depth": 250, "damping": 1, "random_state": 0}


def timed(is_peer: bool, stations: Any, data: Any, held: Any, truth: Any) -> tuple[float, ...]:
    approximate, start = jf.fields.approximate, time.perf_counter()
    with compile_times() as compiling:
        if is_peer:
            field = harmonica.EquivalentSourcesGB(**PEER).fit(tuple(stations), data)
        else:
            field = approximate(stations, data)
        misses = np.asarray(field.predict(tuple(held))) - truth
    return time.perf_counter() - start, sum(compiling), float(np.sqrt(np.mean(misses**2)))


def main() -> None:
    if not OSBORNE.exists():
        print("Skipped: the Osborne survey is not in ../shared/data.")
        return
    table = pd.read_csv(OSBORNE)
    places = pyproj.Proj("EPSG:32754")(table["longitude"], table["latitude"])
    stations = np.array([*places, table["height_orthometric_m"]], float)
    anomaly = table["total_field_anomaly_nt"].to_numpy(float)
    held = np.arange(len(table)) % 200 == 0
    used = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(~held))[:COUNT])
    given = stations[:, used], anomaly[used], stations[:, held], anomaly[held]
    header(
        "fit and prediction", "s", "of which XLA compiles", "held-out RMS, nT", "time / the first's"
    )
    first = None
    for name, is_peer in (
        ("jaxfield, defaults", False),
        ("Harmonica, depth 250 m, damping 1", True),
    ):
        seconds, compiling, error = in_new_process(timed, is_peer, *given)
        first = first or seconds
        row(name, f"{seconds:.0f}", f"{compiling:.0f}", f"{error:.1f}", f"{seconds / first:.1f}×")
