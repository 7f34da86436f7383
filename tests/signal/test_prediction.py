import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from helpers import assert_close
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.stattools import levinson_durbin

from jaxfield import signal
from jaxfield.signal import Status

RANDOM = np.random.default_rng(0)
AR = np.array([1, -0.5, 0.3])
WHITE = RANDOM.normal(size=(3, 4000))
SERIES = scipy.signal.lfilter([1], AR, WHITE)
TIMES = np.arange(300)


def test_levinsons_worked_values():
    found = signal.levinson([[5, 2, 0, 0], [1, 1 / 4, 1 / 16, 1 / 4]], 3)
    assert_close(found.filter[1], [1, -1 / 4, 1 / 16, -1 / 4], 1e-15)
    assert_close(found.reflection[0, :2], [-2 / 5, 4 / 21], 1e-15)
    assert_close(found.power, [341 / 85, 225 / 256], 1e-15)


def test_levinson_is_scipys_and_statsmodels():
    lags = np.asarray(signal.autocorrelation(SERIES[0], 12))
    power, coefficients, partial, *_ = levinson_durbin(lags, 12, isacov=True)
    found = signal.levinson(lags, 12)
    assert_close(found.filter[1:], -coefficients, 1e-13)
    assert_close(found.reflection, -partial[1:], 1e-13)
    assert_close(found.power, power, 1e-13)
    lags = np.asarray(signal.autocorrelation(SERIES[0] + 1j * np.roll(SERIES[0], 2), 6))
    assert_close(
        signal.levinson(lags, 6).filter[1:],
        -scipy.linalg.solve_toeplitz(lags[:-1], lags[1:]),
        1e-13,
    )


def test_burg_is_statsmodels_and_the_worked_values():
    many = np.tile(SERIES[:, :200], (7, 1))
    assert_close(signal.burg(many, 9).filter[-1, 1:], -burg(many[-1], 9, demean=False)[0], 1e-12)
    found = signal.burg([1, 1, 1, -1, -1, -1, 1, 1, 1, -1], 3)
    assert_close(found.reflection, [-0.333333, 0.451613, 0.997924], 1e-6)
    assert_close(found.filter, [1, -0.033195, -0.031254, 0.997924], 1e-6)
    assert_close(signal.burg(np.exp(0.7j * TIMES), 3).filter, [1, -np.exp(0.7j), 0, 0], 1e-13)


@pytest.mark.parametrize("criterion", ["aic", "bic", "fpe"])
def test_the_order_is_chosen_and_the_spectrum_is_right(criterion):
    found = signal.burg(SERIES[0], 8, criterion=criterion)
    assert found.order == 2
    frequencies = np.linspace(0, 50, 40)
    exact = 2 * 0.01 * abs(scipy.signal.freqz(1, AR, frequencies, fs=100)[1]) ** 2
    assert_close(found.spectrum(frequencies, 0.01), exact, 0.08)


def test_dead_traces_and_pure_sines_get_a_status():
    traces = np.array([0 * TIMES, 1 + 0 * TIMES, np.sin(0.3 * TIMES), SERIES[0, :300]])
    found = signal.burg(traces, 299)
    assert found.status.tolist() == [Status.DEAD, Status.PREDICTABLE, Status.PREDICTABLE, Status.OK]
    assert "1 of 4: The trace is all zeros" in found.message
    assert (abs(found.reflection) < 1).all()
    spectra = found.spectrum(np.linspace(0, 0.5, 501))
    assert np.isfinite(spectra).all()
    assert spectra[2].argmax() == round(300 / (2 * np.pi))
    found = signal.levinson([[0, 0, 0, 0], np.cos(0.3 * np.arange(4)), [1, 0.9, 0, 0]], 3)
    assert found.status.tolist() == [Status.DEAD, Status.PREDICTABLE, Status.INDEFINITE]
    assert_close(found.filter, [[1, 0, 0, 0], [1, -2 * np.cos(0.3), 1, 0], [1, -0.9, 0, 0]], 1e-12)
    for too_long in (signal.burg, signal.levinson, signal.deconvolve):
        with pytest.raises(ValueError, match="needs 301 samples"):
            too_long(traces, 300)


def test_the_robust_coefficient_ignores_spikes():
    x = scipy.signal.lfilter([1], [1, -0.8], WHITE[0])
    x[::100] += 50
    assert signal.burg(x, 1, robust=True).filter[1] == pytest.approx(-0.8, abs=0.04)
    assert signal.burg(x, 1).filter[1] > -0.2


def test_worked_spiking_filters():
    filters = [(21, -10, 4), (32, 5, -2), (-16, 40, 1), (8, -20, 42)]
    for delay, expected in enumerate(filters):
        found = signal.spiking_filter([1, 2], 3, delay=delay)
        assert_close(85 * found.filter, expected, 1e-14)
        assert_close(85 * found.error, 4 ** (3 - delay), 1e-13)
    assert_close(signal.spiking_filter([1, -1], 5).filter, np.arange(5, 0, -1) / 6, 1e-14)


def test_complex_shaping_is_least_squares():
    x, desired = WHITE[0, :20] + 1j * WHITE[1, :20], WHITE[2, :24]
    best, squares, *_ = np.linalg.lstsq(scipy.linalg.convolution_matrix(x, 5), desired)
    found = signal.shaping_filter(x, desired, 5)
    assert_close(found.filter, best, 1e-13)
    assert_close(found.error, squares[0] / (desired @ desired), 1e-13)


@pytest.mark.parametrize("method", ["levinson", "burg", "covariance"])
def test_spiking_deconvolution_returns_the_white_series(method):
    found = signal.deconvolve(SERIES * [[1], [1e-9], [0]], 4, method=method, design=(500, 4000))
    assert_close(found.traces[:2] * np.array([[1], [1e9]]), WHITE[:2], 0.04)
    assert found.status.tolist() == [0, 0, Status.DEAD]
    assert not found.traces[2].any()


def test_a_gap_removes_multiples_and_keeps_the_wavelet():
    primaries = np.convolve(WHITE[0], [1, 2, -1, -0.5])[:4000]
    ringing = scipy.signal.lfilter([1], np.eye(41)[0] + 0.6 * np.eye(41)[40], primaries)
    found = signal.deconvolve(ringing, 9, gap=36, prewhitening=1e-4)
    assert np.std(found.traces - primaries) < 0.1 * np.std(ringing - primaries)
    periodic = signal.deconvolve(np.tile([1, 1, -2], 9), 2, method="covariance", prewhitening=0)
    assert_close(periodic.filter, [1, 1, 1], 1e-12)


def test_windows_follow_a_wavelet_that_changes():
    halves = [scipy.signal.lfilter([1], [1, a], WHITE[0]) for a in (-0.8, 0.8)]
    trace = np.where(np.arange(4000) < 2000, *halves)
    found = signal.deconvolve(trace, 2, window=700)
    assert found.filter.shape == (11, 3)
    ends = np.r_[:1500, 2500:4000]
    assert np.std((found.traces - WHITE[0])[ends]) < 0.1
    assert np.std((signal.deconvolve(trace, 2).traces - WHITE[0])[ends]) > 0.4


@pytest.mark.parametrize(
    ("rule", "rate"), [("lms", 3e-3), ("normalized", 3e-3), ("l1", 3e-3), ("median", 3e-3)]
)
def test_adaptive_filters_learn(rule, rate):
    found = signal.adaptive_filter(SERIES, 2, rate, rule=rule)
    assert_close(found.filter.mean(0), -AR[1:], 0.15)
    assert found.error[:, 2000:].std() == pytest.approx(1, abs=0.05)


def test_adaptive_filters_with_spikes_complex_signals_and_too_high_a_rate():
    x = WHITE[0] + 1j * WHITE[1]
    desired = np.convolve(x, [0.5j, -1])[:4000]
    assert_close(signal.adaptive_filter(x, 2, 0.02, desired=desired).filter, [0.5j, -1], 1e-9)
    desired[::50] += 100
    assert_close(
        signal.adaptive_filter(x, 2, 0.005, desired=desired, rule="l1").filter, [0.5j, -1], 0.03
    )
    with pytest.raises(ValueError, match="Lower the rate"):
        signal.adaptive_filter(x, 2, 2.0, desired=desired)
