"""Inline 362 of F3, modelled back to diffractions and migrated again.

    python inversion/f3_migration.py export_inline362.ascii F02-1_TD.txt

The data are dGB Earth Sciences' and TNO's (CC BY-SA), from Blouin and Gloaguen's tutorial of 2017.
The line is migrated already, so it serves as the reflectivity. The checkshots give the velocity.
"""

import sys

import numpy as np
from scipy.interpolate import CubicSpline

import jaxfield as jf

DT, DX, DZ = 0.004, 25.0, 3.0
line = np.loadtxt(sys.argv[1])[:, 2:]
times = DT * np.arange(line.shape[1])
depth, time = jf.io.read_checkshots(sys.argv[2])
fitted = np.polynomial.Polynomial.fit(time, depth, 2)
velocity = np.interp(np.arange(0, fitted(times[-1]), DZ), fitted(times), 2 * fitted.deriv()(times))
lapses = 2 * DZ / velocity
# Each depth stands for this many samples of time.
reflectivity = CubicSpline(times, line, axis=1)(np.cumsum(lapses) - lapses) * lapses / DT

diffracted = jf.seismic.model_section(reflectivity, velocity, DT, DX, DZ, len(times) + 50)
print(
    f"{velocity[0]:.0f} to {velocity[-1]:.0f} m/s\n\n| section | correlation with the line |\n| "
    "--- | --- |"
)
panels = {"The line": line, "Modelled back": diffracted[:, : len(times)]}
for name, method, factor in (
    ("Migrated again", "phase_shift", 1.0),
    ("By the 45° equation", "45", 1.0),
    ("With velocities 10% high", "phase_shift", 1.1),
):
    speeds, dz = factor * velocity, factor * DZ
    image = jf.seismic.migrate(diffracted, speeds, DT, DX, dz, method=method)
    panels[name] = jf.seismic.depth_to_time(image, speeds, DT, dz, len(times))
for name, section in list(panels.items())[1:]:
    print(f"| {name} | {np.corrcoef(np.ravel(section), line.ravel())[0, 1]:.4f} |")
shown = {name: np.asarray(section)[650:] for name, section in list(panels.items())[:3]}
title = "F3 inline 362 from crossline 950 (dGB Earth Sciences and TNO, CC BY-SA)"
jf.plot.sections(DX, in_time=shown, dt=DT, one_scale=True, title=title).savefig("f3_migration.png")
