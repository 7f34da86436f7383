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
# Over 300 m, since single checkshots scatter
middles = np.arange(0, np.interp(times[-1], time, depth), DZ).clip(depth[0] + 150)
velocity = 600 / (np.interp(middles + 150, depth, time) - np.interp(middles - 150, depth, time))
lapses = 2 * DZ / velocity
reflectivity = np.nan_to_num(
    CubicSpline(times, line, 1, extrapolate=False)(lapses.cumsum() - lapses)
)
reflectivity *= lapses / DT  # the samples of time that each depth stands for

diffracted = jf.seismic.model_section(reflectivity, velocity, DT, DX, DZ, len(times) + 50)
print(
    f"{velocity.min():.0f} to {velocity.max():.0f} m/s\n\n| section | correlation with the line "
    "|\n| --- | --- |"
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
