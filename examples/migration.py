"""Scatterers, sinusoidal beds and a graben: sections from the two-way solver, and their images."""

import matplotlib.pyplot as plt
import numpy as np

import jaxfield as jf

cell, dt = 5.0, 0.001
x, z = np.meshgrid(cell * np.arange(301), cell * np.arange(141), indexing="ij")
velocity = 2400 + 0.8 * z + 0.2 * x


def bed(depth: np.ndarray) -> np.ndarray:
    return np.exp(-(((z - depth) / 6) ** 2))


points = [(400, 200), (750, 350), (850, 350), (1100, 550)]
drop = 110 * np.clip((270 - abs(x - 750)) / 90, 0, 1)
earths = {
    "scatterers": sum(bed(down) * np.exp(-(((x - along) / 6) ** 2)) for along, down in points),
    "sinusoidal beds": sum(bed(top + 35 * np.cos(x / 80)) for top in (150, 350, 550)),
    "graben": sum(bed(top + drop) for top in (200, 320, 440)),
}

wavelet = np.pad(jf.signal.ricker(20, dt, 201), (0, 700))
figure, table = plt.subplots(3, 3, figsize=(12, 7), layout="constrained")
likeness = {}
for row, (name, earth) in zip(table, earths.items(), strict=True):
    # Reflectors that explode at time zero, at half the velocity, give a zero-offset section.
    waves = jf.seismic.acoustic_waves(earth, wavelet, velocity / 2, dt, cell, cell)
    section = waves.traces[::2, 100::4]
    image = jf.seismic.migrate(section, velocity[::2], 4 * dt, 2 * cell, cell, method="45")
    likeness[name] = np.corrcoef(earth[::2].ravel(), np.maximum(image, 0).ravel())[0, 1]
    panels = (name, earth, 700), ("section", section, 0.8), ("45° migration", image, 700)
    for axes, (title, values, bottom) in zip(row, panels, strict=True):
        peak, extent = 0.8 * abs(values).max(), (0, 1500, bottom, 0)
        axes.imshow(values.T, "RdBu_r", vmin=-peak, vmax=peak, extent=extent, aspect="auto")
        label = "time (s)" if title == "section" else "depth (m)"
        axes.set(title=title, xlabel="distance (m)", ylabel=label)
print(likeness)
figure.savefig("migration.png", dpi=80)
