"""Functions of matrices, and the steady state of a Markov chain."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxfield._operator import Matrix, operator
from jaxfield.signal._arrays import epsilon
from jaxfield.signal._matrix_filters import require_square

Function = Callable[[Array], Array]


def _eigensystem(matrix: Array) -> tuple[Array, Array, Array]:
    """Values, columns and rows; the rows are NaN where the columns are nearly dependent."""
    values, columns = jnp.linalg.eig(matrix)
    rows = jnp.linalg.inv(columns)
    is_complete = abs(rows).max((-2, -1), keepdims=True) < epsilon(matrix) ** -0.4
    return values, columns, jnp.where(is_complete, rows, jnp.nan)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _sylvester(function: Function, matrix: Array) -> Array:
    values, columns, rows = _eigensystem(matrix)
    return (columns * function(values)[..., None, :]) @ rows


@_sylvester.defjvp
def _sylvester_jvp(function: Function, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    # Divided differences need no derivatives of eigenvectors, which equal eigenvalues lack.
    with jax.numpy_dtype_promotion("standard"):
        values, columns, rows = _eigensystem(primals[0])
        images, slopes = jax.jvp(function, (values,), (jnp.ones_like(values),))
        apart = values[..., None] - values[..., None, :]
        is_same = abs(apart) <= epsilon(values) ** 0.4 * abs(values)[..., None]
        divided = (images[..., None] - images[..., None, :]) / jnp.where(is_same, 1, apart)
        weights = jnp.where(is_same, (slopes[..., None] + slopes[..., None, :]) / 2, divided)
        change = columns @ (weights * (rows @ tangents[0] @ columns)) @ rows
        return (columns * images[..., None, :]) @ rows, change


@operator(
    "The matrix lacks a full set of eigenvectors, or the function is not finite at an eigenvalue. "
    "jax.scipy.linalg has expm and sqrtm for any matrix."
)
def matrix_function(matrix: Matrix, function: Function) -> Array:
    """An analytic function of a matrix, by Sylvester's theorem. The result is complex.

    >>> matrix_function([[3, -2], [1, 0]], jnp.square).real.round(9).tolist()
    [[7.0, -6.0], [3.0, -2.0]]
    """
    require_square("matrix", *matrix.shape[-2:])
    return _sylvester(function, matrix + 0j)


@operator(
    "There is no single steady state. Each column must hold probabilities that sum to 1 (transpose "
    "a matrix whose rows do), and the chain must not fall into separate parts."
)
def markov_steady_state(transitions: Matrix) -> Array:
    """The probabilities `p` with `transitions @ p == p`. Column j holds the moves from state j."""
    require_square("transitions", *transitions.shape[-2:])
    tolerance = epsilon(transitions) ** 0.5
    eye = jnp.eye(transitions.shape[-1], dtype=transitions.dtype)
    inverse = jnp.linalg.inv(eye - transitions + 1)
    is_chain = ((abs(transitions.sum(-2) - 1) < tolerance) & (transitions.min(-2) >= 0)).all(-1)
    is_single = abs(inverse).max((-2, -1)) < tolerance**-1.5
    return jnp.where((is_chain & is_single)[..., None], inverse.sum(-1), jnp.nan)
