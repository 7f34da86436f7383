"""Several components and surveys of one property."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from helpers import assert_close
from synthetic_surveys import FIELD, SPARSE, gravity, grid, magnetic

from jaxfield import fields, forward, inverse, io
from jaxfield.fields import DataSet, invert_surveys, surveys_problem

HOLE = (150.0, 325.0, -np.arange(10, 400, 15.0))


def flown():
    return [gravity(grid(40.0), name) for name in ("g_zz", "g_ez", "g_en")]


def test_each_data_set_has_its_own_level_and_fit():
    zz, ez, _ = flown()
    ground = gravity(SPARSE)
    result = invert_surveys(
        [replace(zz, data=zz.data + 30), replace(ground, data=ground.data - 5), ez]
    )
    assert result.converged
    assert [fit.name for fit in result.fits] == ["g_zz", "g_z", "g_ez"]
    assert [fit.kind for fit in result.fits] == ["gradient", "gravity", "gradient"]
    for fit, level in zip(result.fits, (30, -5, 0), strict=True):
        assert abs(fit.regional - level).max() < 3 * fit.sigma.max()
        assert 0.5 < fit.misfit < 1.6
    prisms = result.mesh.prisms[result.mesh.active], result.models["density"][result.mesh.active]
    last = result.fits[2]
    assert_close(
        last.predicted - last.regional, forward.prism_gravity(grid(40.0), *prisms, "g_ez"), 1e-6
    )


@pytest.mark.parametrize("path", ["fft", "planes", "stored", "matrix-free"])
def test_every_path_poses_the_same_joint_problem(path, rng):
    stations = grid(40.0, 6)
    east, north = (part.ravel()[2:] for part in stations[:2])  # two stations are missing
    sets = [
        gravity(stations, "g_zz"),
        magnetic(stations=stations),
        gravity((east, north, 40.0), "g_nz"),
    ]
    mesh = fields.design_mesh(stations, clearance=40, depth=300)
    problem = surveys_problem(sets, mesh=mesh, magnetization="vector", path=path)
    assert len(problem.forward.parts[0].linear.operators) == 1
    params = {
        "density": rng.normal(0, 99, mesh.shape),
        "magnetization": rng.normal(size=(3, *mesh.shape)),
    }
    found = problem.split(problem.forward(params))
    b = forward.prism_magnetic(stations, mesh.prisms, params["magnetization"])
    assert_close(found["total_field"], forward.total_field_anomaly(b, 60, 15), 2e-3)
    for own in sets[::2]:
        expected = forward.prism_gravity(own.coordinates, mesh.prisms, params["density"], own.field)
        assert_close(found[own.field], expected, 2e-3)
    # The preconditioner is the RMS of each column over the data, weighted by their errors.
    cell, weights = (1, 3, 4), problem.sigma**-2
    alone = {key: np.zeros_like(model) for key, model in params.items()}
    alone["density"][cell] = 1
    expected = np.sqrt(np.average(np.asarray(problem.forward(alone)) ** 2, weights=weights))
    assert problem.preconditioner["density"][cell] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("signs", "message"),
    [
        ((1, -1, 1), "g_ez contradicts g_zz and g_en"),
        ((-1, 1, 1), "g_zz contradicts g_ez and g_en"),
    ],
)
def test_a_reversed_component_is_named(signs, message):
    sets = [replace(own, data=sign * own.data) for own, sign in zip(flown(), signs, strict=True)]
    with pytest.raises(ValueError, match=f"{message} in sign"):
        surveys_problem(sets)


def scaled(own, factor):
    return replace(own, data=factor * own.data, sigma=factor * own.sigma)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_component_in_another_unit_is_named(factor):
    zz, ez, en = flown()
    with pytest.raises(ValueError, match=rf"g_en has the shape .* but {factor} times the size"):
        surveys_problem([zz, ez, scaled(en, factor)])


def test_a_component_of_twice_the_size_is_warned_of():
    zz, ez, en = flown()
    assert "but 2 times the size" in surveys_problem([zz, ez, scaled(en, 2)]).notes[-1]
    assert "the size" not in "".join(surveys_problem([zz, ez, en, gravity(SPARSE)]).notes)


def test_a_density_that_no_rock_has_is_warned_of():
    assert "hardly any rock" in "".join(invert_surveys([scaled(gravity(), 100)]).notes)
    assert "hardly any rock" not in "".join(invert_surveys([scaled(gravity(), 5)]).notes)


def test_noise_and_distant_surveys_contradict_nothing():
    zz, ez, en = flown()
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(0, ez.sigma, ez.data.shape)
        assert len(surveys_problem([zz, replace(ez, data=noise), en]).names) == 3
    east, north, up = zz.coordinates
    light = replace(zz, coordinates=(east + 900, north, up), data=-zz.data)
    assert surveys_problem([zz, light]).names == ("g_zz 1", "g_zz 2")


def test_a_data_set_that_the_others_hide_has_not_converged():
    zz, ground = flown()[0], gravity(SPARSE)
    rough = ground.data + np.random.default_rng(0).normal(0, 3 * ground.sigma, 25)
    result = invert_surveys(
        [replace(zz, sigma=3 * zz.sigma), replace(ground, data=rough), flown()[1]]
    )
    assert result.misfit == pytest.approx(1, abs=0.01)
    assert not result.converged
    assert "The fit of g_z stays far above it" in result.message


def test_the_problem_is_solved_in_a_batch_and_differentiated(rng):
    problem = surveys_problem(
        [gravity(grid(40.0, 7), name) for name in ("g_zz", "g_ez")], depth=300
    )
    step = problem.sigma * rng.normal(size=problem.data.shape)

    def peak(share):
        solved = inverse.solve(problem.replace(data=problem.data + share * step), tolerance=1e-6)
        return (solved.params["density"] ** 2).sum()

    behind, ahead = jax.vmap(peak)(np.array([-0.01, 0.01]))
    assert float(jax.grad(peak)(0.0)) == pytest.approx(float(ahead - behind) / 0.02, rel=0.01)


def test_the_ground_comes_with_the_files(tmp_path):
    own = gravity(grid(90.0), "g_zz")
    columns = dict(
        zip(("easting", "northing", "upward"), np.broadcast_arrays(*own.coordinates), strict=True)
    )
    io.write_table(
        tmp_path / "a.csv", {k: v.ravel() for k, v in (columns | {"g_zz": own.data}).items()}
    )
    surveys = io.read_surveys(tmp_path / "a.csv", topography=12.0, sigma=1.0)
    assert surveys_problem(surveys).mesh.upward[-1] == 12


@pytest.mark.parametrize(
    ("kinds", "options", "message"),
    [
        ("", {}, "at least one survey"),
        ("g", {"magnetization": "vector"}, "for magnetic data"),
        ("g", {"demagnetization": True}, "for magnetic data"),
        ("g", {"coupling": "cross-gradient"}, "both kinds"),
        ("g", {"trend": [0, 1]}, "one for each of the 1"),
        ("g", {"dip": 40}, "need a `strike`"),
        ("g", {"strike": 40}, "needs a `dip`"),
        ("g", {"dip": 120, "strike": 0}, "from 0 to 90"),
        ("g", {"bounds": {"susceptibility": (0, 1)}}, "Unknown property in bounds"),
        ("g", {"active": np.ones(3, bool)}, "for each of the mesh's"),
        ("m", {"magnetization": "vector", "demagnetization": True}, "give one of the two"),
        ("m", {"magnetization": "vector", "bounds": (1, 2)}, "no lower bound"),
        ("m", {"magnetization": "vector", "reference": 1.0}, "east, north, up"),
        ("m", {"magnetization": "direction", "bounds": (-1, 2)}, "cannot be negative"),
        ("gm", {"bounds": (0, 1)}, "must say which"),
        ("gm", {"alpha": "gcv"}, "Leave out `alpha`"),
        ("gm", {"coupling": "classes"}, "needs the rock"),
        ("gm", {"coupling": "none", "coupling_weight": 2}, "is that of"),
    ],
)
def test_no_option_passes_without_effect(kinds, options, message):
    with pytest.raises(ValueError, match=message):
        invert_surveys([gravity() if kind == "g" else magnetic() for kind in kinds], **options)


def test_bad_data_sets_are_named():
    with pytest.raises(TypeError, match="must be a jaxfield"):
        invert_surveys([(grid(0.0), 1.0)])
    with pytest.raises(ValueError, match="flown: A magnetic problem needs all"):
        invert_surveys(
            [DataSet(grid(0.0), gravity().data, intensity=FIELD["intensity"], name="flown")]
        )
    with pytest.raises(ValueError, match="one vertical hole"):
        invert_surveys([gravity(HOLE)])
