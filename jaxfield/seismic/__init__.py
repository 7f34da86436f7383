"""Seismic processing and inversion, in seconds and metres. Time is the last axis."""

from jaxfield.seismic._head_waves.accuracy import Accuracy, conversion_error, fold_needed
from jaxfield.seismic._head_waves.conversion import HeadWaves, TimeSection, convert_head_waves
from jaxfield.seismic._head_waves.regions import Region
from jaxfield.seismic._head_waves.suggestion import suggest_regions
from jaxfield.seismic._head_waves.velocity_filter import velocity_filter
from jaxfield.seismic._imaging.least_squares import least_squares_migration
from jaxfield.seismic._imaging.shots import migrate_shots, model_shots
from jaxfield.seismic._imaging.zero_offset import migrate, model_section
from jaxfield.seismic._impedance.inversion import invert_impedance
from jaxfield.seismic._impedance.recursions import (
    Layers,
    layers_by_burg,
    layers_by_levinson,
    peel_layers,
)
from jaxfield.seismic._impedance.wells import (
    Tie,
    TimeLog,
    estimate_wavelet,
    log_in_time,
    low_frequencies,
    tie_wavelet,
)
from jaxfield.seismic._multiples.removal import (
    Demultiple,
    add_multiples,
    remove_diffracted_multiples,
    remove_multiples,
)
from jaxfield.seismic._multiples.sea_floor import sea_floor_wavelet
from jaxfield.seismic._refraction.inversion import Refraction, invert_refraction
from jaxfield.seismic._refraction.picking import FirstBreaks, pick_first_breaks
from jaxfield.seismic._velocity.conversion import depth_to_time, interval_velocity, rms_velocity
from jaxfield.seismic._velocity.focusing import refine_velocity, sharpness
from jaxfield.seismic._velocity.moveout import flatness, gain, normal_moveout, semblance, stack
from jaxfield.seismic._velocity.picking import pick_velocity
from jaxfield.seismic._velocity.prestack import migrate_gathers
from jaxfield.seismic._velocity.sorting import Gathers, sort_by_midpoint
from jaxfield.seismic._waves.acoustic import Waves, acoustic_waves
from jaxfield.seismic._waves.extrapolation import extrapolate, monochromatic_field
from jaxfield.seismic._waves.medium import OneWay
from jaxfield.seismic._waves.stepping import diffuse
from jaxfield.seismic._waves.tridiagonal import solve_tridiagonal

__all__ = [
    "Accuracy",
    "Demultiple",
    "FirstBreaks",
    "Gathers",
    "HeadWaves",
    "Layers",
    "OneWay",
    "Refraction",
    "Region",
    "Tie",
    "TimeLog",
    "TimeSection",
    "Waves",
    "acoustic_waves",
    "add_multiples",
    "conversion_error",
    "convert_head_waves",
    "depth_to_time",
    "diffuse",
    "estimate_wavelet",
    "extrapolate",
    "flatness",
    "fold_needed",
    "gain",
    "interval_velocity",
    "invert_impedance",
    "invert_refraction",
    "layers_by_burg",
    "layers_by_levinson",
    "least_squares_migration",
    "log_in_time",
    "low_frequencies",
    "migrate",
    "migrate_gathers",
    "migrate_shots",
    "model_section",
    "model_shots",
    "monochromatic_field",
    "normal_moveout",
    "peel_layers",
    "pick_first_breaks",
    "pick_velocity",
    "refine_velocity",
    "remove_diffracted_multiples",
    "remove_multiples",
    "rms_velocity",
    "sea_floor_wavelet",
    "semblance",
    "sharpness",
    "solve_tridiagonal",
    "sort_by_midpoint",
    "stack",
    "suggest_regions",
    "tie_wavelet",
    "velocity_filter",
]
