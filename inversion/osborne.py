"""Approximate the Osborne aeromagnetic survey (Geoscience Australia, CC BY 4.0), or part of it.

    python inversion/osborne.py osborne-magnetic.csv.xz [POINTS]

Every 200th reading is held out, and POINTS of the rest are drawn at random: all by default.
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
import pyproj

import jaxfield as jf

table = pd.read_csv(sys.argv[1])
places = pyproj.Proj("EPSG:32754")(table["longitude"], table["latitude"])
stations = np.array([*places, table["height_orthometric_m"]], float)
anomaly = table["total_field_anomaly_nt"].to_numpy(float)
held = np.arange(len(table)) % 200 == 0
used = np.random.default_rng(0).permutation(np.flatnonzero(~held))
used = np.sort(used[: int(sys.argv[2]) if sys.argv[2:] else None])

start = time.perf_counter()


def report(words: str) -> None:
    print(f"{time.perf_counter() - start:5.0f} s  {words}", flush=True)


field = jf.fields.approximate(stations[:, used], anomaly[used], callback=report)
report(f"fitted {len(used):,} readings; converged: {field.converged}")
misses = field.predict(stations[:, held]) - anomaly[held]
print(f"carriers at {field.carriers.heights.round()} m, noise {field.sigma[0]:.2f} nT")
print(f"RMS: fitted {field.residual.std():.2f} nT, held out {misses.std():.2f} nT")
print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
