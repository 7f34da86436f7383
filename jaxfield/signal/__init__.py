"""Filters, factorization, prediction and spectra. Time is the last axis; the others broadcast."""

from jaxfield._tracing.lapack import prevent_deadlocks as _prevent_deadlocks
from jaxfield.signal._adaptive import Adaptation, adaptive_filter
from jaxfield.signal._analytic import (
    analytic_signal,
    envelope,
    hilbert_transform,
    instantaneous_frequency,
)
from jaxfield.signal._deconvolution import Deconvolution, deconvolve
from jaxfield.signal._designs import Rational, all_pass, bilinear, narrow_band, notch, rational_fit
from jaxfield.signal._factorization import balance_spectra, minimum_phase, spectral_factor
from jaxfield.signal._filtering import (
    autocorrelation,
    causal_inverse,
    convolve,
    correlate,
    feedback_filter,
    two_sided_inverse,
)
from jaxfield.signal._matrices import markov_steady_state, matrix_function
from jaxfield.signal._matrix_filters import correlation_matrix, matrix_convolve, matrix_inverse
from jaxfield.signal._median import Median, median_interval
from jaxfield.signal._multichannel import (
    BlockPrediction,
    array_filter,
    block_levinson,
    multichannel_prediction,
    multichannel_wiener,
)
from jaxfield.signal._prediction import Prediction, burg, levinson
from jaxfield.signal._response import (
    frequency_response,
    group_delay,
    is_minimum_phase,
    is_positive_real,
    phase_delay,
)
from jaxfield.signal._spectra import (
    Coherence,
    RunningSpectrum,
    Spectrum,
    coherence,
    mean_spectrum,
    power_spectrum,
    running_spectrum,
    spectral_matrix,
)
from jaxfield.signal._status import Status
from jaxfield.signal._wavelets import klauder, ormsby, ricker
from jaxfield.signal._wiener import Wiener, shaping_filter, spiking_filter

__all__ = [
    "Adaptation",
    "BlockPrediction",
    "Coherence",
    "Deconvolution",
    "Median",
    "Prediction",
    "Rational",
    "RunningSpectrum",
    "Spectrum",
    "Status",
    "Wiener",
    "adaptive_filter",
    "all_pass",
    "analytic_signal",
    "array_filter",
    "autocorrelation",
    "balance_spectra",
    "bilinear",
    "block_levinson",
    "burg",
    "causal_inverse",
    "coherence",
    "convolve",
    "correlate",
    "correlation_matrix",
    "deconvolve",
    "envelope",
    "feedback_filter",
    "frequency_response",
    "group_delay",
    "hilbert_transform",
    "instantaneous_frequency",
    "is_minimum_phase",
    "is_positive_real",
    "klauder",
    "levinson",
    "markov_steady_state",
    "matrix_convolve",
    "matrix_function",
    "matrix_inverse",
    "mean_spectrum",
    "median_interval",
    "minimum_phase",
    "multichannel_prediction",
    "multichannel_wiener",
    "narrow_band",
    "notch",
    "ormsby",
    "phase_delay",
    "power_spectrum",
    "rational_fit",
    "ricker",
    "running_spectrum",
    "shaping_filter",
    "spectral_factor",
    "spectral_matrix",
    "spiking_filter",
    "two_sided_inverse",
]

_prevent_deadlocks()
