"""The commands on grids. They run in this process, which spares each the imports."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_close, assert_inner, with_noise

from jaxfield import fields, forward, io

EAST, NORTH = np.meshgrid(np.arange(-32, 32) * 100.0, np.arange(-30, 30) * 100.0)
SPHERE = {"centre": (200, -100, -400), "radius": 150, "density": 900, "susceptibility": 0.05}


def gravity(height=0.0, field="g_z"):
    body = forward.Body("sphere", **SPHERE)
    return np.asarray(forward.model_gravity((EAST, NORTH, height), body, field))


def save(values, units="mGal", name="in.tif", offset=(0, 0), **attrs):
    axes = {"northing": NORTH[:, 0] + offset[1], "easting": EAST[0] + offset[0]}
    io.write_grid(name, xr.DataArray(values, axes, attrs={"units": units, **attrs}), overwrite=True)


def summary():
    with open("out/summary.json") as file:  # noqa: PTH123
        return json.load(file)


def codes():
    return [finding["code"] for finding in summary()["findings"]]


def test_filters_combine_and_units_follow(command):
    save(gravity(), crs="EPSG:32735", offset=(5e5, 7e6), registration="pixel")
    command("transform in.tif --upward 100 --derivative down --format geotiff")
    result = io.read_grid("out/transformed.tif")
    assert_inner(result, gravity(100.0, "g_zz") * 1e-4)
    assert (result.units, result.attrs["crs"], result.registration) == (
        "mGal/m",
        "EPSG:32735",
        "pixel",
    )
    assert summary()["files"] == ["report.html", "spectrum.csv", "transform.png", "transformed.tif"]
    assert "exists already" in command("transform in.tif --tilt", code=1)


def test_the_declination_is_turned_to_the_grids_north(command):
    def total(*angles):
        return np.asarray(
            forward.model_magnetic(
                (EAST, NORTH, 0.0), forward.Body("sphere", **SPHERE), 5e4, *angles
            )
        )

    # In UTM zone 33, at 70° N and 5.3° east of its meridian, true north lies 5° to the west.
    save(total(50, 7), "nT", crs="EPSG:32633", offset=(702e3, 7775e3))
    assert "turned by -4.9" in command("transform in.tif --pole --inclination 50 --declination 12")
    assert_inner(io.read_grid("out/transformed.nc"), total(90, 0))
    scripted = fields.reduce_to_pole(io.read_grid("in.tif"), None, 50, 12, north="true")
    assert_close(scripted, io.read_grid("out/transformed.nc"), 1e-12)


@pytest.mark.parametrize("stabilizer", ["iteration", "strakhov"])
def test_downward_past_the_sources_is_noted(command, stabilizer):
    save(with_noise(gravity(), 0.001))
    command(f"transform in.tif --downward 600 --stabilizer {stabilizer}")
    assert "passes the shallowest sources" in " ".join(summary()["notes"])
    assert "below_sources" in codes()


def test_an_iteration_that_ends_early_is_a_finding(command):
    save(with_noise(gravity(), 0.001))
    command("transform in.tif --downward 100 --stabilizer iteration")
    assert (summary()["converged"], codes()) == (True, [])
    command("transform in.tif --downward 100 --stabilizer iteration --noise 1e-9 --overwrite")
    assert (summary()["converged"], codes()) == (False, ["not_converged"])


@pytest.mark.slow
def test_methods_that_take_places(command, tmp_path):
    save(with_noise(gravity(), 0.005) + 20 + EAST / 1000)
    command("separate in.tif --method interpolation --degree 1 --exclude -2000/2400/-2200/2000")
    assert_close(io.read_grid("out/local.nc"), gravity(), 0.03)
    (tmp_path / "m.toml").write_text(
        '[bodies.ore]\nshape = "sphere"\ncentre = [200, -100, -400]\nradius = 150\n'
        "density = { value = 300, free = true }\n"
    )
    command("separate in.tif --method bodies --model m.toml --degree 1 --overwrite")
    assert summary()["factors"]["ore"] == pytest.approx(3, rel=0.01)
    depth = 800 - 500 * gravity()
    wells = {"X": EAST[::7, ::7], "Y": NORTH[::7, ::7], "Depth (km)": depth[::7, ::7] / 1000}
    pd.DataFrame({name: column.ravel() for name, column in wells.items()}).to_csv(
        "wells.csv", sep=";"
    )
    command("separate in.tif --method correlation --wells wells.csv --degree 1 --overwrite")
    assert_close(io.read_grid("out/depth.nc"), depth, 0.02)


@pytest.mark.slow
def test_a_profile_is_split_and_swept(command):
    x = np.arange(81) * 40.0
    parts = [
        np.asarray(forward.line_gravity((x, 0.0), (at, -300.0), 2e7)) for at in (1200.0, 2000.0)
    ]
    pd.DataFrame({"distance": x, "bouguer_mgal": with_noise(sum(parts), 0.002)}).to_csv(
        "line.csv", index=False
    )
    command("separate line.csv --method split --at 1600")
    assert_close(io.read_grid("out/right.csv"), parts[1], 0.05)
    boxes = "--box 1000/1400/-450/-150 --box 1800/2200/-450/-150"
    command(f"separate line.csv --method sweeping {boxes} --overwrite")
    assert_close(io.read_grid("out/box_1.csv"), parts[0], 0.05)


def test_detection_in_degrees_gives_places_in_degrees_and_sizes_in_metres(command):
    axes = {"latitude": NORTH[:, 0] / 111_412 + 60, "longitude": EAST[0] / 55_800 + 10}
    io.write_grid("in.nc", xr.DataArray(with_noise(gravity(), 0.002), axes))
    assert "in degrees" in command("detect in.nc --euler 2")
    place = pytest.approx([10 + 200 / 55_800, 60 - 100 / 111_412], abs=3e-4)
    first = pd.read_csv("out/anomalies.csv").iloc[0]
    assert [first.longitude, first.latitude] == place
    assert (first.length, first.width) == pytest.approx((613, 613), rel=0.15)
    depths = pd.read_csv("out/euler.csv").median()
    assert [depths.longitude, depths.latitude] == place
    assert depths.depth == pytest.approx(400, rel=0.05)


@pytest.mark.slow
def test_flight_lines_become_a_grid_that_is_blank_far_from_them(command):
    flown = np.s_[18:42:2, 18:50]
    east, north, clean = (v[flown].ravel() for v in (EAST, NORTH, gravity(50.0)))
    table = {"X": east, "Y": north, "Z": 50, "Line": north, "Bouguer": with_noise(clean, 0.003)}
    pd.DataFrame(table)[(east < 900) | (north < 200)].to_csv("lines.csv", index=False)
    command("grid lines.csv --line line --at-height 150 --cell-size 100 --max-distance 250")
    result, nodes = io.read_grid("out/field.nc"), np.s_[18:41, 18:50]
    is_flown = (east < 900) | (north < 200)
    away = np.hypot(EAST[..., None] - east[is_flown], NORTH[..., None] - north[is_flown]).min(-1)
    far = away[nodes] > 250
    assert_inner(result, gravity(150.0)[nodes], 0.02, far)
    assert_inner(io.read_grid("out/d_up.nc"), -1e-4 * gravity(150.0, "g_zz")[nodes], 0.05, far)
    assert (result.units, bool(result[-1, -1].isnull())) == ("mGal", True)
    assert max(summary()["control"]["held_out"]) < 0.02 * clean.max()
    saved = io.read_approximation("out/approximation.nc")
    assert float(saved.predict((0, 0, 150))) == pytest.approx(
        result.sel(easting=0, northing=0).item()
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("transform in.tif", "Name a transform"),
        ("transform wide.nc --pole --region 0/50/0/25 --project", "--inclination"),
        ("transform in.tif --pole", "magnetic grid, not mGal"),
        ("separate in.tif --method low-pass --wavelength 2", "in metres"),
        ("transform in.tif --upward -50", "--upward must be above zero"),
        ("transform in.tif --low-pass 2", "in metres"),
        ("transform in.tif --tilt --region 9e5/1e6/0/9", "holds no node"),
        ("transform wide.nc --tilt", "--project"),
        ("transform wide.nc --tilt --project", "--region"),
        ("separate in.tif --radius 50", "needs --method mean or ring"),
        ("separate in.tif --method sweeping", "needs --box"),
        ("detect missing.nc", "No such file"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(command, tmp_path, words, message):
    save(EAST)
    axes = {"lat": np.linspace(0, 60, 9), "lon": np.linspace(0, 120, 9)}
    io.write_grid("wide.nc", xr.DataArray(np.ones((9, 9)), axes))
    assert message in command(words, code=1)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["blanca*/*", "mississippi*/*"])
def test_public_grids_keep_their_gaps_and_crs(command, public_data, pattern):
    (file,) = (public_data / "potential").glob(pattern)
    source = io.read_grid(file)
    for words, name in (
        ("transform --tilt", "transformed"),
        ("separate", "local"),
        ("detect", "residual"),
    ):
        command(f"{words} --overwrite", file)
        result = io.read_grid(f"out/{name}.nc")
        assert np.array_equal(result.isnull(), source.isnull())
        assert result.attrs["crs"] == source.attrs["crs"]
