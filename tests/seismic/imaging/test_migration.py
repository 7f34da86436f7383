import functools

import jax
import numpy as np
import pytest
from helpers import assert_close, assert_slope, no_compilation, with_noise, working_memory

from jaxfield import seismic, signal
from jaxfield.seismic import OneWay

DT, DX, DZ = 0.004, 10.0, 10.0
slow = functools.partial(pytest.param, marks=pytest.mark.slow)
METHODS = ["phase_shift", "split_step", "15", "45", "15_time", "arcs"]
QUICK = [m if m in ("phase_shift", "45") else slow(m) for m in METHODS]


def exploded(source, velocity, cell, seconds, frequency=15):
    """By the two-way solver, with time zero at the wavelet's peak."""
    wavelet = np.pad(signal.ricker(frequency, 0.001, 201), (0, round(1000 * seconds) - 101))
    waves = seismic.acoustic_waves(source, wavelet, velocity / 2, 0.001, cell, cell)
    return np.asarray(waves.traces)[:: round(DX / cell), 100::4]


@pytest.mark.parametrize("method", [*METHODS, slow(OneWay("45", 60, False, 1.0, 3.0, 5))])
def test_modelling_is_the_adjoint_of_migration(rng, method):
    velocity = rng.uniform(1500, 3000, 9 if method == "phase_shift" else (11, 9))
    image, section = rng.normal(size=(11, 9)), rng.normal(size=(11, 30))
    options = {"method": method, "wavelet": rng.normal(size=4)}
    there = seismic.model_section(image, velocity, DT, DX, DZ, 30, **options)
    back = seismic.migrate(section, velocity, DT, DX, DZ, **options)
    assert np.vdot(there, section) == pytest.approx(np.vdot(back, image), rel=1e-10)


@functools.cache
def diffractors(slope):
    x, z = np.meshgrid(5.0 * np.arange(241), 5.0 * np.arange(121), indexing="ij")
    velocity, source = 2400 + 0.8 * z + slope * (x - 600), np.zeros(x.shape)
    places = [(45, 25), (75, 50)]
    source[tuple(2 * np.transpose(places))] = 1
    return exploded(source, velocity, 5.0, 0.7, 20), velocity[::2, ::2] + 4, places


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "slope"), [*((m, 0) for m in METHODS), ("45", 0.5), ("split_step", 0.5)]
)
def test_diffractors_collapse_to_within_a_cell(method, slope):
    section, velocity, places = diffractors(slope)
    image = seismic.migrate(section, velocity if slope else velocity[0], DT, DX, DZ, method=method)
    size = np.asarray(signal.envelope(image))
    for i, k in places:
        near = size[i - 12 : i + 13, k - 10 : k + 11]
        assert abs(np.subtract(np.unravel_index(near.argmax(), near.shape), (12, 10))).max() <= 1
        assert near[[0, -1]].max() < 0.35 * near.max()


@functools.cache
def dipping(degrees):
    x, z = np.meshgrid(5.0 * np.arange(481) - 400, 5.0 * np.arange(141) - 400, indexing="ij")
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    source = np.exp(-(((z * cosine - x * sine) / 6) ** 2) - ((x * cosine + z * sine) / 260) ** 8)
    return exploded(source, np.array(3000.0), 5.0, 1.4, 20)


def dip_and_depth(image):
    """Of the strongest event within 60 m of x = 400, by a parabola through each peak."""
    size = np.asarray(signal.envelope(image))[34:47]
    peak = size.argmax(1)
    before, at, after = (size[np.arange(13), peak + step] for step in (-1, 0, 1))
    depths = 5 * (peak + (before - after) / (before - 2 * at + after) / 2)
    slope, depth = np.polyfit(DX * np.arange(-6, 7), depths, 1)
    return np.degrees(np.arctan(slope)), depth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "degrees"),
    [
        ("15", 15),
        ("15_time", 15),
        ("45", 45),
        ("phase_shift", 60),
        ("split_step", 60),
        ("arcs", 45),
    ],
)
def test_dips_are_right_to_the_angle_that_each_equation_claims(method, degrees):
    dip, depth = dip_and_depth(
        seismic.migrate(dipping(degrees), 3000, DT, DX, 5, 140, method=method)
    )
    assert dip == pytest.approx(degrees, abs=1)
    assert depth == pytest.approx(400, abs=DZ)


@pytest.mark.slow
def test_the_15_degree_equation_fails_at_45():
    assert dip_and_depth(seismic.migrate(dipping(45), 3000, DT, DX, 5, 140, method="15"))[0] < 44


@pytest.mark.parametrize("method", QUICK)
def test_a_flat_event_keeps_its_size_and_a_hyperbola_collapses(method):
    x, times = DX * np.arange(-60, 61)[:, None], DT * np.arange(160)
    square = (np.pi * 20 * (times - np.stack([0 * x + 0.2, np.hypot(0.4, x / 1000)]))) ** 2
    flat, hyperbola = (1 - 2 * square) * np.exp(-square)
    image = seismic.migrate(flat, 2000, DT, DX, 4, 120, method=method)
    assert_close(image[60], flat[60, :120], 0.05)
    size = signal.envelope(seismic.migrate(hyperbola, 2000, DT, DX, 4, 120, method=method))
    assert abs(np.subtract(np.unravel_index(size.argmax(), size.shape), (60, 100))).max() <= 1


@pytest.mark.parametrize("method", QUICK)
def test_the_gradient_in_velocity(rng, method):
    section, shape = rng.normal(size=(11, 30)), 9 if method == "phase_shift" else (11, 9)
    velocity = rng.uniform(1500, 3000, shape)
    assert_slope(lambda v: seismic.migrate(section, v, DT, DX, DZ, method=method), velocity, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_large_gradient_asks_for_little_memory(method):
    section = jax.ShapeDtypeStruct((1000, 1000), float)
    velocity = jax.ShapeDtypeStruct((500,) if method == "phase_shift" else (1000, 500), float)
    gradient = jax.grad(
        lambda v, s: seismic.sharpness(seismic.migrate(s, v, DT, DX, DZ, method=method))
    )
    assert working_memory(gradient, velocity, section) < 3e9


@pytest.mark.slow
def test_least_squares_migration_sees_through_missing_traces(rng):
    section, velocity, _ = diffractors(0)
    section = with_noise(section, 0.02) * (rng.random((121, 1)) < 0.7)
    arguments = section, velocity[0], DT, DX, DZ
    options = {"sigma": 0.02 * abs(section).max(), "wavelet": signal.ricker(20, DT, 41)}
    found = seismic.least_squares_migration(*arguments, **options)
    assert found.misfit < 1.2
    whole, gaps = diffractors(0)[0], ~section.any(1)
    assert np.std((found.predicted - whole)[gaps]) < 0.3 * np.std(whole[gaps])
    with no_compilation():
        seismic.least_squares_migration(*arguments, **options)


def test_shot_migration_is_the_adjoint_of_shot_modelling(rng):
    image, velocity = rng.normal(size=(11, 9)), rng.uniform(1500, 3000, (11, 9))
    sources, records = rng.normal(size=(2, 3, 11, 30))
    there = seismic.model_shots(image, sources, velocity, DT, DX, DZ)
    back = seismic.migrate_shots(records, sources, velocity, DT, DX, DZ)
    assert np.vdot(there, records) == pytest.approx(np.vdot(back, image), rel=1e-10)


def test_a_plane_wave_returns_the_coefficient_and_the_ratio_finds_it():
    image, method = np.ones((4, 1)) * 0.3 * (np.arange(40) == 24), OneWay("15", margin=0)
    sources = np.tile(np.pad(signal.ricker(20, DT, 41), (0, 79)), (4, 1))
    records = seismic.model_shots(image, sources, 2000, DT, DX, DZ, method=method)
    assert_close(records, 0.3 * np.roll(sources, 60, 1), 1e-3)
    found = seismic.migrate_shots(
        records, sources, 2000, DT, DX, DZ, 40, method=method, condition="ratio"
    )
    assert found[0].argmax() == 24
    assert found.max() == pytest.approx(0.3, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["correlation", "ratio"])
def test_two_way_shots_image_a_dipping_reflector(condition):
    x, z = np.meshgrid(DX * np.arange(121), DZ * np.arange(60), indexing="ij")
    floor = 250 + 0.15 * x
    density = 1000 * 1.5 ** np.clip((z - floor) / DZ + 0.5, 0, 1)
    wavelet = np.pad(signal.ricker(15, 0.002, 81), (0, 339))

    def shot(place, density):
        source = (x == place) * (z == 0) * 1.0
        waves = seismic.acoustic_waves(source, wavelet, 2000, 0.002, DX, DZ, density=density)
        return waves.traces[:, ::2]

    places = 400, 600, 800
    records = np.array([shot(p, density) - shot(p, 1000 + 0 * x) for p in places])
    sources = np.array([np.outer(x[:, 0] == p, wavelet[::2]) for p in places])
    image = seismic.migrate_shots(records, sources, 2000, DT, DX, DZ, 60, condition=condition)
    lit = slice(35, 70)
    assert abs(DZ * (10 + np.array(image)[lit, 10:].argmax(1)) - floor[lit, 0]).max() <= DZ
    if condition == "ratio":
        assert image[lit, 10:].max(1).mean() == pytest.approx(0.2, rel=0.25)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"velocity": [2000, 0, 2000]}, "velocity must be above zero"),
        ({"velocity": 2000}, "Give n_depths"),
        ({"velocity": np.ones((3, 5))}, "velocity has shape"),
        ({"velocity": np.ones((5, 3)), "method": "phase_shift"}, "depth alone"),
        ({"dx": -1}, "dx must be one number above zero"),
        ({"method": "60"}, "Unknown method"),
        ({"section": np.ones((2, 5, 8))}, "use vmap"),
    ],
)
def test_bad_input(change, words):
    given = {"section": np.ones((5, 8)), "velocity": [1, 2, 3], "dt": DT, "dx": DX, "dz": DZ}
    with pytest.raises(ValueError, match=words):
        seismic.migrate(**given | change)
