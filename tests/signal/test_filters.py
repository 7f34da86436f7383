import jax
import numpy as np
import pytest
import scipy.signal
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st

from jaxfield import signal

RANDOM = np.random.default_rng(0)
REAL = RANDOM.normal(size=(3, 50))
COMPLEX = REAL + 1j * RANDOM.normal(size=(3, 50))
BOTH = pytest.mark.parametrize("x", [REAL, COMPLEX], ids=["real", "complex"])


@BOTH
@pytest.mark.parametrize("length", [3, 21])
def test_convolution_and_correlation_are_scipys(x, length):
    filters = x[::-1, :length]
    full = np.array([np.convolve(*pair) for pair in zip(x, filters, strict=True)])
    assert_close(signal.convolve(x, filters), full, 1e-14)
    assert_close(
        signal.convolve(x, filters[0], "same")[0], np.convolve(x[0], filters[0], "same"), 1e-14
    )
    lags = scipy.signal.correlate(x[0], filters[0])
    assert_close(signal.correlate(filters[0], x[0])[50 - length :], lags, 1e-14)


def test_scales_of_the_autocorrelation():
    x = [1, 2, 0, -1, -1]
    assert_close(
        signal.autocorrelation(x, 5, scale="biased"), np.array([7, 3, -2, -3, -1, 0]) / 5, 1e-14
    )
    assert_close(
        signal.autocorrelation(x, scale="unbiased"), [7 / 5, 3 / 4, -2 / 3, -1.5, -1], 1e-14
    )


@BOTH
def test_feedback_is_scipys(x):
    above, below = x[0, :3], [2, -0.9, 0.6]
    assert_close(
        signal.feedback_filter(x, above, below), scipy.signal.lfilter(above, below, x), 1e-13
    )


def test_inverses():
    assert_close(signal.causal_inverse([1, -2], 4), [1, 2, 4, 8], 0)
    lags = np.arange(-6, 7)
    assert_close(signal.two_sided_inverse([2, -5, 2], 6), -(2.0 ** -abs(lags + 1)) / 3, 1e-14)
    damped = signal.two_sided_inverse([1, -1], 200, prewhitening=1e-3)
    assert np.convolve(damped, [1, -1])[200] == pytest.approx(1, abs=0.03)
    for zero_on_circle in ([1, -1], [1, -2 * np.cos(1), 1]):
        with pytest.raises(ValueError, match="Give prewhitening"):
            signal.two_sided_inverse(zero_on_circle, 6)
    with pytest.raises(ValueError, match="not minimum phase"):
        signal.causal_inverse([0, 1], 4)


@given(st.lists(st.tuples(st.floats(0.3, 3), st.floats(0, 6.3)), min_size=4, max_size=4))
def test_minimum_phase_means_zeros_outside_the_circle(zeros):
    sizes, angles = np.transpose(zeros)
    sizes = np.where(abs(sizes - 1) < 0.01, 1.02, sizes)
    assert signal.is_minimum_phase(np.poly(sizes * np.exp(1j * angles))[::-1] + 0j) == all(
        sizes > 1
    )


def test_positive_real_needs_a_stable_denominator():
    assert signal.is_positive_real([2, 1], [1, 0.3])
    assert not signal.is_positive_real([1, 2], [1, 2.5])
    assert signal.is_minimum_phase([1, 1.6, 0.64])


def test_responses_and_delays():
    frequencies, design = np.linspace(0, 240, 200), ([1, 0.4j, -0.2], [1, -0.8])
    options = {"frequencies": frequencies, "dt": 0.002, "denominator": design[1]}
    expected = scipy.signal.freqz(*design, frequencies, fs=500)[1]
    assert_close(signal.frequency_response(design[0], **options), expected, 1e-13)
    expected = 0.002 * scipy.signal.group_delay(design, frequencies, fs=500)[1]
    assert_close(signal.group_delay(design[0], **options), expected, 1e-12)
    assert_close(signal.phase_delay([0, 0, 0, 2], frequencies, 0.002), np.full(200, 0.006), 1e-12)


def test_hilbert_and_its_attributes():
    for x in (REAL, REAL[:, 1:]):
        assert_close(signal.analytic_signal(x), scipy.signal.hilbert(x), 1e-14)
    t = np.arange(1000) * 0.002
    hump = np.exp(-(((t - 1) / 0.2) ** 2))
    sweep = hump * np.cos(2 * np.pi * (100 * t + 25 * t**2))
    assert_close(signal.envelope(sweep), hump, 1e-9)
    assert_close(signal.instantaneous_frequency(sweep, 0.002)[300:700], 100 + 50 * t[300:700], 1e-4)
    assert_close(
        signal.instantaneous_frequency(np.exp(-0.5j * np.arange(9))),
        np.full(9, -0.25 / np.pi),
        1e-14,
    )


def test_notch_and_narrow_band():
    for ours, theirs in (
        (signal.notch, scipy.signal.iirnotch),
        (signal.narrow_band, scipy.signal.iirpeak),
    ):
        assert_close(np.array(ours(50, 2, 0.002)), theirs(50, 25, 500), 1e-14)

    def gain(design, frequencies):
        return abs(scipy.signal.freqz(*design, np.array(frequencies, float), fs=500)[1])

    assert_close(gain(signal.notch(50, 2, 0.002, gain=3), [0, 50]), [1, 3], 1e-12)
    one_pole = signal.narrow_band(50, 2, 0.002, one_sided=True)
    assert_close(gain(one_pole, [49, 50, 51, -50]) ** 2, [0.5, 1, 0.5, 0], 1e-3)
    with pytest.raises(ValueError, match="Is dt in seconds"):
        signal.notch(50, 2, 2)


def test_all_pass_bilinear_and_rational_fit():
    response = signal.feedback_filter([1, 0, 0, 0], *signal.all_pass([1, -0.5]))
    assert_close(response, [-1 / 2, 3 / 4, 3 / 8, 3 / 16], 1e-15)
    assert_close(np.array(signal.rational_fit(-response, 2, 2)), [[0.5, -1], [1, -0.5]], 1e-14)
    analogue = scipy.signal.butter(2, [60, 300], "band", analog=True)
    assert_close(
        np.array(signal.bilinear(*analogue, 0.002)), scipy.signal.bilinear(*analogue, 500), 1e-13
    )


def test_wavelets_have_their_spectra():
    def amplitude(wavelet):
        sizes = abs(np.fft.rfft(wavelet, 2000))
        return sizes / sizes.max()

    f = np.fft.rfftfreq(2000, 0.002)
    assert_close(
        amplitude(signal.ricker(25, 0.002, 101)), (f / 25) ** 2 * np.exp(1 - (f / 25) ** 2), 1e-12
    )
    ormsby = signal.ormsby([5, 15, 60, 90], 0.002, 2000)
    assert ormsby[1000] == 1
    assert_close(amplitude(ormsby), np.interp(f, [5, 15, 60, 90], [0, 1, 1, 0]), 0.01)
    sweep = scipy.signal.chirp(np.arange(2000) * 0.002, 10, 4, 80)
    lags = np.correlate(sweep, sweep, "same")[950:1051]
    assert_close(signal.klauder(10, 80, 4, 0.002, 101), lags / lags[50], 0.005)


@pytest.mark.parametrize("method", ["kolmogorov", "roots", "levinson", "whittle"])
def test_every_factorization_finds_the_minimum_phase_wavelet(method):
    lags = [[17, 0, -4], [38, 5, -6], [5, 2, 0], [0, 0, 0]]
    factors = [[4, 0, -1], [6, 1, -1], [2, 1, 0], [0, 0, 0]]
    assert_close(signal.spectral_factor(lags, method, size=256), factors, 1e-10)
    wavelet = np.convolve([2, 1j], [3, 1 - 1j])
    assert_close(
        signal.spectral_factor(signal.autocorrelation(wavelet), method, size=512), wavelet, 1e-10
    )
    with pytest.raises(ValueError, match="spectrum is negative"):
        signal.spectral_factor([[1, 0.9, 0]] * 4, method, size=256)


def test_zeros_on_the_circle():
    assert_close(signal.spectral_factor([2, -1]), [1, -1], 1e-3)
    assert_close(signal.spectral_factor([3, -2, 1], "roots"), [1, -1, 1], 1e-6)
    with pytest.raises(ValueError, match="Whittle"):
        signal.spectral_factor([2, -1], "whittle", size=64)


def test_kolmogorovs_printed_example_and_the_delay_of_energy():
    printed = [15.628453, -8.669765j, -0.371547, -0.669765j]
    assert_close(signal.minimum_phase([0, 8j, 16, 0], size=4), printed, 1e-7)
    assert_close(signal.minimum_phase([0, 8j, 16, 0]), [16, -8j, 0, 0], 1e-13)
    early = np.asarray(signal.minimum_phase(REAL[:, :6], size=2**15))
    assert (np.cumsum(early**2 - REAL[:, :6] ** 2, 1) > -1e-6).all()
    assert_close(abs(np.fft.fft(early, 32)), abs(np.fft.fft(REAL[:, :6], 32)), 1e-6)


@pytest.mark.parametrize("causal", [False, True])
def test_balancing_evens_out_spectra(causal):
    spikes = np.eye(400)[200]
    traces = np.array([np.convolve(spikes, w)[:400] for w in ([5, 2.5], [0.2, -0.1], [0, 0])])
    even = np.asarray(signal.balance_spectra(traces, 64, causal=causal))
    mean = np.sqrt(abs(np.fft.rfft(traces[:2])).prod(0))
    assert_close(abs(np.fft.rfft(even)), [mean, mean, 0 * mean], 0.01)
    assert (abs(even[:, :200]).max() < 1e-9) == causal


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: signal.convolve([1, np.nan], [1]), "x holds 1 NaN"),
        (lambda: signal.convolve([], [1]), "not empty"),
        (lambda: signal.convolve("text", [1]), "must be numbers"),
        (lambda: signal.convolve([1], [1], "valid"), "Choose one of"),
        (lambda: signal.causal_inverse([1], 2.5), "whole number"),
        (lambda: jax.jit(signal.causal_inverse)(np.ones(2), 3), "must be static"),
        (lambda: signal.ricker(25, -1, 9), "above zero"),
        (lambda: signal.median_interval(COMPLEX), "must be real"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
