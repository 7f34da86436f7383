import inspect

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_traces

from jaxfield import signal as s

# Minimum phase, and a valid autocorrelation
BATCH = np.eye(12)[0] * 2 + np.random.default_rng(0).uniform(0.01, 0.15, (2, 12))
AT = [0.01, 0.1, 0.3]


def channels(x):
    return jnp.stack([x, jnp.sin(9 * x[..., ::-1])], -2)


def square(x):
    return x[..., :4].reshape(*x.shape[:-1], 2, 2)


def matrix_series(x):
    return s.correlation_matrix(channels(x), 2)


CALLS = {
    "adaptive_filter": lambda x: s.adaptive_filter(x, 2, 0.1),
    "all_pass": s.all_pass,
    "analytic_signal": s.analytic_signal,
    "array_filter": lambda x: s.array_filter(channels(x), 2),
    "autocorrelation": s.autocorrelation,
    "balance_spectra": lambda x: s.balance_spectra(channels(x), 4, causal=True),
    "bilinear": lambda x: s.bilinear(x[..., 3:5], x[..., :3], x[..., 5]),
    "block_levinson": lambda x: s.block_levinson(matrix_series(x), 2),
    "burg": lambda x: s.burg(x, 3).spectrum(AT),
    "causal_inverse": lambda x: s.causal_inverse(x, 9),
    "coherence": lambda x: s.coherence(x, jnp.sin(9 * x), 1, 4),
    "convolve": lambda x: s.convolve(x, x**2),
    "correlate": lambda x: s.correlate(x, x**2, 3),
    "correlation_matrix": matrix_series,
    "deconvolve": lambda x: s.deconvolve(x, 2, gap=2, window=8),
    "envelope": s.envelope,
    "feedback_filter": lambda x: s.feedback_filter(x, x[..., 2:4], x[..., :3]),
    "frequency_response": lambda x: s.frequency_response(x, AT),
    "group_delay": lambda x: s.group_delay(x, AT),
    "hilbert_transform": s.hilbert_transform,
    "instantaneous_frequency": s.instantaneous_frequency,
    "is_minimum_phase": lambda x: jnp.where(s.is_minimum_phase(x), x[..., 0], 0),
    "is_positive_real": lambda x: jnp.where(s.is_positive_real(x), x[..., 0], 0),
    "klauder": lambda x: s.klauder(x[..., 1], x[..., 0], 9, 0.1, 9),
    "levinson": lambda x: s.levinson(x, 4),
    "markov_steady_state": lambda x: s.markov_steady_state(
        square(x) / square(x).sum(-2, keepdims=True)
    ),
    "matrix_convolve": lambda x: s.matrix_convolve(channels(x), matrix_series(x)),
    "matrix_function": lambda x: s.matrix_function(square(x), jnp.log),
    "matrix_inverse": lambda x: s.matrix_inverse(matrix_series(x), 4),
    "median_interval": s.median_interval,
    "minimum_phase": lambda x: s.minimum_phase(x[..., ::-1]),
    "multichannel_prediction": lambda x: s.multichannel_prediction(channels(x), 2),
    "multichannel_wiener": lambda x: s.multichannel_wiener(channels(x), channels(x**2), 2),
    "narrow_band": lambda x: s.narrow_band(x[..., 1], x[..., 2], 1),
    "notch": lambda x: s.notch(x[..., 1], x[..., 2], 1, one_sided=True),
    "ormsby": lambda x: s.ormsby(x[..., :4].cumsum(-1), 0.1, 9),
    "phase_delay": lambda x: s.phase_delay(x, AT),
    "power_spectrum": lambda x: s.power_spectrum(x, 1, 6, bins=3),
    "rational_fit": lambda x: s.rational_fit(x, 2, 3),
    "ricker": lambda x: s.ricker(x[..., 0], 0.1, 9),
    "running_spectrum": lambda x: s.running_spectrum(x, 1, 4),
    "shaping_filter": lambda x: s.shaping_filter(x, x[..., ::-1], 3),
    "spectral_factor": lambda x: (
        s.spectral_factor(x[..., :4], "roots") + 2 * s.spectral_factor(x[..., :4])
    ),
    "spectral_matrix": lambda x: s.spectral_matrix(channels(x), 1, 6),
    "spiking_filter": lambda x: s.spiking_filter(x, 3),
    "two_sided_inverse": lambda x: s.two_sided_inverse(x[..., ::-1], 14),
}
IN_EVERY_RUN = {"levinson", "burg", "feedback_filter", "minimum_phase"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in IN_EVERY_RUN else pytest.mark.slow)
        for name in s.__all__
        if inspect.isfunction(getattr(s, name))
    ],
)
def test_every_operator_batches_and_differentiates(name):
    assert_traces(CALLS[name], BATCH)
