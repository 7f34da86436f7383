import jax
import numpy as np
import pytest
from helpers import assert_close, assert_slope

from jaxfield import seismic

DT, TIMES = 0.004, 0.004 * np.arange(128)
METHODS = ["rank_one", "parallel", "serial", "combined", "multichannel"]


def ricker(times, frequency=25):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def head_wave(source_x, receiver_x, seed=0):
    """With a static and a gain for every station, which depend on its position."""
    static, gain = np.random.default_rng(seed).uniform([-0.01, 0.7], [0.01, 1.3], (9973, 2)).T
    s, r = (
        np.rint(x).astype(int) % 9973
        for x in (source_x[:, None], receiver_x + 0 * source_x[:, None])
    )
    arrival = 0.1 + abs(receiver_x - source_x[:, None]) / 3000 + static[s] + static[r]
    return (gain[s] * gain[r])[..., None] * ricker(TIMES - arrival[..., None]), arrival


def in_band_noise(clean, seed=1):
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=clean.shape))
    noise = np.fft.irfft(white * abs(np.fft.rfft(ricker(TIMES - 0.2))))
    return noise * clean.std() / noise.std()


def decibels(found, clean):
    return 10 * np.log10((clean**2).sum() / ((np.asarray(found) - clean) ** 2).sum())


SOURCES = 20.0 * np.arange(24) + 3
STATIONS = np.cumsum(np.random.default_rng(2).choice([8.0, 10, 13], 120)) - 150
ROLLING = STATIONS[2 * np.arange(24)[:, None] + np.arange(36)]
CLEAN, ARRIVALS = head_wave(SOURCES, ROLLING)
OFFSETS = ROLLING - SOURCES[:, None]
FAR = seismic.Region((30, 400), side=1)


@pytest.mark.parametrize(
    "method",
    [
        pytest.param(m, marks=pytest.mark.slow if m in ("parallel", "serial") else ())
        for m in METHODS
    ],
)
def test_clean_waves_pass_dead_traces_are_filled_and_noise_falls(method):
    alive = np.random.default_rng(3).random((24, 36, 1)) > 0.05
    found = seismic.convert_head_waves(CLEAN * alive, SOURCES, ROLLING, DT, FAR, method=method)
    inner = found.converted & (abs(np.arange(24) - 12) < 8)[:, None]
    assert (inner & ~alive[..., 0]).sum() > 5
    assert_close(found.traces[inner], CLEAN[inner], 1e-6)
    np.testing.assert_array_equal(found.traces[OFFSETS < 30], (CLEAN * alive)[OFFSETS < 30])
    noisy = (CLEAN + 0.5 * in_band_noise(CLEAN)) * alive
    found = seismic.convert_head_waves(noisy, SOURCES, ROLLING, DT, FAR, method=method)
    assert decibels(found.traces[inner], CLEAN[inner]) > 6 + 4


def test_64_by_64_from_0_db():
    sources, receivers = -5.0 * np.arange(1, 65), 5.0 * np.arange(64)
    clean = head_wave(sources, receivers)[0]
    noisy = clean + in_band_noise(clean)
    found = seismic.convert_head_waves(noisy, sources, receivers, DT, (0, np.inf))
    spectra = np.fft.rfft(noisy).transpose(2, 0, 1)
    virtual = np.fft.irfft((spectra @ spectra.conj().mT @ spectra).transpose(1, 2, 0))
    virtual *= np.vdot(virtual, clean) / np.vdot(virtual, virtual)
    assert decibels(found.traces, clean) > decibels(virtual, clean) + 4
    assert 14 < decibels(found.traces, clean) < found.gain + 1


def test_shuffled_traces_on_both_sides_with_spreading_windows_and_a_section():
    order = np.random.default_rng(4).permutation(24 * 36)[:-40]
    sources = np.broadcast_to(SOURCES[:, None], OFFSETS.shape)
    spread_out = CLEAN / np.maximum(abs(OFFSETS), 30)[..., None] ** 1.5
    late = ricker(TIMES - 0.42) * spread_out.max(2, keepdims=True)
    rows = (spread_out + late).reshape(-1, 128)[order]
    geometry = sources.ravel()[order], ROLLING.ravel()[order], DT
    found = seismic.convert_head_waves(
        rows, *geometry, (30, 400), velocity=3000, window=(0.01, 0.19), section=300
    )
    assert {part.region.side for part in found.accuracy} == {1, -1}
    clean = spread_out.reshape(-1, 128)[order][found.converted]
    assert (abs(found.traces[found.converted] - clean).max(1) < 0.02 * clean.max(1)).all()
    section = found.section
    assert (
        section.receiver_x > ROLLING.max(1)[np.searchsorted(SOURCES, section.source_x)]
    ).sum() > 3
    expected = head_wave(section.source_x, section.receiver_x[:, None])[0][:, 0]
    assert_close(
        section.traces / section.traces.max(1, keepdims=True),
        expected / expected.max(1, keepdims=True),
        0.02,
    )


@pytest.mark.slow
def test_conversion_traces():
    def convert(traces):
        return seismic.convert_head_waves(traces, SOURCES[:8], ROLLING[:8], DT, FAR).traces

    noisy = CLEAN[:8] + np.random.default_rng(7).normal(0, 0.05, CLEAN[:8].shape)
    assert_close(
        jax.jit(jax.vmap(convert))(np.array([noisy, 2 * noisy]))[1], 2 * convert(noisy), 1e-8
    )
    assert_slope(convert, noisy, 1e-7, 1e-4)
    assert convert(noisy.astype(np.float32)).dtype == np.float32


@pytest.mark.parametrize("coherence", [0.7, 0.85, 0.97])
def test_predicted_errors_agree_with_monte_carlo(coherence, rng):
    wave, *noise = rng.normal(size=(3, 4000, 20, 2)) @ np.array([1, 1j])
    first, second = wave + np.sqrt(1 / coherence - 1) * np.array(noise)
    filters = (second * first.conj()).sum(1) / (abs(first) ** 2).sum(1)
    predicted = float(seismic.conversion_error(coherence, 20))
    assert np.angle(filters).std() == pytest.approx(predicted, rel=0.2)
    assert abs(filters).std() / abs(filters).mean() == pytest.approx(predicted, rel=0.2)
    chains = filters.reshape(-1, 4).prod(1)
    assert np.angle(chains).std() == pytest.approx(
        float(seismic.conversion_error(coherence, 20, 4)), rel=0.2
    )
    assert seismic.fold_needed(coherence, 1.001 * predicted) == 20


def test_the_coherence_along_the_line_is_that_of_the_noise():
    sources, receivers = -5.0 * np.arange(1, 65), 5.0 * np.arange(64)
    clean = head_wave(sources, receivers)[0]
    noisy = clean + 0.5 * in_band_noise(clean)
    (found,) = seismic.convert_head_waves(noisy, sources, receivers, DT, (0, np.inf)).accuracy
    assert (found.paths == 64).all()
    coherence, error = (float(part.mean()) for part in found.in_band())
    assert coherence == pytest.approx(1 / 1.25, abs=0.03)
    assert error == pytest.approx(float(seismic.conversion_error(0.8, 64)), rel=0.1)


def test_the_velocity_filter_parts_two_waves():
    sources, receivers = np.array([0.0]), np.cumsum(np.random.default_rng(5).uniform(1.5, 2.5, 60))
    fast, slow = (ricker(TIMES - 0.06 - receivers[None, :, None] / v) for v in (3000, 300))
    found = seismic.velocity_filter(fast + slow, sources, receivers, DT, (2000, 6000), reach=10)
    assert decibels(found[:, 8:-8], fast[:, 8:-8]) > 15


def test_picks_and_regions_of_a_direct_and_a_head_wave():
    distance = abs(OFFSETS)
    waves = distance / 600, 0.08 + distance / 3000
    times = 0.001 * np.arange(500)
    lags = [np.maximum(times - t[..., None], 0) for t in waves]
    traces = sum(np.sin(2 * np.pi * 40 * lag) * np.exp(-60 * lag) for lag in lags)
    traces += np.random.default_rng(6).normal(0, 0.02, traces.shape)
    traces[3, 5] = 0
    picks = seismic.pick_first_breaks(traces, SOURCES, ROLLING, 0.001)
    assert np.isnan(picks.times[3, 5])
    assert np.mean(abs(picks.times - np.minimum(*waves)) < 0.002) > 0.95
    (region,) = seismic.suggest_regions(traces, SOURCES, ROLLING, 0.001)
    assert region.velocity == pytest.approx(3000, rel=0.03)
    assert region.offsets[0] == pytest.approx(60, abs=15)
    assert not seismic.suggest_regions(in_band_noise(CLEAN), SOURCES, ROLLING, DT)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"receiver_x": 0 * ROLLING}, "absent or all zero"),
        ({"source_x": SOURCES[1:]}, "does not fit"),
        ({"offsets": (5000, 6000)}, "fold is too low"),
        ({"offsets": (400, 30)}, "two rising numbers"),
        ({"offsets": [(30, 200), (100, 400)]}, "share traces"),
        ({"window": (0, 0.1)}, "reduction velocity"),
        ({"window": (20, 60), "velocity": 3000}, "Give seconds"),
    ],
)
def test_mistakes_are_named(change, words):
    given = {"source_x": SOURCES, "receiver_x": ROLLING, "dt": DT, "offsets": (30, 400)}
    with pytest.raises(ValueError, match=words):
        seismic.convert_head_waves(CLEAN, **given | change)
