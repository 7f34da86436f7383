import numpy as np
import pytest
from helpers import assert_close, with_noise

from jaxfield import forward, seismic, signal
from jaxfield.seismic import OneWay

DT = 0.004
WAVELET = np.asarray(signal.ricker(20, DT, 41))


def fall(before, after, truth):
    return 10 * np.log10(np.sum((before - truth) ** 2) / np.sum((after - truth) ** 2))


def test_the_books_series_with_the_sign_as_seen_from_above():
    primaries = -np.array([0, 0, 0.5, 0, 0, 0.1, 0, 0, 0, 0, 0])
    record = seismic.add_multiples(primaries)
    assert_close(-record, [0, 0, 0.5, 0, 0.25, 0.1, 0.125, 0.1, 0.0625, 0.075, 0.04125], 1e-14)
    assert_close(seismic.remove_multiples(record), primaries, 1e-14)


@pytest.fixture(scope="module")
def marine():
    """With the surface and without, by the propagator; the interfaces lie between samples."""
    wavelet = 700 * (0.8 * WAVELET + 0.6 * np.asarray(signal.hilbert_transform(WAVELET)))
    earth = [203, 410, 187, 330], [1500, 1900, 2400, 2100, 3000], [1000, 1900, 2200, 2150, 2400]
    records = (
        np.asarray(forward.layered_seismogram(wavelet, DT, 450, *earth, free_surface=surface))
        for surface in (True, False)
    )
    return wavelet, *records


def test_multiples_fall_by_20_decibels_in_1d(marine):
    wavelet, record, truth = marine
    assert fall(record, seismic.remove_multiples(record, wavelet), truth) > 30
    noisy = with_noise(record, 0.001)
    assert fall(record, seismic.remove_multiples(noisy, wavelet), truth) > 20
    assert fall(truth, seismic.add_multiples(truth, wavelet), record) > 30


def test_the_sea_floor_gives_the_wavelet(marine):
    wavelet, record, truth = marine
    found = seismic.sea_floor_wavelet(record, DT, 61)
    assert_close(found[10:-10], wavelet, 0.03)
    assert fall(record, seismic.remove_multiples(record, found), truth) > 20
    with pytest.raises(ValueError, match="end before twice"):
        seismic.sea_floor_wavelet(record[:120], DT, 41)


def test_a_wavelet_of_the_wrong_size_is_an_error(marine):
    with pytest.raises(ValueError, match="too weak"):
        seismic.remove_multiples(marine[1], WAVELET)


def test_flat_layers_reduce_to_1d(marine):
    wavelet, record, truth = marine
    found = seismic.remove_diffracted_multiples(np.tile(record, (2, 1)), 1500, DT, 10, wavelet)
    assert fall(record, found.traces[0], truth) > 30


def undulating(cell):
    x, z = np.meshgrid(
        cell * (np.arange(1200 // cell) + 0.5), cell * np.arange(640 // cell), indexing="ij"
    )
    floor = 200 + 25 * np.cos(2 * np.pi * x / 600)
    return [np.clip((z - top) / cell + 0.5, 0, 1) for top in (floor, 540 + 0 * x)]


@pytest.mark.slow
def test_multiples_fall_by_10_decibels_under_an_undulating_floor_in_two_way_data():
    cell, dt, lead = 4, 0.001, 100
    floor, bed = undulating(cell)
    velocity, density = 1500 + 200 * floor + 200 * bed, 1000 + 900 * floor + 200 * bed
    pulse = np.pad(signal.ricker(15, dt, 2 * lead + 1), (0, 1199 - lead))

    def record(velocity, density, free):
        """Without the surface, mirror images of source and receiver keep the same ghosts."""
        above = 0 if free else 3
        velocity, density = (np.pad(a, [(0, 0), (above, 0)], "edge") for a in (velocity, density))
        source = np.zeros(velocity.shape)
        source[:, above + 1], source[:, 2] = 1, -1 + free
        options = {
            "free_surface": free,
            "sides": "rigid",
            "receiver_depth": cell * np.array([above + 1, 2]),
        }
        below, mirrored = seismic.acoustic_waves(
            source, pulse, velocity, dt, cell, cell, density=density, **options
        ).traces
        return np.asarray(below if free else below - mirrored)

    water = 1500 + 0 * floor, 1000 + 0 * floor
    section, truth = (
        (record(velocity, density, free) - record(*water, free)).reshape(100, 3, -1)[:, 1, lead::4]
        for free in (True, False)
    )
    noisy = with_noise(section, 0.003)
    wavelet = seismic.sea_floor_wavelet(noisy, DT, 41, velocity=1500, dx=12)
    found = seismic.remove_diffracted_multiples(noisy, 1500, DT, 12, wavelet, prewhitening=1e-3)
    in_1d = seismic.remove_multiples(noisy, wavelet, prewhitening=1e-3)
    assert fall(section, found.traces, truth) > 10 > fall(section, in_1d, truth)


@pytest.mark.slow
def test_the_inverse_undoes_the_forward_problem():
    floor, bed = undulating(6)
    reflectivity = np.diff(0.4 * floor + 0.1 * bed, prepend=0)[::2]
    sources = np.tile(np.pad(WAVELET, (0, 279)), (100, 1))
    section, truth = (
        seismic.model_shots(
            reflectivity, sources, 1500, DT, 12, 6, method=OneWay("45", margin=0), multiples=n
        )[:, 20:]
        for n in (5, 0)
    )
    found = seismic.remove_diffracted_multiples(section, 1500, DT, 12, WAVELET)
    assert fall(section, found.traces, truth) > 15
    assert abs(3 * found.reflectivity[:, :120].argmax(1) - 6 * reflectivity.argmax(1)).max() <= 6
