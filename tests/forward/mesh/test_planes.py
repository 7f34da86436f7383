from functools import partial

import jax
import numpy as np
import pytest
from helpers import assert_close, with_noise

from jaxfield import fields, forward

slow = partial(pytest.param, marks=pytest.mark.slow)
magnetic = partial(forward.mesh_magnetic, intensity=5e4, inclination=-53, declination=6)


def draped(rng, clearance, relief, stretch=1.0):
    """In UTM, with wide padding, and one station beyond the mesh."""

    def ground(x, y):
        return relief * np.sin(x / 400) * np.cos(y / 500)

    edges = 50.0 * np.cumsum([-10, 5, 3, 2, *[1] * 20, 2, 3, 5])
    upward = np.r_[-relief - np.cumsum(25 * 1.3 ** np.arange(6))[::-1], -relief : relief + 25 : 25]
    mesh = forward.Mesh(edges + 5e5, stretch * edges + 7e6, upward)
    mesh = mesh.below(ground(*np.meshgrid(mesh.centres[0] - 5e5, mesh.centres[1] - 7e6)) - 20)
    x, y = np.c_[rng.uniform(-100, 1100, (2, 150)), [3000, 500]]
    return (x + 5e5, y + 7e6, ground(x, y) + clearance), mesh


@pytest.mark.parametrize(
    ("operator", "terrain", "tolerance"),
    [
        (magnetic, (80, 40), 1e-3),
        slow(magnetic, (0, 150), 1e-2),
        slow(magnetic, (30, 300, 1.5), 1e-4),
        slow(magnetic, (80, 0), 1e-5),
        slow(forward.mesh_gravity, (0, 150), 1e-3),
        slow(partial(forward.mesh_gravity, field="g_ez"), (10, 50, 0.7), 1e-6),
    ],
)
def test_planes_meet_their_tolerance_against_prisms(rng, operator, terrain, tolerance):
    stations, mesh = draped(rng, *terrain)
    planes = operator(stations, mesh, path="planes", tolerance=tolerance)
    exact = operator(stations, mesh, path="stored")
    for model in rng.normal(size=mesh.shape), np.ones(mesh.shape), rng.random(mesh.shape) < 0.01:
        assert_close(planes(1.0 * model), exact(1.0 * model), tolerance)


@pytest.mark.slow
def test_adjoint_batch_and_sensitivity(rng):
    stations, mesh = draped(rng, 60, 40)
    planes, exact = (magnetic(stations, mesh, path=path) for path in ("planes", "stored"))
    models, weights = rng.normal(size=(2, *mesh.shape)), rng.normal(size=151)
    values = jax.jit(lambda operator, m: jax.vmap(operator)(m))(planes, models)
    pulled = jax.grad(lambda m: planes(m) @ weights)(models[0])
    assert float((pulled * models[1]).sum()) == pytest.approx(float(values[1] @ weights), rel=1e-10)
    core = np.s_[:, 3:-3, 3:-3]
    np.testing.assert_allclose(
        *(np.array(o.sensitivity())[core] for o in (planes, exact)), rtol=0.02
    )


def test_planes_are_never_taken_unasked_and_need_whole_cells(rng):
    stations, mesh = draped(rng, 60, 40)
    assert magnetic(stations, mesh, memory=1).path == "matrix-free"
    uneven = forward.Mesh(mesh.easting + 3 * rng.random(27), mesh.northing, mesh.upward)
    with pytest.raises(ValueError, match="whole number"):
        magnetic(stations, uneven, path="planes")
    with pytest.raises(ValueError, match="1e-06 or more"):
        magnetic(stations, mesh, tolerance=1e-9)


@pytest.mark.slow
def test_the_workflow_chooses_planes_and_finds_the_body(rng):
    x, y = rng.uniform(0, 3000, (2, 4000))
    stations = x, y, 30 * np.sin(x / 500)
    clean = forward.prism_gravity(stations, [1210, 1730, 1130, 1690, -620, -260], 400)
    found = fields.invert_gravity(
        stations, with_noise(clean, 0.02), 0.02 * clean.max(), cell_size=60
    )
    assert found.converged
    assert "planes" in " ".join(found.notes)
    k, j, i = np.unravel_index(found.model.argmax(), found.model.shape)
    centre = [line[n] for line, n in zip(found.mesh.centres, (i, j, k), strict=True)]
    np.testing.assert_allclose(centre, [1470, 1410, -440], atol=150)
