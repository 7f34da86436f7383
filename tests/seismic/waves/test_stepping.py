import numpy as np
import pytest
from helpers import assert_close, assert_slope
from scipy.optimize import brentq
from scipy.special import hankel2

from jaxfield import seismic, signal


@pytest.mark.parametrize("unit", [1, 1j])
def test_the_tridiagonal_solver_agrees_with_a_dense_one(rng, unit):
    lower, upper, right = rng.normal(size=(3, 4, 9))
    diagonal = 4 * unit + rng.normal(size=9)
    found = seismic.solve_tridiagonal(lower, diagonal, upper, right)
    for below, above, b, x in zip(lower, upper, right, found, strict=True):
        matrix = np.diag(diagonal) + np.diag(below[1:], -1) + np.diag(above[:-1], 1)
        assert_close(x, np.linalg.solve(matrix, b), 1e-13)


def test_a_zero_pivot_is_an_error():
    with pytest.raises(ValueError, match="zero pivot"):
        seismic.solve_tridiagonal(1, 0, 1, [1, 2])


def test_the_books_heat_exercise():
    after = seismic.diffuse(np.repeat([0.0, 1.0], [19, 9]), 1, 1, 1)
    assert_close(after[17:21], [0.113249, 0.422650, 0.577350, 0.886751], 1e-6)
    assert after.sum() == pytest.approx(9)


@pytest.mark.parametrize(("scheme", "steps"), [("explicit", 200), ("crank_nicolson", 20)])
def test_split_steps_spread_a_gaussian(scheme, steps):
    y, x = np.meshgrid(np.arange(-20, 21) * 1.5, np.arange(-30, 31.0), indexing="ij")

    def at(time):
        return np.exp(-(x**2 + y**2) / (4 * time)) / time

    found = seismic.diffuse(at(8), 1, 10 / steps, (1.5, 1), steps, scheme=scheme, fourth_order=True)
    assert_close(found, at(18), 2e-3)


def test_an_unstable_step_names_the_limit():
    with pytest.raises(ValueError, match=r"unstable. Keep dt below 0\.5,"):
        seismic.diffuse(np.ones(5), 1, 0.51, 1, scheme="explicit")
    with pytest.raises(ValueError, match=r"unstable\. Use"):
        seismic.diffuse(np.ones(5), 1j, 0.01, 1, scheme="explicit")
    with pytest.raises(ValueError, match=r"unstable at 2000 m/s.*0\.00303"):
        seismic.acoustic_waves(np.ones((4, 4)), np.ones(3), 2000, 0.004, 10, 10)


# Points per wavelength: the errors of Crank-Nicolson, the second difference and the 1/12 form
CLAERBOUT = {
    20: (0.008272, -0.004116, -0.000021),
    16: (0.012968, -0.006434, -0.000051),
    12: (0.023218, -0.011449, -0.000159),
    10: (0.033675, -0.016504, -0.000330),
    8: (0.053325, -0.025834, -0.000812),
    6: (0.097645, -0.046109, -0.002613),
    4: (0.240396, -0.104913, -0.013849),
    3: (0.492833, -0.189390, -0.046111),
    2.1: (1.596763, -0.400123, -0.203548),
}


@pytest.mark.parametrize("points", CLAERBOUT)
def test_the_steps_themselves_give_the_books_table_of_dispersion(points):
    exact = 2 * np.pi / points
    mode = np.cos(exact * (np.arange(2520) + 0.5))

    def factor(diffusivity, **options):
        return (
            np.asarray(seismic.diffuse(mode, diffusivity, 1, 1, **options)) @ mode / (mode @ mode)
        )

    second, fourth = (
        10 * (1 - factor(0.1, scheme="explicit", fourth_order=order)) for order in (False, True)
    )
    # The frequency that Crank-Nicolson needs to turn the phase by the exact step
    frequency = brentq(lambda w: np.angle(factor(1j * w / second)) + exact, 0.1, 50)
    felt = np.array([frequency, second**0.5, fourth**0.5])
    np.testing.assert_allclose(2 * (felt - exact) / (felt + exact), CLAERBOUT[points], atol=6e-6)


def pulse(dt, count, frequency=15, delay=0.08):
    half = round(delay / dt)
    return np.pad(signal.ricker(frequency, dt, 2 * half + 1), (0, count - 2 * half - 1))


@pytest.mark.parametrize(
    ("scheme", "cell", "dt", "error"),
    [
        ("explicit", 10, 0.001, 0.01),
        pytest.param("crank_nicolson", 2.5, 0.001, 0.06, marks=pytest.mark.slow),
    ],
)
def test_a_point_source_gives_the_greens_function_and_no_echo(scheme, cell, dt, error):
    nodes, count = round(400 / cell) + 1, round(0.5 / dt)
    source, wavelet = np.zeros((nodes, nodes)), pulse(dt, count)
    source[nodes // 2, nodes // 4] = 1
    found = seismic.acoustic_waves(
        source, wavelet, 2000, dt, cell, cell, receiver_depth=300, scheme=scheme
    ).traces
    k = 2 * np.pi * np.fft.rfftfreq(8 * count, dt)[1:] / 2000
    distance = np.hypot(cell * np.arange(nodes) - 200, 200)[:, None]
    spectrum = np.fft.rfft(wavelet, 8 * count)[1:] * cell * k / 2 * hankel2(0, k * distance)
    assert_close(found, np.fft.irfft(np.pad(spectrum, [(0, 0), (1, 0)]))[:, :count], error)


@pytest.mark.parametrize("scheme", ["explicit", "crank_nicolson"])
def test_a_plane_wave_reflects_from_a_density_step_and_the_surface(scheme):
    dt, depth = 0.0005, 2.0 * np.arange(200)
    wavelet, source = pulse(dt, 1100), np.ones((2, 1)) * (depth == 100)
    options = {"free_surface": True, "sides": "rigid", "scheme": scheme, "receiver_depth": 200}
    density = np.where(depth > 300, 3000, 1000)
    found = seismic.acoustic_waves(source, wavelet, 2000, dt, 2, 2, density=density, **options)
    paths = {100: 1, 300: -1, 302: 0.5, 502: -0.5, 702: -0.5, 902: 0.5, 904: -0.25}
    expected = sum(size * np.r_[np.zeros(metres), wavelet][:1100] for metres, size in paths.items())
    assert_close(found.traces[0], expected, 0.04)


def test_crank_nicolson_takes_steps_beyond_the_explicit_limit():
    source = np.zeros((30, 30))
    source[15, 15] = 1
    found = seismic.acoustic_waves(
        source, pulse(0.01, 300, 5, 0.3), 2000, 0.01, 10, 10, scheme="crank_nicolson"
    )
    assert abs(found.snapshot).max() < 0.01 * abs(found.traces).max()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["explicit", "crank_nicolson"])
def test_the_gradient_of_two_way_waves(rng, scheme):
    source, wavelet = rng.normal(size=(6, 7)), pulse(0.002, 90)

    def traces(velocity):
        return seismic.acoustic_waves(
            source, wavelet, velocity, 0.002, 10, 10, scheme=scheme
        ).traces

    assert_slope(traces, rng.uniform(1800, 2200, (6, 7)), 0.01)
