"""A workflow under a transformation says what to use instead."""

import functools
import inspect
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from test_operators import WORKFLOWS

import jaxfield as jf
from jaxfield import fields as g
from jaxfield import seismic as w
from jaxfield._workflow import workflow

pytestmark = pytest.mark.usefixtures("default_promotion")

RANDOM = np.random.default_rng(0)
EAST, NORTH = RANDOM.uniform(-500, 500, (2, 30))
MAP, ANOMALY = (EAST, NORTH, 0.0), 1e7 / (EAST**2 + NORTH**2 + 200**2) ** 1.5
PIPE = {"pipe": jf.forward.Body("cylinder", centre=(0, -200), radius=50, density=300)}
AXES = {"northing": 10.0 * np.arange(12), "easting": 10.0 * np.arange(12)}
GRID = xr.DataArray(RANDOM.normal(size=(12, 12)), AXES)
TRACES = RANDOM.normal(size=(12, 64))
SHOTS = np.repeat([0.0, 10, 20], 4), np.tile([30.0, 40, 50, 60], 3)
DEPTH, SPEED = 10.0 * np.arange(30), RANDOM.uniform(2000, 2500, 30)
LOG = w.log_in_time(DEPTH, SPEED, 2200.0, 0.004 * np.arange(64))
PULSE = np.array([-0.5, 1, -0.5])


@functools.cache
def fitted():
    with jax.core.eval_context():
        return g.approximate(MAP, ANOMALY, 0.01, depths=[200])


def scaled_fit(s):
    return jax.tree.map(lambda leaf: s * leaf, fitted())


# Each as a function of a number that is about one
CALLS = {
    "alternate_dimensions": lambda s: g.alternate_dimensions(fitted(), (EAST, NORTH, s)),
    "approximate": lambda s: g.approximate(MAP, s * ANOMALY),
    "Approximation.error": lambda s: fitted().error((EAST, NORTH, s)),
    "bouguer_disturbance": lambda s: g.bouguer_disturbance(978e3, 0, s),
    "check_bodies": lambda s: g.check_bodies((EAST, s), PIPE),
    "choose_alpha": lambda s: jf.inverse.choose_alpha(
        jnp.sin, 0 * PULSE, s * PULSE, stabilizer=jf.inverse.smallness()
    ),
    "cell_weights": lambda s: g.cell_weights(jf.forward.Mesh([0, 9], [0, 9], [-9, 0]), (0, 0, s)),
    "contact_problem": lambda s: g.contact_problem(MAP, s * ANOMALY, contrast=300),
    "design_mesh": lambda s: g.design_mesh(MAP, cell_size=50 * s),
    "mesh_problem": lambda s: g.mesh_problem(MAP, s * ANOMALY),
    "surveys_problem": lambda s: g.surveys_problem([g.DataSet(MAP, s * ANOMALY)]),
    "invert_surveys": lambda s: g.invert_surveys([g.DataSet(MAP, s * ANOMALY)]),
    "design_grid": lambda s: g.design_grid(MAP, cell_size=50 * s),
    "detect": lambda s: g.detect(s * GRID.values, 10),
    "estimate_magnetization": lambda s: g.estimate_magnetization(s * GRID.values, 10, 60, 0),
    "fit_bodies": lambda s: g.fit_bodies(MAP, ANOMALY, s, PIPE, {"pipe": {"radius": True}}),
    "invert_contact": lambda s: g.invert_contact(MAP, s * ANOMALY, contrast=300),
    "invert_gravity": lambda s: g.invert_gravity(MAP, s * ANOMALY),
    "invert_magnetic": lambda s: g.invert_magnetic(
        MAP, s * ANOMALY, intensity=5e4, inclination=60, declination=0
    ),
    "model_fields": lambda s: g.model_fields(
        (0, 0, s), jf.forward.Mesh([0, 9], [0, 9], [-9, 0]), {"density": [[[1.0]]]}, "g_z"
    ),
    "nearest_nodes": lambda s: g.nearest_nodes(GRID, ([s, 20], [30, s])),
    "place_stations": lambda s: g.place_stations((EAST, s * EAST, 0), PIPE),
    "separate_by_sources": lambda s: g.separate_by_sources(MAP, s * ANOMALY),
    "three_step_control": lambda s: g.three_step_control(scaled_fit(s)),
    "analyse_velocity": lambda s: w.analyse_velocity(s * TRACES, *SHOTS, 0.004),
    "estimate_wavelet": lambda s: w.estimate_wavelet(s * TRACES, 9),
    "focus_diffractions": lambda s: w.focus_diffractions(s * TRACES, 2000, 0.004, 10),
    "gardner_density": lambda s: w.gardner_density([2000 * s, 2500]),
    "invert_refraction": lambda s: w.invert_refraction(
        (SHOTS[0], 0), (SHOTS[1], 0), s * (SHOTS[1] - SHOTS[0]) / 900
    ),
    "invert_stack": lambda s: w.invert_stack(s * TRACES, 0.004),
    "log_in_time": lambda s: w.log_in_time(DEPTH, s * SPEED, 2200.0, 0.004 * np.arange(64)),
    "low_frequencies": lambda s: w.low_frequencies(LOG.impedance, 0.004, 8 * s),
    "migrate_line": lambda s: w.migrate_line(s * TRACES, planned()),
    "pick_first_breaks": lambda s: w.pick_first_breaks(s * TRACES, *SHOTS, 0.004),
    "plan_migration": lambda s: w.plan_migration(TRACES, 2000 * s, 0.004, dx=2),
    "sort_by_midpoint": lambda s: w.sort_by_midpoint(TRACES, s * SHOTS[0], SHOTS[1]),
    "suggest_regions": lambda s: w.suggest_regions(s * TRACES, *SHOTS, 0.004),
    "suppress_multiples": lambda s: w.suppress_multiples(s * TRACES, 0.004),
    "synthetic_from_layers": lambda s: w.synthetic_from_layers([90 * s], [2e3, 3e3], [2e3, 2e3]),
    "synthetic_from_log": lambda s: w.synthetic_from_log(DEPTH, s * SPEED, 2200.0),
    "tie_wavelet": lambda s: w.tie_wavelet(s * TRACES[0], LOG, PULSE),
    "tie_well": lambda s: w.tie_well(s * TRACES[0], LOG, PULSE, 0.004),
}
# These choose nothing from what can be traced, so they are not stopped.
PASSING = {
    "grid_declination": lambda s: g.grid_declination(GRID, 12 * s),
    "grid_spacing": lambda s: s * g.grid_spacing(GRID)[0],
    "least_squares_migration": lambda s: (
        w.least_squares_migration(s * TRACES[:4, :12], 2000, 0.004, 10, 4, 3).params
    ),
    "node_coordinates": lambda s: g.node_coordinates(GRID, s)[2],
    "pick_velocity": lambda s: w.pick_velocity(TRACES**2, s * SPEED[:12], 0.004),
    "refine_velocity": lambda s: w.refine_velocity(lambda v: 2 + jnp.sin(v), s).params,
}
TRANSFORMED = {
    "jit": lambda call: jax.jit(call)(1.0),
    "vmap": lambda call: jax.vmap(call)(jnp.ones(2)),
    "grad": lambda call: jax.grad(call)(1.0),
}


@functools.cache
def planned():
    with jax.core.eval_context():
        return w.plan_migration(TRACES, 2000, 0.004, dx=2)


def test_every_workflow_is_listed_here():
    listed = {name for package in ("fields", "seismic") for name in WORKFLOWS[package].split()}
    assert listed <= {*CALLS, *PASSING}


@pytest.mark.parametrize("name", CALLS)
def test_a_transformed_workflow_names_what_to_use(name):
    for transformed in TRANSFORMED.values():
        with pytest.raises(TypeError, match=f"^{name} is a workflow.*jit, vmap or grad") as raised:
            transformed(CALLS[name])
    named = re.findall(r"`jaxfield\.([\w.]+)`", str(raised.value))
    assert named or "before the transformation" in str(raised.value)
    for package, public, *rest in (path.split(".") for path in named):
        assert public in getattr(jf, package).__all__
        assert public not in CALLS or public.endswith("_problem")  # which is built beforehand
        assert callable(functools.reduce(getattr, [package, public, *rest], jf))


@pytest.mark.parametrize("name", PASSING)
def test_what_can_be_traced_is_not_stopped(name):
    slopes = jax.eval_shape(jax.vmap(jax.grad(lambda s: jnp.sum(PASSING[name](s)))), jnp.ones(2))
    assert slopes.shape == (2,)


@pytest.mark.parametrize(
    "call",
    [
        lambda s: g.detect(GRID.values, 10),
        lambda s: g.invert_gravity(MAP, ANOMALY),
        lambda s: w.estimate_wavelet(TRACES, 9),
        lambda s: w.invert_stack(TRACES, 0.004),
        lambda s: w.synthetic_from_layers([90], [2e3, 3e3], [2e3, 2e3]),
        lambda s: w.tie_well(TRACES[0], LOG, PULSE, 0.004),
    ],
)
def test_concrete_arguments_under_jit_get_the_advice_too(call):
    with pytest.raises(TypeError, match="is a workflow"):
        jax.jit(call)(1.0)


def test_a_closure_over_a_tracer_gets_the_advice_too():
    reads = workflow("nothing")(lambda function: f"{function():g}")
    for transformed in TRANSFORMED.values():
        with pytest.raises(TypeError, match="There, use nothing"):
            transformed(lambda s: reads(lambda: s))


def test_concrete_arguments_go_through_vmap_and_grad():
    wavelet = w.estimate_wavelet(TRACES, 9)
    scaled = jax.vmap(lambda s: s * w.estimate_wavelet(TRACES, 9))(jnp.array([1.0, 2]))
    np.testing.assert_allclose(scaled, [wavelet, 2 * wavelet])
    assert jax.grad(lambda s: s * w.estimate_wavelet(TRACES, 9)[3])(1.0) == wavelet[3]
    assert jax.jit(lambda s: s * w.gardner_density(1296))(1.0) == pytest.approx(1860)


@pytest.mark.parametrize("transformed", TRANSFORMED.values())
def test_errors_of_bad_input_pass_unchanged(transformed):
    with pytest.raises(ValueError, match=r"^Unknown lines 'up'"):
        transformed(lambda s: g.detect(s * GRID.values, 10, lines="up"))
    with pytest.raises(TypeError, match=r"^bodies must be a dict"):
        transformed(lambda s: g.check_bodies((EAST, s), []))


def test_a_bare_call_keeps_the_error_of_a_function_that_cannot_be_traced():
    with pytest.raises(jax.errors.TracerArrayConversionError):
        workflow()(lambda function: jax.jit(function)(1.0))(np.asarray)


def test_a_workflow_keeps_its_signature_and_docstring():
    assert list(inspect.signature(g.invert_gravity).parameters)[:2] == ["coordinates", "data"]
    assert g.invert_gravity.__doc__.startswith("Density contrast")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: g.approximate((EAST, 0, 0), ANOMALY, 0.01, depths=[200]), "one line"),
        (lambda: w.plan_migration(TRACES, 2000, 4, dx=2), "milliseconds"),
        (lambda: w.plan_migration(TRACES, 2000, 0.004, dx=2, dz=50), "aliases"),
        (lambda: g.detect(GRID, 30), "coordinates say"),
    ],
)
def test_warnings_point_at_the_callers_line(call, words):
    with pytest.warns(UserWarning, match=words) as said:
        call()
    assert {(one.filename, one.lineno) for one in said} == {
        (__file__, call.__code__.co_firstlineno)
    }
