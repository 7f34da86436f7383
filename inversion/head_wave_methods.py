"""The estimators of head waves side by side, and supervirtual interferometry, on synthetic data.

python inversion/head_wave_methods.py
"""

from typing import Any

import numpy as np

import jaxfield as jf

random, dt = np.random.default_rng(0), 0.008


def ricker(lags: Any, frequency: float = 11.0) -> Any:
    square = (np.pi * frequency * lags) ** 2
    return (1 - 2 * square) * np.exp(-square)


def in_band_noise(shape: tuple[int, ...]) -> Any:
    band = abs(np.fft.rfft(ricker(dt * (np.arange(shape[-1]) - shape[-1] // 2))))
    noise = np.fft.irfft(band * np.fft.rfft(random.normal(size=shape)))
    return noise / noise.std()


def decibels(found: Any, clean: Any) -> float:
    return float(10 * np.log10((clean**2).sum() / ((np.asarray(found) - clean) ** 2).sum()))


# 64 shots into 64 receivers, each with its own static and gain
shots, receivers = -10.0 * np.arange(1, 65), 10.0 * np.arange(64)
statics, gains = random.uniform(-0.02, 0.02, (2, 64)), random.uniform(0.7, 1.3, (2, 64))
arrival = 0.2 + (receivers - shots[:, None]) / 4000 + np.add.outer(*statics)
clean = np.outer(*gains)[..., None] * ricker(dt * np.arange(128) - arrival[..., None])
gained: dict[str, list[float]] = {}
for level in (1, 2):
    noisy = clean + level * clean.std() * in_band_noise(clean.shape)
    spectra = np.fft.rfft(noisy).transpose(2, 0, 1)
    virtual = np.fft.irfft((spectra @ spectra.conj().mT @ spectra).transpose(1, 2, 0))
    estimates = {
        "supervirtual, best scale": virtual * np.vdot(virtual, clean) / np.vdot(virtual, virtual)
    }
    for method in ("rank_one", "parallel", "serial", "combined", "multichannel"):
        estimates[method] = jf.seismic.convert_head_waves(
            noisy, shots, receivers, dt, (0, 2e3), method=method
        ).traces
    for name, traces in estimates.items():
        gained.setdefault(name, []).append(round(decibels(traces, clean), 1))
print("dB, from 0 and from -6:", gained)
