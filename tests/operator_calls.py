"""Every public operator as a function of twelve numbers: 2, and eleven from 0.01 to 0.15."""

import dataclasses

import jax.numpy as jnp
import numpy as np

from jaxfield import fields as g
from jaxfield import forward as f
from jaxfield import inverse as i
from jaxfield import seismic as w
from jaxfield import signal as s
from jaxfield.fields._approximation.planes import Planes

# Minimum phase, and a valid autocorrelation
BATCH = np.eye(12)[0] * 2 + np.random.default_rng(0).uniform(0.01, 0.15, (2, 12))
AT = [0.01, 0.1, 0.3]


def channels(x):
    return jnp.stack([x, jnp.sin(9 * x[..., ::-1])], -2)


def square(x):
    return x[..., :4].reshape(*x.shape[:-1], 2, 2)


def matrix_series(x):
    return s.correlation_matrix(channels(x), 2)


SIGNAL = {
    "adaptive_filter": lambda x: s.adaptive_filter(x, 2, 0.1),
    "all_pass": s.all_pass,
    "analytic_signal": s.analytic_signal,
    "array_filter": lambda x: s.array_filter(channels(x), 2),
    "autocorrelation": s.autocorrelation,
    "balance_spectra": lambda x: s.balance_spectra(channels(x), 4, causal=True),
    "bilinear": lambda x: s.bilinear(x[..., 3:5], x[..., :3], x[..., 5]),
    "block_levinson": lambda x: s.block_levinson(matrix_series(x), 2),
    "burg": lambda x: s.burg(x, 3).spectrum(AT),
    "causal_inverse": lambda x: s.causal_inverse(x, 9),
    "coherence": lambda x: s.coherence(x, jnp.sin(9 * x), 1, 4),
    "convolve": lambda x: s.convolve(x, x**2),
    "correlate": lambda x: s.correlate(x, x**2, 3),
    "correlation_matrix": matrix_series,
    "deconvolve": lambda x: s.deconvolve(x, 2, gap=2, window=8),
    "envelope": s.envelope,
    "feedback_filter": lambda x: s.feedback_filter(x, x[..., 2:4], x[..., :3]),
    "frequency_response": lambda x: s.frequency_response(x, AT),
    "group_delay": lambda x: s.group_delay(x, AT),
    "hilbert_transform": s.hilbert_transform,
    "instantaneous_frequency": s.instantaneous_frequency,
    "is_minimum_phase": lambda x: jnp.where(s.is_minimum_phase(x), x[..., 0], 0),
    "is_positive_real": lambda x: jnp.where(s.is_positive_real(x), x[..., 0], 0),
    "klauder": lambda x: s.klauder(x[..., 1], x[..., 0], 9, 0.1, 9),
    "levinson": lambda x: s.levinson(x, 4),
    "markov_steady_state": lambda x: s.markov_steady_state(
        square(x) / square(x).sum(-2, keepdims=True)
    ),
    "matrix_convolve": lambda x: s.matrix_convolve(channels(x), matrix_series(x)),
    "matrix_function": lambda x: s.matrix_function(square(x), jnp.log),
    "matrix_inverse": lambda x: s.matrix_inverse(matrix_series(x), 4),
    "median_interval": s.median_interval,
    "minimum_phase": lambda x: s.minimum_phase(x[..., ::-1]),
    "multichannel_prediction": lambda x: s.multichannel_prediction(channels(x), 2),
    "multichannel_wiener": lambda x: s.multichannel_wiener(channels(x), channels(x**2), 2),
    "narrow_band": lambda x: s.narrow_band(x[..., 1], x[..., 2], 1),
    "notch": lambda x: s.notch(x[..., 1], x[..., 2], 1, one_sided=True),
    "ormsby": lambda x: s.ormsby(x[..., :4].cumsum(-1), 0.1, 9),
    "phase_delay": lambda x: s.phase_delay(x, AT),
    "mean_spectrum": lambda x: s.mean_spectrum(jnp.stack([x, x**2], -2), 1, 6),
    "power_spectrum": lambda x: s.power_spectrum(x, 1, 6, bins=3),
    "rational_fit": lambda x: s.rational_fit(x, 2, 3),
    "ricker": lambda x: s.ricker(x[..., 0], 0.1, 9),
    "running_spectrum": lambda x: s.running_spectrum(x, 1, 4),
    "shaping_filter": lambda x: s.shaping_filter(x, x[..., ::-1], 3),
    "spectral_factor": lambda x: (
        s.spectral_factor(x[..., :4], "roots") + 2 * s.spectral_factor(x[..., :4])
    ),
    "spectral_matrix": lambda x: s.spectral_matrix(channels(x), 1, 6),
    "spiking_filter": lambda x: s.spiking_filter(x, 3),
    "two_sided_inverse": lambda x: s.two_sided_inverse(x[..., ::-1], 14),
}

X = np.arange(-12, 12) * 50.0
LINE, MAP, MAIN, MOMENT = (X[::6] + 7, 0.0), (X[::6] + 7, 20.0, 0.0), (5e4, 60, 10), (1, 2, 3)
MESH = f.Mesh([-90, 0, 90], [-90, 0, 90], [-400, -300, -200, -100])
LAYERS = [30, 40], [1500, 2000, 2500], [1000, 2000, 2200]
FACES = [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]
CORNERS = np.array([[0, 0, -100], [300, 0, -100], [0, 300, -100], [0, 0, -400]])


def point(x):
    return x[1], x[2], -100 * x[0]


def box(x):
    return jnp.array([-90, 90, -80, 80, -300, -100]) + 50 * x[:6]


def relief(x):
    return -300 - 100 * x.reshape(3, 4)


def pipe(x):
    return {
        "pipe": f.Body(
            "cylinder", centre=(x[1], -100 * x[0]), radius=50, density=300, susceptibility=0.1
        )
    }


# Between the stations and the property
GEOMETRY = {
    "contact": (LINE, lambda x: (X[::2], -300 - 100 * x, -600)),
    "cylinder": (LINE, lambda x: (point(x)[1:], 500 * x[3])),
    "dyke": (LINE, lambda x: (x[1], -100 * x[0], -500, 40, 60 + x[2])),
    "fault": (LINE, lambda x: (x[1], -100 * x[0], -500, 60 + x[2])),
    "line": (LINE, lambda x: (point(x)[1:],)),
    "plate": (LINE, lambda x: (point(x)[1:], (90, -400), x[3])),
    "polygon": (LINE, lambda x: (CORNERS[[0, 1, 3]][:, ::2] + 9 * x[:6].reshape(3, 2),)),
    "polyhedron": (MAP, lambda x: (CORNERS + 9 * x.reshape(4, 3), FACES)),
    "prism": (MAP, lambda x: (box(x),)),
    "rod": (MAP, lambda x: (point(x), (90, 50, -400))),
    "sphere": (MAP, lambda x: (point(x), 500 * x[3])),
}
FORWARD = {
    f"{body}_{kind}": lambda x, name=f"{body}_{kind}", at=at, shape=shape, value=value: getattr(
        f, name
    )(at, *shape(x), value)
    for body, (at, shape) in GEOMETRY.items()
    for kind, value in (("gravity", 400), ("magnetic", MOMENT))
} | {
    "dipole_magnetic": lambda x: f.dipole_magnetic(MAP, point(x), MOMENT),
    "layered_reflection": lambda x: f.layered_reflection(x, 14, True),
    "layered_response": lambda x: f.layered_response(50 * x, *LAYERS, quality=30),
    "layered_seismogram": lambda x: f.layered_seismogram(x, 0.01, 20, 300 * x[1:3], *LAYERS[1:]),
    "layered_transmission": lambda x: f.layered_transmission(x, 9),
    "magnetic_vector": lambda x: f.magnetic_vector(*x[:3]),
    "magnetization": lambda x: f.magnetization(x, *MAIN),
    "mesh_gravity": lambda x: f.mesh_gravity(MAP, MESH)(x.reshape(MESH.shape)),
    "mesh_magnetic": lambda x: f.mesh_magnetic(MAP, MESH, *MAIN, path="planes")(
        x.reshape(MESH.shape)
    ),
    "mesh_magnetization": lambda x: f.mesh_magnetization(MESH, *MAIN)(x.reshape(MESH.shape)),
    "mesh_magnetic_vector": lambda x: f.mesh_magnetic_vector(MAP, MESH, *MAIN[1:])(
        jnp.stack([x, x**2, -x]).reshape(3, *MESH.shape)
    ),
    "model_gravity": lambda x: f.model_gravity(LINE, pipe(x)),
    "model_magnetic": lambda x: f.model_magnetic(LINE, pipe(x), *MAIN),
    "parker_gravity": lambda x: f.parker_gravity(-300 - 100 * x, 200, -350, 400).field,
    "parker_magnetic": lambda x: f.parker_magnetic(-300 - 100 * x, 200, -350, MOMENT).field,
    "point_gravity": lambda x: f.point_gravity(MAP, point(x), 1e9),
    "propagator": lambda x: f.propagator(x.reshape(3, 2, 2), [1, 2, 1]),
    "reflection_coefficients": f.reflection_coefficients,
    "refraction_times": lambda x: f.refraction_times(
        (0, 0), LINE, X[::2], (-20 - 9 * x)[None], jnp.array([500.0, 2000])
    ),
    "self_consistent_magnetization": lambda x: f.self_consistent_magnetization(
        f.subdivide(box(x), (2, 1, 1)), x[0], *MAIN
    ),
    "split_waves": lambda x: f.split_waves(x[:2], 1 + x[2], 2 + x[3]),
    "subdivide": lambda x: f.subdivide(box(x), (2, 1, 2)),
    "terrain_gravity": lambda x: f.terrain_gravity(MAP, (X[:4], X[:3]), relief(x)),
    "total_field_anomaly": lambda x: f.total_field_anomaly(
        900 * x.reshape(3, 4), 60, 10, intensity=5e4
    ),
    "wave_system": lambda x: f.wave_system(x[0], 1 + x[1], 2 + x[2]),
}

MATRIX = np.stack([X[::2] ** 0, X[::2] / 600], 1)
INVERSE = {
    "batched": lambda x: i.batched(jnp.sin, chunk=5)(x),
    "cross_gradient": lambda x: i.cross_gradient(0, 1)((relief(x), jnp.sin(relief(x)))),
    "fit": lambda x: i.fit(lambda p: MATRIX @ p, np.zeros(2), x, tolerance=1e-12).params,
    "huber": lambda x: (
        i.fit(lambda p: MATRIX @ p, np.zeros(2), x, loss=i.huber(0.5), tolerance=1e-12).params
    ),
    "least_absolute": lambda x: i.least_absolute(MATRIX, x).params,
    "least_squares": lambda x: i.least_squares(MATRIX, x).params,
    "levenberg_marquardt": lambda x: (
        i.fit(
            lambda p: MATRIX @ p, np.zeros(2), x, optimizer=i.levenberg_marquardt(), tolerance=1e-12
        ).params
    ),
    "minimum_support": lambda x: i.minimum_support(0.1)(x),
    "mixed_norms": lambda x: i.mixed_norms((0, 1), 0.5).reweighted(x, 0.5)(x**2),
    "quantile": lambda x: i.quantile(0.3).root(x - 0.1, 0.01),
    "sliding_windows": lambda x: i.sliding_windows(x, 4),
    "smallness": lambda x: i.smallness(1.0)(x),
    "smoothness": lambda x: i.smoothness(2.0)(x),
    "solve": lambda x: (
        i.solve(
            i.Problem(jnp.cumsum, np.zeros(12), x, 0.1, stabilizer=i.smallness(), preconditioner=1),
            tolerance=1e-9,
        ).params
    ),
    "total_variation": lambda x: i.total_variation(0.1)(x),
    "weighted_median": i.weighted_median,
}

PROFILE = 1e5 / ((X - 40) ** 2 + 200**2)
WELLS, DEPTHS = np.arange(0, 24, 3), np.array([90.0, 120, 160, 240, 300, 210, 150, 100])
PIPE = {"pipe": f.Body("cylinder", centre=(0, -200), radius=50, density=300)}
DOWN = g.responses.continuation(-30)


def profile(x):
    return PROFILE * x[0] / 2 + jnp.tile(x.at[0].set(0), 2) / 5


def from_one_fit(coefficients):
    carriers = Planes(np.array([-150.0]), np.array([0.1]), np.array([0.2]), 0.0)
    stations, at = np.array([X, X[::-1] ** 2 / 500, 0 * X]), np.array([1e-3, 4e-3])
    field = g.Approximation(stations, PROFILE, 1 + 0 * X, 0 * X, 0.0, carriers, True, 1e-3)
    field = dataclasses.replace(field, coefficients=coefficients)
    layers = field.densities(at, 0.0)
    transforms = field.spectrum(at, at, 50.0).real / 1e5 + field.radon(30.0, at, 50.0) / 1e3
    return field.parts((at, 0.0, 50.0))[0] + layers[0][0] + layers[1][0] / 100 + transforms


FIELDS = {
    "apply_stencil": lambda x: g.apply_stencil(profile(x), np.array([1.0, -2, 1])),
    "approximate": lambda x: from_one_fit(profile(x)),  # what its result offers
    "continue_field": lambda x: g.continue_field(profile(x), 50, 100),
    "continue_iteratively": lambda x: g.continue_iteratively(profile(x), 50, -60, noise=0.01).field,
    "depth_response": lambda x: g.depth_response(g.responses.continuation(50 * x[0]), 100.0),
    "mesh_stabilizer": lambda x: g.mesh_stabilizer(MESH, 1.0, smoothing_length=99 * x[:3])(
        x.reshape(MESH.shape)
    ),
    "euler_deconvolution": lambda x: g.euler_deconvolution(profile(x), 50, 1, 12).depth,
    "extrapolate_profile": lambda x: g.extrapolate_profile(profile(x), 4),
    "fill_gaps": lambda x: g.fill_gaps(profile(x).at[5].set(np.nan)),
    "horizontal_gradient": lambda x: g.horizontal_gradient(profile(x), 50),
    "poisson_ratio": lambda x: g.poisson_ratio(profile(x), PROFILE, 50, 60, 80)[1],
    "pseudo_gravity": lambda x: g.pseudo_gravity(profile(x), 50, 60, 80, noise=0.01),
    "pseudo_section": lambda x: g.pseudo_section(profile(x), 50, np.array([100.0, 300])),
    "radial_spectrum": lambda x: g.radial_spectrum(profile(x), 50).power,
    "reduce_to_pole": lambda x: g.reduce_to_pole(profile(x), 50, 60, 80, noise=0.01),
    "separate_bodies": lambda x: (
        g.separate_bodies((X, 0.0), profile(x), PIPE, ["pipe"], trend=0).local
    ),
    "separate_by_correlation": lambda x: (
        g.separate_by_correlation((X, 0.0), profile(x), WELLS, DEPTHS).depth
    ),
    "separate_by_sweeping": lambda x: g.separate_by_sweeping(
        (X, 0.0), profile(x), [[(-150, -80), (200, -80), (0, -350)]]
    ),
    "separate_components": lambda x: g.separate_components(profile(x).reshape(4, 6)).local,
    "separate_trend": lambda x: g.separate_trend((X, 0.0), profile(x), 2).local,
    "significance": lambda x: g.significance(profile(x), np.array([1.0, 2, 1]), 0.1),
    "split_profile": lambda x: g.split_profile(profile(x), 50, 600),
    "stabilized_transform": lambda x: (
        g.stabilized_transform(profile(x), 50, DOWN, alpha=0.01).field
    ),
    "tilt": lambda x: g.tilt(profile(x), 50),
    "total_gradient": lambda x: g.total_gradient(profile(x), 50),
    "transform": lambda x: g.transform(profile(x), 50, g.responses.derivative("up")),
}

NOISE = np.random.default_rng(1).normal(size=(5, 4, 12))
OFFSETS, STEPS = 9.0 * np.arange(1, 5), (0.004, 10, 10)
SOURCES, RECEIVERS = 10.0 * np.arange(5), 60 + 10.0 * np.arange(4)


def speeds(x):
    return 2000 + 200 * x


SEISMIC = {
    "acoustic_waves": lambda x: w.acoustic_waves(NOISE[0], x, speeds(x), 0.002, 10, 10),
    "add_multiples": lambda x: w.add_multiples(x, x[:3]),
    "conversion_error": lambda x: w.conversion_error(0.8 + x[1:], 10),
    "convert_head_waves": lambda x: (
        w.convert_head_waves(x + NOISE / 20, SOURCES, RECEIVERS, 0.004, (0, 200)).traces
    ),
    "depth_to_time": lambda x: w.depth_to_time(x, speeds(x), 0.004, 10, 20),
    "diffuse": lambda x: w.diffuse(x, x[0], 1, 1, 3),
    "extrapolate": lambda x: w.extrapolate(NOISE[0], speeds(x[:3]), *STEPS, method="45"),
    "flatness": lambda x: w.flatness(NOISE[0], OFFSETS, speeds(x), 0.004),
    "fold_needed": lambda x: x * w.fold_needed(0.8, 0.1 + x[1]),  # a whole number has no slope
    "gain": lambda x: w.gain(x, 0.1, x[0]),
    "interval_velocity": lambda x: w.interval_velocity(9 + x.cumsum()),
    "invert_impedance": lambda x: (
        w.invert_impedance(x / 50, [0.5, 1, 0.5], np.ones(12), 0.1).params
    ),
    "layers_by_burg": lambda x: w.layers_by_burg(x, 3),
    "layers_by_levinson": lambda x: w.layers_by_levinson(x[1:] / 3),
    "migrate": lambda x: w.migrate(NOISE[0], speeds(x[:4]), *STEPS),
    "migrate_gathers": lambda x: w.migrate_gathers(NOISE, OFFSETS, speeds(x.cumsum()), 0.004, 10),
    "migrate_shots": lambda x: w.migrate_shots(
        NOISE[:2], NOISE[2:4], speeds(x[:4]), *STEPS, condition="ratio"
    ),
    "model_section": lambda x: w.model_section(NOISE[0], speeds(x), *STEPS, 20, method="15_time"),
    "model_shots": lambda x: w.model_shots(NOISE[0] / 9, NOISE[1], speeds(x), *STEPS, multiples=1),
    "monochromatic_field": lambda x: w.monochromatic_field(x, 30, speeds(x), 10, 10),
    "normal_moveout": lambda x: w.normal_moveout(NOISE, OFFSETS, speeds(x), 0.004),
    "peel_layers": lambda x: w.peel_layers(x[1:]),
    "remove_diffracted_multiples": lambda x: w.remove_diffracted_multiples(
        x * NOISE[0] / 9, speeds(x), 0.004, 10
    ),
    "remove_multiples": w.remove_multiples,
    "rms_velocity": w.rms_velocity,
    "sea_floor_wavelet": lambda x: w.sea_floor_wavelet(x * NOISE[0], 0.004, 5, floor_time=0.012),
    "semblance": lambda x: w.semblance(NOISE[0], OFFSETS, speeds(x[:3]), 0.004, window=3),
    "sharpness": w.sharpness,
    "solve_tridiagonal": lambda x: w.solve_tridiagonal(x / 3, 2 + x, x[1], x),
    "stack": lambda x: w.stack(x * NOISE),
    "velocity_filter": lambda x: w.velocity_filter(
        x * NOISE, SOURCES, RECEIVERS, 0.004, (1500, 4000)
    ),
}

CALLS = {
    "forward": FORWARD,
    "inverse": INVERSE,
    "fields": FIELDS,
    "signal": SIGNAL,
    "seismic": SEISMIC,
}
