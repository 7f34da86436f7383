import numpy as np
import pytest
from helpers import assert_close, assert_slope, with_noise
from scipy.integrate import quad

from jaxfield import forward, io
from jaxfield.fields import alternate_dimensions, approximate
from jaxfield.fields._approximation.carriers import kernel_matrix
from jaxfield.fields._approximation.hyperplanes import Hyperplanes
from jaxfield.fields._approximation.planes import Planes
from jaxfield.fields._approximation.spheres import Spheres

RANDOM = np.random.default_rng(0)
SINES = RANDOM.uniform(-1, 1, 300)
GLOBE = np.array(
    [RANDOM.uniform(-180, 180, 300), np.degrees(np.arcsin(SINES)), RANDOM.uniform(1000, 1020, 300)]
)
SHELLS = Spheres(np.array([700.0, 400]), np.array([0.1, 0.5]), np.array([0.2, 0.05]), 1010.0)
ONE_LAYER = list(np.eye(2)[..., None])


def on_a_sphere(count=120):
    """Longitudes, latitudes and weights of a quadrature over the unit sphere."""
    sines, weights = np.polynomial.legendre.leggauss(count)
    east, north = np.meshgrid(np.arange(2 * count) * 180 / count, np.degrees(np.arcsin(sines)))
    return east, north, weights[:, None] * np.pi / count


def shell_fields(point, east, north, radius):
    """The attraction toward the centre of a mass, and its change with the mass's radius."""
    place = Spheres.places(np.array(point, float))
    directions = np.moveaxis(Spheres.places(np.array([east, north, 1 + 0 * east])), 0, -1)

    def attraction(r):
        offsets = place - r * directions
        return offsets @ place / point[2] / np.linalg.norm(offsets, axis=-1) ** 3

    return attraction(radius), (attraction(radius + 0.01) - attraction(radius - 0.01)) / 0.02


def gravity_of_a_planet(points):
    masses = [(20, 40, 500), (-170, -10, 600), (100, 85, 450)]
    return 1e5 * sum(
        np.array([shell_fields(p, *np.array(m, float))[0] for p in points.T]) for m in masses
    )


def test_spherical_kernels_are_their_defining_integrals():
    points = np.array([[10, 25, -170, 80], [40, 33, -40, 90], [1000, 1100, 1000, 1050.0]])
    east, north, weights = on_a_sphere()
    fields = np.array([shell_fields(point, east, north, 800) for point in points.T])
    for kind, variances in enumerate(ONE_LAYER):
        integrals = (fields[0, kind] * fields[:, kind] * weights).sum((1, 2))
        places = Spheres.places(points)
        found = kernel_matrix(Spheres(np.array([800.0]), *variances, 1000.0), places, places)
        assert_close(found[0], integrals / integrals[0], 1e-7)


def test_a_large_sphere_is_a_plane():
    radius, flat = 6.4e6, np.array([[0, 230, -40], [0, -90, 10], [0, 90, 30.0]])
    places = Spheres.places(np.vstack([np.degrees(flat[:2] / radius), radius + flat[2]]))
    for variances in ONE_LAYER:
        shell = Spheres(np.array([radius - 100]), *variances, radius)
        plane = Planes(np.array([-100.0]), *variances, 0.0)
        assert_close(kernel_matrix(shell, places, places), kernel_matrix(plane, flat, flat), 1e-4)


@pytest.mark.slow
def test_spherical_densities_derivatives_and_files(tmp_path):
    field = approximate(GLOBE[:, :12], np.arange(12.0), 0.05, carriers=SHELLS)
    (east, north, weights), point, total = on_a_sphere(60), (30.0, -50.0, 1100.0), 0
    for radius, *layers in zip(SHELLS.heights, *field.densities(east, north), strict=True):
        total += radius**2 * (np.array(layers) * shell_fields(point, east, north, radius) * weights)
    assert_close(total.sum() + field.level * (1010 / 1100) ** 2, field.predict(point), 1e-6)

    metres = [1100 * np.radians(np.cos(np.radians(50))), 1100 * np.radians(1), 1]
    for name, step, length in zip(("east", "north", "up"), 1e-3 * np.eye(3), metres, strict=True):
        change = field.predict(point + step) - field.predict(point - step)
        assert_close(field.predict(point, name), change / (2e-3 * length), 1e-6)
    assert_slope(field.predict, GLOBE[:, :3], 1e-4)

    io.write_approximation(tmp_path / "a.nc", field)
    assert io.read_approximation(tmp_path / "a.nc").predict(point) == field.predict(point)
    with pytest.raises(ValueError, match="taken on a plane"):
        field.spectrum(0, 0, 1100)


@pytest.mark.slow
def test_a_planet_is_continued_across_its_poles_and_date_line():
    field = approximate(GLOBE, with_noise(gravity_of_a_planet(GLOBE), 0.003), geometry="spheres")
    above = np.array([[180, -180, 0, 77, 20], [-10, -10, 90, -90, 40], np.full(5, 1200.0)])
    assert_close(field.predict(above), gravity_of_a_planet(above), 0.03)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ([0, 0, -1000], {}, "Are they heights"),
        ([5e5, 0, 0], {}, "in degrees"),
        ([0, 0, 0], {"depths": 2000}, "reach the centre"),
        ([0, 0, 0], {"solver": "lattice"}, "planes only"),
    ],
)
def test_what_does_not_suit_a_sphere_is_refused(change, options, words):
    with pytest.raises(ValueError, match=words):
        approximate(GLOBE + np.array(change)[:, None], GLOBE[0], geometry="spheres", **options)


def test_kernels_in_four_dimensions_are_their_defining_integrals():
    depth, pair = 150.0, np.array([[0, 120], [0, -90], [0, 200.0]])
    nodes, weights = np.polynomial.legendre.leggauss(300)
    x, w = 300 * np.tan(np.pi / 2 * nodes), weights / np.cos(np.pi / 2 * nodes) ** 2
    # Rings around the pair's axis, at even steps of the radius's logarithm
    along, across = x[:, None], np.geomspace(0.01, 1e6, 400)
    volumes = np.outer(w, across**2)
    squares = np.array([(along - place) ** 2 + across**2 + depth**2 for place in (0, 250)])
    layers = depth / squares**2, (4 * depth**2 - squares) / squares**3
    for fields, variances in zip(layers, ONE_LAYER, strict=True):
        integrals = (fields[0] * fields * volumes).sum((1, 2))
        found = kernel_matrix(Hyperplanes(np.array([-depth]), *variances, 0.0), pair, pair)
        assert_close(found[0], integrals / integrals[0], 1e-6)


def test_the_sum_along_one_axis_is_the_simple_layer():
    given = np.array([-150.0]), np.ones(1), np.zeros(1), 0.0
    space, offsets = Hyperplanes(*given), np.array([[0, 100, 700.0], [0, 0, 0], [0, 0, 0]])
    sums = [
        quad(lambda z, x=x: float(space((x, 0.0, np.float64(z)), (0, 0, 0))), -np.inf, np.inf)[0]
        for x in offsets[0]
    ]
    assert_close(kernel_matrix(Planes(*given), offsets, offsets)[0], np.divide(sums, sums[0]), 1e-7)


def test_four_dimensions_fit_a_field_inside_its_sources():
    def gravity(points):
        return np.asarray(forward.prism_gravity(points, (-900, 900, -900, 900, -900, 900), 300.0))

    inside = RANDOM.uniform(-700, 700, (3, 200))
    field = approximate(inside[:, 50:], with_noise(gravity(inside[:, 50:]), 0.002), geometry="4d")
    assert_close(field.predict(inside[:, :50]), gravity(inside[:, :50]), 0.03)
    with pytest.raises(ValueError, match="no density"):
        field.densities(0, 0)


@pytest.mark.slow
def test_alternation_teaches_four_dimensions_to_continue():
    def gravity(points):
        return np.asarray(forward.point_gravity(points, (100, 0, -600), 1e11))

    stations = RANDOM.uniform([-1500, -1500, 0], [1500, 1500, 1], (200, 3)).T
    data, axis = with_noise(gravity(stations), 0.002), np.linspace(-1000, 1000, 9)
    around, below = np.meshgrid(axis, axis, [-150.0, -75, 100]), (axis + 50, 30.0, -110.0)
    both = alternate_dimensions(approximate(stations, data), around)
    alone = approximate(stations, data, geometry="4d")
    assert_close(both.four_dimensional.predict(below), gravity(below), 0.08)
    assert abs(alone.predict(below) - gravity(below)).max() > 0.2 * gravity(below).max()
    assert len(stations.T) < len(both.planes.data) <= len(both.four_dimensional.data)
