import numpy as np
import pytest

from jaxfield import fields, forward, inverse
from jaxfield.findings import Code
from jaxfield.inverse._posterior.draws import Posterior

STATIONS = (*np.meshgrid(*[np.linspace(0, 1100, 12)] * 2), 30.0)
SIGMA, ALPHA, OPTIONS = 0.01, 1e-6, {"clearance": 30, "trend": 1}
BLOCK = [380, 690, 420, 680, -290, -90]
CLEAN = np.asarray(forward.prism_gravity(STATIONS, BLOCK, 400.0))
DATA = np.random.default_rng(0).normal(CLEAN, SIGMA)
slow = pytest.mark.slow


def invert(data=DATA, **options):
    return fields.invert_gravity(STATIONS, data, SIGMA, **OPTIONS | options)


def coverage(ensemble, truth):
    low, high = ensemble.quantile([0.05, 0.95])
    return np.mean((low <= truth) & (truth <= high))


def rough(result):
    return " ".join(f for f in result.findings if f.code == Code.ROUGH_ENSEMBLE)


@pytest.fixture(scope="module")
def problem():
    return fields.mesh_problem(STATIONS, DATA, SIGMA, **OPTIONS)


@slow
def test_the_draws_are_those_of_the_exact_posterior(problem, exact):
    result, dense = invert(alpha=ALPHA, ensemble=320), exact(problem, ALPHA)
    draws, covariance = result.ensemble.draws.reshape(320, -1), dense.covariance
    mean, std = covariance @ dense.whitened.T @ DATA.ravel() / SIGMA, np.sqrt(np.diag(covariance))
    assert result.ensemble.converged.all() and not result.ensemble.background
    # 320 draws give a mean to 5.6% of the spread, and the spread to 4%.
    assert np.sqrt(np.mean(((draws.mean(0) - mean) / std) ** 2)) < 0.07
    assert np.sqrt(np.mean((result.ensemble.std.ravel() / std - 1) ** 2)) < 0.05
    # The whole mass is the softest mode, and a datum the stiffest.
    for sums in result.mesh.volumes.ravel(), dense.whitened[70]:
        assert (draws @ sums).std() == pytest.approx(np.sqrt(sums @ covariance @ sums), rel=0.12)


@slow
@pytest.mark.parametrize("alpha", [ALPHA, "discrepancy"])
def test_90_percent_intervals_hold_truths_from_the_prior(problem, exact, rng, alpha):
    dense, shares = exact(problem, ALPHA), []
    for seed in range(6):
        truth = dense.from_prior(rng).reshape(problem.mesh.shape)
        data = rng.normal(problem.forward(truth), SIGMA)
        shares.append(coverage(invert(data, alpha=alpha, ensemble=32, seed=seed).ensemble, truth))
    assert 0.85 <= np.mean(shares) <= 0.95


@slow
@pytest.mark.parametrize("stabilizer", ["smooth", "compact"])
def test_bounded_draws_fit_the_data_and_hold_a_blocks_mass_and_depth(problem, stabilizer):
    result = invert(bounds=(0, 600), stabilizer=stabilizer, ensemble=32)
    draws, (body,) = result.ensemble.draws, result.ensemble.bodies
    assert (draws.min(), draws.max() <= 600, rough(result)) == (0, True, "")
    for draw in draws[:4]:
        residual = (DATA - problem.forward(draw.astype(float))).ravel()
        residual = residual - problem.trend @ np.linalg.lstsq(problem.trend, residual)[0]
        assert residual.std() < 1.5 * SIGMA
    for found, truth in (body.amount, 400 * 310 * 260 * 200), (body.depth, 190):
        assert found.value == pytest.approx(truth, rel=0.2)
        assert 0.3 * truth < found.low < truth < found.high < 1.8 * truth
    assert np.hypot(body.easting - 535, body.northing - 550) < 30
    assert any("against that background" in note for note in result.notes)
    chances = result.ensemble.exceedance(result.ensemble.background + result.model.max() / 2)
    is_host = (result.resolved > 0.5) & (result.model < 0.05 * result.model.max())
    assert chances[-3, 8, 8] > 0.8 > 0.3 > chances[is_host].mean()


@slow
def test_the_seed_sets_the_draws_and_each_batch_is_reported():
    counts = []

    def follow(result):
        counts.append(len(result.ensemble.draws) if result.ensemble else 0)

    first = invert(ensemble=32, callback=follow).ensemble.draws
    assert counts[-3:] == [0, 16, 32]
    assert len(np.unique(first[:, 2, 5, 5])) == 32
    np.testing.assert_array_equal(invert(ensemble=32).ensemble.draws, first)
    assert not np.isin(
        invert(ensemble=32, seed=1).ensemble.draws[:, 2, 5, 5], first[:, 2, 5, 5]
    ).any()


@slow
def test_an_ensemble_says_when_it_is_no_error_bar():
    assert "too few" in rough(invert(ensemble=16))
    assert "has not converged" in rough(invert(ensemble=32, max_steps=5))
    quiet = invert(0.01 * DATA, ensemble=32)
    assert (quiet.ensemble, "none were made" in rough(quiet)) == (None, True)


@slow
def test_bands_hold_contacts_from_the_prior(rng):
    """On one problem, since each call of the workflow would compile its own."""
    x, shares = np.linspace(-8000, 8000, 41), []
    problem = fields.contact_problem((x, 0), 0 * x, 0.05, contrast=400, reference=-1200)
    for seed in range(24):
        steps = rng.normal(0, 40, len(x)).cumsum()
        heights = -1200 + steps - steps.mean()
        far = np.concatenate([[-2e5], x, [2e5]]), np.pad(heights, 1, "edge")
        own = problem.replace(
            data=rng.normal(forward.contact_gravity((x, 0), *far, -1200, 400), 0.05)
        )
        best = inverse.solve(own)
        given = own.replace(start=np.array(best.params)), float(best.alpha), None, 1.0, 32, seed
        batches = Posterior(*given, loss="l2", trusts_alpha=False).batches()
        shares.append(
            coverage(fields.Ensemble(*map(np.concatenate, zip(*batches, strict=True))), heights)
        )
    assert 0.85 <= np.mean(shares) <= 0.95


@slow
def test_a_joint_inversion_gives_a_remanent_bodys_mass_and_moment(rng):
    field = forward.prism_magnetic(STATIONS, BLOCK, forward.magnetic_vector(2.0, -30, 100))
    magnetic = rng.normal(forward.total_field_anomaly(field, 60, 0), 2.0)
    surveys = [
        fields.DataSet(STATIONS, DATA, SIGMA),
        fields.DataSet(STATIONS, magnetic, 2.0, intensity=5e4, inclination=60, declination=0),
    ]
    options = {"magnetization": "vector", "coupling": "none", "clearance": 30}
    result = fields.invert_surveys(surveys, ensemble=20, **options)
    assert list(result.resolved) == list(result.ensembles) == ["density", "magnetization_amplitude"]
    for (name, ensemble), value in zip(result.ensembles.items(), (400, 2.0), strict=True):
        body, truth = ensemble.bodies[0], value * 310 * 260 * 200
        assert ensemble.draws.shape == (20, *result.mesh.shape)
        assert body.amount.low < truth < body.amount.high < 2 * truth
        assert result.resolved[name][-3, 8, 8] > 0.3 > result.resolved[name][-3, 0, 0]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"ensemble": 1}, ValueError, "ensemble must be a whole number, 2 or more"),
        ({"ensemble": True}, ValueError, "number of draws"),
        ({"ensemble": 20, "seed": -1}, ValueError, "seed must be"),
        ({"ensemble": 20, "alpha": 0}, ValueError, "`alpha` above 0"),
        ({"ensemble": 10**9}, MemoryError, "smaller `ensemble`"),
    ],
)
def test_wrong_arguments_are_refused_before_the_inversion(options, error, words):
    with pytest.raises(error, match=words):
        invert(**options, callback=lambda result: len(result.history.steps) and pytest.fail())


def test_quantiles_of_few_draws_hold_a_further_one_as_often_as_they_say(rng):
    ensemble = fields.Ensemble(rng.normal(size=(19, 20_000)), np.ones(19, bool))
    assert coverage(ensemble, rng.normal(size=20_000)) == pytest.approx(0.9, abs=0.01)
    assert ensemble.exceedance(1.0).mean() == pytest.approx(0.1587, abs=0.005)
    with pytest.raises(ValueError, match="from 0 to 1"):
        ensemble.quantile(95)
