import discretize
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from jaxfield.forward import Mesh
from jaxfield.io import MeshModel, read_mesh, read_model, write_model


@pytest.fixture
def model(rng):
    mesh = Mesh(5e5 + np.array([0, 10, 30, 70]), [7e6, 7e6 + 5, 7e6 + 15], [-90, -40, -10, 0, 4])
    mesh = mesh.below(rng.uniform(-20, 5, (2, 3)))
    return MeshModel(mesh, rng.normal(0, 300, mesh.shape) * mesh.active, "density", "EPSG:32735")


@pytest.mark.parametrize("name", ["model.nc", "model.den"])
def test_a_model_comes_back(tmp_path, model, name):
    write_model(tmp_path / name, model)
    back = read_model(tmp_path / name)
    np.testing.assert_allclose(back.values, model.values, rtol=1e-8)
    np.testing.assert_array_equal(back.mesh.prisms, model.mesh.prisms)
    np.testing.assert_array_equal(back.mesh.active, model.mesh.active)
    assert back.crs == (model.crs if name == "model.nc" else None)


def test_discretize_reads_the_ubc_model_in_grams_per_cubic_centimetre(tmp_path, model):
    write_model(tmp_path / "model.den", model)
    mesh = discretize.TensorMesh.read_UBC(str(tmp_path / "model.msh"))
    values = mesh.read_model_UBC(str(tmp_path / "model.den"))
    centres = model.mesh.prisms.reshape(-1, 3, 2).mean(-1)
    np.testing.assert_allclose(mesh.cell_centers, centres, rtol=1e-14)
    expected = np.where(model.mesh.active, model.values / 1000, -100).ravel()
    np.testing.assert_allclose(values, expected, rtol=1e-8)


def test_vtk_holds_the_edges_and_cells_with_easting_fastest(tmp_path, model):
    write_model(tmp_path / "model.vtk", model)
    raw = (tmp_path / "model.vtk").read_bytes()
    assert b"DIMENSIONS 4 3 5\n" in raw
    up = np.frombuffer(raw.partition(b"Z_COORDINATES 5 double\n")[2], ">f8", 5)
    cells = np.frombuffer(raw.partition(b"LOOKUP_TABLE default\n")[2], ">f8", 24)
    np.testing.assert_array_equal(up, model.mesh.upward)
    np.testing.assert_array_equal(cells[:3], model.values[0, 0])


def test_nothing_is_overwritten_unasked(tmp_path, model):
    (tmp_path / "model.msh").write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite"):
        write_model(tmp_path / "model.den", model)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("model.msh", "mine")]


def test_a_newer_format_is_refused(tmp_path, model):
    write_model(tmp_path / "model.nc", model)
    dataset = xr.load_dataset(tmp_path / "model.nc")
    assert (dataset.attrs["format_version"], dataset["density"].attrs["units"]) == (1, "kg m-3")
    dataset.assign_attrs(format_version=99).to_netcdf(tmp_path / "newer.nc")
    with pytest.raises(ValueError, match="newer jaxfield"):
        read_model(tmp_path / "newer.nc")


def test_mesh_files_with_repeats_and_with_faults(tmp_path):
    path = tmp_path / "mesh.msh"
    path.write_text("3 1 2 ! cells\n500 39000 10\n20 2*10.0\n5\n1\n4\n")
    mesh = read_mesh(path)
    assert (mesh.easting.tolist(), mesh.upward.tolist()) == ([500, 520, 530, 540], [5, 9, 10])
    for text, message in (("3 1 2\n0 0 0\n3*1\n", "cut short"), ("1e12 1 1\n0 0 0\n", "100,000")):
        path.write_text(text)
        with pytest.raises(ValueError, match=message):
            read_mesh(path)


def test_a_model_in_metres_lands_rightly_on_a_map_in_feet(tmp_path):
    mesh = Mesh(1_828_800 + 10.0 * np.arange(4), 640_080 + 10.0 * np.arange(3), [-10, 0])
    write_model(tmp_path / "a.nc", MeshModel(mesh, np.ones(mesh.shape), "density", "EPSG:2227"))
    with rasterio.open(f"NETCDF:{tmp_path / 'a.nc'}:density") as file:
        place = pyproj.Transformer.from_crs(file.crs.to_wkt(), 2227).transform(*file.xy(0, 0))
    assert place == pytest.approx(np.array([1_828_805, 640_095]) * 3937 / 1200, abs=0.01)


def test_a_path_is_no_mesh(tmp_path):
    with pytest.raises(TypeError, match="read_mesh"):
        read_model(tmp_path / "model.den", "mesh.txt")
