"""Seismic processing and inversion, in seconds and metres. Time is the last axis."""

from jaxfield.seismic._head_waves.accuracy import Accuracy, conversion_error, fold_needed
from jaxfield.seismic._head_waves.conversion import HeadWaves, TimeSection, convert_head_waves
from jaxfield.seismic._head_waves.regions import Region
from jaxfield.seismic._head_waves.suggestion import suggest_regions
from jaxfield.seismic._head_waves.velocity_filter import velocity_filter
from jaxfield.seismic._imaging.least_squares import least_squares_migration
from jaxfield.seismic._imaging.plan import MigrationPlan, plan_migration
from jaxfield.seismic._imaging.shots import migrate_shots, model_shots
from jaxfield.seismic._imaging.workflow import Migration, migrate_line
from jaxfield.seismic._imaging.zero_offset import migrate, model_section
from jaxfield.seismic._impedance.inversion import invert_impedance
from jaxfield.seismic._impedance.recursions import (
    Layers,
    layers_by_burg,
    layers_by_levinson,
    peel_layers,
)
from jaxfield.seismic._impedance.synthetic import (
    Synthetic,
    synthetic_from_layers,
    synthetic_from_log,
)
from jaxfield.seismic._impedance.wells import (
    Tie,
    TimeLog,
    WellTie,
    estimate_wavelet,
    gardner_density,
    log_in_time,
    low_frequencies,
    tie_wavelet,
    tie_well,
)
from jaxfield.seismic._impedance.workflow import StackImpedance, invert_stack
from jaxfield.seismic._multiples.removal import (
    Demultiple,
    add_multiples,
    remove_diffracted_multiples,
    remove_multiples,
)
from jaxfield.seismic._multiples.sea_floor import sea_floor_wavelet
from jaxfield.seismic._multiples.workflow import Suppression, suppress_multiples
from jaxfield.seismic._refraction.inversion import Refraction, invert_refraction
from jaxfield.seismic._refraction.picking import FirstBreaks, pick_first_breaks
from jaxfield.seismic._velocity.analysis import VelocityAnalysis, analyse_velocity
from jaxfield.seismic._velocity.conversion import depth_to_time, interval_velocity, rms_velocity
from jaxfield.seismic._velocity.diffractions import Focusing, focus_diffractions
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
    "Focusing",
    "Gathers",
    "HeadWaves",
    "Layers",
    "Migration",
    "MigrationPlan",
    "OneWay",
    "Refraction",
    "Region",
    "StackImpedance",
    "Suppression",
    "Synthetic",
    "Tie",
    "TimeLog",
    "TimeSection",
    "VelocityAnalysis",
    "Waves",
    "WellTie",
    "acoustic_waves",
    "add_multiples",
    "analyse_velocity",
    "conversion_error",
    "convert_head_waves",
    "depth_to_time",
    "diffuse",
    "estimate_wavelet",
    "extrapolate",
    "flatness",
    "focus_diffractions",
    "fold_needed",
    "gain",
    "gardner_density",
    "interval_velocity",
    "invert_impedance",
    "invert_refraction",
    "invert_stack",
    "layers_by_burg",
    "layers_by_levinson",
    "least_squares_migration",
    "log_in_time",
    "low_frequencies",
    "migrate",
    "migrate_gathers",
    "migrate_line",
    "migrate_shots",
    "model_section",
    "model_shots",
    "monochromatic_field",
    "normal_moveout",
    "peel_layers",
    "pick_first_breaks",
    "pick_velocity",
    "plan_migration",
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
    "suppress_multiples",
    "synthetic_from_layers",
    "synthetic_from_log",
    "tie_wavelet",
    "tie_well",
    "velocity_filter",
]
