import itertools

import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient
from scipy.spatial import ConvexHull

from jaxfield import forward as f

VECTOR = np.array([1.0, -2.0, 3.0])
BOX = np.array([-30.0, 50.0, -20.0, 40.0, -90.0, -10.0])
CORNERS = np.array(list(itertools.product(*BOX.reshape(3, 2))))
QUADS = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
ABOVE = np.random.default_rng(0).uniform([-200, -200, 5], [200, 200, 50], (6, 3)).T
FIELDS = ["potential", "g", "tensor"]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
SHARES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def check(name, geometry, points, volumes):
    for field in FIELDS:
        ours = getattr(f, f"{name}_gravity")(ABOVE, *geometry, 1.0, field)
        assert_close(ours, f.point_gravity(ABOVE, points, volumes, field), 1e-9)
    ours = getattr(f, f"{name}_magnetic")(ABOVE, *geometry, VECTOR)
    assert_close(ours, f.dipole_magnetic(ABOVE, points, np.outer(VECTOR, volumes)), 1e-9)


def test_a_sphere_outside_and_inside():
    check("sphere", [(10, 0, -80), 50], (10, 0, -80), 4 / 3 * np.pi * 50**3)
    across = (0, 0, np.array([50 - 1e-9, 50 + 1e-9]))
    for field in ("potential", "g_z"):
        assert_close(*f.sphere_gravity(across, (0, 0, 0), 50, 1, field), 1e-9)
    assert_close(*f.sphere_magnetic(across, (0, 0, 0), 50, VECTOR, "b_u"), 1e-9)
    assert_close(
        f.sphere_magnetic((1, 2, 3), (0, 0, 0), 50, VECTOR), VECTOR * 800 * np.pi / 3, 1e-9
    )


def test_a_ball_in_a_shell_of_opposite_mass_has_no_outer_field():
    cancelled = f.sphere_gravity(ABOVE, (0, 0, -80), np.array([20, 40]), np.array([800, -100]))
    assert abs(cancelled).max() < 1e-14 * abs(f.sphere_gravity(ABOVE, (0, 0, -80), 20, 800)).max()


def test_a_rod_agrees_with_quadrature_also_in_line_with_it():
    start, end = (
        np.array([ABOVE[0, 0], ABOVE[1, 0], -60]),
        np.array([ABOVE[0, 0], ABOVE[1, 0], -200]),
    )
    for far in (end, end + 70):
        points = start[:, None] + np.outer(far - start, SHARES)
        check("rod", [start, far], points, np.linalg.norm(far - start) * WEIGHTS)
    with pytest.warns(RuntimeWarning, match="on a rod"):
        f.rod_gravity((0, 0, -1), (0, 0, 0), (0, 0, -2), 1)


def test_a_tetrahedron_agrees_with_quadrature():
    corners = np.array([[0, 0, -70], [90, 10, -60], [-20, 80, -90], [10, 20, -190.0]])
    u, v, w = np.meshgrid(SHARES, SHARES, SHARES, indexing="ij")
    edges = corners[1:] - corners[0]
    points = corners[0] + np.stack([u, (1 - u) * v, (1 - u) * (1 - v) * w], -1) @ edges
    volumes = np.einsum("i,j,k", WEIGHTS, WEIGHTS, WEIGHTS) * (1 - u) ** 2 * (1 - v)
    faces = list(itertools.combinations(range(4), 3))
    check(
        "polyhedron",
        [corners, faces],
        points.reshape(-1, 3).T,
        volumes.ravel() * abs(np.linalg.det(edges)),
    )


@pytest.mark.parametrize(
    "faces", [QUADS, ConvexHull(CORNERS).simplices[:, ::-1]], ids=["quads", "hull"]
)
def test_a_box_is_a_prism_inside_on_its_faces_and_in_line_with_its_edges(faces):
    stations = np.array([[0, 0, -50], [10, 10, -10], [50, 0, -30], [50, 40, 60], [90, 5, -10.0]]).T
    for field in FIELDS:
        ours = f.polyhedron_gravity(stations, CORNERS, faces, 1, field)
        assert_close(ours, f.prism_gravity(stations, BOX, 1, field), 1e-8)
    ours = f.polyhedron_magnetic(stations, CORNERS, faces, VECTOR)
    assert_close(ours, f.prism_magnetic(stations, BOX, VECTOR), 1e-8)


def test_on_a_polyhedrons_edges_gravity_is_finite_and_b_is_not():
    stations = ([50, 50], [40, 0], -10)
    assert_close(
        f.polyhedron_gravity(stations, CORNERS, QUADS, 1), f.prism_gravity(stations, BOX, 1), 1e-8
    )
    with pytest.warns(RuntimeWarning, match="2 station.*edge"):
        f.polyhedron_magnetic(stations, CORNERS, QUADS, VECTOR)


@pytest.mark.parametrize(
    ("name", "unpack", "point"),
    [
        ("sphere", lambda p: [p[:3], p[3]], [10, 0, -80, 50]),
        ("rod", list, [[0, 0, -40], [30, -20, -150]]),
        ("polyhedron", lambda p: [p, QUADS], CORNERS),
    ],
)
@pytest.mark.slow
def test_gradients_and_vmap(name, unpack, point):
    stations = np.append(ABOVE, [[50], [40], [60]], 1)  # the last in line with an edge

    @jax.jit
    def both(p):
        gravity = getattr(f, f"{name}_gravity")(stations, *unpack(p), 1e5)
        return gravity + getattr(f, f"{name}_magnetic")(stations, *unpack(p), VECTOR, "b_u")

    assert_gradient(both, point, 1e-3)
    batch = np.array([point, np.add(point, -1.5)])
    assert_close(jax.vmap(both)(batch), [both(p) for p in batch], 1e-11)


def test_an_open_polyhedron_is_refused():
    with pytest.raises(ValueError, match=r"not closed.*1 face"):
        f.polyhedron_gravity(ABOVE, CORNERS, QUADS[1:], 1)
    with pytest.raises(ValueError, match="counted from 0"):
        f.polyhedron_gravity(ABOVE, CORNERS, np.add(QUADS, 1), 1)
