import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxfield.fields import invert_gravity, invert_magnetic
from jaxfield.fields._inversion.mesh_design import (
    design_mesh,
    matrix_bytes,
    planes_bytes,
    resolved_depth,
)
from jaxfield.forward import mesh_gravity


@given(st.integers(0, 99), st.floats(1, 1e4), st.floats(0, 0.5), st.floats(0, 1))
def test_the_mesh_surrounds_the_survey_and_buries_no_station(seed, width, relief, aspect):
    unit = np.random.default_rng(seed).uniform(size=(3, 60))
    stations = unit * width * np.array([[1], [aspect], [relief]]) + np.array([[5e5], [7e6], [900]])
    mesh = design_mesh(stations)
    for edges, positions in zip((mesh.easting, mesh.northing), stations, strict=False):
        assert edges[2] < positions.min() <= positions.max() < edges[-3]
    cells = mesh.prisms[mesh.active][:, :, None]
    assert not ((cells[:, 0::2] < stations) & (stations < cells[:, 1::2])).all(1).any()
    assert mesh.active[0].all()


def test_gridded_stations_get_the_fft_path():
    east, north = np.meshgrid(5e5 + 25 * np.arange(20), 7e6 + 40 * np.arange(15))
    stations = np.stack([east, north, 0 * east]).reshape(3, -1)[:, 7:].astype(float)
    assert mesh_gravity(stations, design_mesh(stations)).path == "fft"


def test_cells_grow_until_the_matrix_or_the_planes_fit(rng):
    stations = rng.uniform(0, 1000, (3, 2000)) * np.array([[1], [1], [0.01]])
    assert 3e8 < matrix_bytes(design_mesh(stations, memory=1e9), stations) < 1e9
    mesh = design_mesh(stations, memory=1e8)
    assert planes_bytes(mesh, stations) < 1e8 < matrix_bytes(mesh, stations)
    with pytest.raises(MemoryError, match="Thin the stations"):
        design_mesh(stations, memory=1e6)


def test_a_borehole_keeps_the_ground_above_it(rng):
    stations = np.append(rng.uniform(0, 1000, (3, 50)) * [[1], [1], [0]], [[500], [500], [-200]], 1)
    mesh = design_mesh(stations, cell_size=50, topography=0.0)
    assert mesh.upward[-1] == 0
    assert mesh.active.all()


def test_the_default_mesh_adds_a_few_layers_under_the_resolved_depth(rng):
    stations = rng.uniform(0, 2000, (3, 300)) * [[1], [1], [0.02]]
    deep = design_mesh(stations)
    shallow = design_mesh(stations, depth=resolved_depth(stations))
    extra = deep.shape[0] - shallow.shape[0]
    assert 2 <= extra <= 3
    assert -2600 < deep.upward[0] < -1400 < -700 < shallow.upward[0]
    np.testing.assert_array_equal(deep.upward[extra:], shallow.upward)
    np.testing.assert_array_equal(deep.easting, shallow.easting)


@pytest.mark.parametrize(("width", "depth"), [(8e4, 8e4), (1e6, 2e5)])
def test_the_default_mesh_is_as_deep_as_wide_down_to_the_lithospheres_base(rng, width, depth):
    stations = rng.uniform(0, width, (3, 600)) * [[1], [1], [0]]
    mesh = design_mesh(stations)
    assert 0.7 < -mesh.upward[0] / depth < 1.5


@pytest.mark.parametrize(
    "options", [{}, {"cell_size": 70.0, "depth": 400.0, "clearance": 30.0}, {"topography": -5.0}]
)
def test_the_public_design_is_that_of_the_workflows(rng, options):
    stations, data = rng.uniform(0, 1000, (3, 60)) * [[1], [1], [0.05]], rng.normal(size=60)
    field = {"intensity": 5e4, "inclination": 60, "declination": 0}
    gravity = invert_gravity(stations, data, 10.0, **options).mesh
    magnetic = invert_magnetic(stations, data, 10.0, **field, **options).mesh
    for theirs, keywords in (gravity, options), (magnetic, {"clearance": None, **options}):
        ours = design_mesh(stations, **keywords)
        np.testing.assert_array_equal(ours.prisms, theirs.prisms)
        np.testing.assert_array_equal(ours.active, theirs.active)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cell_size": 0}, "cell_size must be above zero"),
        ({"cell_size": (10, 20)}, "cell_size must be one number, not 2"),
        ({"depth": np.inf}, "depth holds"),
        ({"memory": -1}, "memory must be above zero"),
        ({"clearance": np.nan}, "clearance must be"),
        ({"clearance": 5, "topography": 0.0}, "not both"),
        ({"topography": ([], [], [])}, "no points"),
        ({"coordinates": ([], [], [])}, "two or more stations"),
        ({"coordinates": ([1, 1], 2, 3)}, "one place"),
        ({"coordinates": ([0, np.nan], 0, 0)}, "NaN"),
        ({"coordinates": np.zeros((9, 3))}, "Transpose"),
    ],
)
def test_the_public_design_refuses_bad_input(keywords, words):
    with pytest.raises(ValueError, match=words):
        design_mesh(**{"coordinates": ([0, 100, 200], [0, 90, 10], 0), **keywords})


def test_the_public_design_explains_that_it_cannot_be_traced():
    with pytest.raises(TypeError, match="design_mesh is a workflow"):
        jax.jit(lambda x: design_mesh((x, 0.0)))(np.arange(5.0))
