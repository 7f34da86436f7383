"""Hit and false-alarm rates of `detect`, on synthetic white noise with planted anomalies."""

import matplotlib.pyplot as plt
import numpy as np

import jaxfield as jf

east, north = np.meshgrid(np.arange(150.0) * 10, np.arange(150.0) * 10)
regional = 50 + east / 100 + 8 * np.sin(north / 900) * np.cos(east / 1200)
lattice = np.reshape(np.meshgrid([250.0, 750, 1250], [250.0, 750, 1250]), (2, -1))
random, draws = np.random.default_rng(0), 6
amplitudes, rates = [0, 1, 1.5, 2, 3, 5, 20], []

print("| peak / noise | found as reliable | false reliable per map | doubtful per map |")
print("| --- | --- | --- | --- |")
for amplitude in amplitudes:
    hits = false = doubtful = 0
    for _ in range(draws):
        x, y = lattice + random.uniform(-60, 60, lattice.shape)
        squares = (east[..., None] - x) ** 2 + (north[..., None] - y) ** 2
        planted = amplitude * np.exp(-squares / (2 * 30**2)) @ random.choice([-1, 1], len(x))
        table = jf.fields.detect(regional + planted + random.normal(size=east.shape), 10).anomalies
        found = table[table["reliable"]]
        near = np.hypot(found["easting"][:, None] - x, found["northing"][:, None] - y) < 50
        matched = near.any(0).sum() * (amplitude > 0)
        hits, false, doubtful = (
            hits + matched,
            false + len(found) - matched,
            doubtful + len(table) - len(found),
        )
    rates.append((hits / (9 * draws), false / draws, doubtful / draws))
    print("| {} | {:.0%} | {:.1f} | {:.0f} |".format(amplitude, *rates[-1]))

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.semilogx(amplitudes[1:], [100 * rate[0] for rate in rates[1:]], "o-")
axes.set_xticks(amplitudes[1:], map(str, amplitudes[1:]))
axes.set(xlabel="peak / noise", ylabel="found as reliable (%)", title="Anomalies 7 cells wide")
figure.savefig("detection.png", dpi=90)
