import jax
import numpy as np
import pytest
from helpers import assert_close, assert_traces, with_noise

from jaxfield import forward, seismic, signal

RANDOM = np.random.default_rng(0)
STACK = 4e6 * np.exp(RANDOM.normal(0, 0.06, 500))
THICKNESS, DENSITY = np.array([61.0, 43, 77, 35, 90]), 2200.0
VELOCITY = np.array([2000, 2350, 2050, 2600, 2200, 2500.0])
TIMES = 0.002 * np.arange(200)
TRUTH = DENSITY * VELOCITY[np.searchsorted(np.cumsum(2 * THICKNESS / VELOCITY[:-1]), TIMES - 0.001)]
WAVELET = np.asarray(signal.ormsby([2, 6, 70, 100], 0.002, 161))


def test_500_layers_come_back():
    for free_surface in (False, True):
        response = forward.layered_reflection(STACK, 499, free_surface)
        found = seismic.peel_layers(response, STACK[0], free_surface=free_surface)
        np.testing.assert_allclose(found.impedance, STACK, rtol=1e-8)
    np.testing.assert_allclose(
        seismic.layers_by_levinson(response, STACK[0]).impedance, STACK, rtol=1e-8
    )


def test_a_response_that_no_layers_give_is_flagged():
    for method in (seismic.peel_layers, seismic.layers_by_levinson):
        found = method([[0.5, 3, 0.1], [0.5, 0, 0]])
        assert found.ok.tolist() == [False, True]
        assert_close(found.impedance[0], [1, 3, 3, 3], 1e-14)


def test_burg_finds_layers_in_noise_from_below():
    impedance = [1, 1.6, 1.1, 2.5, 2]
    ringing = forward.layered_transmission(impedance, 200, free_surface=True)
    record = np.convolve(RANDOM.normal(size=40_000), ringing, "valid")
    assert_close(seismic.layers_by_burg(record, 4).impedance, impedance, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [seismic.peel_layers, seismic.layers_by_levinson, lambda x: seismic.layers_by_burg(x, 2)],
)
def test_recursions_batch_and_differentiate(method):
    assert_traces(method, RANDOM.uniform(-0.1, 0.1, (2, 6)))


@pytest.mark.parametrize(
    "options", [{}, pytest.param({"blocky": True, "multiples": "internal"}, marks=pytest.mark.slow)]
)
def test_impedance_from_noisy_traces_of_layers_between_the_samples(options):
    clean = forward.layered_seismogram(WAVELET, 0.002, 200, THICKNESS, VELOCITY, DENSITY)
    traces, sigma = np.array([with_noise(clean, 0.03), np.zeros(200)]), 0.03 * abs(clean).max()
    background = seismic.low_frequencies(TRUTH, 0.002, 3)
    found = seismic.invert_impedance(traces, WAVELET, background, sigma, **options)
    assert found.converged.all(), found.message
    assert found.misfit[0] == pytest.approx(0.8, abs=0.3)
    assert np.std(found.params[0] - TRUTH) < 0.4 * np.std(background - TRUTH)
    assert_close(found.params[1], background, 1e-6)


@pytest.mark.slow
def test_the_inversion_differentiates():
    def middle(scale):
        trace = scale * signal.convolve(np.eye(30)[12], WAVELET[70:91], "same")
        return seismic.invert_impedance(trace, WAVELET[70:91], [1.0], 0.01).params[14]

    assert_close(jax.grad(middle)(0.05), (middle(0.06) - middle(0.04)) / 0.02, 0.01)


def test_a_log_in_time_follows_its_checkshots():
    depth = np.arange(100, 400.5, 0.5)
    velocity = np.where(depth < 200, 2000.0, 4000)
    velocity[50:60] = np.nan
    plain = seismic.log_in_time(depth, velocity, 2000, TIMES)
    assert_close(plain.impedance[[0, 99, 102, 199]], [4e6, 4e6, 8e6, 8e6], 1e-12)
    assert TIMES[plain.is_logged][[0, -1]] == pytest.approx([0.102, 0.298], abs=0.0021)
    tied = seismic.log_in_time(
        depth, velocity, 2000, TIMES, checkshots=([0, 200, 400], [0, 0.22, 0.33])
    )
    assert tied.depth[110] == pytest.approx(200, abs=0.01)
    with pytest.raises(ValueError, match="two-way seconds"):
        seismic.log_in_time(depth, velocity, 2000, TIMES, checkshots=([0, 400], [0, 330]))


def test_the_tie_finds_the_wavelets_scale_phase_and_shift():
    log = seismic.TimeLog(
        4e6 * np.exp(RANDOM.normal(0, 0.03, 600).cumsum()), np.ones(600, bool), np.zeros(600)
    )
    ricker = np.asarray(signal.ricker(30, 0.002, 61))
    turned = 900 * np.real(np.asarray(signal.analytic_signal(ricker)) * np.exp(2j))
    spikes = np.append(forward.reflection_coefficients(log.impedance), 0)
    trace = with_noise(np.roll(np.convolve(spikes, turned, "same"), 3), 0.01)
    tie = seismic.tie_wavelet(trace, log, seismic.estimate_wavelet(trace, 61), 5)
    assert tie.shift == 3
    assert tie.phase == pytest.approx(np.degrees(2), abs=5)
    assert_close(tie.wavelet, turned, 0.15)
