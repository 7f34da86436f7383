import numpy as np
import pytest

from jaxfield import fields, forward, plot
from jaxfield.fields._inversion.closure import closure_warnings

MESH = forward.Mesh(np.arange(13) * 50.0, np.arange(11) * 50.0, np.arange(-8, 1) * 50.0)


def model(*blocks):
    values = np.zeros(MESH.shape)
    for cells, value in blocks:
        values[cells] = value
    return values


def test_closed_bodies_and_an_empty_model_give_no_warning():
    assert closure_warnings(MESH, model()) == []
    assert closure_warnings(MESH, model((np.s_[2:, 3:6, 3:6], 1), (np.s_[0], 0.2))) == []


def test_a_weaker_body_of_the_other_sign_is_judged_by_its_own_peak():
    change = model((np.s_[3:6, 2:4, 2:4], 1), (np.s_[:4, 6:8, 7:9], -0.5))
    (warning,) = closure_warnings(MESH, change)
    assert warning.startswith("Warning:")
    assert all(words in warning for words in ("-400 m", "100%", "`depth`", "`trend`"))


def test_the_sides_that_cut_a_body_are_named():
    (warning,) = closure_warnings(MESH, model((np.s_[3:6, 7:, :4], 1)))
    assert "western and northern sides" in warning


def test_bodies_may_run_on_across_a_profile():
    narrow = forward.Mesh(MESH.easting, MESH.northing[:5], MESH.upward)
    assert closure_warnings(narrow, model((np.s_[3:6, :, 4:7], 1))[:, :4]) == []


@pytest.mark.parametrize("depth", [None, 250.0])
def test_a_block_closes_in_the_default_mesh_and_not_in_a_shallow_one(rng, depth):
    stations = (*np.meshgrid(*[np.linspace(-1000, 1000, 21)] * 2), 0.0)
    block = np.array([-200, 200, -200, 200, -500, -200.0])
    data = forward.prism_gravity(stations, block, 400.0) + rng.normal(0, 0.01, (21, 21))
    result = fields.invert_gravity(stations, data, 0.01, depth=depth)
    assert len(closure_warnings(result.mesh, result.model)) == (depth is not None)


def test_a_weak_lobe_may_reach_a_side():
    assert closure_warnings(MESH, model((np.s_[3:6, 3:6, 4:8], 1), (np.s_[3:6, :, 0], -0.5))) == []


def test_sections_show_the_body_and_not_the_deep_layers(rng):
    stations = (*np.meshgrid(*[np.linspace(-1000, 1000, 21)] * 2), 0.0)
    block = np.array([-150, 150, -150, 150, -250, -80.0])
    data = forward.prism_gravity(stations, block, 400.0) + rng.normal(0, 0.01, (21, 21))
    result = fields.invert_gravity(stations, data, 0.01)
    figure = plot.inversion(result, stations, "gravity")
    feet = [axes.get_ylim()[0] for axes in figure.axes if axes.get_title().startswith("Section")]
    assert len(feet) == 2
    assert 0.7 * result.mesh.upward[0] < 1000 * feet[0] < -250
