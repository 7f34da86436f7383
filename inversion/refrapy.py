"""One of the two Refrapy lines (Guedes, Maciel and Rocha 2022, MIT), from its shots to its layers.

    python inversion/refrapy.py FOLDER

The layers are found twice: from our picks on the restored traces, and from the authors'.
"""

import sys
from pathlib import Path

import numpy as np

import jaxfield as jf

folder = Path(sys.argv[1])
line = jf.io.read_line(
    sorted(folder.glob("*.dat")), topography=next(folder.glob("*topography*"), None)
)
geometry = line.source_x, line.receiver_x, line.dt
regions = jf.seismic.suggest_regions(line.samples, *geometry)
restored = jf.seismic.convert_head_waves(line.samples, *geometry, regions)
breaks = jf.seismic.pick_first_breaks(restored.traces, *geometry, regions=regions)
print(*regions, f"noise falls by up to {restored.gain:.1f} dB", sep="\n")

ends = (line.source_x, line.source_height), (line.receiver_x, line.receiver_height)
authors = jf.io.read_picks(next(folder.glob("*.sgt")))
ours = dict(zip(zip(line.source_x, line.receiver_x, strict=True), breaks.times, strict=True))
pairs = zip(authors.sources[0], authors.receivers[0], strict=True)
misses = np.array([ours[pair] for pair in pairs]) - authors.times
print(f"our picks miss the authors' by a median of {1e3 * np.nanmedian(abs(misses)):.1f} ms")

print("| picks | velocities, m/s | depth, m | RMS, ms |\n| --- | --- | --- | --- |")
fits = {}
for name, picks, options in (
    ("the authors'", authors, {}),
    ("the authors', `lateral`", authors, {"lateral": True}),
    ("ours", jf.io.Picks(*ends, breaks.times), {"loss": "huber"}),
):
    fits[name] = found = jf.seismic.invert_refraction(*picks[:3], **options)
    speeds = np.median(found.velocities.reshape(len(found.velocities), -1), 1)
    stack = " over ".join(f"{speed:,.0f}" for speed in speeds)
    depth = (found.ground - found.interfaces[0])[found.is_seen[0]]
    print(
        f"| {name} | {stack} | {depth.min():.1f} to {depth.max():.1f} "
        f"| {1e3 * found.rms:.2f} |" + " not converged" * (not found.converged)
    )
jf.plot.refraction(fits["the authors'"], *authors[:3], title=folder.name).savefig("refrapy.png")
