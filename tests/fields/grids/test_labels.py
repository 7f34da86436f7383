import numpy as np
import pyproj
import pytest
import xarray as xr
from helpers import assert_close

from jaxfield import fields
from jaxfield.fields import responses


def in_degrees(south, north):
    axes = {"lat": np.linspace(south, north, 11), "lon": np.linspace(20, 21, 21)}
    return xr.DataArray(np.ones((11, 21)), axes)


def test_a_descending_or_transposed_grid_is_no_mirror_image(survey):
    axes = {"northing": survey.north[:, 0], "easting": survey.east[0]}
    grid = xr.DataArray(survey.gravity(), axes, attrs={"units": "mGal", "crs": "EPSG:32735"})
    slope = responses.derivative("north")
    expected = fields.transform(survey.gravity(), survey.spacing, slope)
    for given in (grid[::-1], grid[:, ::-1].T):
        result = fields.transform(given, None, slope)
        assert result.coords.equals(given.coords)
        assert result.attrs == {"crs": "EPSG:32735"}
        assert_close(result.sortby(list(axes)).transpose(*axes), expected, 1e-12)
    assert fields.continue_field(grid, None, 50.0).units == "mGal"
    with pytest.warns(UserWarning, match="coordinates say"):
        fields.continue_field(grid, 5, 50.0)


def test_degrees_become_true_distances_or_are_refused():
    geodesic = pyproj.Geod(ellps="WGS84")
    exact = geodesic.inv(20, 44.95, 20, 45.05)[2], geodesic.inv(20, 45, 20.05, 45)[2]
    assert_close(fields.grid_spacing(in_degrees(44.5, 45.5)), exact, 1e-6)
    with pytest.raises(ValueError, match="project_grid"):
        fields.tilt(in_degrees(30, 60), None)
    with pytest.raises(ValueError, match="spacing is in degrees"):
        fields.tilt(in_degrees(44.5, 45.5), (0.1, 0.05))
    unnamed = in_degrees(44.5, 45.5).rename(lat="y", lon="x")
    with pytest.raises(ValueError, match="may be degrees or metres"):
        fields.tilt(unnamed, None)
    for axis in unnamed.coords.values():
        axis.attrs["units"] = "km"
    assert fields.grid_spacing(unnamed) == pytest.approx((100, 50))
    with pytest.raises(ValueError, match="unevenly"):
        fields.grid_spacing(unnamed[[0, 1, 2, 4]])


GRID_WORKFLOWS = {
    "apply_stencil": lambda grid: fields.apply_stencil(grid, np.ones((3, 3))),
    "continue_field": lambda grid: fields.continue_field(grid, None, 50),
    "continue_iteratively": lambda grid: fields.continue_iteratively(grid, None, -30).field,
    "detect": lambda grid: fields.detect(grid, None).residual,
    "fill_gaps": fields.fill_gaps,
    "horizontal_gradient": lambda grid: fields.horizontal_gradient(grid, None),
    "pseudo_gravity": lambda grid: fields.pseudo_gravity(grid, None, 60, 10),
    "reduce_to_pole": lambda grid: fields.reduce_to_pole(grid, None, 60, 10),
    "separate_components": lambda grid: fields.separate_components(grid).local,
    "significance": lambda grid: fields.significance(grid, np.ones((3, 3)), 0.1),
    "stabilized_transform": lambda grid: (
        fields.stabilized_transform(grid, None, fields.responses.derivative("up")).field
    ),
    "tilt": lambda grid: fields.tilt(grid, None),
    "total_gradient": lambda grid: fields.total_gradient(grid, None),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GRID_WORKFLOWS)
def test_grids_come_back_with_their_coordinates(name, rng):
    places = {"northing": 7e6 - 50.0 * np.arange(30), "easting": 5e5 + 50.0 * np.arange(32)}
    bump = np.outer(np.hanning(30), np.hanning(32)) ** 4 + rng.normal(0, 1e-3, (30, 32))
    grid = xr.DataArray(bump, places, attrs={"crs": "EPSG:32735"})
    found = GRID_WORKFLOWS[name](grid)
    xr.testing.assert_identical(found.coords.to_dataset(), grid.coords.to_dataset())
    assert found.attrs["crs"] == "EPSG:32735"
