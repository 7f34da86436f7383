"""Seismic processing and inversion, in seconds and metres. Time is the last axis."""

from jaxfield.seismic._head_waves.accuracy import Accuracy, conversion_error, fold_needed
from jaxfield.seismic._head_waves.conversion import HeadWaves, TimeSection, convert_head_waves
from jaxfield.seismic._head_waves.regions import Region
from jaxfield.seismic._head_waves.suggestion import suggest_regions
from jaxfield.seismic._head_waves.velocity_filter import velocity_filter
from jaxfield.seismic._impedance import invert_impedance
from jaxfield.seismic._layers import Layers, layers_by_burg, layers_by_levinson, peel_layers
from jaxfield.seismic._picking import FirstBreaks, pick_first_breaks
from jaxfield.seismic._refraction import Refraction, invert_refraction
from jaxfield.seismic._wells import (
    Tie,
    TimeLog,
    estimate_wavelet,
    log_in_time,
    low_frequencies,
    tie_wavelet,
)

__all__ = [
    "Accuracy",
    "FirstBreaks",
    "HeadWaves",
    "Layers",
    "Refraction",
    "Region",
    "Tie",
    "TimeLog",
    "TimeSection",
    "conversion_error",
    "convert_head_waves",
    "estimate_wavelet",
    "fold_needed",
    "invert_impedance",
    "invert_refraction",
    "layers_by_burg",
    "layers_by_levinson",
    "log_in_time",
    "low_frequencies",
    "peel_layers",
    "pick_first_breaks",
    "suggest_regions",
    "tie_wavelet",
    "velocity_filter",
]
