import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxfield.inverse import mixed_norms, smallness, smoothness
from jaxfield.inverse._stabilizers.mixed_norms import MixedNorms

SHAPE = (4, 5)
SPACING = (np.array([0.5, 1.0, 2.0]), 0.5)
MODEL, OTHER, REFERENCE = np.random.default_rng(0).normal(size=(3, *SHAPE))
WEIGHTS = np.random.default_rng(1).uniform(0.5, 2, SHAPE) * (np.arange(20).reshape(SHAPE) % 7 > 0)
SHARED = {"reference": REFERENCE, "weights": WEIGHTS}
SMOOTH = smallness(**SHARED) + smoothness(SPACING, **SHARED)

reweighted = jax.jit(MixedNorms.reweighted)


@jax.jit
def hessian(stabilizer, model):
    return jax.hessian(stabilizer)(model).reshape(model.size, -1)


def compact(norms=(0.0, 1.0, 1.0), **changes):
    return mixed_norms(norms, SPACING, **SHARED | changes)


@pytest.mark.parametrize(
    ("model", "progress"), [(MODEL, 0.0), (0 * MODEL, 0.0), (np.nan * MODEL, 0.0), (REFERENCE, 1.0)]
)
def test_the_start_and_an_empty_model_give_the_smooth_stabilizer(model, progress):
    assert_allclose(reweighted(compact(), model, progress)(OTHER), SMOOTH(OTHER), rtol=1e-12)


def test_norms_of_two_stay_smooth():
    squares = compact((2.0, 2.0, 2.0))
    assert_allclose(jax.jit(MixedNorms.__call__)(squares, MODEL), SMOOTH(MODEL), rtol=1e-12)
    assert_allclose(reweighted(squares, MODEL, 0.7)(OTHER), SMOOTH(OTHER), rtol=1e-12)


def test_the_value_counts_cells_and_steps():
    value = jax.jit(lambda model: mixed_norms((0, 1), 0.5)(model))
    box = np.array([0.0, 0, 1, 1, 1, 0])
    assert_allclose(value(box), 3 + 2 / 0.5, rtol=1e-3)
    assert_allclose(value(-10 * box), 100 * value(box))
    assert_allclose(jax.grad(value)(0 * box), 0)


def test_it_couples_active_neighbours_alone_and_ignores_inactive_values():
    matrix = np.asarray(hessian(reweighted(compact(), MODEL, 0.5), OTHER))
    cells, active = np.indices(SHAPE).reshape(2, -1), WEIGHTS.ravel() > 0
    apart = abs(cells[:, :, None] - cells[:, None]).sum(0)
    assert np.array_equal(matrix != 0, (apart <= 1) & np.outer(active, active))
    assert np.linalg.eigvalsh(matrix[active][:, active]).min() > 0
    spoiled = np.where(WEIGHTS > 0, MODEL, 1e9)
    assert_allclose(hessian(reweighted(compact(), spoiled, 0.5), OTHER), matrix)


def test_each_norm_belongs_to_its_own_axis():
    ratios = [
        np.asarray(sharp)[smooth > 0] / np.asarray(smooth)[smooth > 0]
        for sharp, smooth in zip(
            *(reweighted(compact((0.0, 2.0, 0.0)), MODEL, t).couplings for t in (1.0, 0.0)),
            strict=True,
        )
    ]
    assert_allclose(ratios[0], ratios[0][0])
    assert ratios[1].max() > 2 * ratios[1].min()


def test_only_a_bound_that_the_body_nears_sharpens_it():
    body = np.zeros(SHAPE)
    body[1:3, 1:4] = -3.0

    def coupling(bounds):
        stabilizer = compact(reference=0 * body)
        return float(reweighted(stabilizer, body, 1.0, bounds).couplings[0].sum())

    assert coupling((-3.0, 0.0)) < 0.9 * coupling(None)
    assert_allclose([coupling((-30.0, 0.0)), coupling((None, 3.0))], coupling(None))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_it_batches_in_any_unit_under_strict_promotion(dtype):
    def weights(unit, norms, length):
        stabilizer = mixed_norms(norms, (None, 1 / length), weights=WEIGHTS)
        return stabilizer.reweighted(unit * MODEL.astype(dtype), 0.5, (None, unit)).weights

    inputs = [jnp.asarray(v, dtype) for v in ([1, 1e-15, 1e15], [0, 1, 1], 2)]
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        found = jax.jit(jax.vmap(weights, (0, None, None)))(*inputs)
    assert found.dtype == dtype and np.isfinite(found).all()
    assert_allclose(found[1:], [found[0]] * 2, rtol=1e-4)


def test_rounds_recover_a_blurred_block_better_than_the_smooth_fit():
    truth = np.zeros((14, 14))
    truth[4:9, 5:10] = 2.0
    cells = np.indices(truth.shape).reshape(2, -1)
    blur = np.exp(-((cells[:, ::3, None] - cells[:, None]) ** 2).sum(0) / 32)
    sigma = 0.02 * (blur @ truth.ravel()).max()
    data = blur @ truth.ravel() + np.random.default_rng(2).normal(0, sigma, len(blur))

    def fitted(stabilizer):
        """The model that misfits by the noise, from the eigenvectors of the data's covariance."""
        spread = np.linalg.solve(hessian(stabilizer, truth), blur.T)
        values, vectors = np.linalg.eigh(blur @ spread)
        alphas, parts = values.max() * np.logspace(-8, 0, 400)[:, None], vectors.T @ data
        misfits = ((alphas / (values + alphas) * parts) ** 2).mean(1)
        alpha = alphas[abs(misfits - sigma**2).argmin()]
        return (spread @ vectors @ (parts / (values + alpha))).reshape(truth.shape)

    stabilizer = mixed_norms((0, 1, 1), 0.5)
    model = smooth = fitted(reweighted(stabilizer, 0 * truth, 0.0))
    for done in range(1, stabilizer.rounds + 1):
        model = fitted(reweighted(stabilizer, model, done / stabilizer.rounds))
    assert np.linalg.norm(model - truth) < 0.75 * np.linalg.norm(smooth - truth)
    assert 0.5 < model.max() / truth.max() < 2


@pytest.mark.parametrize(
    ("norms", "params", "message"),
    [
        ((0, 1, 3), MODEL, "from 0 to 2"),
        ((np.nan, 1, 1), MODEL, "from 0 to 2"),
        (1.0, MODEL, "one for each axis"),
        ((0, 1), MODEL, "needs 3 norms"),
        ((0, 1, 1), [MODEL, MODEL], "one array"),
    ],
)
def test_bad_input_is_named(norms, params, message):
    with pytest.raises(ValueError, match=message):
        mixed_norms(norms, 1.0)(params)
