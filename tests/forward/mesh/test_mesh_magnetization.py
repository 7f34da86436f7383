import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close

from jaxfield import forward as f

MAIN = 5e4, 50, 20
LAYERS = [-90, -40, -20, -15, -14, 0]
MESH = f.Mesh(5e5 + 10.0 * np.arange(8), 13.0 * np.arange(4), LAYERS).below(
    np.linspace(-16, 0, 21).reshape(3, 7)
)
MODEL = np.random.default_rng(0).choice([0, 0, -0.01, 0.3, 10, 30], MESH.shape)


def dense(model):
    return f.self_consistent_magnetization(MESH.prisms, jnp.where(MESH.active, model, 0), *MAIN)


@pytest.mark.parametrize(("dtype", "of_peak"), [(None, 1e-8), (np.float32, 2e-4)])
def test_it_equals_the_dense_solution_on_uneven_layers(dtype, of_peak):
    operator = f.mesh_magnetization(MESH, *MAIN, dtype=dtype)
    assert_close(operator(np.where(MESH.active, MODEL, np.nan)), dense(MODEL), of_peak)


def test_first_and_second_derivatives_hold_in_batches_and_at_zero(rng):
    operator = f.mesh_magnetization(MESH, *MAIN)
    weights, move = rng.normal(size=(3, *MESH.shape)), rng.normal(size=MESH.shape)

    @jax.jit
    @jax.vmap
    def slopes(model):
        return jax.jvp(
            jax.value_and_grad(lambda k: (operator(k) * weights).sum()), (model,), (move,)
        )

    for model in MODEL, 0 * MODEL:
        models = np.stack([model, model + 1e-4 * move, model - 1e-4 * move])
        (values, gradients), (along, curvatures) = slopes(models)
        assert_close(along[0], (values[1] - values[2]) / 2e-4, 1e-4)
        assert_close((gradients[0] * move).sum(), along[0], 1e-7)
        assert_close(curvatures[0], (gradients[1] - gradients[2]) / 2e-4, 1e-4)


def test_a_sphere_has_its_closed_form():
    mesh = f.Mesh(*[np.linspace(-1, 1, 17)] * 3)
    inside = sum(axis**2 for axis in np.ix_(*mesh.centres)) < 1
    mean = f.mesh_magnetization(mesh, *MAIN)(1.0 * inside)[:, inside].mean(1)
    assert_close(mean, f.magnetization(1 / (1 + 1 / 3), *MAIN), 0.02)


def test_padding_cells_feel_only_themselves():
    mesh = f.Mesh([-40, -15, 0, 10, 20, 30, 45], [-15, 0, 10, 20, 30, 50], [-20, -5, 0])
    operator, model = f.mesh_magnetization(mesh, *MAIN), np.full(mesh.shape, 2.0)
    with pytest.warns(UserWarning, match="Padding cells have susceptibilities up to 2"):
        found = operator(model)
    core = f.self_consistent_magnetization(mesh.prisms[operator.core], 2.0, *MAIN)
    assert_close(found[:, :, 1:4, 2:5], core, 1e-8)
    alone = f.self_consistent_magnetization(mesh.prisms[0, 0, 0], 2.0, *MAIN)
    assert_close(found[:, 0, 0, 0], alone, 1e-8)


def test_a_failed_solve_never_passes():
    operator = f.mesh_magnetization(MESH, *MAIN, dtype=np.float32, tolerance=1e-12)
    with pytest.raises(ValueError, match="did not converge"):
        operator(MODEL)
    found = jax.jit(jax.vmap(operator))(np.stack([MODEL, 0 * MODEL, 0 * MODEL - 2]))
    assert np.isnan(found[::2]).all()
    assert not found[1].any()


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="one core of equal cells"):
        f.mesh_magnetization(f.Mesh([0, 1, 3, 7], [0, 1], [0, 1]), *MAIN)
    with pytest.raises(MemoryError, match="`memory` allows"):
        f.mesh_magnetization(MESH, *MAIN, memory=100)
    operator = f.mesh_magnetization(MESH, *MAIN)
    for model, words in (MODEL[0], "shape"), (MODEL - 1, "above -1"), (MODEL * np.nan, "NaN"):
        with pytest.raises(ValueError, match=words):
            operator(model)
