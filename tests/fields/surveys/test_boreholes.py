"""Stations down boreholes."""

from dataclasses import replace

import numpy as np
import pytest
from synthetic_surveys import BLOCK, gravity, grid, magnetic, model_error, offset

from jaxfield import fields, forward, io
from jaxfield.fields import invert_surveys, surveys_problem
from jaxfield.fields._inversion import shared_mesh
from jaxfield.fields._stations.layout import in_holes

HOLE = (150.0, 325.0, -np.arange(10, 400, 15.0))
# Two of the three pass through the block.
THREE = (np.c_[[310.0, 150, 400]], np.c_[[320.0, 300, 400]], -np.arange(10, 401, 10.0))


def together(*parts):
    return np.hstack([np.reshape(np.broadcast_arrays(*part), (3, -1)) for part in parts])


def test_a_borehole_does_not_carve_the_ground_and_finds_the_depth():
    surface = gravity()
    alone, both = invert_surveys([surface]), invert_surveys([surface, gravity(HOLE)])
    assert both.converged and both.mesh.active.all() and both.mesh.upward[-1] == 0
    assert [fit.underground for fit in both.fits] == [False, True]
    assert not any("lie underground. Unless" in note for note in both.notes)
    assert offset(both.mesh, both.models["density"]) < 0.7 * offset(
        alone.mesh, alone.models["density"]
    )


def test_holes_within_one_survey_do_not_carve_the_ground_either():
    rows = together(grid(0.0), HOLE)
    problem = fields.mesh_problem(rows, forward.prism_gravity(rows, BLOCK, 400), 0.01)
    assert problem.mesh.active.all() and problem.mesh.upward[-1] == 0


def test_rough_ground_is_no_borehole_and_each_hole_is_found_whole():
    random = np.random.default_rng(0)
    assert not in_holes(random.uniform([0, 0, 0], [3000, 3000, 300], (20_000, 3)).T).any()
    east, north = np.meshgrid(np.arange(0, 1000, 10.0), np.arange(0, 1000, 200.0))
    assert not in_holes(together((east, north, 0.7 * abs(east - 500)))).any()  # slopes of 35°

    along = np.arange(10, 300, 10.0)
    slanting = np.round(80 + 0.6 * along + 3e-4 * along**2), 530.0, np.round(-0.8 * along)
    marks = in_holes(together(grid(0.0), THREE, slanting))
    assert marks[:196].sum() == 2 and marks[196:].all()  # two stations are collars


def test_crossing_flight_lines_are_no_boreholes():
    along, lines = np.meshgrid(np.arange(0, 650, 10.0), [100.0, 300, 500])
    stations = np.hstack([along, lines]), np.hstack([lines, along]), np.repeat([60.0, 68], 65)[None]
    problem = surveys_problem([gravity(stations, "g_zz")], cell_size=130)
    assert not any("underground" in note for note in problem.notes)


def test_a_magnetic_hole_down_the_edge_of_a_cell():
    hole = magnetic(stations=(125.0, 325.0, HOLE[2]))
    problem = surveys_problem([magnetic(), hole])
    assert 125 in problem.mesh.easting and 325 in problem.mesh.northing
    assert np.isfinite(problem.weights["susceptibility"]).all()


@pytest.mark.parametrize(("field", "share"), [("g_z", 0.005), ("g_zz", 0.02)])
def test_precise_holes_through_a_contact_improve_the_model(field, share):
    result = invert_surveys([gravity(share=0.01), gravity(THREE, field, share)])
    assert result.converged and model_error(result) < 0.6  # the surface alone gives 0.85
    assert result.models["density"].min() > -150 and 350 < result.models["density"].max() < 550
    assert any("errors are raised" in note for note in result.notes)
    assert np.diff(result.mesh.upward[result.mesh.upward > -400]).max() < 40


def test_so_do_those_within_one_survey():
    own = gravity(tuple(together(grid(0.0), THREE)), share=0.005)
    result = fields.invert_gravity(own.coordinates, own.data, own.sigma)
    assert result.converged and result.model.min() > -150 and 350 < result.model.max() < 550


def test_errors_stay_as_given_where_the_cells_can_follow_the_readings():
    surface, hole = gravity(), gravity(HOLE)
    problem = surveys_problem([surface, hole])
    np.testing.assert_array_equal(problem.split(problem.sigma)["g_z 2"], hole.sigma)


def test_a_run_begun_with_holes_taken_for_the_surface_resumes(tmp_path, monkeypatch):
    def killed(so_far):
        if len(so_far.history.steps) == 3:
            raise KeyboardInterrupt

    own, store = gravity(tuple(together(grid(0.0, 8), HOLE))), io.Checkpoint(tmp_path / "c.npz", 0)
    survey = own.coordinates, own.data, own.sigma
    with monkeypatch.context() as earlier, pytest.raises(KeyboardInterrupt):
        earlier.setattr(shared_mesh, "in_holes", lambda rows: np.zeros(rows.shape[1], bool))
        fields.invert_gravity(*survey, topography=0, checkpoint=store, callback=killed)
    notes = fields.invert_gravity(*survey, topography=0, checkpoint=store).notes
    assert any("defaults of an earlier jaxfield" in note for note in notes)


@pytest.mark.parametrize("factor", [1, -1, 10])
def test_the_level_of_a_hole_betrays_its_sign_and_unit(factor):
    hole = gravity((312.0, 337.0, HOLE[2][:20]), share=0.01)
    surface = gravity(share=0.01)
    given = [
        replace(surface, data=surface.data - 30),
        replace(hole, data=factor * hole.data - 30, sigma=abs(factor) * hole.sigma),
    ]
    result = invert_surveys(given)
    assert any("can hardly show a wrong sign" in note for note in result.notes)
    assert any("check the sign and the unit" in note for note in result.notes) == (factor != 1)
    assert result.converged == (factor == 1)
