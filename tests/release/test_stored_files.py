"""Files that a release wrote open whole. They are synthetic, and `record.sh` made them."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from helpers import assert_close
from numpy.testing import assert_allclose, assert_array_equal

from jaxfield import fields, forward, io

STORED = Path(__file__).with_name("synthetic")


def written(part):
    """Each release's folder of this part, and what it held when it wrote it."""
    folders = sorted(STORED.glob(f"*/{part}"))
    assert folders
    cases = [(folder, json.loads((folder / "expected.json").read_text())) for folder in folders]
    return pytest.mark.parametrize(("folder", "held"), cases, ids=[f.parent.name for f in folders])


@written("models")
@pytest.mark.parametrize(
    "name", ["density.nc", "density.den", "susceptibility.nc", "susceptibility.sus"]
)
def test_models(folder, held, name):
    model, quantity = io.read_model(folder / name), Path(name).stem
    assert (model.quantity, model.crs) == (quantity, held["crs"] if ".nc" in name else None)
    assert_allclose(model.values, held[quantity], rtol=1e-8)
    assert_array_equal(model.mesh.active, held["active"])
    for axis, edges in zip(("easting", "northing", "upward"), held["edges"], strict=True):
        assert_array_equal(getattr(model.mesh, axis), edges)


@written("models")
def test_vtk_which_only_viewers_read_is_written_as_it_was(folder, held, tmp_path):
    io.write_model(tmp_path / "again.vtk", io.read_model(folder / "density.nc"))
    assert (tmp_path / "again.vtk").read_bytes() == (folder / "density.vtk").read_bytes()


@written("models")
@pytest.mark.parametrize("layout", ["profile", "map"])
def test_contacts(folder, held, layout):
    table = pd.read_csv(folder / layout / "contact.csv")
    for variable, key in (("depth", "depth"), ("height", "heights"), ("ground", "ground")):
        grid = io.read_grid(folder / layout / "contact.nc", variable=variable)
        assert_array_equal(grid, held[layout][key])
        assert_allclose(table[variable], np.ravel(held[layout][key]), rtol=1e-12)
        assert (grid.units, grid.attrs["crs"]) == ("m", held["crs"])
        for axis, nodes in zip(grid.dims[::-1], held[layout]["nodes"], strict=True):
            assert_array_equal(grid[axis], nodes)


@written("properties")
def test_models_of_several_properties_and_rock_classes(folder, held):
    models = io.read_models(folder / "model.nc")
    assert {name: cells.tolist() for name, cells in models.values.items()} == held["values"]
    assert_array_equal(models.mesh.active, held["active"])
    assert (list(models.class_names), models.demagnetization) == (held["classes"], True)
    rocks = [vars(rock) for rock in io.read_rock_classes(folder / "classes.toml")]
    assert json.loads(json.dumps(rocks)) == held["rocks"]


def keys(tree, above=""):
    items = tree.items() if isinstance(tree, dict) else ()
    return {name for key, value in items for name in (above + key, *keys(value, f"{above}{key}."))}


@written("models")
def test_the_same_command_writes_every_key_and_column_again(folder, held, command):
    shutil.copy(folder / "profile.csv", ".")
    command(f"invert profile.csv --contact --contrast 400 --sigma 0.05 --crs {held['crs']}")
    places = folder / "profile", Path("out")
    old, new = (json.loads((place / "summary.json").read_text()) for place in places)
    assert old["format_version"] <= new["format_version"]
    assert keys(old) <= keys(new)
    assert old["inputs"].items() <= new["inputs"].items()
    assert old["settings"].items() <= new["settings"].items()
    old, new = (xr.load_dataset(place / "contact.nc") for place in places)
    assert pyproj.CRS.from_cf(new.crs.attrs) == pyproj.CRS.from_cf(old.crs.attrs)
    for name in ("x", *old.data_vars):
        assert_allclose(new[name], old[name], rtol=0, atol=10)  # metres, of 400


@written("grids")
def test_grids(folder, held):
    for name in held["files"]:
        grid = io.read_grid(folder / name)
        assert_allclose(grid, held["values"], rtol=1e-14, err_msg=name)
        assert (grid.name, grid.dims) == ("tfa", ("northing", "easting")), name
        assert held["attrs"].items() <= grid.attrs.items(), name
        for axis in grid.dims:
            assert_array_equal(grid[axis], held[axis], name)
    for name in ("profile.nc", "profile.csv"):
        profile = io.read_grid(folder / name)
        assert_allclose(profile, held["values"][0], rtol=1e-14)
        assert_array_equal(profile.x, [0, 10, 20, 30, 40])
        assert held["profile"].items() <= profile.attrs.items(), name


@written("bodies")
def test_bodies(folder, held):
    model = io.read_bodies(folder / "fitted.toml")
    assert (model.title, model.main_field) == ("Synthetic: every shape", held["main_field"])
    assert model.stations == {"profile": [-500, 500, 100], "height": 5}
    assert list(model.bodies) == list(held["bodies"])
    for name, body in model.bodies.items():
        assert body.shape == name
        assert {key: np.array(value).tolist() for key, value in body.items()} == held["bodies"][
            name
        ]
        marks = [part[name].get("density") for part in (model.free, *model.bounds)]
        assert marks == ([None] * 3 if name == "trend" else [True, 0, 900])


@pytest.mark.slow
@written("bodies")
def test_bodies_give_the_fields_that_they_gave(folder, held):
    model, stations = io.read_bodies(folder / "fitted.toml"), tuple(map(np.array, held["stations"]))
    assert_close(forward.model_gravity(stations, model.bodies), held["gravity"], 1e-9)
    magnetic = forward.model_magnetic(stations, model.bodies, **model.main_field)
    assert_close(magnetic, held["magnetic"], 1e-9)


@written("bodies")
def test_layers(folder, held):
    layers = io.read_layers(folder / "layers.toml")
    assert {name: getattr(layers, name).tolist() for name in held["layers"]} == held["layers"]
    assert layers.title == "Synthetic: three layers"


@written("approximations")
def test_approximations(folder, held):
    for geometry, expected in held.items():
        field = io.read_approximation(folder / f"{geometry}.nc")
        assert (field.carriers.geometry, field.converged) == (geometry, expected["converged"])
        for name in ("stations", "data", "sigma"):
            assert_array_equal(getattr(field, name), expected[name])
        points = np.array(expected["points"])
        assert_close(field.predict(points), expected["field"], 1e-8)
        assert_close(field.predict(points, "up"), expected["up"], 1e-8)


def test_both_formats_of_approximations_are_kept():
    versions = {xr.load_dataset(file).format_version for file in STORED.glob("*/approx*/*.nc")}
    assert versions >= {1, 2}


@pytest.mark.parametrize(
    "file",
    [file for file in sorted(STORED.glob("*/checkpoints/*.npz")) if file.stem != "own"],
    ids=lambda file: f"{file.parents[1].name}-{file.stem}",
)
def test_a_killed_inversion_resumes(file):
    folder, run = file.parent, file.stem
    held = json.loads((folder / "expected.json").read_text())
    workflow, file, options = held[run]["call"]
    survey, stages = io.read_survey(folder / file), []
    result = getattr(fields, workflow)(
        survey.coordinates,
        survey.data,
        **options,
        checkpoint=io.Checkpoint(folder / f"{run}.npz", every=math.inf),
        callback=lambda so_far: stages.append(len(so_far.history.steps)),
    )
    assert any(note.startswith("Resuming") for note in result.notes)
    assert stages[1] > 2  # the first stage that this run reports is not the search's first
    assert_array_equal(result.history.misfit[:2], held[run]["misfits"])
    assert result.converged
    assert (abs(result.predicted - held[run]["predicted"]) < result.sigma).all()
    had_other_defaults = "defaults" in run and folder.parent.name in ("e5341f2", "c205e09")
    assert any("earlier jaxfield" in note for note in result.notes) == had_other_defaults


@written("checkpoints")
def test_a_checkpoint_of_ones_own_loop(folder, held):
    state = io.Checkpoint(folder / "own.npz").load("a loop of one's own")
    assert state | {"model": state["model"].tolist()} == held["own"]


@written("seismic")
def test_traces_and_picks(folder, held):
    for name in ("traces.sgy", "traces.su"):
        traces = io.read_traces(folder / name)
        for key, values in held["traces"].items():
            assert_array_equal(getattr(traces, key), values, key)
    for found, expected in zip(io.read_picks(folder / "picks.sgt"), held["picks"], strict=True):
        assert_allclose(found, expected, rtol=1e-8)
