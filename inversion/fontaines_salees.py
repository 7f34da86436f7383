"""Head waves of the Fontaines salées line (Zeyen and Léger 2024, with PyRefra), under added noise.

    python inversion/fontaines_salees.py FOLDER

The headers' positions and times mislead, so both come from the folder's tables.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import jaxfield as jf

folder, random = Path(sys.argv[1]), np.random.default_rng(0)
files = sorted(folder.glob("Rec_*.seg2"))
shots = [jf.io.read_traces(file) for file in files]
late = {int(row[0]): row[4] for row in np.loadtxt(folder / "file_corrections.dat")}
t0 = np.array([s.t0 + late.get(int(f.stem[4:]), 0) for s, f in zip(shots, files, strict=True)])
recorded, dt = np.array([shot.samples[:, :1600] for shot in shots]), shots[0].dt
source_x = np.loadtxt(folder / "shots.geo")[: len(shots), 1]
receiver_x = np.loadtxt(folder / "receivers.geo")[: recorded.shape[1], 1]
authors, rows = np.full(recorded.shape[:2], np.nan), np.loadtxt(folder / "picks.dat")
authors[rows[:, 0].astype(int) - 1, rows[:, 1].astype(int) - 1] = rows[:, 2]

offset, line = receiver_x - source_x[:, None], (source_x, receiver_x, dt)
times = t0[:, None, None] + dt * np.arange(recorded.shape[2])
share = (times - 0.0199 - abs(offset)[..., None] / 4600 + 0.006) / 0.021
taper = np.sin(np.pi / 2 * np.clip(np.minimum(share, 1 - share) / 0.15, 0, 1)) ** 2


def noise_like(signal: Any) -> Any:
    """With the mean amplitude spectrum of these traces."""
    amplitude = np.sqrt((abs(np.fft.rfft(signal)) ** 2).mean(0))
    return np.fft.irfft(amplitude * np.fft.rfft(random.normal(size=recorded.shape)))


def size(traces: Any) -> Any:
    return np.linalg.norm(traces, axis=-1, keepdims=True) + 1e-300


# Offsets from +12 m, windowed and normalised, scored against the recorded traces
is_used = (offset >= 12) & recorded.any(2)
clean = recorded * taper / size(recorded * taper)
noise = noise_like(clean[is_used])
noise /= np.sqrt(((noise * taper)[is_used] ** 2).sum(1).mean())
region = jf.seismic.Region((12, 70), 4600, (0.0199 - 0.006, 0.0199 + 0.015), side=1)
print("| method | from 0 dB | from -6 dB |\n| --- | --- | --- |")
gains = {}
for method in ("rank_one", "parallel", "serial", "combined", "multichannel"):
    gains[method] = []
    for level in (1, 2):
        noisy = (recorded / size(recorded * taper) + level * noise) * is_used[..., None]
        found = jf.seismic.convert_head_waves(noisy, *line, region, t0=t0, method=method)
        misses = (np.asarray(found.traces) - clean)[is_used]
        gains[method].append(-10 * np.log10((misses**2).sum(1).mean()))
    print(f"| {method} | {gains[method][0]:.1f} | {gains[method][1]:.1f} |", flush=True)

# Noise over the whole record, on the traces from 12 m on, relative to each one's window
is_far = abs(offset) >= 12
noise = noise_like(clean[is_far]) * is_far[..., None]
noise *= size(recorded * taper) / np.sqrt(((noise * taper)[is_far] ** 2).sum(1).mean())
regions = [jf.seismic.Region((12, 70), 4600, (0.004, 0.037))]  # with quiet before the wave
print("\n| noise | traces | picked of 1,858 | median miss, ms | within 2 ms | from 12 m on |")
print("| --- " * 6 + "|")
for name, level in (("as recorded", 0), ("20 dB", 0.1), ("10 dB", 10**-0.5), ("0 dB", 1)):
    noisy = recorded + level * noise
    restored = jf.seismic.convert_head_waves(noisy, *line, regions, t0=t0).traces
    for kind, traces, cut in (("plain", noisy, ()), ("converted", restored, regions)):
        misses = 1e3 * abs(
            jf.seismic.pick_first_breaks(traces, *line, t0=t0, regions=cut).times - authors
        )
        near = [np.mean(misses[part & np.isfinite(authors)] < 2) for part in (True, is_far)]
        count = np.isfinite(misses).sum()
        print(
            f"| {name} | {kind} | {count} | {np.nanmedian(misses):.2f} "
            f"| {near[0]:.0%} | {near[1]:.0%} |"
        )
