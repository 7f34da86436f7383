import itertools

import harmonica
import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from helpers import assert_close, assert_gradient, no_compilation, working_memory
from hypothesis import given
from hypothesis import strategies as st

from jaxfield.forward import prism_gravity, prism_magnetic

G = 6.6743e-11
MU_0 = 1.25663706212e-6
BOX = np.array([-30.0, 50.0, -20.0, 40.0, -90.0, -10.0])
TENSOR = ["g_ee", "g_en", "g_ez", "g_nn", "g_nz", "g_zz"]
UTM = np.array([512_345.678, 7_654_321.987, 1_234.5])


def scattered(rng, n_stations=60, n_prisms=40):
    stations = rng.uniform(-500, 500, (3, n_stations))
    corner = rng.uniform(-500, 400, (n_prisms, 3))
    prisms = np.stack([corner, corner + rng.uniform(20, 300, corner.shape)], -1).reshape(-1, 6)
    return stations, prisms


def around(prism):
    """Every place that is special for a prism: corners, edges, faces, and their extensions."""
    axes = [(a - 17, a, 0.3 * a + 0.7 * b, b, b + 23) for a, b in prism.reshape(3, 2)]
    places = np.array(list(itertools.product(*axes))).T
    within = (places >= prism[0::2, None]) & (places <= prism[1::2, None])
    level = (places == prism[0::2, None]) | (places == prism[1::2, None])
    return places, within.all(0) & (level.sum(0) >= 2)


def exact_g_z(station, prism):
    """The textbook formula in 60 digits, for unit density."""
    with mpmath.workdps(60):
        total = 0
        for sides in itertools.product((0, 1), repeat=3):
            x, y, z = (mpmath.mpf(prism[2 * a + s]) - station[a] for a, s in enumerate(sides))
            r = mpmath.sqrt(x * x + y * y + z * z)
            term = x * mpmath.log(y + r) + y * mpmath.log(x + r) - z * mpmath.atan(x * y / (z * r))
            total += term if sum(sides) % 2 else -term
        return float(total * G * 1e5)


@pytest.mark.parametrize("field", ["potential", "g_e", "g_n", "g_z", *TENSOR])
def test_gravity_agrees_with_harmonica(rng, field):
    stations, prisms = scattered(rng)
    density = rng.normal(0, 500, len(prisms))
    expected = harmonica.prism_gravity(stations, prisms, density, field)
    assert_close(prism_gravity(stations, prisms, density, field), expected, 1e-11)


@pytest.mark.parametrize("field", ["b", "b_e", "b_n", "b_u"])
def test_magnetic_field_agrees_with_harmonica(rng, field):
    stations, prisms = scattered(rng)
    stations[2] = rng.uniform(701, 900, stations.shape[1])
    vectors = tuple(rng.normal(size=(3, len(prisms))))
    expected = harmonica.prism_magnetic(stations, prisms, vectors, field)
    assert_close(prism_magnetic(stations, prisms, vectors, field), expected, 1e-9)


def test_many_blocks_of_uneven_size_agree_with_harmonica(rng):
    stations, prisms = scattered(rng, 331, 1031)
    density = rng.normal(0, 500, len(prisms))
    expected = harmonica.prism_gravity(stations, prisms, density, "g_z")
    assert_close(prism_gravity(stations, prisms, density), expected, 1e-11)


def test_vector_and_tensor_stack_the_components(rng):
    stations, prisms = scattered(rng)
    ones = np.ones(len(prisms))
    vector = [harmonica.prism_gravity(stations, prisms, ones, f"g_{a}") for a in "enz"]
    assert_close(prism_gravity(stations, prisms, 1.0, "g"), vector, 1e-11)
    parts = [harmonica.prism_gravity(stations, prisms, ones, name) for name in TENSOR]
    tensor = np.array(parts)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    assert_close(prism_gravity(stations, prisms, 1.0, "tensor"), tensor, 1e-11)


def test_a_wide_prism_is_a_slab_above_below_and_inside():
    heights = np.array([50.0, 0.0, -25.0, -100.0, -300.0])
    slab = 2 * np.pi * G * 2670 * 1e5 * np.array([100, 100, 50, -100, -100])
    assert_close(prism_gravity((0, 0, heights), [-1e9, 1e9, -1e9, 1e9, -100, 0], 2670), slab, 1e-6)


def test_the_tensor_obeys_laplace_outside_and_poisson_inside():
    tensor = prism_gravity(([5.0, 5.0], 3.0, [20.0, -40.0]), BOX, 1000.0, "tensor")
    assert_close(np.trace(tensor), [0, -4 * np.pi * G * 1000 * 1e9], 1e-13)


def test_normal_b_is_continuous_through_a_face_and_tangential_b_jumps():
    vector = np.array([1.0, 2.0, 3.0])
    above, below = prism_magnetic((5, 3, [-10 + 1e-9, -10 - 1e-9]), BOX, vector).T
    assert_close(below - above, MU_0 * 1e9 * vector * [1, 1, 0], 1e-9)


@pytest.mark.parametrize("shape", [(1, 1, 1), (30, 1, 0.1), (1, 1, 100)])
def test_accuracy_holds_at_every_distance(shape):
    prism = np.array([0, 1, 0, 1, -1, 0]) * np.repeat(shape, 2)
    stations = np.outer([0.5, -0.6, 0.62], max(shape) * np.geomspace(3, 1e7, 40))
    expected = [exact_g_z(station, prism) for station in stations.T]
    np.testing.assert_allclose(prism_gravity(stations, prism, 1.0), expected, rtol=2e-7)


def test_utm_coordinates_cost_no_accuracy(rng):
    stations, prisms = scattered(rng)
    stations, prisms = stations + UTM[:, None], prisms + np.repeat(UTM, 2)
    local = stations - UTM[:, None], prisms - np.repeat(UTM, 2)
    assert_close(prism_gravity(stations, prisms, 1.0), prism_gravity(*local, 1.0), 1e-13)


def test_no_jump_a_micrometre_off_the_line_above_a_corner():
    offsets = np.array([0, 1e-12, 1e-9, 1e-6, -1e-6])
    stations = (BOX[0] + offsets, BOX[2] + offsets, 500.0)
    for values in (
        prism_gravity(stations, BOX, 1.0, "tensor").reshape(9, -1),
        prism_magnetic(stations, BOX, (1, 1, 1)),
    ):
        assert_close(values, np.repeat(values[:, :1], len(offsets), 1), 1e-7)


@pytest.mark.parametrize("field", ["potential", "g_e", "g_z"])
def test_potential_and_acceleration_are_right_on_corners_edges_and_faces(field):
    places, _ = around(BOX)
    expected = harmonica.prism_gravity(places, BOX, 1.0, field)
    assert_close(prism_gravity(places, BOX, 1.0, field), expected, 1e-12)


def test_position_gradients_are_the_next_field_wherever_that_is_finite():
    places, on_edge = around(BOX)
    flip = np.array([1.0, 1.0, -1.0])[:, None]

    def gradient(field, at):
        return flip * jax.grad(lambda p: prism_gravity(p, BOX, 1.0, field).sum())(at)

    assert_close(gradient("potential", places) * 1e5, prism_gravity(places, BOX, 1.0, "g"), 1e-12)
    regular = places[:, ~on_edge]
    expected = [harmonica.prism_gravity(regular, BOX, 1.0, f) for f in ("g_ez", "g_nz", "g_zz")]
    assert_close(gradient("g_z", regular) * 1e4, expected, 1e-12)


def test_magnetic_gradients_are_right_in_line_with_edges_and_on_faces():
    places, on_edge = around(BOX)
    places = places[:, ~on_edge]
    gradient = jax.jit(jax.grad(lambda p: prism_magnetic(p, BOX, (1, 2, 3), "b_u").sum()))
    outward = places + 1e-6 * np.sign(places - BOX.reshape(3, 2).mean(1)[:, None])
    assert_close(gradient(places), gradient(outward), 1e-6)


def test_an_edge_gives_nan_and_a_warning_only_where_the_field_is_singular():
    stations = ([BOX[0], 0.0], 0.0, BOX[5])
    with pytest.warns(RuntimeWarning, match="1 station.*edge"):
        assert np.isnan(prism_magnetic(stations, BOX, (0, 0, 1))).tolist() == [[True, False]] * 3
    with pytest.warns(RuntimeWarning, match="edge"):
        assert np.isnan(prism_gravity(stations, BOX, 1.0, "g_ez")).tolist() == [True, False]
    assert np.isfinite(prism_gravity(stations, BOX, 1.0, "g_nn")).all()
    assert not prism_magnetic(stations, BOX, (0, 0, 0)).any()


@pytest.mark.parametrize("field", ["potential", "g_z", "g_ez", "g_nn"])
@pytest.mark.slow
def test_gravity_gradients_match_finite_differences(rng, field):
    stations = rng.uniform(-100, 100, (3, 4))
    stations[:, 0], stations[:, 1] = (0, 0, -50), (4e4, 3e4, 2e4)

    def gravity(x):
        return prism_gravity(x[7:].reshape(3, 4), x[:6], x[6], field)

    assert_gradient(gravity, [*BOX, 300, *stations.ravel()], step=1e-3)


@pytest.mark.slow
def test_magnetic_gradients_match_finite_differences():
    def field(x):
        return prism_magnetic(x[9:].reshape(3, 2), x[:6], x[6:9], "b_n")

    assert_gradient(field, [*BOX, 1, -2, 3, 10, 70, 5, -40, 20, -30], step=1e-3)


def test_a_prism_without_density_or_thickness_keeps_its_gradient():
    by_density = jax.grad(lambda rho: prism_gravity((0, 0, 0), BOX, rho))(0.0)
    assert by_density == pytest.approx(exact_g_z((0, 0, 0), BOX), rel=1e-12)
    assert_gradient(
        jax.jit(lambda top: prism_gravity((0, 0, 0), jnp.append(BOX[:5], top), 1.0)), BOX[4], 1e-3
    )


def test_the_gradient_through_many_blocks_is_the_adjoint(rng):
    stations, prisms = scattered(rng, 300, 700)
    density, weights = rng.normal(size=700), rng.normal(size=300)
    field, pull_back = jax.vjp(lambda rho: prism_gravity(stations, prisms, rho), density)
    assert_close(pull_back(weights)[0] @ density, field @ weights, 1e-11)


def test_vmap_matches_a_loop(rng):
    stations, prisms = scattered(rng, 5, 3)
    batched = jax.vmap(lambda prism: prism_gravity(stations, prism, 2.0))(prisms)
    assert_close(batched, [prism_gravity(stations, prism, 2.0) for prism in prisms], 1e-13)


def test_reverse_mode_memory_follows_stations_plus_sources():
    def memory(n):
        loss = jax.grad(lambda *args: (prism_gravity(*args) ** 2).sum(), argnums=(0, 1, 2))
        return working_memory(loss, np.zeros((3, n)), np.zeros((n, 6)), np.zeros(n))

    assert memory(100_000) < 200e6  # one array of all pairs would take 80 GB


def test_new_values_do_not_recompile(rng):
    prism_gravity(*scattered(rng), 1.0)
    with no_compilation():
        prism_gravity(*scattered(rng), 2.0)


def test_float32_stays_float32_and_accurate(rng):
    stations, prisms = (a.astype(np.float32) for a in scattered(rng))
    exact = stations.astype(float), prisms.astype(float)
    for operator, value in ((prism_gravity, 1.0), (prism_magnetic, (1.0, 2.0, 3.0))):
        single = operator(stations, prisms, value)
        assert single.dtype == np.float32
        assert_close(single, operator(*exact, value), 1e-4)


def test_results_take_the_shape_of_the_stations():
    east, north = np.meshgrid(np.arange(4.0), np.arange(3.0))
    assert prism_magnetic((east, north, 0), BOX, (0, 0, 1)).shape == (3, 3, 4)
    assert prism_gravity(([], [], []), BOX, 1).shape == (0,)
    assert prism_gravity((east, north, 0), np.empty((0, 6)), []).tolist() == [[0] * 4] * 3


@given(st.integers(0, 2), st.floats(0, 1), st.tuples(*[st.integers(-10, 10)] * 3))
def test_two_halves_add_up_to_the_whole(axis, fraction, place):
    halves = np.array([BOX, BOX])
    halves[0, 2 * axis + 1] = halves[1, 2 * axis] = np.interp(
        fraction, [0, 1], BOX[2 * axis : 2 * axis + 2]
    )
    station = 10.0 * np.array(place)
    whole = prism_gravity(station, BOX, 1e3, "g")
    np.testing.assert_allclose(prism_gravity(station, halves, 1e3, "g"), whole, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((0, 0, 0), BOX[[1, 0, 2, 3, 4, 5]], 1), "west = 50 beyond east"),
        (((0, 0, 0), BOX[:5], 1), "last axis"),
        ((np.zeros((5, 3)), BOX, 1), "Transpose"),
        ((([0, 1], [0, 1, 2], 0), BOX, 1), "one shape"),
        (((0, 0, np.nan), BOX, 1), "coordinates holds 1 NaN"),
        (((0, 0, 0), BOX, [1, 2]), "one value per source"),
        (((0, 0, 0), BOX, 1, "gz"), "Unknown field 'gz'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        prism_gravity(*arguments)
