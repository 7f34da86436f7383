"""Seismic processing and inversion, in seconds and metres. Time is the last axis."""

from jaxfield.seismic._impedance import invert_impedance
from jaxfield.seismic._layers import Layers, layers_by_burg, layers_by_levinson, peel_layers
from jaxfield.seismic._wells import (
    Tie,
    TimeLog,
    estimate_wavelet,
    log_in_time,
    low_frequencies,
    tie_wavelet,
)

__all__ = [
    "Layers",
    "Tie",
    "TimeLog",
    "estimate_wavelet",
    "invert_impedance",
    "layers_by_burg",
    "layers_by_levinson",
    "log_in_time",
    "low_frequencies",
    "peel_layers",
    "tie_wavelet",
]
