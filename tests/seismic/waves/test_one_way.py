import numpy as np
import pytest
from helpers import assert_close
from scipy.special import hankel2

from jaxfield import seismic, signal
from jaxfield.seismic import OneWay

DT = 0.004


def ricker(times, frequency=15):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def vertical_wavenumber(scheme, degrees):
    """Over that of a vertical wave, from one short step of a mode that fits between the walls."""
    m, x = 2 * np.pi / 100, 100 / np.sin(np.radians(degrees)) * (np.arange(64) + 0.5) / 64
    mode = np.cos(m * np.sin(np.radians(degrees)) * x)
    field = seismic.monochromatic_field(mode, 20, 2000, x[1] - x[0], 0.1, 2, method=scheme)
    return 1j * np.log(np.asarray(field)[:, 1] @ mode / (mode @ mode)) / (0.1 * m)


@pytest.mark.parametrize(
    ("equation", "degrees", "error"),
    [
        ("15", 15, 0.000581),
        ("15", 45, 0.042893),
        ("45", 45, 0.007179),
        ("45", 60, 0.038462),
        ("phase_shift", 60, 0),
    ],
)
def test_each_equation_errs_as_in_the_book(equation, degrees, error):
    found = vertical_wavenumber(OneWay(equation, margin=0), degrees)
    assert found.real - np.cos(np.radians(degrees)) == pytest.approx(error, abs=2e-6)
    assert abs(found.imag) < 1e-6


@pytest.mark.parametrize("equation", ["15", "phase_shift"])
def test_viscosity_and_the_dip_filter_damp_by_their_formulas(equation):
    m, sine = 2 * np.pi / 100, np.sin(np.radians(10))
    viscous = vertical_wavenumber(OneWay(equation, margin=0, viscosity=3), 10)
    assert -viscous.imag == pytest.approx(3 * m * sine**2, rel=1e-3)
    filtered = vertical_wavenumber(OneWay(equation, margin=0, dip_filter=4), 10)
    assert -filtered.imag * m == pytest.approx(4 / 2000 * sine**2 / 2, rel=0.03)


def test_differences_keep_the_energy_in_a_rough_medium(rng):
    velocity = rng.uniform(1000, 5000, (50, 200))
    field = seismic.monochromatic_field(
        rng.normal(size=50), 30, velocity, 10, 10, method=OneWay("45", margin=0)
    )
    energy = (abs(np.asarray(field)) ** 2).sum(0)
    assert_close(energy, np.full(200, energy[0]), 1e-11)


def test_a_line_source_goes_on_as_a_cylindrical_wave():
    x, k = 10.0 * np.arange(-150, 151), 2 * np.pi / 100
    surface = hankel2(0, k * np.hypot(x, 100)) * np.exp(-((x / 1200) ** 8))
    field = seismic.monochromatic_field(surface, 20, 2000, 10, 10, 31)
    assert_close(field[100:201, 30], hankel2(0, k * np.hypot(x, 400))[100:201], 0.02)


@pytest.mark.parametrize("method", ["split_step", "45"])
def test_a_lens_behind_a_mask_focuses_a_plane_wave(method):
    x, focus = 10.0 * np.arange(-80, 81), 1000
    velocity, mask = np.full((161, 140), 2000.0), np.ones((161, 140))
    velocity[:, 0] = 2000 / (1 + (np.hypot(800, focus) - np.hypot(x, focus)) / 10)
    mask[:, 0] = abs(x) <= 500
    field = seismic.monochromatic_field(
        np.ones(161), 40, velocity, 10, 10, method=method, mask=mask
    )
    across, down = np.unravel_index(abs(field).argmax(), field.shape)
    assert across == 80
    assert abs(down - 100) <= 2
    assert abs(field).max() == pytest.approx(1000 / np.sqrt(50 * focus), rel=0.1)


@pytest.mark.parametrize("method", ["phase_shift", "45", "15_time"])
def test_a_slanted_wave_comes_later_below_and_an_upcoming_one_earlier(method):
    x, times = 10.0 * np.arange(150)[:, None], DT * np.arange(150)
    arrival, delay = 0.2 + x * np.sin(0.15) / 2000, 200 * np.cos(0.15) / 2000
    for sign in (1, -1):
        found = seismic.extrapolate(
            ricker(times - arrival), 2000, DT, 10, 10, 20, method=method, upcoming=sign < 0
        )
        assert_close(found[65:85, :120], ricker(times - arrival - sign * delay)[65:85, :120], 0.01)


def test_a_step_in_time_is_the_books_all_pass():
    traces = np.outer([1, -1], np.arange(200) == 0)  # T is 2, and a T is 0.3
    scheme = OneWay("15_time", margin=0, fourth_order=False)
    found = seismic.extrapolate(traces, 1, 1, (1 / 1.2) ** 0.5, 1, 1, method=scheme)[0]
    assert_close(found[1:4], [0.538462, -0.710059, -0.382340], 1e-6)
    assert (found**2).sum() == pytest.approx(1)


def test_time_and_frequency_agree_with_all_options():
    traces = np.outer(np.exp(-(np.arange(-20, 21) ** 2) / 20), ricker(0.001 * np.arange(300) - 0.1))
    in_time, in_frequency = (
        seismic.extrapolate(
            traces, 2000, 0.001, 10, 10, 20, method=OneWay(name, viscosity=2, dip_filter=30)
        )
        for name in ("15_time", "15")
    )
    assert_close(in_time, in_frequency, 0.01)


def test_nothing_wraps_around_in_time():
    traces = np.tile(np.pad(signal.ricker(20, DT, 31), (60, 9)), (8, 1))
    assert abs(seismic.extrapolate(traces, 2000, DT, 10, 100, 7)).max() < 0.011
