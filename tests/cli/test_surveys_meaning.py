"""What the data are survives from one command to the next."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from helpers import assert_close

from jaxfield import forward, io

EAST, NORTH = (part.ravel() for part in np.meshgrid(100.0 * np.arange(15), 100.0 * np.arange(15)))
BLOCK = [530, 870, 560, 840, -340, -110]
ORE = """
[bodies.ore]
shape = "sphere"
centre = [{}, {}, -200]
radius = 80
"""


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def gradient(field, rng):
    parts = {"g_uv": (("g_nn", 0.5), ("g_ee", -0.5))}.get(field, ((field, 1),))
    return sum(
        share * forward.prism_gravity((EAST, NORTH, 80.0), BLOCK, 500.0, field=name)
        for name, share in parts
    ) + rng.normal(0, 0.2, 225)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "field"), [("Gzz_Eotvos", "g_zz"), ("GUV", "g_uv")])
def test_a_gradient_inverts_as_what_it_is(command, rng, name, field):
    io.write_table("agg.csv", {"x": EAST, "y": NORTH, "z": 80, name: gradient(field, rng)})
    said = command("invert agg.csv --topography 0 --sigma 0.2 --trend none --lower 0")
    assert said.index(f"Quantity: gravity gradient {field}. Unit: Eotvos") < said.index("Mesh:")
    model = io.read_model("out/model.nc")
    assert 150 < model.values.max() < 750
    peak = np.unravel_index(model.values.argmax(), model.mesh.shape)[::-1]
    place = np.array([centres[i] for centres, i in zip(model.mesh.centres, peak, strict=True)])
    assert (place > BLOCK[::2]).all()
    assert (place < BLOCK[1::2]).all()
    assert io.read_survey("out/predicted.csv").field == {"field": field}
    assert "--contact takes g_z" in command("invert agg.csv --contact --contrast 300", code=1)


def test_a_block_is_fitted_to_a_gradient(command, rng):
    io.write_table("agg.csv", {"x": EAST, "y": NORTH, "z": 80, "GUV": gradient("g_uv", rng) + 5})
    Path("m.toml").write_text(
        f'[bodies.a]\nshape = "prism"\nbounds = {BLOCK}\ndensity = {{ value = 100, free = true }}\n'
        '[bodies.b]\nshape = "trend"\ngravity = { value = [0, 0, 0], free = [true, false, false] }'
    )
    command("fit m.toml agg.csv --sigma 0.2")
    assert summary()["parameters"]["a.density"]["value"] == pytest.approx(500, rel=0.02)
    assert summary()["parameters"]["b.gravity"]["value"][0] == pytest.approx(5, abs=0.05)


@pytest.mark.slow
def test_the_height_goes_from_grid_through_transform_to_invert(command, rng):
    east, north = rng.uniform(0, 1500, (2, 120))
    block = np.add(BLOCK, [0, 0, 0, 0, 1500, 1500])
    gravity = forward.prism_gravity((east, north, 1500.0), block, 500.0) + rng.normal(0, 0.002, 120)
    io.write_table("g.csv", {"x": east, "y": north, "height_msl": 1500, "gravity": gravity})
    assert "Height: 1,500 m above sea level" in command(
        "grid g.csv --no-control --cell-size 100 --format esri"
    )
    Path("out").rename("first")
    assert io.read_survey("first/d_up.asc").field == {"field": "g_zz"}
    command("transform first/field.asc --upward 100 --format geotiff")
    Path("out").rename("second")
    assert "Height: 1,600 m above sea level" in command(
        "invert second/transformed.tif --clearance 100"
    )
    assert io.read_model("out/model.nc").mesh.upward[-1] == 1500


@pytest.mark.slow
def test_forward_fit_and_separate_count_from_the_same_north(command):
    # At 90° east on the Antarctic map, true north points along the easting axis.
    field = "[field]\nintensity = 55000\ninclination = -70\ndeclination = -100\n"
    start = field + ORE.format(1_500_000, 0) + "remanence = [1, -20, 30]\nsusceptibility = {}"
    Path("true.toml").write_text(start.format(0.05))
    Path("m.toml").write_text(start.format("{ value = 0.02, free = true }"))
    command("forward true.toml --crs EPSG:3031 --grid 1499500/1500500/-500/500/50")
    made = pd.read_csv(Path("out").rename("first") / "fields.csv")
    on_map = forward.Body(
        "sphere", centre=(1.5e6, 0, -200), radius=80, susceptibility=0.05, remanence=(1, -20, 120)
    )
    assert_close(
        made.tfa_nt,
        forward.model_magnetic((made.easting, made.northing, 0), on_map, 55e3, -70, -10),
        1e-3,
    )
    for flags in ("", "--declination -100"):
        command(f"fit m.toml first/fields.csv --sigma 0.1 --overwrite {flags}")
        assert summary()["parameters"]["ore.susceptibility"]["value"] == pytest.approx(0.05, 1e-4)
    Path("m.toml").write_text(start.format("{ value = 0.05, free = true }"))
    command("separate first/fields.csv --method bodies --model m.toml --overwrite")
    assert summary()["factors"]["ore"] == pytest.approx(1, 1e-4)


def test_a_body_is_separated_from_a_grid_in_feet_and_microgals(command):
    x = 100.0 * np.arange(-20, 21)
    east, north = np.meshgrid(0.3048 * x, 0.3048 * x)
    gravity = 1000 * forward.model_gravity(
        (east, north, 50.0), forward.Body("sphere", centre=(0, 0, -200), radius=80, density=900)
    )
    axes = {axis: (axis, x, {"units": "ft"}) for axis in "yx"}
    xr.DataArray(gravity, axes | {"upward": 50.0}, ("y", "x"), attrs={"units": "uGal"}).to_netcdf(
        "g.nc"
    )
    Path("m.toml").write_text(ORE.format(0, 0) + "density = { value = 300, free = true }")
    said = command("separate g.nc --method bodies --model m.toml")
    assert "Unit: uGal. CRS: not given, positions read in ft. Height: 50 m." in said
    assert summary()["factors"]["ore"] == pytest.approx(3)
    assert_close(io.read_grid("out/regional.nc"), gravity, 1e-6)
    for flags, message in (
        ("--quantity g_zz --units E", "takes g_z"),
        ("--units counts", "--units"),
    ):
        assert message in command(
            f"separate g.nc --method bodies --model m.toml --overwrite {flags}", code=1
        )


def test_a_region_across_greenwich(command, rng):
    axes = {"lat": np.arange(40, 61) / 10, "lon": np.arange(3600) / 10}
    xr.DataArray(rng.normal(size=(21, 3600)), axes, name="tmi_rtp").to_netcdf("world.nc")
    command("transform world.nc --region=-2/2/4/6 --upward 5000")
    result = io.read_grid("out/transformed.nc")
    assert result.longitude.values == pytest.approx(np.arange(-20, 21) / 10)
    assert io.meaning_of(result).heights == (5000, 5000)
    again = "transform out/transformed.nc --pole --inclination 20 --declination 0 --overwrite"
    Path("out").rename("first")
    assert "to the pole already" in command(again.replace("out/", "first/"), code=1)


@pytest.mark.slow
def test_the_ground_of_a_flight_is_handed_on_from_grid_to_invert(command, rng):
    east, north = rng.uniform(0, 1500, (2, 120))
    gravity = forward.prism_gravity((east, north, 300.0), BLOCK, 500.0) + rng.normal(0, 0.002, 120)
    table = {"x": east, "y": north, "gps_alt": 300, "dem": east / 50, "gravity": gravity}
    io.write_table("air.csv", table)
    assert "ground.csv" in command("grid air.csv --no-control --cell-size 150")
    Path("out").rename("first")
    assert "does not say where the ground is" in command("invert first/field.nc --max-steps 1")
    said = command("invert first/field.nc --topography first/ground.csv --max-steps 1 --overwrite")
    assert "does not say where" not in said
    mesh = io.read_model("out/model.nc").mesh
    assert mesh.centres[2][mesh.active.any((1, 2))].max() < 30


def test_gdal_finds_a_contact_in_its_place(tmp_path):
    nodes, depth = (5e5 + 100 * np.arange(4.0), 7e6 + 100 * np.arange(3.0)), np.zeros((3, 4))
    depth[2, 1] = 50
    result = SimpleNamespace(nodes=nodes, depth=depth, heights=-depth, ground=0 * depth)
    io.write_contact(tmp_path / "c.nc", result, (*np.meshgrid(*nodes), 0), crs="EPSG:32754")
    with rasterio.open(f"netcdf:{tmp_path / 'c.nc'}:depth") as file:
        assert next(file.sample([(500_100, 7_000_200)])).tolist() == [50]


def test_a_mesh_and_a_box_beside_a_survey_in_feet(command):
    places = {"x_ft": 1e5 + EAST, "y_ft": NORTH, "z_ft": 5}
    io.write_table("g.csv", places | {"gravity": np.hanning(225)})
    Path("m.msh").write_text("3 3 2\n100000 0 0\n3*500\n3*500\n2*100\n")
    assert "--mesh-unit" in command("invert g.csv --mesh m.msh", code=1)
    command("invert g.csv --mesh m.msh --mesh-unit ft --max-steps 1")
    edges = io.read_model("out/model.nc").mesh.easting
    assert edges == pytest.approx(0.3048 * (1e5 + 500 * np.arange(4)))
    box = "--box 100400/100900/400/900/-300/-100"
    assert "is in metres" in command(f"separate g.csv --method sweeping {box} --overwrite", code=1)
