"""50,000 readings of the Osborne survey over a million cells, and over a tenth of that."""

import time
from typing import Any

import jax
import numpy as np
import pandas as pd
import pyproj

import jaxfield as jf
from benchmarks.mesh_inversion import Outcome
from benchmarks.timing import OSBORNE, compile_times, header, in_new_process, peak_gigabytes, row
from jaxfield.fields._inversion.mesh_design import design_mesh, resolved_depth
from jaxfield.fields._stations.noise import proportional_errors

FIELD = {"intensity": 51_900, "inclination": -52.98, "declination": 6.51}
FINE, COARSE = 35.0, 98.0


def lightning_creek() -> tuple[Any, Any, Any]:
    """Stations, anomaly and errors of 2% of the anomaly plus 5% of its spread."""
    table, project = pd.read_csv(OSBORNE), pyproj.Proj("EPSG:32754")
    places = np.array(project(table["longitude"], table["latitude"]))
    rows = np.argsort(abs(places.T - project(140.765, -21.81)).max(1), kind="stable")[:50_000]
    stations = np.array([*places, table["height_orthometric_m"]], float)[:, np.sort(rows)]
    anomaly = table["total_field_anomaly_nt"].to_numpy(float)[np.sort(rows)]
    return stations, anomaly, proportional_errors(anomaly)


def mesh_under(stations: Any, cell: float) -> jf.forward.Mesh:
    return design_mesh(stations, cell_size=cell, depth=resolved_depth(stations), clearance=80.0)


def invert(survey: Any, mesh: Any, double: bool = True, target: float = 1.0) -> Outcome:
    workflow = jf.fields.invert_magnetic
    with compile_times() as compiling, jax.enable_x64(double):
        start = time.perf_counter()
        result = workflow(*survey, **FIELD, mesh=mesh, target=target)
    return Outcome(time.perf_counter() - start, sum(compiling), result.misfit, peak_gigabytes())


def main() -> None:
    if not OSBORNE.exists():
        print(f"Skipped: {OSBORNE.name} is absent.")
        return
    survey = in_new_process(lightning_creek)
    header("active cells", "precision", "s (compile)", "chi²/N", "GB")
    for cell, double in (COARSE, True), (FINE, True), (FINE, False):
        mesh = mesh_under(survey[0], cell)
        found = in_new_process(invert, survey, mesh, double)
        row(f"{mesh.active.sum():,}", "float64" if double else "float32", str(found))
