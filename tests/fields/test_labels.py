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
