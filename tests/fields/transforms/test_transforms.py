"""Each transform against the exact field of bodies."""

import jax
import numpy as np
import pytest
from helpers import assert_close, assert_inner, assert_slope, no_compilation, with_noise

from jaxfield import fields, forward
from jaxfield.fields import responses as r
from jaxfield.fields._transforms import passes

EOTVOS = 1e-4  # in mGal per metre
X = np.arange(-300, 301) * 20.0


def dyke(field="g_z", height=0.0):
    return np.asarray(
        forward.dyke_gravity((X, height), 90.0, -150.0, -400.0, 200.0, 60.0, 400.0, field)
    )


@pytest.mark.parametrize(
    ("response", "field", "factor"),
    [
        (r.derivative("east"), "g_ez", EOTVOS),
        (r.derivative("north"), "g_nz", EOTVOS),
        (r.derivative("up"), "g_zz", -EOTVOS),
        (r.derivative("down"), "g_zz", EOTVOS),
        (r.component("east"), "g_e", 1),
        (r.component("north") * r.derivative("east"), "g_en", EOTVOS),
    ],
    ids=["east", "north", "up", "down", "component", "product"],
)
def test_derivatives_and_components(survey, response, field, factor):
    result = fields.transform(survey.gravity(), survey.spacing, response)
    assert_inner(result, factor * survey.gravity(field))


def test_even_and_fractional_orders(survey):
    steps = [survey.gravity("g_zz", height) * EOTVOS for height in (1.0, -1.0)]
    half = r.derivative("down", 0.5)
    second, first = fields.transform(
        survey.gravity(), survey.spacing, [r.derivative("up", 2), half * half]
    )
    assert_inner(second, (steps[1] - steps[0]) / 2)
    assert_inner(first, survey.gravity("g_zz") * EOTVOS)


@pytest.mark.parametrize("height", [100.0, 400.0, -100.0, -200.0])
def test_continuation(survey, height):
    result = fields.continue_field(survey.gravity(), survey.spacing, height)
    assert_inner(result, survey.gravity(height=height))


def test_the_other_parity_of_both_sides_without_a_fast_size(survey):
    part, response = np.s_[:-1, :-1], r.derivative("north") * r.continuation(50.0)
    result = fields.transform(survey.gravity()[part], survey.spacing, response, padding=0.33)
    assert_inner(result, survey.gravity("g_nz", 50.0)[part] * EOTVOS)


def test_gradients_and_tilt(survey):
    east, north, down = (survey.gravity(name) * EOTVOS for name in ("g_ez", "g_nz", "g_zz"))
    given, across = (survey.gravity(), survey.spacing), np.hypot(east, north)
    assert_inner(fields.horizontal_gradient(*given), across)
    assert_inner(fields.total_gradient(*given), np.hypot(across, down))
    # An angle is as well known as its gradient is large.
    strong = np.hypot(across, down) > 0.1 * down.max()
    assert_close(fields.tilt(*given)[strong], np.degrees(np.arctan2(down, across))[strong], 0.01)


@pytest.mark.parametrize(
    ("field", "magnetization"),
    [((60, 10), None), ((-45, -30), None), ((20, 20), None), ((60, 10), (-50, 120))],
)
def test_reduction_to_the_pole(survey, field, magnetization):
    anomaly = survey.total(*field, magnetization)
    result = fields.reduce_to_pole(
        anomaly, survey.spacing, *field, magnetization_direction=magnetization
    )
    assert_inner(result, survey.total(90, 0))


@pytest.mark.parametrize(("inclination", "declination"), [(10, 0), (10, 20), (-10, 45), (0, 20)])
def test_low_latitudes_get_no_stripes(survey, inclination, declination):
    noisy = with_noise(survey.total(inclination, declination), 0.01)
    given = noisy, survey.spacing

    def correlation(result):
        return np.corrcoef(np.ravel(result), survey.total(90, 0).ravel())[0, 1]

    assert correlation(fields.reduce_to_pole(*given, inclination, declination)) > 0.95
    assert correlation(fields.transform(*given, r.to_pole(inclination, declination))) < 0.9


def test_components_pseudo_gravity_and_poissons_relation(survey):
    anomaly, gravity = survey.total(60, 10), survey.gravity(density=(250.0, 250.0))
    parts = [r.component(name, of=(60, 10)) for name in ("east", "north", "up")]
    for ours, exact in zip(
        fields.transform(anomaly, survey.spacing, parts), survey.b(60, 10), strict=True
    ):
        assert_inner(ours, exact)
    assert_inner(fields.pseudo_gravity(anomaly, survey.spacing, 60, 10, 250), gravity)
    _, ratio = fields.poisson_ratio(gravity, anomaly, survey.spacing, 60, 10)
    assert_close(ratio[:20], np.full(20, 250), 0.02)
    _, unlike = fields.poisson_ratio(survey.gravity(height=200.0), anomaly, survey.spacing, 60, 10)
    assert unlike[10] < unlike[1] / 3


def test_profiles():
    assert_inner(fields.continue_field(dyke(), 20, 150), dyke(height=150.0))
    assert_inner(fields.continue_field(dyke(), 20, -70), dyke(height=-70.0))
    assert_inner(fields.total_gradient(dyke(), 20), np.hypot(dyke("g_ez"), dyke("g_zz")) * EOTVOS)

    def total(inclination, declination):
        vector = forward.magnetic_vector(1.0, inclination, declination)
        b = forward.cylinder_magnetic((X, 0.0), (0.0, -200.0), 80.0, vector)
        return np.asarray(forward.total_field_anomaly(b, inclination, declination))

    assert_inner(fields.reduce_to_pole(total(50, 60), 20, 50, 60), total(90, 0))


def test_a_trend_and_gaps(survey, rng):
    east, north = survey.east, survey.north
    gaps = (np.hypot(east - 200, north + 300) < 250) | (east + north > 3500)
    gaps |= rng.random(east.shape) < 0.05
    plane = 978e3 + east / 500 - north / 800
    data = np.ma.masked_array(survey.gravity() + plane, gaps)
    filters = [r.continuation(200.0), r.derivative("east"), r.derivative("down")]
    higher, slope, down = fields.transform(data, survey.spacing, filters)
    assert np.array_equal(np.isnan(higher), gaps)
    assert_inner(higher - plane, survey.gravity(height=200.0), blank=gaps)
    assert_inner(slope - 1 / 500, survey.gravity("g_ez") * EOTVOS, blank=gaps)
    assert_inner(down, survey.gravity("g_zz") * EOTVOS, blank=gaps)
    assert_inner(fields.fill_gaps(data) - plane, survey.gravity())


def test_filters_of_plane_waves():
    y, x = np.indices((60, 60)) * 10.0
    waves = [np.cos(2 * np.pi * (n * x + m * y) / 600) for n, m in ((1, 0), (6, -6), (0, 25))]
    long, diagonal, short = waves
    expected = {
        r.low_pass(200, 20): long,
        r.high_pass(40, 20): short,
        r.band_pass(40, 200, 20): diagonal,
        r.directional(45, 10): diagonal,
        1 - r.directional(90, 10): long + diagonal,
        r.box_mean(100, 24): np.sinc(1 / 6) * long,
        (lambda east, north: 1.0 * (north == 0)): long,
    }
    results = fields.transform(sum(waves), 10, list(expected), padding=0, detrend=False)
    assert_close(results, list(expected.values()), 1e-6)


def test_optimal_filters_beat_their_neighbours(rng):
    k = np.linspace(0, 0.05, 200)
    signal, noise = 3 * r.continuation(100.0), 0.2 + r.continuation(20.0)
    s, n = np.asarray(signal(k)), np.asarray(noise(k))
    criteria = {
        r.wiener(signal, noise): lambda f: -np.sum((1 - f) ** 2 * s**2 + f**2 * n**2),
        r.matched(signal, noise): lambda f: (f @ s) ** 2 / np.sum(f**2 * n**2),
    }
    for response, merit in criteria.items():
        best = np.asarray(response(k))
        assert all(
            merit(best) > merit(best + s * 0.01 * np.cos(j * k * 60))
            for j in range(4)
            for s in (1, -1)
        )


@pytest.fixture
def grid(survey):
    values = with_noise(survey.total(20, 10)[42:58:2, 50:66:2], 0.01)
    values[3:5, 4] = np.nan
    return values


@pytest.mark.slow
def test_the_gradient_of_a_stabilized_transform_with_gaps(grid):
    def polar(p):
        return fields.reduce_to_pole(p[0], p[1], p[2], 10.0)

    assert_slope(polar, (grid, np.array([120.0, 100.0]), 20.0), (1e-5, 1e-5, 1e-6), 1e-4)


@pytest.mark.slow
def test_the_gradient_of_a_chain_of_transforms(grid):
    def chain(p):
        lower = fields.continue_field(p["grid"], p["spacing"], p["height"])
        polar = fields.pseudo_gravity(lower, p["spacing"], p["inclination"], 10.0)
        return fields.tilt(polar, p["spacing"]) + 1e4 * fields.total_gradient(polar, p["spacing"])

    point = {
        "grid": grid,
        "spacing": np.array([120.0, 100.0]),
        "height": -40.0,
        "inclination": 20.0,
    }
    assert_slope(
        chain, point, {"grid": 1e-5, "spacing": 1e-5, "height": 1e-5, "inclination": 1e-6}, 1e-3
    )


@pytest.mark.slow
def test_traced_calls_agree_with_bare_ones(grid):
    clean, heights = np.nan_to_num(grid), np.array([-40.0, 70.0])
    batch = jax.jit(jax.vmap(lambda height: fields.continue_field(clean, 100, height)))(heights)
    assert_close(batch, [fields.continue_field(clean, 100, height) for height in heights], 1e-9)


def test_new_values_compile_nothing_and_float32_stays(survey):
    single = survey.gravity().astype(np.float32)
    assert fields.continue_field(single, survey.spacing, -50.0).dtype == np.float32
    with no_compilation():
        result = fields.continue_field(2 * single, survey.spacing, -100.0)
    assert_inner(result, 2 * survey.gravity(height=-100.0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((3, 9, 9)), 10, 5), "use vmap"),
        ((np.full((9, 9), np.nan), 10, 5), "Every node"),
        ((np.r_[np.ones(9), np.inf], 10, 5), "infinite"),
        ((np.ones((9, 9)), (10, -10), 5), "above zero"),
        ((np.ones(9), (10, 10), 5), "spacing has shape"),
        ((np.ones((9, 9)), None, 5), "Give the spacing"),
        ((np.ones((9, 9)), 0.001, 500), "degrees or kilometres"),
        ((np.ones((9, 9)), 10, np.nan), "NaN"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fields.continue_field(*arguments)


def test_blocks_give_what_one_block_gives(monkeypatch, rng):
    parts, steps = list(rng.normal(size=(3, 45, 25))), np.array([2.0, 3.0])

    def both(parts):
        filters = [lambda s, e, n: s * jax.lax.complex(e, n), lambda s, e, n: s]
        return jax.numpy.stack(passes.through_spectrum(parts, steps, filters, np.s_[3:43, 25:50]))

    whole = jax.jit(both)(parts)
    monkeypatch.setattr(passes, "_WHOLE", 0)
    assert_close(jax.jit(lambda parts: both(parts))(parts), whole, 1e-12)
    assert_close(whole[1], parts[1][3:43], 1e-12)
    assert_slope(both, parts, [1e-3] * 3)


def test_a_strip_warns_and_shows_its_noise_and_a_constant_has_no_tilt():
    strip = with_noise(np.tile(dyke(), (8, 1)), 0.003)
    with pytest.warns(UserWarning, match="strip of 160 m") as said:
        fields.continue_field(strip, 20, 100)
    assert said[0].message.finding.code == "one_line"
    assert float(fields.radial_spectrum(strip, 20).noise) == pytest.approx(
        0.003 * dyke().max(), rel=0.2
    )
    assert not fields.tilt(np.full(X.shape, 978.3), 20).any()
