"""Whatever works bare works under `jit`, with traced values."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from helpers import assert_close, assert_gradient
from test_operators import OPERATORS

from jaxfield import fields as g
from jaxfield import forward as f
from jaxfield import inverse as i
from jaxfield import seismic as w
from jaxfield import signal as s
from jaxfield.fields import responses as r
from jaxfield.fields import stencils as st
from jaxfield.forward._mesh.operator import PATHS

pytestmark = pytest.mark.usefixtures("default_promotion")


class Call:
    """Floats, and what holds only floats, are the real arguments. `static` lists those that are."""

    def __init__(self, function, *args, static="", **kwargs):
        self.function, self.static = function, static.split()
        self.given = dict(zip(inspect.signature(function).parameters, args, strict=False), **kwargs)
        self.real = [name for name, value in self.given.items() if holds(value, "f")]
        self.traced = [name for name in self.real if name not in self.static]
        self.__name__ = function.__name__

    def __call__(self, changed):
        given = self.given | changed
        if isinstance(given.get("method"), dict):
            given["method"] = w.OneWay(given.pop("equation"), **given["method"])
        result = self.function(**given)
        result = result(K, K[::-1]) if isinstance(result, r.Response) else result
        leaves = jax.tree.leaves(result)
        return [leaf for leaf in leaves if np.ndim(leaf)] or leaves

    def values(self, names):
        return {name: self.given[name] for name in names}


def holds(value, kind):
    kinds = {np.asarray(leaf).dtype.kind for leaf in jax.tree.leaves(value)}
    return kinds == {kind} and not isinstance(value, xr.DataArray)


RANDOM = np.random.default_rng(0)
X, K = np.arange(-12, 12) * 50.0, np.array([0, 0.004, 0.01])
TRACE, PAIR, SHOTS = (RANDOM.normal(size=shape) for shape in (12, (2, 12), (5, 4, 12)))
SECTION, FILTER, SPEED = SHOTS[0] / 9, [2.0, 0.5, 0.1], 2000 + 9.0 * np.arange(12)
MATRICES, SQUARE = np.stack([np.eye(2), np.eye(2) / 9], -1), [[0.9, 0.2], [0.1, 0.8]]
PROFILE, GRID = 1e5 / ((X - 40) ** 2 + 200**2), RANDOM.normal(size=(6, 8))
LABELLED = xr.DataArray(GRID, {"northing": X[:6], "easting": X[:8]})
PIPE = {"pipe": f.Body("cylinder", centre=(0.0, -200.0), radius=50.0, density=300.0)}
ROCK = {"pipe": f.Body("cylinder", centre=(0.0, -200.0), radius=50.0, susceptibility=0.1)}
OFFSETS, SOURCES, RECEIVERS = 9.0 * np.arange(4), 10.0 * np.arange(5), 60 + 10.0 * np.arange(4)
CELL, STEPS, LINE, MAP = (50.0, 40.0), (0.004, 10.0, 9.0), (X, 0.0), (X, X[::-1] ** 2 / 500, 0.0)
ANGLES = {"magnetization_direction": (50.0, 20.0)}
PADDED, WINDOW = {"padding": 0.5, "static": "padding"}, "spacing radius strike elongation"
OPTIONS = {"max_frequency": 90.0, "viscosity": 0.5, "dip_filter": 3.0}
EQUATIONS = ("phase_shift", "split_step", "45", "15_time")
EULER = {"tolerance": 0.2, "noise": 0.1, "max_offset": 0.6, "min_known": 0.8, "min_signal": 3.0}
WHITE, SURE = {"prewhitening": 0.01}, {"confidence": 0.9}
GEOMETRY = "source_x receiver_x offsets window section"

SIGNAL = [
    Call(s.adaptive_filter, TRACE, 2, 0.1, desired=TRACE),
    *(
        Call(function, FILTER)
        for function in (
            s.all_pass,
            s.analytic_signal,
            s.autocorrelation,
            s.envelope,
            s.hilbert_transform,
            s.is_minimum_phase,
            s.spectral_factor,
        )
    ),
    *(
        Call(function, FILTER, [0.1, 0.2], 0.5, denominator=FILTER[:2])
        for function in (s.frequency_response, s.group_delay, s.phase_delay)
    ),
    *(Call(function, FILTER, FILTER) for function in (s.convolve, s.correlate, s.is_positive_real)),
    *(Call(function, FILTER, 2) for function in (s.burg, s.causal_inverse, s.levinson)),
    *(Call(each, FILTER, 9, **WHITE) for each in (s.spiking_filter, s.two_sided_inverse)),
    *(
        Call(function, PAIR, 2, **WHITE)
        for function in (s.array_filter, s.balance_spectra, s.multichannel_prediction)
    ),
    Call(s.bilinear, [1.0], FILTER, 0.1),
    Call(s.block_levinson, MATRICES, 1),
    Call(s.coherence, *PAIR, 0.1, 4, **SURE),
    Call(s.correlation_matrix, PAIR, 2),
    Call(s.deconvolve, TRACE, 2, design=(1, 9), **WHITE),
    Call(s.feedback_filter, TRACE, FILTER, FILTER),
    Call(s.instantaneous_frequency, TRACE, 0.1),
    Call(s.klauder, 1.0, 4.0, 9.0, 0.1, 9),
    Call(s.markov_steady_state, SQUARE),
    Call(s.matrix_convolve, PAIR, MATRICES),
    Call(s.matrix_function, SQUARE, jnp.exp),
    Call(s.matrix_inverse, MATRICES, 3),
    Call(s.mean_spectrum, PAIR, 0.1, 6),
    Call(s.median_interval, TRACE, 0.9),
    Call(s.minimum_phase, FILTER, **WHITE),
    Call(s.multichannel_wiener, PAIR, PAIR, 2, **WHITE),
    Call(s.narrow_band, 1.0, 0.5, 0.1),
    Call(s.notch, 1.0, 0.5, 0.1, gain=0.5),
    Call(s.ormsby, (1.0, 2.0, 3.0, 4.0), 0.1, 9),
    Call(s.power_spectrum, TRACE, 0.1, 6, **SURE),
    Call(s.rational_fit, TRACE, 2, 3),
    Call(s.ricker, 2.0, 0.1, 9),
    Call(s.running_spectrum, TRACE, 0.1, 4, **SURE),
    Call(s.shaping_filter, TRACE, FILTER, 2, **WHITE),
    Call(s.spectral_matrix, PAIR, 0.1, 6, **SURE),
]
FIELDS = [
    Call(g.apply_stencil, PROFILE, (1.0, -2.0, 1.0)),
    Call(g.continue_field, GRID, CELL, -5.0, noise=0.1, **PADDED),
    Call(g.continue_field, LABELLED, (50.0, 50.0), 20.0),
    Call(g.continue_iteratively, PROFILE, (50.0,), -20.0, noise=0.0, max_iterations=9, **PADDED),
    Call(g.depth_response, 2.0, [100.0, 200.0]),
    Call(g.euler_deconvolution, PROFILE, 50.0, 1.0, 12, step=6, lift=5.0, **EULER),
    Call(g.extrapolate_profile, PROFILE, 4),
    Call(g.fill_gaps, [0.0, 1.0, np.nan, 3.0]),
    *(
        Call(function, GRID, CELL, **PADDED)
        for function in (g.horizontal_gradient, g.tilt, g.total_gradient)
    ),
    Call(g.tilt, GRID, CELL, differences=True),
    Call(g.poisson_ratio, GRID, GRID**2, CELL, 60.0, 10.0, **ANGLES),
    Call(g.pseudo_gravity, GRID, CELL, 30.0, 10.0, 90.0, noise=0.1, **ANGLES, **PADDED),
    Call(g.pseudo_section, GRID, CELL, (100.0, 200.0)),
    Call(g.radial_spectrum, GRID, CELL),
    Call(g.reduce_to_pole, GRID, CELL, 30.0, 10.0, noise=0.1, **ANGLES, **PADDED),
    Call(g.separate_bodies, LINE, PROFILE, PIPE, ["pipe"], trend=0),
    Call(
        g.separate_bodies,
        MAP,
        PROFILE,
        ROCK,
        main_field={"intensity": 5e4, "inclination": 60.0, "declination": 10.0},
    ),
    Call(
        g.separate_by_correlation, LINE, PROFILE, np.arange(0, 24, 3), X[:8] ** 2, 1, slope_degree=0
    ),
    Call(
        g.separate_by_sweeping,
        LINE,
        PROFILE,
        [[(-150.0, -80.0), (200.0, -80.0), (0.0, -350.0)]],
        trend=0,
        field_direction=(60.0, 10.0),
        elements=3,
    ),
    Call(
        g.separate_by_sweeping, MAP, PROFILE, [(-90.0, 90.0, 0.0, 90.0, -300.0, -200.0)], elements=3
    ),
    Call(g.separate_components, GRID, 1),
    Call(g.separate_trend, MAP, PROFILE, 1),
    Call(g.significance, PROFILE, (1.0, 2.0, 1.0), 0.1),
    Call(g.split_profile, PROFILE, 50.0, 600.0),
    Call(
        g.stabilized_transform,
        GRID,
        CELL,
        r.continuation(9.0),
        "strakhov",
        alpha=0.1,
        noise=0.1,
        order=1.5,
    ),
    Call(g.transform, GRID, CELL, [r.low_pass(200.0), 2.0], **PADDED),
    Call(r.band_pass, 100.0, 900.0, 2.0),
    Call(r.box_mean, 100.0, 200.0),
    Call(r.component, (50.0, 20.0), (60.0, 10.0)),
    Call(r.continuation, 50.0),
    Call(r.derivative, (50.0, 20.0), 2.0, static="order"),
    *(Call(r.derivative, "down", order) for order in (0.0, 0.5, 2.0)),
    Call(r.directional, 30.0, 10.0),
    *(Call(function, 500.0, 2.0) for function in (r.high_pass, r.low_pass, r.matched, r.wiener)),
    Call(r.to_pole, 60.0, 10.0, (50.0, 20.0)),
    *(
        Call(function, CELL, 90.0, strike=20.0, elongation=2.0, static=WINDOW)
        for function in (st.andreev_griffin, st.mean, st.ring_mean)
    ),
    Call(st.design, r.continuation(50.0), CELL, 3),
    Call(st.downward, CELL, 20.0, static="spacing depth"),
    Call(st.energy, GRID, 3, GRID**2),
    Call(st.five_point, CELL, 2),
    Call(st.response, (1.0, -2.0, 1.0), 50.0),
    Call(st.rosenbach, CELL),
    Call(st.saxov_nygaard, CELL, 50.0, 90.0, static="spacing inner outer"),
]
SEISMIC = [
    Call(
        w.acoustic_waves,
        SECTION,
        TRACE,
        SPEED,
        0.002,
        10.0,
        9.0,
        density=SPEED,
        receiver_depth=(5.0, 12.0),
        free_surface=True,
    ),
    *(Call(each, TRACE / 9, FILTER, **WHITE) for each in (w.add_multiples, w.remove_multiples)),
    *(Call(function, 0.8, 0.1, 2.0) for function in (w.conversion_error, w.fold_needed)),
    Call(w.convert_head_waves, SHOTS, SOURCES, RECEIVERS, 0.004, (0.0, 200.0), static=GEOMETRY),
    Call(
        w.convert_head_waves,
        SHOTS,
        SOURCES,
        RECEIVERS,
        0.004,
        (0.0, 200.0),
        velocity=4100.0,
        window=(0.0, 0.02),
        t0=SOURCES / 9e3,
        section=50.0,
        static=f"dt {GEOMETRY}",
    ),
    Call(w.depth_to_time, TRACE, SPEED, 0.004, 10.0, 9),
    Call(w.diffuse, SECTION, 0.1, 0.5, (1.0, 2.0), 2, scheme="explicit"),
    *(
        Call(w.extrapolate, SECTION, SPEED[:3], *STEPS, method=OPTIONS, equation=equation)
        for equation in EQUATIONS[2:]
    ),
    *(
        Call(each, SECTION, OFFSETS, SPEED, 0.004, stretch=0.6)
        for each in (w.flatness, w.normal_moveout)
    ),
    Call(w.gain, TRACE, 0.004, 0.5),
    *(Call(function, SPEED) for function in (w.interval_velocity, w.rms_velocity, w.sharpness)),
    Call(w.invert_impedance, TRACE / 50, FILTER, SPEED, 0.1, spread=0.2, correlation=5.0),
    Call(w.layers_by_burg, TRACE, 3, 2.0),
    *(Call(function, TRACE / 20, 2.0) for function in (w.layers_by_levinson, w.peel_layers)),
    Call(w.least_squares_migration, SECTION, SPEED[:3], *STEPS, sigma=0.1, max_steps=3),
    Call(w.migrate, SECTION, SPEED[:3], *STEPS, method=OPTIONS, equation="phase_shift"),
    Call(w.migrate, SECTION, SPEED[:3], *STEPS, method="arcs", wavelet=FILTER),
    Call(w.migrate_gathers, SHOTS, OFFSETS, SPEED, 0.004, 10.0),
    Call(
        w.migrate_shots,
        SECTION,
        SHOTS[1],
        SPEED[:3],
        *STEPS,
        method=OPTIONS,
        equation="split_step",
        condition="ratio",
        **WHITE,
    ),
    Call(w.model_section, SECTION, SPEED, *STEPS, 9, method="15_time", wavelet=FILTER),
    Call(w.model_shots, SECTION, SHOTS[1], SPEED, *STEPS),
    Call(w.monochromatic_field, TRACE, 30.0, SPEED, 10.0, 9.0, mask=0.9),
    Call(
        w.remove_diffracted_multiples,
        SECTION,
        SPEED,
        0.004,
        10.0,
        FILTER,
        max_frequency=90.0,
        **WHITE,
    ),
    Call(
        w.sea_floor_wavelet,
        SECTION,
        0.004,
        5,
        floor_time=0.012,
        velocity=1500.0,
        dx=10.0,
        max_frequency=90.0,
    ),
    Call(w.semblance, SECTION, OFFSETS, (1900.0, 2100.0), 0.004, stretch=0.6, applied=2500.0),
    Call(w.solve_tridiagonal, -1.0, FILTER, 0.01, FILTER),
    Call(w.stack, SECTION),
    Call(
        w.velocity_filter,
        SHOTS,
        SOURCES,
        RECEIVERS,
        0.004,
        (1500.0, 4000.0),
        t0=0.001,
        static=GEOMETRY,
    ),
]
MAIN, MOMENT, BOX = (5e4, 60.0, 10.0), (1.0, 2.0, 3.0), (-90.0, 90.0, 0.0, 90.0, -300.0, -200.0)
PLACE, CENTRE, NODES = (0.0, 9.0, -200.0), (0.0, -200.0), (X[:8], X[:6])
MESH = f.Mesh([-900, 0, 900], [-900, 0, 900], [-400, -300])
RING = [(-150.0, -80.0), (200.0, -80.0), (0.0, -350.0)]
TETRAHEDRON = [(0.0, 0.0, -9.0), (9.0, 0.0, -9.0), (0.0, 9.0, -9.0), (0.0, 0.0, -19.0)]
LAYERS = (30.0, 40.0), (1500.0, 2000.0, 2500.0), (1000.0, 2000.0, 2200.0)
BODIES = [
    ("cylinder", LINE, CENTRE, 50.0),
    ("dyke", LINE, 0.0, -50.0, -300.0, 40.0, 60.0),
    ("fault", LINE, 0.0, -50.0, -300.0, 60.0),
    ("line", LINE, CENTRE),
    ("plate", LINE, CENTRE, (90.0, -400.0), 5.0),
    ("polygon", LINE, RING),
    ("polyhedron", MAP, TETRAHEDRON, [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]),
    ("prism", MAP, BOX),
    ("rod", MAP, PLACE, (90.0, 50.0, -400.0)),
    ("sphere", MAP, PLACE, 50.0),
    ("contact", LINE, X, PROFILE - 90, -100.0),
    ("contact", MAP, NODES, GRID - 90, GRID - 100),
    ("parker", GRID - 90, CELL, -100.0),
]
STACK = [PROFILE - 90, PROFILE - 190], [-100.0, -200.0], [400.0, 200.0]


def on_mesh(intensity, inclination, declination, measured_direction, model, path):
    line = np.array([-450.0, 450.0])
    keywords = {"measured_direction": measured_direction, "path": path}
    stations = (*np.meshgrid(line, line), 0.0)
    return f.mesh_magnetic(stations, MESH, intensity, inclination, declination, **keywords)(model)


def stabilized(threshold, spacing, reference, weights, model):
    shared = {"reference": reference, "weights": weights}
    terms = (
        i.smallness(**shared),
        i.smoothness(spacing, **shared),
        i.total_variation(threshold, spacing, **shared),
        i.minimum_support(threshold, **shared),
        i.mixed_norms([threshold] * (jnp.asarray(model).ndim + 1), spacing, **shared),
    )
    crossed = i.cross_gradient(0, 1, spacing, weights=weights)
    return sum(terms)(jnp.asarray(model)) + crossed([jnp.asarray(model)] * 2)


def solved(data, sigma, upper, preconditioner, trend, target, tolerance):
    problem = i.Problem(jnp.cumsum, np.zeros(3), data, sigma, (None, upper), i.smallness())
    problem = problem.replace(preconditioner=preconditioner, trend=trend)
    return i.solve(problem, target=target, tolerance=tolerance)


def on_cells(weights, smoothing_length, reference, norms):
    options = {"smoothing_length": smoothing_length, "reference": reference, "norms": norms}
    return g.mesh_stabilizer(MESH, weights, **options)(np.ones(MESH.shape))


def robustly(threshold, share, data):
    return [
        i.fit(jnp.sin, 0.0, data, loss=loss) for loss in (i.huber(threshold), i.quantile(share))
    ]


def magnetized(intensity, inclination, declination, model):
    return f.mesh_magnetization(MESH, intensity, inclination, declination)(model)


FORWARD = [
    *(Call(getattr(f, f"{body}_gravity"), *given, 400.0) for body, *given in BODIES),
    *(Call(getattr(f, f"{body}_magnetic"), *given, MOMENT) for body, *given in BODIES),
    *(Call(on_mesh, *MAIN, (90.0, 0.0), np.ones(MESH.shape), path) for path in PATHS),
    Call(magnetized, *MAIN, np.ones(MESH.shape)),
    Call(f.contact_gravity, LINE, X, *STACK),
    Call(f.contact_gravity, LINE, X, STACK[0], [PROFILE - 99, PROFILE - 199], [X, X]),
    Call(f.dipole_magnetic, MAP, PLACE, MOMENT),
    Call(f.dyke_gravity, *BODIES[1][1:], 400.0, strike=(-90.0, 90.0)),
    Call(f.layered_reflection, SPEED, 9),
    Call(f.layered_response, (0.0, 9.0), *LAYERS, s_velocity=900.0, quality=30.0, slowness=1e-5),
    Call(f.layered_seismogram, FILTER, 0.01, 9, *LAYERS, quality=30.0, reference_frequency=20.0),
    Call(f.layered_transmission, SPEED, 9),
    Call(f.magnetic_vector, *MAIN),
    Call(f.magnetization, (0.1, 0.2), *MAIN, remanence=MOMENT),
    Call(f.model_gravity, LINE, PIPE),
    Call(f.model_magnetic, LINE, ROCK, *MAIN, azimuth=30.0),
    Call(f.parker_gravity, STACK[0], 50.0, *STACK[1:], height=9.0, **PADDED),
    Call(f.parker_gravity, GRID - 90, 50.0, -100.0, GRID, terms=9),
    Call(f.point_gravity, MAP, PLACE, 1e9),
    Call(f.propagator, [SQUARE], [2.0], [[1.0, 2.0]]),
    Call(f.reflection_coefficients, SPEED),
    Call(f.refraction_times, (0.0, 0.0), LINE, X, [PROFILE - 20], (500.0, 900.0)),
    Call(f.self_consistent_magnetization, BOX, 0.5, *MAIN, remanence=MOMENT),
    Call(f.split_waves, (1.0, 2.0), 1500.0, 1000.0, 1e-5),
    Call(f.subdivide, BOX, (2, 1, 1)),
    Call(f.terrain_gravity, MAP, NODES, GRID - 90, 2670.0, water_density=1000.0),
    Call(f.total_field_anomaly, MOMENT, *MAIN[1:], intensity=5e4),
    Call(f.wave_system, 9.0, 1500.0, 1000.0, 1e-5, s_velocity=900.0),
]
INVERSE = [
    Call(
        i.fit,
        lambda p: jnp.cumsum(jnp.asarray(p)),
        [0.0, 0.0, 0.0],
        FILTER,
        FILTER,
        (-np.ones(3), 9.0),
        i.smallness().__call__,
        0.1,
        tolerance=1e-4,
        curvature=FILTER,
        history=5,
    ),
    Call(i.least_absolute, SQUARE, (1.0, 2.0), (1.0, 2.0), quantile=0.3),
    Call(i.least_squares, SQUARE, (1.0, 2.0), 0.1, constraints=([[1.0, 1.0]], [1.0])),
    Call(i.sliding_windows, TRACE, 4, 2),
    Call(i.uncertainty, lambda p: jnp.cumsum(jnp.asarray(p)), FILTER, FILTER),
    Call(i.weighted_median, FILTER, FILTER, quantile=0.3),
    Call(solved, FILTER, 0.1, 9.0, 1.0, [[1.0], [1.0], [1.0]], 1.0, 0.01),
    Call(on_cells, 1.0, (90.0, 90.0, 50.0), 0.5, (0.0, 1.0, 1.0, 2.0)),
    Call(robustly, 1.0, 0.3, 0.5),
    Call(stabilized, 0.1, (X[:5] + 900, 2.0), GRID, GRID**2, GRID),
]
CALLS = [*SIGNAL, *FIELDS, *SEISMIC, *FORWARD, *INVERSE]


def test_every_operator_is_listed():
    builders = {*r.__all__, *st.__all__} - {"Response"}
    # These are called within others above, or take no real numbers.
    others = """approximate batched levenberg_marquardt mesh_gravity mesh_magnetic huber quantile
        cross_gradient minimum_support smallness smoothness total_variation solve mesh_stabilizer
        mesh_magnetic_vector mixed_norms mesh_magnetization"""
    listed = {call.__name__ for call in CALLS} | set(others.split())
    assert {name for _, name in OPERATORS} | builders <= listed


def as_lists(value):
    return jax.tree.map(lambda leaf: list(leaf) if np.ndim(leaf) else leaf, value)


@pytest.mark.parametrize("call", CALLS)
def test_real_arguments_may_be_traced_alone_together_or_not_at_all(call):
    def shapes(function, *arguments):
        return [leaf.shape for leaf in jax.eval_shape(function, *arguments)]

    expected = shapes(lambda: call({}))
    on_device = jax.tree.map(jnp.asarray, call.values(call.real))
    assert shapes(lambda: call(on_device)) == expected
    for name in call.traced:
        assert shapes(call, call.values([name])) == expected, name
    assert shapes(call, as_lists(call.values(call.traced))) == expected


@pytest.mark.parametrize("call", CALLS)
def test_what_must_be_static_says_so_by_its_name(call):
    counts = [n for n, value in call.given.items() if holds(value, "i") and n != "points"]
    for name in [*counts, *(name for name in call.static if name in call.given)]:
        with pytest.raises((ValueError, TypeError), match=f"^{name} .*must be static"):
            jax.eval_shape(call, call.values([name]))


# Where a traced value takes another path than a concrete one, and the arguments that do
SAMPLING = "dt dx dz method max_frequency"
OTHER_PATH = {
    "acoustic_waves depth_to_time extrapolate gain migrate migrate_gathers migrate_shots": SAMPLING,
    "model_section monochromatic_field normal_moveout remove_diffracted_multiples": SAMPLING,
    "coherence median_interval power_spectrum": "confidence",
    "convert_head_waves velocity_filter": "dt t0 velocity velocities",
    "derivative design diffuse five_point rosenbach": "order wanted dt spacing",
    "energy": "signal noise",
}
COMPARED = [
    pytest.param(call, names, id=call.__name__)
    for functions, arguments in OTHER_PATH.items()
    for call in CALLS
    if call.__name__ in functions.split()
    if (names := [name for name in call.traced if name in arguments.split()])
]


@pytest.mark.parametrize(("call", "names"), COMPARED)
def test_traced_values_give_the_bare_result(call, names):
    # Its filter has long tails, and traced delays get more room in the FFT.
    of_peak = 2e-2 if call.function is w.velocity_filter else 1e-9
    for found, expected in zip(jax.jit(call)(call.values(names)), call({}), strict=True):
        assert_close(1.0 * found, 1.0 * expected, of_peak)


@pytest.mark.parametrize(("call", "names"), COMPARED)
def test_traced_values_keep_single_precision(call, names):
    arrays = {n: np.asarray(v, "f4") for n, v in call.values(call.real).items() if n not in names}
    expected = jax.eval_shape(lambda: call(arrays))[0].dtype
    assert jax.eval_shape(lambda v: call(arrays | v), call.values(names))[0].dtype == expected


def migrated(p):
    method = w.OneWay(max_frequency=p[3], viscosity=p[4], dip_filter=p[5])
    return w.migrate(SECTION, 2000, *p[:3], 3, method=method)


@pytest.mark.parametrize(
    ("function", "point"),
    [
        *(
            (lambda p, path=path: on_mesh(*p, None, np.ones(MESH.shape), path), MAIN)
            for path in ("fft", "stored")
        ),
        (migrated, (*STEPS, 90, 0.5, 3)),
        (lambda p: s.power_spectrum(TRACE, 1, 6, confidence=p[0]).high, (0.9,)),
        (lambda p: st.energy(PROFILE + p[0] * X, 3, jnp.sin(p[1] * X)), (0.001, 0.03)),
    ],
)
def test_traced_settings_have_their_slopes(function, point):
    scaled = jax.jit(lambda shares: function(shares * np.array(point)))
    assert_gradient(scaled, np.ones(len(point)), 1e-6, 1e-5)


def test_a_traced_confidence_beyond_reach_gives_no_limits():
    found = jax.jit(s.median_interval)(TRACE[:3], 0.99)
    assert found.median == np.median(TRACE[:3])
    assert np.isnan(found[1:]).all()
