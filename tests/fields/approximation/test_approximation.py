import dataclasses
import runpy
import sys

import jax
import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, assert_close, assert_slope, codes_of, with_noise
from scipy.integrate import quad
from scipy.special import j0

from jaxfield import forward, io
from jaxfield.fields import approximate, three_step_control
from jaxfield.fields._approximation.carriers import derivative, kernel_matrix
from jaxfield.fields._approximation.lattice import LatticeSum
from jaxfield.fields._approximation.planes import Planes

RANDOM = np.random.default_rng(0)
PLACES = RANDOM.uniform(-2000, 2000, (2, 380))
STATIONS = np.vstack([PLACES, 60 + 50 * np.sin(PLACES[0] / 700)])
PRISMS = np.array([[-600, -100, -300, 400, -900, -450], [500, 900, 200, 500, -800, -500.0]])
PLANE = (*np.meshgrid(np.linspace(-1500, 1500, 11), np.linspace(-1500, 1500, 9)), 200.0)
BOTH = Planes(np.array([-150.0, -700]), np.array([0.1, 0.5]), np.array([0.2, 0.05]), 60.0)


def gravity(coordinates, field="g_z"):
    return np.asarray(forward.prism_gravity(coordinates, PRISMS, np.array([400.0, -300]), field))


DATA = with_noise(gravity(STATIONS), 0.005)
SIGMA = 0.005 * abs(gravity(STATIONS)).max()


@pytest.fixture(scope="module")
def field():
    return approximate(STATIONS, DATA)


@pytest.fixture(scope="module")
def given():
    return approximate(STATIONS[:, :12], DATA[:12], 0.05, carriers=BOTH)


def on_a_plane(count=220):
    """Nodes and weights of a quadrature over the whole plane."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    x, w = (
        1500 * np.tan(np.pi / 2 * nodes),
        1500 * np.pi / 2 * weights / np.cos(np.pi / 2 * nodes) ** 2,
    )
    return *np.meshgrid(x, x), np.outer(w, w)


def layer_fields(point, east, north, height):
    z = point[2] - height
    distance = np.sqrt((point[0] - east) ** 2 + (point[1] - north) ** 2 + z**2)
    return z / distance**3, (3 * z**2 - distance**2) / distance**5


def test_kernels_are_their_defining_integrals():
    pair, (east, north, weights) = np.array([[0, 230], [50, -90], [20, 110.0]]), on_a_plane()
    fields = np.array([layer_fields(point, east, north, -300) for point in pair.T])
    for kind, variances in enumerate(np.eye(2)[..., None]):
        carriers = Planes(np.array([-300.0]), *variances, 20.0)
        integrals = (fields[0, kind] * fields[:, kind] * weights).sum((1, 2))
        assert_close(kernel_matrix(carriers, pair, pair)[0], integrals / integrals[0], 1e-6)
    # The F-approximation's integral over wavenumbers
    spectral = [
        quad(lambda k, z=z, p=p: k**3 * np.exp(-k * z) * j0(k * p), 0, 0.1, epsabs=0)[0]
        for z, p in ((640, 0), (730, np.hypot(230, 140)))
    ]
    assert_close(kernel_matrix(carriers, pair, pair)[0], np.divide(spectral, spectral[0]), 1e-6)


def test_the_field_its_derivatives_and_its_noise(field):
    assert field.sigma[0] == pytest.approx(SIGMA, rel=0.2)
    assert_close(field.predict(PLANE), gravity(PLANE), 0.02)
    assert_close(field.predict(PLANE, "down") * 1e4, gravity(PLANE, "g_zz"), 0.05)
    assert_close(field.predict(PLANE, "east") * 1e4, gravity(PLANE, "g_ez"), 0.05)
    lower = (*PLANE[:2], -80.0)
    assert_close(field.predict(lower), gravity(lower), 0.06)
    misses = (field.predict(lower) - gravity(lower)) / field.error(lower)
    assert 0.3 < np.std(misses) < 1.5
    assert_close(field.residual, DATA - field.predict(STATIONS), 1e-5)


def test_it_is_harmonic_and_traces(given):
    curvatures = [given.predict(PLANE, (name, name)) for name in ("east", "north", "up")]
    assert_close(curvatures[0] + curvatures[1], -curvatures[2], 1e-10)
    assert_close(given.parts(PLANE).sum(0) + given.level, given.predict(PLANE), 1e-12)
    heights = np.array([200.0, -160])
    above, below = jax.jit(jax.vmap(lambda a, h: a.predict((*PLANE[:2], h)), (None, 0)))(
        given, heights
    )
    assert_close(above, given.predict(PLANE), 1e-12)
    assert np.isnan(below).all()
    assert_slope(given.predict, STATIONS[:, :5], 1e-3)
    with pytest.raises(ValueError, match="top carrier at -150 m"):
        given.predict((0, 0, -160))


def test_densities_spectrum_and_radon_agree_with_quadrature(given):
    east, north, weights = on_a_plane()
    point, total = (300.0, -200.0, 250.0), 0
    for height, *layers in zip(BOTH.heights, *given.densities(east, north), strict=True):
        total += (np.array(layers) * layer_fields(point, east, north, height) * weights).sum()
    assert_close(total + given.level, given.predict(point), 1e-4)

    along = np.arange(-4000, 4001) * 25.0
    line = 400 * np.cos(0.5) + along * np.sin(0.5), -400 * np.sin(0.5) + along * np.cos(0.5), 250.0
    assert_close(
        given.radon(np.degrees(0.5), 400, 250), 25 * (given.predict(line) - given.level).sum(), 1e-3
    )
    # The spectrum along a ray is the Fourier transform of the Radon transform across it.
    slices = np.asarray(given.radon(np.degrees(0.5), along, 250))
    spectrum = given.spectrum(2e-3 * np.cos(0.5), -2e-3 * np.sin(0.5), 250)
    assert_close(spectrum, 25 * slices @ np.exp(-2e-3j * along), 1e-3)


@pytest.mark.parametrize("directions", [(), ("east", "up")])
@pytest.mark.parametrize("layers", [(1, 0), (0, 1)], ids=["simple", "double"])
def test_the_lattice_keeps_its_tolerance(layers, directions):
    carriers = dataclasses.replace(
        BOTH, simple=layers[0] * BOTH.simple, double=layers[1] * BOTH.double
    )
    stations, lowest = STATIONS * [[0.2], [0.2], [1]], STATIONS[2].argmin()
    exact = jax.jit(derivative, static_argnums=1)(
        carriers, directions, list(stations), list(stations[:, lowest])
    )
    for tolerance in (1e-3, 1e-5):
        product = LatticeSum(carriers, stations, stations, tolerance, directions)
        assert_close(product(1.0 * (np.arange(380) == lowest)), exact, tolerance)


@pytest.mark.parametrize("solver", ["stored", "lattice", "chebyshev"])
def test_the_solvers_agree_within_the_noise(field, solver):
    other = approximate(STATIONS, DATA, field.sigma, carriers=field.carriers, solver=solver)
    assert other.converged
    assert abs(other.predict(PLANE) - field.predict(PLANE)).max() < 0.3 * SIGMA


def test_a_slow_iteration_gives_way_to_a_factorization(field, monkeypatch):
    monkeypatch.setattr("jaxfield.fields._approximation.solvers._DIRECT", 0)
    stages = []
    other = approximate(
        STATIONS, DATA, field.sigma, carriers=field.carriers, callback=stages.append
    )
    assert stages[-1] == "factoring"
    assert_close(other.coefficients, field.coefficients, 1e-9)


@pytest.mark.parametrize(("solver", "share"), [("direct", 5), ("chebyshev", 0.3)])
def test_the_residual_keeps_its_bounds(field, solver, share):
    low, high = share * SIGMA * np.array([1, 1.2])
    found = approximate(
        STATIONS, DATA, SIGMA, carriers=field.carriers, solver=solver, residual=(low, high)
    )
    misses = DATA - found.predict(STATIONS)
    assert low <= np.sqrt(np.mean(misses**2)) <= high
    assert np.linalg.norm(found.residual - misses) < 0.11 * np.linalg.norm(misses)


def test_bounds_out_of_reach_are_refused():
    twice, data = np.tile(STATIONS[:, :6], 2), np.repeat([0.0, 1], 6)
    for bounds, words in ((0, 0.1), "last gave 0.5"), ((2, 3), "spread is 0.5"), ((2, 1), "low <"):
        with pytest.raises(ValueError, match=words):
            approximate(twice, data, 0.05, carriers=BOTH, residual=bounds)


def test_large_predictions_on_the_lattice_agree_with_the_sum(field, monkeypatch):
    exact = [field.predict(PLANE, along) for along in ((), "north")]
    monkeypatch.setattr("jaxfield.fields._approximation.result._EXACT_PAIRS", 0)
    assert_close(field.predict(PLANE), exact[0], 1e-3)
    assert_close(field.predict(PLANE, "north"), exact[1], 1e-3)


@pytest.mark.slow
def test_constant_data_stay_constant():
    assert_close(approximate(STATIONS, np.full(380, 7.0)).predict(PLANE), np.full((9, 11), 7), 1e-9)


@pytest.mark.slow
def test_origin_datum_and_units_change_nothing(field):
    shift = np.array([5e5, 7e6, -3000])
    moved = approximate((STATIONS + shift[:, None]) / 1000, 1000 * DATA + 978e3)
    plane = [(part + by) / 1000 for part, by in zip(PLANE, shift, strict=True)]
    assert_close((moved.predict(plane) - 978e3) / 1000, field.predict(PLANE), 1e-4)


@pytest.mark.slow
def test_flight_lines_with_repeats_and_combined_layers():
    east, north = (
        v.ravel() for v in np.meshgrid(np.linspace(-1800, 1800, 31), np.linspace(-1800, 1800, 12))
    )
    stations = np.hstack([np.array([east, north, 80 + 0 * east])] * 2)[:, :390]
    found = approximate(
        stations,
        with_noise(gravity(stations), 0.005),
        lines=stations[1],
        kernel="combined",
        planes=2,
    )
    assert_close(found.predict(PLANE), gravity(PLANE), 0.03)


def test_one_line_warns():
    with pytest.warns(UserWarning, match="one line"):
        found = approximate((np.arange(12.0), 0, 60), DATA[:12], 0.05, carriers=BOTH)
    assert "one_line" in codes_of(found.findings)


def test_a_sound_field_has_no_finding_and_an_unsolved_one_has(field):
    assert not field.findings
    assert codes_of(dataclasses.replace(field, converged=False).findings) == {"not_converged"}


def test_a_spike_noise_alone_and_carriers_that_are_too_deep_are_named(field, rng):
    spiked = approximate(STATIONS, DATA + 30 * SIGMA * (np.arange(380) == 7))
    assert [(finding.code, finding.readings) for finding in spiked.findings] == [("outliers", (7,))]
    assert "undetermined" in codes_of(approximate(STATIONS, rng.normal(size=380)).findings)
    deep = dataclasses.replace(field.carriers, heights=field.carriers.heights - 5000)
    stiff = approximate(STATIONS, DATA, SIGMA, carriers=deep)
    assert codes_of(stiff.findings) >= {"poor_fit", "residuals_not_noise"}


@pytest.mark.parametrize("held_out", ["smallest", "random"])
def test_the_control_misses_by_about_the_noise(field, held_out):
    control = three_step_control(field, held_out=held_out)
    assert max(control.fitted) < SIGMA < control.held_out[0] < 3 * SIGMA
    assert control.held_out[1] < control.held_out[0]


def test_a_saved_approximation_predicts_the_same(given, tmp_path):
    io.write_approximation(tmp_path / "a.nc", given, crs="EPSG:32735")
    np.testing.assert_array_equal(
        io.read_approximation(tmp_path / "a.nc").predict(PLANE), given.predict(PLANE)
    )


def test_files_of_format_1_open(given, tmp_path):
    rows = dict(zip(("easting", "northing", "upward"), given.stations, strict=True))
    rows |= {"data": given.data, "sigma": given.sigma, "coefficients": given.coefficients}
    layers = {"heights": BOTH.heights, "simple": BOTH.simple, "double": BOTH.double}
    xr.Dataset(
        {name: ("station", row) for name, row in rows.items()}
        | {name: ("carrier", row) for name, row in layers.items()},
        attrs={"format": "jaxfield approximation", "format_version": 1, "level": given.level}
        | {"reference": 60.0, "converged": 1, "tolerance": 1e-3},
    ).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(
        io.read_approximation(tmp_path / "a.nc").predict(PLANE), given.predict(PLANE)
    )


@pytest.mark.slow
def test_bushveld(public_data, monkeypatch, default_promotion):
    file = public_data / "potential/bushveld/bushveld-gravity.csv"
    monkeypatch.setattr(sys, "argv", ["", str(file)])
    study = ROOT / "inversion/bushveld_gridding.py"
    assert runpy.run_path(str(study))["rms"] < 5.2
