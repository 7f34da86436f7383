import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from jaxfield.inverse import Status, least_absolute, least_squares, weighted_median


def test_weighted_and_complex_fits_agree_with_numpy(rng):
    matrix, data = rng.normal(size=(9, 3)) + 1j * rng.normal(size=(9, 3)), rng.normal(size=9) + 1j
    sigma = rng.uniform(0.1, 2, 9)
    expected = np.linalg.lstsq(matrix / sigma[:, None], data / sigma)
    result = least_squares(matrix, data, sigma)
    assert_close(result.params, expected[0], 1e-12)
    assert float(result.misfit) == pytest.approx(expected[1][0] / 9)


def test_columns_of_unlike_size_keep_their_rank():
    matrix, truth = np.vander(np.linspace(0, 1e5, 20), 5), 1e-5 ** np.arange(5)[::-1]
    np.testing.assert_allclose(least_squares(matrix, matrix @ truth).params, truth, rtol=1e-9)


def test_the_least_norm_of_an_underdetermined_system(rng):
    assert_close(least_squares([[1, 1, 1, 1], [1, -1, 0, 0]], [4, 0]).params, np.ones(4), 1e-13)
    matrix, data = rng.normal(size=(3, 7)) * np.arange(1, 8), rng.normal(size=3)
    assert_close(
        least_squares(matrix, data).params,
        matrix.T @ np.linalg.solve(matrix @ matrix.T, data),
        1e-12,
    )


def test_constraints_agree_with_lagrange_or_are_infeasible(rng):
    matrix, data = rng.normal(size=(8, 4)), rng.normal(size=8)
    ties, values = np.array([[1, 1, 1, 1], [1, -1, 0, 0.0]]), np.array([4.0, 0])
    system = np.block([[matrix.T @ matrix, ties.T], [ties, np.zeros((2, 2))]])
    expected = np.linalg.solve(system, np.append(matrix.T @ data, values))[:4]
    assert_close(least_squares(matrix, data, constraints=(ties, values)).params, expected, 1e-12)
    assert (
        least_squares(matrix, data, constraints=(ties[[0, 0]], values)).status == Status.INFEASIBLE
    )


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.5, 0.25, 0.9]))
def test_l1_agrees_with_a_linear_program_even_with_ties(seed, whole_numbers, share):
    random = np.random.default_rng(seed)
    matrix, data = random.normal(0, 1, (9, 3)), random.normal(0, 1.5, 9)
    if whole_numbers:
        matrix, data = matrix.round(), data.round()
    costs = [0] * 3 + [share] * 9 + [1 - share] * 9
    limits = [(None, None)] * 3 + [(0, None)] * 18
    optimum = linprog(
        costs, A_eq=np.hstack([matrix, np.eye(9), -np.eye(9)]), b_eq=data, bounds=limits
    )
    result = least_absolute(matrix, data, quantile=share)
    assert result.converged
    assert float(result.objective) * 9 / 2 == pytest.approx(optimum.fun, abs=1e-8)


def test_l1_on_ties_and_on_a_repeated_column():
    t, data = np.arange(7.0), np.array([0, 3, 0, 0, 3, 0, 3.0])
    for columns in ([t**0, t], [t**0, t, 2 * t]):
        assert float(least_absolute(np.stack(columns, 1), data).objective) * 7 == pytest.approx(8.5)


def test_medians_and_quantiles():
    assert weighted_median([2.14, 2.17, 1638.03]) == 2.17
    assert weighted_median([1, 5, 2], [0.5, 0.5, 0.1]) == 2
    assert [weighted_median(np.arange(1, 11), quantile=q) for q in (0.75, 0.25)] == [8, 3]
    assert weighted_median([[1, np.nan, 3, 4], [9, 0, 7, 8]], [1, 0, 1, 1]).tolist() == [3, 8]


@pytest.mark.parametrize("solver", [least_squares, least_absolute])
@pytest.mark.slow
def test_gradients_and_vmap(rng, solver):
    def solve(system):
        return solver(system[:, :2], system[:, 2]).params

    systems = rng.normal(size=(3, 7, 3))
    assert_gradient(solve, systems[0], 1e-6)
    assert_close(jax.vmap(solve)(systems), [solve(system) for system in systems], 1e-12)
