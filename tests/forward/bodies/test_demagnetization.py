import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield import forward as f

FIELD = (50_000, 60, 20)


@pytest.mark.slow
def test_a_sphere_of_3_si_built_from_cells_tends_to_the_closed_form():
    errors = []
    for count in (4, 8, 14):
        cells = np.asarray(f.subdivide([-1, 1, -1, 1, -1, 1], (count,) * 3))
        cells = cells[np.linalg.norm(cells.reshape(-1, 3, 2).mean(-1), axis=1) < 1]
        mean = f.self_consistent_magnetization(cells, 3.0, *FIELD).mean(1)
        exact = f.magnetization(3.0 / (1 + 3.0 / 3), *FIELD)
        errors.append(np.linalg.norm(mean - exact) / np.linalg.norm(exact))
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.03


def test_a_thin_sheet_is_demagnetized_across_and_not_along():
    vector = f.self_consistent_magnetization(
        [-1e5, 1e5, -1e5, 1e5, -1, 0], 3.0, *FIELD, remanence=(0, 0, 8)
    )
    alone = np.asarray(f.magnetization(3.0, *FIELD, remanence=(0, 0, 8)))
    assert_close(vector, alone / [1, 1, 4], 1e-4)


def test_two_distant_cubes_act_on_each_other_as_dipoles():
    cubes = np.array([[-1, 1, -1, 1, -1, 1], [-1, 1, -1, 1, 19, 21.0]])
    up = f.self_consistent_magnetization(cubes, 3.0, 50_000, -90, 0)[2]
    coupling = 2 * 8 / (4 * np.pi * 20**3)
    expected = f.magnetization(1.5 / (1 - 1.5 * coupling), 50_000, -90, 0)[2]
    assert_close(up, [expected] * 2, 1e-7)


@pytest.mark.slow
def test_gradients_through_the_solve():
    @jax.jit
    def moment(p):
        return f.self_consistent_magnetization(f.subdivide(p[:6], (2, 1, 2)), p[6], 5e4, p[7], 20)

    assert_gradient(moment, [0, 30, 0, 20, -50, -10, 2.5, 60], 1e-4)


def test_a_cube_under_vmap_is_demagnetized_by_a_third():
    cube, chi = [0, 1, 0, 1, 0, 1], np.array([0.1, 3.0])
    vectors = jax.vmap(lambda k: f.self_consistent_magnetization(cube, k, *FIELD))(chi)
    assert_close(vectors.T, f.magnetization(chi / (1 + chi / 3), *FIELD), 1e-10)


def test_too_many_cells_are_refused_beforehand():
    with pytest.raises(MemoryError, match="1,000,000 cells"):
        f.self_consistent_magnetization(np.tile([0, 1, 0, 1, 0, 1], (10**6, 1)), 1, *FIELD)
