import itertools
import json
from functools import partial

import jax
import numpy as np
import pytest
import xarray as xr
from helpers import assert_close, assert_slope, with_noise

from jaxfield import fields, io
from jaxfield.fields import responses, stencils

NORTH, EAST = np.indices((60, 64)) * 100.0
SLOPE = responses.derivative("east")
TAKERS = {
    "transform": lambda *grid, **how: fields.transform(*grid, SLOPE, **how),
    "stabilized": lambda *grid, **how: fields.stabilized_transform(*grid, SLOPE, noise=1e-4, **how),
    "horizontal_gradient": fields.horizontal_gradient,
    "total_gradient": fields.total_gradient,
    "tilt": fields.tilt,
}


def point_mass(depth, place=(3200, 3000)):
    """With a peak of one; and its slope to the east."""
    east, north = EAST - place[0], NORTH - place[1]
    squared = east**2 + north**2 + depth**2
    return depth**3 / squared**1.5, -3 * east * depth**3 / squared**2.5


@pytest.mark.parametrize("name", TAKERS)
def test_an_under_sampled_grid_warns_unless_differences_are_taken(name):
    grid = point_mass(100)[0]
    with pytest.warns(UserWarning, match="rings.*`differences`") as said:
        TAKERS[name](grid, 100)
    assert [(each.message.finding.code, each.filename) for each in said] == [("ringing", __file__)]
    TAKERS[name](grid, 100, differences=True)


def test_the_warning_tells_the_ringing_that_differences_remove():
    grid, exact = point_mass(100)
    with pytest.warns(UserWarning, match="alternates by [5-7]%"):
        spectral = fields.transform(grid, 100, SLOPE)
    local = fields.transform(grid, 100, SLOPE, differences=True)
    far, peak = abs(EAST - 3200) >= 1000, abs(exact).max()
    assert 0.05 < abs(spectral - exact)[far].max() / peak < 0.08
    assert abs(local - exact)[far].max() / peak < 1e-3


def test_differences_are_the_five_point_stencil_along_each_axis_of_oblong_cells(rng):
    grid, spacing, inner = rng.normal(size=EAST.shape), (70, 100), np.s_[2:-2, 2:-2]
    for way in ("east", "north"):
        found = fields.transform(grid, spacing, 2 * responses.derivative(way), differences=True)
        expected = 2 * fields.apply_stencil(grid, stencils.five_point(spacing, 1, way))
        assert_close(found[inner], expected[inner], 1e-6)


def test_ringing_is_found_on_a_profile_and_northward_through_noise_and_blanks():
    grid = with_noise(point_mass(100, (1500, 4000))[0], 0.005) + EAST / 500
    with pytest.warns(UserWarning, match="rings"):
        fields.transform(grid[40], 100, SLOPE)
    with pytest.warns(UserWarning, match="rings"):
        fields.transform(np.where(EAST > 5000, np.nan, grid), 100, responses.derivative("north"))


def test_sound_grids_and_profiles_are_quiet(recwarn):
    cases = itertools.product((300, 600, 2000), (0, 0.001, 0.02, 0.3), (3200, 150))
    for seed, (depth, noise, east) in enumerate(cases):
        field, slope = point_mass(depth, (east, 3000))
        for grid in (with_noise(field, noise, seed), with_noise(slope, noise, seed)):
            fields.horizontal_gradient(grid, 100)
            fields.transform(grid[30], 100, SLOPE)
    fields.horizontal_gradient(0 * EAST, 100)
    assert not recwarn


def test_what_does_not_ring_and_what_is_transformed_are_quiet(recwarn):
    grid = point_mass(100)[0]
    fields.transform(grid, 100, responses.derivative("up"))
    fields.transform(grid, 100, SLOPE * responses.continuation(300))
    fields.transform(np.tile(grid[30], (60, 1)), 100, responses.derivative("north"))
    jax.eval_shape(lambda: fields.tilt(grid, 100))
    assert not recwarn


def test_differences_are_traced_and_need_a_horizontal_derivative():
    rows = point_mass(100)[0][29:31]
    slope = partial(fields.total_gradient, spacing=100, differences=True)
    assert_close(jax.jit(jax.vmap(slope))(rows)[1], slope(rows[1]), 1e-9)
    assert_slope(slope, rows[1], 1e-7, 1e-4)
    with pytest.raises(ValueError, match="this filter has none"):
        fields.transform(rows[0], 100, responses.derivative("up"), differences=True)


@pytest.mark.slow
def test_the_command_names_the_flag_that_ends_the_ringing(command, tmp_path):
    def findings(flags):
        command(f"transform in.nc {flags} --overwrite")
        return json.loads((tmp_path / "out/summary.json").read_text())["findings"]

    axes = {"northing": NORTH[:, 0], "easting": EAST[0]}
    io.write_grid("in.nc", xr.DataArray(point_mass(100)[0], axes, attrs={"units": "mGal"}))
    (finding,) = findings("--derivative east")
    assert (finding["code"], "Set --differences for" in finding["remedy"]) == ("ringing", True)
    assert findings("--derivative east --tilt --differences") == []
    assert "needs --derivative" in command("transform in.nc --upward 9 --differences", code=1)
