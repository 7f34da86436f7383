"""The builders' problems, through `solve` and JAX's transformations."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close

from jaxfield import fields, forward, inverse
from jaxfield.inverse import Status, solve

BODY = np.array([240, 430, 210, 420, -230, -90.0])
MAIN_FIELD = {"intensity": 50_000, "inclination": 60, "declination": 10}
GRID = (*np.meshgrid(np.arange(14) * 50.0, np.arange(13) * 50.0), 0.0)
CLEAN = np.asarray(forward.prism_gravity(GRID, BODY, 500))
SIGMA = 0.02 * CLEAN.max()
DRAWS = CLEAN + np.random.default_rng(0).normal(0, SIGMA, (3, *CLEAN.shape))


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.fixture(scope="module")
def problem():
    return fields.mesh_problem(GRID, DRAWS[0], SIGMA, bounds=(0, None))


@pytest.mark.parametrize("stabilizer", ["smooth", "compact"])
def test_a_vmapped_solve_equals_the_workflow_on_hills_with_a_trend(stabilizer):
    east, north = np.random.default_rng(1).uniform(0, 650, (2, 160))
    stations = east, north, 20 * np.sin(east / 150)
    clean = forward.prism_gravity(stations, BODY, 500) + 3 + east / 500
    draws = np.asarray(clean) + np.random.default_rng(2).normal(0, 0.8 * SIGMA, (2, 160))
    options = {"bounds": (0, None), "trend": 1, "cell_size": 50, "stabilizer": stabilizer}
    built = fields.mesh_problem(stations, draws[0], SIGMA, **options)
    batch = jax.vmap(lambda data: solve(built.replace(data=data)))(draws)
    alone = fields.invert_gravity(stations, draws[1], SIGMA, **options)
    assert alone.converged and batch.converged.all()
    assert distance(batch.params[1], alone.model) < 0.02 < distance(batch.params[0], alone.model)
    assert float(batch.alpha[1]) == pytest.approx(alone.alpha, rel=0.05)
    assert_close(batch.predicted[1], alone.predicted, 1e-3)
    assert not batch.params[:, ~built.mesh.active].any()


def test_the_workflow_can_be_rebuilt_from_public_parts():
    mesh = fields.design_mesh(GRID)
    operator = forward.mesh_gravity(GRID, mesh)
    weights = fields.cell_weights(mesh, GRID, 2, operator.sensitivity())
    own = inverse.Problem(
        operator,
        np.zeros(mesh.shape),
        DRAWS[0],
        SIGMA,
        stabilizer=fields.mesh_stabilizer(mesh, weights),
        preconditioner=operator.sensitivity() / np.sqrt(CLEAN.size),
    )
    assert distance(solve(own).params, fields.invert_gravity(GRID, DRAWS[0], SIGMA).model) < 1e-6


def test_the_main_field_makes_it_magnetic_and_not_negative():
    stations = (*GRID[:2], 30.0)
    b = forward.prism_magnetic(stations, BODY, forward.magnetization(0.05, **MAIN_FIELD))
    data = forward.total_field_anomaly(b, 60, 10) + 5 * (DRAWS[0] - CLEAN) / SIGMA
    result = solve(fields.mesh_problem(stations, data, 5.0, **MAIN_FIELD))
    assert result.params.min() == 0
    assert (
        distance(result.params, fields.invert_magnetic(stations, data, 5, **MAIN_FIELD).model)
        < 1e-6
    )
    assert solve(fields.mesh_problem(stations, data, 5, **MAIN_FIELD, bounds=None)).params.min() < 0
    for wrong in ({"intensity": 5e4}, {"field": "g_zz", **MAIN_FIELD}):
        with pytest.raises(ValueError, match=r"needs all of|not both"):
            fields.mesh_problem(stations, data, 5.0, **wrong)


def test_new_bounds_and_a_new_start_leave_the_air_empty():
    hill = (GRID[0], GRID[1], -100 + GRID[0] / 7)
    built = fields.mesh_problem(GRID, DRAWS[0], 5 * SIGMA, topography=hill)
    result = solve(built.replace(bounds=(1, 900), start=50))
    assert result.converged
    assert result.params[built.mesh.active].min() == 1
    assert not built.mesh.active.all() and not result.params[~built.mesh.active].any()


def test_the_gradient_in_a_smoothing_length_is_that_of_finite_differences(problem):
    def peak(length, problem):
        stabilizer = fields.mesh_stabilizer(problem.mesh, problem.weights, smoothing_length=length)
        return solve(problem.replace(stabilizer=stabilizer), tolerance=1e-6).params[-3, 9, 9]

    lengths = np.array([100.0, 120, 60])
    ahead, behind = (
        jax.jit(jax.vmap(peak, (0, None)))(lengths + step, problem)
        for step in (0.2 * np.eye(3), -0.2 * np.eye(3))
    )
    assert_close(jax.jit(jax.grad(peak))(lengths, problem), (ahead - behind) / 0.4, 5e-3)


def test_a_longer_length_stretches_the_body_along_its_own_axis(problem):
    def widths(length):
        stabilizer = fields.mesh_stabilizer(problem.mesh, problem.weights, smoothing_length=length)
        model = solve(problem.replace(stabilizer=stabilizer)).params
        return jnp.stack([(jnp.diff(model, axis=axis) ** 2).sum() for axis in (2, 1, 0)])

    slopes = jax.vmap(widths)(50 + 400 * np.eye(3))
    assert (slopes / slopes.mean(0, keepdims=True)).argmin(1).tolist() == [0, 1, 2]


def test_a_compact_model_refuses_a_derivative_and_its_remedy_gives_one():
    built = fields.mesh_problem(GRID, DRAWS[0], SIGMA, stabilizer="compact", bounds=(0, None))

    def mass(data, problem):
        return solve(problem.replace(data=data)).params.sum()

    with pytest.raises(TypeError, match="weights held"):
        jax.grad(mass)(DRAWS[0], built)
    held = built.replace(stabilizer=built.stabilizer.reweighted(solve(built).params, 1.0))
    assert jax.grad(mass)(DRAWS[0], held).sum() > 0


@pytest.mark.parametrize("stabilizer", ["smooth", "compact"])
def test_the_alpha_that_was_found_gives_the_model_again(stabilizer):
    options = {"bounds": (0, None), "stabilizer": stabilizer}
    found = fields.invert_gravity(GRID, DRAWS[0], SIGMA, **options)
    again = fields.invert_gravity(GRID, DRAWS[0], SIGMA, **options, alpha=found.alpha)
    assert again.converged and again.message.startswith("Converged at alpha")
    assert distance(again.model, found.model) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["likelihood", "gcv", "l-curve", "quasi-optimality"])
def test_a_criterion_finds_the_noise_though_the_errors_are_far_too_large(criterion):
    result = fields.invert_gravity(GRID, DRAWS[0], 20 * SIGMA, alpha=criterion)
    assert result.converged, result.message
    assert np.std(result.predicted - CLEAN) < 0.8 * SIGMA
    assert "times the errors" in result.message


@pytest.mark.slow
def test_an_optimizer_a_loss_and_a_stabilizer_of_ones_own(problem):
    spiked = DRAWS[0] + 40 * SIGMA * (np.arange(CLEAN.size) % 61 == 7).reshape(CLEAN.shape)
    mine = inverse.total_variation(5.0, weights=problem.weights) + inverse.smallness(
        weights=problem.weights / 100
    )
    options = {"bounds": (0, None), "stabilizer": mine, "loss": "huber"}
    usual = fields.invert_gravity(GRID, spiked, SIGMA, **options)
    adam = fields.invert_gravity(GRID, spiked, SIGMA, **options, optimizer=optax.adam(0.05))
    for result in (usual, adam):
        assert result.converged, result.message
        assert np.std(result.predicted - CLEAN) < SIGMA
    assert "outliers clipped" in usual.message
    assert distance(adam.model, usual.model) < 0.1


def test_contacts_vmap_and_equal_their_workflow():
    fine, x = np.linspace(-15e3, 15e3, 83), np.linspace(-9e3, 9e3, 40)
    clean = forward.contact_gravity((x, 0), fine, -1500 * np.exp(-((fine / 4e3) ** 2)), 0, 400)
    draws = np.asarray(clean) + np.random.default_rng(0).normal(0, 0.2, (2, 40))
    built = fields.contact_problem((x, 0), draws[0], 0.2, contrast=400)
    batch = jax.jit(jax.vmap(lambda data: solve(built.replace(data=data))))(draws)
    alone = fields.invert_contact((x, 0), draws[1], 0.2, contrast=400)
    assert batch.converged.all()
    assert distance(batch.params[1], alone.heights) < 0.01
    assert_close(built.ground - batch.params[1], 1500 * np.exp(-((x / 4e3) ** 2)), 0.08)

    def deepest(scale):
        return solve(built.replace(data=scale * draws[0]), tolerance=1e-6).params[20]

    ahead, behind = jax.vmap(deepest)(np.array([1.001, 0.999]))
    assert float(jax.grad(deepest)(1.0)) == pytest.approx(float(ahead - behind) / 0.002, rel=2e-3)


def test_a_series_with_too_few_terms_has_not_converged():
    line = np.linspace(-6e3, 6e3, 16)
    east, north = np.meshgrid(line, line)
    floor = -2500 * np.exp(-(east**2 + north**2) / 3e3**2)
    data = forward.contact_gravity((east, north, 0), (line, line), floor, 0, 400)
    few = fields.contact_problem((east, north, 0), data, 0.1, contrast=400, terms=2)
    assert solve(few).status == Status.INACCURATE


@pytest.mark.parametrize(
    "function",
    [
        "mesh_problem",
        "contact_problem",
        "invert_gravity",
        "invert_magnetic",
        "invert_contact",
        "design_mesh",
    ],
)
def test_every_keyword_is_named_typed_and_described(function):
    function = getattr(fields, function)
    for name, entry in inspect.signature(function).parameters.items():
        assert entry.kind is not entry.VAR_KEYWORD and entry.annotation is not entry.empty
        assert f"  {name}: " in function.__doc__


def test_a_cell_whose_sensitivity_is_lost_in_rounding_still_has_a_cost(problem):
    norms = np.array(problem.forward.sensitivity())
    norms[-1, 0, 0] = 0
    weights = fields.cell_weights(problem.mesh, GRID, 2, norms)
    assert 0.1 < weights[-1, 0, 0] / problem.weights[-1, 0, 0] <= 1


@pytest.mark.parametrize("loss", ["huber", "l1"])
def test_a_robust_loss_keeps_an_anomaly_under_few_stations_and_drops_a_spike(loss):
    stations = np.array([*np.random.default_rng(4).uniform(0, 1500, (2, 900)), np.zeros(900)])
    clean = np.asarray(forward.prism_gravity(stations, [700, 810, 690, 790, -120, -30], 1000))
    data = clean + np.random.default_rng(5).normal(0, 0.02, 900) + 1.0 * (np.arange(900) == 3)
    result = fields.invert_gravity(stations, data, 0.02, loss=loss, cell_size=50)
    assert result.converged, result.message
    assert result.predicted[clean.argmax()] > 0.5 * clean.max()
    assert result.predicted[3] - clean[3] < 0.3


def test_a_robust_target_scales_like_the_errors(problem):
    noisy = problem.replace(sigma=SIGMA / 3)
    result = solve(noisy, loss="huber", target=9.0)
    assert result.converged
    assert float(result.misfit) == pytest.approx(9, rel=0.25)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"sigma": None}, "cannot be None"),
        ({"stabilizer": "compact"}, "only its builder knows"),
        ({"trend": 1}, "give its degree"),
        ({"data": DRAWS}, "use jax.vmap"),
        ({"start": np.zeros(3)}, "start has shape"),
    ],
)
def test_what_only_the_builder_takes_is_refused_by_name(problem, parts, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(problem.replace(**parts))


def test_a_compact_run_that_is_cut_short_says_that_it_is_still_smooth():
    result = fields.invert_gravity(GRID, DRAWS[0], SIGMA, stabilizer="compact", max_steps=5)
    assert not result.converged
    assert "still the smooth model" in result.message
