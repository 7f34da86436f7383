import jax
import numpy as np
import pytest
from helpers import assert_close, with_noise

from jaxfield import fields, forward

E, N = 512_345.67, 7_654_321.23
X, Y = np.random.default_rng(0).uniform(-30, 30, (2, 40)) + np.array([[E], [N]])
MAP, LINE = (X, Y, 0.5), (Y, 0.5)
NODES = np.linspace(-20.1, 20.1, 4)
CORNERS = np.array([[0, 0, -3], [9.1, 0, -3], [0, 7.3, -3], [0, 0, -9]]) + np.array([E, N, 0])
BODIES = {
    "prism": lambda: forward.prism_magnetic(MAP, [E, E + 5.3, N, N + 4.1, -9, -2], (1, 2, 3)),
    "point": lambda: forward.point_gravity(MAP, (E, N, -4), 1e5),
    "sphere": lambda: forward.sphere_gravity(MAP, (E, N, -6), 3, 500),
    "rod": lambda: forward.rod_gravity(MAP, (E, N, -4), (E + 7.7, N - 3.3, -9), 1e3),
    "polyhedron": lambda: forward.polyhedron_gravity(
        MAP, CORNERS, [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]], 500
    ),
    "terrain": lambda: forward.terrain_gravity(MAP, (E + NODES, N + NODES), -1 - np.eye(4)),
    "cylinder": lambda: forward.cylinder_gravity(LINE, (N, -5), 2, 500),
    "plate": lambda: forward.plate_gravity(LINE, (N, -3), (N + 4.4, -9), 1, 500),
    "polygon": lambda: forward.polygon_gravity(LINE, [[N, -2], [N + 6.6, -3], [N, -9]], 500),
    "contact": lambda: forward.contact_gravity(
        LINE, N + NODES, np.array([-1, -4, -6, -2.0]), 0, 400
    ),
}


@pytest.mark.parametrize(
    "name", [n if n == "point" else pytest.param(n, marks=pytest.mark.slow) for n in BODIES]
)
def test_small_bodies_in_utm_keep_their_accuracy(name):
    """float32 would round these northings by up to a quarter of a metre."""
    with jax.enable_x64(False):
        single = BODIES[name]()
    assert single.dtype == np.float32
    assert_close(single, BODIES[name](), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("path", ["stored", "planes"])
@pytest.mark.parametrize("bounds", [None, (0, None)])
def test_an_inversion_in_float32_finds_the_same_model(rng, default_promotion, path, bounds):
    x, y = rng.uniform(-30, 30, (2, 300)) + np.array([[E], [N]])
    clean = forward.prism_gravity((x, y, 0), [E - 7, E + 6, N - 9, N + 4, -15, -5], 500)
    mesh = forward.Mesh(*(c + 4.0 * np.arange(-10, 11) for c in (E, N)), np.linspace(-30, -0.5, 10))
    arguments = (x, y, 0), with_noise(clean, 0.02), 0.02 * float(clean.max())
    with jax.enable_x64(False):
        single = fields.invert_gravity(*arguments, mesh=mesh, path=path, bounds=bounds)
    assert single.converged
    assert_close(
        single.model,
        fields.invert_gravity(*arguments, mesh=mesh, path=path, bounds=bounds).model,
        0.03,
    )
