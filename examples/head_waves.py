"""Three head waves under reflections, ground roll and noise."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import jaxfield as jf

random, dt = np.random.default_rng(0), 0.008


def ricker(lags: Any, frequency: float = 11.0) -> Any:
    square = (np.pi * frequency * lags) ** 2
    return (1 - 2 * square) * np.exp(-square)


def decibels(found: Any, clean: Any) -> float:
    return float(10 * np.log10((clean**2).sum() / ((np.asarray(found) - clean) ** 2).sum()))


# Shots every 200 m, each into 9 km of receivers 50 m apart, over undulating refractors
shots = 200.0 * np.arange(40)
offset = 50.0 * np.arange(10, 181)
receivers, times = shots[:, None] + offset, dt * np.arange(400)
x = np.linspace(-1e3, 18e3, 191)
interfaces = [
    -60 + 15 * np.sin(x / 500),
    -760 + 60 * np.sin(x / 900),
    -1200 + 90 * np.cos(x / 1400),
]
arrivals = jf.forward.refraction_times(
    (shots[:, None], 0), (receivers, 0), x, interfaces, [900, 2000, 4000, 5700], first_only=False
)
waves = [
    np.nan_to_num(ricker(times - np.minimum(t, 99)[..., None])) * (2e3 / offset[:, None]) ** 1.5
    for t in np.asarray(arrivals[1:])
]
middle = (shots[:, None] + receivers) / 2
reflections = sum(
    ricker(times - np.hypot(t0 + 0.03 * np.sin(middle / 700), offset / speed)[..., None], 14)
    for t0, speed in ((0.83, 1900), (1.06, 2500), (1.4, 3900), (1.8, 4800))
)
frequencies = np.fft.rfftfreq(2000, dt)
delays = offset[:, None] * frequencies / (450 + 450 * np.exp(-frequencies / 5))
roll = np.fft.irfft(np.exp(-2j * np.pi * delays) * frequencies**2 * np.exp(-frequencies / 2.5))[
    :, :400
]
others = (0.7 * reflections + 3 * roll / abs(roll).max()) * (2e3 / offset[:, None]) ** 1.5
noise = jf.signal.convolve(random.normal(size=others.shape), jf.signal.ricker(11, dt, 41), "same")
recorded = sum(waves) + others + 0.03 * noise / noise.std()

regions = []
for wave, speed, near, far in ((0, 2000, 500, 2000), (1, 4000, 2500, 3500), (2, 5700, 4500, 9000)):
    reduced = np.asarray(arrivals[wave + 1] - offset / speed)[:, (offset >= near) & (offset <= far)]
    regions.append(
        jf.seismic.Region((near, far), speed, (reduced.min() - 0.13, reduced.max() + 0.13))
    )
found = jf.seismic.convert_head_waves(recorded, shots, receivers, dt, regions)
scores = {}
for region, wave in zip(regions, waves, strict=True):
    inside = (offset >= region.offsets[0]) & (offset <= region.offsets[1])
    reduced = (times - offset[:, None] / region.velocity)[inside]
    is_in_window = (reduced > region.window[0]) & (reduced < region.window[1])
    forms = recorded[:, inside], recorded[:, inside] * is_in_window, found.traces[:, inside]
    scores[region.velocity] = [decibels(traces, wave[:, inside]) for traces in forms]
    print(
        "{} m/s: {:.1f} dB recorded, {:.1f} in its window, {:.1f} converted".format(
            region.velocity, *scores[region.velocity]
        )
    )

figure, row = plt.subplots(1, 2, figsize=(10, 4.5), sharey=True, layout="constrained")
restored = found.traces * found.converted[..., None]
for axes, name, traces in zip(row, ("Recorded", "Head waves"), (recorded, restored), strict=True):
    shown = (traces[20] * (offset[:, None] / 2e3) ** 1.5).T
    axes.pcolormesh(offset / 1e3, times, shown, cmap="RdBu_r", vmin=-1.5, vmax=1.5)
    axes.set(title=name, xlabel="offset (km)")
row[0].set(ylabel="time (s)", ylim=(times[-1], 0))
figure.savefig("head_waves.png", dpi=90)
