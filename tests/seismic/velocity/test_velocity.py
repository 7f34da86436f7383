import numpy as np
import optax
import pytest
from helpers import assert_close, with_noise

from jaxfield import seismic, signal

DT = 0.004
TIMES, OFFSETS = DT * np.arange(400), 50.0 * np.arange(1, 25)
TRIED = np.geomspace(1400, 3400, 90)
EVENTS = np.array([100, 175, 250, 325])


def ricker(times, frequency=20):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


@pytest.fixture(scope="module")
def layered():
    """Rays traced through four layers, so that the moveout is not quite hyperbolic."""
    speeds, spent = np.array([1800, 2100, 2500, 2900.0]), DT * np.diff(EVENTS, prepend=0)
    gather = 0
    for n in range(1, 5):
        sines = np.linspace(0, 0.999, 2000)[:, None] * speeds[:n] / speeds[n - 1]
        legs = spent[:n] / np.sqrt(1 - sines**2)
        arrival = np.interp(OFFSETS, (legs * speeds[:n] * sines).sum(1), legs.sum(1))
        gather += ricker(TIMES - arrival[:, None])
    interval = speeds[np.searchsorted(EVENTS, np.arange(400)).clip(0, 3)]
    return with_noise(gather, 0.1), np.asarray(seismic.rms_velocity(interval))


def test_sorting_loses_no_trace(rng):
    source_x = np.repeat([0, 50, 100, 100.0], 6)
    receiver_x = source_x + np.tile(25.0 * np.arange(-2, 4), 4)
    order, traces = rng.permutation(24), rng.normal(size=(24, 5))
    found = seismic.sort_by_midpoint(traces[order], source_x[order], receiver_x[order])
    assert_close(found.midpoints, np.arange(-25, 138, 12.5), 1e-9)
    rows, columns = np.nonzero(found.index >= 0)
    which = order[found.index[rows, columns]]
    assert sorted(which) == list(range(24))
    assert_close(found.traces[rows, columns], traces[which], 0)
    assert_close(found.midpoints[rows] + found.offsets[rows, columns] / 2, receiver_x[which], 1e-9)
    assert not found.traces[found.index < 0].any()


def test_gain_and_the_conversions():
    assert_close(seismic.gain(np.ones(3), 4, 0.5), [0, 2, 8**0.5], 1e-15)
    assert_close(seismic.gain(np.ones(3), 4, 0), np.ones(3), 0)
    assert_close(seismic.interval_velocity(seismic.rms_velocity([1, 3, 2])), [1, 3, 2], 1e-14)
    with pytest.raises(ValueError, match="falls too fast"):
        seismic.interval_velocity([3000, 1000])
    depths = 10.0 * np.arange(100)
    found = seismic.depth_to_time(depths, np.where(depths < 400, 2000, 4000), 0.1, 10, 10)
    assert_close(found, [0, 100, 200, 300, 400, 600, 800, 0, 0, 0], 1e-12)


def test_moveout_flattens_a_hyperbola_and_mutes_the_stretch():
    gather = ricker(TIMES - np.hypot(0.4, OFFSETS[:, None] / 2000))
    moved = seismic.normal_moveout(gather, OFFSETS, 2000, DT)
    assert_close(moved[:15, 100], np.ones(15), 0.01)
    assert not moved[18:, 100].any()
    assert seismic.stack(moved)[100] == pytest.approx(1, abs=0.1)


def test_semblance_is_one_for_like_traces_whatever_their_scale(rng):
    same = np.tile(rng.normal(size=50), (6, 1))
    for scale in (1, 1e-9):
        found = seismic.semblance(scale * same, np.zeros(6), [2000], DT)
        assert_close(found, np.ones((1, 50)), 0.01)
    noise = seismic.semblance(rng.normal(size=(6, 50)), np.zeros(6), [2000], DT)
    assert noise.mean() == pytest.approx(1 / 6, abs=0.08)


def test_picks_follow_the_layers(layered):
    gather, truth = layered
    picked = seismic.pick_velocity(seismic.semblance(gather, OFFSETS, TRIED, DT), TRIED, DT)
    np.testing.assert_allclose(picked[EVENTS], truth[EVENTS], rtol=0.02)


@pytest.mark.parametrize(
    ("start", "options"),
    [
        (0.9, {}),
        pytest.param(1.1, {}, marks=pytest.mark.slow),
        pytest.param(1.1, {"optimizer": optax.adam(0.5), "max_steps": 200}, marks=pytest.mark.slow),
    ],
)
def test_flatness_brings_the_velocity_back_from_ten_percent_off(layered, start, options):
    gather, truth = layered
    found = seismic.refine_velocity(
        lambda v: seismic.flatness(gather, OFFSETS, v, DT), start * truth, 4, **options
    )
    np.testing.assert_allclose(found.params[EVENTS], truth[EVENTS], rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("start", [0.9, 1.1])
def test_focusing_two_way_diffractions_brings_the_velocity_back(start):
    source, depths = np.zeros((241, 121)), 5.0 * np.arange(121)
    source[[90, 150, 110], [45, 70, 100]] = 1
    wavelet = np.pad(signal.ricker(20, 0.001, 201), (0, 599))
    waves = seismic.acoustic_waves(source, wavelet, 1200 + 0.4 * depths, 0.001, 5, 5)
    section, truth = with_noise(waves.traces[::2, 100::4], 0.05), 2404 + 8.0 * np.arange(70)
    found = seismic.refine_velocity(
        lambda v: seismic.sharpness(seismic.migrate(section, v, DT, 10, 10)), start * truth, 2
    )
    np.testing.assert_allclose(found.params[:50], truth[:50], rtol=0.02)


@pytest.mark.slow
def test_migration_before_stack_collapses_every_offset_and_the_scan_finds_the_rest():
    y, offsets, times = (
        10.0 * np.arange(-60, 61)[:, None],
        100.0 * np.arange(9),
        DT * np.arange(280),
    )
    arrival = (np.hypot(800, y - offsets / 2) + np.hypot(800, y + offsets / 2)) / 2000
    gathers = ricker(times - arrival[..., None], 15) * np.exp(-((y[..., None] / 400) ** 4))

    def migrated(velocity):
        moved = seismic.normal_moveout(gathers, offsets, velocity, DT)
        return seismic.migrate_gathers(moved, offsets, velocity, DT, 10)

    for section in np.swapaxes(signal.envelope(migrated(2000)), 0, 1):
        assert (
            abs(np.subtract(np.unravel_index(section.argmax(), section.shape), (60, 200))).max()
            <= 1
        )
        assert section[85].max() < 0.15 * section.max()
    panel = seismic.semblance(migrated(2200)[60], offsets, TRIED, DT, applied=2200)
    assert TRIED[panel[:, 200].argmax()] == pytest.approx(2000, rel=0.02)
