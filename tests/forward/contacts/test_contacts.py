import harmonica
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxfield import forward as f

SLAB = 2e5 * np.pi * 6.6743e-11
VECTOR = (1.0, -2.0, 3.0)
X = np.arange(-60, 61) * 200.0
BASIN = -400 - 900 * np.exp(-((X / 2500) ** 2))
EAST, NORTH = np.arange(-20, 21) * 300.0, np.arange(-16, 16) * 400.0
GRID = (*np.meshgrid(EAST, NORTH), 0.0)
RELIEF = -1500 + 700 * np.exp(-((GRID[0] - 500) ** 2) / 4e6 - GRID[1] ** 2 / 3e6)


def fading(upward):
    return 500 * jnp.exp(upward / 1500)


@pytest.mark.parametrize("change", [300, -300], ids=["rise", "basin"])
def test_the_slab_term_has_the_sign_of_the_relief(change):
    wide, level = np.array([-1e8, 1e8]), -1000.0 + change
    expected = SLAB * 400 * change
    assert_close(f.contact_gravity((0, 0), wide, [level] * 2, -1000, 400), expected, 1e-4)
    assert_close(
        f.contact_gravity((0, 0, 0), (wide, wide), np.full((2, 2), level), -1000, 400),
        expected,
        1e-4,
    )
    series = f.parker_gravity(np.full((8, 8), level), 100, -1000, 400, padding=0)
    assert_close(series.field, np.full((8, 8), expected), 1e-12)


@pytest.mark.parametrize("order", [1, -1], ids=["ascending", "descending"])
def test_a_profile_is_a_polygon(order):
    outline = np.vstack([np.stack([X, BASIN], 1), [[X[-1], -300], [X[0], -300]]])
    contact = (X, 0.0), X[::order], BASIN[::order], -300
    assert_close(f.contact_gravity(*contact, 400), f.polygon_gravity((X, 0), outline, -400), 1e-11)
    assert_close(
        f.contact_magnetic(*contact, VECTOR), -f.polygon_magnetic((X, 0), outline, VECTOR), 1e-11
    )


def test_stations_on_the_reference_level_see_the_field_from_above():
    on, above = ((X[1:-1], height) for height in (0.0, 1e-7))
    assert_close(
        f.contact_magnetic(on, X, BASIN, 0, VECTOR),
        f.contact_magnetic(above, X, BASIN, 0, VECTOR),
        1e-7,
    )


def test_the_conchoid_has_the_field_of_a_line_mass():
    r, a, turn = 100.0, 400.0, np.linspace(-1.5705, 1.5705, 20_001)
    heights = a + 2 * r * np.cos(turn) ** 2
    stations = (np.linspace(-2000, 2000, 9), 900.0)
    ours = f.contact_gravity(stations, heights * np.tan(turn), heights, a, 300)
    assert_close(ours, f.line_gravity(stations, (0, r), 300 * np.pi * r * (r + 2 * a)), 1e-6)


def test_a_grid_and_terrain_agree_with_harmonica(rng):
    heights, density = RELIEF + 1200, rng.uniform(2000, 3000, RELIEF.shape)
    stations = (*rng.uniform(-5000, 5000, (2, 20)), 450.0)
    signed = np.where(heights < 0, 1030 - density, density)
    layer = harmonica.prism_layer((EAST, NORTH), heights, 0, {"density": signed})
    expected = layer.prism_layer.gravity((*stations[:2], np.full(20, 450.0)), "g_z")
    assert_close(f.terrain_gravity(stations, (EAST, NORTH), heights, density), expected, 1e-10)
    contrast = np.where(heights < 0, density - 1030, density)
    assert_close(
        f.contact_gravity(stations, (EAST, NORTH[::-1]), heights[::-1], 0, contrast[::-1]),
        expected,
        1e-10,
    )


def test_a_contrast_that_varies_with_depth_is_integrated():
    wide = np.array([-1e9, 1e9])
    expected = -SLAB * 500 * 1500 * (1 - np.exp(-2))
    assert_close(f.contact_gravity((0, 0), wide, [-3000] * 2, 0, fading), expected, 1e-5)
    shares, weights = np.polynomial.legendre.leggauss(30)
    z = -1000 + 500 * shares
    thin = np.stack([*np.tile([-300, 300, -400, 400], (30, 1)).T, z - 0.005, z + 0.005], 1)
    expected = f.prism_gravity((90, 0, 0), thin, -np.asarray(fading(z)) * weights * 500 / 0.01)
    nodes = ([-150, 150], [-200, 200])
    assert_close(
        f.contact_gravity((90, 0, 0), nodes, np.full((2, 2), -1500), -500, fading), expected, 1e-6
    )


CONTRASTS = {"constant": 400.0, "lateral": 400 + GRID[0] / 30, "with depth": fading}


@pytest.mark.parametrize("kind", CONTRASTS)
def test_parker_agrees_with_prisms(kind):
    exact = f.contact_gravity(GRID, (EAST, NORTH), RELIEF, -1500, CONTRASTS[kind])
    series = f.parker_gravity(RELIEF, (400, 300), -1500, CONTRASTS[kind], padding=3)
    assert series.converged
    assert_close(series.field, exact, 0.01)


@pytest.mark.slow
def test_parker_gives_the_other_components_and_the_magnetic_field():
    contact = GRID, (EAST, NORTH), RELIEF, -1500
    for field in ("g", "tensor"):
        series = f.parker_gravity(RELIEF, (400, 300), -1500, 400, field, padding=3)
        assert_close(series.field, f.contact_gravity(*contact, 400, field), 0.02)
    series = f.parker_magnetic(RELIEF, (400, 300), -1500, VECTOR, padding=3)
    assert_close(series.field, f.contact_magnetic(*contact, VECTOR), 0.02)


def test_a_stack_on_a_profile_by_both_methods():
    stack = np.array([BASIN, 1.5 * BASIN - 800]), [-400, -1400], [fading, 200 + X / 100]
    exact = f.contact_gravity((X, 50.0), X, *stack)
    each = [f.contact_gravity((X, 50.0), X, *one) for one in zip(*stack, strict=True)]
    assert_close(exact, each[0] + each[1], 1e-13)
    assert_close(
        f.parker_gravity(stack[0], 200, *stack[1:], height=50, padding=20).field, exact, 0.002
    )


def test_a_series_that_has_not_converged_says_so(rng):
    rough = rng.uniform(-3000, 0, 200)
    with pytest.warns(RuntimeWarning, match="not converged in 8 terms"):
        short = f.parker_gravity(rough, 100, 0, 400, terms=8)
    long = f.parker_gravity(rough, 100, 0, 400, terms=100)
    assert long.converged
    true_error = abs(short.field - long.field).max() / abs(long.field).max()
    assert 0.3 < short.error / true_error < 10
    batch = jax.vmap(lambda h: f.parker_gravity(h, 200, -400, 400))(np.array([BASIN, -BASIN]))
    assert batch.converged.tolist() == [True, False]


def test_a_contact_above_the_stations_is_refused():
    with pytest.raises(ValueError, match="rises above 121 station"):
        f.contact_gravity((X, 0), X, -BASIN, 0, 400)
    with pytest.raises(ValueError, match="rises 1300 m above"):
        f.parker_gravity(-BASIN, 200, 0, 400)


@pytest.mark.parametrize("method", ["profile", "grid", "parker"])
def test_gradients_also_where_the_contact_lies_at_its_reference(method):
    x = np.array([-600.0, -200, 200, 600])

    @jax.jit
    def gravity(p):
        heights, reference, contrast = p[:4], p[4], lambda z: p[5] * jnp.exp(z / 900)
        if method == "parker":
            return f.parker_gravity(heights, 400, reference, contrast).field
        if method == "profile":
            return f.contact_gravity((x, 0), x, heights, reference, contrast)
        return f.contact_gravity(
            (x, 0, 0), (x[:2], x[2:]), heights.reshape(2, 2), reference, contrast
        )

    assert_gradient(gravity, [-500, -800, -300, -500, -500, 400], 1e-2)


NODES = np.array([-200.0, 200.0])
HEIGHTS = np.array([[-500.0, -800], [-300, -450]])
OPERATORS = {
    "terrain": lambda h: f.terrain_gravity((90, 0, 700), (NODES, NODES), h + 480),
    "gravity": lambda h: f.contact_gravity((NODES, 0), NODES, h[0], -400, 300),
    "magnetic": lambda h: f.contact_magnetic((NODES, 0), NODES, h[0], -400, VECTOR),
    "magnetic grid": lambda h: f.contact_magnetic(
        (90, 0, 0), (NODES, NODES), h, -400, VECTOR, "b_u"
    ),
    "parker magnetic": lambda h: f.parker_magnetic(h, 400, -400, VECTOR, "b_u").field,
}


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.slow
def test_contacts_vmap_and_differentiate(name):
    operator = jax.jit(OPERATORS[name])
    batch = np.array([HEIGHTS, 0.9 * HEIGHTS])
    assert_close(jax.jit(jax.vmap(operator))(batch), [operator(each) for each in batch], 1e-12)
    assert_gradient(operator, HEIGHTS, 1e-2)
