import numpy as np
import pytest
from helpers import assert_close

from jaxfield import inverse

X = np.linspace(0, 1, 80)
BLUR = 0.03 / ((X[:, None] - np.linspace(0, 1, 60)) ** 2 + 0.08**2)
TRUTH = np.exp(-(((np.linspace(0, 1, 60) - 0.4) / 0.12) ** 2))
SIGMA = 0.02 * (BLUR @ TRUTH).max()
NOISE = np.random.default_rng(3).normal(size=80)
DATA = BLUR @ TRUTH + SIGMA * NOISE / np.sqrt(np.mean(NOISE**2))


def blur(model):
    return BLUR @ model


def choose(sigma=SIGMA, **options):
    return inverse.choose_alpha(
        blur,
        np.zeros(60),
        DATA,
        sigma,
        stabilizer=inverse.smallness(),
        optimizer=inverse.levenberg_marquardt(),
        **options,
    )


def estimator(alpha, sigma=SIGMA, matrix=BLUR):
    return np.linalg.solve(
        matrix.T @ matrix + 80 * alpha * sigma**2 * np.eye(matrix.shape[1]), matrix.T
    )


@pytest.mark.parametrize("method", ["discrepancy", "gcv", "l-curve", "quasi-optimality"])
def test_each_method_comes_near_the_best_alpha(method):
    sigma = SIGMA if method == "discrepancy" else 1e3  # only that one needs the true errors
    path = choose(sigma, method=method)
    least = min(np.linalg.norm(estimator(a) @ DATA - TRUTH) for a in np.geomspace(1e-4, 1e2, 60))
    assert path.converged, path.message
    assert np.linalg.norm(path.fit.params - TRUTH) < (3 if method == "l-curve" else 2.5) * least
    assert (np.diff(path.alphas) < 0).all()
    assert_close(path.fits.params[2], estimator(path.alphas[2], sigma) @ DATA, 1e-4)
    assert_close(path.penalties, (path.fits.params**2).sum(1), 1e-12)


def test_the_discrepancy_is_met_or_reported():
    assert float(choose(target=1.3).fit.misfit) == pytest.approx(1.3, rel=0.005)
    for sigma in (SIGMA / 10, SIGMA * 100):
        path = choose(sigma)
        assert not path.converged
        assert "No alpha" in path.message


@pytest.mark.parametrize(("copies", "tolerance"), [(1, 1e-4), (10, 0.1)], ids=["exact", "probed"])
def test_gcv_scores_follow_the_closed_form(copies, tolerance):
    matrix, alphas = np.tile(BLUR, copies), np.array([1, 0.1, 0.01])
    path = inverse.choose_alpha(
        lambda m: matrix @ m,
        np.zeros(60 * copies),
        DATA,
        SIGMA,
        stabilizer=inverse.smallness(),
        method="gcv",
        alphas=alphas,
    )
    hats = [matrix @ estimator(alpha, matrix=matrix) for alpha in alphas]
    expected = [
        np.mean((h @ DATA - DATA) ** 2) / SIGMA**2 / (1 - np.trace(h) / 80) ** 2 for h in hats
    ]
    np.testing.assert_allclose(path.scores, expected, rtol=tolerance)
