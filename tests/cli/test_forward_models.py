import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import jaxfield as jf
from jaxfield.cli.commands import forward

# Far from its zone's meridian, where the two norths differ by over 5°
MESH = jf.forward.Mesh(7e5 + 50.0 * np.arange(4), 7.775e6 + 50.0 * np.arange(3), [400, 450, 500])
CELLS = np.random.default_rng(0).uniform(0.01, 0.1, MESH.shape)
FIELD = {"intensity": 52_000.0, "inclination": 70.0, "declination": 7.0}
GRID = "--grid 699900/700300/7774900/7775200/100 --height 530"
PRISMS = MESH.prisms.reshape(-1, 6)


@pytest.fixture
def saved(command):
    values = {"density": 1e4 * CELLS, "susceptibility": CELLS}
    models = jf.io.MeshModels(MESH, values, "EPSG:32633", FIELD)
    for name in ("model.nc", "model.den", "model.sus"):
        jf.io.write_models(name, models)


def test_every_component_reads_back_as_itself(command, saved):
    names = forward._GRAVITY + forward._MAGNETIC
    said = command(f"forward model.nc {GRID} --quantity {','.join(names)} --noise 1e-7")
    assert "Warning" not in said
    assert "A trend that an inversion fitted is not part of it" in said
    table = pd.read_csv("out/fields.csv")
    stations = tuple(table[name].to_numpy() for name in ("easting", "northing", "upward"))
    g, tensor = (
        jf.forward.prism_gravity(stations, PRISMS, 1e4 * CELLS.ravel(), name)
        for name in ("g", "tensor")
    )
    b = jf.forward.prism_magnetic(
        stations, PRISMS, jf.forward.magnetization(CELLS.ravel(), **FIELD)
    )
    turn = jf.io.Meaning.of_stations(stations, "EPSG:32633").true_north
    assert f"declination {7 - turn:.2f}° from true north" in said
    for name in names:
        true = FIELD | {"declination": 7 - turn} if name in forward._MAGNETIC else {}
        survey = jf.io.read_survey("out/fields.csv", quantity=name, **true)
        assert (survey.meaning.quantity, survey.crs) == (name, "EPSG:32633")
        if true:
            assert survey.field["declination"] == pytest.approx(7)
            along = survey.field.get("measured_direction", (70, 7))
            expected = jf.forward.total_field_anomaly(b, *along)
        elif name == "g_uv":
            expected = (tensor[1, 1] - tensor[0, 0]) / 2
        else:
            expected = (g if len(name) == 3 else tensor)[tuple(map("enz".index, name[2:]))]
        peak = float(abs(expected).max())
        np.testing.assert_allclose(survey.data, expected, atol=1e-6 * peak)
        np.testing.assert_allclose(survey.sigma, 1e-9 * peak, rtol=1e-4)


def test_a_ubc_model_takes_its_main_field_from_true_north(command, saved):
    command(f"forward model.nc {GRID}")
    first = pd.read_csv("out/fields.csv")
    assert list(first)[3:] == ["gravity_mgal", "tfa_nt"]
    turn = json.loads(Path("out/summary.json").read_text())["inputs"]["meaning"]["true_north"]
    assert abs(turn) > 4
    Path("model.msh").rename("cells.txt")
    field = f"--intensity 52000 --inclination 70 --declination {7 - turn} --crs EPSG:32633"
    command(f"forward model.sus --mesh cells.txt {GRID} {field} --overwrite")
    np.testing.assert_allclose(pd.read_csv("out/fields.csv")["tfa_nt"], first["tfa_nt"], atol=1e-4)


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (f"model.nc {GRID} --quantity g_z,gxx", "--quantity 'gxx' is not known"),
        (f"model.den {GRID} --quantity b_u", "b_u needs a susceptibility"),
        (f"model.sus {GRID} --inclination 60", "Give --intensity and --declination"),
        (f"model.nc {GRID} --crs EPSG:32634", "is in EPSG:32633"),
        (f"model.den {GRID} --demagnetization", "needs a susceptibility"),
        ("model.nc --profile 0/100/10", "ground reaches up to 500 m"),
        ("model.nc", "Give one of --stations"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(command, saved, words, error):
    assert error in command(f"forward {words}", code=1)
    assert not Path("out").exists()


def test_bodies_give_other_components(command):
    command("forward --profile 0/900/100 --quantity g_zz,g_uv", ROOT / "models/fault.toml")
    table = pd.read_csv("out/fields.csv")
    # Along the strike nothing changes, so by Laplace's equation g_uv is half of g_zz.
    assert abs(table["g_zz_eotvos"]).max() > 0.1
    np.testing.assert_allclose(table["g_uv_eotvos"], table["g_zz_eotvos"] / 2, atol=1e-9)


def test_a_strong_ubc_model_is_asked_about_demagnetization(command):
    models = jf.io.MeshModels(MESH, {"susceptibility": 10 * CELLS}, None, FIELD, True)
    jf.io.write_models("model.sus", models)
    words = f"forward model.sus {GRID} --intensity 52000 --inclination 70 --declination 7"
    assert "give --demagnetization" in " ".join(command(words).split())
    assert "Warning" not in command(f"{words} --demagnetization --overwrite")
