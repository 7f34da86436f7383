"""Wells on a grid that is not in metres."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from jaxfield import fields, io

AXES = {"northing": 1_700_000 + 500.0 * np.arange(5), "easting": 3_100_000 + 500.0 * np.arange(6)}
GRID = xr.DataArray(np.ones((5, 6)), AXES, attrs={"crs": "EPSG:2232"})  # in US survey feet
DEGREES = pyproj.Transformer.from_crs(2232, 4326, always_xy=True).transform(3_101_500, 1_701_000)


@pytest.mark.parametrize(
    "text",
    [
        "easting,northing,depth_ft\n3101500,1701000,1000\n",
        "x,y,depth_units,depth\n3101500,1701000,ft,1000\n",
        f"x_m,y_m,depth\n{3_101_500 * 1200 / 3937},{1_701_000 * 1200 / 3937},304.8\n",
        "lon,lat,depth\n{},{},304.8\n".format(*DEGREES),
    ],
)
def test_a_well_finds_its_node(tmp_path, text):
    (tmp_path / "wells.csv").write_text(text)
    places, depths = io.read_wells(tmp_path / "wells.csv", grid=GRID)
    assert np.ravel(fields.nearest_nodes(GRID, places)[0]).tolist() == [2, 3]
    assert depths == pytest.approx([304.8])


def test_depths_without_a_unit_on_a_map_in_feet(tmp_path):
    (tmp_path / "wells.csv").write_text("x,y,depth\n3101500,1701000,1000\n")
    with pytest.warns(UserWarning, match="depths name no unit"):
        io.read_wells(tmp_path / "wells.csv", grid=GRID)
