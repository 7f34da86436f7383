"""`jaxfield invert` on several files and components, with what a geologist knows."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from synthetic_surveys import SPARSE, angle, gravity, grid, magnetic

from jaxfield import fields, io

MAIN_FIELD = "--intensity 50000 --inclination 60 --declination 15"


def write(name, **sets):
    places = np.broadcast_arrays(*next(iter(sets.values())).coordinates)
    table = {n: p.ravel() for n, p in zip(("easting", "northing", "upward"), places, strict=True)}
    for column, own in sets.items():
        table |= {column: own.data.ravel(), f"{column}_sigma": own.sigma}
    pd.DataFrame(table).to_csv(name, index=False)


def summary():
    return json.loads(Path("out/summary.json").read_text())


def test_a_joint_model_gives_its_own_predictions_again(command):
    write("g.csv", g_z=gravity(SPARSE))
    write("m.csv", tmi=magnetic())
    Path("holes.csv").write_text(
        "hole,x,y,z,from,to,density\nA,320,330,0,80,220,3.2\nB,9000,0,0,0,50,2.7\n"
    )
    Path("rocks.toml").write_text(
        "background_density = 2800\n[classes.host]\ndensity = {mean = 2800, spread = 20}\n"
        "susceptibility = {mean = 0, spread = 0.002}\n"
        "[classes.ore]\ndensity = {mean = 3200, spread = 40}\n"
        "susceptibility = {mean = 0.05, spread = 0.005}\n"
    )
    words = "--samples holes.csv --classes rocks.toml --upper density=420 --trend 0,1"
    printed = command(f"invert g.csv m.csv {MAIN_FIELD} {words}")
    assert "are left out: B." in printed and "background of 2800" in printed
    held, models = summary(), io.read_models("out/model.nc")
    assert held["converged"] and [own["name"] for own in held["data_sets"]] == [
        "g_z",
        "total_field",
    ]
    assert held["class_volumes"]["ore"] == pytest.approx(215 * 175 * 165, rel=0.3)
    assert set(models.values) == {"density", "susceptibility", "rock_class"}
    assert 380 < models.values["density"].max() <= 420
    assert_close(io.read_model("out/model.sus").values, models.values["susceptibility"], 1e-5)

    table = pd.read_csv("out/predicted.csv").query("data_set == 'total_field'")
    Path("out").rename("joint")
    command("forward joint/model.nc --stations m.csv --quantity total_field")
    assert_close(pd.read_csv("out/fields.csv").iloc[:, 3], table.predicted - table.regional, 1e-4)


def test_the_axes_of_a_tensor_decide_its_signs(command):
    zz, ez = (gravity(grid(40.0), name) for name in ("g_zz", "g_ez"))
    write("t.csv", Tzz=zz, Txz=fields.DataSet(ez.coordinates, -ez.data, ez.sigma))  # z is up
    refusal = command("invert t.csv --axes end", code=1)
    assert "in sign" in refusal and "--axes" in refusal and not Path("out/model.nc").exists()
    command("invert t.csv --axes enu")
    assert summary()["converged"] and len(summary()["data_sets"]) == 2


def test_a_direction_is_reported_and_written(command):
    write("m.csv", tmi=magnetic((-50, 200)))
    printed = command(
        f"invert m.csv {MAIN_FIELD} --magnetization direction --clearance 30 --trend 0"
    )
    assert angle(summary()["magnetization"].values(), (-50, 200)) < 10
    assert "The magnetization has inclination -" in printed
    assert io.read_models("out/model.nc").values["magnetization_up"].min() >= 0


def test_bounds_and_active_cells_come_from_files(command):
    write("g.csv", g_z=gravity())
    mesh = fields.design_mesh(grid(0.0))
    is_deep = np.broadcast_to(mesh.centres[2][:, None, None] < -50, mesh.shape)
    upper = np.where(mesh.centres[0] < 320, 60.0, 500) * np.ones(mesh.shape)
    io.write_model("upper.den", io.MeshModel(mesh, upper, "density"))
    np.savetxt("free.txt", is_deep[::-1].transpose(1, 2, 0).ravel(), fmt="%d")
    command("invert g.csv --upper upper.den --active free.txt --trend 0")
    model = io.read_model("out/model.nc").values
    assert not model[~is_deep].any()
    assert model[upper == 60].max() == pytest.approx(60) and model.max() > 60


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"g.csv m.csv {MAIN_FIELD} --upper 0.2", "must name its property"),
        (f"g.csv m.csv {MAIN_FIELD} --alpha 3", "Leave out --alpha"),
        (f"g.csv m.csv {MAIN_FIELD} --trend 0,1,2", "one for each of 2"),
        ("g.csv --upper susceptibility=1", "takes density here"),
        ("g.csv --upper high", "a number or a model file"),
        ("g.csv --magnetization vector", "--magnetization is for magnetic data"),
        ("g.csv --anisotropy 3", "needs --dip"),
        ("g.csv --background-density 2700", "needs --samples"),
        ("g.csv --contact --contrast 300 --dip 0", "does not apply to a contact"),
        ("g.csv m.csv --contact --contrast 300", "takes one survey"),
    ],
)
def test_flags_that_cannot_apply(command, words, message):
    write("g.csv", g_z=gravity(SPARSE))
    write("m.csv", tmi=magnetic())
    assert message in " ".join(command(f"invert {words}", code=1).split())
