import dataclasses
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jaxfield import io
from jaxfield.forward import Mesh

NAMES = ("host rock", 'Erzgang "Süd", 5% / 鉱石', "host_rock", "", "Unknown")
FIELD = {"intensity": 52_000.0, "inclination": -60.0, "declination": 7.5}
VECTOR = [f"magnetization_{axis}" for axis in ("east", "north", "up")]


@pytest.fixture
def models(rng):
    mesh = Mesh(5e5 + np.array([0, 10, 30, 70]), [7e6, 7e6 + 5, 7e6 + 15], [-90, -40, -10, 0, 4])
    mesh = mesh.below(rng.uniform(-20, 5, (2, 3)))
    names = ["density", "susceptibility", *VECTOR, "magnetization_declination"]
    values = {name: rng.uniform(0.1, 1, mesh.shape) * mesh.active for name in names}
    values["rock_class"] = rng.integers(0, len(NAMES), mesh.shape) * mesh.active
    return io.MeshModels(mesh, values, "EPSG:32735", FIELD, True, NAMES)


def only(models, *names):
    return dataclasses.replace(models, values={name: models.values[name] for name in names})


def test_everything_comes_back_from_netcdf(tmp_path, models):
    io.write_models(tmp_path / "a.nc", models)
    back = io.read_models(tmp_path / "a.nc")
    assert list(back.values) == list(models.values)
    for name, values in models.values.items():
        assert_array_equal(back.values[name], values, strict=True)
    assert_array_equal(back.mesh.prisms, models.mesh.prisms)
    assert_array_equal(back.mesh.active, models.mesh.active)
    assert (back.crs, back.main_field, back.demagnetization) == ("EPSG:32735", FIELD, True)
    assert back.class_names == NAMES
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        classes = file["rock_class"]
        assert (file.format_version, classes.dtype.kind) == (2, "i")
        assert len(set(classes.flag_meanings.split())) == len(classes.flag_values) == len(NAMES)
        assert_array_equal(classes[:].mask, ~models.mesh.active)


def test_one_property_stays_format_1_with_its_main_field(tmp_path, models):
    io.write_models(tmp_path / "a.nc", only(models, "susceptibility"))
    assert xr.load_dataset(tmp_path / "a.nc").format_version == 1
    assert io.read_models(tmp_path / "a.nc").main_field == FIELD
    assert io.read_model(tmp_path / "a.nc").quantity == "susceptibility"


def test_read_model_picks_one_or_asks(tmp_path, models):
    io.write_models(tmp_path / "both.nc", models)
    for name in ("density", "susceptibility"):
        one = io.read_model(tmp_path / "both.nc", quantity=name)
        assert_array_equal(one.values, models.values[name])
    with pytest.raises(ValueError, match="Choose one with `quantity`"):
        io.read_model(tmp_path / "both.nc")
    io.write_models(tmp_path / "vector.nc", only(models, "density", *VECTOR))
    assert io.read_model(tmp_path / "vector.nc").quantity == "density"
    with pytest.raises(ValueError, match="no susceptibility"):
        io.read_model(tmp_path / "vector.nc", quantity="susceptibility")


def test_two_ubc_models_share_their_mesh(tmp_path, models):
    for name, suffix in (("density", "den"), ("susceptibility", "sus")):
        io.write_models(tmp_path / f"a.{suffix}", models)
        back = io.read_models(tmp_path / f"a.{suffix}").values
        assert list(back) == [name]
        assert_allclose(back[name], models.values[name], rtol=1e-8)
    with pytest.raises(FileExistsError):
        io.write_models(tmp_path / "a.sus", models)
    with pytest.raises(ValueError, match="holds susceptibility, which is not among"):
        io.write_models(tmp_path / "b.sus", only(models, *VECTOR))


def test_vtk_holds_every_array_and_the_vector(tmp_path, models):
    io.write_models(tmp_path / "a.vtk", models)
    raw, active = (tmp_path / "a.vtk").read_bytes(), models.mesh.active.ravel()

    def after(heading, count):
        return np.frombuffer(raw.partition(f"{heading}\n".encode())[2], ">f8", count)

    vectors = after("VECTORS magnetization double", 72).reshape(24, 3)
    for name, values in list(models.values.items())[1:]:
        expected = np.where(active, values.ravel(), np.nan)
        assert_array_equal(after(f"{name} 1 24 double", 24), expected)
        if name in VECTOR:
            assert_array_equal(vectors[:, VECTOR.index(name)], expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"values": {}}, "no property"),
        ({"values": {"rho": np.zeros((4, 2, 3))}}, "Unknown property 'rho'"),
        ({"values": {"density": np.zeros((3, 2, 4))}}, "not the mesh's"),
        ({"values": {"density": np.full((4, 2, 3), np.nan)}}, "NaN"),
        ({"values": {"rock_class": np.full((4, 2, 3), 0.5)}}, "whole numbers"),
        ({"class_names": ("one",)}, "from 0 to 0"),
        ({"main_field": {"intensity": 5e4}}, "main_field must hold"),
        ({"main_field": FIELD | {"inclination": 120}}, "within ±90"),
    ],
)
def test_bad_models_are_refused_and_leave_nothing(tmp_path, models, change, words):
    with pytest.raises(ValueError, match=words):
        io.write_models(tmp_path / "a.nc", dataclasses.replace(models, **change))
    assert not list(tmp_path.iterdir())


def test_geoh5py_finds_each_value_at_its_centroid(tmp_path, models):
    geoh5py = pytest.importorskip("geoh5py", reason="geoh5py is missing; `make test` installs it")
    io.write_models(tmp_path / "a.geoh5", models)
    mesh = models.mesh
    with geoh5py.Workspace(tmp_path / "a.geoh5", mode="r") as workspace:
        (block,) = workspace.objects
        edges = mesh.easting, mesh.northing, mesh.upward
        i, j, k = (np.searchsorted(e, c) - 1 for e, c in zip(edges, block.centroids.T, strict=True))
        assert len({*zip(i, j, k, strict=True)}) == mesh.active.size
        assert_allclose(block.centroids, mesh.prisms[k, j, i].reshape(-1, 3, 2).mean(-1), 1e-14)
        for name, values in models.values.items():
            (data,) = block.get_data(name)
            if name == "rock_class":
                assert_array_equal(data.values, np.where(mesh.active, values + 1, 0)[k, j, i])
                legend = dict(data.value_map.map.tolist())
                assert tuple(legend[key].decode() for key in range(1, 5)) == NAMES[:4]
            else:
                assert_allclose(data.values, np.where(mesh.active, values, np.nan)[k, j, i], 1e-7)
        assert block.coordinate_reference_system["Code"] == "EPSG:32735"
        assert block.metadata["jaxfield"]["declination"] == 7.5
    io.write_model(tmp_path / "b.geoh5", io.MeshModel(mesh, models.values["density"], "density"))
    with pytest.raises(ValueError, match="writes but does not read"):
        io.read_models(tmp_path / "b.geoh5")


def test_a_missing_extra_gives_its_install_line_before_any_work(tmp_path, models, monkeypatch):
    monkeypatch.setitem(sys.modules, "geoh5py", None)
    io.require_model_format("model.nc")
    with pytest.raises(ModuleNotFoundError, match=r'pip install "jaxfield\[geoh5\]"'):
        io.require_model_format("model.geoh5")
    with pytest.raises(ModuleNotFoundError, match="pip install"):
        io.write_models(tmp_path / "new" / "a.geoh5", models)
    assert not list(tmp_path.iterdir())


def with_statistics(models, rng):
    statistics = {
        name: {key: rng.uniform(size=models.mesh.shape) * models.mesh.active for key in keys}
        for name, keys in (("density", ["resolved", "exceedance"]), ("susceptibility", ["std"]))
    }
    return dataclasses.replace(models, statistics=statistics, thresholds={"density": -50.0})


@pytest.mark.parametrize(
    ("kept", "stored"),
    [
        (["density"], ["resolved", "exceedance"]),
        (["density", "susceptibility"], ["density_resolved", "susceptibility_std"]),
    ],
)
def test_statistics_come_back_and_are_no_properties(models, rng, tmp_path, kept, stored):
    models = only(with_statistics(models, rng), *kept)
    for suffix in "nc", "vtk":
        io.write_models(tmp_path / f"model.{suffix}", models)
    found = io.read_models(tmp_path / "model.nc")
    assert (list(found.values), list(found.statistics)) == (kept, kept)
    assert found.thresholds == {"density": -50.0}
    for name in kept:
        for key, cells in models.statistics[name].items():
            assert_allclose(found.statistics[name][key], cells, rtol=1e-6)
    with xr.open_dataset(tmp_path / "model.nc") as dataset:
        assert dataset.format_version == len(kept)
        for name in stored:
            assert_array_equal(dataset[name].notnull(), models.mesh.active)
            assert f"\n{name} 1 ".encode() in (tmp_path / "model.vtk").read_bytes()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"thresholds": {}}, "exceedance needs its value"),
        ({"statistics": {"density": {"mode": 1}}}, "Unknown statistic"),
        ({"statistics": {"rock_class": {}}}, "Unknown property"),
        ({"statistics": {"density": {"std": np.ones(3)}}}, "density's std have shape"),
    ],
)
def test_wrong_statistics_are_refused(models, rng, tmp_path, change, words):
    wrong = dataclasses.replace(with_statistics(models, rng), **change)
    with pytest.raises(ValueError, match=words):
        io.write_models(tmp_path / "model.nc", wrong)
