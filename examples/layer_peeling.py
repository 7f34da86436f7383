"""Peeling is exact on a clean response. With noise, a regularized fit of the waveform beats it."""

import matplotlib.pyplot as plt
import numpy as np

import jaxfield as jf

random, dt, count = np.random.default_rng(3), 0.002, 250
# Beds that end between the samples, under a slow rise with depth
thickness = random.uniform(15, 45, 19)
velocity = np.linspace(2000, 3000, 20) * np.exp(random.normal(0, 0.16, 20))
times = dt * np.arange(count)
beds = np.searchsorted(np.cumsum(2 * thickness / velocity[:-1]), times - dt / 2)
truth = 2200 * velocity[beds]

# A source so broad that peeling may take it for an impulse
wavelet = np.asarray(jf.signal.ormsby([0, 0, 170, 240], dt, 61))
wavelet = wavelet / wavelet.sum()
clean = jf.forward.layered_seismogram(wavelet, dt, count, thickness, velocity, 2200)
sigma = 0.5 * clean.std()
noisy = clean + sigma * random.normal(size=(20, count))

trend = np.exp(np.polyval(np.polyfit(times, np.log(truth), 1), times))
fit = jf.seismic.invert_impedance(
    noisy, wavelet, trend, sigma, spread=0.16, correlation=20, blocky=True, multiples="internal"
)
found = {
    "peeling, clean": jf.seismic.peel_layers(clean[None, :-1], truth[0]).impedance,
    "peeling, with noise": jf.seismic.peel_layers(noisy[:, :-1], truth[0]).impedance,
    "inversion, with noise": fit.params,
}
errors = {name: float(np.sqrt(np.mean(np.log(z / truth) ** 2))) for name, z in found.items()}
print(errors, f"the trend alone: {np.log(trend / truth).std():.3f}")

figure, row = plt.subplots(1, 3, figsize=(9, 4.5), sharex=True, sharey=True, layout="constrained")
for axes, (name, impedance) in zip(row, found.items(), strict=True):
    axes.plot(impedance.T / 1e6, times, color="C0", linewidth=0.5)
    axes.plot(truth / 1e6, times, color="k", linewidth=1)
    axes.set(title=f"{name}: {errors[name]:.0%} RMS", xlabel="impedance (10⁶ kg/m²s)")
row[0].set(ylabel="two-way time (s)", ylim=(times[-1], 0), xlim=(2, 12))
figure.savefig("layer_peeling.png", dpi=90)
