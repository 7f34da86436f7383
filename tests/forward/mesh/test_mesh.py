import jax
import numpy as np
import pytest
from helpers import assert_close, no_compilation, working_memory

from jaxfield import forward
from jaxfield.forward import Mesh, mesh_gravity, mesh_magnetic

PATHS = ["fft", "stored", "matrix-free"]
MAIN_FIELD = (52_000, -53, 20)
ORIGIN = (500_000.0, 7_000_000.0)


@pytest.fixture
def mesh(rng):
    east, north = ORIGIN[0] + 40 * np.arange(8), ORIGIN[1] + 30 * np.arange(6)
    return Mesh(east, north, [-200, -90, -40, -15, 0]).below(rng.uniform(-50, 5, (5, 7)))


def grid(height=12.0, shift=13.0):
    east, north = ORIGIN[0] + shift + 40 * np.arange(-2, 7), ORIGIN[1] + 30 * np.arange(4, -1, -1)
    return (*np.meshgrid(east, north + shift), height)


def by_prisms(stations, mesh, model, field):
    return forward.prism_gravity(stations, mesh.prisms[mesh.active], model[mesh.active], field)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("field", ["potential", "g_e", "g_z", "g_zz", "g_en"])
def test_every_path_gives_the_gravity_of_the_prisms(rng, mesh, path, field):
    model = rng.normal(0, 300, mesh.shape)
    operator = mesh_gravity(grid(), mesh, field, path=path)
    assert_close(operator(model), by_prisms(grid(), mesh, model, field), 1e-10)


@pytest.mark.parametrize("path", [*PATHS, "planes"])
def test_falcons_uv_is_half_the_difference_of_two_gradients(rng, mesh, path):
    model = rng.normal(0, 300, mesh.shape)
    north, east = (by_prisms(grid(), mesh, model, field) for field in ("g_nn", "g_ee"))
    operator = mesh_gravity(grid(), mesh, "g_uv", path=path)
    assert_close(operator(model), (north - east) / 2, 1e-3 if path == "planes" else 1e-10)

    def power(model):
        return (operator(model) ** 2).sum()

    step = rng.normal(size=mesh.shape)
    ahead, behind = jax.jit(jax.vmap(power))(np.array([model + step, model - step]))
    assert_close((jax.grad(power)(model) * step).sum(), (ahead - behind) / 2, 1e-8)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("height", [12.0, -60.0], ids=["above", "inside"])
def test_every_path_gives_the_anomaly_of_the_prisms(rng, mesh, path, height):
    model = rng.uniform(0, 0.1, mesh.shape)
    vectors = forward.magnetization(model[mesh.active], MAIN_FIELD[0], 10, 140)
    b = forward.prism_magnetic(grid(height), mesh.prisms[mesh.active], vectors)
    operator = mesh_magnetic(
        grid(height), mesh, *MAIN_FIELD, magnetization_direction=(10, 140), path=path
    )
    assert_close(operator(model), forward.total_field_anomaly(b, *MAIN_FIELD[1:]), 1e-10)


def test_the_measured_component_can_be_vertical(rng, mesh):
    model = rng.uniform(0, 0.1, mesh.shape)
    vectors = forward.magnetization(model[mesh.active], *MAIN_FIELD)
    up = forward.prism_magnetic(grid(), mesh.prisms[mesh.active], vectors, "b_u")
    operator = mesh_magnetic(grid(), mesh, *MAIN_FIELD, measured_direction=(90, 0))
    assert_close(operator(model), -up, 1e-10)


@pytest.mark.parametrize("path", PATHS)
def test_adjoint_vmap_and_sensitivity_match_the_matrix(rng, mesh, path):
    operator = mesh_gravity(grid(), mesh, path=path)
    cells = np.eye(mesh.active.size).reshape(-1, *mesh.shape)
    columns = np.asarray(jax.vmap(operator)(cells))
    weights, sigma = rng.uniform(1, 2, (2, *columns.shape[1:]))
    gradient = jax.grad(lambda m: (operator(m) * weights).sum())(np.zeros(mesh.shape))
    assert_close(gradient.ravel(), (columns * weights).sum((1, 2)), 1e-10)
    norms = np.linalg.norm(columns / sigma, axis=(1, 2))
    assert_close(operator.sensitivity(sigma).ravel(), norms, 1e-9)
    assert not gradient[~mesh.active].any()


@pytest.mark.parametrize("path", PATHS)
def test_stations_on_and_in_line_with_nodes(rng, mesh, path):
    model = rng.normal(0, 300, mesh.shape)
    on_nodes = grid(height=-40.0, shift=0.0)
    expected = by_prisms(on_nodes, mesh, model, "g_z")
    assert_close(mesh_gravity(on_nodes, mesh, path=path)(model), expected, 1e-10)
    over_nodes = grid(shift=0.0)
    expected = by_prisms(over_nodes, mesh, model, "g_ez")
    assert_close(mesh_gravity(over_nodes, mesh, "g_ez", path=path)(model), expected, 1e-10)
    with pytest.raises(ValueError, match=r"edge of an active cell.*Raise them"):
        mesh_magnetic(on_nodes, mesh, *MAIN_FIELD, path=path)


def test_the_path_follows_the_stations_and_the_budget(rng, mesh):
    east, north, _ = grid()
    draped = (east, north, rng.uniform(10, 20, east.shape))
    assert mesh_gravity(grid(), mesh).path == "fft"
    assert mesh_gravity(draped, mesh).path == "stored"
    assert mesh_gravity(draped, mesh, memory=1000).path == "matrix-free"
    with pytest.raises(ValueError, match="FFT path needs"):
        mesh_gravity(draped, mesh, path="fft")


def test_float32_storage_is_accurate_at_utm_coordinates(rng, mesh):
    model = rng.normal(0, 300, mesh.shape)
    operator = mesh_gravity(grid(), mesh, path="stored", dtype=np.float32)
    assert_close(operator(model), by_prisms(grid(), mesh, model, "g_z"), 1e-6)


def test_a_large_mesh_hides_no_matrix(rng):
    mesh = Mesh(np.arange(201.0), np.arange(201.0), np.arange(-50.0, 1))
    stations = (*rng.uniform(0, 200, (2, 200_000)), 1.0)
    operator = mesh_gravity(stations, mesh)
    gradient = jax.grad(lambda model, operator: (operator(model) ** 2).sum())
    assert working_memory(gradient, np.zeros(mesh.shape), operator) < 400e6
    with pytest.raises(MemoryError, match=r"3,200.00 GB.*matrix-free"):
        mesh_gravity(stations, mesh, path="stored")


def test_a_second_survey_of_the_same_size_does_not_recompile(mesh):
    mesh_gravity(grid(), mesh)(np.ones(mesh.shape))
    with no_compilation():
        mesh_gravity(grid(height=30.0), mesh)(np.ones(mesh.shape))


def test_bad_meshes_and_models_are_named(mesh):
    with pytest.raises(ValueError, match="upward must be two or more cell edges in ascending"):
        Mesh([0, 1], [0, 1], [0, -1])
    with pytest.raises(ValueError, match="one height per column"):
        mesh.below(np.zeros((7, 5)))
    with pytest.raises(ValueError, match=r"model has shape \(140,\)"):
        mesh_gravity(grid(), mesh)(np.zeros(140))
    with pytest.raises(ValueError, match="NaN"):
        mesh_gravity(grid(), mesh)(np.full(mesh.shape, np.nan))
