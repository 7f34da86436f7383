import numpy as np
import pytest
import scipy.signal
from helpers import assert_close

from jaxfield import signal

RANDOM = np.random.default_rng(0)
X, NOISE = RANDOM.normal(size=(2, 200, 1024))
Y = np.roll(X, 1, -1) + 0.7 * NOISE


@pytest.mark.parametrize(("taper", "segment"), [("hann", 64), ("blackman", 63), ("boxcar", 100)])
def test_the_spectrum_is_welchs(taper, segment):
    options = {"window": taper, "nperseg": segment, "noverlap": 0 if taper == "boxcar" else None}
    found = signal.power_spectrum(X[:2], 0.004, segment, taper=taper)
    for ours, theirs in zip(found, scipy.signal.welch(X[:2], 250, **options), strict=False):
        assert_close(ours, theirs, 1e-13)


def test_complex_spectra_tell_the_sense_of_rotation():
    x = np.exp(-2j * np.pi * 0.125 * np.arange(1024)) + X[0]
    found = signal.power_spectrum(x, 1, 64)
    assert found.frequencies[found.power.argmax()] == -0.125
    assert_close(
        found.power,
        np.fft.fftshift(scipy.signal.welch(x, 1, nperseg=64, return_onesided=False)[1]),
        1e-13,
    )


@pytest.mark.parametrize(("segment", "bins"), [(128, 1), (512, 5)])
def test_the_limits_cover_the_truth_as_often_as_stated(segment, bins):
    found = signal.power_spectrum(X, 1, segment, bins=bins, confidence=0.9)
    assert np.mean(((found.low < 2) & (found.high > 2))[:, 5:-5]) == pytest.approx(0.9, abs=0.015)


def test_running_spectrum_and_spectral_matrix_are_scipys():
    _, times, power = scipy.signal.spectrogram(X[0], 250, "hann", 64, 32)
    found = signal.running_spectrum(X[0], 0.004, 64, average=2)
    assert_close(found.times, (times[1:] + times[:-1]) / 2, 1e-14)
    assert_close(found.power, (power[:, 1:] + power[:, :-1]) / 2, 1e-13)
    pair = np.array([X[0], Y[0]])
    cross = scipy.signal.csd(pair[:, None], pair[None], 250, nperseg=64)[1]
    assert_close(signal.spectral_matrix(pair, 0.004, 64).power, np.moveaxis(cross, -1, 0), 1e-13)


def test_coherence_and_its_errors():
    found, truth = signal.coherence(X, Y, 1, 64), 1 / 1.49
    assert_close(found.squared, scipy.signal.coherence(X, Y, nperseg=64)[1], 1e-12)
    inner = np.s_[:, 2:-4]
    assert np.mean(((found.low < truth) & (found.high > truth))[inner]) == pytest.approx(
        0.95, abs=0.015
    )
    misses = (found.phase + 2 * np.pi * found.frequencies[None]) / found.phase_error
    assert np.std(misses[inner]) == pytest.approx(1, abs=0.08)
    unrelated = signal.coherence(X, NOISE, 1, 64)
    assert np.mean((unrelated.squared > unrelated.threshold)[inner]) == pytest.approx(
        0.05, abs=0.012
    )
    assert not signal.coherence(0 * X, Y, 1, 64).squared.any()
    with pytest.raises(ValueError, match="Without averaging"):
        signal.coherence(X, Y, 1, 1024)


def test_the_medians_interval():
    found = signal.median_interval(RANDOM.permutation(100) + 1.0)
    assert_close(np.array(found), [50.5, 40, 61, 0.9648], 1e-8)
    skewed = signal.median_interval(RANDOM.exponential(size=(4000, 21)), 0.9)
    covered = np.mean((skewed.low < np.log(2)) & (skewed.high > np.log(2)))
    assert covered == pytest.approx(float(skewed.coverage), abs=0.015)
    with pytest.raises(ValueError, match="needs 6 values"):
        signal.median_interval(np.arange(5))


def test_the_mean_spectrum_is_scipys_over_the_live_traces(rng):
    live = rng.normal(size=(3, 400))
    found = signal.mean_spectrum(np.vstack([live, np.zeros(400)]), 0.004, 100)
    assert_close(found.power, scipy.signal.welch(live, 250, nperseg=100)[1].mean(0), 1e-10)
