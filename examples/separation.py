"""Every separation method on one synthetic model: two ore bodies over a deep intrusion."""

import matplotlib.pyplot as plt
import numpy as np

import jaxfield as jf
from jaxfield.fields import responses, stencils

fields, spacing = jf.fields, 125.0
east, north = np.meshgrid(np.arange(-32, 33) * spacing, np.arange(-28, 29) * spacing)
stations = east, north, 0.0
ores = np.array([[-1500, -900, -900, -300, -700, -350], [900, 1400, 300, 1100, -650, -300.0]])
intrusion = np.array([-2000, 3500, -3000, 1500, -7000, -3500.0])
local = np.asarray(jf.forward.prism_gravity(stations, ores, [500, 600]))
regional = np.asarray(jf.forward.prism_gravity(stations, intrusion, 250)) + 12
sigma = 0.01 * local.max()
random = np.random.default_rng(0)
data = regional + local + random.normal(0, sigma, east.shape)

# What some methods must be told, and only roughly
away = np.minimum(np.hypot(east + 1200, north + 600), np.hypot(east - 1150, north - 700)) > 1400
guess = {"intrusion": jf.forward.Body("prism", bounds=1.05 * intrusion, density=100)}
boxes = np.vstack([ores, intrusion]) + np.outer([80, 80, 500], [-1, 1, -1, 1, -1, 0.5])
wells = random.integers(0, 57, 40), random.integers(0, 65, 40)
thickness = local[wells] / 0.02 + random.normal(0, 2, 40)  # of ore in the wells, in metres

swept = fields.separate_by_sweeping(stations, data, boxes, elements=9)
by_depth = responses.wiener(300 * responses.continuation(4000), responses.continuation(450))
regionals = {
    "trend, degree 4": fields.separate_trend(stations, data, 4).regional,
    "robust trend, degree 5": fields.separate_trend(stations, data, 5, robust=True).regional,
    "interpolation, degree 5": fields.separate_trend(stations, data, 5, where=away).regional,
    "principal components, 1": fields.separate_components(data).regional,
    "disc mean, 1,200 m": fields.apply_stencil(data, stencils.mean(spacing, 1200)),
    "ring mean, 1,200 m": fields.apply_stencil(data, stencils.ring_mean(spacing, 1200)),
    "upward, 500 m": fields.continue_field(data, spacing, 500),
    "low-pass, 4,000 m": fields.transform(data, spacing, responses.low_pass(4000, 4)),
    "Wiener, by depths": fields.transform(data, spacing, by_depth),
    "known body": fields.separate_bodies(stations, data, guess, ["intrusion"], trend=0).regional,
    "correlation, 40 wells": fields.separate_by_correlation(
        stations, data, wells, thickness
    ).regional,
    "fitted sources": fields.separate_by_sources(stations, data, sigma, max_sources=5).regional,
    "sweeping": swept.parts[2] + swept.trend,
}

# A constant belongs to neither field, so errors are counted about their mean.
errors = {}
figure, panels = plt.subplots(3, 5, figsize=(15, 8), layout="constrained", sharex=True, sharey=True)
print("| method | RMS error | largest error |\n| --- | --- | --- |")
for axes, (name, found) in zip(panels.flat, {"truth": regional, **regionals}.items(), strict=False):
    miss = np.asarray(found - regional - np.mean(found - regional))
    errors[name] = 100 * miss.std() / local.max(), 100 * abs(miss).max() / local.max()
    if name != "truth":
        print(f"| {name} | {errors[name][0]:.1f}% | {errors[name][1]:.0f}% |")
    image = axes.pcolormesh(
        east / 1e3, north / 1e3, data - regional - miss, cmap="RdBu_r", vmin=-2, vmax=2
    )
    axes.set(title=name, aspect="equal")
figure.colorbar(image, ax=panels, label="local field (mGal)", shrink=0.6)
figure.supxlabel("easting (km)")
figure.supylabel("northing (km)")
panels[-1, -1].remove()

# Antonov's split parts neighbours on a profile, so here the ores are long and the regional is off.
x = np.arange(-40, 41) * 100.0
sections = [box[[[0, 4], [1, 4], [1, 5], [0, 5]]] for box in ores]
pair = np.array([jf.forward.polygon_gravity((x, 0.0), section, 500) for section in sections])
parts = fields.split_profile(pair.sum(0) + random.normal(0, 0.01 * pair.max(), 81), 100, 4000)
miss = (np.array(parts) - pair) / pair.max() * 100
errors["split"] = miss.std(), abs(miss).max()
print(f"| split of the two ores, on a profile | {miss.std():.1f}% | {abs(miss).max():.0f}% |")
figure.savefig("separation.png", dpi=70)
