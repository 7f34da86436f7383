import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxfield.fields._inversion.mesh_design import design_mesh, matrix_bytes, planes_bytes
from jaxfield.forward import mesh_gravity


@given(st.integers(0, 99), st.floats(1, 1e4), st.floats(0, 0.5), st.floats(0, 1))
def test_the_mesh_surrounds_the_survey_and_buries_no_station(seed, width, relief, aspect):
    unit = np.random.default_rng(seed).uniform(size=(3, 60))
    stations = unit * width * np.array([[1], [aspect], [relief]]) + np.array([[5e5], [7e6], [900]])
    mesh, _ = design_mesh(stations, None, None, None, 0.0, 2e9)
    for edges, positions in zip((mesh.easting, mesh.northing), stations, strict=False):
        assert edges[2] < positions.min() <= positions.max() < edges[-3]
    cells = mesh.prisms[mesh.active][:, :, None]
    assert not ((cells[:, 0::2] < stations) & (stations < cells[:, 1::2])).all(1).any()
    assert mesh.active[0].all()


def test_gridded_stations_get_the_fft_path():
    east, north = np.meshgrid(5e5 + 25 * np.arange(20), 7e6 + 40 * np.arange(15))
    stations = np.stack([east, north, 0 * east]).reshape(3, -1)[:, 7:].astype(float)
    assert (
        mesh_gravity(stations, design_mesh(stations, None, None, None, 0.0, 2e9)[0]).path == "fft"
    )


def test_cells_grow_until_the_matrix_or_the_planes_fit(rng):
    stations = rng.uniform(0, 1000, (3, 2000)) * np.array([[1], [1], [0.01]])
    assert 3e8 < matrix_bytes(design_mesh(stations, None, None, None, 0.0, 1e9)[0], stations) < 1e9
    mesh = design_mesh(stations, None, None, None, 0.0, 1e8)[0]
    assert planes_bytes(mesh, stations) < 1e8 < matrix_bytes(mesh, stations)
    with pytest.raises(MemoryError, match="Thin the stations"):
        design_mesh(stations, None, None, None, 0.0, 1e6)


def test_a_borehole_keeps_the_ground_above_it(rng):
    stations = np.append(rng.uniform(0, 1000, (3, 50)) * [[1], [1], [0]], [[500], [500], [-200]], 1)
    mesh, _ = design_mesh(stations, 50, None, 0.0, 0.0, 2e9)
    assert mesh.upward[-1] == 0
    assert mesh.active.all()
