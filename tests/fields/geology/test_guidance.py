"""Drill holes, rock classes, dips and held cells."""

import jax
import numpy as np
import pytest
from helpers import assert_close
from synthetic_surveys import BLOCK, filled, gravity, grid, magnetic, model_error

from jaxfield import fields
from jaxfield.fields import RockClass, Samples, invert_surveys, surveys_problem
from jaxfield.fields._geology.samples import known_cells
from jaxfield.fields._geology.structure import Layering, along_contours, neighbour_rates
from jaxfield.forward import Mesh
from jaxfield.inverse._stabilizers.oblique import roughness_under

MESH = Mesh(np.arange(5) * 20.0, np.arange(5) * 20.0, [-60, -40, -20, 0])
FREE = np.full(MESH.shape, -np.inf), np.full(MESH.shape, np.inf)
HOST, ORE = RockClass("host", (0, 20)), RockClass("ore", (400, 40))


def hole(tops, bottoms, values, east=30.0, **more):
    return Samples("density", (east, 50.0, tops), values, ends=(east, 50.0, bottoms), **more)


def test_intervals_are_averaged_by_their_lengths_in_each_cell():
    known, _ = known_cells([hole([0, -25], [-25, -45], [100, 500], sigma=10)], MESH, FREE)
    column = np.s_[::-1, 2, 1]
    assert known.values[column] == pytest.approx([100, 400, 500])
    assert known.coverage[column] == pytest.approx([1, 1, 0.25])
    assert known.coverage.sum() == pytest.approx(2.25)
    spread = np.sqrt(10**2 + 0.25 * 300**2 + 0.75 * 100**2)
    assert known.upper[column] == pytest.approx([120, 400 + 2 * spread, np.inf])


def test_a_slanted_interval_an_outcrop_and_bare_limits():
    slanted = Samples("density", (0, 10, 0), 50, ends=(60, 10, -60))
    outcrop = Samples("density", (70, 70, 4), 200, sigma=5)
    limit = Samples("density", (70, 30, -50), np.nan, lower=300)
    known, _ = known_cells([slanted, outcrop, limit], MESH, FREE)
    assert known.values[[2, 1, 0], 0, [0, 1, 2]] == pytest.approx(50)
    assert (known.lower[2, 3, 3], known.upper[2, 3, 3]) == pytest.approx((190, 210))
    assert (known.lower[0, 1, 3], known.coverage[0, 1, 3]) == (300, 0)


def test_holes_outside_the_mesh_are_named():
    inside, far = hole(0, -30, 100, holes=["A1"]), hole(0, -30, 100, 900.0, holes=["B7"])
    _, notes = known_cells([inside, far], MESH, FREE)
    assert notes[0].startswith("Warning: 1 of 2 density samples lie outside") and "B7" in notes[0]
    with pytest.raises(ValueError, match="All density samples lie outside the mesh"):
        known_cells([far], MESH, FREE)
    with pytest.raises(ValueError, match="heights counted upward"):
        known_cells([hole(10, 50, 100)], MESH, FREE)


def test_samples_outside_the_bounds_are_refused_but_their_noise_is_not():
    bounds = np.zeros(MESH.shape), np.full(MESH.shape, 300.0)
    with pytest.raises(
        ValueError, match=r"outside the bounds: D3. The first has 2700 kg/m³.*0 to 300"
    ):
        known_cells([hole(0, -30, 2700, holes=["D3"])], MESH, bounds)
    known, _ = known_cells([hole(0, -20, -5, sigma=10)], MESH, bounds)
    assert (known.lower[2, 2, 1], known.upper[2, 2, 1]) == pytest.approx((0, 15))
    with pytest.raises(ValueError, match="their own limits"):
        known_cells([hole(0, -20, 50, sigma=1, lower=100)], MESH, bounds)


def test_three_holes_are_honoured_and_improve_the_model():
    tops, random = -np.arange(0, 350, 10.0), np.random.default_rng(0)
    east, north = np.array([[260, 380, 320], [280, 300, 380.0]])[:, :, None]
    values = 400 * ((tops - 5 > BLOCK[4]) & (tops - 5 < BLOCK[5])) + random.normal(0, 20, (3, 35))
    samples = Samples(
        "density", (east, north, tops), values, ends=(east, north, tops - 10), sigma=20
    )
    plain, drilled = invert_surveys([gravity()]), invert_surveys([gravity()], samples=samples)
    assert drilled.converged
    assert model_error(drilled) < 0.85 * model_error(plain)
    mesh = drilled.mesh
    cell = (
        np.searchsorted(e, p) - 1
        for e, p in ((mesh.upward, -150), (mesh.northing, 280), (mesh.easting, 260))
    )
    assert drilled.models["density"][tuple(cell)] == pytest.approx(400, abs=60)


def test_rock_classes_map_the_body():
    result = invert_surveys([gravity()], classes=[HOST, ORE, RockClass("salt", (-400, 20))])
    assert result.converged and result.class_names == ("host", "ore", "salt")
    is_ore, share = result.models["rock_class"] == 1, filled(result.mesh)
    assert is_ore[share > 0.9].mean() > 0.8 and is_ore[share == 0].mean() < 0.01
    assert "No cell is of the class 'salt'." in result.notes
    assert not any(note.startswith("Warning") for note in result.notes)


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ([HOST], "two or more"),
        ([HOST, HOST], "different names"),
        ([HOST, RockClass("ore", susceptibility=(0.1, 0.01))], "'ore' has no density"),
        ([HOST, RockClass("twin", (0, 50))], "do not differ in density"),
    ],
)
def test_classes_that_cannot_guide(classes, message):
    with pytest.raises(ValueError, match=message):
        invert_surveys([gravity()], classes=classes)


def test_samples_of_another_property_are_refused():
    with pytest.raises(ValueError, match="The samples hold density"):
        invert_surveys([magnetic()], samples=hole(0, -30, 100))


def test_cells_that_are_not_active_keep_the_reference():
    mesh = fields.design_mesh(grid(0.0))
    is_cover = np.broadcast_to(mesh.centres[2][:, None, None] > -50, mesh.shape)
    result = invert_surveys([gravity()], mesh=mesh, active=~is_cover, reference=-7.0 * is_cover)
    assert result.converged
    assert (result.models["density"][is_cover] == -7).all()


CUBE = Mesh(*[np.arange(9) * 10.0] * 3)
UP, NORTH, EAST = np.meshgrid(*CUBE.centres[::-1], indexing="ij")
INNER = np.pad(np.ones((6, 6, 6)), 1)


@pytest.mark.parametrize(
    ("strike", "along_dip"), [(0, EAST), (90, -NORTH), (180, -EAST), (315, (EAST + NORTH) / 2**0.5)]
)
def test_layers_dip_to_the_right_of_the_strike(strike, along_dip):
    normal, rates = Layering.of(30, strike, 5, CUBE).normal, neighbour_rates(CUBE)
    within = (np.eye(3).reshape(3, 3, 1, 1, 1) - normal[:, None] * normal[None]) * INNER[None, None]
    layered = UP + np.tan(np.radians(30)) * along_dip
    assert float(roughness_under(within, layered, rates)) == pytest.approx(0, abs=1e-9)
    assert float(roughness_under(within, UP, rates)) == pytest.approx(0.25 * INNER.sum())


def test_the_cross_gradient_vanishes_for_models_of_one_shape(rng):
    model, rates = rng.normal(size=CUBE.shape), neighbour_rates(CUBE)
    tensor = along_contours(model, rates, np.ones(CUBE.shape))
    unlike = roughness_under(tensor, rng.normal(size=CUBE.shape), rates)
    assert abs(roughness_under(tensor, 3 - 2 * model, rates)) < 1e-12 * unlike


def test_a_dip_leans_the_body():
    def lean(strike):
        result = invert_surveys([gravity()], dip=45, strike=strike)
        places = result.mesh.prisms.reshape(-1, 3, 2).mean(-1).T
        model = result.models["density"]
        return np.cov(
            places[0], places[2], aweights=np.maximum(model - model.max() / 2, 0).ravel()
        )[0, 1]

    assert lean(0) < -500 and lean(180) > 500


def test_the_stabilizers_own_derivatives_are_those_of_its_value(rng):
    sets = [gravity(grid(0.0, 5)), magnetic(stations=grid(30.0, 5))]
    options = {"samples": hole(0, -200, 100), "dip": 30, "strike": 10, "classes": [HOST, ORE]}
    problem = surveys_problem(sets, magnetization="direction", coupling="cross-gradient", **options)
    params = {key: rng.uniform(1, 2, model.shape) for key, model in problem.start.items()}
    params = jax.tree.map(jax.numpy.asarray, params)
    quadratic = jax.jit(lambda p: problem.stabilizer.reweighted(p, 0.5, problem.bounds))(params)
    value, gradient = jax.jit(quadratic.value_and_gradient)(params)
    expected, slopes = jax.jit(jax.value_and_grad(quadratic))(params)
    assert value == pytest.approx(expected)
    leaves = jax.tree.leaves(slopes)
    for own, slope in zip(
        np.split(gradient, np.cumsum([s.size for s in leaves])), leaves, strict=False
    ):
        assert_close(own, slope.ravel(), 1e-9)
