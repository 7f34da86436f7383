"""Lightning Creek in the Osborne survey (Geoscience Australia, CC BY 4.0), over a million cells.

    python inversion/osborne_inversion.py osborne-magnetic.csv.xz [CELL_SIZE] [READINGS]

It takes the 50,000 readings of a square about the anomaly, or a random part of them, with the
default errors. Susceptibility is not negative. A run that is killed resumes.
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
import pyproj

import jaxfield as jf

CENTRE = 140.765, -21.81
table = pd.read_csv(sys.argv[1])
project = pyproj.Proj("EPSG:32754")
places = np.array(project(table["longitude"], table["latitude"]))
window = np.argsort(abs(places.T - project(*CENTRE)).max(1), kind="stable")[:50_000]
rows = np.sort(np.random.default_rng(0).permutation(window)[: int((sys.argv[3:] or [50_000])[0])])
stations = np.array([*places, table["height_orthometric_m"]], float)[:, rows]
anomaly = table["total_field_anomaly_nt"].to_numpy(float)[rows]
del table, places

start = time.perf_counter()


def report(result: jf.fields.MeshInversion) -> None:
    steps = result.history.steps
    words = (
        f"step {steps[-1]}: chi²/N {result.misfit:.2f}" if len(steps) else " ".join(result.notes)
    )
    print(f"{time.perf_counter() - start:5.0f} s  {words}", flush=True)


checkpoint = jf.io.Checkpoint("osborne.npz")
result = jf.fields.invert_magnetic(
    stations,
    anomaly,
    intensity=51_900,
    inclination=-52.98,
    declination=6.51,
    cell_size=float((sys.argv[2:] or [36])[0]),
    clearance=80,
    trend=1,
    checkpoint=checkpoint,
    callback=report,
)
print(
    result.message, f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB"
)
checkpoint.path.unlink(missing_ok=True)

# The same model through exact prisms, at some of the stations
some, field = slice(None, None, 250), (51_900, -52.98, 6.51)
exact = jf.forward.mesh_magnetic(stations[:, some], result.mesh, *field, path="matrix-free")
error = abs(exact(result.model) - (result.predicted - result.regional)[some]).max()
print(f"Largest error of the planes: {error:.2f} nT, {error / abs(anomaly).max():.0e} of the peak")
jf.plot.inversion(result, stations, "magnetic", title="Lightning Creek").savefig("osborne.png")
