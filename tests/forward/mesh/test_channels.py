"""Mesh operators with several outputs or inputs, on every path, against sums of prisms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxfield import forward

PATHS = ["fft", "planes", "stored", "matrix-free"]
MESH = forward.Mesh(np.arange(7) * 10.0, np.arange(6) * 12.0, [-40, -22, -10, 0]).below(
    np.where(np.arange(30).reshape(5, 6) < 4, -8, 0)
)
RANDOM = np.random.default_rng(3)
DIRECTIONS = [(-20.0, 35.0), (90.0, 0.0)]


def stations_for(path):
    if path == "fft":
        return (*np.meshgrid(3 + np.arange(4) * 10.0, 5 + np.arange(3) * 12.0), 6.0)
    places = np.random.default_rng(0).uniform(0, 1, (3, 3, 4))
    return 60 * places[0], 60 * places[1], 4 + 5 * places[2]


def close(found, expected, path):
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, atol=(1e-4 if path == "planes" else 1e-10) * abs(other).max())


def check_sensitivity(operator, model, path):
    matrix = jax.jacrev(operator)(model)
    sigma = RANDOM.uniform(1, 3, matrix.shape[:3])
    scaled = np.asarray(matrix).reshape(-1, model.size) / sigma.reshape(-1, 1)
    expected = np.linalg.norm(scaled, axis=0).reshape(model.shape)
    assert_allclose(operator.sensitivity(sigma), expected, rtol=1e-2 if path == "planes" else 1e-7)


@pytest.mark.parametrize("path", PATHS)
def test_several_components_of_gravity(path):
    stations, density = stations_for(path), RANDOM.normal(0, 300, MESH.shape)
    operator = forward.mesh_gravity(
        stations, MESH, ["g_uv", "g_z", "g_ez", "g_ee"], path=path, tolerance=1e-5
    )
    prisms, held = MESH.prisms[MESH.active], density[MESH.active]
    tensor = forward.prism_gravity(stations, prisms, held, "tensor")
    vertical = forward.prism_gravity(stations, prisms, held)
    expected = [(tensor[1, 1] - tensor[0, 0]) / 2, vertical, tensor[0, 2], tensor[0, 0]]
    close(operator(density), expected, path)
    check_sensitivity(operator, density, path)


@pytest.mark.parametrize("path", PATHS)
def test_a_magnetization_that_varies_in_direction(path):
    stations, vectors = stations_for(path), RANDOM.normal(0, 2, (3, *MESH.shape))
    operator = forward.mesh_magnetic_vector(
        stations, MESH, *np.transpose(DIRECTIONS), path=path, tolerance=1e-5
    )
    b = forward.prism_magnetic(stations, MESH.prisms[MESH.active], vectors[:, MESH.active])
    close(operator(vectors), [forward.total_field_anomaly(b, *d) for d in DIRECTIONS], path)
    check_sensitivity(operator, vectors, path)

    batch = jax.jit(jax.vmap(lambda own, m: own(m), (None, 0)))(
        operator, jnp.stack([vectors, -2 * vectors])
    )
    assert_allclose(batch[1], -2 * operator(vectors), rtol=1e-9)
    step = RANDOM.normal(0, 1, vectors.shape)
    slope = jax.grad(lambda m: (operator(m) ** 2).sum())(vectors)
    ahead, behind = ((operator(vectors + sign * step) ** 2).sum() for sign in (1, -1))
    assert_allclose(np.vdot(slope, step), (ahead - behind) / 2, rtol=1e-8)


def test_several_magnetic_components_down_a_hole():
    hole, chi = (23.0, 31.0, -np.arange(2, 60, 7.0)), RANDOM.uniform(0, 0.1, MESH.shape)
    field = 50_000, 60, 10
    operator = forward.mesh_magnetic(hole, MESH, *field, measured_direction=DIRECTIONS)
    vectors = forward.magnetization(chi[MESH.active], *field)
    b = forward.prism_magnetic(hole, MESH.prisms[MESH.active], vectors)
    close(operator(chi), [forward.total_field_anomaly(b, *d) for d in DIRECTIONS], "stored")


def test_a_list_of_one_keeps_its_axis():
    stations, model = stations_for("stored"), np.ones(MESH.shape)
    assert forward.mesh_gravity(stations, MESH, ["g_z"])(model).shape == (1, 3, 4)


def test_wrong_arguments():
    stations = stations_for("stored")
    for field in [], ["g_z", "gzz"], None:
        with pytest.raises(ValueError, match="field"):
            forward.mesh_gravity(stations, MESH, field)
    with pytest.raises(ValueError, match="lists of one length"):
        forward.mesh_magnetic_vector(stations, MESH, [1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match="measured_direction must be"):
        forward.mesh_magnetic(stations, MESH, 5e4, 60, 0, measured_direction=(1, 2, 3))
    with pytest.raises(ValueError, match="east, north and up along a leading axis"):
        forward.mesh_magnetic_vector(stations, MESH, 60, 0)(np.ones(MESH.shape))
