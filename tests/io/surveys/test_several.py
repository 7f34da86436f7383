import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from jaxfield.cli.shared.several_surveys import SeveralSurveyFlags, read_several
from jaxfield.forward import point_gravity
from jaxfield.io import read_survey, read_surveys

EAST, NORTH = (a.ravel() for a in np.meshgrid([0.0, 90, 210], [0.0, 130, 240]))
PLACES = {"easting": EAST, "northing": NORTH, "height": 50.0}
VALUES = np.arange(1.0, 10)
FIELD = {"intensity": 5e4, "inclination": 60, "declination": 5}
WAYS = {"e": (1, 0, 0), "n": (0, 1, 0), "u": (0, 0, 1), "d": (0, 0, -1)}


@pytest.fixture
def write(tmp_path):
    def write(name="a.csv", title="", places=PLACES, **columns):
        (tmp_path / name).write_text(title + pd.DataFrame(places | columns).to_csv(index=False))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("axes", "title", "given"),
    [
        ("ned", "# x north, y east, z down\n", None),
        ("enu", "# Frame: ENU\n", None),
        ("end", "# NED frame\n", "east-north-down"),
    ],
)
def test_axes_give_every_sign(write, axes, title, given):
    source, mass = (40.0, 170.0, -120.0), 1e10
    offsets = np.array(source) - np.stack([EAST, NORTH, 50 + 0 * EAST], 1)
    r, gm = np.linalg.norm(offsets, axis=1), 6.6743e-11 * mass
    along = {axis: offsets @ WAYS[way] for axis, way in zip("xyz", axes, strict=True)}
    columns = {f"g{a}": 1e5 * gm * along[a] / r**3 for a in "xyz"}
    for a, b in ("xx", "xy", "xz", "yy", "yz", "zz"):
        columns[f"T{a}{b}"] = 1e9 * gm * (3 * along[a] * along[b] - (a == b) * r**2) / r**5
    path = write(title=title, **columns)
    surveys = read_surveys(path, quantity="all", axes=given)
    assert len(surveys) == 9
    for survey in (*surveys, read_survey(path, quantity="g_ez", axes=given)):
        true = point_gravity(survey.coordinates, source, mass, survey.name)
        np.testing.assert_allclose(survey.data, true, rtol=1e-5, atol=1e-9)


def test_open_axes_are_refused(write):
    with pytest.raises(ValueError, match="--axes"):
        read_surveys(write(title="# heights from USGS NED\n", gzz=VALUES, gxz=-VALUES))
    down = read_survey(write(bz=VALUES), axes="ned", **FIELD)
    assert (down.name, down.data[0]) == ("b_u", -1)


def test_falcon_gives_what_it_measures_with_own_rows_and_errors(write):
    uv = np.where(VALUES == 2, np.nan, -VALUES)
    path = write(GDD=3 * VALUES, GNE=VALUES, GUV=uv, GNE_err=2.0, GUV_err=3.0)
    found = [(s.name, len(s.data), s.sigma[0]) for s in read_surveys(path)]
    assert found == [("g_en", 9, 2), ("g_uv", 8, 3)]


def test_columns_of_any_name_take_their_quantities(write):
    path = write(A_NE=VALUES, A_UV=-VALUES, B_NE=VALUES + 1, B_UV=1 - VALUES)
    columns = {"value": ["A_NE", "A_UV", "B_NE", "B_UV"]}
    surveys = read_surveys(path, columns=columns, quantity=["g_en", "g_uv"] * 2)
    found = [(survey.name, survey.data[0]) for survey in surveys]
    assert found == [("A_NE_g_en", 1), ("A_UV_g_uv", -1), ("B_NE_g_en", 2), ("B_UV_g_uv", 0)]


def test_the_main_field_and_errors_go_where_they_belong(write):
    files = [write(bouguer=VALUES), write("b.csv", tmi=VALUES)]
    gravity, magnetic = read_surveys(files, sigma={"gravity": 0.1, "total_field": 2}, **FIELD)
    assert (gravity.field, gravity.sigma[0], gravity.path) == ({}, 0.1, files[0])
    assert (magnetic.field, magnetic.sigma[0]) == (FIELD, 2)
    both = write("c.csv", gravity_mgal=VALUES, tfa_nt=VALUES, sigma=1.0)
    far = write("d.csv", easting=EAST + 1e5, gravity=VALUES)
    for paths, options, message in [
        (files, {"sigma": 1}, "different units"),
        (both, {"quantity": "all"}, "different units"),
        (files, {"quantity": "g_z"}, "for each file"),
        ([files[0]] * 2, {}, "twice"),
        ([files[0], far], {}, "km from"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_surveys(paths, **options, **FIELD)


def test_files_come_onto_one_map(write):
    x, y = EAST + 790e3, NORTH + 7000e3
    lon, lat = pyproj.Transformer.from_crs(32735, 4326, always_xy=True).transform(x, y)
    x2, y2 = pyproj.Transformer.from_crs(32735, 32736, always_xy=True).transform(x, y)
    files = [
        write("a.csv", places={"lon": lon, "lat": lat, "height": 0.0}, tmi=VALUES),
        write("b.csv", "# EPSG:32735\n", easting=x, northing=y, gravity=VALUES),
        write("c.csv", "# EPSG:32736\n", easting=x2, northing=y2, tmi=2 * VALUES),
    ]
    a, b, c = read_surveys(files, **FIELD)
    assert [s.name for s in (a, b, c)] == ["a_total_field", "g_z", "c_total_field"]
    for survey in (a, c):
        np.testing.assert_allclose(survey.coordinates[:2], (x, y), atol=1e-3, rtol=0)
        assert survey.field["declination"] == pytest.approx(5 + b.meaning.true_north)


def test_a_ubc_declination_turns_with_its_map(write, tmp_path):
    x, y = EAST + 790e3, NORTH + 7000e3
    x2, y2 = pyproj.Transformer.from_crs(32735, 32736, always_xy=True).transform(x, y)
    rows = [f"{e} {n} 0 {value}" for e, n, value in zip(x2, y2, VALUES, strict=True)]
    (tmp_path / "b.mag").write_text("\n".join(["60 0 50000", "60 0 1", "9", *rows]))
    files = [write(easting=x, northing=y, gravity=VALUES), tmp_path / "b.mag"]
    magnetic = read_surveys(files, crs=["EPSG:32735", "EPSG:32736"])[1]
    east, north = pyproj.Transformer.from_crs(32736, 32735, always_xy=True).transform(
        x2[0], y2[0] + 100
    )
    heading = np.degrees(np.arctan2(east - x[0], north - y[0]))
    assert magnetic.field["declination"] == pytest.approx(heading, abs=0.01)


def test_a_grid_gives_its_gradients(tmp_path):
    nodes = {"northing": [0.0, 50, 100], "easting": [0.0, 50, 100]}
    grids = {
        n: (tuple(nodes), k * VALUES.reshape(3, 3), {"units": "Eotvos"})
        for k, n in [(1, "g_zz"), (2, "g_eu")]
    }
    xr.Dataset(grids, nodes).to_netcdf(tmp_path / "a.nc", engine="scipy")
    found = [(s.name, s.data[0]) for s in read_surveys(tmp_path / "a.nc")]
    assert found == [("g_zz", 1), ("g_ez", -2)]


def test_boreholes_keep_every_reading(write):
    depth = np.arange(0.0, 400, 10)
    hole = {"easting": 500.0, "northing": 900.0, "gravity": np.sin(depth / 90)}
    for more in (
        {"collar_elevation": 600.0, "depth": depth},
        {"height": 600 - depth, "ground": 600.0},
        {"z": 600 - depth, "easting": 500 + depth / 5},
    ):
        survey = read_survey(write(places=hole, **more), thin=100)
        np.testing.assert_allclose(survey.coordinates[2], 600 - depth)
        assert not [note for note in survey.notes if "Warning" in note]


def test_a_chosen_component_keeps_its_sign(write):
    assert read_survey(write(g_eu=VALUES, g_zz=VALUES), quantity="g_ez").data[0] == -1


def test_flags_are_lists(write, tmp_path):
    files = [write(gzz=VALUES, g_ez=-VALUES, g_nz=2 * VALUES), write("b.csv", gravity=VALUES)]
    flags = SeveralSurveyFlags(
        out=tmp_path / "out", sigma="gradient=5,g_z=0.05", quantity="g_ez+g_zz,", height="80,0"
    )
    surveys = read_several(files, flags)
    found = [(s.name, s.sigma[0], s.coordinates[2][0]) for s in surveys]
    assert found == [("g_ez", 5, 80), ("g_zz", 5, 80), ("g_z", 0.05, 0)]


def test_public_surveys(public_data):
    folder = public_data / "potential/ubc-validation"
    tensor = read_surveys(folder / "ggfor3d.gg")
    assert [s.name for s in tensor] == ["g_nn", "g_en", "g_nz", "g_ee", "g_ez", "g_zz"]
    assert tensor[2].data[1] == 9.982732e-02
    gravity, magnetic = read_surveys([folder / "dobs.grv", folder / "dobs.mag"])
    assert (gravity.sigma[0], magnetic.field["declination"]) == (0.002, 25)
    folder = public_data / "potential/canobie-gradiometry"
    files = [folder / f"FSF_G{name}_2p67_final.ERS" for name in ("UV", "NN", "EE", "NE")]
    uv, nn, ee, en = read_surveys(files, units="Eotvos", columns={"height": 80})
    assert (en.name, en.crs) == ("g_en", "EPSG:7854")
    assert np.corrcoef(uv.data, nn.data - ee.data)[0, 1] > 0.99
