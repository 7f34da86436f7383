import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient
from hypothesis import given
from hypothesis import strategies as st

from jaxfield import forward as f

X = np.linspace(-400, 500, 10)
STATIONS = (X, 5.0)
VECTOR = (1.0, -2.0, 3.0)
G, MU_0 = 6.6743e-11, 1.25663706212e-6
RECTANGLE = np.array([[-30, -90], [50, -90], [50, -10], [-30, -10.0]])
ELL = np.array([[0, -20], [0, -120], [150, -120], [150, -80], [40, -80], [40, -20.0]])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
SHARES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def by_quadrature(x, z, areas):
    """g_z and B of unit density and of `VECTOR`, from the textbook line source."""
    dx, dz = X[:, None] - np.ravel(x), 5.0 - np.ravel(z)
    r2, areas = dx**2 + dz**2, np.ravel(areas)
    along = 2 * (VECTOR[0] * dx + VECTOR[2] * dz) / r2
    b = [(along * dx - VECTOR[0]) / r2, 0 * r2, (along * dz - VECTOR[2]) / r2]
    return 2e5 * G * (dz / r2) @ areas, MU_0 / (2 * np.pi) * 1e9 * np.array(b) @ areas


def check(name, geometry, expected, **keywords):
    assert_close(
        getattr(f, f"{name}_gravity")(STATIONS, *geometry, 1.0, **keywords), expected[0], 1e-9
    )
    assert_close(
        getattr(f, f"{name}_magnetic")(STATIONS, *geometry, VECTOR, **keywords), expected[1], 1e-9
    )


def test_line_and_cylinder():
    check("line", [(30, -100)], by_quadrature(30, -100, 1.0))
    turn, radius = np.meshgrid(2 * np.pi * SHARES, 60 * SHARES)
    areas = np.outer(WEIGHTS, WEIGHTS) * 2 * np.pi * 60 * radius
    check(
        "cylinder",
        [(30, -100), 60],
        by_quadrature(30 + radius * np.cos(turn), -100 + radius * np.sin(turn), areas),
    )


def test_thin_plate():
    check(
        "plate",
        [(0, -40), (90, -160), 2.0],
        by_quadrature(90 * SHARES, -40 - 120 * SHARES, 300 * WEIGHTS),
    )


@pytest.mark.parametrize("dip", [35, 90, 130])
def test_dyke(dip):
    across, down = np.meshgrid(SHARES - 0.5, 300 * SHARES)
    x = 20 + 50 * across + down / np.tan(np.radians(dip))
    check(
        "dyke",
        [20, -40, -340, 50, dip],
        by_quadrature(x, -40 - down, 15000 * np.outer(WEIGHTS, WEIGHTS)),
    )


def test_fault():
    stretch, down = np.meshgrid(SHARES, 200 * SHARES)
    x = 20 + down / np.tan(np.radians(60)) + 500 * stretch / (1 - stretch)
    areas = 200 * np.outer(WEIGHTS, WEIGHTS) * 500 / (1 - stretch) ** 2
    check("fault", [20, -150, -350, 60], by_quadrature(x, -150 - down, areas))
    with pytest.raises(ValueError, match="no finite 'g_e'"):
        f.fault_gravity(STATIONS, 0, -1, -2, 90, 1, "g_e")


@pytest.mark.parametrize("order", [1, -1], ids=["anticlockwise", "clockwise"])
@pytest.mark.parametrize("strike", [None, (-70, 200)])
def test_a_concave_polygon_is_two_prisms_inside_outside_and_on_it(order, strike):
    x, z = np.array([[-200, 20, 20, 0, 100, 300, 100], [5, -50, -20, -60, -50, -80, -120.0]])
    south, north = strike or (-3e7, 3e7)
    prisms = [[0, 40, south, north, -80, -20], [0, 150, south, north, -120, -80]]
    for field in ("g", "tensor"):
        ours = f.polygon_gravity((x, z), ELL[::order], 1.0, field, strike=strike)
        assert_close(ours, f.prism_gravity((x, 0, z), prisms, 1.0, field), 1e-8)
    ours = f.polygon_magnetic((x, z), ELL[::order], VECTOR, strike=strike)
    assert_close(ours, f.prism_magnetic((x, 0, z), prisms, VECTOR), 1e-8)


def test_inside_a_cylinder_and_a_fault():
    turn = np.linspace(0, 2 * np.pi, 1500, endpoint=False)
    circle = 60 * np.stack([np.cos(turn), np.sin(turn)], 1)
    inside = ([0.0, 20, 70], [0.0, -30, 5])
    assert_close(
        f.cylinder_gravity(inside, (0, 0), 60, 1, "g"),
        f.polygon_gravity(inside, circle, 1, "g"),
        1e-5,
    )
    assert_close(
        f.cylinder_magnetic(inside, (0, 0), 60, VECTOR),
        f.polygon_magnetic(inside, circle, VECTOR),
        1e-5,
    )
    slab = [[-50, 5], [-5, -40], [1e9, -40], [1e9, 5]]
    assert_close(
        f.fault_gravity(inside, -50, 5, -40, 45, 1), f.polygon_gravity(inside, slab, 1), 1e-6
    )
    assert_close(
        f.fault_magnetic(inside, -50, 5, -40, 45, VECTOR),
        f.polygon_magnetic(inside, slab, VECTOR),
        1e-6,
    )


def test_a_station_on_a_vertex():
    on_corner = ([50.0, 0.0], -10.0)
    expected = f.prism_gravity((on_corner[0], 0, -10), [-30, 50, -3e7, 3e7, -90, -10], 1)
    assert_close(f.polygon_gravity(on_corner, RECTANGLE, 1), expected, 1e-8)
    assert np.isfinite(
        jax.grad(lambda v: f.polygon_gravity(on_corner, v, 1).sum())(RECTANGLE)
    ).all()
    with pytest.warns(RuntimeWarning, match="1 station.*corner"):
        f.polygon_magnetic(on_corner, RECTANGLE, VECTOR)
    straight = np.insert(RECTANGLE, 3, [0, -10], axis=0)
    assert_close(
        f.polygon_magnetic((0, -10), straight, VECTOR),
        f.polygon_magnetic((0, -10), RECTANGLE, VECTOR),
        1e-12,
    )


SHAPES = {
    "line": (lambda p: [p], [30, -100]),
    "cylinder": (lambda p: [p[:2], p[2]], [0, -20, 60]),
    "plate": (lambda p: [p[:2], p[2:4], p[4]], [0, -40, 90, -160, 2]),
    "dyke": (list, [20, -40, -340, 50, 70]),
    "fault": (list, [20, -40, -340, 70]),
    "polygon": (lambda p: [p], np.vstack([ELL, ELL[:1]])),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_gradients_and_vmap_in_every_geometric_parameter(name):
    unpack, point = SHAPES[name]

    @jax.jit
    def both(p):
        gravity = getattr(f, f"{name}_gravity")(STATIONS, *unpack(p), 1e5)
        return gravity + getattr(f, f"{name}_magnetic")(STATIONS, *unpack(p), VECTOR, "b_u")

    assert_gradient(both, point, 1e-3)
    batch = np.array([point, point]) * np.reshape([1, 1.1], (2, *[1] * np.ndim(point)))
    assert_close(jax.vmap(both)(batch), [both(p) for p in batch], 1e-12)


@pytest.mark.slow
def test_gradients_with_a_finite_strike():
    @jax.jit
    def gravity(p):
        return f.polygon_gravity((X, -20.0), p[1:], 1.0, strike=p[0])

    assert_gradient(gravity, np.vstack([[-70, 200], ELL + np.array([7, 0])]), 1e-3, 1e-5)


@given(st.integers(0, 999))
def test_a_polygon_is_the_sum_of_its_triangles_from_any_first_vertex(seed):
    random = np.random.default_rng(seed)
    turn = (np.arange(7) + random.uniform(0, 0.9, 7)) * 2 * np.pi / 7
    ring = random.uniform(20, 200, (7, 1)) * np.stack([np.cos(turn), np.sin(turn)], 1)
    triangles = np.stack([0 * ring, ring, np.roll(ring, -1, 0)], 1)
    whole = f.polygon_gravity(STATIONS, np.roll(ring, seed, 0), 1.0)
    assert_close(whole, f.polygon_gravity(STATIONS, triangles, 1.0), 1e-11)


def test_float32_stays_float32():
    single = f.dyke_gravity((X.astype(np.float32), 5), 20, -40, -340, 50, 70, 1)
    assert single.dtype == np.float32
    assert_close(single, f.dyke_gravity(STATIONS, 20, -40, -340, 50, 70, 1), 1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: f.polygon_gravity(STATIONS, RECTANGLE[[0, 2, 1, 3]], 1),
            "crosses itself: the edge from vertex 0",
        ),
        (
            lambda: f.polygon_gravity(
                STATIONS, [[0, 0], [1, 1], [2, 2], [2, 0], [1, 1], [0, 2]], 1
            ),
            "at a vertex",
        ),
        (lambda: f.polygon_gravity(STATIONS, RECTANGLE.T, 1), "rows of"),
        (lambda: f.polygon_gravity(STATIONS, RECTANGLE, 1, strike=(5, -5)), "ascending"),
        (lambda: f.dyke_gravity(STATIONS, 0, 40, 340, 50, 70, 1), "negative underground"),
        (lambda: f.dyke_gravity(STATIONS, 0, -40, -340, 50, 0, 1), "between 0 and 180"),
        (lambda: f.cylinder_gravity(STATIONS, (0, -9), -1, 1), "radius must not be negative"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
