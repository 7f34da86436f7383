"""Impedance along inline 362 of F3, against well F02-1 and beside PyLops.

    python inversion/f3_impedance.py export_inline362.ascii F02-1_logs.las F02-1_TD.txt

The data are dGB Earth Sciences' and TNO's (CC BY-SA), from Blouin and Gloaguen's tutorial of 2017.
The well gives the background below 5 Hz and the wavelet's phase and scale, so it is no blind test.
Both programs get the same two.
"""

import sys
import time
from typing import Any

import numpy as np
from pylops.avo.poststack import PoststackInversion

import jaxfield as jf

DT, WELL_CROSSLINE = 0.004, 336
rows = np.loadtxt(sys.argv[1])
section, at_well = rows[:, 2:], int(np.flatnonzero(rows[:, 1] == WELL_CROSSLINE)[0])
times = DT * np.arange(section.shape[1])

well, checkshots = jf.io.read_log(sys.argv[2]), jf.io.read_checkshots(sys.argv[3])
log = jf.seismic.log_in_time(
    well.depth, well.velocity(), well.density(), times, checkshots=checkshots
)
tie = jf.seismic.tie_wavelet(section[at_well], log, jf.seismic.estimate_wavelet(section, 41), 3)
print(f"tie: correlation {tie.correlation:.2f}, phase {tie.phase:.0f}°, {tie.shift} samples late")
logged, is_logged = np.roll(log.impedance, tie.shift), np.roll(log.is_logged, tie.shift)
background = jf.seismic.low_frequencies(logged, DT, 5)


def report(name: str, impedance: Any, truth: Any = logged, base: Any = background) -> None:
    whole = np.corrcoef(impedance[is_logged], truth[is_logged])[0, 1]
    detail = np.log([impedance / base, truth / base])[:, is_logged]
    above = f"{np.corrcoef(detail)[0, 1]:.3f}" if detail[0].any() else ""
    print(f"| {name} | {whole:.3f} | {above} |")


print("| correlation with the well | impedance | its departure from the background |")
print("| --- | --- | --- |")
report("background alone", background)
sigma = 0.3 * section[section != 0].std()
for spread in (0.003, 0.01, 0.03, 0.1):
    start = time.perf_counter()
    fit = jf.seismic.invert_impedance(section, tie.wavelet, background, sigma, spread=spread)
    name = f"jaxfield, spread {spread:g} ({time.perf_counter() - start:.1f} s)"
    report(name, np.asarray(fit.params[at_well]))

# PyLops has its impedances at the samples, and its reflectivity is the whole step of the logarithm.
truth, base = (np.sqrt(z * np.append(z[1:], z[-1])) for z in (logged, background))
scale = abs(tie.wavelet).max()
for damping in (1e-3, 1e-2, 1e-1, 1.0):
    start = time.perf_counter()
    found = PoststackInversion(
        section.T / scale,
        tie.wavelet / scale / 2,
        m0=np.tile(np.log(base)[:, None], len(section)),
        explicit=True,
        epsI=damping,
    )[0]
    name = f"PyLops, damping {damping:g} ({time.perf_counter() - start:.1f} s)"
    report(name, np.exp(found[:, at_well]), truth, base)
print(fit.message)

logs = {"well": np.where(is_logged, logged, np.nan), "background": background}
figure = jf.plot.impedance(fit.params, section, times, logs | {"inverted": fit.params[at_well]})
figure.savefig("f3_impedance.png")
