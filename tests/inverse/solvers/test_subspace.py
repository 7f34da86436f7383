import jax
import numpy as np
import pytest
from helpers import assert_close

from jaxfield.inverse._solvers.subspace import seek_misfit_linear


def last_stage(matrix, data, stiffness, target):
    stages = seek_misfit_linear(
        jax.tree_util.Partial(jax.numpy.matmul, matrix),
        data,
        lambda x: stiffness @ x,
        lambda alpha: (matrix**2).mean(0) + alpha * stiffness.diagonal(),
        target,
        within=0.05,
        max_steps=1000,
    )
    stages = list(stages)
    return stages[-1], sum(stage.fit.steps for stage in stages)


@pytest.mark.parametrize(("gain", "least_steps"), [(1, 5), (300, 41)], ids=["short", "restarted"])
def test_it_finds_the_dense_solution_at_the_target(rng, gain, least_steps):
    offsets = np.linspace(0, 1, 120)[:, None] - np.linspace(0, 1, 200)
    matrix = gain / (1 + (offsets / 0.02) ** 2)
    data = matrix @ rng.normal(size=200) + rng.normal(size=120)
    slopes = 2 * np.diff(np.eye(200), axis=0)
    stiffness = np.eye(200) + slopes.T @ slopes
    stage, steps = last_stage(matrix, data, stiffness, 1.0)
    assert stage.outcome == "reached"
    assert steps >= least_steps
    assert np.mean((matrix @ stage.fit.params - data) ** 2) == pytest.approx(1, rel=1e-3)
    dense = np.linalg.solve(matrix.T @ matrix + 120 * stage.alpha * stiffness, matrix.T @ data)
    assert_close(stage.fit.params, dense, 0.1)
    assert stage.fit.params @ stiffness @ stage.fit.params == pytest.approx(
        dense @ stiffness @ dense, rel=0.02
    )


@pytest.mark.parametrize("unknowns", [1, 5, 60])
def test_a_target_below_least_squares_is_reported(rng, unknowns):
    matrix, data = rng.normal(size=(200, unknowns)), 3 * rng.normal(size=200)
    stage, steps = last_stage(matrix, data, np.eye(unknowns), 1.0)
    least = np.linalg.lstsq(matrix, data)[1][0] / 200
    assert (stage.outcome, steps < 100) == ("above", True)
    assert stage.fit.misfit == pytest.approx(least, rel=0.06)
