"""The flags that shape a 3-D model or a contact, and choose its fit."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxfield import fields, forward, io

STATIONS = tuple(v.ravel() for v in np.meshgrid(np.arange(12) * 50.0, np.arange(12) * 50.0, 0.0))
CLEAN = np.asarray(forward.prism_gravity(STATIONS, [190, 360, 210, 380, -210, -80], 500))
DATA = CLEAN + np.random.default_rng(0).normal(0, 0.01, CLEAN.shape)
WORDS = "invert g.csv --sigma 0.01 --trend none"


def write(values, stations=STATIONS):
    columns = dict(zip(("easting", "northing", "upward"), stations, strict=True))
    pd.DataFrame({**columns, "gravity_mgal": values}).to_csv("g.csv", index=False)


def summary():
    return json.loads(Path("out/summary.json").read_text())


def test_the_flags_give_the_model_of_the_workflow(command):
    write(DATA)
    command(f"{WORDS} --norms 0,2,2,1 --smoothing-length 100,200,50 --alpha 1e-5 --lower 0")
    options = {"norms": (0, 2, 2, 1), "smoothing_length": (100, 200, 50), "bounds": (0, None)}
    expected = fields.invert_gravity(STATIONS, DATA, 0.01, alpha=1e-5, **options)
    np.testing.assert_allclose(io.read_model("out/model.nc").values, expected.model, atol=1)
    assert (summary()["alpha"], summary()["settings"]["norms"]) == (1e-5, [0, 2, 2, 1])


def test_a_robust_loss_passes_over_a_spike(command):
    write(DATA + 0.8 * (np.arange(144) == 30))
    assert "outliers clipped" in command(f"{WORDS} --loss huber")
    assert abs(pd.read_csv("out/predicted.csv").predicted - CLEAN).max() < 0.15 * 0.8


def test_a_model_file_brings_its_mesh_as_the_reference_or_the_start(command):
    write(DATA)
    mesh = fields.design_mesh(STATIONS, depth=400)
    known = np.where(mesh.centres[2] < -300, 40.0, 0)[:, None, None] * np.ones(mesh.shape)
    for name in ("known.nc", "known.den"):
        io.write_model(name, io.MeshModel(mesh, known, "density"))
    command(f"{WORDS} --reference-model known.den")
    expected = fields.invert_gravity(STATIONS, DATA, 0.01, mesh=mesh, reference=known)
    np.testing.assert_allclose(io.read_model("out/model.nc").values, expected.model, atol=0.5)
    shutil.move("out/model.nc", "first.nc")
    command(f"{WORDS} --reference-model known.nc --start first.nc --overwrite")
    assert summary()["history"]["misfit"][0] == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(io.read_model("out/model.nc").values, expected.model, atol=3)


def test_a_body_cut_by_the_floor_is_warned_of_in_the_summary(command):
    write(DATA)
    assert "does not close" in command(f"{WORDS} --depth 120")
    assert any("--depth" in note and "does not close" in note for note in summary()["notes"])


@pytest.mark.slow
def test_a_contact_starts_from_an_earlier_one(command):
    x = np.linspace(-8000, 8000, 41)
    basin = forward.contact_gravity((x, 0), x, -900 * np.exp(-((x / 3000) ** 2)), 0, 400)
    write(basin + np.random.default_rng(0).normal(0, 0.1, 41), (x, 0 * x, 0 * x))
    words = "invert g.csv --sigma 0.1 --contact --contrast 400"
    assert "by gcv" in command(f"{words} --alpha gcv")
    first = summary()["misfit"]
    shutil.move("out/contact.nc", "first.nc")
    command(f"{words} --start first.nc --loss huber --overwrite")
    assert summary()["history"]["misfit"][0] == pytest.approx(first, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--norms 0,1", "--norms takes"),
        ("--norms 0,1,1,3", "from 0 to 2"),
        ("--smoothing-length 1,2", "--smoothing-length takes"),
        ("--alpha best", "Choose one of 'discrepancy'"),
        ("--alpha 1 --target 2", "--target is for the discrepancy"),
        ("--start absent.nc", "absent.nc"),
        ("--start chi.nc", "holds susceptibility"),
        ("--reference-model chi.sus", "holds susceptibility"),
        ("--start rho.nc --depth 300", "--depth cannot change the mesh of --start"),
        ("--reference-model rho.nc --start other.nc", "on other cells"),
        ("--contact --contrast 300 --reference-model 5", "does not apply to a contact"),
    ],
)
def test_bad_flags_are_named(command, flags, message):
    write(DATA)
    mesh, other = (forward.Mesh([0, 300, east], [0, 600], [-200, 0]) for east in (600, 700))
    files = {"chi.nc": mesh, "chi.sus": mesh, "rho.nc": mesh, "other.nc": other}
    for name, cells in files.items():
        quantity = "susceptibility" if "chi" in name else "density"
        io.write_model(name, io.MeshModel(cells, np.zeros(cells.shape), quantity))
    assert message in " ".join(command(f"{WORDS} {flags}", code=1).split())
    assert not Path("out/summary.json").exists()
