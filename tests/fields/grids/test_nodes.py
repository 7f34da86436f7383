import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jaxfield import fields

KILOMETRES = {"northing": [7.0, 7.5, 8.0], "easting": [1.0, 2.0, 3.0, 4.0]}
GRID = xr.DataArray(
    np.where(np.eye(3, 4, 2), np.nan, 1.0),
    {name: (name, line, {"units": "km"}) for name, line in KILOMETRES.items()},
    list(KILOMETRES),
)


def test_nodes_come_in_metres():
    east, north, up = fields.node_coordinates(GRID, 50)
    assert (east[1, 2], north[1, 2], up, east.shape) == (3000, 7500, 50, (3, 4))
    degrees = xr.DataArray(np.eye(2), {"lat": [59.99, 60.01], "lon": [10, 10.1]})
    assert_allclose(
        [part[1, 1] for part in fields.node_coordinates(degrees)[:2]], [5580, 2228], 1e-3
    )


def test_places_off_the_grid_or_in_its_gaps_are_told():
    nodes, is_usable = fields.nearest_nodes(
        GRID, ([2400, 3000, 4600, np.nan, 900], [7900, 7000, 7000, 7000, 7300])
    )
    assert is_usable.tolist() == [True, False, False, False, True]
    assert_array_equal(nodes, [[2, 1], [1, 0]])


@pytest.mark.parametrize("grid", [GRID.T, GRID[::-1]])
def test_a_grid_in_another_order_is_refused_and_not_mirrored(grid):
    with pytest.raises(ValueError, match="both ascending"):
        fields.node_coordinates(grid)
    with pytest.raises(ValueError, match="both ascending"):
        fields.nearest_nodes(grid, ([2000], [7000]))


def test_a_designed_grid_covers_the_stations_and_is_blank_far_from_them(rng):
    east, north = rng.uniform(0, 1000, (2, 400))
    stations = np.array([east, north, 10 + east / 100])[:, (east < 500) | (north < 500)]
    nodes = fields.design_grid(stations, cell_size=50, max_distance=100)
    assert_array_equal([nodes.easting, nodes.northing], [np.arange(0, 1001, 50)] * 2)
    x, y = (axis[..., None] for axis in np.meshgrid(nodes.easting, nodes.northing))
    assert_array_equal(nodes.is_near, np.hypot(x - stations[0], y - stations[1]).min(-1) <= 100)
    assert nodes.height == np.ceil(stations[2].mean())
    with pytest.raises(ValueError, match="one line"):
        fields.design_grid((east, 2 * east, 0))
