import warnings

import jax
import numpy as np
import pyproj
import pytest
import xarray as xr
from helpers import assert_close, assert_inner

from jaxfield import fields, io

# 70° N, and 5.3° east of the meridian of UTM zone 33
CRS, EAST, NORTH = "EPSG:32633", 702e3, 7775e3


def on_map(survey, values):
    axes = {"northing": survey.north[:, 0] + NORTH, "easting": survey.east[0] + EAST}
    return xr.DataArray(values, axes, attrs={"crs": CRS})


@pytest.mark.parametrize(
    ("crs", "east", "north", "unit"),
    [
        (CRS, EAST, NORTH, "m"),
        (CRS, 0.3e3, 6e3, "km"),
        ("EPSG:32735", 8e5, 7.2e6, "m"),
        ("EPSG:3031", -9e5, 4e5, "m"),
    ],
)
def test_the_turn_is_the_meridian_convergence(crs, east, north, unit):
    axes = {"northing": north + np.array([1.0, -1]), "easting": east + np.array([-1.0, 1])}
    coordinates = {name: (name, line, {"units": unit}) for name, line in axes.items()}
    grid = xr.DataArray(np.zeros((2, 2)), coordinates, list(axes), attrs={"crs": crs})
    scale, projection = 1e3 if unit == "km" else 1, pyproj.Proj(crs)
    factors = projection.get_factors(*projection(scale * east, scale * north, inverse=True))
    for layout in (grid, grid.T):
        found = fields.grid_declination(layout, 12.0)
        assert found == pytest.approx(12 - factors.meridian_convergence, abs=1e-3)


def test_profiles_and_grids_that_need_no_turn():
    profile = xr.DataArray(np.zeros(4), {"x": np.arange(4.0)}, attrs={"azimuth": 30})
    assert fields.grid_declination(profile, 30) == 90  # along it
    assert fields.grid_declination(profile, 30, azimuth=120) == 0
    degrees = xr.DataArray(np.eye(2), {"lat": [60, 61], "lon": [9, 10]}, attrs={"crs": "EPSG:4326"})
    assert (
        fields.grid_declination(degrees, 7) == fields.grid_declination(degrees.drop_attrs(), 7) == 7
    )
    with pytest.raises(ValueError, match="profile only"):
        fields.grid_declination(degrees, 7, azimuth=10)
    with pytest.raises(ValueError, match="plain array"):
        fields.reduce_to_pole(np.eye(8), 10, 60, 7, north="true")


def test_true_north_turns_the_field_and_the_remanence(survey):
    grid = on_map(survey, survey.total(60, 7, (55, -25)))
    turn = 7 - fields.grid_declination(grid, 7)

    def polar(declination):
        remanence = 55, turn - 25
        return fields.reduce_to_pole(
            grid, None, 60, declination, magnetization_direction=remanence, north="true"
        )

    assert turn == pytest.approx(5, abs=0.1)
    assert_inner(polar(7 + turn), survey.total(90, 0))
    assert_close(jax.jit(polar)(7 + turn), polar(7 + turn), 1e-6)


@pytest.mark.parametrize("operator", [fields.reduce_to_pole, fields.pseudo_gravity])
def test_by_default_declinations_keep_their_meaning_with_a_warning(survey, operator):
    values = survey.total(60, 7)
    grid, plain = on_map(survey, values), operator(values, survey.spacing, 60, 7)
    with pytest.warns(UserWarning, match='5.0° from true north.*north="true"') as said:
        assert_close(operator(grid, None, 60, 7), plain, 1e-9)
    assert said[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert_close(operator(grid, None, 60, 7, north="grid"), plain, 1e-9)
        assert_close(operator(grid.assign_attrs(crs="our own"), None, 60, 7), plain, 1e-9)


def test_a_profile_on_a_map_runs_where_the_ellipsoid_says(tmp_path):
    x = np.linspace(0, 2000, 41)
    table = {"easting": EAST + 0.5 * x, "northing": NORTH + np.sqrt(0.75) * x, "tfa": x}
    io.write_table(tmp_path / "line.csv", table)
    longitude, latitude = pyproj.Proj(CRS)(table["easting"], table["northing"], inverse=True)
    heading = pyproj.Geod(ellps="WGS84").inv(
        longitude[20], latitude[20], longitude[21], latitude[21]
    )
    profile = io.read_grid(tmp_path / "line.csv", crs=CRS)
    assert fields.grid_declination(profile, 12) == pytest.approx(102 - heading[0], abs=0.01)
    assert fields.grid_declination(io.read_grid(tmp_path / "line.csv"), 12) == pytest.approx(72)


def test_true_north_that_cannot_be_found_is_said(survey):
    grid = on_map(survey, survey.total(60, 7)).drop_attrs()
    with pytest.warns(UserWarning, match="no CRS"):
        fields.reduce_to_pole(grid, None, 60, 7, north="true")
    with pytest.warns(UserWarning, match="no azimuth"):
        fields.reduce_to_pole(grid[50].drop_vars("northing"), None, 60, 7, north="true")
